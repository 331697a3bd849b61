"""The IESO's hourly demand report, and its zonal form."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from engine.formatting import listed
from engine.market.settings import Settings
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import IESO, Published, header_row, sheet_under
from storage.readers.rows import Rows
from storage.readers.values.fields import Fields

_DAY, _HOUR, _TOTAL, _WITH_EXPORTS = "Date", "Hour", "Ontario Demand", "Market Demand"
_ZONES = ("Northwest", "Northeast", "Ottawa", "East", "Toronto", "Essa", "Bruce", "Southwest", "Niagara", "West")


class Demand(Published):
    operator = IESO

    @property
    def _zones(self) -> list[str]:
        return [zone for zone in _ZONES if zone in self.sheet.columns]

    @property
    def format(self) -> str:
        return f"IESO {'zonal ' if self._zones else ''}demand report"

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        zones = {_TOTAL: ""} | {zone: zone for zone in self._zones}
        fields = Fields(self.sheet, zones, report)
        time = self.hours_ending(fields, _DAY, _HOUR)
        demands = {header: fields.numbers(header) for header in zones}
        if not fields.sound:
            return []
        self.note_zone(settings, report)
        if _WITH_EXPORTS in self.sheet.columns:
            report.note(f"The IESO's {_TOTAL} was taken as demand. {_WITH_EXPORTS}, which adds exports, was left out.")
        if self._zones and (absent := [zone for zone in _ZONES if zone not in zones]):
            fields.note(f"there is no column for {listed(absent)}.")
        total, *zonal = (
            self.rows(
                "demand",
                pd.DataFrame({"time": time, "zone": zones[header], "mw": mw}).dropna(subset="mw"),
                {"time": _HOUR, "mw": header},
            )
            for header, mw in demands.items()
        )
        # The zonal report only repeats the total of the demand report.
        return [replace(total, second_hand=bool(zonal)), *zonal]


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Demand | None:
    needed = _DAY, _HOUR, _TOTAL
    header = header_row(grid, *needed)
    return None if header is None else Demand(sheet_under(grid, header, needed, (_WITH_EXPORTS, *_ZONES), report))
