"""Hourly demand from the EIA as forecasters clean it: 24 stamps on every day, with the filled-in hours marked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.formatting import counted
from engine.market.settings import Settings
from engine.market.tables import Column
from engine.market.time_axis import HOUR
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.name_matching import squashed
from storage.readers.operators.common import ISO_NE, Published, header_row, sheet_under
from storage.readers.rows import Rows
from storage.readers.values.dst import both_readings
from storage.readers.values.fields import Fields

_STAMP, _DEMAND, _IMPUTED = _NEEDED = "datetime", "demand_mw", "is_imputed"


@dataclass(frozen=True)
class CleanedDemand(Published):
    file_name: str
    format = "cleaned hourly demand series"

    @property
    def implied_settings(self) -> Mapping[str, str]:
        """Nothing in the file says whose demand it is."""
        return ISO_NE.settings if "isone" in squashed(self.file_name) else {}

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        fields = Fields(self.sheet, [_DEMAND], report)
        fields.require(_STAMP)
        moments = fields.times(_STAMP)
        off_the_hour = np.array([bool(moment and (moment.minute or moment.second)) for moment in moments])
        fields.refuse(fields.each(_STAMP, off_the_hour), _STAMP, "is not on the hour. Give one row for each hour.")
        mw = fields.numbers(_DEMAND)
        imputed = np.asarray(fields.text(_IMPUTED, Column("imputed", "text", choices=("true", "false"))) == "true")
        if not fields.sound:
            return []
        ends = fields.each(_STAMP, np.array([both_readings(moment, settings.timezone) for moment in moments if moment]))
        skipped = ends[:, 0] > ends[:, 1]
        kept = ~skipped & ~np.isnan(mw)
        fields.note(
            f"this is not an operator's own report. Its stamps were taken to end their hours, as the EIA's do, on the "
            f"clock of {settings.timezone}. Its author estimated the demand in "
            f"{counted(int((imputed & kept).sum()), 'hour')}, and those figures were kept."
        )
        fields.note_each(skipped, "a time that the clocks skip was left out")
        frame = pd.DataFrame({"time": ends[:, 0] - HOUR, "mw": mw})[kept]
        return [replace(self.rows("demand", frame, {"time": _STAMP, "mw": _DEMAND}), second_hand=True)]


def recognise(grid: CellGrid, report: ImportDiagnostics) -> CleanedDemand | None:
    header = header_row(grid, *_NEEDED)
    return None if header is None else CleanedDemand(sheet_under(grid, header, _NEEDED, (), report), grid.name)
