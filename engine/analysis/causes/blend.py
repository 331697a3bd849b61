"""A market that takes some groups of its inputs from one time, and the rest from another."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from engine.analysis.causes.offer_changes import PARTS, OfferChanges, cause_of_parts
from engine.analysis.causes.shapley import CAUSES, DEMAND, NETWORK, OFFERS, UNEXPLAINED, members
from engine.arrays import Bools, Floats, Ints, column_totals, known_mean
from engine.dispatch.outcome import Outcome
from engine.dispatch.simulation import Simulator
from engine.market.curves import Curves, TimedCurves, first_seen
from engine.market.links import Links
from engine.market.market import Market
from engine.market.network import ONE_BUS, LoadAndLimits
from engine.market.reserves import Requirements
from engine.market.tables import PRE_DISPATCH, REAL_TIME, RESERVES
from engine.market.time_axis import DAY, TimeAxis
from engine.market.unit_commitment import ThreePart

_Record = TypeVar("_Record")


def _reserve_offers(product: int) -> Callable[[Market], TimedCurves]:
    return lambda market: market.reserve_offers[product]


_RESERVE_OFFERS = tuple(map(_reserve_offers, range(len(RESERVES))))


@dataclass(frozen=True)
class Side:
    """One time of each pair, all on one day."""

    simulator: Simulator
    market: Market
    period: Ints
    interval: Ints | None
    """With none, every interval of the period."""

    def by_interval(self, values: Any) -> Any:
        """Values by period and interval, by pair and interval."""
        whole = self.interval is None or values.shape[1] == 1
        return values[self.period] if whole else values[self.period, self.interval, None]

    @property
    def demand(self) -> Floats:
        market = self.market
        if not market.looked_ahead_to:
            return np.asarray(self.by_interval(market.demand))
        mean = market.clock.over_hour(known_mean(self.simulator.market.demand, axis=1), known_mean)
        return np.where(np.isnan(market.demand), mean[:, None], market.demand)[self.period]

    @property
    def draw(self) -> Floats:
        return np.tile(self.market.resources.draw, (len(self.period), 1))

    @property
    def supplied(self) -> Floats:
        added, zones = self.simulator.missing_supply, self.market.inputs.network.zone_count
        return np.zeros((len(self.period), zones)) if added is None else np.nan_to_num(added[self.period])


@dataclass(frozen=True)
class Pairs:
    before: Side
    now: Side

    @cached_property
    def offers(self) -> OfferChanges:
        return OfferChanges.between(self.before.market, self.before.period, self.now.market, self.now.period)

    @cached_property
    def cause_of_parts(self) -> Ints:
        return cause_of_parts(self.now.market.resources)

    @cached_property
    def ahead(self) -> "Pairs":
        return Pairs(*(replace(side, market=side.market.at(PRE_DISPATCH)) for side in (self.before, self.now)))

    @cached_property
    def charge_losses(self) -> Floats:
        """By resource, today's loss factor for charging over the earlier one."""
        old, new = self.before.market.resources, self.now.market.resources
        return np.where(new.stores, new.charge_loss_factor / old.charge_loss_factor, 1.0)

    @property
    def has_own_offers(self) -> bool:
        return any(side.market.offers is not side.simulator.market.offers for side in (self.before, self.now))

    def changed(self) -> Ints:
        """By pair, the set of causes whose inputs differ. No other can move the price, so no other is swapped."""
        market, found = self.now.market, np.zeros((len(self.now.period), len(CAUSES)), dtype=bool)

        def compare(cause: int | Ints, read: Callable[[Side], Any]) -> None:
            """Values go by pair, and by resource too if the cause does."""
            old, new = read(self.before), read(self.now)
            mark(cause, (old != new) & ((old == old) | (new == new)))

        def mark(cause: int | Ints, differs: Bools) -> None:
            for each in np.unique(cause):
                own = differs if isinstance(cause, int) else differs[:, cause == each]
                found[:, each] |= own.reshape(len(found), -1).any(axis=1)

        if not market.looked_ahead_to or self.has_own_offers:
            for place, part in enumerate(PARTS):
                mark(self.cause_of_parts[:, place], self.offers.changed[self.offers.change] & part > 0)
        compare(self.cause_of_parts[:, -1], lambda side: side.market.must_run[side.period])
        compare(self.cause_of_parts[:, 0], lambda side: side.draw)
        compare(DEMAND, lambda side: side.demand)
        compare(UNEXPLAINED, lambda side: side.supplied)
        if market.resources.stores.any():
            mark(OFFERS, self._curves_differ(lambda market: market.charge_bids))
            found[:, NETWORK] |= (self.charge_losses != 1).any()
        if market.offers_reserve or self.before.market.offers_reserve:
            compare(self.cause_of_parts[:, 0], lambda side: side.market.availability[side.period])
            compare(DEMAND, lambda side: side.by_interval(np.dstack([*vars(side.market.requirements).values()])))
            for product in _RESERVE_OFFERS:
                mark(OFFERS, self._curves_differ(product))
        if market.inputs.network is not ONE_BUS:
            compare(DEMAND, lambda side: side.by_interval(side.market.conditions.load))
            compare(NETWORK, lambda side: side.by_interval(_network_figures(side.market)))
        sets: Ints = found @ (1 << np.arange(len(CAUSES)))
        if market.stage == REAL_TIME and market.resources.trades.any():
            stepped = [side.market.named("demand")[side.period] for side in (self.ahead.before, self.ahead.now)]
            sets |= self.ahead.changed() | (stepped[0] != stepped[1]) << DEMAND
        return sets

    def _curves_differ(self, read: Callable[[Market], TimedCurves]) -> Bools:
        both = self.both(read)
        figures = np.nan_to_num(np.hstack([both.curves.price, both.curves.mw]))
        same = np.unique(figures, axis=0, return_inverse=True)[1]
        return np.asarray(same[both.number[0]] != same[both.number[1]])

    def both(self, read: Callable[[Market], TimedCurves]) -> TimedCurves:
        """Curves by side, pair and resource."""
        old, new = read(self.before.market), read(self.now.market)
        numbers = old.number[self.before.period], new.number[self.now.period]
        number = np.array([numbers[0], np.where(numbers[1] < 0, -1, numbers[1] + len(old.curves))])
        limit = np.array([old.limit[self.before.period], new.limit[self.now.period]])
        return TimedCurves(Curves.joined([old.curves, new.curves]), number, limit)

    def clear(self, pair: Ints, sets: Ints) -> tuple[Simulator, Outcome]:
        """One row for each pair, with that set of causes as they are now. No row follows on from another."""
        blend = Blend(self, pair, members(sets))
        supplied = blend.pick(UNEXPLAINED, lambda side: side.supplied)
        like = self.now.simulator
        how = like.always_pre_dispatch, like.solver, like.uniform_price
        simulator = Simulator(blend, *how, since=date.max, trial_supply=supplied if supplied.any() else None)
        return simulator, simulator.run(np.arange(len(pair)))


