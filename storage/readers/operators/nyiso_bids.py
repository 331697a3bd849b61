"""NYISO's masked generator bids, day-ahead and hour-ahead."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC

import numpy as np
import pandas as pd

from engine.arrays import Floats
from engine.market.settings import Settings
from engine.market.tables import DAY_AHEAD, REAL_TIME, Column
from engine.market.time_axis import HOUR
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import (
    NYISO,
    Published,
    header_row,
    laminations,
    masked_ids,
    numbered_pairs,
    ownerless,
    sheet_under,
    with_empty,
)
from storage.readers.operators.offer_curves import flags, require_running_totals
from storage.readers.rows import Rows
from storage.readers.values.datetimes import read_time
from storage.readers.values.fields import AMOUNT, Fields

_GENERATOR, _TIME, _MARKET, _LIMIT = _NEEDED = "Masked Gen ID", "Date Time", "Market", "Upper Oper Limit"
_DURATION, _FORMAT = "Duration", "Bid Curve Format"
_LEAST_MW, _LEAST_COST, _FREE_START = _COMMITMENT = "Fixed Min Gen MW", "Fixed Min Gen Cost", "Zero Start-Up Cost"
_STAGES = {"DAM": DAY_AHEAD, "HAM": REAL_TIME}
_HEADERS = {
    "resource": _GENERATOR,
    "time": _TIME,
    "price": "Dispatch $/MW",
    "mw": "Dispatch MW",
    "available_mw": _LIMIT,
}


@dataclass(frozen=True)
class Bids(Published):
    points: list[tuple[str, str]]
    """The headers of each point's price and MW."""
    format, operator = "NYISO generator bid report", NYISO

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        curve = (header for pair in self.points for header in pair)
        fields = Fields(self.sheet, [_LIMIT, _LEAST_MW, _LEAST_COST, *curve], report)
        fields.require(*_NEEDED)
        generator, time = masked_ids(fields, _GENERATOR), self._times(fields)
        market = fields.text(_MARKET, Column("market", "text", choices=tuple(_STAGES)))
        limit = fields.numbers(_LIMIT, AMOUNT)
        prices, tops = fields.pairs(self.points)
        self._check_curves(fields, tops)
        least, cost, free = fields.numbers(_LEAST_MW), fields.numbers(_LEAST_COST), flags(fields, _FREE_START)
        if not fields.sound:
            return []
        tick()
        report.note(
            "NYISO's DAM bids are the day-ahead offers and its HAM bids the real-time ones, clipped to Upper Oper "
            "Limit, with the first price from 0 MW. Self-commitments and reserve and regulation bids were left out, "
            "and so was Masked Bidder ID, which is not an owner. The bids hold no imports. Minimum generation bids "
            "count once the case has the month's start-up bids too."
        )
        fields.note_each(np.isnan(tops).all(axis=1), "a bid with no curve offers nothing")
        fields.note_each((tops < 0).any(axis=1), "the part of a curve below 0 MW, which buys, was left out")
        hours = pd.DataFrame({"resource": generator, "time": time, "stage": market.rename_categories(_STAGES)})
        row, price, mw = laminations(prices, tops, limit)
        availability = self.rows("availability", hours.assign(available_mw=limit), _HEADERS)
        offers = self.rows("offers", hours.take(row).assign(price=price, mw=mw), _HEADERS)
        least = np.where((limit > 0) & (least >= 0), least, np.nan)
        lowest = pd.Series(np.where(least > 0, least, np.nan)).groupby(generator.codes).transform("min").to_numpy()
        # A resource has one minimum, and a bid's own may be higher. Its cost for each MWh is what carries over.
        bids = hours.assign(
            min_gen_cost=(cost * lowest / np.where(least > 0, least, np.nan)).round(2),
            no_load=np.where(least > 0, 0.0, cost),
            startup_cold=np.where(free, 0.0, np.nan),
        )
        minimums = self.rows("commitment_offers", bids.take(np.flatnonzero(~np.isnan(least + cost))), _HEADERS)
        resources = ownerless(availability, limit, pd.DataFrame({"min_mw": lowest}))
        return [offers, availability, replace(minimums, half=True), resources]

    def _times(self, fields: Fields) -> Floats:
        time: Floats = fields.each(_TIME, fields.distinct(_TIME, _instant, np.nan).astype(float))
        fields.refuse(time % HOUR > 0, _TIME, "is not on the hour, as every bid's is. Correct it.")
        if _DURATION in self.sheet.columns:
            hours = fields.numbers(_DURATION)
            fields.refuse(np.abs(hours - 1) > 0, _DURATION, "is not 1. Give each hour of the bid a row of its own.")
        return time

    def _check_curves(self, fields: Fields, tops: Floats) -> None:
        if _FORMAT in self.sheet.columns:
            fields.text(_FORMAT, Column("format", "text", choices=("CURVE",)))
        require_running_totals(fields, self.points, tops)


def _instant(text: str) -> float:
    """Reads a stamp in UTC such as 01DEC2019:05:00:00, or what a spreadsheet made of it."""
    moment = read_time(re.sub(r"^(\d\d[A-Za-z]{3}\d{4}):", r"\1 ", text), "")
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Bids | None:
    header = header_row(grid, _GENERATOR, _TIME)
    if header is None:
        return None
    points = numbered_pairs(grid.head[header], "Dispatch $/MW{}", "Dispatch MW{}")
    needed = [*_NEEDED, *(name for pair in points for name in pair)]
    sheet = sheet_under(grid, header, needed, (_DURATION, _FORMAT, *_COMMITMENT), report)
    return Bids(with_empty(sheet, _COMMITMENT), points)
