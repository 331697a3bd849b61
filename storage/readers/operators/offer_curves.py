"""Offers that are published as points of price and MW, with a unit's limits beside them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, ragged
from engine.market.settings import Settings
from engine.market.tables import Column
from engine.market.time_axis import HOUR
from storage.readers.operators.common import Published
from storage.readers.rows import Rows
from storage.readers.values.dst import from_times
from storage.readers.values.fields import Fields

_TALLEST_STEP, _MOST_STEPS = 1.0, 10
"""A slope is cut into equal steps that rise by no more than this price, unless that would take more than so many."""


@dataclass(frozen=True)
class Curves:
    """By row and point, with NaN for no point. A price holds up to its MW, or on a `sloped` row is reached there."""

    prices: Floats
    tops: Floats
    sloped: Bools

    @classmethod
    def read(cls, fields: Fields, points: list[tuple[str, str]], sloped: Bools) -> "Curves":
        prices, tops = fields.pairs(points)
        # Some reports fill the points that a curve does not use with noughts.
        blank = (np.nan_to_num(prices) == 0) & (np.nan_to_num(tops) == 0)
        unused = np.logical_and.accumulate(blank[:, ::-1], axis=1)[:, ::-1]
        unused[:, 0] = False
        prices, tops = np.where(unused, np.nan, prices).round(4), np.where(unused, np.nan, tops).round(4)
        require_running_totals(fields, points, tops)
        return cls(prices, tops, sloped)

    def take(self, rows: Ints) -> "Curves":
        return Curves(self.prices[rows], self.tops[rows], self.sloped[rows])

    def extended(self, limit: Floats) -> "Curves":
        """With the last price holding up to `limit`."""
        last = np.fmax.reduce(self.prices, axis=1)
        top = np.where((limit > self.reach) & ~np.isnan(last), limit.round(4), np.nan)
        return Curves(np.column_stack([self.prices, last]), np.column_stack([self.tops, top]), self.sloped)

    @property
    def reach(self) -> Floats:
        return np.asarray(np.fmax.reduce(self.tops, axis=1, initial=0.0))

    def steps(self, limit: Floats) -> tuple[Ints, Floats, Floats]:
        """The row, price and cumulative MW of each step from 0 MW to `limit`. The first price holds from 0 MW."""
        row, point = np.nonzero(~np.isnan(self.tops))
        price, top = self.prices[row, point], self.tops[row, point]
        first = np.diff(row, prepend=-1) > 0
        bottom = np.where(first, 0.0, np.roll(top, 1))
        rise = np.where(first | ~self.sloped[row], 0.0, price - np.roll(price, 1))
        low, high = np.maximum(bottom, 0), np.minimum(top, limit[row])
        slope = np.divide(rise, top - bottom, out=np.zeros(len(row)), where=top > bottom)
        count = np.ceil((slope * (high - low) / _TALLEST_STEP).round(6)).clip(1, _MOST_STEPS) * (high > low)
        of, number = ragged(count.astype(np.int64))
        width = (high - low)[of] / count[of]
        mw = low[of] + (number + 1) * width
        row, price, mw = row[of], (price[of] - slope[of] * (top[of] - mw + width / 2)).round(4), mw.round(6)
        kept = np.append((np.diff(row) > 0) | (np.diff(price) != 0), True)[: len(row)]
        return row[kept], price[kept], mw[kept]


class PointOffers(Published):
    @property
    def implied_settings(self) -> dict[str, str]:
        return self.operator.settings | {"availability_assumed": "true"}

    def tables(self, units: pd.DataFrame, curves: Curves, settings: Settings, headers: dict[str, str]) -> list[Rows]:
        """`units` has a row for each curve, indexed by the sheet's, with the columns of availability and resources.

        Its `must_run_mw` are cut to what the curve offers. With no curve, they are offered at the floor.
        """
        limit = units["available_mw"].fillna(pd.Series(curves.reach, units.index)).clip(lower=0).round(4).to_numpy()
        taken = np.minimum(units["must_run_mw"].fillna(0).clip(lower=0).to_numpy(), limit)
        row, price, mw = curves.steps(limit)
        bare = np.setdiff1d(np.arange(len(units)), row)
        # A period with nothing on offer needs its row, or a standing offer would take its place.
        row, mw = np.append(row, bare), np.append(mw, taken[bare])
        price = np.append(price, np.where(taken[bare] > 0, settings.price_floor, 0.0))
        taken = np.where(curves.reach > 0, np.minimum(taken, curves.reach), taken)
        capacity = np.fmax(units["capacity_mw"].to_numpy(), limit) if "capacity_mw" in units else limit
        # These reports leave out other ways to schedule output, so MW with no offer must not look withheld.
        offered = np.minimum(limit, np.maximum(curves.reach, taken))
        units = units.assign(available_mw=offered, must_run_mw=np.where(taken > 0, taken, np.nan))
        when = units[[name for name in ("resource", "time", "minutes", "stage") if name in units]]
        offers = self.rows("offers", when.take(row).assign(price=price, mw=mw), headers)
        return [
            replace(offers, frame=offers.frame.assign(piece=row)),
            self.rows("availability", units, headers),
            self.sightings(units.assign(capacity_mw=capacity), headers),
        ]


def require_running_totals(fields: Fields, points: list[tuple[str, str]], tops: Floats) -> None:
    reached = np.fmax.accumulate(tops, axis=1)
    for index, (_, header) in enumerate(points[1:], start=1):
        cause = "is below the point before it, but these MW are running totals. Correct the curve."
        fields.refuse(tops[:, index] < reached[:, index - 1], header, cause)


def flags(fields: Fields, header: str, empty: bool = False) -> Bools:
    said = fields.text(header, Column("flag", "text", choices=("true", "false")))
    return np.asarray(said != "false" if empty else said == "true")


def whole_hours(fields: Fields, header: str, timezone: str) -> Floats:
    """The times of a column on a clock that never changes."""
    time = from_times(fields, header, timezone, None)
    fields.refuse(time % HOUR > 0, header, "is not on the hour, as every offer's is. Correct it.")
    return time
