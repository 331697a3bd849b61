"""How each offer differs between two times, parted into MW that came or went, the price of fuel, and the rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.analysis.causes.shapley import DEMAND, FUEL, NETWORK, OFFERS, OUTAGES, TRADE, UNEXPLAINED, WIND_AND_SOLAR
from engine.arrays import Bools, Floats, Ints, ratio
from engine.market.curves import EDGE, Curves, TimedCurves, first_seen
from engine.market.fuels import FOSSIL, SOLAR, WIND
from engine.market.market import Market
from engine.market.resources import Resources

AVAILABILITY, FUEL_COST, LOSS_FACTOR, NO_ROW, REMAINDER = PARTS = 1, 2, 4, 8, 16
"""The parts of a change, as bits. A version of an offer has some as they are now, and the others as they were."""
ALL_PARTS = sum(PARTS)


def follows_weather(resources: Resources) -> Bools:
    return np.isin(resources.fuel_class, (WIND, SOLAR)) & resources.generates


def cause_of_parts(resources: Resources) -> Ints:
    """By resource and part, the cause that it counts under."""
    causes = np.tile([OUTAGES, FUEL, NETWORK, UNEXPLAINED, OFFERS], (len(resources), 1))
    causes[follows_weather(resources), 0] = WIND_AND_SOLAR
    causes[resources.buys], causes[resources.trades] = DEMAND, TRADE
    causes[:, PARTS.index(LOSS_FACTOR)] = NETWORK
    return causes


@dataclass(frozen=True)
class OfferChanges:
    """Each resource's two curves, cut at the edges of both. Arrays go by distinct change and by stretch of MW."""

    change: Ints
    """By pair of periods and resource, which change it is."""
    width: Floats
    available: tuple[Bools, Bools]
    """Before, and now."""
    price: tuple[Floats, Floats]
    """NaN where MW were available and not offered. MW that were not available have the other time's price, since
    nothing shows that it changed."""
    by_fuel: Floats
    """The part of the price's move that fuel explains. It is never more than the move, nor against it."""
    unpriced: Bools
    """By change: the unit burns a fossil fuel that has no price at one of the times."""
    losses: Floats
    """By change, today's loss factor over the earlier one. An offer times this clears today as it did then."""
    no_row: Bools
    """By change: the case is silent on the unit at one of the times, so none of its change can be put to a cause."""

    @classmethod
    def between(cls, before: Market, then: Ints, now: Market, periods: Ints) -> "OfferChanges":
        """Each side's periods lie within one day."""
        count, sides = len(now.resources), ((before, then), (now, periods))
        pair, resource = np.divmod(np.arange(len(periods) * count), count)
        keys = [part[at].ravel() for market, at in sides for part in (market.offers.number, market.offers.limit)]
        # Wind, solar, trade and loads often have no row when they have nothing to offer.
        firm = now.resources.generates & ~follows_weather(now.resources)
        no_row = ((before.offer_missing[then] | now.offer_missing[periods]) & firm).ravel()
        change = first_seen([resource, *keys, no_row])
        first = np.unique(change, return_index=True)[1]
        pair, resource, each = pair[first], resource[first], np.arange(len(first))[:, None]

        curves = [market.offers.of(at[pair], resource) for market, at in sides]
        most = np.maximum(curves[0].total, curves[1].total)
        # What the weather allows is known only by what is offered.
        limits = [
            np.where(follows_weather(now.resources)[resource], own.total, market.offers.limit[at[pair], resource])
            for own, (market, at) in zip(curves, sides, strict=True)
        ]
        edges = np.sort(np.column_stack([*(own.mw for own in curves), *np.minimum(limits, most)]), axis=1)
        width = np.diff(edges, axis=1, prepend=0.0)
        middle, width = _packed(width > 2 * EDGE, edges - width / 2, width)
        was, is_now = (middle < limit[:, None] for limit in limits)
        old, new = (own.price_at(each, middle) for own in curves)
        old, new = np.where(was, old, new), np.where(is_now, new, old)

        costs = [market.costs.marginal(at[pair, None], resource[:, None], middle) for market, at in sides]
        fuel = [
            market.inputs.fuel_prices.on(market.clock.ordinals[market.clock.day[at[:1]]], now.resources)[0, resource]
            for market, at in sides
        ]
        in_step = np.maximum(old, 0) * (ratio(fuel[1], np.where(fuel[0] > 0, fuel[0], np.nan)) - 1)[:, None]
        by_heat_rate = (before.costs.burns_fuel & now.costs.burns_fuel)[resource] & (fuel[0] != fuel[1])
        due = np.nan_to_num(np.where(by_heat_rate[:, None], costs[1] - costs[0], in_step))
        by_fuel = np.clip(np.nan_to_num(new - old), np.minimum(due, 0), np.maximum(due, 0))
        unpriced = (now.resources.fuel_class == FOSSIL)[resource] & np.isnan(fuel[0] + fuel[1])
        losses = (now.resources.loss_factor / before.resources.loss_factor)[resource]
        return cls(
            change.reshape(-1, count), width, (was, is_now), (old, new), by_fuel, unpriced, losses, no_row[first]
        )

    def version(self, change: Ints, parts: Ints) -> tuple[Floats, Floats]:
        """The price and the MW of each stretch, with some parts as they are now."""
        whole = np.where(parts & NO_ROW, ALL_PARTS - LOSS_FACTOR, 0) | parts & LOSS_FACTOR
        parts = np.where(self.no_row[change], whole, parts)
        available, fuel, losses, _, remainder = (parts[:, None] & part > 0 for part in PARTS)
        old, new, by_fuel = self.price[0][change], self.price[1][change], self.by_fuel[change]
        price: Floats = np.where(remainder, new - by_fuel * ~fuel, old + by_fuel * fuel)
        price = (price * np.where(losses, 1.0, self.losses[change, None])).round(9)
        offered = np.where(available, self.available[1][change], self.available[0][change]) & ~np.isnan(price)
        return price, self.width[change] * offered

    def curves(self, pair: Ints, parts: Ints) -> TimedCurves:
        """For some pairs, given the parts by row and resource."""
        wanted = self.change[pair] * (ALL_PARTS + 1) + (parts & self.changed[self.change[pair]])
        distinct, number = np.unique(wanted, return_inverse=True)
        price, width = self.version(*np.divmod(distinct, ALL_PARTS + 1))
        price, width = _packed(width > 0, price, width)
        curves = Curves(np.where(width > 0, price, np.nan), width.cumsum(axis=1))
        return TimedCurves(curves, number.reshape(wanted.shape), np.full(wanted.shape, np.inf))

    @cached_property
    def changed(self) -> Ints:
        """By change, the parts that differ at all."""
        (old, new), offered = self.price, (self.width > 0) & ~np.isnan(np.fmax(*self.price))
        differs = self.available[0] != self.available[1], self.by_fuel != 0, np.round(new - old - self.by_fuel, 9) != 0
        moved = np.column_stack([(each & offered).any(axis=1) for each in differs])
        parts = moved @ (AVAILABILITY, FUEL_COST, REMAINDER)
        parts = np.where(self.no_row & (parts > 0), NO_ROW, parts)
        return np.asarray(parts | LOSS_FACTOR * ((self.losses != 1) & offered.any(axis=1)))


def _packed(kept: Bools, *values: Floats) -> list[Floats]:
    """With what is kept moved to the left of each row, and 0 after it."""
    order = np.argsort(~kept, axis=1, kind="stable")[:, : max(1, kept.sum(axis=1).max(initial=0))]
    return [np.take_along_axis(np.where(kept, each, 0.0), order, axis=1) for each in values]
