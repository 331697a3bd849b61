"""Outages and derates that, over months, fall in tight hours more often than chance allows."""

import operator
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import scipy

from engine.arrays import Bools, Floats, Ints, known_mean, totals
from engine.market.fuels import SOLAR, WIND
from engine.market.market import DERATE, FORCED, Market
from engine.market.resources import Resources
from engine.parameters import Rulebook
from engine.results.reasons import NotTriggered, Triggered, Untestable, Verdict
from engine.results.recorder import Subjects
from engine.screens.offerlens import questions
from engine.screens.offerlens.benchmarks import Benchmarks
from engine.screens.offerlens.capacity import Withheld, first_missing
from engine.screens.offerlens.past_days import HOURS, PastDays, by_clock_hour, days_of, hour_of_day, judged_on
from engine.screens.offerlens.signals import Window
from engine.tolerance import exceeds

_LEAST_LOSS = 0.1
"""Of capacity. Less than this in one step is the weather's doing."""
_FIRST_HOURS = 12
_TIGHT = 0.1, 0.25
"""The shares of all hours that count as tight. Each is tried."""
_DISTINCT_COUNTS = 2
"""Four counts are tried, but they share most of their outages."""
_FEWEST_DAYS = 14
_MOST_CHANCE = 0.01
_ASSUMED_OUTAGES = 4
_MOST_ALIKE = 5.0
"""The most outages of its own that the fleet's rate may stand in for, where units fail about equally often."""

_RECORD = (
    "In {days@public} days it, or its owner, had {tight:d} outages in tight hours and {slack:d} in others. The "
    "chance of so many is {value:.2g}%, against {threshold:.2g}%."
)
_PATTERN = Triggered(
    "pattern",
    "Its outages, or its owner's, fall in tight hours more often than chance allows, and so did this one",
    "{lost@own:mw} were lost. It is one of {events@history} such losses without plan in {days@public} days.",
)


def _lost(market: Market) -> Floats:
    """By period and resource, the MW that are out without plan. A loss of no stated kind counts as one."""
    resources, outage = market.resources, market.outage
    unplanned = (
        ((outage == FORCED) | (outage == DERATE) | (outage < 0))
        & resources.generates
        & ~resources.has_fuel([WIND, SOLAR])
    )
    unplanned &= (outage >= 0) | ~resources.energy_limited
    return np.where(unplanned, np.maximum(resources.capacity - market.availability, 0.0), 0.0)


class OutageHistory:
    def __init__(self, rules: Rulebook) -> None:
        self.failed, self.lost, self.out, self.out_at_end, self.spare = (
            PastDays.of_history(rules, ahead=True) for _ in range(5)
        )
        """`lost` and `out` go by hour, for the day's few units that `failed`."""

    def update_history(self, market: Market) -> None:
        clock, resources = market.clock, market.resources
        sells = ~resources.buys
        demand = market.demand.mean(axis=1)
        # History may come with schedules and no demand.
        if (unknown := np.isnan(demand)).any():
            scheduled = market.schedule[unknown] * resources.sign
            demand[unknown] = np.where(np.isnan(scheduled).all(axis=1), np.nan, np.nansum(scheduled, axis=1))
        spare = market.offers.quantity[:, sells].sum(axis=1) - demand
        lost, out = (
            clock.by_hour(each, np.max)[by_clock_hour(clock)].swapaxes(1, 2)
            for each in (_lost(market), resources.capacity - market.availability)
        )
        failed = np.asarray(lost.any(axis=2))
        self.failed.add(clock, failed.astype(float))
        self.lost.add(clock, map(operator.getitem, lost, failed))
        self.out.add(clock, map(operator.getitem, out, failed))
        self.out_at_end.add(clock, out[..., -1].copy())
        self.spare.add_hours(clock, clock.by_hour(spare)[:, None])


