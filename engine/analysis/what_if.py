"""A scenario's day beside the day as it was: price, one portfolio's output and profit, and its findings."""

from typing import Any

import numpy as np
import pandas as pd

from engine.analysis.day_rerun import DayRerunner, Trial
from engine.analysis.scenario import Scenario
from engine.analysis.tables import ANALYSIS_TABLES
from engine.arrays import Bools, Floats
from engine.dispatch.actuals import Actuals
from engine.dispatch.simulation import Outcome
from engine.errors import Refusal
from engine.market.curves import Curves
from engine.market.market import Market
from engine.market.time_axis import HOUR

BASIS = (
    "Both days are simulated. Profit is revenue, with contracts, less running cost; a unit with no cost in the case is "
    "costed at its actual offer, or at zero if that is negative. Disclosed positions enter the change in profit."
)


def what_if(trials: DayRerunner, scenario: Scenario) -> pd.DataFrame:
    """The `what_if` table. A figure is missing in an hour that cannot be cleared, or whose cost cannot be known."""
    before = trials.as_it_was
    market = before.market
    if scenario.participant not in market.resources.portfolios:
        held = ", ".join(market.resources.portfolios)
        raise Refusal(f"The market of {trials.day} has no participant {scenario.participant!r}. Choose from: {held}.")
    edits = scenario.edits(market)
    after = trials.observed(trials.altered(edits), trials.day, trials.day) if edits else before
    was, would_be = before.simulator.hourly, after.simulator.hourly
    if np.isnan(was.price).all():
        raise Refusal(f"{trials.day} cannot be cleared, for lack of offers or demand. Choose another day.")
    own, selling = market.resources.portfolio == scenario.participant, market.resources.sign
    sold = market.clock.by_hour(market.sold_forward)[:, list(market.resources.portfolios).index(scenario.participant)]
    profit = _profit(before, market, own)
    local = _at_own_bus(market, was, would_be, own)
    # Positions settle at the market's price, or where links part it, at that of the portfolio's zone.
    by_zone = local and market.inputs.network.zonal
    rise = local["scenario_bus_price"] - local["bus_price"] if by_zone else would_be.mean_price - was.mean_price
    scenario_profit = _profit(after, market, own) - sold * rise

    def counted(trial: Trial) -> Floats:
        findings = trial.findings
        mine, times = findings[findings["participant"] == scenario.participant], market.clock.hourly.times[:, None]
        start = mine["time"].to_numpy()
        return np.asarray(((start <= times) & (times < start + HOUR * mine["hours"].to_numpy())).sum(axis=1))

    return ANALYSIS_TABLES["what_if"].frame(
        {
            "scenario": scenario.name,
            "time": market.clock.hourly.times,
            "participant": scenario.participant,
            "price": was.mean_price,
            "scenario_price": would_be.mean_price,
            "mw": was.mean_mw[:, own] @ selling[own],
            "scenario_mw": would_be.mean_mw[:, own] @ selling[own],
            "profit": profit,
            "scenario_profit": scenario_profit,
            "profit_change": (scenario_profit - profit).round(4) + 0.0,
            "findings": counted(trials.baseline),
            "scenario_findings": counted(
                trials.run(edits, from_scratch="costs" in edits) if edits else trials.baseline
            ),
        }
        | local
    )


def _at_own_bus(market: Market, was: Outcome, would_be: Outcome, own: Bools) -> dict[str, Any]:
    """On a network, the portfolio's bus or zone whose price moves most; of equals, that of its largest unit."""
    if not (was.nodal and would_be.nodal):
        return {}
    units = np.flatnonzero(own & market.resources.active & (market.bus >= 0))
    if not len(units):
        return {}
    buses = market.bus[units]
    before, after = (side.price[..., buses].mean(axis=1) for side in (was.nodal, would_be.nodal))
    moved = np.nansum(np.abs(after - before), axis=0).round(4)
    most = np.lexsort((market.resources.capacity[units], moved))[-1]
    name = market.inputs.network.buses[buses[most]]
    return {"bus": name, "bus_price": before[:, most], "scenario_bus_price": after[:, most]}


def _profit(observed: Actuals, actual: Market, own: Bools) -> Floats:
    """By hour, settled interval by interval."""
    market, outcome = observed.market, observed.simulator.as_offered
    periods, intervals, count = outcome.mw.shape
    mw = np.nan_to_num(outcome.mw)
    price = np.broadcast_to(observed.simulator.paid_at(outcome), mw.shape)
    revenue, unpriced = market.contracts.revenue(mw.reshape(-1, count), price.reshape(-1, count))
    revenue = np.where(unpriced > 0, np.nan, revenue).reshape(mw.shape)

    period, resource = np.nonzero(np.broadcast_to(own, (periods, count)))
    offers = actual.offers.curves.take(actual.binding_offers.number[period, resource])
    # An offer below zero is a way to stay online. Taken as a cost, one at the floor would swamp the profit.
    offers = Curves(
        np.maximum(offers.price, np.where(actual.resources.generates[resource], 0, -np.inf)[:, None]), offers.mw
    )
    profit = np.zeros(len(period))
    for interval in range(intervals):
        output = mw[period, interval, resource]
        # What storage takes in costs it the price alone.
        output = np.where(market.resources.stores[resource], np.maximum(output, 0), output)
        cost = np.where(
            market.costs.known[period, resource],
            market.costs.hourly(period, resource, output),
            offers.area(np.zeros(len(period)), output),
        )
        profit += (revenue[period, interval, resource] - cost) * market.resources.sign[resource] / intervals
    return market.clock.by_hour(np.asarray(profit.reshape(periods, -1).sum(axis=1)))
