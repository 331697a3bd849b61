"""A document's blocks cut into flowables: strips across the page, between which a page may end."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter

from gui.reports import plots
from gui.reports.text import ACCENT, NOTICE, QUIET, RULE, SHADE, Style, Typesetter
from storage.exports.document import Answers, Charts, Table, Text, Tiles
from storage.exports.plots import Plot, two_to_a_row

_TEXTS = {
    "title": (Style(200, ACCENT, True), 0, 40),
    "heading": (Style(130, ACCENT, True), 190, 70),
    "subheading": (Style(98, ACCENT, True), 120, 30),
    "lead": (Style(115, bold=True), 30, 50),
    "plain": (Style(92), 0, 60),
    "letter": (Style(105, leading=1.45), 0, 120),
    "quiet": (Style(82, QUIET), 0, 60),
    "notice": (Style(85), 20, 90),
}
"""Each style's type, and the space above and below it."""
_CELL, _HEAD = Style(80), Style(78, QUIET, True)
_TILE, _TILE_LABEL = Style(160, ACCENT, True), Style(76, QUIET)
_SUBJECT, _ANSWER, _SUBJECT_SHARE = Style(90, ACCENT, True), Style(90), 0.17
_PAD_ACROSS, _PAD_DOWN = 45, 22
_TILE_PAD = 70
_CHART_HEIGHT, _SHORT_CHART, _CHART_GAP = 1650, 1350, 220
_TABLE_SIZES = (1, 0.9, 0.8, 0.7)
"""Of its type. The largest in which no word or figure is cut in two is taken."""
_SHORT_TABLE = 10
_MAX_LINES_TOGETHER = 12


@dataclass(frozen=True)
class Flowable:
    height: float
    paint: Callable[[QPainter], None] | None = None
    """From its own top left corner. With none it is a space, which the top of a page drops."""
    keep_with_next: bool = False
    """It stays on one page with the next."""
    header: "Flowable | None" = None
    """What to repeat above it if it starts a page."""


def _indent(block: Table, index: int) -> float:
    """Text must not run on from the figure before it."""
    return _PAD_ACROSS * (4 if index - 1 in block.figures and index not in block.figures else 1)


