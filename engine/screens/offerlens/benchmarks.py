"""Each offer at a few points of its curve, beside what its history and its cost would make it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, known_mean
from engine.dispatch.actuals import Actuals
from engine.market.curves import Curves
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.resources import IMPORT
from engine.market.time_axis import TimeAxis
from engine.parameters import Rulebook
from engine.references.standard import judged_by_cost
from engine.screens.offerlens.drift import drift
from engine.screens.offerlens.moves import Moves, PriceRecord, Rise, stores_energy
from engine.screens.offerlens.past_days import WEEK, PastDays, hour_of_day, judged_on, judged_with
from engine.screens.offerlens.robust import Sample
from engine.screens.offerlens.signals import Cells
from engine.screens.offerlens.spells import spells
from engine.screens.offerlens.usual_prices import UsualPrices

POINTS = np.array([0.12, 0.37, 0.62, 0.87, 1.0])
"""Shares of the MW offered. Each closes a band. They avoid the round shares at which laminations tend to end."""
ROUGH_COST = 1.15
"""A cost is an estimate, and may be out by this factor."""


def at_points(curves: Curves, number: Ints) -> Floats:
    """Some numbered curves, with a last axis for the point, whatever is available."""
    if number.size < len(curves):
        return curves.price_at(number[..., None], curves.total[number, None] * POINTS)
    return curves.price_at(np.arange(len(curves))[:, None], curves.total[:, None] * POINTS).take(number, axis=0)


def band_of(mw: Floats, total: Floats) -> Ints:
    return np.asarray((mw[..., None] > total[..., None] * POINTS[:-1] + 1e-6).sum(axis=-1))


def fuel_index(market: Market) -> Floats:
    """By period and resource: its fuel's price, or its own where it gave one. For an import, the best price abroad."""
    resources, clock = market.resources, market.clock
    quoted = market.inputs.fuel_prices.on(clock.ordinals, resources)[clock.day]
    own = market.grid("fuel_price_submissions", "resource", resources.index).by_period("price")
    return np.where(resources.kind == IMPORT, market.best_alternative[:, None], np.fmax(quoted, own))


class OfferHistory:
    def __init__(self, rules: Rulebook, inputs: Inputs) -> None:
        self.record, self._scales = PriceRecord(rules), PastDays.of_history(rules)
        self._abroad = pd.Index(sorted(set(inputs.table("external_prices")["market"])), dtype=object)

    def take_in(self, market: Market, ahead: bool = False) -> None:
        clock, offers, first = market.clock, market.binding_offers, slice(None, None, market.clock.per_hour)
        prices = at_points(offers.curves, offers.number)
        prices[:, market.resources.buys] = np.nan
        index = np.hstack(
            [fuel_index(market), market.grid("external_prices", "market", self._abroad).by_period("price")]
        )
        size, steady = offers.curves.total[offers.number], ~stores_energy(market.resources) & market.resources.generates
        self.record.add(clock, clock.by_hour(prices, np.min), index[first], clock.by_hour(size, np.max), steady, ahead)

    def update_history(self, observed: Actuals) -> None:
        market, clock = observed.market, observed.market.clock
        self.take_in(market)
        paid = [np.abs(observed.price[clock.periods_of(day)]) for day in range(len(clock.days))]
        asked = [self.record.daily[ordinal].ravel() for ordinal in clock.ordinals.tolist()]
        middles = [[Sample(each[None, each > 0]).median[0] for each in day] for day in zip(paid, asked, strict=True)]
        self._scales.add(clock, np.array(middles))
        # A unit that ran was paid for it, whatever the price that the case shows.
        ran = np.fmax(market.schedule, market.directed_mw) > 0
        unpriced = np.isnan(price := observed.price_at_resource) & np.isnan(market.schedule)
        faced = np.where(ran | unpriced, np.inf, np.nan_to_num(price))
        self.record.faced.add(clock, np.maximum.reduceat(faced, clock.day_edges[:-1]))

    def own_scales(self, clock: TimeAxis) -> Floats:
        """By day, the next from that day alone."""
        return np.asarray(np.nan_to_num(np.fmin.reduce(self._scales.of(clock.ordinals.tolist())), nan=1.0))

    def scale_of_offers(self, days: list[int]) -> float:
        """The next, for days of which only the offers have been read."""
        asked = self.record.daily.of(days[::WEEK]).reshape(1, -1)
        return float(np.nan_to_num(Sample(np.where(asked > 0, asked, np.nan)).median[0], nan=1.0))

    def scale(self, ordinal: int) -> float:
        """The market's ordinary price: the lower of its median price and its median offer above zero."""
        middles = Sample(self._scales.of([*self._scales.before(ordinal), ordinal])).median
        return float(np.nan_to_num(np.fmin.reduce(middles), nan=1.0))


