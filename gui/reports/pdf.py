"""A document as the pages of a PDF."""

import sys
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF
from PySide6.QtGui import QFontDatabase, QImage, QPageSize, QPainter, QPdfWriter
from PySide6.QtWidgets import QApplication

from engine import VERSION
from engine.errors import Refusal
from engine.progress import Progress
from gui.reports.layout import Flowable, Paginator
from gui.reports.text import QUIET, Style, Typesetter
from storage.exports.document import Answers, Charts, Document, NewPage, Table, Text, Tiles
from storage.exports.xlsx.book import SYNTHETIC

_DOTS_PER_INCH = 720
_SIDE, _TOP, _BOTTOM = 620, 760, 700
_MARGINAL = Style(72, QUIET)
_LETTER_PAPER = ("America/", "US/", "Canada/", "Etc/GMT+")


def draw_with_no_window(document: Document, path: Path, progress: Progress) -> None:
    """For the command line. Windows and macOS need no display, and have no fonts when Qt is told to do without."""
    if not QApplication.instance():
        QApplication(["offerlens", *([] if sys.platform in ("win32", "darwin") else ["-platform", "offscreen"])])
    draw(document, path, progress)


class _Pages:
    """A document laid out on its paper."""

    def __init__(self, document: Document, progress: Progress) -> None:
        if not QFontDatabase.families():
            raise Refusal("This computer has no font to draw a PDF with. Install one, such as DejaVu Sans.")
        self._document, self._typesetter, sizes = document, Typesetter(), QPageSize.PageSizeId
        self.paper = QPageSize(sizes.Letter if document.timezone.startswith(_LETTER_PAPER) else sizes.A4)
        self.size = self.paper.sizePixels(_DOTS_PER_INCH)
        self._width, self._height = self.size.width() - 2 * _SIDE, self.size.height() - _TOP - _BOTTOM
        _refuse_missing_letters(document, self._typesetter)
        self._pages = _pages(_groups(document, Paginator(self._typesetter, self._width), progress), self._height)

    def numbers(self, progress: Progress) -> Iterator[int]:
        for number in range(1, len(self._pages) + 1):
            progress(0.3 + 0.7 * number / len(self._pages), f"Drawing page {number}")
            yield number

    def paint(self, painter: QPainter, number: int) -> None:
        document, typesetter, width = self._document, self._typesetter, self._width
        for y, left, right in (
            (_TOP / 2, document.heading, SYNTHETIC if document.synthetic else ""),
            (_TOP + self._height + _BOTTOM / 3, document.footer, f"Page {number} of {len(self._pages)}"),
        ):
            typesetter.put(painter, typesetter.shortened(left, _MARGINAL, 0.85 * width), _MARGINAL, _SIDE, y)
            typesetter.put(painter, right, _MARGINAL, _SIDE + width, y, 1)
        top = float(_TOP)
        for flowable in self._pages[number - 1]:
            if flowable.paint:
                painter.save()
                painter.translate(_SIDE, top)
                flowable.paint(painter)
                painter.restore()
            top += flowable.height


def draw(document: Document, path: Path, progress: Progress) -> None:
    pages = _Pages(document, progress)
    # Qt says nothing when it cannot write to a file, so it writes to memory.
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setResolution(_DOTS_PER_INCH)
    writer.setPageSize(pages.paper)
    writer.setPageMargins(QMarginsF())
    writer.setTitle(document.title)
    writer.setCreator(f"Offerlens {VERSION}")
    with QPainter(writer) as painter:
        for number in pages.numbers(progress):
            if number > 1:
                writer.newPage()
            pages.paint(painter, number)
    path.write_bytes(buffer.data().data())


def pictures(document: Document, pixels: int, progress: Progress) -> list[QImage]:
    """The same pages for the screen, each that many pixels wide."""
    pages, made = _Pages(document, progress), []
    scale = pixels / pages.size.width()
    for number in pages.numbers(progress):
        made.append(picture := QImage(pages.size * scale, QImage.Format.Format_RGB32))
        picture.fill("white")
        with QPainter(picture) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(scale, scale)
            pages.paint(painter, number)
    return made


def _refuse_missing_letters(document: Document, typesetter: Typesetter) -> None:
    for word in dict.fromkeys(word for text in document.texts() if not text.isascii() for word in text.split()):
        if not (word.isascii() or typesetter.can_draw(word, _MARGINAL)):
            letter = next((each for each in word if not typesetter.can_draw(each, _MARGINAL)), word[0])
            raise Refusal(
                f"The PDF was not written, because {word!r} would print as boxes: no font on this computer has the "
                f"character U+{ord(letter):04X} ({unicodedata.name(letter, 'unnamed')}). Install a font for that "
                "script, such as one of the Noto family, or export a workbook."
            )


def _groups(document: Document, paginator: Paginator, progress: Progress) -> Iterator[list[Flowable] | None]:
    """Groups of flowables that stay on one page, and None where a page must end."""
    group: list[Flowable] = []
    blocks = document.blocks
    for number, block in enumerate(blocks):
        progress(0.3 * number / len(blocks), "Laying out the pages")
        if isinstance(block, NewPage):
            yield from (group, None)
            group = []
            continue
        if isinstance(block, Text):
            after_heading = number > 0 and getattr(blocks[number - 1], "style", "").endswith("heading")
            before_table = number + 1 < len(blocks) and isinstance(blocks[number + 1], Table | Charts)
            flowables = paginator.text(block, introduces=after_heading and before_table)
        elif isinstance(block, Tiles):
            flowables = paginator.tiles(block)
        elif isinstance(block, Answers):
            flowables = paginator.answers(block)
        else:
            flowables = paginator.charts(block) if isinstance(block, Charts) else paginator.table(block)
        for flowable in flowables:
            group.append(flowable)
            if (
                not flowable.keep_with_next
                and (flowable.paint or flowable.height)
                and not _is_space_after_a_heading(group)
            ):
                yield group
                group = []
    yield group


def _is_space_after_a_heading(group: list[Flowable]) -> bool:
    """The space above a block does not part it from the heading before it."""
    return len(group) > 1 and not group[-1].paint and not group[-2].paint and group[-2].keep_with_next


def _pages(groups: Iterator[list[Flowable] | None], height: float) -> list[list[Flowable]]:
    pages: list[list[Flowable]] = [[]]
    used = 0.0
    for group in groups:
        needed = sum(flowable.height for flowable in group or ())
        full = group is None or (needed <= height < used + needed)
        for flowable in group or [Flowable(0)]:
            if pages[-1] and (full or used + flowable.height > height):
                pages.append([])
                used = 0.0
            full = False
            if flowable.paint or pages[-1]:
                placed = [flowable.header, flowable] if flowable.header and not pages[-1] else [flowable]
                pages[-1] += placed
                used += sum(each.height for each in placed)
    return [page for page in pages if page]
