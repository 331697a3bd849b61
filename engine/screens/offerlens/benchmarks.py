"""Each offer at a few points of its curve, beside what its history and its cost would make it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, known_mean, marked, unlike_last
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
from engine.screens.offerlens.past_days import WEEK, PastDays, days_of, judged_on, judged_with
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
    return np.asarray(np.sum([mw > total * point + 1e-6 for point in POINTS[:-1]], axis=0))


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
    usual: UsualPrices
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

        scale = cache(history.scale)

        def floor_on(ordinal: int) -> float:
            return scale(ordinal) * share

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

        usual = UsualPrices(record, market, ordinals, floor_on, rules)
        rises = (Rise(*each) for each in np.stack(list(map(rises_on, ordinals)), axis=2))
        return cls(market, usual, np.array(list(map(scale, ordinals))), floor_on, *rises)

    @cached_property
    def floor(self) -> Floats:
        clock = self.market.clock
        return np.asarray(np.array(list(map(self.floor_on, clock.ordinals.tolist())))[clock.day, None, None])

    def precedent(self, cells: Cells, in_day: bool) -> Floats:
        day, precedent = self.market.clock.day[cells[0]], np.empty(len(cells[0]))
        for learnt in set(self.usual.learnt):
            if (own := np.array([each is learnt for each in self.usual.learnt])[day]).any():
                precedent[own] = learnt.precedent(cells[1][own], in_day)
        return precedent[:, None]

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
    def dearest(self) -> Floats:
        """By day, the highest `offer`."""
        return np.array([np.fmax.reduce(self.offer[periods]) for _, periods in days_of(self.market.clock)])

    def _mw_costed(self, period: Ints, resource: Ints) -> tuple[Ints, Ints, Floats]:
        at = period[..., None], resource[..., None]
        return *at, np.fmax(self.total[at], self.market.availability[at]) * POINTS

    def given(self, cells: Cells) -> Floats:
        """The level that the analyst gave."""
        if not self._levels_given:
            return np.full((*np.broadcast(*cells).shape, len(POINTS)), np.nan)
        return self.market.given_levels.price_at(*self._mw_costed(*cells))

    @cached_property
    def _levels_given(self) -> bool:
        return bool(self.market.given_levels.stated.any())

    @cached_property
    def _cost_rows(self) -> tuple[Floats, Ints, Bools]:
        """By row and point, the cost; by period and resource, the row; and by row, whether a level is given. One row
        serves a unit for as long as nothing changes."""
        market, changes = self.market, self.market.given_levels.changes.copy()
        for values in np.fmax(self.total, market.availability), market.costs.linear, market.costs.quadratic:
            changes[1:] |= unlike_last(values)
        period, resource = marked(changes)
        given, row = self.given((period, resource)), np.zeros(changes.shape, dtype=np.int64)
        row[changes] = np.arange(len(period))
        cost = np.where(np.isnan(given), market.costs.marginal(*self._mw_costed(period, resource)), given)
        return cost, np.maximum.accumulate(row), ~np.isnan(given[:, 0])

    def cost(self, at: Cells | slice) -> Floats:
        """That level, or else marginal cost."""
        cost, row, _ = self._cost_rows
        return cost.take(row[at], axis=0)

    @cached_property
    def costed(self) -> Bools:
        """By period and resource: a cost shows what it should ask. That of stored energy does not."""
        _, row, given = self._cost_rows
        return np.asarray(judged_by_cost(self.market) & self.market.resources.generates | given[row])

    def mark_up_of_peers(self, cells: Cells) -> Floats:
        clock, values = self.market.clock, np.empty((len(cells[0]), len(POINTS)))
        for day in np.unique(days := clock.day[cells[0]]).tolist():
            cost = known_mean(self.cost(clock.periods_of(day)))
            values[days == day] = self.usual.mark_up_of_peers(day, cost)[cells[1][days == day]]
        return values

    def level(self, cells: Cells) -> Floats:
        """Its usual offer."""
        return self.at_least_cost(self.usual.level(cells), cells)

    def at_least_cost(self, level: Floats, at: Cells) -> Floats:
        """A unit that usually asks a little less than its cost on file knows better than the file. With no cost a
        level is at least nothing, since anyone may decline to pay for running."""
        cost = self.cost(at)
        stands = np.isnan(self.given(at)) & (level * ROUGH_COST >= cost)
        return np.where(np.isnan(cost), np.maximum(level, 0.0), np.where(stands, level, np.fmax(level, cost)))
