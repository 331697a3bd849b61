"""The signals on MW: those that were available and not offered, and those that were dispatched and not delivered."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, known_mean, ratio
from engine.dispatch.actuals import Actuals
from engine.market.curves import TimedCurves
from engine.market.fuels import SOLAR, WIND
from engine.market.market import Market
from engine.parameters import Rulebook
from engine.results.reasons import Exempt, NotTriggered, Triggered, Untestable
from engine.screens.exemptions import OFFER_MISSING
from engine.screens.offerlens import questions
from engine.screens.offerlens.benchmarks import Benchmarks, band_of
from engine.screens.offerlens.habits import Habit
from engine.screens.offerlens.moves import stores_energy
from engine.screens.offerlens.past_days import PastDays, days_of
from engine.screens.offerlens.robust import Sample
from engine.screens.offerlens.signals import Cells, Signal, Window
from engine.tolerance import exceeds

_RATIONS = 0.1
"""A plant that keeps MW back in more than this share of hours rations its energy that way."""
_GAP, _OFTEN = 0.1, 0.003

_UNSTATED = Untestable("unstated", "The case has no availability, and such gaps are as common as outages")
_WEATHER = Exempt("weather", "The weather decides its output")
_RATIONED = Exempt("rationed", "It rations stored energy by the MW that it offers, which the test of water judges")
_ASSUMED = Untestable("assumed", "The case does not know what the unit had available")
_NO_LEVEL = Untestable("no_level", "No past offer and no cost for the MW that are missing")
_NO_METER = Exempt("no_meter", "The case has no meter reading for it")
_ON_OUTAGE = Exempt("on_outage", "An outage was reported, which counts only as part of a pattern")
_UNOFFERED = "{value:mw} of the {available@own:mw} available were not offered, against {usual@history:mw} as a rule."
_SHORT = "It was told to make {told@own:mw}, and made {metered@own:mw}. It falls {usual@history:mw} short as a rule."
_ALLOWED = " Up to {threshold:mw} are allowed."
_OUT_OF_MERIT = NotTriggered(
    "out_of_merit", "The missing MW would not have run anyway", "They would have been offered at {level:$}."
)


@dataclass(frozen=True)
class Withheld:
    signal: Signal
    restore_to: Floats
    """By period and resource, the MW that it would honestly have given. 0 where it is not flagged."""


def _unoffered_share(market: Market) -> Floats:
    """By period and resource, of its capacity. MW that it holds as reserve are in the market."""
    missing = ratio(market.availability - market.offers.quantity, market.resources.capacity)
    known = market.resources.generates & ~market.offer_missing & (market.availability > 0)
    return np.where(known, missing, np.nan)


def _told(market: Market) -> Floats:
    told = np.where(np.isnan(market.constrained_schedule), market.schedule, market.constrained_schedule)
    return np.asarray(np.minimum(told, market.availability))


def _size(market: Market) -> Floats:
    """What a meter's error is a share of: in part it follows the reading, and in part it does not."""
    return np.asarray(np.maximum(_told(market), market.resources.capacity / 2))


def _on_outage(market: Market) -> Bools:
    """By period and resource. A trip is often reported from the next period or the next hour."""
    clock, told, available = market.clock, _told(market), market.availability
    period, day_end = np.arange(len(clock)), clock.day_edges[clock.day + 1] - 1
    soon = np.min([available[np.minimum(period + ahead + 1, day_end)] for ahead in range(clock.per_hour)], axis=0)
    return np.asarray(exceeds(available, soon) & (np.minimum(told, soon) < told - (told - market.metered) / 2))


def _short_share(market: Market) -> Floats:
    """By period and resource, where neither the weather nor an outage accounts for it."""
    told = _told(market)
    judged = (told > 0) & ~market.resources.has_fuel([WIND, SOLAR]) & ~_on_outage(market)
    return np.where(judged, ratio(told - market.metered, _size(market)), np.nan)


