"""Market structure: who could have moved the price. It needs no rulebook and no history, so every run has it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.arrays import Floats, ratio, totals
from engine.compare import exceeds
from engine.dispatch.observed import Observed
from engine.dispatch.stack import Replacement
from engine.market.curves import Curves
from engine.market.market import Market
from engine.results import RESULTS, Result
from engine.screens.pivotal import Margin
from engine.screens.report import Report


@dataclass(frozen=True)
class _AtCost:
    """The offers of the generators whose cost is known, one unit-hour a row, with each lamination's cost."""

    offers: Replacement
    cost: Floats

    @classmethod
    def of(cls, market: Market) -> "_AtCost":
        """Marginal cost, or else the given reference level. Stored water is worth more than it costs: left out."""
        resources = market.resources
        known = market.costs.known | market.given_levels.stated
        hour, resource = np.nonzero(
            known & (market.offers.quantity > 0) & resources.generates & ~resources.energy_limited
        )
        offers = market.offers.of(hour, resource)
        at = hour[:, None], resource[:, None], offers.middles
        cost = market.costs.marginal(*at)
        if np.isnan(cost).any():
            cost = np.where(np.isnan(cost), market.given_levels.price_at(*at), cost)
        return cls(Replacement(hour, resource, offers), np.where(offers.widths > 0, cost, np.nan))

    def change(self, stage: Market) -> Replacement:
        """Each of those offers lowered to its cost."""
        offers = self.offers
        price = np.fmax.accumulate(np.fmin(offers.curves.price, self.cost), axis=1)
        return Replacement(offers.row, offers.resource, Curves(price, offers.curves.mw))


def measure(observed: Observed, report: Report) -> None:
    market, resources, outcome = observed.market, observed.market.resources, observed.simulator.as_offered
    margin, hours = Margin.of(observed), len(market.clock)
    # With no offers, stated availability still tells how concentrated the supply is.
    stated = np.isnan(margin.offered) & np.any(market.availability_stated, axis=1)[:, None]
    offered = np.where(stated, resources.by_portfolio(market.availability * resources.generates), margin.offered)
    margin = Margin(offered, margin.net_imports, margin.need)
    share = 100 * ratio(offered, offered.sum(axis=1, keepdims=True))

    at_cost = _AtCost.of(market)
    hour, resource, offers = at_cost.offers.row, at_cost.offers.resource, at_cost.offers.curves
    price, cell = observed.price[hour, None], hour * offered.shape[1] + resources.owner[resource]
    costed = totals(cell, (offers.widths * ~np.isnan(at_cost.cost)).sum(axis=1), offered.size).reshape(offered.shape)
    kept_out = offers.widths * (exceeds(price, at_cost.cost) & exceeds(offers.price, price))
    gap = totals(cell, kept_out.sum(axis=1), offered.size).reshape(offered.shape)
    gap[(costed == 0) | np.isnan(observed.price)[:, None]] = np.nan
    running = (
        exceeds(observed.schedule[hour, resource][:, None], offers.mw - offers.widths) if len(hour) else offers.mw > 0
    )
    dearest = np.full(offered.size, np.nan)
    np.fmax.at(dearest, cell, np.fmax.reduce(np.where(running, at_cost.cost, np.nan), axis=1))
    cost_price = np.full(hours, np.nan)
    if len(hour):
        cost_price = np.where(
            costed.any(axis=1), observed.simulator.run(np.arange(hours), at_cost.change).hourly_price, np.nan
        )

    def markup(price: Floats, cost: Floats) -> Floats:
        return 100 * ratio(price - cost, np.where(price > 0, price, np.nan))

    known = ~np.isnan(offered).any(axis=1)
    system = {
        "time": market.clock.times,
        "demand_mw": market.demand.mean(axis=1),
        "supply_mw": margin.supply,
        "margin_mw": margin.margin,
        "supply_cushion": 100 * ratio(margin.margin, margin.need),
        "rsi": margin.rsi.min(axis=1),
        "pivotal_suppliers": np.where(np.isnan(margin.margin), np.nan, margin.pivotal.sum(axis=1)),
        "hhi": (share**2).sum(axis=1),
        "price": observed.price,
        "cost_price": cost_price,
        "markup": markup(outcome.hourly_price, cost_price),
        "output_gap_mw": np.where(np.isnan(gap).all(axis=1), np.nan, np.nansum(gap, axis=1)),
        "costed_share": 100 * ratio(costed.sum(axis=1), offered.sum(axis=1)),
    }
    report.add("structure", pd.DataFrame(system).iloc[np.flatnonzero(known)])
    hour, owner = at = np.nonzero(exceeds(offered, 0.0))
    rows = {
        "time": market.clock.times[hour],
        "participant": resources.portfolios[owner],
        "offered_mw": offered[at],
        "share": share[at],
        "rsi": margin.rsi[at],
        "pivotal": margin.pivotal[at],
        "markup": markup(observed.price[hour], dearest.reshape(offered.shape)[at]),
        "output_gap_mw": gap[at],
    }
    report.add("structure_by_participant", rows)


def summarise(result: Result) -> None:
    each, hours = result["structure_by_participant"].groupby("participant"), max(len(result["structure"]), 1)
    summary = pd.DataFrame(
        {
            "offered_mw": each["offered_mw"].sum() / hours,
            "share": each["share"].sum() / hours,
            "pivotal_hours": each["pivotal"].sum().where(each["rsi"].count() > 0),
            "lowest_rsi": each["rsi"].min(),
            "markup": each["markup"].median(),
            "output_gap_mwh": each["output_gap_mw"].sum(min_count=1),
        }
    )
    summary = summary.sort_values("offered_mw", ascending=False, kind="stable").reset_index()
    result.tables["structure_summary"] = RESULTS["structure_summary"].frame(summary)
