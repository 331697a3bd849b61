"""Small builders for labels, buttons, lists and layouts."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence, QPaintEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QSizePolicy,
    QSplitter,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from gui.widgets.labels import Label, explained

GAP = 8
Part = QWidget | QBoxLayout | None
"""A part of a layout. None stands for a stretch."""


def label(text: str = "", style: str = "", wrap: bool = False) -> QLabel:
    """`style` names a rule of the theme: quiet, heading, figure or title."""
    return Label(text, style, wrap)


def field(title: str, widget: QWidget) -> tuple[QLabel, QWidget]:
    """A widget after its label. Alt and the letter after any & goes to it."""
    made, plain = label(title), title.replace("&", "")
    made.setBuddy(widget)
    made.setToolTip(explained(plain))
    widget.setAccessibleName(plain)
    return made, widget


def button(text: str, act: Callable[[], object], primary: bool = False) -> QPushButton:
    made = QPushButton(text)
    made.setObjectName("primary" if primary else "")
    made.clicked.connect(lambda: act())
    return made


class _DropDown(QComboBox):
    """What is too long for it ends in an ellipsis, and is whole in its list."""

    def paintEvent(self, event: QPaintEvent) -> None:
        option, control = QStyleOptionComboBox(), QStyle.ComplexControl.CC_ComboBox
        self.initStyleOption(option)
        room = self.style().subControlRect(control, option, QStyle.SubControl.SC_ComboBoxEditField, self).width()
        option.currentText = self.fontMetrics().elidedText(self.currentText(), Qt.TextElideMode.ElideRight, room - 2)
        painter = QStylePainter(self)
        with painter:
            painter.drawComplexControl(control, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 24)
        super().showPopup()


def drop_down(length: int, name: str = "") -> QComboBox:
    """As wide as `length` characters whatever it lists, and half that where room is short."""
    box = _DropDown(maxVisibleItems=25)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(length)
    box.setMinimumWidth(box.fontMetrics().horizontalAdvance("n") * length // 2 + 36)
    box.setAccessibleName(name)
    return box


def add(owner: QWidget, text: str, act: Callable[[], object], *keys: str | QKeySequence.StandardKey) -> QAction:
    """Add a command to a menu, or to another widget, whose keys then work only while it has the focus."""
    action = owner.addAction(text)
    action.setShortcuts([QKeySequence(each) for each in keys])
    if not isinstance(owner, QMenu):
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
    action.triggered.connect(lambda: act())
    return action


def small_button(text: str, meaning: str = "") -> QToolButton:
    button = QToolButton(autoRaise=True)
    button.setText(text)
    button.setToolTip(meaning)
    button.setAccessibleName(meaning or text)
    return button


def yielding(widget: QLabel) -> QLabel:
    """Let a label be cut off, so that it never widens the window."""
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    widget.setToolTip(explained(widget.text()))
    return widget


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


class Splitter(QSplitter):
    def __init__(self, orientation: Qt.Orientation, parts: tuple[tuple[QWidget, int], ...]) -> None:
        super().__init__(orientation, handleWidth=GAP, childrenCollapsible=False)
        self._usual = [share for _, share in parts]
        for widget, _ in parts:
            self.addWidget(widget)
        self.share_out()

    def share_out(self, shares: list[int] | None = None) -> None:
        """Divide the room in these proportions, or else in the usual ones."""
        shares = shares or self._usual
        self.setSizes([10_000 * share // max(sum(shares), 1) for share in shares])


def beside(*parts: tuple[QWidget, int]) -> QSplitter:
    """Widgets side by side, each with its share of the width."""
    return Splitter(Qt.Orientation.Horizontal, parts)


def above(*parts: tuple[QWidget, int]) -> QSplitter:
    return Splitter(Qt.Orientation.Vertical, parts)
