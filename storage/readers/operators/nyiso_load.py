"""NYISO's real-time actual load by zone, read about every five minutes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.arrays import ragged
from engine.market.settings import Settings
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import NYISO, Published, header_row, sheet_under
from storage.readers.operators.nyiso_stamps import CLOCK, NAME_HEADER, STAMP, instants
from storage.readers.rows import Rows
from storage.readers.values.fields import Fields

_LOAD = "Load"
_STEP = 300
_LONGEST_HOLD = 1800
"""Seconds. A reading comes with each dispatch, and the operator sometimes skips a few."""


@dataclass(frozen=True)
class Load(Published):
    file_name: str
    format, operator = "NYISO load report", NYISO

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        fields = Fields(self.sheet, [_LOAD], report, order="month")
        fields.require(NAME_HEADER)
        zone = fields.text(NAME_HEADER)
        time, mw = instants(fields, zone, self.file_name), fields.numbers(_LOAD)
        if not fields.sound:
            return []
        self.note_zone(settings, report)
        report.note(
            "Each of NYISO's load readings holds until the next, if that comes within half an hour. Demand is their "
            "mean over each five minutes, weighted by how long they held, and serves every stage."
        )
        readings = pd.DataFrame({"zone": zone, "time": time, "mw": mw}).drop_duplicates()
        fields.note_each(
            readings.duplicated(["zone", "time"]),
            "where a zone has two loads at one time, as when a spreadsheet drops the seconds, the later row holds",
        )
        return [self.rows("demand", _by_interval(readings), {"time": STAMP, "zone": NAME_HEADER, "mw": _LOAD})]


def _by_interval(readings: pd.DataFrame) -> pd.DataFrame:
    """The mean of each interval that readings cover wholly, indexed by the first of them."""
    readings = readings.sort_values(["zone", "time"], kind="stable")
    start = readings["time"].to_numpy()
    following = readings.groupby("zone", observed=True)["time"].shift(-1).to_numpy()
    first = start // _STEP
    end = np.where(following - start <= _LONGEST_HOLD, following, (first + 1) * _STEP)
    reading, later = ragged((np.ceil(end / _STEP) - first).astype(np.int64))
    opens = (first[reading] + later) * _STEP
    share = (np.minimum(end[reading], opens + _STEP) - np.maximum(start[reading], opens)) / _STEP
    pieces = readings.take(reading).assign(time=opens, share=share).dropna(subset="mw").reset_index(names="row")
    pieces["mw"] *= pieces["share"]
    means = pieces.groupby(["zone", "time"], observed=True, as_index=False).agg(
        {"mw": "sum", "share": "sum", "row": "first"}
    )
    whole = means[np.isclose(means["share"], 1)].set_index("row")
    return whole.assign(mw=whole["mw"].round(6), minutes=_STEP // 60)


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Load | None:
    needed = STAMP, NAME_HEADER, _LOAD
    header = header_row(grid, *needed, "PTID")
    return None if header is None else Load(sheet_under(grid, header, needed, [CLOCK], report), grid.name)
