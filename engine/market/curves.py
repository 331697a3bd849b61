"""Step curves of price against cumulative MW, many at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, cells, ragged, row_totals
from engine.market.tables import Table

# Schedules come out of sums and shares, so one that ends on an edge may miss it by a rounding error.
EDGE = 1e-7


@dataclass(frozen=True)
class Curves:
    """One curve a row. Short rows are padded with laminations of no width. A NaN price is an unknown one."""

    price: Floats
    mw: Floats

    def __len__(self) -> int:
        return len(self.price)

    @classmethod
    def from_laminations(cls, curve: Ints, price: Floats, mw: Floats, count: int) -> "Curves":
        order = np.lexsort((mw, curve))
        row, place = ragged(np.bincount(curve, minlength=count))
        shape = count, int(place.max(initial=0)) + 1
        prices, edges = np.full(shape, np.nan), np.zeros(shape)
        prices[row, place], edges[row, place] = price[order], mw[order]
        return cls(prices, np.maximum.accumulate(edges, axis=1))

    @classmethod
    def joined(cls, parts: Sequence["Curves"]) -> "Curves":
        shape, start = (sum(map(len, parts)), max(part.mw.shape[1] for part in parts)), 0
        price, mw = np.full(shape, np.nan), np.empty(shape)
        for part in parts:
            rows, steps, start = slice(start, start + len(part)), part.mw.shape[1], start + len(part)
            price[rows, :steps], mw[rows, :steps], mw[rows, steps:] = part.price, part.mw, part.mw[:, -1:]
        return cls(price, mw)

    @property
    def total(self) -> Floats:
        return self.mw[:, -1]

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.mw, axis=1, prepend=0.0)

    @cached_property
    def steps(self) -> Ints:
        """By curve, how many laminations have a price."""
        return sum(~np.isnan(self.price.T), np.zeros(len(self), dtype=np.int64))

    @cached_property
    def _edges(self) -> Floats:
        """By lamination and curve. To take from a column of `mw` would copy all of it each time."""
        return self.mw.T.copy()

    @property
    def middles(self) -> Floats:
        return self.mw - self.widths / 2

    def take(self, rows: Ints | Bools) -> "Curves":
        return Curves(self.price[rows], self.mw[rows])

    def clipped(self, limit: Floats) -> "Curves":
        return Curves(self.price, np.minimum(self.mw, limit[:, None]))

    def price_at(self, row: Ints, mw: Floats) -> Floats:
        """The price of the lamination that holds each MW (an edge belongs to the one below), or NaN past the end."""
        step = np.zeros(np.broadcast_shapes(row.shape, mw.shape), dtype=np.int64)
        wanted = np.maximum(mw - EDGE, EDGE)
        for edges in self._edges:
            step += edges.take(row) < wanted
        last = self.mw.shape[1] - 1
        return np.where((step > last) | np.isnan(mw), np.nan, cells(self.price, row, np.minimum(step, last)))

    def area(self, start: Floats, end: Floats) -> Floats:
        """For each curve, the signed area from `start` to `end` MW; NaN if a price in between is unknown.

        >>> curve = Curves(np.array([[10.0, 30.0]]), np.array([[50.0, 100.0]]))
        >>> curve.area(np.array([40.0]), np.array([70.0]))
        array([700.])
        """
        lower = self.mw - self.widths
        crossed = np.clip(end[:, None], lower, self.mw) - np.clip(start[:, None], lower, self.mw)
        area = row_totals(np.where(np.abs(crossed) > EDGE, crossed * self.price, 0.0))
        return np.where(np.abs(crossed.sum(axis=1) - (end - start)) <= 100 * EDGE, area, np.nan)

    def laminations(self) -> tuple[Ints, Floats, Floats]:
        """Row, price and cumulative MW of each step, with neighbours of one price joined."""
        row, place = np.nonzero(self.widths > 0)
        price, mw = self.price[row, place], self.mw[row, place]
        last = np.ones(len(row), dtype=bool)
        last[:-1] = (row[1:] != row[:-1]) | (price[1:] != price[:-1])
        return row[last], price[last], mw[last]


@dataclass(frozen=True)
class TimedCurves:
    """Each resource's curve in each period. Curves repeat for hours on end, so each is held once."""

    curves: Curves
    """The last is empty, so that the number -1 stands for no curve."""
    number: Ints
    limit: Floats
    """MW past this are cut off."""

    @property
    def stated(self) -> Bools:
        return self.number >= 0

    @cached_property
    def quantity(self) -> Floats:
        return np.asarray(np.minimum(self.curves.total[self.number], self.limit))

    @cached_property
    def changes(self) -> Bools:
        """By period and resource: it is the first period, or the curve is not that of the one before."""
        changes = np.ones(self.number.shape, dtype=bool)
        changes[1:] = (self.number[1:] != self.number[:-1]) | (self.limit[1:] != self.limit[:-1])
        return changes

    def differ(self, other: "TimedCurves", periods: Ints) -> Bools:
        """By some periods and resource, against those of another stage of the same days."""
        numbers, limits = self.number[periods] != other.number[periods], self.limit[periods] != other.limit[periods]
        return np.asarray(numbers | limits | (self.curves is not other.curves))

    def of(self, period: Ints, resource: Ints) -> Curves:
        return self.curves.take(self.number[period, resource]).clipped(self.limit[period, resource])

    def price_at(self, period: Ints, resource: Ints, mw: Floats) -> Floats:
        if len(self.curves) == 1:  # Only the empty one.
            return np.full(np.broadcast(period, resource, mw).shape, np.nan)
        price = self.curves.price_at(cells(self.number, period, resource), mw)
        return np.where(mw - EDGE <= cells(self.limit, period, resource), price, np.nan)


def first_seen(columns: Sequence[Any]) -> Ints:
    """Numbers the distinct rows in the order in which they appear. NaN is a value like any other."""
    number = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        codes, distinct = pd.factorize(column)
        number = pd.factorize(number * (len(distinct) + 1) + codes + 1)[0]
    return number


def pack(table: Table, laminations: pd.DataFrame) -> tuple[pd.DataFrame, Curves]:
    """One row per key, whose `curve` is its number among the distinct curves."""
    key = first_seen([laminations[name] for name in table.key])
    first = np.unique(key, return_index=True)[1]
    every = Curves.from_laminations(key, laminations["price"].to_numpy(), laminations["mw"].to_numpy(), len(first))
    number = first_seen([*every.price.T, *every.mw.T])
    heads = laminations.iloc[first].drop(columns=["price", "mw"]).assign(curve=number).reset_index(drop=True)
    return heads, every.take(np.unique(number, return_index=True)[1])


def unpack(table: Table, heads: pd.DataFrame, curves: Curves) -> pd.DataFrame:
    """The inverse of `pack`."""
    number = heads["curve"].to_numpy()
    head, place = ragged(curves.steps[number])
    cell = number[head], place
    return heads.iloc[head].assign(price=curves.price[cell], mw=curves.mw[cell])[table.names].reset_index(drop=True)
