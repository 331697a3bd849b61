"""Plain tables too long to hold. Their cells are put aside by resource or location, and read a few of those at a time.

What is inferred or checked across rows stays within one of those, so the parts give what the whole would.
"""

import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.arrays import Ints
from engine.errors import Refusal
from engine.market.settings import Settings
from engine.market.tables import SYSTEM, TABLES
from storage.readers import limits
from storage.readers.assembly.names import folded
from storage.readers.cells import Cells
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.rows import Reading, Rows
from storage.readers.spool import Spool, coded_rows_under
from storage.readers.tabular.own_format import PlainTable

LONG = {name for name, table in TABLES.items() if table.timed and table.subject in ("resource", "location")}
PARTS = 256


def part_of(names: Iterable[str]) -> Ints:
    """The part in which each name's rows lie, however it is spelt."""
    plain = ("".join(filter(str.isalnum, folded(name or SYSTEM))) for name in names)
    return np.array([zlib.crc32(name.encode()) % PARTS for name in plain], dtype=np.int64)


def subject_header(reading: Reading | None) -> str:
    """The header by which a reading's rows can be parted, or "" if they cannot."""
    layouts = reading.layouts if isinstance(reading, PlainTable) and not reading.also else []
    headers = {each.headers.get(each.table.subject, "") if each.table.name in LONG else "" for each in layouts}
    return headers.pop() if len(headers) == 1 else ""


class LongTable(Reading):
    def __init__(self, first: PlainTable) -> None:
        self._blank = replace(
            first, sheet=replace(first.sheet, sources={}, unkept={}).take(np.zeros(0, dtype=np.int64))
        )
        self.spool = Spool()
        self.add(first)

    @property
    def format(self) -> str:
        return self._blank.format

    @property
    def implied_settings(self) -> Mapping[str, str]:
        return self._blank.implied_settings

    def add(self, block: Reading | None) -> None:
        """More rows, under the same header."""
        if not isinstance(block, PlainTable) or block.layouts != self._blank.layouts:
            raise Refusal(f"{self._blank.sheet.place} does not go on as one table. Give each table a file of its own.")
        sheet, subjects = block.sheet, block.sheet.columns[subject_header(self._blank)]
        if len(sheet.lines):
            unraised = Cells.same("", len(sheet.lines))
            spare = [sheet.spare_flags.get(name, unraised) for name in self._blank.sheet.spare_flags]
            texts = {
                str(place): pd.arrays.ArrowExtensionArray(pa.array(cells.values, pa.string()).take(cells.codes))
                for place, cells in enumerate([*sheet.columns.values(), *spare])
            }
            self.spool.add(pd.DataFrame(texts).assign(line=sheet.lines), part_of(subjects.values)[subjects.codes])

    def parts(self, numbers: range) -> PlainTable:
        rows, blank = coded_rows_under(self.spool, numbers), self._blank.sheet
        lines = rows["line"].to_numpy()
        order = np.argsort(lines, kind="stable")

        def cells(place: int) -> Cells:
            texts = rows[str(place)].cat
            return Cells(np.asarray(texts.codes, dtype=np.int64)[order], texts.categories.to_numpy(dtype=object))

        columns = {name: cells(place) for place, name in enumerate(blank.columns)}
        spare = {name: cells(place) for place, name in enumerate(blank.spare_flags, len(columns))}
        return replace(self._blank, sheet=replace(blank, columns=columns, lines=lines[order], spare_flags=spare))

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        return self.parts(range(PARTS)).read(settings, report, tick)


def put_aside(reading: Reading) -> Reading:
    if isinstance(reading, PlainTable) and subject_header(reading) and len(reading.sheet.lines):
        return LongTable(reading)
    return reading


class Overflow:
    """Lets an import's tables stay in memory until they have too many rows between them."""

    def __init__(self) -> None:
        self._rows = 0

    def __call__(self, reading: Reading) -> Reading:
        if isinstance(reading, PlainTable) and subject_header(reading):
            self._rows += len(reading.sheet.lines)
        return put_aside(reading) if self._rows > limits.ROWS_AT_ONCE else reading
