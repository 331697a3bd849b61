"""A document as a workbook: a sheet for what comes before its first heading, and one for each heading."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from engine.market.settings import Settings
from engine.progress import Progress
from storage.exports.document import Answers, Block, Charts, Document, Numeral, Table, Text, Tiles
from storage.exports.xlsx.book import INK, MUTED, RULE, WARNING, new_book
from storage.exports.xlsx.native_charts import ChartData
from storage.exports.xlsx.page import Page

_WIDTHS = (36, *[17] * 6)
_RULED = {"bottom": 1, "bottom_color": RULE}
_HEADING = {"bold": True, "font_color": "white", "bg_color": INK}
_TEXTS: dict[str, dict[str, Any]] = {
    "lead": {"bold": True},
    "quiet": {"font_color": MUTED},
    "notice": {"bold": True, "bg_color": WARNING},
}
_Cell = tuple[object, dict[str, Any]]


def write(document: Document, settings: Settings, path: Path, progress: Progress) -> None:
    with new_book(path, settings, document.heading, document.footer) as book:
        page, data = Page(book, "Summary", _WIDTHS), ChartData(book)
        for number, block in enumerate(document.blocks):
            progress(number / len(document.blocks), "Writing the workbook")
            if isinstance(block, Text) and block.style == "heading":
                page = Page(book, block.text, _WIDTHS)
            _write(page, block, data)
        data.write()


def _write(page: Page, block: Block, data: ChartData) -> None:
    if isinstance(block, Text):
        if block.style in ("title", "heading"):
            page.title(block.text)
        elif block.style == "subheading":
            page.heading(block.text)
        else:
            page.paragraph(block.text, **_TEXTS.get(block.style, {}))
    elif isinstance(block, Charts):
        page.charts(block.plots, data)
    elif isinstance(block, Table | Tiles | Answers) and block.rows:
        page.gap()
        for cells in _lines(block):
            page.line(cells)
        page.gap()


def _cell(text: str, **style: Any) -> _Cell:
    return (text.value, style | {"num_format": text.number_format}) if isinstance(text, Numeral) else (text, style)


def _lines(block: Table | Tiles | Answers) -> Iterator[list[_Cell]]:
    if isinstance(block, Tiles):
        for label, figure, remark in block.rows:
            yield [
                _cell(label, **_RULED),
                _cell(figure, bold=True, align="right", **_RULED),
                _cell(remark, font_color=MUTED, align="left", indent=1, **_RULED),
            ]
    elif isinstance(block, Answers):
        for subject, answer in block.rows:
            yield [_cell(subject, bold=True, font_color=INK, **_RULED), _cell(answer, **_RULED)]
    else:
        yield from [_row(block, block.headings, _HEADING)] if block.headings else ()
        yield from (_row(block, row, _RULED) for row in block.rows)


def _row(table: Table, texts: Sequence[str], style: dict[str, Any]) -> list[_Cell]:
    """A last column of text takes the rest of the width, and one of figures does not."""
    cells = [
        _cell(
            text,
            **style,
            **({"align": "right"} if index in table.figures else {"align": "left", "indent": min(index, 1)}),
        )
        for index, text in enumerate(texts)
    ]
    return cells + [(None, {})] * (len(_WIDTHS) - len(cells)) * (len(cells) - 1 in table.figures)
