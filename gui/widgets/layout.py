"""Small builders for labels and layouts. Every label is plain text, so that a name is never taken for markup."""

from html import escape

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QSizePolicy,
    QSplitter,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

GAP = 8
Part = QWidget | QBoxLayout | None
"""None is a stretch."""


def label(text: str = "", style: str = "", wrap: bool = False) -> QLabel:
    """`style` names a rule of the theme: quiet, heading, figure or title."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setObjectName(style)
    made.setWordWrap(wrap)
    return made


def small_button(text: str, meaning: str = "") -> QToolButton:
    button = QToolButton(autoRaise=True)
    button.setText(text)
    button.setToolTip(meaning)
    button.setAccessibleName(meaning or text)
    return button


def yielding(widget: QLabel) -> QLabel:
    """A label that is cut off sooner than widen the window."""
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return widget


def tip(text: str) -> str:
    """Qt takes a tool tip for markup if it looks like any."""
    return f"<p>{escape(text).replace(chr(10), '<br>')}</p>" if text else ""


def _filled(layout: QBoxLayout, parts: tuple[Part, ...], grow: Part, gap: int, margin: int) -> QBoxLayout:
    layout.setSpacing(gap)
    layout.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QWidget):
            layout.addWidget(part, int(part is grow))
        else:
            layout.addLayout(part, int(part is grow))
    return layout


def row(*parts: Part, grow: Part = None, gap: int = GAP, margin: int = 0) -> QBoxLayout:
    return _filled(QHBoxLayout(), parts, grow, gap, margin)


def column(*parts: Part, grow: Part = None, gap: int = GAP, margin: int = 0) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, grow, gap, margin)


def boxed(layout: QBoxLayout, style: str = "") -> QFrame:
    frame = QFrame()
    frame.setObjectName(style)
    frame.setLayout(layout)
    return frame


def _split(orientation: Qt.Orientation, parts: tuple[tuple[QWidget, int], ...]) -> QSplitter:
    splitter = QSplitter(orientation, handleWidth=GAP, childrenCollapsible=False)
    for place, (widget, share) in enumerate(parts):
        splitter.addWidget(widget)
        splitter.setStretchFactor(place, share)
    splitter.setSizes([1000 * share for _, share in parts])
    return splitter


def beside(*parts: tuple[QWidget, int]) -> QSplitter:
    """Widgets side by side, each with its share of the width."""
    return _split(Qt.Orientation.Horizontal, parts)


def above(*parts: tuple[QWidget, int]) -> QSplitter:
    return _split(Qt.Orientation.Vertical, parts)