class CapacityHistory:
    def __init__(self, rules: Rulebook) -> None:
        self.unoffered, self.short = (PastDays.of_history(rules) for _ in range(2))

    def update_history(self, market: Market) -> None:
        self.unoffered.add_hours(market.clock, market.clock.by_hour(_unoffered_share(market)))
        self.short.add_hours(market.clock, market.clock.by_hour(_short_share(market), known_mean))


def restored_level(marks: Benchmarks, at: Cells) -> Floats:
    """By cell and point, what MW that were kept back would have asked. With nothing else to go by, it is the dearest
    price that the unit did ask."""
    level = marks.level(at)
    return np.where(np.isnan(level), np.fmax.reduce(marks.offer[at], axis=-1)[:, None], level)


def first_missing(marks: Benchmarks, at: Cells, given: Floats, whole: Floats) -> Floats:
    """By cell, what the cheapest MW above those `given` would have asked."""
    band = band_of(np.nan_to_num(given[at]) + 1e-3, whole[at])
    return np.asarray(restored_level(marks, at)[np.arange(len(band)), band])


@dataclass(frozen=True)
class CapacityTests:
    window: Window
    marks: Benchmarks
    history: CapacityHistory

    @cached_property
    def _weather(self) -> Bools:
        return self.window.market.resources.has_fuel([WIND, SOLAR])

    def _habit(self, past: PastDays, shares: Floats) -> Habit:
        least = self.window.rules.number("capacity.least_spread") / 100
        return Habit.of(past, shares, self.window.market, self.window.standard, least)

    def _rationed(self) -> Bools:
        market, past = self.window.market, self.history.unoffered
        resources, rationed = market.resources, np.zeros(market.availability.shape, dtype=bool)
        units = np.flatnonzero(stores_energy(resources))
        days = [*past.before(int(market.clock.ordinals[0])), *market.clock.ordinals.tolist()]
        seen = past.of(days, units)
        hours = np.array([(seen > 0.01).sum(axis=1), (~np.isnan(seen)).sum(axis=1)])
        for ordinal, periods in days_of(market.clock):
            kept_back, known = hours[..., np.searchsorted(days, past.like(ordinal))].sum(axis=-1)
            rationed[periods, units] = ratio(kept_back, known, 1.0) > _RATIONS
        return np.asarray(rationed | resources.stores)

    def _outages_unstated(self, left_out: Bools) -> Bools:
        """By period: the case has no availability, and at every hour of the day the fleet's offers often have gaps."""
        market, past = self.window.market, self.history.unoffered
        unstated = np.zeros((len(market.clock), 1), dtype=bool)
        for ordinal, periods in () if market.inputs.source.stages("availability") else days_of(market.clock):
            seen = past.of(past.before(ordinal), ~left_out[periods.start])
            gaps = (seen > Sample(seen).quantile(0.25)[..., None] + _GAP).sum(axis=(0, 2))
            unstated[periods] = ratio(gaps, (~np.isnan(seen)).sum(axis=(0, 2)), 0.0).min() > _OFTEN
        return unstated

    def unoffered(self) -> Withheld:
        window, market = self.window, self.window.market
        resources, offered, available = market.resources, market.offers.quantity, market.availability
        rationed, assumed = self._rationed(), market.settings.availability_assumed
        share = np.where(self._weather | rationed | assumed, np.nan, _unoffered_share(market))
        habit = self._habit(self.history.unoffered, share)
        usual = habit.usual * resources.capacity
        at = window.looked_into(beyond := exceeds(share, habit.threshold))
        level = first_missing(self.marks, at, offered, available)
        flagged = window.test(
            "conduct.unoffered",
            resources.generates,
            [
                (self._weather, _WEATHER),
                (rationed, _RATIONED),
                (assumed, _ASSUMED),
                (market.offer_missing, OFFER_MISSING),
                (~beyond, NotTriggered("within", "It offered about as much as usual", _UNOFFERED + _ALLOWED)),
                (self._outages_unstated(self._weather | rationed), _UNSTATED),
                (window.mask(at, np.isnan(level)), _NO_LEVEL),
                (window.mask(at, ~exceeds(window.price[at], level)), _OUT_OF_MERIT),
                (True, Triggered("unoffered", "Available MW that it usually offers were not offered", _UNOFFERED)),
            ],
            at,
            (offered[at], available[at]),
            value=available[at] - offered[at],
            threshold=habit.threshold[at] * resources.capacity[at[1]],
            available=available[at],
            usual=usual[at],
            level=level,
        )
        # With no past, only a cost and a stated availability show that the MW could have run.
        thin = (habit.days < window.rules.integer("reliability.history_days")) & ~self.marks.costed
        signal = window.signal(
            flagged,
            at,
            ratio(share[at] - habit.usual[at], habit.threshold[at] - habit.usual[at]),
            thin,
            [(True, questions.UNREPORTED_LIMIT), (True, questions.ELSEWHERE)],
        )
        return Withheld(signal, np.where(flagged, available - usual, 0.0))

    def short_delivery(self) -> Withheld:
        window, market = self.window, self.window.market
        told, size, clock = _told(market), _size(market), market.clock
        share = _short_share(market)
        habit = self._habit(self.history.short, share)
        # A unit may be slow for a few minutes as it starts or ramps.
        short = exceeds(np.minimum(share, clock.over_hour(share, known_mean)), habit.threshold)
        at = window.looked_into(short)
        flagged = window.test(
            "conduct.delivery",
            market.resources.generates,
            [
                (self._weather, _WEATHER),
                (np.isnan(market.metered + told), _NO_METER),
                (_on_outage(market), _ON_OUTAGE),
                (short, Triggered("short", "It made less than it was told to", _SHORT)),
                (True, NotTriggered("within", "It followed its dispatch about as well as usual", _SHORT + _ALLOWED)),
            ],
            at,
            value=told[at] - market.metered[at],
            threshold=habit.threshold[at] * size[at],
            told=told[at],
            metered=market.metered[at],
            usual=habit.usual[at] * size[at],
        )
        signal = window.signal(
            flagged,
            at,
            ratio(share[at] - habit.usual[at], habit.threshold[at] - habit.usual[at]),
            habit.days < window.rules.integer("reliability.level_days"),
            [(True, questions.UNREPORTED_LIMIT), (True, questions.METER)],
        )
        return Withheld(signal, np.where(flagged, market.offers.quantity, 0.0))


