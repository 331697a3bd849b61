"""The supply that public files leave out, learned from how far the offers missed earlier days' published prices.

A day is given, hour by hour, the median of the week before it. None of its own prices plays any part.
"""

import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from engine.arrays import Floats, column_totals
from engine.dispatch.outcome import Outcome
from engine.dispatch.solvers.offer_stack import WATTS, Stack
from engine.market.market import Market
from engine.market.time_axis import DAY, local_times

LEARNING_DAYS, TRIAL_DAYS = 7, 14
"""How many days the median is taken over, and over how many it must have brought prices closer."""

Clear = Callable[[Market, Floats | None], Outcome]
"""A market as offered, with some supply added by period and zone."""


@dataclass
class _Lessons:
    """By day."""

    missed: dict[date, Floats] = field(default_factory=dict)
    """By hour of the clock and zone."""
    errors: dict[date, Floats] = field(default_factory=dict)
    """By row, the distance from a published price: as the offers stand, and with the supply proposed for the day."""


def missing_supply(market: Market, clear: Clear, way_of_clearing: Hashable) -> Floats:
    """By period and zone. NaN on a day before which the learning has not been seen to help."""
    inputs, clock = market.inputs, market.clock
    lessons: _Lessons = inputs.worked_out.setdefault(("missing supply", market.stage, way_of_clearing), _Lessons())
    opens = inputs.period[0] if inputs.period else clock.first
    tried_from = max(clock.first - DAY * TRIAL_DAYS, opens)
    for first, last in inputs.windows(max(tried_from - DAY * LEARNING_DAYS, opens), tried_from - DAY):
        if _lacks(lessons.missed, first, last):
            _learn(Market.of(inputs, first, last, market.stage), clear, lessons)
    for first, last in inputs.windows(tried_from, clock.first - DAY):
        if _lacks(lessons.errors, first, last):
            _try(Market.of(inputs, first, last, market.stage), clear, lessons)
    if _lacks(lessons.errors, clock.first, clock.last):
        _try(market, clear, lessons)
    supply = _proposed(market, lessons)
    for number, day in enumerate(clock.days):
        errors = np.vstack([np.zeros((0, 2)), *_before(day, TRIAL_DAYS, lessons.errors)])
        if not len(errors) or np.median(errors[:, 1]) >= np.median(errors[:, 0]):
            supply[clock.periods_of(number)] = np.nan
    return supply


def _lacks(days: dict[date, Floats], first: date, last: date) -> bool:
    return any(first + DAY * offset not in days for offset in range((last - first).days + 1))


def _before(day: date, count: int, days: dict[date, Floats]) -> list[Floats]:
    return [days[earlier] for back in range(1, count + 1) if (earlier := day - DAY * back) in days]


def _median(values: Floats) -> Floats:
    """Over the first axis, of what is known."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray(np.nanmedian(values, axis=0))


def _proposed(market: Market, lessons: _Lessons) -> Floats:
    clock = market.clock
    hour = local_times(clock.times, clock.timezone).hour
    supply = np.full((len(clock), market.inputs.network.zone_count), np.nan)
    for number, day in enumerate(clock.days):
        if week := _before(day, LEARNING_DAYS, lessons.missed):
            periods = clock.periods_of(number)
            supply[periods] = _median(np.array(week))[hour[periods]]
    return np.round(supply, 3)


def _published(market: Market) -> Floats:
    """By period and zone."""
    prices = market.published_for_buses if market.inputs.network.zonal else market.published_for_load[..., None]
    return np.asarray(prices.mean(axis=1))


def _learn(market: Market, clear: Clear, lessons: _Lessons) -> Outcome:
    """Enter how far each of a market's days missed, and return it as the offers stand."""
    clock, plain = market.clock, clear(market, None)
    missed, hour = _missed(market, plain, _published(market)), local_times(clock.times, clock.timezone).hour
    for number, day in enumerate(clock.days):
        own = missed[clock.periods_of(number)], hour[clock.periods_of(number)]
        lessons.missed[day] = np.array([_median(own[0][own[1] == each]) for each in range(24)])
    return plain


def _try(market: Market, clear: Clear, lessons: _Lessons) -> None:
    """Also enter whether the supply proposed for each day brings its prices closer."""
    plain, supply = _learn(market, clear, lessons), _proposed(market, lessons)
    prices = [
        (each.nodal.price if market.inputs.network.zonal and each.nodal else each.price[..., None]).mean(axis=1)
        for each in (plain, clear(market, supply))
    ]
    errors = np.abs(np.stack(prices, axis=-1) - _published(market)[..., None])
    for number, day in enumerate(market.clock.days):
        periods = market.clock.periods_of(number)
        lessons.errors[day] = errors[periods][~np.isnan(errors[periods].sum(axis=2) + supply[periods])]


def _missed(market: Market, plain: Outcome, published: Floats) -> Floats:
    """By period and zone: the MW that would have left the lamination nearest the published price half taken."""
    resources, zone, zones = market.resources, market.zone, published.shape[1]
    stack = Stack.of(market.offers, np.arange(len(market.clock))).divided(resources.loss_factor)
    of_lamination = stack.of_resources(zone)
    distance = np.where(stack.width > 0, np.abs(stack.price - np.take_along_axis(published, of_lamination, 1)), np.inf)
    nearest = np.full(published.shape, np.nan)
    for each in range(zones if distance.size else 0):
        own = np.where(of_lamination == each, distance, np.inf)
        nearest[:, each] = np.where(
            own.min(axis=1) < np.inf, stack.price[np.arange(len(own)), own.argmin(axis=1)], np.nan
        )
    margin = np.take_along_axis(nearest, of_lamination, axis=1)
    below = (stack.price < margin) + (stack.price == margin) / 2
    share = np.where(stack.of_resources(resources.buys), 1 - below, below)
    due = np.maximum(stack.by_resource(share * stack.width / WATTS, len(resources)), market.must_run) - resources.draw
    # What storage would have charged is left as it was simulated.
    due = np.where(resources.stores & (due == 0), np.minimum(plain.mean_mw, 0), due)
    unserved = plain.nodal.unserved if zones > 1 and plain.nodal else plain.unserved[..., None]
    beyond = column_totals((plain.mean_mw - due) * resources.sign, zone, zones) + unserved.mean(axis=1)
    return np.where(np.isnan(nearest), np.nan, beyond)
