"""PJM's masked generation offers (Data Miner's energy_market_offers): a row for each unit and hour."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.market.settings import Settings
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import PJM, header_row, numbered_pairs, sheet_under, with_empty
from storage.readers.operators.offer_curves import Curves, PointOffers, flags, whole_hours
from storage.readers.rows import Rows
from storage.readers.values.fields import AMOUNT, Fields

_TIME, _UNIT, _SLOPED = _NEEDED = "bid_datetime_beginning_utc", "unit_code", "bid_slope_flag"
_MAXIMUM, _MINIMUM, _RUN = "avg_ecomax", "avg_ecomin", "min_runtime"
_COMMITMENT = {
    "startup_cold": "cold_start_cost",
    "startup_intermediate": "inter_start_cost",
    "startup_hot": "hot_start_cost",
    "no_load": "no_load_cost",
}
_OPTIONAL = _MAXIMUM, _MINIMUM, _RUN, *_COMMITMENT.values()
_HEADERS = _COMMITMENT | {"resource": _UNIT, "time": _TIME, "price": "bid", "available_mw": _MAXIMUM}


@dataclass(frozen=True)
class Offers(PointOffers):
    points: list[tuple[str, str]]
    format, operator = "PJM generation offer report", PJM

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        fields = Fields(self.sheet, [*_OPTIONAL, *(name for pair in self.points for name in pair)], report, "month")
        fields.require(_TIME, _UNIT)
        units = pd.DataFrame(
            {
                "resource": fields.text(_UNIT),
                "participant": "",
                "time": whole_hours(fields, _TIME, "UTC"),
                "available_mw": fields.numbers(_MAXIMUM),
                "must_run_mw": np.nan,
                "min_mw": np.minimum(fields.numbers(_MINIMUM), fields.numbers(_MAXIMUM)).clip(min=0),
                "min_run_hours": fields.numbers(_RUN, AMOUNT),
            }
        )
        costs = units.assign(**{name: fields.numbers(header) for name, header in _COMMITMENT.items()})
        curves = Curves.read(fields, self.points, flags(fields, _SLOPED)).extended(units["available_mw"].to_numpy())
        if not fields.sound:
            return []
        tick()
        self.note_zone(settings, report)
        report.note(
            f"PJM's offers serve every stage, and were cut or extended to {_MAXIMUM}, with slopes cut into steps. "
            "The report does not show outages, self-schedules or imports."
        )
        priced = costs.dropna(subset=["startup_cold", "no_load"])
        return [*self.tables(units, curves, settings, _HEADERS), self.rows("commitment_offers", priced, _HEADERS)]


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Offers | None:
    header = header_row(grid, _UNIT, _SLOPED)
    if header is None:
        return None
    points = numbered_pairs(grid.head[header], "bid{}", "mw{}")
    needed = [*_NEEDED, *(name for pair in points for name in pair)]
    return Offers(with_empty(sheet_under(grid, header, needed, _OPTIONAL, report), _OPTIONAL), points)
