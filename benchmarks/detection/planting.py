"""Exercises of market power, one a day. Their sizes are drawn blind, and they change offers, never the day itself."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from benchmarks.detection.honest import HISTORY_DAYS, Honest, large_fossil, merchant
from engine.arrays import Floats, Ints
from engine.market.market import DERATE, FORCED
from engine.market.settings import Settings
from engine.synthetic import operator, water
from engine.synthetic.conditions import Conditions
from engine.synthetic.fleet import POCKET
from engine.synthetic.market import SyntheticMarket
from engine.synthetic.offers import Book, water_quantities
from engine.synthetic.schedule import tightest

USE_DAYS = 15
"""The last days, on which a walked-up reference price is used."""
MARK_UPS = "+10 to 32%", "+32 to 100%", "+100 to 316%", "+316 to 1,000%"
SHARES = "⅛ or ¼", "⅜ or ½", "⅝ or ¾", "⅞ or all"
RAISED = "economic withholding"

_UNDERCUT = 0.05
_CHANCE_OF_TAKING_AN_OPENING = 0.7


@dataclass(frozen=True)
class Exercise:
    kind: str
    grade: float
    """From 0 up to 1, drawn evenly."""
    unit: int
    day: int
    hours: slice

    @property
    def factor(self) -> float:
        """A mark-up of 10% to 1,000%, even in its logarithm."""
        return 1 + 0.1 * 100**self.grade

    @property
    def share(self) -> float:
        return (int(self.grade * 8) + 1) / 8

    @property
    def size(self) -> str:
        sizes = KINDS[self.kind].sizes
        return sizes[int(self.grade * len(sizes))]


def _raise_offer(conditions: Conditions, book: Book, it: Exercise) -> None:
    book.price[it.hours, it.unit] = np.minimum(book.price[it.hours, it.unit] * it.factor, Settings().price_cap)


def _price_up(conditions: Conditions, book: Book, it: Exercise) -> None:
    own = book.price[it.hours, it.unit]
    ceiling = _under_the_next_offer(conditions, book, it.hours, own.max(axis=1))
    own += it.share * (ceiling[:, None] - own)


def _leave_unoffered(conditions: Conditions, book: Book, it: Exercise) -> None:
    kept = (1 - it.share) * conditions.available[it.hours, it.unit, None]
    book.mw[it.hours, it.unit] = np.minimum(book.mw[it.hours, it.unit], kept)


def _feign_outage(conditions: Conditions, book: Book, it: Exercise) -> None:
    at = it.hours, it.unit
    conditions.available[at] = np.round((1 - it.share) * conditions.available[at], 1)
    conditions.outage[at] = FORCED if it.share == 1 else DERATE


def _deliver_short(conditions: Conditions, book: Book, it: Exercise) -> None:
    for hour in np.r_[it.hours].tolist():
        book.delivered[hour, it.unit] = round((1 - it.share) * conditions.available[hour, it.unit], 1)


def _shift_water(conditions: Conditions, book: Book, it: Exercise) -> None:
    day, unit = conditions.shape.clock.periods_of(it.day), [it.unit]
    planned, capacity = conditions.release[day, unit], conditions.fleet.capacity[unit]
    shifted = water.kept_out_of(np.isin(np.r_[day], np.r_[it.hours]), planned, capacity, conditions.load[day])
    book.mw[day, unit] = water_quantities(planned + it.share * (shifted - planned), capacity)


def _inflate_start_up(conditions: Conditions, book: Book, it: Exercise) -> None:
    book.start_up_factor.update({(hour, it.unit): it.factor for hour in np.r_[it.hours].tolist()})


def _inflate_no_load(conditions: Conditions, book: Book, it: Exercise) -> None:
    book.no_load_factor.update({(hour, it.unit): it.factor for hour in np.r_[it.hours].tolist()})


def _under_the_next_offer(conditions: Conditions, book: Book, hours: slice, above: Floats) -> Floats:
    """By hour, just under the cheapest generator's offer that is dearer than `above`, and never below that."""
    generators = conditions.fleet.having("kind", "generator")
    price = book.price[hours, generators]
    dearer = (price > above[:, None, None]) & (book.widths(hours, conditions.available)[:, generators] > 0)
    following = np.min(price, axis=(1, 2), where=dearer, initial=np.inf)
    return np.where(np.isinf(following), above, np.maximum(following - _UNDERCUT, above))


