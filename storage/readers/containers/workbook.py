"""Workbooks: each worksheet as the text that its cells would have in a CSV file."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from engine.errors import Refusal
from engine.formatting import listed
from engine.market.tables import TABLES
from engine.progress import Progress
from storage.readers import answers
from storage.readers.cells import CellGrid, Cells, CellTypes
from storage.readers.containers.files import Document, check_unpacked_size
from storage.readers.containers.sheet_xml import counts_from_1904, false_blanks, far_corner, worksheet_xml
from storage.readers.diagnostics import ImportDiagnostics

REPLY = "Reply"
_OF_A_PACK = {"Letter", REPLY}
"""The sheets by which a participant's pack is known when it comes back."""


def read_grids(document: Document, report: ImportDiagnostics, progress: Progress) -> list[CellGrid]:
    sheets: dict[str, tuple[list[Cells], CellTypes]] = {}
    check_unpacked_size(document)
    with _parsing(document.place):
        from_1904 = counts_from_1904(document.content)
        book = _opened(document.content)
    with book:
        worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        is_pack = {sheet.name for sheet in worksheets} >= _OF_A_PACK
        if is_pack:
            passed = [sheet.name for sheet in worksheets if sheet.name not in (*TABLES, REPLY)]
            worksheets = [sheet for sheet in worksheets if sheet.name not in passed]
            report.note(
                f"{document.place} is a participant's pack. Its sheets for the reply were read, and the "
                f"others passed over: {listed(passed)}."
            )
        for number, sheet in enumerate(worksheets):
            if sheet.visible != SheetVisibleEnum.Visible and not (is_pack and sheet.name == REPLY):
                report.note(f"{document.place}, sheet {sheet.name} is hidden and was skipped. Unhide it to import it.")
                continue
            doing = f"Reading {document.place}, sheet {sheet.name}"
            progress(number / len(worksheets), doing)
            rows = _rows(book, sheet.name, document)
            columns, numbers = [], set[float]()
            for column in zip(*rows, strict=True):
                columns.append(Cells.of(list(map(_text, column))))
                numbers.update(cell for cell in set(column) if isinstance(cell, float) and cell % 1)
                progress((number + len(columns) / len(rows[0])) / len(worksheets), doing)
            if any(column.filled.any() for column in columns):
                sheets[sheet.name] = columns, CellTypes(frozenset(map(_text, numbers)), from_1904)
    if not sheets:
        raise Refusal(f"{document.place} is empty. Put a table on one of its sheets, or leave it out.")
    grids = []
    for tab, (columns, typing) in sheets.items():
        height = len(columns[0].codes)
        lines, widths = np.arange(1, height + 1), np.full(height, len(columns))
        grids.append(
            CellGrid(f"{document.place}, sheet {tab}", columns, lines, widths, document.stem, tab, typing=typing)
        )
    # It is the answers that make an import a reply, which may change only the sender's own rows.
    if is_pack and not any(answers.recognise(grid, report) for grid in grids):
        raise Refusal(
            f"{document.place} is a participant's pack, but its sheet {REPLY} has lost the headings key, question and "
            "answer. Put them back."
        )
    return grids


def _opened(content: bytes) -> CalamineWorkbook:
    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError:
        # SharePoint leaves a zip's two lists of members with different times. Excel does not mind, but calamine does.
        repacked = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(repacked, "w") as new:
            for name in old.namelist():
                new.writestr(name, old.read(name))
        repacked.seek(0)
        return CalamineWorkbook.from_filelike(repacked)


def _rows(book: CalamineWorkbook, tab: str, document: Document) -> list[list[Any]]:
    with _parsing(document.place):
        xml = worksheet_xml(document.content, tab)
    if corner := far_corner(xml):
        raise Refusal(
            f"{document.place}, sheet {tab} reaches to {corner}, which is too large. Delete stray cells far from "
            "the table, or save it as CSV."
        )
    with _parsing(document.place):
        rows: list[list[Any]] = book.get_sheet_by_name(tab, load_merged_cells=False).to_python(skip_empty_area=False)
        shown = false_blanks(xml)
    if not shown:
        return rows
    rows += [[] for _ in range(len(rows), max(row for row, _ in shown) + 1)]
    width = max(len(rows[0]), *(column + 1 for _, column in shown))
    rows = [row + [""] * (width - len(row)) for row in rows]
    for (row, column), text in shown.items():
        rows[row][column] = text
    return rows


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime) and cell.year < datetime.max.year:
        # A time filled down a column by adding 1/24 drifts by some milliseconds.
        return (cell + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    return str(cell)


@contextmanager
def _parsing(place: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException:  # calamine's panics are no Exception, and their class cannot be imported
        raise Refusal(
            f"{place} cannot be opened as a workbook: it is damaged or locked with a password. "
            "Save it again as .xlsx with no password."
        ) from None
