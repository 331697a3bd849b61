"""Recognising the grids of one import under a mapping."""

from dataclasses import replace

import numpy as np

from engine.formatting import listed
from storage.readers.cells import CellGrid, Sheet
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.formats import recognise_grid
from storage.readers.mapping.choices import NO_TABLE
from storage.readers.mapping.mapping_file import Mapping
from storage.readers.rows import Reading
from storage.readers.tabular.own_format import PlainTable


class Recogniser:
    def __init__(self, mapping: Mapping) -> None:
        self._mapping = mapping
        self._unused = dict.fromkeys(entry.name for entry in mapping.entries if entry.name)
        self._unmapped: list[str] = []

    def __call__(self, grid: CellGrid, report: ImportDiagnostics) -> Reading | None:
        choices = self._mapping.general
        if entry := self._mapping.entry_for(grid.place, grid.head.values()):
            choices = entry.choices.over(choices)
            self._unused.pop(entry.name, None)
            if entry.name and not entry.names(grid.place):
                report.note(f"{grid.place} has the header of the mapping's {entry.name}, and was read in the same way.")
        else:
            self._unmapped.append(grid.place)
        if choices.table == NO_TABLE:
            report.note(f"{grid.place} was left out, as you chose.")
            return LeftOut(Sheet(grid.place, 0, {}, np.zeros(0, dtype=np.int64)), [])
        return recognise_grid(replace(grid, choices=choices), report, entry.choices.timezone if entry else "")

    def check_use(self, report: ImportDiagnostics) -> None:
        """A file that slips past its mapping might be read in the wrong way, and look sound."""
        if self._unused and self._unmapped:
            report.error(
                f"The mapping is for {listed(self._unused)}, and neither the name nor the header of "
                f"{listed(self._unmapped)} matches. Put the name in the mapping, or import without it."
            )


class LeftOut(PlainTable):
    format = "sheet left out"
