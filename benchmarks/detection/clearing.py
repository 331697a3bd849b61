"""The study's own merit order, and what load pays under it. It shares no code with the dispatch that rulebooks use."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints

_EDGE = 1e-6


@dataclass(frozen=True)
class Book:
    """All that participants decide, by period and unit. `price` and `mw` go by lamination too."""

    price: Floats
    mw: Floats
    """A running total."""
    available: Floats
    delivers: Floats
    """The share of its instruction that a unit makes."""
    start_up: Floats
    no_load: Floats
    notice: Floats
    """The minutes by which a rebid came before its period, and 0 for an offer of the day before."""

    def arrays(self) -> list[Floats]:
        return [getattr(self, each.name) for each in fields(self)]

    def copy(self, periods: slice = slice(None)) -> "Book":
        return Book(*(each[periods].copy() for each in self.arrays()))

    def widths(self) -> Floats:
        return np.diff(np.minimum(self.mw, self.available[..., None]), prepend=0.0)

    def differs(self, other: "Book") -> Bools:
        unequal = (np.atleast_3d(own != theirs) for own, theirs in zip(self.arrays(), other.arrays(), strict=True))
        return np.any([each.any(axis=2) for each in unequal], axis=0)


class Cleared(NamedTuple):
    price: Floats
    pocket_price: Floats
    made: Floats
    """By period, unit and lamination."""

    @property
    def output(self) -> Floats:
        return self.made.sum(axis=2)


@dataclass(frozen=True)
class Market:
    """One price, but for a load pocket whose feed may be full. Every day has 24 hours."""

    start: int
    per_hour: int
    history_days: int
    units: pd.DataFrame
    """With `resource`, `participant`, `technology`, `capacity_mw` and `in_pocket`."""
    demand: Floats
    pocket_demand: Floats
    feed_limit: Floats
    called: Floats
    """By period and unit, the MW that the operator needs whatever the price. They move no price."""
    price_cap: float
    book: Book

    @property
    def per_day(self) -> int:
        return 24 * self.per_hour

    @property
    def days(self) -> int:
        return len(self.demand) // self.per_day

    def periods(self, day: int, days: int = 1) -> slice:
        return slice(day * self.per_day, min(day + days, self.days) * self.per_day)

    def having(self, *technologies: str) -> Ints:
        return np.flatnonzero(self.units["technology"].isin(technologies))

    def part(self, periods: slice) -> "Market":
        cut = {name: getattr(self, name)[periods] for name in ("demand", "pocket_demand", "feed_limit", "called")}
        return replace(self, book=self.book.copy(periods), **cut)

    @cached_property
    def cleared(self) -> Cleared:
        """The pocket first makes what its feed cannot bring, and then all that is left competes."""
        book, inside = self.book, self.units["in_pocket"].to_numpy()
        widths, made = book.widths() * book.delivers[..., None], np.zeros(book.price.shape)
        need, local = np.maximum(self.pocket_demand - self.feed_limit, 0), np.zeros(len(self.demand))
        if inside.any():
            local, made[:, inside] = _merit_order(book.price[:, inside], widths[:, inside], need, self.price_cap)
        price, more = _merit_order(book.price, widths - made, self.demand - need, self.price_cap)
        return Cleared(price, np.where(need > 0, np.maximum(local, price), price), made + more)

    def unit_prices(self) -> Floats:
        return np.where(self.units["in_pocket"], self.cleared.pocket_price[:, None], self.cleared.price[:, None])

    def bill(self) -> tuple[Floats, Floats]:
        """What load pays for energy and for calls, by period; and by day, to make whole the units that ask fees."""
        book, cleared, paid = self.book, self.cleared, self.unit_prices()
        energy = (self.demand - self.pocket_demand) * cleared.price + self.pocket_demand * cleared.pocket_price
        output = cleared.output
        shortfall = (cleared.made * book.price).sum(axis=2) - paid * output
        beyond = np.diff(np.clip(book.mw, output[..., None], np.maximum(self.called, output)[..., None]), axis=2,
                         prepend=output[..., None])  # fmt: skip
        calls = (beyond * np.maximum(book.price - paid[..., None], 0)).sum(axis=(1, 2))
        running = output > _EDGE
        starting = running & ~np.vstack([running[:1], running[:-1]])
        owed = (shortfall + book.no_load * running) / self.per_hour + book.start_up * starting
        owed = (owed * (book.start_up > 0)).reshape(self.days, self.per_day, -1).sum(axis=1)
        return (energy + calls) / self.per_hour, np.maximum(owed, 0).sum(axis=1)


def _merit_order(price: Floats, widths: Floats, need: Floats, cap: float) -> tuple[Floats, Floats]:
    """By period, the price of the next MW, and what is taken of each lamination."""
    flat = price.reshape(len(need), -1)
    order = np.argsort(flat, axis=1, kind="stable")
    wide = np.take_along_axis(widths.reshape(flat.shape), order, axis=1)
    reached, taken = wide.cumsum(axis=1), np.empty(flat.shape)
    np.put_along_axis(taken, order, np.clip(need[:, None] - reached + wide, 0, wide), axis=1)
    left = reached > need[:, None] + _EDGE
    following = np.min(np.take_along_axis(flat, order, axis=1), axis=1, where=left, initial=cap)
    return following, taken.reshape(price.shape)
