"""ERCOT's 60-day disclosure of generation resources: for each run of real-time dispatch (SCED), or day-ahead."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.arrays import Floats
from engine.market.settings import Settings
from engine.market.tables import DAY_AHEAD, REAL_TIME
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import ERCOT, header_row, numbered_pairs, sheet_under, with_empty
from storage.readers.operators.offer_curves import Curves, PointOffers, flags
from storage.readers.rows import Rows
from storage.readers.values.dst import both_readings
from storage.readers.values.fields import Fields

_STAMP, _REPEATED, _DAY, _HOUR = "SCED Time Stamp", "Repeated Hour Flag", "Delivery Date", "Hour Ending"
_RESOURCE, _HIGH = "Resource Name", "HSL"
_SCHEDULER, _DECIDER, _TYPE, _LOW = _OPTIONAL = "QSE", "DME", "Resource Type", "LSL"
_STARTS = {"startup_cold": "Start Up Cold", "startup_intermediate": "Start Up Inter", "startup_hot": "Start Up Hot"}
_MIN_GEN = "Min Gen Cost"
_FUELS = {"NUC": "nuclear", "HYDRO": "hydro", "WIND": "wind", "PVGR": "solar", "CLLIG": "coal", "DSL": "diesel"}
_FUELS |= dict.fromkeys(("CCGT90", "CCLE90", "SCGT90", "SCLE90", "GSREH", "GSNONR", "GSSUP"), "gas")
_FUELS |= dict.fromkeys(("PWRSTR", "ESR"), "battery")
_PLANTS = {"CC": "combined cycle", "SC": "simple cycle", "GS": "steam"}
"""What the first letters of a gas unit's type say."""


@dataclass(frozen=True)
class _Market:
    stage: str
    times: tuple[str, ...]
    curve: str
    status: str
    award: str


_MARKETS = (
    _Market(REAL_TIME, (_STAMP, _REPEATED), "SCED1 Curve", "Telemetered Resource Status", "Base Point"),
    _Market(DAY_AHEAD, (_DAY, _HOUR), "QSE submitted Curve", "Resource Status", "Awarded Quantity"),
)


@dataclass(frozen=True)
class Offers(PointOffers):
    market: _Market
    points: list[tuple[str, str]]
    operator = ERCOT

    @property
    def format(self) -> str:
        return f"ERCOT {self.market.stage.replace('_', '-')} generation resource report"

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        market, pairs = self.market, (name for pair in self.points for name in pair)
        fields = Fields(self.sheet, [_HIGH, _LOW, _MIN_GEN, market.award, *_STARTS.values(), *pairs], report, "month")
        fields.require(_RESOURCE, market.times[0])
        curves = Curves.read(fields, self.points, np.ones(len(self.sheet.lines), dtype=bool))
        units = self._units(fields)
        if not fields.sound:
            return []
        tick()
        self.note_zone(settings, report)
        report.note(
            f"ERCOT's {market.curve} was clipped to HSL, with slopes cut into steps, and a resource belongs to its "
            "DME, or else its QSE. A combined-cycle train is one resource, in one configuration at a time. In real "
            "time a unit that is offline offers nothing, and an online one's LSL takes any price."
        )
        if market.stage == REAL_TIME:
            units = _first_runs(units, fields)
        else:
            # Without a curve a resource stays out of the day-ahead market, as it is free to.
            units["available_mw"] = units["available_mw"].where(curves.reach > 0, 0.0)
        ranked = units.sort_values(["mw", "available_mw", "name"], na_position="first")
        chosen = ranked.groupby(["resource", "time"])["name"].transform("last") == ranked["name"]
        units = ranked[chosen].sort_index()
        headers = _STARTS | {"resource": _RESOURCE, "time": market.times[0], "price": f"{market.curve}-Price"}
        return [
            *self.tables(units, curves.take(units.index.to_numpy()), settings, headers),
            self.rows("schedules", units.dropna(subset="mw"), headers),
            self.rows("commitment_offers", units.dropna(subset="startup_cold").assign(no_load=0.0), headers),
        ]

    def _units(self, fields: Fields) -> pd.DataFrame:
        def text(header: str) -> "pd.Series[str]":
            return pd.Series(fields.text(header)).astype("str")

        name, status = text(_RESOURCE), text(self.market.status).str.upper()
        high, low = fields.numbers(_HIGH), fields.numbers(_LOW)
        if self.market.stage == REAL_TIME:
            time, online = _stamps(fields), status.str.match("ON|STARTUP|SHUTDOWN")
            available = online | status.isin(["", "OFFQS"])
        else:
            time, online = self.hours_ending(fields, _DAY, _HOUR, name.to_frame()), pd.Series(False, name.index)
            available = ~status.isin(["OUT", "EMR", "EMRSWGR"])
        award = fields.numbers(self.market.award)
        # A unit that is starting or stopping passes below its LSL.
        least = np.where(status.isin(["STARTUP", "SHUTDOWN"]), np.fmin(low, award), low)
        return pd.DataFrame(
            {
                "name": name,
                "resource": name.str.replace(r"(?<=_CC\d)_\d+$", "", regex=True),
                "participant": text(_DECIDER).mask(~fields.filled(_DECIDER), text(_SCHEDULER)),
                "fuel": text(_TYPE).str.upper().map(_FUELS).fillna(""),
                "technology": text(_TYPE).str.upper().str[:2].map(_PLANTS).fillna(""),
                "time": time,
                "stage": self.market.stage,
                "capacity_mw": high,
                "available_mw": np.where(available, high, 0.0),
                "must_run_mw": np.where(online, least, np.nan),
                "min_mw": np.where(available & (high > 0), np.minimum(low, high).clip(min=0), np.nan),
                "mw": award,
                "min_gen_cost": (fields.numbers(_MIN_GEN) * low).round(2),
                **{column: fields.numbers(header) for column, header in _STARTS.items()},
            }
        )


def _stamps(fields: Fields) -> Floats:
    pairs = [both_readings(moment, ERCOT.timezone) if moment else (np.nan, np.nan) for moment in fields.times(_STAMP)]
    first, second = fields.each(_STAMP, np.array(pairs, dtype=float)).T
    repeated = flags(fields, _REPEATED)
    fields.refuse(first > second, _STAMP, "does not exist in Texas, where the clocks skip that hour. Correct it.")
    fields.refuse(repeated & (first == second), _REPEATED, "marks a time that does not come twice. Correct it.")
    return np.asarray(np.where(repeated, second, first))


def _first_runs(units: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    """The report has a run for each quarter-hour, or in later years for each five minutes, and some between them."""
    gaps = np.diff(np.unique(units["time"]))
    step = 300 if len(gaps) and np.median(gaps) < 600 else 900
    start = units["time"] // step * step
    first = units["time"] == units["time"].groupby(start).transform("min")
    fields.note_each(~first, f"a further run within {step // 60} minutes that already have one was left out")
    return units.assign(time=start, minutes=step // 60)[first]


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Offers | None:
    for market in _MARKETS:
        if (header := header_row(grid, market.times[0], _RESOURCE, f"{market.curve}-MW1")) is not None:
            points = numbered_pairs(grid.head[header], f"{market.curve}-Price{{}}", f"{market.curve}-MW{{}}")
            needed = [*market.times, _RESOURCE, _HIGH, *(name for pair in points for name in pair)]
            optional = [*_OPTIONAL, market.status, market.award, _MIN_GEN, *_STARTS.values()]
            return Offers(with_empty(sheet_under(grid, header, needed, optional, report), optional), market, points)
    return None
