"""Recognising the grids of one import under a mapping."""

from dataclasses import replace

import numpy as np

from engine.formatting import listed
from storage.readers.cells import CellGrid, Sheet
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.formats import recognise_grid
from storage.readers.mapping.apply import NoRowKept
from storage.readers.mapping.choices import NO_TABLE, Choices
from storage.readers.mapping.mapping_file import Mapping
from storage.readers.name_matching import squashed_row
from storage.readers.rows import Reading
from storage.readers.tabular.headers import table_named
from storage.readers.tabular.own_format import PlainTable


class Recogniser:
    def __init__(self, mapping: Mapping) -> None:
        self._mapping = mapping
        self._unused = dict.fromkeys(entry.name for entry in mapping.entries if entry.name)
        self._unmapped: list[str] = []
        self._passed_over: list[str] = []
        self._found_any = False

    def __call__(self, grid: CellGrid, report: ImportDiagnostics) -> Reading | None:
        choices = self._mapping.general
        if entry := self._mapping.entry_for(grid.place, grid.head.values()):
            choices = entry.choices.over(choices)
            self._unused.pop(entry.name, None)
            if entry.name and not entry.names(grid.place):
                report.note(f"{grid.place} has the header of the mapping's {entry.name}, and was read in the same way.")
        else:
            self._unmapped.append(grid.place)
            if _is_market_table(grid) and choices.table not in ("", NO_TABLE, "market"):
                choices = Choices(timezone=choices.timezone)
        if choices.table == NO_TABLE:
            report.note(f"{grid.place} was left out, as you chose.")
            return _left_out(grid)
        try:
            reading = recognise_grid(replace(grid, choices=choices), report, entry.choices.timezone if entry else "")
        except NoRowKept as refusal:
            if choices.keep or choices.omit:
                raise
            # One download may have a file for each component of a price.
            self._passed_over.append(str(refusal))
            report.note(str(refusal))
            return _left_out(grid)
        self._found_any |= reading is not None
        return reading

    def check_use(self, report: ImportDiagnostics) -> None:
        """A file that slips past its mapping might be read in the wrong way, and look sound."""
        for cause in () if self._found_any else self._passed_over:
            report.error(f"{cause} Download the report with the rows that it reads, or map this file yourself.")
        if self._unused and self._unmapped:
            report.error(
                f"The mapping is for {listed(self._unused)}, and neither the name nor the header of "
                f"{listed(self._unmapped)} matches. Put the name in the mapping, or import without it."
            )


class LeftOut(PlainTable):
    format = "sheet left out"


def _left_out(grid: CellGrid) -> LeftOut:
    return LeftOut(Sheet(grid.place, 0, {}, np.zeros(0, dtype=np.int64)), [])


def _is_market_table(grid: CellGrid) -> bool:
    """The settings that come with some files are not among those that a mapping for all of them means."""
    return table_named(grid.tab or grid.name) == "market" and "key\nvalue" in map(squashed_row, grid.head.values())
