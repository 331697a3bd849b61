"""Offers beside their costs: the output gap, the mark-up, and the market cleared again at cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints, marked, ratio, row_totals, unlike_last
from engine.dispatch.actuals import Actuals
from engine.dispatch.outcome import Outcome
from engine.market.curves import Curves, TimedCurves
from engine.market.market import Market
from engine.tolerance import exceeds


def lerner_index(price: Floats, cost: Floats) -> Floats:
    """The mark-up as a percentage of the price. It means nothing at a price that is not positive."""
    return 100 * ratio(price - cost, np.where(price > 0, price, np.nan))


@dataclass(frozen=True)
class CostedOffers:
    """The offers of the generators that have a cost, with each lamination's cost. One row serves a unit for as long as
    neither its offer nor its cost changes."""

    observed: Actuals
    row: Ints
    """By period and resource, or -1."""
    offers: Curves
    cost: Floats
    by_proxy: Bools

    @classmethod
    def of(cls, observed: Actuals, proxies: Floats | None = None) -> "CostedOffers":
        """Marginal cost, or else the given reference level, or else one of `proxies`, which go by period and resource.

        Stored water is worth more than it costs, and is left out.
        """
        market, resources = observed.market, observed.market.resources
        known = market.costs.known | market.given_levels.stated
        offering = (market.offers.quantity > 0) & resources.generates & ~resources.energy_limited
        costed = (known if proxies is None else known | ~np.isnan(proxies)) & offering
        changes = market.offers.changes | market.given_levels.changes
        for values in market.costs.linear, market.costs.quadratic, proxies:
            if values is not None:
                changes[1:] |= unlike_last(values)
        resource, period = marked((changes := changes & costed).T)
        row = np.where(costed, np.cumsum(changes.T).reshape(changes.T.shape).T - 1, -1)
        offers = market.offers.of(period, resource)
        at = period[:, None], resource[:, None], offers.middles
        cost = market.costs.marginal(*at)
        if np.isnan(cost).any() and market.given_levels.stated.any():
            cost = np.where(np.isnan(cost), market.given_levels.price_at(*at), cost)
        lacking = np.isnan(cost)
        if proxies is not None:
            cost = np.where(lacking, proxies[at[:2]], cost)
        cost = np.where(offers.widths > 0, cost, np.nan)
        return cls(observed, row, offers, cost, lacking & ~np.isnan(cost))

    def mw_by_resource(self, laminations: Bools) -> Floats:
        """By period and resource, the MW of some laminations."""
        return np.asarray(np.append(row_totals(self.offers.widths * laminations), 0.0)[self.row])

    @cached_property
    def mw(self) -> Floats:
        """By period and portfolio, the offered MW that have a cost."""
        return self.observed.market.resources.by_portfolio(self.mw_by_resource(~np.isnan(self.cost)))

    @cached_property
    def gap_by_resource(self) -> Floats:
        """By period and resource, the MW that cost less than the price and were offered above it."""
        mw, dearest = np.zeros(self.row.shape), np.fmax.reduce(self.offers.price, axis=1)
        least, most = (np.append(each, np.nan)[self.row] for each in (np.fmin.reduce(self.cost, axis=1), dearest))
        at = marked((least < self._price) & (self._price < most))
        row, price = self.row[at], self._price[at][:, None]
        passed_over = exceeds(price, self.cost[row]) & exceeds(self.offers.price[row], price)
        mw[at] = row_totals(self.offers.widths[row] * passed_over)
        return mw

    def output_gap(self) -> Floats:
        """The same by period and portfolio. NaN with no cost or no price."""
        gap = self.observed.market.resources.by_portfolio(self.gap_by_resource)
        return np.where((self.mw == 0) | np.isnan(self.observed.price[:, None]), np.nan, gap)

    @cached_property
    def _price(self) -> Floats:
        """By period and resource. It is the period's own in an hour in which any offer changes, or else the hour's."""
        observed, market = self.observed, self.observed.market
        prices = np.where(market.rebids.any(axis=1, keepdims=True), observed.period_price, observed.zone_price)
        return np.asarray(prices[:, market.zone] * market.resources.loss_factor)

    def markup(self) -> Floats:
        """By period and portfolio, the lowest of its scheduled laminations'."""
        lowest: Floats = np.full(self.mw.shape, np.nan)
        if len(self.offers):
            schedule = self.observed.schedule
            period, resource = at = marked((self.row >= 0) & exceeds(schedule, 0.0))
            row, scheduled, starts = self.row[at], schedule[at], self.offers.mw - self.offers.widths
            last = np.sum([exceeds(scheduled, start.take(row)) for start in starts.T], axis=0) - 1
            dearest = np.fmax.accumulate(self.cost, axis=1)[row, last]
            owner = self.observed.market.resources.owner[resource]
            np.fmin.at(lowest.ravel(), period * lowest.shape[1] + owner, lerner_index(self._price[at], dearest))
        return lowest

    def cleared(self, prices_only: bool = False) -> Outcome:
        """The market with each of these offers lowered to its cost."""
        lowered = np.round(np.fmax.accumulate(np.fmin(self.offers.price, self.cost), axis=1), 9)
        at_cost, costed = Curves(np.where(np.isnan(self.offers.price), np.nan, lowered), self.offers.mw), self.row >= 0

        def offers(stage: Market) -> TimedCurves:
            rest = stage.offers
            number = np.where(costed, self.row, np.where(rest.stated, rest.number + len(at_cost), -1))
            return TimedCurves(Curves.joined([at_cost, rest.curves]), number, np.where(costed, np.inf, rest.limit))

        return self.observed.simulator.run(np.arange(len(self.row)), offers, prices_only=prices_only)

    def price(self) -> Floats:
        """By period, the price of that market."""
        if not len(self.offers):
            return np.full(len(self.mw), np.nan)
        return np.where(self.mw.any(axis=1), self.cleared(prices_only=True).mean_price, np.nan)