class Paginator:
    def __init__(self, typesetter: Typesetter, width: float) -> None:
        self._typesetter, self._width = typesetter, width

    def text(self, block: Text, introduces: bool) -> Iterator[Flowable]:
        style, above, below = _TEXTS[block.style]
        inset = 70 if block.style == "notice" else 0
        lines, keep_with_next = (
            self._typesetter.lines(block.text, style, self._width - 2 * inset),
            style.bold or introduces,
        )

        def paint(line: str, height: float, painter: QPainter) -> None:
            if inset:
                painter.fillRect(QRectF(0, 0, self._width, height + 2), QColor(NOTICE))
            self._typesetter.put(painter, line, style, inset, 0)

        margin = [Flowable(inset / 2, partial(paint, "", inset / 2), True)] if inset else []
        yield Flowable(above)
        yield from margin
        for number, line in enumerate(lines, 1):
            alone = number < len(lines) and number in (1, len(lines) - 1)
            yield Flowable(style.line, partial(paint, line, style.line), keep_with_next or alone or bool(inset))
        yield from margin
        yield Flowable(below, keep_with_next=keep_with_next)

    def tiles(self, block: Tiles) -> Iterator[Flowable]:
        typesetter, step = self._typesetter, (self._width + _TILE_PAD) / len(block.rows)
        room = step - 3 * _TILE_PAD
        widest = max(typesetter.width(figure, _TILE) for _, figure, _ in block.rows)
        large = replace(_TILE, size=min(_TILE.size, int(_TILE.size * room / widest)))
        tiles = [
            [
                (line, style)
                for text, style in zip(row, (_TILE_LABEL, large, _TILE_LABEL), strict=True)
                for line in ([text] if style is large else typesetter.lines(text, style, room))
                if text
            ]
            for row in block.rows
        ]
        height = max(sum(style.line for _, style in tile) for tile in tiles) + 2 * _TILE_PAD

        def paint(painter: QPainter) -> None:
            for index, tile in enumerate(tiles):
                painter.fillRect(QRectF(index * step, 0, step - _TILE_PAD, height), QColor(SHADE))
                top = float(_TILE_PAD)
                for line, style in tile:
                    typesetter.put(painter, line, style, index * step + _TILE_PAD, top)
                    top += style.line

        yield from (Flowable(40), Flowable(height, paint), Flowable(100))

    def answers(self, block: Answers) -> Iterator[Flowable]:
        left = self._width * _SUBJECT_SHARE

        def paint(subject: list[str], answer: list[str], painter: QPainter) -> None:
            painter.fillRect(QRectF(0, 0, self._width, 4), QColor(RULE))
            for lines, style, x in (subject, _SUBJECT, 0.0), (answer, _ANSWER, left):
                for number, line in enumerate(lines):
                    self._typesetter.put(painter, line, style, x, 1.5 * _PAD_DOWN + number * style.line)

        for subject, answer in block.rows:
            cells = (
                self._typesetter.lines(subject, _SUBJECT, left - _PAD_ACROSS),
                self._typesetter.lines(answer, _ANSWER, self._width - left),
            )
            yield Flowable(max(map(len, cells)) * _ANSWER.line + 3 * _PAD_DOWN, partial(paint, *cells))
        yield Flowable(60)

    def charts(self, block: Charts) -> Iterator[Flowable]:
        height = _SHORT_CHART if block.short else _CHART_HEIGHT

        def paint(row: Sequence[Plot], painter: QPainter) -> None:
            width = (self._width - _CHART_GAP * (len(row) - 1)) / len(row)
            for index, plot in enumerate(row):
                plots.draw(painter, self._typesetter, plot, QRectF(index * (width + _CHART_GAP), 0, width, height))

        for row in two_to_a_row(block.plots):
            yield from (Flowable(40), Flowable(height, partial(paint, row)), Flowable(100))

    def table(self, block: Table) -> Iterator[Flowable]:
        if not block.rows:
            return
        for size in _TABLE_SIZES:
            head, cell = (replace(style, size=round(style.size * size)) for style in (_HEAD, _CELL))
            widths, fits = self._widths(block, head, cell)
            if fits:
                break
        header = None
        if block.headings:
            header = next(self._row(block, block.headings, widths, head, True, None))
            yield header
        for number, row in enumerate(block.rows, 1):
            left = len(block.rows) - number
            keep_with_next = left > 0 and (len(block.rows) <= _SHORT_TABLE or number == 1 or left == 1)
            yield from self._row(block, row, widths, cell, keep_with_next, header)
        yield Flowable(100)

    def _widths(self, block: Table, head: Style, style: Style) -> tuple[list[float], bool]:
        """Each column gets room for its longest word, and then shares what is left by how much text it has.

        Also whether they all got that room. A range of figures is broken only where the table needs it.
        """
        measure, wanted, least, bulk = self._typesetter.width, [], [], []
        for index, cells in enumerate(zip(*block.rows, strict=True)):
            heading = [measure(word, head) for word in block.headings[index].split()] if block.headings else []
            sizes, pad = [measure(cell, style) for cell in cells], _indent(block, index) + _PAD_ACROSS + 2
            word = max(measure(word, style) for word in {word for cell in cells for word in cell.split(" ")})
            wanted.append(max([*sizes, *heading]) + pad)
            least.append(min(max([word, *heading]) + pad, self._width / 3))
            bulk.append(sum(sizes) + 1)
        if (spare := self._width - sum(wanted)) >= 0:
            if not block.headings and not block.figures:
                return [*wanted[:-1], wanted[-1] + spare], True
            return [width + spare / len(wanted) for width in wanted], True
        whole = [wanted[index] if index in block.figures else width for index, width in enumerate(least)]
        least = whole if sum(whole) <= self._width else least
        widths = [width * min(1, self._width / sum(least)) for width in least]
        for _ in widths:
            cramped = [index for index, width in enumerate(widths) if width < wanted[index]]
            each = (self._width - sum(widths)) / sum(bulk[index] for index in cramped)
            for index in cramped:
                widths[index] = min(wanted[index], widths[index] + each * bulk[index])
        return widths, sum(least) <= self._width

    def _row(
        self,
        block: Table,
        cells: Sequence[str],
        widths: list[float],
        style: Style,
        keep_with_next: bool,
        header: Flowable | None,
    ) -> Iterator[Flowable]:
        """A very tall row is cut into several, so that it can go on over the page."""
        lines = [
            self._typesetter.lines(cell, style, widths[index] - _indent(block, index) - _PAD_ACROSS)
            for index, cell in enumerate(cells)
        ]
        tallest = max(map(len, lines))

        def paint(part: slice, height: float, painter: QPainter) -> None:
            if style.bold:
                painter.fillRect(QRectF(0, 0, self._width, height), QColor(SHADE))
            if part.stop >= tallest:
                painter.fillRect(QRectF(0, height - 4, self._width, 4), QColor(RULE))
            for index, own in enumerate(lines):
                right = index in block.figures
                x = sum(widths[: index + right]) + (-_PAD_ACROSS if right else _indent(block, index))
                for number, line in enumerate(own[part]):
                    self._typesetter.put(painter, line, style, x, _PAD_DOWN + number * style.line, right)

        for start in range(0, tallest, _MAX_LINES_TOGETHER):
            height = min(tallest - start, _MAX_LINES_TOGETHER) * style.line + 2 * _PAD_DOWN
            part = slice(start, start + _MAX_LINES_TOGETHER)
            yield Flowable(
                height, partial(paint, part, height), keep_with_next and tallest <= _MAX_LINES_TOGETHER, header
            )
