"""Conduct that moves what a unit is paid beside the price: its fees, its minimums, and offers that are guaranteed."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints, ratio
from engine.dispatch.actuals import Actuals
from engine.dispatch.solvers.solution import each_array
from engine.market.curves import Curves
from engine.market.market import Market
from engine.market.resources import IMPORT
from engine.market.unit_commitment import TEMPERATURES, ThreePart
from engine.parameters import Rulebook
from engine.results.claims import Claims
from engine.results.reasons import Caveat, NotTriggered, Triggered, Untestable
from engine.results.recorder import Subjects
from engine.screens import findings
from engine.screens.ex_ante.payments import Payments
from engine.screens.offerlens import questions
from engine.screens.offerlens.benchmarks import Benchmarks, fuel_index
from engine.screens.offerlens.impact import Flagged, explain
from engine.screens.offerlens.learnt import learning_day
from engine.screens.offerlens.moves import PriceRecord
from engine.screens.offerlens.past_days import PastDays, days_of
from engine.screens.offerlens.robust import Sample, count_of
from engine.screens.offerlens.signals import Cells, Signal, Window
from engine.screens.offerlens.usual_prices import UsualPrices
from engine.tolerance import exceeds

_PARTS = np.array([*(f"{name} start-up" for name in TEMPERATURES), "no-load", "minimum generation"], dtype=object)
_LIMITS = np.array(["minimum output in MW", "minimum run time in hours"], dtype=object)
_FEWEST_DAYS = 3

_FEE = "Its {part@own} fee is {value:$}, and its own past or its cost gives {own@history:$}."
_LIMIT = "Its {part@own} is {value:g}, against {usual@history:g} as a rule and a threshold of {threshold:.1f}."
_PAID = "The guarantee is {value:$} more than it would have been."
_GUARANTEE = Caveat(
    "guarantee", "The cost is the rise in what it is guaranteed beyond the price, if the market pays that."
)
_DAY = Caveat("whole_day", "For {names@own} that covers the whole day.")


def _parts(offers: ThreePart, at: Any = np.s_[:]) -> Floats:
    return np.concatenate([offers.startup[at], offers.no_load[at][..., None], offers.min_gen_cost[at][..., None]], -1)


def _three_part(parts: Floats) -> ThreePart:
    return ThreePart(parts[..., :-2], parts[..., -2], parts[..., -1])


def _lowest(record: PriceRecord, ordinal: int) -> tuple[Ints, Floats]:
    """By resource and part, the earlier days with a fee, and the lowest."""
    past = Sample(record.daily.of(record.daily.before(ordinal)))
    return past.count, past.quantile(0)


def _limits(market: Market) -> Floats:
    resources = market.resources
    return np.column_stack([resources.minimum, np.maximum(resources.number("min_run_hours", 1.0), 1.0)])


class CommitmentHistory:
    def __init__(self, rules: Rulebook) -> None:
        self.fees, self.limits = PriceRecord(rules, by_point=True), PastDays.of_history(rules)

    def update_history(self, market: Market) -> None:
        clock, first = market.clock, slice(None, None, market.clock.per_hour)
        fees = _parts(market.commitment_offers, first)
        self.fees.add(
            clock, fees, fuel_index(market)[first], np.ones(fees.shape[:2]), np.zeros(fees.shape[1], dtype=bool)
        )
        limits = np.where(market.resources.active[:, None], _limits(market), np.nan)
        self.limits.add(clock, np.broadcast_to(limits, (len(clock.days), *limits.shape)))


@dataclass(frozen=True)
class _Fees:
    """By cell and part."""

    cells: Cells
    asked: Floats
    level: Floats
    own: Floats
    """The level without peers."""
    threshold: Floats
    days: Floats
    """Of history."""

    @cached_property
    def high(self) -> Bools:
        return exceeds(self.asked, self.threshold)


@dataclass(frozen=True)
class Commitment:
    """The signals on what a unit asks for being committed."""

    window: Window
    marks: Benchmarks
    history: CommitmentHistory

    @cached_property
    def _past(self) -> tuple[Ints, Floats]:
        """By day, resource and part, the earlier days with a fee, and the lowest."""
        market, record = self.window.market, self.history.fees
        days = (learning_day(record, ordinal) for ordinal in market.clock.ordinals.tolist())
        past = [record.once(("lowest", day), market.resources, partial(_lowest, record, day)) for day in days]
        return np.array([held for held, _ in past]), np.array([lowest for _, lowest in past])

    @cached_property
    def _dearest(self) -> Floats:
        """By day, resource and part."""
        offers, clock = self.window.market.commitment_offers, self.window.market.clock
        days = [periods for _, periods in days_of(clock)]
        return _parts(each_array(offers, lambda fees: np.array([np.fmax.reduce(fees[day]) for day in days])))

    @cached_property
    def _risen(self) -> Bools:
        """By day. Most days no fee is above its lowest, which settles it."""
        held, lowest = self._past
        return np.asarray((exceeds(self._dearest, lowest) & (held >= _FEWEST_DAYS)).any(axis=(1, 2)))

    @cached_property
    def _fees(self) -> _Fees:
        """Of the cells that are not so settled. Without history, a cost serves."""
        window, market, clock = self.window, self.window.market, self.window.market.clock
        unsettled = ~np.isnan(self._dearest) & (self._risen[:, None, None] | (self._past[0] < _FEWEST_DAYS))
        period, resource = at = window.looked_into((count_of(unsettled) > 0)[clock.day])
        held, lowest = (each[clock.day[period], resource] for each in self._past)
        figures, risen = np.array([lowest] * 3), self._risen[clock.day[period]]
        if risen.any():
            days, cells = clock.ordinals[self._risen].tolist(), (period[risen], resource[risen])
            usual = UsualPrices(self.history.fees, market, days, self.marks.floor_on, window.rules)
            figures[:, risen] = usual.level(cells), usual.own_level(cells), usual.threshold(cells)

        no_load, given = market.costs.no_load[at], _parts(market.commitment_references, at)
        known = np.column_stack([*[market.costs.per_start[resource]] * 3, no_load, no_load * np.nan])
        known = np.where(np.isnan(given), known, given)
        allowed = np.exp(window.rules.number("cost.spread") / 100 * window.standard.known_spreads)
        # A fee of next to nothing may double and still be next to nothing.
        by_cost = [known, known, np.maximum(known, self.marks.floor[period, 0]) * allowed]
        level, own, threshold = np.where(held >= _FEWEST_DAYS, np.fmax(figures, known), by_cost)
        days = np.where(held >= _FEWEST_DAYS, held, np.inf)
        return _Fees(at, _parts(market.commitment_offers, at), level, own, threshold, days)

    @cached_property
    def honest_fees(self) -> ThreePart:
        fees, offers = self._fees, self.window.market.commitment_offers
        if not fees.high.any():
            return offers
        parts = _parts(offers)
        parts[fees.cells] = np.where(fees.high, fees.level, fees.asked)
        return _three_part(parts)

    @cached_property
    def start_cost(self) -> Floats:
        """By period and resource, what a start and no load add to each MWh of its shortest run at its minimum."""
        market, fees = self.window.market, self.honest_fees
        minimum, hours = np.moveaxis(self._usual_limits, -1, 0)[:, market.clock.day]
        offered = np.nan_to_num(fees.startup[..., -1]) / hours + np.nan_to_num(fees.no_load)
        hourly = np.fmax(offered, market.costs.startup + np.nan_to_num(market.costs.fixed))
        stated = fees.stated | ~np.isnan(market.costs.per_start)
        return np.where(stated, ratio(hourly, np.where(minimum > 0, minimum, market.resources.capacity), 0.0), np.nan)

    def fees(self) -> Signal:
        window, fees, stated = self.window, self._fees, self.window.market.commitment_offers.stated
        at, high = fees.cells, window.mask(fees.cells, count_of(fees.high) > 0)
        unknown = window.mask(at, count_of(~np.isnan(fees.asked + fees.threshold)) == 0)
        row = np.flatnonzero(high[at] | window.report.complete)
        # Among equals the colder start speaks.
        ratios = np.nan_to_num(ratio(fees.asked[row], fees.threshold[row]), nan=-1.0)
        at, part = (at[0][row], at[1][row]), len(_PARTS) - 1 - ratios[:, ::-1].argmax(axis=-1)
        asked, level, own, threshold, days = (
            each[row, part] for each in (fees.asked, fees.level, fees.own, fees.threshold, fees.days)
        )
        flagged = window.test(
            "conduct.fee",
            np.any(stated, axis=0),
            [
                (~stated, NotTriggered("no_fee", "It asks no fee")),
                (unknown, Untestable("no_level", "No earlier fees and no cost to compare with")),
                (~high, NotTriggered("within", "Its fees are within their thresholds", _FEE)),
                (~window.observed.running, NotTriggered("idle", "A fee is high, but the unit did not run", _FEE)),
                (True, Triggered("departs", "A fee is higher than its own past, fuel and its peers explain", _FEE)),
            ],
            at,
            value=asked,
            threshold=threshold,
            own=own,
            part=_PARTS[part],
        )
        thin = window.mask(at, days < window.rules.integer("reliability.history_days"))
        return window.signal(flagged, at, ratio(asked - level, threshold - level), thin, [(True, questions.FEES)])

    @cached_property
    def _usual_limits(self) -> Floats:
        """By day, resource and limit."""
        market, past = self.window.market, self.history.limits
        ordinals = market.clock.ordinals.tolist()
        seen = past.of([*past.before(ordinals[0]), *ordinals])
        # Few limits ever change.
        unit, limit = np.nonzero((lowest := np.fmin.reduce(seen, axis=-1)) < np.fmax.reduce(seen, axis=-1))
        usual = np.array([lowest] * len(ordinals))
        if len(unit):
            usual[:, unit, limit] = [Sample(past.of(past.before(day), (unit, limit))).median for day in ordinals]
        return np.asarray(np.where(np.isnan(usual), _limits(market), usual))

    def limits(self) -> Signal:
        window, market, usual, day = self.window, self.window.market, self._usual_limits, self.window.market.clock.day
        now = _limits(market)
        least = np.column_stack([market.resources.capacity / 4, np.full(len(market.resources), 2.0)])
        rise = np.expm1(window.rules.number("limits.spread") / 100 * window.standard.known_spreads)
        threshold = usual + np.maximum(usual, least) * rise
        period, resource = at = window.looked_into(beyond := np.any(exceeds(now, threshold), axis=-1)[day])
        part = ratio(now, threshold, 0.0).argmax(axis=-1)[day[period], resource]
        now, usual, threshold = now[resource, part], *(each[day[period], resource, part] for each in (usual, threshold))
        flagged = window.test(
            "conduct.limits",
            np.any(market.commitment_offers.stated | ~np.isnan(market.directed_mw), axis=0),
            [
                (~beyond, NotTriggered("within", "Its minimum output and run time are about as usual", _LIMIT)),
                (~window.observed.running, NotTriggered("idle", "A minimum is high, but the unit did not run", _LIMIT)),
                (True, Triggered("raised", "It raised its minimum output or its minimum run time", _LIMIT)),
            ],
            at,
            value=now,
            threshold=threshold,
            usual=usual,
            part=_LIMITS[part],
        )
        return window.signal(flagged, at, ratio(now - usual, threshold - usual), False, [(True, questions.LIMITS)])

    def held_on_at_a_loss(self, flagged: Bools) -> Floats:
        """By period and resource, the hourly loss on the MW that only the higher minimums kept running."""
        market, observed = self.window.market, self.window.observed
        (minimum, hours), (usual_minimum, usual_hours) = (
            _limits(market).T,
            np.moveaxis(self._usual_limits, -1, 0)[:, market.clock.day],
        )
        mw, period = (
            np.nan_to_num(np.fmax(observed.schedule, market.directed_mw)),
            np.arange(len(market.clock))[:, None],
        )
        idle = np.where(observed.running, -1, period)
        # A run is counted from midnight at the earliest, so that a day comes out the same by itself.
        began = np.maximum(np.maximum.accumulate(idle) + 1, market.clock.day_edges[market.clock.day][:, None])
        run = (period - began) * market.clock.length
        extra = np.where(
            (run >= usual_hours) & (run < hours), mw, np.clip(np.minimum(mw, minimum) - usual_minimum, 0, None)
        )
        loss = market.offers.curves.price_at(market.offers.number, np.minimum(mw, minimum)) - self.window.price
        return np.asarray(np.nan_to_num(np.maximum(loss, 0.0) * extra * flagged))


def _guaranteed(flagged: Flagged) -> tuple[Bools, Floats]:
    """By period and resource: it ran on a flagged offer that it is paid whatever the price, and by how much an hour
    that was above what it would have been paid."""
    observed, market = flagged.window.observed, flagged.window.market
    # An import that was fixed in pre-dispatch keeps its offer if the price then falls below it.
    fixed = ~np.isnan(observed.simulator.as_offered.pre_dispatch_price)[:, None] & (market.resources.kind == IMPORT)
    mw, extra = np.where(fixed, observed.schedule, market.directed_mw), np.zeros(fixed.shape)
    at = np.nonzero(ran := flagged.priced & (mw > 0))
    if ran.any():
        paid, curves = (
            observed.price_at_resource[at][:, None],
            (market.binding_offers.of(*at), flagged.curves(market, *at)),
        )
        upto, nothing = np.minimum(mw[at], curves[0].total), np.zeros(len(paid))
        asked, honest = (Curves(np.fmax(each.price, paid), each.mw).area(nothing, upto) for each in curves)
        extra[at] = np.nan_to_num(asked - honest)
    return ran & (~fixed | (extra > 0)), extra


def _on_fees(commitment: Commitment, fees: Bools, limits: Bools) -> Floats:
    """By day and resource, how far flagged fees and minimums raised its guarantee."""
    observed, market = commitment.window.observed, commitment.window.market
    starts = market.clock.day_edges[:-1]
    rise = np.zeros((len(starts), len(market.resources)))
    if limits.any():
        rise += np.add.reduceat(commitment.held_on_at_a_loss(limits) * market.clock.length, starts)
    if fees.any():
        units, offers = np.flatnonzero(fees.any(axis=0)), market.commitment_offers
        paid = Payments.of(observed, observed.simulator.hourly, offers, units=units).make_whole
        asked, honest = (_parts(each, np.s_[:, units]) for each in (offers, commitment.honest_fees))
        excess, began, ran = np.nan_to_num(asked - honest), observed.starts[:, units], observed.running[:, units]
        hourly = (excess[..., -3] * began + (excess[..., -2] + excess[..., -1]) * ran) * fees[:, units]
        rise[:, units] += np.minimum(np.nan_to_num(paid), np.add.reduceat(hourly * market.clock.length, starts))
    return rise


def follow_up(flagged: Flagged, commitment: Commitment, ran: Actuals) -> None:
    """A finding for each hour on a guaranteed offer. Fees and minimums are settled by the day, and have one in the
    first hour in which the unit ran on them."""
    window, market = flagged.window, flagged.window.market
    clock, resources, signals = market.clock, market.resources, [commitment.fees(), commitment.limits()]
    guaranteed, extra = _guaranteed(flagged)
    committed = clock.by_hour(signals[0].flagged | signals[1].flagged, np.any)
    if not (guaranteed.any() or committed.any()):
        return
    hours, mwh = clock.hourly, clock.by_hour(np.nan_to_num(np.fmax(window.observed.schedule, market.directed_mw)))
    concerned, rise = clock.by_hour(guaranteed, np.any).copy(), clock.by_hour(extra)
    sold, starts = mwh * concerned, hours.day_edges[:-1]
    if committed.any():
        day, unit = at = np.nonzero(np.logical_or.reduceat(committed, starts))
        first = (committed[:, unit] & (hours.day[:, None] == day)).argmax(axis=0), unit
        concerned[first], sold[first] = True, np.add.reduceat(mwh, starts)[at]
        rise[first] += _on_fees(commitment, *(signal.flagged for signal in signals))[at]

    hour, owner = np.nonzero(resources.by_portfolio(concerned))
    units = concerned[hour] & (resources.owner == owner[:, None])
    units = np.where((paid := units & exceeds(rise[hour], 0.0)).any(axis=1, keepdims=True), paid, units)
    value, sold = ((each[hour] * units).sum(axis=1) for each in (rise, sold))
    threshold = sold * flagged.marks.scales[hours.day[hour]] * window.rules.number("impact.payment_percent") / 100
    found = window.report.test(
        "impact.payment",
        Subjects.portfolio_hours(market, hour, owner),
        [
            (exceeds(value, threshold), Triggered("beyond", "Its guarantee rose by more than the threshold", _PAID)),
            (True, NotTriggered("within", "Its guarantee rose by no more than the threshold", _PAID)),
        ],
        keep=True,
        value=value,
        threshold=threshold,
    )
    if not found.any():
        return
    hour, units, caveats = hour[found], units[found], findings.Caveats(market, int(found.sum()))
    periods = clock.periods_in(hour)
    signals += [replace(each.signal, flagged=each.signal.flagged & guaranteed) for each in flagged.overpriced]
    strength = explain(caveats, signals, periods, units, market)
    caveats.add(True, _GUARANTEE)
    caveats.about(units & committed[hour], _DAY)
    unchanged = np.zeros((len(periods), len(resources)), dtype=bool)
    findings.record(
        window.report,
        ran,
        hour,
        owner[found],
        caveats,
        Claims(np.arange(len(hour)), hour, unchanged, None, np.zeros(len(hour)), make_whole=value[found], within=ran),
        resources=resources.listed(units),
        kind="guarantee_payment",
        hours=1,
        profit_gain=value[found],
        strength=strength,
    )
