"""The files in which AEMO's tables come: its own reports, with rows of type C, I and D, and single tables."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from operator import itemgetter

import numpy as np
import pandas as pd

from engine.errors import Refusal
from engine.formatting import listed
from storage.files.encoding import decode
from storage.readers.cells import CellGrid, Cells, Sheet
from storage.readers.containers.files import OpenFile
from storage.readers.containers.parquet import Parquet
from storage.readers.containers.text_blocks import next_block
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.joining.extracts import Extract
from storage.readers.mapping.choices import Choices
from storage.readers.operators.aemo.data_model import is_of_the_model, parsed, tables_with, wanted
from storage.readers.operators.aemo.days import LARGE
from storage.readers.operators.aemo.join import join
from storage.readers.operators.common import AEMO
from storage.readers.spool import Spool
from storage.readers.tabular.header_footer import data_rows, is_untagged_total, rows_below
from storage.readers.tabular.headers import table_named

_START = re.compile(rb'(\xef\xbb\xbf)?("?C"?,.*\r?\n)*"?I"?,"?\w+"?,"?\w*"?,"?\d+"?,')
_TAGS = 4
"""The cells before a row's values: its type, and its table's package, name and version."""
_ROWS_AT_ONCE, _BYTES_AT_ONCE = 50_000, 1 << 21
_AGAIN = "Download the report again, and import it as published."
_Lines = Iterable[tuple[int, list[str]]]


def head_of_report(file: OpenFile) -> list[list[str]]:
    """Its first rows, or none if it is not a report."""
    if not _START.match(file.head):
        return []
    text, _ = decode(b"\n".join(file.head.splitlines()[:5]), file.place)
    return [line.split(",") for line in text.splitlines()]


def _text_lines(file: OpenFile, encoding: str) -> Iterator[str]:
    while content := next_block(file, _BYTES_AT_ONCE).content:
        yield from io.StringIO(decode(content, file.place, encoding)[0])


def read_report(file: OpenFile, choices: Choices, report: ImportDiagnostics) -> Extract:
    reader = csv.reader(_text_lines(file, choices.encoding))
    try:
        return _of_lines(Sheet(file.place, 0, {}, np.zeros(0, int), ",", (), choices), enumerate(reader, 1), report)
    except csv.Error:
        raise Refusal(f"{file.place}, row {reader.line_num}: a quotation mark is not closed. {_AGAIN}") from None


def recognise_parquet(file: Parquet, choices: Choices, report: ImportDiagnostics) -> Extract | None:
    if tables := tables_with(file.headers):
        sheets = (replace(sheet, choices=choices) for sheet in file.sheets(wanted(tables, file.headers)))
        return _extract(file.place, sheets, [], report)
    if is_of_the_model(file.headers) and not table_named(file.name):
        return _extract(file.place, [], [file.place], report)
    return None


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Extract | None:
    """A report that a spreadsheet has saved, or one table under AEMO's column names."""
    for header, cells in grid.head.items():
        if cells[0] == "I" and (
            any("END OF REPORT" in grid.row(row) for row in grid.filled_rows[-2:])
            or (grid.head.get(header + 1, [])[:_TAGS] == ["D", *cells[1:_TAGS]] and _is_titled(grid, header))
        ):
            blank = Sheet(grid.place, 0, {}, np.zeros(0, int), grid.separator, (), grid.choices, grid.typing)
            titles = [row for row, above in grid.head.items() if row < header and above[0] == "C"]
            rows = [*titles, header, *rows_below(grid, header)]
            return _of_lines(blank, ((int(grid.lines[row]), grid.row(row)) for row in rows), report)
        if tables_with(cells):
            sheet = grid.sheet(header, data_rows(grid, header, report), report)
            return _extract(grid.place, [sheet], [], report)
    if not grid.tab and is_of_the_model(next(iter(grid.head.values()), [])) and not table_named(grid.name):
        return _extract(grid.place, [], [grid.place], report)
    return None


def _is_titled(grid: CellGrid, header: int) -> bool:
    """Only comments stand above it. Under any other header, I and D are the names of resources."""
    return all(cells[0] == "C" for row, cells in grid.head.items() if row < header)


