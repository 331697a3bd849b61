"""Text and links on screen, and the tool tips that explain the terms in it."""

from collections.abc import Callable, Mapping
from html import escape
from itertools import count
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QSizePolicy

from gui import theme
from gui.model import glossary
from gui.model.formatting import unit_name

_MAX_TERMS = 4


def tip(text: str, terms: Mapping[str, str] | None = None) -> str:
    """A tool tip for plain text, with some terms defined. It is escaped, since Qt takes any markup as such."""
    defined = (f"<p><b>{escape(term)}</b>: {escape(meaning)}</p>" for term, meaning in (terms or {}).items())
    return (f"<p>{escape(text).replace(chr(10), '<br>')}</p>" if text else "") + "".join(list(defined)[:_MAX_TERMS])


def unbroken(text: str) -> str:
    """A line must never end between a minus and its currency, or a loss reads as a gain."""
    sign = unit_name("$")
    return text.replace(f" -{sign}", f" −\N{WORD JOINER}{sign}")


def explained(text: str) -> str:
    """A tool tip that repeats a text, and says what its terms mean."""
    terms = glossary.terms_in(text)
    return tip("" if text in terms else text, terms)


class Label(QLabel):
    """A plain-text label. One that may be cut off ends in an ellipsis, and has its whole text as a tool tip."""

    def __init__(self, text: str, style: str, wrap: bool) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
        self.setObjectName(style)
        self.setText(text)

    @property
    def _yields(self) -> bool:
        return self.sizePolicy().horizontalPolicy() == QSizePolicy.Policy.Ignored

    def setText(self, text: str) -> None:
        super().setText(text)
        if self._yields or self.objectName() == "heading":
            self.setToolTip(explained(text))

    def paintEvent(self, event: QPaintEvent) -> None:
        room = self.contentsRect().adjusted(max(self.indent(), 0), 0, 0, 0)
        if not self._yields or self.wordWrap() or self.fontMetrics().horizontalAdvance(self.text()) <= room.width():
            super().paintEvent(event)
            return
        with QPainter(self) as painter:
            cut = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, room.width())
            painter.drawText(room, self.alignment(), cut)


class Link(NamedTuple):
    text: str
    follow: Callable[[], object]


class LinkLabel(QLabel):
    """Wrapped text, some of it links. None of it is taken as markup."""

    def __init__(self, *parts: str | Link, style: str = "") -> None:
        super().__init__(textFormat=Qt.TextFormat.RichText, wordWrap=True)
        self.setObjectName(style)
        self.linkActivated.connect(self._follow)
        self.say(*parts)

    def say(self, *parts: str | Link) -> None:
        """The parts run on with nothing between them, and a newline starts a line."""
        self.links = [part for part in parts if isinstance(part, Link)]
        self.plain = "".join(part.text if isinstance(part, Link) else part for part in parts)
        numbers, looks = count(), f"color:{theme.code('accent')}; text-decoration:none"
        markup = "".join(
            f'<a href="{next(numbers)}" style="{looks}">{escape(part.text)}</a>'
            if isinstance(part, Link)
            else escape(part)
            for part in parts
        )
        self.setText(f'<span style="white-space:pre-wrap">{unbroken(markup).replace(chr(10), "<br>")}</span>')
        flag = Qt.TextInteractionFlag
        reach = flag.LinksAccessibleByMouse | flag.LinksAccessibleByKeyboard
        self.setTextInteractionFlags(reach if self.links else flag.NoTextInteraction)

    def _follow(self, number: str) -> None:
        self.links[int(number)].follow()
