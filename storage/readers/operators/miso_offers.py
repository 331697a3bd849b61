"""MISO's masked cleared offers, day-ahead (da_co) and real-time (rt_co): a row for each unit and hour."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.market.settings import Settings
from engine.market.tables import DAY_AHEAD, REAL_TIME
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import MISO, header_row, masked_ids, numbered_pairs, sheet_under, with_empty
from storage.readers.operators.offer_curves import Curves, PointOffers, flags, whole_hours
from storage.readers.rows import Rows
from storage.readers.values.fields import Fields

_TIMES = {DAY_AHEAD: "Date/Time Beginning (EST)", REAL_TIME: "Mkthour Begin (EST)"}
_CLEARED = {DAY_AHEAD: ["MW"], REAL_TIME: [f"Cleared MW{interval}" for interval in range(1, 13)]}
_NEEDED = "Unit Code", "Economic Max", "Economic Min", "Must Run Flag", "Unit Available Flag", "Slope"
_UNIT, _MAXIMUM, _MINIMUM, _MUST_RUN, _AVAILABLE, _SLOPED = _NEEDED
_OWNER, _SELF, _ECONOMIC, _EMERGENCY = _OPTIONAL = "Owner Code", "Self Scheduled MW", "Economic Flag", "Emergency Flag"


@dataclass(frozen=True)
class Offers(PointOffers):
    stage: str
    points: list[tuple[str, str]]
    operator = MISO

    @property
    def format(self) -> str:
        return f"MISO {self.stage.replace('_', '-')} cleared offer report"

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        time, cleared = _TIMES[self.stage], _CLEARED[self.stage]
        numeric = [_MAXIMUM, _MINIMUM, _SELF, *cleared, *(name for pair in self.points for name in pair)]
        fields = Fields(self.sheet, numeric, report, "month")
        fields.require(time, _UNIT)
        maximum, minimum, must_run = fields.numbers(_MAXIMUM), fields.numbers(_MINIMUM), flags(fields, _MUST_RUN)
        held_back = flags(fields, _EMERGENCY) & ~flags(fields, _ECONOMIC) & ~must_run
        available = flags(fields, _AVAILABLE, empty=True) & ~held_back
        units = pd.DataFrame(
            {
                "resource": masked_ids(fields, _UNIT),
                "participant": masked_ids(fields, _OWNER),
                "time": whole_hours(fields, time, MISO.timezone),
                "stage": self.stage,
                "capacity_mw": maximum,
                "available_mw": np.where(available, maximum, 0.0),
                "must_run_mw": np.fmax(fields.numbers(_SELF), np.where(must_run, minimum, 0.0)),
                "min_mw": np.where(available, np.minimum(minimum, maximum).clip(min=0), np.nan),
            }
        )
        awards = units.assign(mw=np.mean([fields.numbers(header) for header in cleared], axis=0).round(6))
        curves = Curves.read(fields, self.points, flags(fields, _SLOPED)).extended(maximum)
        if not fields.sound:
            return []
        tick()
        self.note_zone(settings, report)
        report.note(
            "MISO's offers were cut or extended to Economic Max, with slopes cut into steps. A unit that is "
            "unavailable, or only for emergencies, offers nothing. Self-schedules and a must-run unit's Economic Min "
            "take any price. The report holds only the offers that cleared, and no imports."
        )
        headers = {"resource": _UNIT, "time": time, "price": "Price", "mw": "MW", "available_mw": _MAXIMUM}
        schedules = self.rows("schedules", awards.dropna(subset="mw"), headers)
        return [*self.tables(units, curves, settings, headers), schedules]


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Offers | None:
    for stage, time in _TIMES.items():
        if (header := header_row(grid, _UNIT, time)) is not None:
            points, optional = numbered_pairs(grid.head[header], "Price{}", "MW{}"), [*_OPTIONAL, *_CLEARED[stage]]
            needed = [time, *_NEEDED, *(name for pair in points for name in pair)]
            return Offers(with_empty(sheet_under(grid, header, needed, optional, report), optional), stage, points)
    return None
