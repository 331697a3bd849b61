"""One page of the manual, drawn in the window's colours. It reads nothing from outside the manual's folder."""

import os
from html import escape
from pathlib import Path

from markdown_it.token import Token
from PySide6.QtCore import QRegularExpression, Qt, QUrl, Signal
from PySide6.QtGui import QDesktopServices, QFontDatabase, QImage, QResizeEvent, QTextCursor, QTextDocument
from PySide6.QtWidgets import QTextBrowser, QTextEdit

from gui import theme
from gui.help import manual

_MARGIN = 20
_STYLE = """
p, li {{ line-height: 125%; }}
h2, h3 {{ margin-top: 22px; }}
a {{ color: {accent}; text-decoration: none; }}
code, pre {{ font-family: "{fixed}"; }}
pre {{ white-space: pre-wrap; }}
table {{ border-collapse: collapse; margin-top: 6px; margin-bottom: 10px; }}
th, td {{ border: 1px solid {rule}; padding: 5px 8px; }}
th, td.code {{ background-color: {window}; }}
"""


def _within(page: manual.Page, address: str) -> Path | None:
    """The file of the manual that a link or a picture names. It is judged by its words, so no share is ever asked."""
    url = QUrl(address)
    path = Path(os.path.normpath(page.path.parent / url.path())) if url.path() else page.path
    inside = path.is_relative_to(manual.ROOT / "docs") or manual.name_of(path)
    return path if inside and url.isRelative() and not url.host() else None


def _html(markup: str) -> Token:
    return Token("html_inline", "", 0, content=markup)


def as_html(page: manual.Page) -> str:
    """An address on the internet is shown as text, to be copied, and is no link."""
    tokens = manual.parsed(page.source)
    for place, token in enumerate(tokens):
        if token.type == "heading_open" and (words := tokens[place + 1].children):
            words[:] = [_html(f'<a name="{token.attrs.pop("id")}"></a>'), *words]
        elif token.type == "th_open":
            token.attrSet("align", "left")
        elif token.type == "fence":
            # Only a table's cell can have padding.
            code = f"<pre>{escape(token.content.rstrip())}</pre>"
            tokens[place] = _html(f'<table width="100%"><tr><td class="code">{code}</td></tr></table>')
        parts, outside = token.children or [], ""
        for at, part in enumerate(parts):
            if part.type == "link_open" and not _within(page, address := str(part.attrs["href"])):
                outside, parts[at] = address, _html("")
            elif part.type == "link_close" and outside:
                outside, parts[at] = "", _html(f" ({escape(outside)})")
            elif part.type == "image":
                # A line's height is a multiple of the tallest thing on it.
                tokens[place - 1].attrSet("style", "line-height: 100%")
    html: str = manual.MARKDOWN.renderer.render(tokens, manual.MARKDOWN.options, {})
    return html


class PageView(QTextBrowser):
    followed = Signal(str, str)
    """A link's page and heading."""

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.setAccessibleName("Page")
        self.document().setDocumentMargin(_MARGIN)
        self.page = manual.page(manual.FRONT)
        self._pictures: set[str] = set()
        self.anchorClicked.connect(self._follow)

    def draw(self, page: manual.Page) -> None:
        self.page, self._pictures = page, set()
        colours = {role: theme.code(role) for role in ("accent", "rule", "window")}
        fixed = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont).family()
        self.document().clear()
        self.document().setDefaultStyleSheet(_STYLE.format(**colours, fixed=fixed))
        self.setHtml(as_html(page))

    def go_to(self, anchor: str) -> None:
        self.document().size()  # A long page is otherwise laid out bit by bit, and cannot yet be scrolled.
        self.verticalScrollBar().setValue(0)
        if anchor:
            self.scrollToAnchor(anchor)

    def mark(self, query: str) -> None:
        """Highlight the words, and scroll on to the next of them if none is in view."""
        marks, options = [], QRegularExpression.PatternOption.CaseInsensitiveOption
        sought, found = QRegularExpression("|".join(manual.patterns(query)), options), QTextCursor(self.document())
        while sought.pattern() and not (found := self.document().find(sought, found)).isNull():
            mark = QTextEdit.ExtraSelection()
            mark.cursor = found
            mark.format.setBackground(theme.colour("solar", 110))
            marks.append(mark)
        self.setExtraSelections(marks)
        below = min((top for mark in marks if (top := self.cursorRect(mark.cursor).top()) >= 0), default=0)
        if below > self.viewport().height() - 2 * _MARGIN:
            bar = self.verticalScrollBar()
            bar.setValue(bar.value() + below - self.viewport().height() // 3)

    def loadResource(self, kind: int, name: QUrl | str) -> QImage:
        """A picture, no wider than the page. For one that is refused Qt gets a blank, or it would look for itself."""
        address = QUrl(name).toString()
        picture = QImage(str(path)) if (path := _within(self.page, address)) else QImage()
        if picture.isNull():
            picture = QImage(1, 1, QImage.Format.Format_ARGB32)
            picture.fill(Qt.GlobalColor.transparent)
            return picture
        self._pictures.add(address)
        width = min(picture.width(), self.width() - 3 * _MARGIN) * self.devicePixelRatioF()
        picture = picture.scaledToWidth(max(round(width), 1), Qt.TransformationMode.SmoothTransformation)
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        return picture

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            kind = QTextDocument.ResourceType.ImageResource
            for address in list(self._pictures):
                self.document().addResource(kind, QUrl(address), self.loadResource(kind, address))
        super().resizeEvent(event)

    def _follow(self, link: QUrl) -> None:
        if not (path := _within(self.page, link.toString())):
            return
        if name := manual.name_of(path):
            self.followed.emit(name, link.fragment())
        else:
            # Example files are shown in their folder, from which they can be dropped on the window.
            QDesktopServices.openUrl(QUrl.fromLocalFile(path if path.is_dir() else path.parent))
