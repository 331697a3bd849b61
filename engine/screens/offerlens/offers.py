"""The signals on the price of an offer: a departure from its past, a slow rise, a gap from cost, and a late rebid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints, ratio
from engine.market.market import Market
from engine.market.resources import IMPORT, Resources
from engine.market.tables import PRE_DISPATCH, REAL_TIME
from engine.results.reasons import Caveat, Exempt, NotTriggered, Triggered, Untestable, Verdict
from engine.screens.exemptions import NOTHING_OFFERED, OFFER_MISSING
from engine.screens.offerlens import questions
from engine.screens.offerlens.benchmarks import POINTS, ROUGH_COST, Benchmarks, at_points
from engine.screens.offerlens.habits import Habit
from engine.screens.offerlens.moves import burns_fuel, stores_energy
from engine.screens.offerlens.past_days import PastDays
from engine.screens.offerlens.signals import Signal, Window
from engine.tolerance import exceeds

_FEWEST_DAYS = 3
_PEAKING_HOURS = 3
_CLOSE = 1.12

_NO_HISTORY = Untestable("no_history", "Too few earlier days with an offer")
_NO_ALTERNATIVE = Untestable("no_alternative", "Its offers vary, and the case has no price abroad to explain them")
_NO_TREND = Exempt("no_trend", "There are too few weeks of offers, or neither a fuel price nor a peer to compare with")
_STORED = Exempt("stored_energy", "The value of stored energy moves with the reservoir")
_BY_PLAN = Exempt("stored_energy", "It shapes its offers by the hour to ration stored energy")
_NO_COST = Exempt("no_cost", "The case has no cost that shows what it should ask")
_TAKES = Exempt("price_taking", "For most of the day it took any price, or offered nothing")
_NO_REBID = NotTriggered("no_rebid", "It did not raise an earlier offer")
_OUT_OF_MERIT = NotTriggered(
    "out_of_merit",
    "The offer is beyond its threshold, but those MW would not have run anyway",
    "It asks {asked@own:$}. They would have been offered at {level:$}, and the price was at most {price:$}.",
)
_SHORT_RUN = NotTriggered(
    "short_run",
    "The offer is beyond its threshold, but within what units ask to recover a start",
    "It asks {asked@own:$}, and had to start that day. A start allows {short_run:$}.",
)
_WITHIN = NotTriggered(
    "within", "The offer is within its threshold", "It asks {asked@own:$}, and {level:$} is expected."
)
_STEADY = NotTriggered(
    "steady", "Its offers have not risen for weeks on end", "They stand {value:.1f}% up, against {threshold:.1f}%."
)
_IN_LINE = NotTriggered(
    "in_line",
    "Its offers are in line with those of the days around",
    "They stand {value:.1f}% up, against {threshold:.1f}%.",
)
_DEPARTS = Triggered(
    "departs",
    "The offer departs from the unit's own past, by more than fuel and its peers explain",
    "It asks {value:$}. Its own recent offers, at the day's fuel price, give {own@history:$} for this hour.",
)
_IMPORT_DEPARTS = Triggered(
    "departs",
    "The offer departs from the importer's own past, by more than prices abroad and other imports explain",
    "It asks {value:$}. Its own recent offers, at the hour's price abroad, give {own@history:$}.",
)
_FOR_SOME_HOURS = Triggered(
    "raised",
    "The offer was raised for part of the day, by more than its usual pattern and its peers explain",
    "It asks {value:$}. Its offers in the rest of the day give {own@history:$} for this hour.",
)
_FOR_SOME_DAYS = Triggered(
    "raised",
    "The day's offers stand above those of the days on both sides, by more than fuel and its peers explain",
    "It asks {asked@own:$}. Its offers within ten days of this one, at the day's fuel price, give {own@history:$}.",
)
_DRIFTED = Triggered(
    "drifted",
    "The offer has been raised for weeks, by more than fuel and its peers explain",
    "It asks {asked@own:$}. The first weeks of its history, at the day's fuel price, give {own@history:$}.",
)
_ABOVE_COST = Triggered(
    "above_cost", "The offer is far above the unit's known cost", "It asks {value:$}, on a cost of {own@own:$}."
)
_REBID = Triggered(
    "rebid",
    "The offer was raised late, by more than is usual for it",
    "It asks {value:$}, in place of the {own@own:$} that it had offered for this time.",
)

Questions = list[tuple[Bools | bool, Caveat]]


def _rebids(market: Market) -> tuple[tuple[Ints, Ints], Floats, Floats]:
    """The periods and resources whose offer is not what pre-dispatch saw, or not what opened the hour. Then by point
    what each asks, and the lower of those earlier offers."""
    offers, clock = market.binding_offers, market.clock
    opening = clock.by_period(offers.number[:: clock.per_hour])
    ahead = market.at(PRE_DISPATCH).offers.number if market.stage == REAL_TIME else opening
    period, resource = np.nonzero((offers.number != opening) | (offers.number != ahead))
    now, *earlier = (at_points(offers.curves, each[period, resource]) for each in (offers.number, opening, ahead))
    return (period, resource), now, np.fmin(*earlier)


def late_rise(market: Market, floor: Floats) -> Floats:
    """By period and resource, the logarithm of the largest rise on the earlier offer."""
    (at, now, earlier), offers = _rebids(market), market.binding_offers
    rise, floor = np.where(offers.curves.total[offers.number] > 0, 0.0, np.nan), floor[at[0], 0]
    rise[at] = np.log(np.fmax.reduce(np.maximum(now, floor) / np.maximum(earlier, floor), axis=-1))
    return rise


@dataclass(frozen=True)
class Overpriced:
    signal: Signal
    period: Ints
    resource: Ints
    level: Floats
    """For each of those, by point, what a flagged band would honestly have asked. NaN for any other."""


@dataclass(frozen=True)
class _Measure:
    """What one signal makes of each offer, by period, resource and point."""

    level: Floats
    threshold: Floats
    own: Floats
    """The figure in its reason, which a participant can check."""
    rise: Floats | None = None
    """What is held to the threshold, if not the offer itself."""
    within: Verdict = _WITHIN
    for_weeks: bool = False
    """No start explains that."""
    in_day: bool = False
    """Its level is that of the rest of the day."""


@dataclass(frozen=True)
class OfferTests:
    window: Window
    marks: Benchmarks
    start_cost: Floats
    """By period and resource, what a start and no load add to each MWh of its shortest run. NaN if it is not known."""
    ran_before: Bools
    """By period and resource: it was running in the hour before."""

    def all(self, late_rises: PastDays) -> list[Overpriced]:
        return [
            *self._from_history(),
            self._some_hours(),
            self._some_days(),
            self._drift(),
            self._cost(),
            self._rebid(late_rises),
        ]

    @cached_property
    def _resources(self) -> Resources:
        return self.window.market.resources

    @cached_property
    def _days(self) -> Floats:
        return self.marks.history_days[..., -1]

    @cached_property
    def _thin(self) -> Bools:
        return np.asarray(self._days < self.window.rules.integer("reliability.history_days"))

    @cached_property
    def _must_start(self) -> Bools:
        """By period and resource: it has had to start that day, or would have had to."""
        clock, idle = self.window.market.clock, np.cumsum(~self.ran_before, axis=0)
        before: Ints = (idle - ~self.ran_before)[clock.day_edges[clock.day]]
        return np.asarray((idle > before) & burns_fuel(self._resources))

    def _short_run(self, level: Floats, period: Ints, resource: Ints, in_day: bool) -> Floats:
        """The most that a start explains. A peaking unit may spread it over a few hours at full output, or ask about
        the known cost of its shortest run. Anything else takes like offers, made when they could gain nothing."""
        precedent = self.marks.precedent[self.window.market.clock.day[period], resource, int(in_day), None]
        cost = level + self.start_cost[period, resource, None]
        most = np.fmin(cost * ROUGH_COST, np.maximum(level, 1e-9) * precedent)
        resources = self._resources
        hours = np.maximum(resources.number("min_run_hours", 1.0), 1.0)
        loading = np.where(resources.minimum > 0, ratio(resources.minimum, resources.capacity), 1.0)
        afternoon = level + (cost - level) * (loading * hours / _PEAKING_HOURS)[resource, None]
        costs, at = self.window.market.costs, (period[:, None], resource[:, None])
        shortest = (
            costs.average_incremental(*at, resources.minimum[at[1]], np.array(True))
            + level
            - costs.marginal(*at, resources.minimum[at[1]])
        )
        close = exceeds(self.marks.offer[period, resource, -1:], shortest / _CLOSE) & (costs.startup[at[1]] > 0)
        peaking = np.fmax(np.fmax(most, afternoon), np.where(close, shortest * _CLOSE, np.nan))
        most = np.where(hours[resource, None] <= _PEAKING_HOURS, peaking, most)
        return np.where(np.isfinite(most), most, level)

    def _judge(
        self,
        test: str,
        units: Bools,
        left_out: Sequence[tuple[Bools, Verdict]],
        found: Verdict,
        measure: _Measure,
        asks: Questions,
        thin: Bools | bool,
    ) -> Overpriced:
        window, marks, market = self.window, self.marks, self.window.market
        offer, threshold = marks.offer, measure.threshold
        value = offer if measure.rise is None else measure.rise
        # Few offers are beyond a threshold, so the rest is worked out for those alone.
        at = np.divmod(np.unique(np.flatnonzero(value > threshold) // len(POINTS)), offer.shape[1])
        level = measure.level.copy()
        level[at] = marks.at_least_cost(level[at], at)
        beyond, raised = (
            exceeds(value[at], threshold[at]) & exceeds(offer[at], np.fmax(level[at], marks.cost[at])),
            np.zeros(offer.shape[:2], dtype=bool),
        )
        raised[at] = beyond.any(axis=-1)
        must_start, short_run = self._must_start, self._short_run(level[at], *at, measure.in_day)
        excused = beyond & must_start[at][:, None] & ~exceeds(offer[at], short_run) & (not measure.for_weeks)
        # A unit that the operator directs is paid its offer, whatever the price.
        in_merit = exceeds(window.price[at][:, None], level[at]) | ~np.isnan(market.directed_mw[at])[:, None]
        fails = beyond & ~excused & in_merit
        worst = (np.nan_to_num(value[at] / threshold[at]).clip(0, 1e3).round(6) + 1e4 * beyond + 1e5 * fails).argmax(
            axis=-1
        )
        point = marks.top_point.copy()
        point[at] = worst
        cell, row = np.arange(point.size).reshape(point.shape) * len(POINTS) + point, (np.arange(len(worst)), worst)

        def spread_out(values: Any, otherwise: Any) -> Any:
            whole = np.array(np.broadcast_to(otherwise, point.shape))
            whole[at] = values
            return whole

        failed, edges = spread_out(fails[row], False), marks.edges[at]
        lowest, highest = fails.argmax(axis=-1), np.where(fails[row], len(POINTS) - fails[:, ::-1].argmax(axis=-1), -1)
        figures = {"value": value, "threshold": threshold, "level": level, "asked": offer, "own": measure.own}
        figures = {name: each.ravel()[cell] for name, each in figures.items()}
        flagged = window.test(
            test,
            units,
            [
                (market.offer_missing, OFFER_MISSING),
                (np.isnan(offer[..., 0]), NOTHING_OFFERED),
                *left_out,
                (failed, found),
                (spread_out(excused[row], False), _SHORT_RUN),
                (raised, _OUT_OF_MERIT),
                (True, measure.within),
            ],
            (spread_out(edges[row[0], lowest], 0.0), spread_out(edges[row[0], highest], marks.edges[..., -1])),
            short_run=spread_out(short_run[row], np.nan),
            price=window.price,
            **figures,
        )
        base = figures["level"] if measure.rise is None else 0.0
        allowed = np.maximum(figures["threshold"] - base, 0.05 * np.abs(figures["threshold"]))
        asks = [*asks, (must_start, questions.START), (stores_energy(self._resources), questions.WATER_VALUE)]
        # A unit that burns fuel offers at zero or less in order to run, which does not show its cost.
        thin = thin | burns_fuel(self._resources) & ~marks.costed & (figures["level"] <= 0)
        signal = Signal(flagged, np.maximum(ratio(figures["value"] - base, allowed), 1.0), flagged & thin, asks)
        chosen = flagged[at]
        return Overpriced(signal, at[0][chosen], at[1][chosen], np.where(fails, level[at], np.nan)[chosen])

    def _from_history(self) -> list[Overpriced]:
        marks, resources, new = self.marks, self._resources, [(self._days < _FEWEST_DAYS, _NO_HISTORY)]
        measure = _Measure(marks.level, marks.daily("threshold"), marks.daily("own_level"))
        asks: Questions = [(burns_fuel(resources), questions.FUEL)]
        found = [self._judge("conduct.offer", resources.generates, new, _DEPARTS, measure, asks, self._thin)]
        if (imports := resources.kind == IMPORT).any():
            varies = marks.daily("spread")[..., -1] > self.window.rules.number("offer.least_spread") / 100
            left_out, asks = (
                [*new, (varies & ~marks.daily("indexed"), _NO_ALTERNATIVE)],
                [(True, questions.ALTERNATIVE)],
            )
            found.append(self._judge("conduct.import", imports, left_out, _IMPORT_DEPARTS, measure, asks, self._thin))
        return found

    def _some_hours(self) -> Overpriced:
        """To come back up to its usual offer from a low day is no departure."""
        marks, level = self.marks, self.marks.daily("day_level")
        measure = _Measure(level, np.maximum(marks.daily("day_threshold"), marks.level), level, in_day=True)
        left_out = [
            (marks.daily("rations"), _BY_PLAN),
            (self._days < _FEWEST_DAYS, _NO_HISTORY),
            (np.isnan(level[..., -1]), _TAKES),
        ]
        asks: Questions = [(burns_fuel(self._resources), questions.FUEL_IN_DAY)]
        return self._judge(
            "conduct.hours", self._resources.generates, left_out, _FOR_SOME_HOURS, measure, asks, self._thin
        )

    def _some_days(self) -> Overpriced:
        marks, rise = self.marks, self.marks.spells
        pattern = marks.daily("day_level") / rise.asked
        level = (rise.level * pattern).round(2)
        # An hour that had no part in its day's rise is judged by itself.
        of_hour = 100 * (ratio(marks.offer, level) - 1)
        percent = np.where(of_hour > rise.percent / 2, rise.percent, np.minimum(of_hour, rise.percent))
        measure = _Measure(level, rise.most, rise.own * pattern, percent, _IN_LINE)
        left_out = [(stores_energy(self._resources), _STORED), (np.isnan(rise.level[..., -1]), _NO_TREND)]
        asks: Questions = [(burns_fuel(self._resources), questions.FUEL)]
        return self._judge("conduct.days", self._resources.generates, left_out, _FOR_SOME_DAYS, measure, asks, False)

    def _drift(self) -> Overpriced:
        rise = self.marks.drift
        # The hours keep the pattern that they had.
        level = rise.level * self.marks.offer / rise.asked
        measure = _Measure(level, rise.most, rise.own, rise.percent, _STEADY, for_weeks=True)
        left_out = [(stores_energy(self._resources), _STORED), (np.isnan(rise.level[..., -1]), _NO_TREND)]
        asks: Questions = [(True, questions.LASTING_COST)]
        return self._judge("conduct.drift", self._resources.generates, left_out, _DRIFTED, measure, asks, False)

    def _cost(self) -> Overpriced:
        window, marks, market = self.window, self.marks, self.window.market
        allowed = np.exp(window.rules.number("cost.spread") / 100 * window.standard.known_spreads)
        threshold = np.maximum(marks.cost, marks.floor) * marks.mark_up_of_peers * allowed
        # Where no load is not paid for apart, an honest offer may carry it.
        threshold = threshold + np.nan_to_num(ratio(market.costs.fixed, marks.total))[..., None]
        # So may a peaking unit's carry its start, every day.
        threshold = np.maximum(threshold, (marks.cost + np.nan_to_num(self.start_cost)[..., None]) * ROUGH_COST)
        measure, left_out = _Measure(marks.cost, threshold, marks.cost), [(~marks.costed, _NO_COST)]
        asks: Questions = [(burns_fuel(self._resources), questions.FUEL), (True, questions.COSTS)]
        return self._judge("conduct.cost", self._resources.generates, left_out, _ABOVE_COST, measure, asks, False)

    def _rebid(self, late_rises: PastDays) -> Overpriced:
        window, marks, market = self.window, self.marks, self.window.market
        rise, least = late_rise(market, marks.floor), window.rules.number("rebid.least_spread") / 100
        habit = Habit.of(late_rises, rise, market, window.standard, least, slips=False)
        (at, _, before), (earlier, level, threshold) = _rebids(market), np.full((3, *marks.offer.shape), np.nan)
        earlier[at], level[at] = before, np.fmax(before, marks.level[at])
        threshold[at] = np.maximum(level[at], marks.floor[at[0], 0]) * np.exp(habit.threshold[at])[:, None]
        measure = _Measure(level, threshold, earlier)
        left_out = [(~exceeds(rise, 0.0), _NO_REBID), (habit.days < _FEWEST_DAYS, _NO_HISTORY)]
        asks: Questions = [(True, questions.LATE_NEWS)]
        return self._judge("conduct.rebid", self._resources.generates, left_out, _REBID, measure, asks, self._thin)