def _network_figures(market: Market) -> Floats:
    conditions, links = market.conditions, vars(market.links) if len(market.inputs.network.link_ends) else {}
    return np.dstack([conditions.forward, conditions.reverse, conditions.out, *links.values()])


class Blend(Market):
    """Its periods are rows, not times. It holds only what a dispatch reads."""

    def __init__(self, pairs: Pairs, pair: Ints, swapped: Bools, origin: "Blend | None" = None) -> None:
        now = pairs.now.market
        self._pairs, self._pair, self._swapped, self._origin = pairs, pair, swapped, origin
        self.inputs, self.settings, self.resources, self.stage = now.inputs, now.settings, now.resources, now.stage
        self.looked_ahead_to, self.intervals = now.looked_ahead_to, pairs.now.by_interval(now.demand).shape[1]
        self.clock = TimeAxis(now.clock.first, now.clock.first + DAY * (len(pair) // 24), "UTC")

    def pick(self, cause: int | Ints, read: Callable[[Side], Any]) -> Any:
        """Values by pair, by row. The cause may go by resource, where the values do."""
        old, new, swapped = read(self._pairs.before), read(self._pairs.now), self._swapped[:, cause]
        swapped = swapped.reshape(*swapped.shape, *(1,) * (new.ndim - swapped.ndim))
        return np.where(swapped, new[self._pair], old[self._pair])

    def _record(self, cause: int, read: Callable[[Market], _Record]) -> _Record:
        """The same for a record of arrays by period and interval."""
        now: Any = read(self._pairs.now.market)

        def part(name: str) -> Any:
            return self.pick(cause, lambda side: side.by_interval(getattr(read(side.market), name)))

        picked: _Record = replace(now, **{name: part(name) for name in vars(now)})
        return picked

    def _curves(self, read: Callable[[Market], TimedCurves], limit: Floats | None = None) -> TimedCurves:
        both = self._pairs.both(read)
        at = self._swapped[:, OFFERS].astype(int), self._pair
        return TimedCurves(both.curves, both.number[at], both.limit[at] if limit is None else limit)

    def at(self, stage: str) -> Market:
        return (
            self if stage == self.stage else self._origin or Blend(self._pairs.ahead, self._pair, self._swapped, self)
        )

    def named(self, *tables: str) -> Bools:
        return np.asarray(self.pick(DEMAND, lambda side: side.market.named(*tables)[side.period]))

    @cached_property
    def offers(self) -> TimedCurves:
        if self._origin and not self._pairs.has_own_offers:
            return self._origin.offers
        return self._pairs.offers.curves(self._pair, self._swapped[:, self._pairs.cause_of_parts] @ PARTS)

    @cached_property
    def availability(self) -> Floats:
        return np.asarray(
            self.pick(self._pairs.cause_of_parts[:, 0], lambda side: side.market.availability[side.period])
        )

    @cached_property
    def must_run(self) -> Floats:
        """A unit that had to run all that it offered might have had to run more, as it did at the other time."""
        sides = self._pairs.before, self._pairs.now
        most = np.maximum(*(side.market.must_run[side.period] for side in sides))

        def wanted(side: Side) -> Floats:
            own = side.market.must_run[side.period]
            return np.where(own >= side.market.offers.quantity[side.period], most, own)

        if not most.any():
            return most[self._pair]
        return np.asarray(np.minimum(self.pick(self._pairs.cause_of_parts[:, -1], wanted), self.offers.quantity))

    @cached_property
    def commitment_offers(self) -> ThreePart:
        """They move no price where nothing is committed."""
        return self._pairs.now.market.commitment_offers.rows(self._pairs.now.period[self._pair])

    @cached_property
    def charge_bids(self) -> TimedCurves:
        bids = self._curves(lambda market: market.charge_bids)
        scale = np.where(self._swapped[:, NETWORK, None], 1.0, self._pairs.charge_losses).ravel()
        if (scale == 1).all():
            return bids
        number = first_seen([bids.number.ravel(), scale])
        first = np.unique(number, return_index=True)[1]
        own = bids.curves.take(np.append(bids.number.ravel()[first], -1))
        curves = Curves(own.price * np.append(scale[first], 1.0)[:, None], own.mw)
        return TimedCurves(curves, np.where(bids.stated, number.reshape(bids.number.shape), -1), bids.limit)

    @property
    def offers_reserve(self) -> bool:
        return self._pairs.before.market.offers_reserve or self._pairs.now.market.offers_reserve

    @cached_property
    def reserve_offers(self) -> list[TimedCurves]:
        return [self._curves(product, self.availability) for product in _RESERVE_OFFERS]

    @cached_property
    def requirements(self) -> Requirements:
        return self._record(DEMAND, lambda market: market.requirements)

    @cached_property
    def _more_drawn(self) -> Floats:
        """By row and resource. The dispatch takes today's draw, so what a unit drew beyond that is added to demand."""
        return np.asarray(self.pick(self._pairs.cause_of_parts[:, 0], lambda side: side.draw) - self.resources.draw)

    @cached_property
    def demand(self) -> Floats:
        return np.asarray(self.pick(DEMAND, lambda side: side.demand) + self._more_drawn.sum(axis=1, keepdims=True))

    @cached_property
    def bus(self) -> Ints:
        return np.maximum(self._pairs.before.market.bus, self._pairs.now.market.bus)

    @cached_property
    def conditions(self) -> LoadAndLimits:
        load = self.pick(DEMAND, lambda side: side.by_interval(side.market.conditions.load))
        load = load + column_totals(self._more_drawn, np.maximum(self.bus, 0), load.shape[2])[:, None]
        return replace(self._record(NETWORK, lambda market: market.conditions), load=load)

    @cached_property
    def links(self) -> Links:
        return self._record(NETWORK, lambda market: market.links)