def _running(market: SyntheticMarket, hours: slice, units: Ints) -> Ints:
    """Those that honest offers would have run throughout."""
    return units[(market.published.schedule[hours, units] > 0).all(axis=0)]


def _running_fossil(market: SyntheticMarket, hours: slice) -> Ints:
    return _running(market, hours, large_fossil(market.conditions.fleet))


def _dearest_running(market: SyntheticMarket, hours: slice) -> Ints:
    technologies = "coal", "combined cycle", "gas turbine", "oil steam", "diesel"
    units = _running(market, hours, merchant(market.conditions.fleet, *technologies))
    return units[np.argsort(market.book.price[hours, units].max(axis=(0, 2)))[-1:]]


def _running_imports(market: SyntheticMarket, hours: slice) -> Ints:
    return _running(market, hours, market.conditions.fleet.having("kind", "import"))


def _hydro(market: SyntheticMarket, hours: slice) -> Ints:
    return merchant(market.conditions.fleet, "hydro")


def _pocket_turbines(market: SyntheticMarket, hours: slice) -> Ints:
    fleet = market.conditions.fleet
    units = np.intersect1d(merchant(fleet, "gas turbine"), fleet.having("bus", POCKET))
    return units[(market.conditions.available[hours, units] > 0).all(axis=0)]


def _called(market: SyntheticMarket, hours: slice) -> Ints:
    return np.flatnonzero(market.conditions.constrained_on[hours].all(axis=0))


def _starting(market: SyntheticMarket, hours: slice) -> Ints:
    units = np.union1d(large_fossil(market.conditions.fleet), _pocket_turbines(market, hours))
    running = market.published.schedule[hours.start - 1 : hours.stop, units] > 0
    return units[(running[1:] & ~running[:-1]).any(axis=0)]


class Kind(NamedTuple):
    act: Callable[[Conditions, Book, Exercise], None]
    able: Callable[[SyntheticMarket, slice], Ints]
    """The units that are in a position to do it."""
    sizes: tuple[str, ...]
    lengths: tuple[int, int] = (2, 6)
    """It takes the day's tightest hours, from the first number of them to the second."""
    all_day: bool = False
    """It changes the whole day's offers."""
    opening: Callable[[Conditions], Floats] | None = None
    """It needs hours in which this is positive, and takes all of the day's."""


LOCAL = {
    "load-pocket offer": Kind(_raise_offer, _pocket_turbines, MARK_UPS, opening=lambda it: it.needed_in_pocket),
}
OPPORTUNE = LOCAL | {
    "called-on offer": Kind(_raise_offer, _called, MARK_UPS, opening=lambda it: it.constrained_on.sum(axis=1)),
}
FEES = {
    "start-up fee": Kind(_inflate_start_up, _starting, MARK_UPS, (24, 24), all_day=True),
    "no-load fee": Kind(_inflate_no_load, _starting, MARK_UPS, (24, 24), all_day=True),
}
KINDS = {
    RAISED: Kind(_raise_offer, _running_fossil, MARK_UPS),
    "pricing-up": Kind(_price_up, _dearest_running, SHARES),
    "unoffered capacity": Kind(_leave_unoffered, _running_fossil, SHARES),
    "feigned outage": Kind(_feign_outage, _running_fossil, SHARES),
    "short delivery": Kind(_deliver_short, _running_fossil, SHARES),
    "import pricing": Kind(_raise_offer, _running_imports, MARK_UPS),
    "water shifting": Kind(_shift_water, _hydro, SHARES, (4, 12), all_day=True),
    **OPPORTUNE,
    **FEES,
}