@dataclass(frozen=True)
class _Outages:
    """Those that began on some days. A unit has one a day at most."""

    days: list[int]
    owner: Ints
    """By resource, as is the next."""
    can_fail: Bools
    unit: Ints
    day: Ints
    hour: Ints
    mw: Floats
    hours: Ints
    """Of its first day."""
    as_tight: Floats
    """The share of all hours with no more to spare than its first hours had, were its owner's lost MW given back."""

    @classmethod
    def of(cls, history: OutageHistory, days: list[int], resources: Resources) -> "_Outages":
        on, failed = np.nonzero(history.failed.of(days).T)
        lost, out = (np.concatenate([each[day] for day in days]) for each in (history.lost, history.out))
        steps = np.diff(out, prepend=np.where(on > 0, history.out_at_end.of(days)[failed, on - 1], np.inf)[:, None])
        begins = (np.minimum(steps, lost) >= _LEAST_LOSS * resources.capacity[failed, None]) & (lost > 0)
        row = np.flatnonzero(begins.any(axis=1))
        day, hour = on[row], begins[row].argmax(axis=1)
        owners, fleet = resources.owner[failed], history.spare.of(days)[0].T
        after = np.arange(HOURS) - hour[:, None]
        lasting = (after >= 0) & (lost[row] > 0)
        first, as_tight = lasting & (after < _FIRST_HOURS), np.full(len(row), np.nan)
        for owner in np.unique(owners[row]):
            own, its = owners[row] == owner, owners == owner
            spare = fleet + totals(on[its, None] * HOURS + np.arange(HOURS), lost[its], fleet.size).reshape(fleet.shape)
            met = known_mean(np.where(first[own], spare[day[own]], np.nan), axis=1).round(3)
            ranked = np.sort(spare[~np.isnan(spare)].round(3))
            as_tight[own] = np.where(np.isnan(met), np.nan, np.searchsorted(ranked, met, "right") / max(len(ranked), 1))
        can_fail = resources.generates & resources.active & ~resources.has_fuel([WIND, SOLAR])
        return cls(
            days,
            resources.owner,
            can_fail,
            failed[row],
            day,
            hour,
            steps[row, hour],
            lasting.sum(axis=1),
            as_tight,
        )

    def chance(self, units: Bools, tightest: float) -> tuple[float, int, int]:
        """That some units of one owner would have so many outages in tight hours, with those and the others.

        Rivals' outages show how far honest ones favour such hours. Its own in the other hours show how often it fails,
        and lean on the fleet's as far as the fleet's units are alike.
        """
        tight, slack = self.as_tight <= tightest, self.as_tight > tightest
        rivals = self.can_fail & (self.owner != self.owner[units][0])
        # Several units may fail for one cause, so a day counts once.
        in_tight, in_slack = (len(np.unique(self.day[each & units[self.unit]])) for each in (tight, slack))
        counts = np.bincount(self.unit[slack], minlength=len(units))[rivals]
        # Where rivals have had few, honest outages are taken to favour tight hours by half as much again as chance.
        seen, assumed = (tight & rivals[self.unit]).sum(), _ASSUMED_OUTAGES * 1.5 * tightest
        odds = (seen + np.sqrt(seen) + assumed) / (counts.sum() + _ASSUMED_OUTAGES - assumed)
        odds = max(odds, tightest / (1 - tightest))
        weight = shape = 0.0
        if counts.sum():
            alike = min(counts.mean() ** 2 / max(counts.var() - counts.mean(), 1e-9), _MOST_ALIKE)
            shape, weight = alike, alike / (counts.mean() * units.sum())
        # The tail of a negative binomial: a Poisson count whose rate is known only through those others.
        tail = (
            scipy.special.betainc(in_tight, max(shape + in_slack, 1), odds / (odds + 1 + weight)) if in_tight else 1.0
        )
        return float(tail), in_tight, in_slack

    def pattern(self, each: int, fewest: int) -> tuple[float, int, int]:
        """The least likely of the counts that one outage belongs to, allowing for how many are tried."""
        unit = np.arange(len(self.owner)) == self.unit[each]
        owned = self.can_fail & (self.owner == self.owner[unit][0])
        # One unit's habit must not put its sister units' outages under suspicion.
        counts = np.bincount(self.unit[self.as_tight <= max(_TIGHT)], minlength=len(unit)) * owned
        owned &= (counts < counts.max()) | (counts == counts[unit][0])
        tried = [self.chance(units, tightest) for units in (unit, owned) for tightest in _TIGHT]
        chance, tight, slack = min(tried, key=lambda found: (found[1] < fewest, found[0]))
        # An owner's pattern names no unit that had but one outage.
        alone = tried[len(_TIGHT) - 1][1] < 2
        return min(chance * _DISTINCT_COUNTS, 1.0), min(tight, 1) if alone else tight, slack


