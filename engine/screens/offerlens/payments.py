"""Conduct that moves what a unit is paid beside the price: its fees, its minimums, and offers that are guaranteed."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from engine.arrays import Bools, Floats, Ints, ratio
from engine.dispatch.actuals import Actuals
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
from engine.screens.offerlens.past_days import PastDays, days_of, hour_of_day
from engine.screens.offerlens.robust import Sample, count_of
from engine.screens.offerlens.signals import Signal, Window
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


def _parts(offers: ThreePart) -> Floats:
    return np.dstack([offers.startup, offers.no_load, offers.min_gen_cost])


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
        fees = _parts(market.commitment_offers)[first]
        self.fees.add(
            clock, fees, fuel_index(market)[first], np.ones(fees.shape[:2]), np.zeros(fees.shape[1], dtype=bool)
        )
        limits = np.where(market.resources.active[:, None], _limits(market), np.nan)
        self.limits.add(clock, np.broadcast_to(limits, (len(clock.days), *limits.shape)))


@dataclass(frozen=True)
class Commitment:
    """The signals on what a unit asks for being committed."""

    window: Window
    marks: Benchmarks
    history: CommitmentHistory

    @cached_property
    def _asked(self) -> Floats:
        """By period, resource and part, as are the next."""
        return _parts(self.window.market.commitment_offers)

    @cached_property
    def _expected(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The level, the same without peers, the threshold, and the days of history. Without history, a cost serves."""
        window, market, record = self.window, self.window.market, self.history.fees
        costs, given = market.costs, _parts(market.commitment_references)
        known = np.dstack(
            [*[np.broadcast_to(costs.per_start, costs.no_load.shape)] * 3, costs.no_load, costs.no_load * np.nan]
        )
        known = np.where(np.isnan(given), known, given)
        allowed = np.exp(window.rules.number("cost.spread") / 100 * window.standard.known_spreads)
        level, own, days = known.copy(), known.copy(), np.full(known.shape, np.inf)
        # A fee of next to nothing may double and still be next to nothing.
        threshold, hour = np.maximum(known, self.marks.floor) * allowed, hour_of_day(market.clock)
        for ordinal, periods in days_of(market.clock):
            asked, day = self._asked[periods], learning_day(record, ordinal)
            held, lowest = record.once(("lowest", day), market.resources, partial(_lowest, record, day))
            # Most days no fee is above its lowest, which settles it.
            figures = [np.broadcast_to(lowest, asked.shape)] * 3
            if (exceeds(asked, lowest) & (held >= _FEWEST_DAYS)).any():
                usual = UsualPrices(record, ordinal, market.resources, self.marks.floor_on, window.rules)
                figures = [
                    np.moveaxis(each[..., hour[periods]], -1, 0)
                    for each in (usual.level, usual.own_level, usual.threshold)
                ]
            for whole, part in zip((level, own, threshold), figures, strict=True):
                whole[periods] = np.where(held >= _FEWEST_DAYS, np.fmax(part, known[periods]), whole[periods])
            days[periods] = np.where(held >= _FEWEST_DAYS, held, np.inf)
        return level, own, threshold, days

    @cached_property
    def _high(self) -> Bools:
        high = self._asked > (threshold := self._expected[2])
        high[high] = exceeds(self._asked[high], threshold[high])
        return high

    @cached_property
    def honest_fees(self) -> ThreePart:
        return _three_part(np.where(self._high, self._expected[0], self._asked))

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
        market, (level, own, threshold, days) = self.window.market, self._expected
        window, stated, high = self.window, market.commitment_offers.stated, count_of(self._high) > 0
        known, at = count_of(~np.isnan(self._asked + threshold)) > 0, window.looked_into(high)
        # Among equals the colder start speaks.
        part = len(_PARTS) - 1 - np.nan_to_num(ratio(self._asked[at], threshold[at]), nan=-1.0)[:, ::-1].argmax(axis=-1)
        asked, level, own, threshold, days = (each[*at, part] for each in (self._asked, level, own, threshold, days))
        flagged = window.test(
            "conduct.fee",
            np.any(stated, axis=0),
            [
                (~stated, NotTriggered("no_fee", "It asks no fee")),
                (~known, Untestable("no_level", "No earlier fees and no cost to compare with")),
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
        usual = np.array([Sample(past.of(past.before(day))).median for day in market.clock.ordinals.tolist()])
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
        # Only the flagged units' days need be costed.
        parts = _parts(market.commitment_offers)
        asked = np.where(np.logical_or.reduceat(fees, starts)[market.clock.day, :, None], parts, np.nan)
        paid = Payments.of(observed, observed.simulator.hourly, _three_part(asked)).make_whole
        excess = np.nan_to_num(parts - _parts(commitment.honest_fees))
        hourly = excess[..., -3] * observed.starts + (excess[..., -2] + excess[..., -1]) * observed.running
        rise += np.minimum(np.nan_to_num(paid), np.add.reduceat(hourly * fees * market.clock.length, starts))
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
