"""Offers beside their costs: the output gap, the mark-up, and the market cleared again at cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints, ratio, row_totals
from engine.dispatch.actuals import Actuals
from engine.dispatch.outcome import Outcome
from engine.dispatch.solvers.offer_stack import Replacement
from engine.market.curves import Curves
from engine.tolerance import exceeds


def lerner_index(price: Floats, cost: Floats) -> Floats:
    """The mark-up as a percentage of the price. It means nothing at a price that is not positive."""
    return 100 * ratio(price - cost, np.where(price > 0, price, np.nan))


@dataclass(frozen=True)
class CostedOffers:
    """The offers of the generators that have a cost, one unit and period a row, with each lamination's cost."""

    observed: Actuals
    period: Ints
    resource: Ints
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
        period, resource = np.nonzero((known if proxies is None else known | ~np.isnan(proxies)) & offering)
        offers = market.offers.of(period, resource)
        at = period[:, None], resource[:, None], offers.middles
        cost = market.costs.marginal(*at)
        if np.isnan(cost).any() and market.given_levels.stated.any():
            cost = np.where(np.isnan(cost), market.given_levels.price_at(*at), cost)
        lacking = np.isnan(cost)
        if proxies is not None:
            cost = np.where(lacking, proxies[at[:2]], cost)
        cost = np.where(offers.widths > 0, cost, np.nan)
        return cls(observed, period, resource, offers, cost, lacking & ~np.isnan(cost))

    def mw_by_resource(self, laminations: Bools) -> Floats:
        """By period and resource, the MW of some laminations."""
        mw = np.zeros(self.observed.market.availability.shape)
        mw[self.period, self.resource] = row_totals(self.offers.widths * laminations)
        return mw

    @cached_property
    def mw(self) -> Floats:
        """By period and portfolio, the offered MW that have a cost."""
        return self.observed.market.resources.by_portfolio(self.mw_by_resource(~np.isnan(self.cost)))

    @cached_property
    def gap_by_resource(self) -> Floats:
        """By period and resource, the MW that cost less than the price and were offered above it."""
        return self.mw_by_resource(exceeds(self._price, self.cost) & exceeds(self.offers.price, self._price))

    def output_gap(self) -> Floats:
        """The same by period and portfolio. NaN with no cost or no price."""
        gap = self.observed.market.resources.by_portfolio(self.gap_by_resource)
        return np.where((self.mw == 0) | np.isnan(self.observed.price[:, None]), np.nan, gap)

    @cached_property
    def _price(self) -> Floats:
        """The period's own in an hour in which any offer changes, and otherwise the hour's."""
        observed, market = self.observed, self.observed.market
        prices = np.where(market.rebids.any(axis=1, keepdims=True), observed.period_price, observed.zone_price)
        price = prices[self.period, market.zone[self.resource]]
        return np.asarray(price * market.resources.loss_factor[self.resource])[:, None]

    def markup(self) -> Floats:
        """By period and portfolio, the lowest of its scheduled laminations'."""
        lowest = np.full(self.mw.shape, np.nan)
        if len(self.period):
            scheduled = self.observed.schedule[self.period, self.resource]
            running = exceeds(scheduled[:, None], self.offers.mw - self.offers.widths)
            dearest = np.fmax.reduce(np.where(running, self.cost, np.nan), axis=1)
            owner = self.observed.market.resources.owner[self.resource]
            np.fmin.at(lowest, (self.period, owner), lerner_index(self._price[:, 0], dearest))
        return lowest

    def cleared(self) -> Outcome:
        """The market with each of these offers lowered to its cost."""
        lowered = np.fmax.accumulate(np.fmin(self.offers.price, self.cost), axis=1)
        at_cost = Replacement(self.period, self.resource, Curves(lowered, self.offers.mw))
        return self.observed.simulator.run(np.arange(len(self.mw)), lambda _stage: at_cost)

    def price(self) -> Floats:
        """By period, the price of that market."""
        if not len(self.period):
            return np.full(len(self.mw), np.nan)
        return np.where(self.mw.any(axis=1), self.cleared().mean_price, np.nan)
