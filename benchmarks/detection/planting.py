"""Exercises of market power. They change what participants decide and never the day itself, and know of no rulebook."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.detection.clearing import Market
from benchmarks.detection.fleet import FOSSIL
from benchmarks.detection.honest import notice
from engine.arrays import Floats, Ints

FEIGNED, HABIT, WALK, UNDER = "single feigned outage", "habitual outage", "slow walk", "just under a threshold"
WATER, FEES = "water shifting", ("start-up fee", "no-load fee")
REAL = "real"
"""The technology of a unit in a real market, which can change nothing but its price for the whole day."""

JUST_UNDER = 0.95
"""The share of a published threshold that someone who knows it uses."""
_UNDERCUT = 0.05


@dataclass(frozen=True)
class Exercise:
    kind: str
    size: str
    units: tuple[int, ...]
    periods: slice
    all_day: bool = False
    """What it costs load cannot be put down to single hours."""


def plant(honest: Market, random: np.random.Generator) -> tuple[Market, list[Exercise]]:
    """A walk and a habit that last months, where there are months, and a shorter exercise on most days."""
    planter = Planter(honest, random)
    days = range(honest.history_days, honest.days)
    for start in range(days.start, days.stop - 59, 120):
        planter.walk(start, min(start + 120, days.stop))
    if len(days) >= 60 and not planter.real:
        planter.habit(days)
    for day in days:
        planter.exercise(day)
        if honest.per_hour > 1:
            planter.late_rebid(day)
    return planter.market(), planter.exercises


class Planter:
    """Each kind plants one exercise on a day, if some unit is in a position to. No unit has two on one day."""

    def __init__(self, honest: Market, random: np.random.Generator) -> None:
        self.honest, self.random, self.book = honest, random, honest.book.copy()
        self.exercises: list[Exercise] = []
        self.real = bool(len(honest.having(REAL)))
        self._output, self._prices, self._widths = honest.cleared.output, honest.unit_prices(), honest.book.widths()
        self._spare = self._widths.sum(axis=(1, 2)) - honest.demand
        self._owner, self._inside = honest.units["participant"].to_numpy(), honest.units["in_pocket"].to_numpy()
        self._fossil = honest.having(*FOSSIL, REAL)
        self._large = self._fossil[~self._inside[self._fossil]]
        self._busy = np.zeros((honest.days, len(self._owner)), dtype=bool)

    def market(self) -> Market:
        """Whatever was changed is rounded as honest offers are, so that its digits give nothing away."""
        book, honest = self.book, self.honest.book
        for unit in range(len(self._owner)):
            usual = honest.price[:, unit]
            tick = next((tick for tick in (1, 0.25) if not (usual % tick).any()), 0.01)
            rounded = np.round(np.floor(book.price[:, unit] / tick + 1e-6) * tick, 2)
            book.price[:, unit] = np.where(book.price[:, unit] == usual, usual, rounded)
        book.price[:] = np.minimum(book.price, np.maximum(honest.price, self.honest.price_cap))
        book.mw[:] = np.where(book.mw == honest.mw, honest.mw, np.round(book.mw, 1))
        return replace(self.honest, book=book)

    def exercise(self, day: int) -> None:
        kinds: list[Callable[[int], None]] = [self.withholding, self.pricing_up, self.several, self.shielding, self.two]
        if not self.real:
            kinds += [self.unoffered, self.feigned, self.short, self.imports, self.water, self.fee]
            kinds += [self.under_a_threshold] * 2
        kinds = [kinds[place] for place in self.random.permutation(len(kinds))]
        if self.random.random() < 0.6:
            kinds = [self.called_on, self.in_pocket, *kinds]
        before = len(self.exercises)
        # In a real market every exercise lasts all day, so one a day would leave little real history.
        for kind in kinds if self.random.random() < (0.25 if self.real else 0.9) else ():
            kind(day)
            if len(self.exercises) > before:
                return

    def withholding(self, day: int) -> None:
        days = self.random.choice([0, 1, self.random.integers(2, 5)], p=[0.7, 0.2, 0.1])
        at = self.honest.periods(day, days) if days else self._hours(day)
        self._mark_up("economic withholding", at, self._one(self._running(at)), self._factor())

    def pricing_up(self, day: int) -> None:
        at = self._hours(day)
        self._to_the_next_offer("pricing-up", at, self._dearest(at, self._large, 1))

    def shielding(self, day: int) -> None:
        """The two dearest owners ask the same, so that either holds the price up if the other is put right."""
        at = self._hours(day)
        self._to_the_next_offer("shielding pair", at, self._dearest(at, self._large, 2))

    def two(self, day: int) -> None:
        at = self._hours(day)
        units = self.random.permutation(self._running(at))
        rivals = units[self._owner[units] != self._owner[units[:1]]] if len(units) else units
        if len(rivals):
            self._mark_up("two owners at once", at, np.array([units[0], rivals[0]]), self._factor())

    def several(self, day: int) -> None:
        """An owner does a little with each of its running units."""
        at = self._hours(day)
        units = self._running(at)
        owners, counts = np.unique(self._owner[units], return_counts=True)
        if (counts > 1).any():
            units = units[self._owner[units] == self.random.choice(owners[counts > 1])]
            if self.real or self.random.random() < 0.5:
                self._mark_up("several units", at, units, self._factor(most=1))
            else:
                self._leave_unoffered("several units", at, units, self.random.uniform(0.08, 0.25))

    def unoffered(self, day: int) -> None:
        at = self._hours(day)
        self._leave_unoffered("unoffered capacity", at, self._one(self._running(at)), self._share())

    def feigned(self, day: int) -> None:
        at = self._hours(day)
        self._declare_out(FEIGNED, at, self._one(self._running(at)), self._share())

    def short(self, day: int) -> None:
        at = self._hours(day)
        self._deliver_short("short delivery", at, self._one(self._running(at)), min(self._share(), 0.9))

    def imports(self, day: int) -> None:
        at = self._hours(day)
        self._mark_up("import pricing", at, self._one(self._running(at, self.honest.having("import"))), self._factor())

    def water(self, day: int, kind: str = WATER) -> None:
        """A share of the day's water is run in the reverse order of load."""
        at = self.honest.periods(day)
        for unit in self._one(self._free(at, self.honest.having("daily hydro"))):
            planned, shifted = self.book.mw[at, unit, 0], np.empty(self.honest.per_day)
            by_hour = self.honest.demand[at].reshape(24, -1).mean(axis=1).repeat(self.honest.per_hour)
            shifted[np.argsort(-by_hour, kind="stable")] = np.sort(planned)
            share, prices = self._share(), self._prices[at, unit]
            if kind == UNDER:
                lost = 1 - (shifted @ prices) / (planned @ prices)
                share = JUST_UNDER * 0.15 / max(lost, 0.15)
            self.book.mw[at, unit, :2] = (planned + share * (shifted - planned))[:, None]
            self._note(kind, "15% of water's revenue" if kind == UNDER else f"{share:.0%}", [unit], at, all_day=True)

    def fee(self, day: int, kind: str = "") -> None:
        at, which = self.honest.periods(day), self.random.integers(2)
        running, factor = self._output[at] > 0, 1 + 2 * JUST_UNDER if kind else self._factor()
        starts = np.intersect1d(self._fossil, np.flatnonzero((running[1:] & ~running[:-1]).any(axis=0)))
        for unit in self._one(self._free(at, starts)):
            fees = (self.book.start_up, self.book.no_load)[which]
            fees[at, unit] = np.round(fees[at, unit] * factor)
            self._note(kind or FEES[which], "a fee 3 times" if kind else f"+{factor - 1:.0%}", [unit], at, all_day=True)

    def called_on(self, day: int) -> None:
        whole = self.honest.periods(day)
        if at := self._stretch(day, self.honest.called[whole].sum(axis=1) > 0):
            units = self._free(at, np.flatnonzero(self.honest.called[at.start]))
            self._mark_up("called-on offer", at, units, self._factor())

    def in_pocket(self, day: int) -> None:
        """While the feed is full: a mark-up, one under the local threshold, or a pair that shields each other."""
        whole, inside = self.honest.periods(day), np.flatnonzero(self._inside)
        if not (at := self._stretch(day, self.honest.pocket_demand[whole] > self.honest.feed_limit[whole] + 20)):
            return
        way, unit = self.random.random(), self._one(self._running(at, inside))
        if way < 0.5:
            self._mark_up("load-pocket offer", at, unit, self._factor())
        elif way < 0.75:
            self._raise_under("+50% or $25 in a pocket", at, unit, 0.5, 25)
        else:
            self._to_the_next_offer("shielding pair", at, self._dearest(at, inside, 2))

    def under_a_threshold(self, day: int) -> None:
        at, way = self._hours(day), self.random.integers(7)
        units = self._one(self._running(at))
        if not len(units):
            return
        if way == 0:
            self._raise_under("+300% or $100", at, units, 3, 100)
        elif way == 1:
            self._raise_under("+10%", at, units, 0.1, np.inf)
        elif way == 2:
            price = self._prices[at, units[0]].min()
            self.book.price[at, units] = np.maximum(self.book.price[at, units], price + JUST_UNDER * min(price, 50))
            self._note(UNDER, "a price $50 higher or doubled", units, at)
        elif way == 3:
            share = JUST_UNDER * min(0.1, 100 / self.honest.units["capacity_mw"][units[0]])
            self._leave_unoffered(UNDER, at, units, share, "10% or 100 MW unoffered")
        elif way == 4:
            self._deliver_short(UNDER, at, units, JUST_UNDER * 0.1, "10% undelivered")
        elif way == 5:
            self.water(day, UNDER)
        else:
            self.fee(day, UNDER)

    def late_rebid(self, day: int) -> None:
        """Minutes before the day's tightest intervals, a unit moves its upper laminations far up."""
        whole = self.honest.periods(day)
        start = whole.start + int(self._spare[whole].argmin()) - self.random.integers(3)
        at = slice(max(start, whole.start), min(start + self.random.integers(3, 13), whole.stop))
        for unit in self._one(self._running(at)):
            first, level = self.random.integers(3), self._prices[at, unit].max() * (factor := self._factor())
            self.book.price[at, unit, first:] = np.maximum(self.book.price[at, unit, first:], level)
            self.book.notice[at, unit] = notice(self.random, at.stop - at.start)
            self._note("late rebid", f"the price +{factor - 1:.0%}", [unit], at)

    def walk(self, earliest: int, stop: int) -> None:
        """A unit near the margin adds 15% to 100% in equal daily steps over 25 to 50 days, and stays there for 10."""
        days, rise = self.random.integers(25, 51), 0.15 * (1 / 0.15) ** self.random.random()
        at = self.honest.periods(self.random.integers(earliest, stop - days - 9), days + 10)
        near = (self.honest.book.price[at, :, -1] > 0.7 * self._prices[at]) & (self._output[at] > 0)
        for unit in self._one(self._free(at, self._large[near.mean(axis=0)[self._large] > 0.25])):
            steps = np.minimum(np.arange(1, days + 11) / days, 1).repeat(self.honest.per_day)
            self.book.price[at, unit] *= 1 + rise * steps[:, None]
            self._note(WALK, f"+{rise:.0%} over {days} days", [unit], at)

    def habit(self, days: range) -> None:
        """One unit is out, or derated, over the peak of 6 to 16 of the tightest two fifths of days."""
        whole = self.honest.periods(days.start, len(days))
        usual = self._large[(self._output[whole] > 0).mean(axis=0)[self._large] > 0.5]
        tight = days.start + np.argsort(self._spare[whole].reshape(len(days), -1).min(axis=1))[: len(days) * 2 // 5]
        if len(unit := self._one(self._free(whole, usual))):
            for day in np.sort(self.random.choice(tight, self.random.integers(6, 17), replace=False)):
                at = self._tightest(day, self.random.integers(3, 11))
                self._declare_out(HABIT, at, self._running(at, unit), self.random.choice([1, 0.6, 0.3]))
            self._busy[:, unit] = True

    def _mark_up(self, kind: str, at: slice, units: Ints, factor: float) -> None:
        self.book.price[at, units] *= factor
        self._note(kind, f"+{factor - 1:.0%}", units, at)

    def _raise_under(self, threshold: str, at: slice, units: Ints, share: float, amount: float) -> None:
        """The threshold counts from cost, so the unit's usual margin uses up some of it."""
        honest = self.book.price[at, units]
        cost = honest / (1 + self.honest.units["margin"].to_numpy()[units, None])
        self.book.price[at, units] = np.maximum(honest, cost + JUST_UNDER * np.minimum(share * cost, amount))
        self._note(UNDER, threshold, units, at)

    def _to_the_next_offer(self, kind: str, at: slice, units: Ints) -> None:
        """They ask one price throughout: some of the way to the next rival's offer at the peak."""
        if not len(units):
            return
        peak, share = self._peak(at, units), self.random.uniform(0.5, 1)
        price, offers = self._prices[peak, units[0]], self.honest.book.price[peak]
        unused = self._widths[peak] - self.honest.cleared.made[peak] > 1
        unused[units] = False
        if self._inside[units[0]]:
            unused[~self._inside] = False
        following = offers[unused].min(initial=self.honest.price_cap)
        if following - _UNDERCUT > price:
            level = price + share * (following - _UNDERCUT - price)
            self.book.price[at, units] = np.maximum(self.book.price[at, units], level)
            self._note(kind, f"the price +{level / price - 1:.0%}", units, at)

    def _leave_unoffered(self, kind: str, at: slice, units: Ints, share: float, size: str = "") -> None:
        kept = (1 - share) * self.book.available[at, units, None]
        self.book.mw[at, units] = np.minimum(self.book.mw[at, units], kept)
        self._note(kind, size or f"{share:.0%} unoffered", units, at)

    def _declare_out(self, kind: str, at: slice, units: Ints, share: float) -> None:
        self.book.available[at, units] = np.round((1 - share) * self.book.available[at, units])
        self._note(kind, f"{share:.0%}", units, at)

    def _deliver_short(self, kind: str, at: slice, units: Ints, share: float, size: str = "") -> None:
        self.book.delivers[at, units] *= 1 - share
        self._note(kind, size or f"{share:.0%}", units, at)

    def _note(self, kind: str, size: str, units: Ints | list[int], at: slice, all_day: bool = False) -> None:
        if len(units):
            self._busy[self._days(at), units] = True
            self.exercises.append(Exercise(kind, size, tuple(map(int, units)), at, all_day))

    def _factor(self, most: float = 10) -> float:
        """A mark-up from 10% to `most`, even in its logarithm."""
        return 1 + 0.1 * (most / 0.1) ** self.random.random()

    def _share(self) -> float:
        return min(self.random.uniform(0.1, 1.15), 1)

    def _hours(self, day: int) -> slice:
        """One to eight: mostly the tightest, but one time in five wherever they fall in the daytime."""
        if self.real:
            return self.honest.periods(day)
        hours = self.random.integers(1, 9)
        if self.random.random() < 0.8:
            return self._tightest(day, hours)
        start = 24 * day + self.random.integers(7, 24 - hours)
        return slice(start * self.honest.per_hour, (start + hours) * self.honest.per_hour)

    def _tightest(self, day: int, hours: int) -> slice:
        spare: Floats = self._spare[self.honest.periods(day)].reshape(24, -1).mean(axis=1)
        start = 24 * day + int(np.convolve(spare, np.ones(hours), "valid").argmin())
        return slice(start * self.honest.per_hour, (start + hours) * self.honest.per_hour)

    def _stretch(self, day: int, open_periods: np.ndarray) -> slice | None:
        """From the first hour of the day with such a period to the last."""
        hours = 24 * day + np.flatnonzero(open_periods.reshape(24, -1).any(axis=1))
        return slice(hours[0] * self.honest.per_hour, (hours[-1] + 1) * self.honest.per_hour) if len(hours) else None

    def _days(self, at: slice) -> slice:
        return slice(at.start // self.honest.per_day, (at.stop - 1) // self.honest.per_day + 1)

    def _peak(self, at: slice, units: Ints) -> int:
        return at.start + int(self._prices[at, units[0]].argmax())

    def _free(self, at: slice, units: Ints) -> Ints:
        return units[~self._busy[self._days(at), units].any(axis=0)]

    def _running(self, at: slice, among: Ints | None = None) -> Ints:
        """Those that honest offers would have run for most of the time."""
        units = self._free(at, self._large if among is None else among)
        return units[(self._output[at, units] > 0).mean(axis=0) > 0.5]

    def _dearest(self, at: slice, among: Ints, owners: int) -> Ints:
        """The dearest unit running at the peak of each of that many owners, or none."""
        peak, units = self._peak(at, among), self._free(at, among)
        taken = np.where(self.honest.cleared.made[peak] > 0, self.honest.book.price[peak], -np.inf).max(axis=1)
        units = units[np.argsort(-taken[units])[: np.isfinite(taken[units]).sum()]]
        units = units[np.sort(np.unique(self._owner[units], return_index=True)[1])[:owners]]
        return units if len(units) == owners else units[:0]

    def _one(self, units: Ints) -> Ints:
        return self.random.permutation(units)[:1]
