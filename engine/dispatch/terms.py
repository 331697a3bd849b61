"""From a market to the terms on which some of its hours clear."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.arrays import Floats, Ints, ratio
from engine.dispatch.clearing import Terms
from engine.dispatch.problem import ReserveOffers
from engine.dispatch.stack import Stack
from engine.dispatch.units import Fleet
from engine.market.clock import Clock
from engine.market.market import Market
from engine.market.network import ONE_BUS, Conditions
from engine.market.reserves import Requirements, bought
from engine.market.tables import PRE_DISPATCH, REAL_TIME


@dataclass(frozen=True)
class Rows:
    """The rows of a simulation: periods with their intervals, or else consecutive steps of another length."""

    clock: Clock
    periods: Ints
    """A step takes the offers of the period in which it starts."""
    minutes: int | None = None
    first_step: int = 0
    """The first row's place among the steps of its hour."""

    def of(self, values: Any, combine: Callable[..., Any] = np.mean) -> Any:
        """Values by period and interval, by row and interval."""
        if not self.minutes or self.minutes == self.clock.minutes:
            return values[self.periods]
        steps, intervals = 60 // self.minutes, values.shape[1] * self.clock.per_hour
        step = self.periods[0] // self.clock.per_hour * steps + self.first_step + np.arange(len(self.periods))
        parts = math.lcm(steps, intervals) // steps
        interval = (step[:, None] * parts + np.arange(parts)) * intervals // (steps * parts)
        return combine(values[np.divmod(interval, values.shape[1])], axis=1, keepdims=True)


def terms(market: Market, rows: Rows, demand: Floats, uniform_price: bool, fleet: Fleet | None = None) -> Terms | None:
    """None where a merit order is all there is to it."""
    resources, network = market.resources, ONE_BUS if uniform_price else market.inputs.network
    reserve = None if uniform_price or not market.offers_reserve else _reserve(market, rows)
    forced = resources.must_run.any() or resources.draw.any() or market.must_run.any()
    if network is ONE_BUS and not (reserve or forced or fleet):
        return None
    must_run = market.must_run[rows.periods]
    no_load = np.zeros(must_run.shape)
    if forced:
        online = (must_run > 0) | (resources.must_run & market.offers.stated[rows.periods] & resources.active)
        online &= (market.availability[rows.periods] > 0) | (resources.capacity == 0)
        no_load = np.nan_to_num(market.commitment_offers.no_load[rows.periods]) * online
    found = Terms(must_run, no_load, np.zeros(must_run.shape), reserve=reserve, fleet=fleet)
    if network is ONE_BUS:
        return found
    return replace(found, network=network, bus=market.bus, conditions=_conditions(market, rows, demand))


def _conditions(market: Market, rows: Rows, demand: Floats) -> Conditions:
    """Whatever `demand` has beyond the market's own is spread over the load."""
    whole = market.conditions
    load, more = rows.of(whole.load), demand - rows.of(market.demand)
    if np.isnan(more).any() or more.any():
        # A pre-dispatch with no demand of its own clears the hour's mean.
        if np.isnan(load).any() and market.stage == PRE_DISPATCH:
            usual = market.clock.over_hour(market.at(REAL_TIME).conditions.load.mean(axis=1, keepdims=True))[
                rows.periods
            ]
            load = np.where(np.isnan(load), usual, load)
        positive = np.maximum(load, 0)
        shares = ratio(positive, positive.sum(axis=2, keepdims=True), 1 / load.shape[2])
        load = load + shares * np.round(demand - load.sum(axis=2), 9)[..., None]
    return Conditions(load, rows.of(whole.forward, np.min), rows.of(whole.reverse, np.min), rows.of(whole.out, np.max))


def _reserve(market: Market, rows: Rows) -> ReserveOffers | None:
    buying = bought(market.reserve_offers, market.requirements)[rows.periods]
    if not buying.any():
        return None
    stacks = [Stack.of(offers, rows.periods) for offers in market.reserve_offers]
    columns = zip(*((each.price, each.width, each.resource) for each in stacks), strict=True)
    price, width, resource = map(np.hstack, columns)
    product = np.hstack([np.full(each.width.shape, place) for place, each in enumerate(stacks)])
    required = market.requirements
    mw = np.where(buying[:, None, None], rows.of(required.mw, np.fmax.reduce), np.nan)
    return ReserveOffers(
        Stack(price, width * buying[:, None], resource),
        product,
        market.availability[rows.periods],
        Requirements(mw, rows.of(required.shortage_price)),
    )