def _of_lines(blank: Sheet, lines: _Lines, report: ImportDiagnostics) -> Extract:
    unused: list[str] = []
    return _extract(blank.place, _sheets(blank, lines, unused, report), unused, report)


def _extract(place: str, sheets: Iterable[Sheet], unused: list[str], report: ImportDiagnostics) -> Extract:
    small: dict[str, list[pd.DataFrame]] = {}
    spools: dict[str, Spool] = {}
    for sheet in sheets:
        for table in tables_with(sheet.columns):
            if (rows := parsed(table, sheet, report)) is None:
                continue
            if table.name not in LARGE:
                small.setdefault(table.name, []).append(rows)
                continue
            if table.name not in spools:
                spools[table.name] = Spool()
            spools[table.name].add(rows.drop(columns="line"), rows["day"].to_numpy(dtype=np.int64))
    tables = {name: pd.concat(pieces, ignore_index=True) for name, pieces in small.items()}
    kind = f"AEMO {listed([*tables, *spools], 12) or 'file that adds nothing'}"
    return Extract(place, kind, AEMO, join, tables, spools, tuple(unused))


class _Section:
    """The rows of type D under one of type I. Only the cells that will be read are held."""

    def __init__(self, blank: Sheet, line: int, cells: list[str]) -> None:
        self.name, self.width = f"{cells[1]} {cells[2]}".strip(), len(cells)
        # TUNIT has the columns of unit dispatch, averaged over half-hours.
        self.headers = wanted([] if cells[1] == "TUNIT" else tables_with(cells[_TAGS:]), cells[_TAGS:])
        self.pick = itemgetter(0, *(cells.index(header, _TAGS) for header in self.headers))
        self._blank = replace(blank, header_line=line)
        self.rows: list[tuple[str, ...]] = []
        self.lines: list[int] = []

    def taken(self) -> Iterator[Sheet]:
        if self.rows:
            columns = np.array(self.rows, dtype=object).T[1:]
            lines, self.rows, self.lines = np.array(self.lines), [], []
            yield replace(
                self._blank, columns=dict(zip(self.headers, map(Cells.of, columns), strict=True)), lines=lines
            )


def _sheets(blank: Sheet, lines: _Lines, unused: list[str], report: ImportDiagnostics) -> Iterator[Sheet]:
    """Each table that is read, a part at a time. The names of the others are added to `unused`."""
    place, sections, titled, ended, line = blank.place, dict[tuple[str, ...], _Section](), False, False, 0
    for line, cells in lines:
        tag = cells[0] if cells else ""
        if tag == "D" and (section := sections.get(tuple(cells[1:_TAGS]))):
            ended = False
            if not section.headers:
                continue
            # A spreadsheet pads every row to the width of the widest.
            if len(cells) < section.width or any(cells[section.width :]):
                raise Refusal(f"{place}, row {line} has {len(cells)} cells under a header of {section.width}. {_AGAIN}")
            section.rows.append(section.pick(cells))
            section.lines.append(line)
            if len(section.rows) == _ROWS_AT_ONCE:
                yield from section.taken()
        elif tag == "I" and len(cells) > _TAGS:
            if earlier := sections.get(tuple(cells[1:_TAGS])):
                yield from earlier.taken()
            while not cells[-1]:
                cells.pop()
            sections[tuple(cells[1:_TAGS])] = section = _Section(blank, line, cells)
            unused += [section.name] * (not section.headers)
        elif tag == "C":
            ended = cells[1:2] == ["END OF REPORT"]
            titled |= not ended
            if ended and (count := "".join(cells[2:3])).isdigit() and int(count) > line:
                report.note(f"{place} has {line:,} rows, but its last says {int(count):,}. Some have been cut out.")
        elif is_untagged_total(cells):
            report.note(f"{place}: row {line} holds totals and was skipped.")
        elif "".join(cells).strip():
            raise Refusal(f"{place}, row {line} is of no table that a row of type I has named. {_AGAIN}")
    # Whoever cut the title row may have cut the last one too.
    if titled and not ended:
        raise Refusal(f"{place} ends at row {line} with no END OF REPORT, so it is cut short. {_AGAIN}")
    for section in sections.values():
        yield from section.taken()
