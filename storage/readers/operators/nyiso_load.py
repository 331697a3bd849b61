"""NYISO's real-time actual load by zone, read about every five minutes or integrated over each hour."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.market.settings import Settings
from engine.market.time_axis import HOUR
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import NYISO, Published, header_row, sheet_under
from storage.readers.operators.nyiso_stamps import CLOCK, LONGEST_SPAN, NAME_HEADER, STAMP, STEP, instants
from storage.readers.rows import Rows
from storage.readers.values.fields import Fields
from storage.readers.values.off_grid import covered_means

_LOAD, _INTEGRATED = "Load", "Integrated Load"


@dataclass(frozen=True)
class Load(Published):
    file_name: str
    load_header: str
    format, operator = "NYISO load report", NYISO

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        fields = Fields(self.sheet, [self.load_header], report, order="month")
        fields.require(NAME_HEADER)
        zone = fields.text(NAME_HEADER)
        time, mw = instants(fields, zone, self.file_name), fields.numbers(self.load_header)
        if self.load_header == _INTEGRATED:
            fields.refuse(time % HOUR > 0, STAMP, "is not on the hour, as every integrated load is. Correct it.")
        if not fields.sound:
            return []
        self.note_zone(settings, report)
        readings = pd.DataFrame({"zone": zone, "time": time, "mw": mw}).drop_duplicates()
        headers = {"time": STAMP, "zone": NAME_HEADER, "mw": self.load_header}
        if self.load_header == _INTEGRATED:
            fields.note_each(np.isnan(mw), f"an empty {_INTEGRATED} gives no row")
            return [self.rows("demand", readings.dropna(subset="mw"), headers)]
        report.note(
            "Each of NYISO's load readings holds until the next, if that comes within half an hour. Demand is their "
            "mean over each five minutes, weighted by how long they held, and serves every stage."
        )
        fields.note_each(
            readings.duplicated(["zone", "time"]),
            "where a zone has two loads at one time, as when a spreadsheet drops the seconds, the later row holds",
        )
        return [self.rows("demand", _held_until_next(readings), headers)]


def _held_until_next(readings: pd.DataFrame) -> pd.DataFrame:
    readings = readings.sort_values(["zone", "time"], kind="stable")
    start = readings["time"].to_numpy()
    following = readings.groupby("zone", observed=True)["time"].shift(-1).to_numpy()
    end = np.where(following - start <= LONGEST_SPAN, following, (start // STEP + 1) * STEP)
    return covered_means(readings.assign(start=start, end=end), "zone", "mw", STEP)


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Load | None:
    for load in _LOAD, _INTEGRATED:
        if (header := header_row(grid, STAMP, NAME_HEADER, load, "PTID")) is not None:
            return Load(sheet_under(grid, header, (STAMP, NAME_HEADER, load), [CLOCK], report), grid.name, load)
    return None