def conduct(window: Window, marks: Benchmarks, history: OutageHistory, last: date) -> Withheld:
    """`last` is the run's last day."""
    market, rules = window.market, window.rules
    resources, hour, lost = market.resources, hour_of_day(market.clock), _lost(market)
    chance, most, tight, slack, as_tight, days, mw = np.full((7, *lost.shape), np.nan)
    between = cache(lambda *days: _Outages.of(history, history.lost.between(*days), resources))
    for ordinal, periods in days_of(market.clock):
        if not lost[periods].any():
            continue
        outages = between(*judged_on(ordinal, rules, max(last.toordinal(), ordinal)))
        # Only the hours of tight outages can be named, so they may have the false alarms of all the hours.
        named = max(outages.hours[outages.as_tight <= max(_TIGHT)].sum(), 1)
        share = named / (max(outages.can_fail.sum(), 1) * len(outages.days) * HOURS)
        for each in np.flatnonzero(outages.day == outages.days.index(ordinal)).tolist():
            unit = outages.unit[each]
            out = np.r_[periods][(hour[periods] >= outages.hour[each]) & (lost[periods, unit] > 0)], unit
            # No pattern can name an outage that did not fall in tight hours.
            wanted = outages.as_tight[each] <= max(_TIGHT) or window.report.complete
            found = outages.pattern(each, rules.integer("outages.fewest")) if wanted else (1.0, 0, 0)
            chance[out], tight[out], slack[out] = found
            most[out] = min(window.standard.false_alarms / share, _MOST_CHANCE)
            as_tight[out], days[out], mw[out] = outages.as_tight[each], len(outages.days), outages.mw[each]

    restore_to = market.availability + np.fmin(mw, lost)
    period, resource = np.nonzero(~np.isnan(chance))
    at = period, resource
    chance, most, tight, slack, as_tight, days = (each[at] for each in (chance, most, tight, slack, as_tight, days))
    level = first_missing(marks, at, market.availability, restore_to)
    verdicts: list[tuple[Bools | bool, Verdict]] = [
        (np.isnan(as_tight), Untestable("no_demand", "The case does not show how tight supply was")),
        (as_tight > max(_TIGHT), NotTriggered("slack_hours", "The outage did not fall in tight hours")),
        (tight < rules.integer("outages.fewest"), NotTriggered("few", "A few outages prove nothing")),
        (days < _FEWEST_DAYS, Untestable("no_history", "Too few days for a pattern")),
        (~exceeds(most * 1e6, chance * 1e6), NotTriggered("chance", "Chance accounts for their timing", _RECORD)),
        (~exceeds(window.price[at], level), NotTriggered("out_of_merit", "The missing MW would not have run anyway")),
        (True, _PATTERN),
    ]
    flagged = np.zeros(lost.shape, dtype=bool)
    flagged[at] = window.report.test(
        "conduct.outages",
        Subjects.units(market, at[0], at[1], market.availability[at], restore_to[at]),
        verdicts,
        value=100 * chance,
        threshold=100 * most,
        tight=tight.astype(int),
        slack=slack.astype(int),
        events=(tight + slack).astype(int),
        days=days.astype(int),
        lost=(restore_to - market.availability)[at],
    )
    strength = np.log(np.maximum(chance, 1e-300)) / np.log(most)
    signal = window.signal(flagged, at, strength, False, [(True, questions.OUTAGE_CAUSE)])
    return Withheld(signal, np.where(flagged, restore_to, 0.0))