@dataclass(frozen=True)
class Benchmarks:
    """Of a window of days. Arrays go by period, resource and point, or for some `Cells` by cell and point."""

    market: Market
    days: list[UsualPrices]
    scales: Floats
    """By day, the market's ordinary price."""
    floor_on: Callable[[int], float]
    """For any day, the price below which all offers are alike."""
    drift: Rise
    """By day, as is the next."""
    spells: Rise

    @classmethod
    def of(cls, history: OfferHistory, market: Market, rules: Rulebook, last: date) -> "Benchmarks":
        """`last` is the run's last day."""
        record, resources, ordinals = history.record, market.resources, market.clock.ordinals.tolist()
        share = rules.number("offer.price_taking") / 100

        def floor_on(ordinal: int) -> float:
            return history.scale(ordinal) * share

        def rises_in(span: tuple[int, int], together: range) -> dict[int, Floats]:
            days = record.daily.between(*span)
            floor, judged = (
                history.scale_of_offers(days) * share,
                slice(*np.searchsorted(days, [together.start, together.stop])),
            )
            moves = Moves(record, days, resources, floor, np.arange(len(resources)), today=False)
            both = drift(moves, judged, resources, rules), spells(moves, judged, rules)
            return dict(
                zip(days[judged], np.moveaxis(np.array([[*vars(each).values()] for each in both]), -1, 0), strict=True)
            )

        def rises_on(ordinal: int) -> Floats:
            key = judged_on(ordinal, rules, max(last.toordinal(), ordinal)), judged_with(ordinal)
            return record.once(key, resources, lambda: rises_in(*key))[ordinal]

        usual = [UsualPrices(record, day, resources, floor_on, rules) for day in ordinals]
        rises = (Rise(*each) for each in np.stack(list(map(rises_on, ordinals)), axis=2))
        return cls(market, usual, np.array(list(map(history.scale, ordinals))), floor_on, *rises)

    def daily(self, name: str) -> Any:
        """One of the figures of `UsualPrices`, in every period."""
        values, clock = np.array([getattr(day, name) for day in self.days]), self.market.clock
        return values[clock.day, ..., hour_of_day(clock)] if values.ndim == 4 else values[clock.day]

    def _at(self, cells: Cells, figure: Callable[[int], Any]) -> Floats:
        """`figure` gives a day's by resource and point, and perhaps by hour. It is asked only for days with cells."""
        (period, resource), clock = cells, self.market.clock
        values, day, hour = np.empty((len(period), len(POINTS))), clock.day[period], hour_of_day(clock)[period]
        for each in np.unique(day).tolist():
            of_day, rows = figure(each), day == each
            values[rows] = of_day[resource[rows], :, hour[rows]] if of_day.ndim == 3 else of_day[resource[rows]]
        return values

    def usual(self, name: str, cells: Cells) -> Floats:
        """One of the figures of `UsualPrices`."""
        return self._at(cells, lambda day: getattr(self.days[day], name))

    @cached_property
    def floor(self) -> Floats:
        clock = self.market.clock
        return np.asarray(np.array(list(map(self.floor_on, clock.ordinals.tolist())))[clock.day, None, None])

    def precedent(self, cells: Cells, in_day: bool) -> Floats:
        return self._at(cells, lambda day: self.days[day].learnt.precedent[:, [int(in_day)]])

    @cached_property
    def total(self) -> Floats:
        """By period and resource, the MW of its offer, whatever is available."""
        offers = self.market.binding_offers
        return np.asarray(offers.curves.total[offers.number])

    def edges(self, cells: Cells) -> Floats:
        """Of the bands, from nothing up, within what is available."""
        quantity = self.market.binding_offers.quantity[cells][:, None]
        return np.asarray(np.minimum(self.total[cells][:, None] * np.append(0.0, POINTS), quantity))

    @cached_property
    def offer(self) -> Floats:
        """NaN for a band of which nothing is available."""
        offers = self.market.binding_offers
        prices, cut = (
            at_points(offers.curves, offers.number),
            np.nonzero((offers.quantity < self.total) | (self.total <= 0)),
        )
        prices[cut] = np.where(np.diff(self.edges((cut[0], cut[1]))) > 0, prices[cut], np.nan)
        return prices

    @cached_property
    def _cost_at(self) -> tuple[Ints, Ints, Floats]:
        market = self.market
        period, resource = np.ogrid[: len(market.clock), : len(market.resources)]
        return period[..., None], resource[..., None], np.fmax(self.total, market.availability)[..., None] * POINTS

    @cached_property
    def given(self) -> Floats:
        levels = self.market.given_levels
        return levels.price_at(*self._cost_at) if levels.stated.any() else np.full(self.offer.shape, np.nan)

    @cached_property
    def cost(self) -> Floats:
        """The level that the analyst gave, or else marginal cost."""
        return np.where(np.isnan(self.given), self.market.costs.marginal(*self._cost_at), self.given)

    @cached_property
    def costed(self) -> Bools:
        """By period and resource: a cost shows what it should ask. That of stored energy does not."""
        return np.asarray(judged_by_cost(self.market) & self.market.resources.generates | ~np.isnan(self.given[..., 0]))

    def mark_up_of_peers(self, cells: Cells) -> Floats:
        clock = self.market.clock
        return self._at(
            cells, lambda day: self.days[day].mark_up_of_peers(known_mean(self.cost[clock.periods_of(day)]))
        )

    def level(self, cells: Cells) -> Floats:
        """Its usual offer."""
        return self.at_least_cost(self.usual("level", cells), cells)

    def at_least_cost(self, level: Floats, at: Cells) -> Floats:
        """A unit that usually asks a little less than its cost on file knows better than the file. With no cost a
        level is at least nothing, since anyone may decline to pay for running."""
        cost = self.cost[at]
        stands = np.isnan(self.given[at]) & (level * ROUGH_COST >= cost)
        return np.where(np.isnan(cost), np.maximum(level, 0.0), np.where(stands, level, np.fmax(level, cost)))