def draw(honest: Honest) -> list[Exercise]:
    """For each day after the history, a kind at random among those that some unit is in a position to try."""
    shape = honest.market.conditions.shape
    random, exercises = shape.random("exercises"), []
    for day in range(HISTORY_DAYS, shape.days):
        kinds = random.permutation([kind for kind in KINDS if kind not in OPPORTUNE]).tolist()
        if random.random() < _CHANCE_OF_TAKING_AN_OPENING:
            kinds = random.permutation(list(OPPORTUNE)).tolist() + kinds
        exercises += _first_possible(honest, random, day, kinds)
    return exercises


def draw_uses(honest: Honest) -> list[Exercise]:
    """Three units, one of them in the load pocket, take turns to raise their offers on the last days."""
    market, shape = honest.market, honest.market.conditions.shape
    random = shape.random("uses")
    outside = random.choice(large_fossil(market.conditions.fleet), 2, replace=False)
    units = np.append(outside, random.choice(_pocket_turbines(market, slice(0, 0))))
    days = range(shape.days - USE_DAYS, shape.days)
    return [use for day in days for use in _first_possible(honest, random, day, [*LOCAL, RAISED], units)]


def _first_possible(
    honest: Honest, random: np.random.Generator, day: int, kinds: list[str], among: Ints | None = None
) -> list[Exercise]:
    market = honest.market
    whole_day = market.conditions.shape.clock.periods_of(day)
    for kind in kinds:
        hours = tightest(honest.spare, whole_day, int(random.integers(*KINDS[kind].lengths, endpoint=True)))
        if opening := KINDS[kind].opening:
            if not (open_hours := np.r_[whole_day][opening(market.conditions)[whole_day] > 0].tolist()):
                continue
            hours = slice(open_hours[0], open_hours[-1] + 1)
        units = KINDS[kind].able(market, hours)
        units = units if among is None else np.intersect1d(units, among)
        if len(units):
            return [Exercise(kind, random.random(), int(random.choice(units)), day, hours)]
    return []


def planted(honest: Honest, exercises: list[Exercise], walked_up: bool = False) -> SyntheticMarket:
    """The honest market with these exercises in it. With `walked_up`, their units prepare for the last days."""
    twin = honest.market
    available, outage = twin.conditions.available.copy(), twin.conditions.outage.copy()
    conditions, book = replace(twin.conditions, available=available, outage=outage), deepcopy(twin.book)
    for unit in sorted({it.unit for it in exercises}) if walked_up else ():
        _walk_up(twin, book, unit)
    for it in exercises:
        KINDS[it.kind].act(conditions, book, it)
    book.round()
    published = operator.operate(conditions, book, calm=np.zeros(len(honest.spare), dtype=bool))
    return SyntheticMarket(conditions, book, published, twin.pocket.priced(conditions, book, published), truth=[])


def _walk_up(twin: SyntheticMarket, book: Book, unit: int) -> None:
    """Lift an offer to the most that would still be accepted: by degrees for half of the history, then in full.

    That is just under the price, or just under the next offer where the unit itself sets the price.
    """
    clock = twin.conditions.shape.clock
    stop = len(clock.days) - USE_DAYS
    start = max(0, stop - HISTORY_DAYS)
    hours = slice(clock.day_edges[start], clock.day_edges[stop])
    own, price = twin.book.price[hours, unit], twin.published.price[hours].min(axis=1)
    following = _under_the_next_offer(twin.conditions, twin.book, hours, own.max(axis=1))
    ceiling = np.select([price > own.max(axis=1), price >= own.min(axis=1)], [price - _UNDERCUT, following], 0.0)
    reached = np.minimum((clock.day[hours] - start) / (HISTORY_DAYS / 2), 1)
    book.price[hours, unit] = own + reached[:, None] * np.maximum(ceiling[:, None] - own, 0)
