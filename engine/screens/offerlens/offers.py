"""The signals on the price of an offer: a departure from its past, a slow rise, a gap from cost, and a late rebid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints, ratio
from engine.market.market import Market
from engine.market.resources import IMPORT, Resources
from engine.market.tables import PRE_DISPATCH, REAL_TIME
from engine.results.reasons import Exempt, NotTriggered, Triggered, Untestable, Verdict
from engine.screens.exemptions import NOTHING_OFFERED, OFFER_MISSING
from engine.screens.offerlens import questions
from engine.screens.offerlens.benchmarks import POINTS, ROUGH_COST, Benchmarks, at_points
from engine.screens.offerlens.habits import Habit
from engine.screens.offerlens.moves import Rise, burns_fuel, stores_energy
from engine.screens.offerlens.past_days import PastDays
from engine.screens.offerlens.robust import count_of
from engine.screens.offerlens.signals import Cells, Questions, Signal, Window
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


def _earlier_offers(market: Market) -> tuple[Ints, Ints]:
    """By period and resource, the curve that opened the hour, and the one that pre-dispatch saw."""
    opening = market.clock.by_period(market.binding_offers.number[:: market.clock.per_hour])
    return opening, market.at(PRE_DISPATCH).offers.number if market.stage == REAL_TIME else opening


def _earlier(market: Market, at: Cells) -> Floats:
    """By cell and point, the lower of those."""
    opening, ahead = (at_points(market.binding_offers.curves, each[at]) for each in _earlier_offers(market))
    return np.asarray(np.fmin(opening, ahead))


def late_rise(market: Market, floor: Floats) -> Floats:
    """By period and resource, the logarithm of the largest rise on the earlier offer."""
    offers, (opening, ahead) = market.binding_offers, _earlier_offers(market)
    period, resource = np.nonzero((offers.number != opening) | (offers.number != ahead))
    now, earlier = at_points(offers.curves, offers.number[period, resource]), _earlier(market, (period, resource))
    rise, floor = np.where(offers.curves.total[offers.number] > 0, 0.0, np.nan), floor[period, 0]
    rise[period, resource] = np.log(np.fmax.reduce(np.maximum(now, floor) / np.maximum(earlier, floor), axis=-1))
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
    """What one signal makes of some offers, by cell and point."""

    cells: Cells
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
    def _burns(self) -> Bools:
        return burns_fuel(self._resources)

    @cached_property
    def _stores(self) -> Bools:
        return stores_energy(self._resources)

    @cached_property
    def _nothing_offered(self) -> Bools:
        return np.asarray(np.isnan(self.marks.offer[..., 0]))

    @cached_property
    def _days(self) -> Ints:
        return self.marks.usual.daily.days[self.window.market.clock.day, :, -1]

    @cached_property
    def _thin(self) -> Bools:
        return np.asarray(self._days < self.window.rules.integer("reliability.history_days"))

    @cached_property
    def _must_start(self) -> Bools:
        """By period and resource: it has had to start that day, or would have had to."""
        clock, idle = self.window.market.clock, np.cumsum(~self.ran_before, axis=0)
        before: Ints = (idle - ~self.ran_before)[clock.day_edges[clock.day]]
        return np.asarray((idle > before) & self._burns)

    def _short_run(self, level: Floats, period: Ints, resource: Ints, in_day: bool) -> Floats:
        """The most that a start explains. A peaking unit may spread it over a few hours at full output, or ask about
        the known cost of its shortest run. Anything else takes like offers, made when they could gain nothing."""
        precedent = self.marks.precedent((period, resource), in_day)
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
        at, threshold = measure.cells, measure.threshold
        offer, level = marks.offer[at], marks.at_least_cost(measure.level, at)
        value = offer if measure.rise is None else measure.rise
        beyond = exceeds(value, threshold) & exceeds(offer, np.fmax(level, marks.cost(at)))
        short_run, starts = level.copy(), np.flatnonzero(beyond.any(axis=1) & self._must_start[at])
        excused = np.zeros(beyond.shape, dtype=bool)
        if len(starts) and not measure.for_weeks:
            short_run[starts] = self._short_run(level[starts], at[0][starts], at[1][starts], measure.in_day)
            excused[starts] = beyond[starts] & ~exceeds(offer[starts], short_run[starts])
        # A unit that the operator directs is paid its offer, whatever the price.
        in_merit = exceeds(window.price[at][:, None], level) | ~np.isnan(market.directed_mw[at])[:, None]
        fails = beyond & ~excused & in_merit
        worst = (np.nan_to_num(ratio(value, threshold)).clip(0, 1e3).round(6) + 1e4 * beyond + 1e5 * fails).argmax(
            axis=-1
        )
        top = np.maximum((~np.isnan(offer)).sum(axis=-1) - 1, 0)
        cell = np.arange(len(offer))
        row = cell, np.where((value > threshold).any(axis=-1), worst, top)
        lowest, highest = fails.argmax(axis=-1), np.where(fails[row], len(POINTS) - fails[:, ::-1].argmax(axis=-1), -1)
        figures = {"value": value, "threshold": threshold, "level": level, "asked": offer, "own": measure.own}
        figures, edges = {name: each[row] for name, each in figures.items()}, marks.edges(at)
        flagged = window.test(
            test,
            units,
            [
                (market.offer_missing, OFFER_MISSING),
                (self._nothing_offered, NOTHING_OFFERED),
                *left_out,
                (window.mask(at, fails[row]), found),
                (window.mask(at, excused[row]), _SHORT_RUN),
                (window.mask(at, np.any(beyond, axis=-1)), _OUT_OF_MERIT),
                (True, measure.within),
            ],
            at,
            (edges[cell, lowest], edges[cell, highest]),
            short_run=short_run[row],
            price=window.price[at],
            **figures,
        )
        base = figures["level"] if measure.rise is None else 0.0
        allowed = np.maximum(figures["threshold"] - base, 0.05 * np.abs(figures["threshold"]))
        asks = [*asks, (self._must_start, questions.START), (self._stores, questions.WATER_VALUE)]
        # A unit that burns fuel offers at zero or less in order to run, which does not show its cost.
        thin = thin | window.mask(at, self._burns[at[1]] & ~marks.costed[at] & (figures["level"] <= 0))
        signal = window.signal(flagged, at, np.maximum(ratio(figures["value"] - base, allowed), 1.0), thin, asks)
        chosen = flagged[at]
        return Overpriced(signal, at[0][chosen], at[1][chosen], np.where(fails, level, np.nan)[chosen])

    def _in_doubt(self, units: Bools, in_day: bool) -> Cells:
        return self.window.looked_into(self.marks.usual.in_doubt(self.marks.offer, self.marks.dearest, units, in_day))

    def _from_history(self) -> list[Overpriced]:
        usual, resources, new = self.marks.usual, self._resources, [(self._days < _FEWEST_DAYS, _NO_HISTORY)]
        period, resource = self._in_doubt(resources.generates | (resources.kind == IMPORT), in_day=False)

        def measure(units: Bools) -> _Measure:
            at = period[units[resource]], resource[units[resource]]
            threshold = usual.threshold(at)
            return _Measure(at, usual.level(at), threshold, usual.own_level(at))

        asks: Questions = [(self._burns, questions.FUEL)]
        units = resources.generates
        found = [self._judge("conduct.offer", units, new, _DEPARTS, measure(units), asks, self._thin)]
        if (units := resources.kind == IMPORT).any():
            least = self.window.rules.number("offer.least_spread") / 100
            unexplained = (usual.daily.spread[..., -1] > least) & ~usual.indexed
            left_out = [*new, (unexplained[self.window.market.clock.day], _NO_ALTERNATIVE)]
            asks = [(True, questions.ALTERNATIVE)]
            found.append(
                self._judge("conduct.import", units, left_out, _IMPORT_DEPARTS, measure(units), asks, self._thin)
            )
        return found

    def _some_hours(self) -> Overpriced:
        """To come back up to its usual offer from a low day is no departure."""
        usual, day, units = self.marks.usual, self.window.market.clock.day, self._resources.generates
        level = usual.day_level(at := self._in_doubt(units & ~usual.rations, in_day=True))
        measure = _Measure(at, level, np.maximum(usual.day_threshold(at), self.marks.level(at)), level, in_day=True)
        left_out = [
            (usual.rations[day], _BY_PLAN),
            (self._days < _FEWEST_DAYS, _NO_HISTORY),
            (np.isnan(usual.daily.own_today[..., -1])[day], _TAKES),
        ]
        asks: Questions = [(self._burns, questions.FUEL_IN_DAY)]
        return self._judge("conduct.hours", units, left_out, _FOR_SOME_HOURS, measure, asks, self._thin)

    def _risen(self, rise: Rise) -> tuple[Cells, Rise, list[tuple[Bools, Verdict]]]:
        """The cells of the days that rose too far, the figures of those, and what such a test leaves out."""
        day = self.window.market.clock.day
        at = self.window.looked_into(np.any(rise.percent > rise.most, axis=-1)[day])
        left_out: list[tuple[Bools, Verdict]] = [
            (self._stores, _STORED),
            (np.isnan(rise.level[..., -1])[day], _NO_TREND),
        ]
        return at, Rise(*(each[day[at[0]], at[1]] for each in vars(rise).values())), left_out

    def _some_days(self) -> Overpriced:
        at, rise, left_out = self._risen(self.marks.spells)
        pattern = self.marks.usual.day_level(at) / rise.asked
        level = (rise.level * pattern).round(2)
        # An hour that had no part in its day's rise is judged by itself.
        of_hour = 100 * (ratio(self.marks.offer[at], level) - 1)
        percent = np.where(of_hour > rise.percent / 2, rise.percent, np.minimum(of_hour, rise.percent))
        measure = _Measure(at, level, rise.most, rise.own * pattern, percent, _IN_LINE)
        asks: Questions = [(self._burns, questions.FUEL)]
        return self._judge("conduct.days", self._resources.generates, left_out, _FOR_SOME_DAYS, measure, asks, False)

    def _drift(self) -> Overpriced:
        at, rise, left_out = self._risen(self.marks.drift)
        # The hours keep the pattern that they had.
        offer, of_day = self.marks.offer[at], self.marks.usual.day_level(at)
        level = rise.level * offer / rise.asked
        # An hour that is as far below the rest of its day as a flagged one is above it is judged by itself.
        apart = offer * self.marks.usual.day_threshold(at) < of_day**2
        level = np.where(apart, rise.level * of_day / rise.asked, level)
        percent = np.where(apart, np.minimum(100 * (ratio(offer, level) - 1), rise.percent), rise.percent)
        measure = _Measure(at, level, rise.most, rise.own, percent, _STEADY, for_weeks=True)
        asks: Questions = [(True, questions.LASTING_COST)]
        return self._judge("conduct.drift", self._resources.generates, left_out, _DRIFTED, measure, asks, False)

    def _cost(self) -> Overpriced:
        window, marks, market = self.window, self.marks, self.window.market
        allowed = np.exp(window.rules.number("cost.spread") / 100 * window.standard.known_spreads)
        least = np.maximum(marks.cost(slice(None)), marks.floor) * allowed
        at = window.looked_into((count_of(marks.offer > least) > 0) & marks.costed)
        cost, threshold = marks.cost(at), least[at] * marks.mark_up_of_peers(at)
        # Where no load is not paid for apart, an honest offer may carry it.
        threshold += np.nan_to_num(ratio(market.costs.fixed[at], marks.total[at]))[:, None]
        # So may a peaking unit's carry its start, every day.
        threshold = np.maximum(threshold, (cost + np.nan_to_num(self.start_cost[at])[:, None]) * ROUGH_COST)
        measure, left_out = _Measure(at, cost, threshold, cost), [(~marks.costed, _NO_COST)]
        asks: Questions = [(self._burns, questions.FUEL), (True, questions.COSTS)]
        return self._judge("conduct.cost", self._resources.generates, left_out, _ABOVE_COST, measure, asks, False)

    def _rebid(self, late_rises: PastDays) -> Overpriced:
        window, marks, market = self.window, self.marks, self.window.market
        rise, least = late_rise(market, marks.floor), window.rules.number("rebid.least_spread") / 100
        habit = Habit.of(late_rises, rise, market, window.standard, least, slips=False)
        at = window.looked_into(raised := exceeds(rise, 0.0))
        earlier = np.where(raised[at][:, None], _earlier(market, at), np.nan)
        level = np.where(raised[at][:, None], np.fmax(earlier, marks.level(at)), np.nan)
        threshold = np.maximum(level, marks.floor[at[0], 0]) * np.exp(habit.threshold[at])[:, None]
        measure = _Measure(at, level, threshold, earlier)
        left_out = [(~raised, _NO_REBID), (habit.days < _FEWEST_DAYS, _NO_HISTORY)]
        asks: Questions = [(True, questions.LATE_NEWS)]
        return self._judge("conduct.rebid", self._resources.generates, left_out, _REBID, measure, asks, self._thin)