class _Delivered(Market):
    """Real time with some units held to what they made. Pre-dispatch did not know, and stays as it was."""

    def __init__(self, market: Market, most: Floats) -> None:
        inputs = copy.copy(market.inputs)
        # Where its days end must not become where the next days of the market as offered begin.
        inputs.worked_out = {key: copy.copy(known) for key, known in inputs.worked_out.items()}
        super().__init__(inputs, market.clock, market.resources, market.stage, market._window)
        self._offered, self._most = market, most

    def at(self, stage: str) -> Market:
        return self if stage == self.stage else self._offered.at(stage)

    @cached_property
    def offers(self) -> TimedCurves:
        offers = self._offered.offers
        return TimedCurves(offers.curves, offers.number, np.minimum(offers.limit, self._most))


def as_delivered(observed: Actuals, short: Bools) -> Actuals:
    """The market as it really ran. As offered it would have had the MW that were not delivered."""
    if not short.any():
        return observed
    simulator, market = observed.simulator, observed.market
    ran = replace(simulator, market=_Delivered(market, np.where(short, np.maximum(market.metered, 0.0), np.inf)))
    if simulator.committing and (committed := simulator.as_offered.committed):
        # Units were committed on the offers, before anyone knew.
        ran = replace(ran, committing=replace(simulator.committing, held=committed.online))
        ran = replace(ran, found=ran.run_hours(np.arange(len(market.clock.hourly))))
    return Actuals(ran)
