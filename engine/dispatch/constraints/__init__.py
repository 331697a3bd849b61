"""From a market to the terms on which some of its periods clear. Each family of constraints has a module here.

To add one, write a function from a market and some rows to a `Family`, and list it in `FAMILIES`.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats, ratio
from engine.dispatch.clearing import Constraints
from engine.dispatch.constraints.branch_limits import branch_limits
from engine.dispatch.constraints.linear import linear_constraints
from engine.dispatch.constraints.links import links
from engine.dispatch.constraints.reserves import reserves
from engine.dispatch.solvers.sequential import Chain
from engine.dispatch.solvers.unit_limits import CommitmentInputs
from engine.dispatch.time_steps import Rows
from engine.market.market import Market
from engine.market.network import ONE_BUS, LoadAndLimits, Network
from engine.market.tables import PRE_DISPATCH, REAL_TIME

FAMILIES = (branch_limits, links, linear_constraints, reserves)
"""A family may use the columns of those before it."""
_WITH_UNIFORM_PRICE = (links, linear_constraints)
"""Those that still hold between zones where a rulebook clears at a uniform price, as Ontario's does."""


def network_of(market: Market, uniform_price: bool) -> Network:
    """A market with a uniform price ignores branches and reserve. Zones that links join still each have their own."""
    return ONE_BUS if uniform_price and len(market.inputs.network.branches) else market.inputs.network


def constraints_of(
    market: Market,
    rows: Rows,
    demand: Floats,
    supplied: Floats,
    uniform_price: bool,
    fleet: CommitmentInputs | None = None,
    chain: Chain | None = None,
) -> Constraints | None:
    """None where a merit order is all there is to it. `demand` is already less what is `supplied` to particular
    zones, which goes by row and zone."""
    resources, network = market.resources, network_of(market, uniform_price)
    wanted = FAMILIES if not uniform_price else () if network is ONE_BUS else _WITH_UNIFORM_PRICE
    families = tuple(filter(None, (family(market, rows) for family in wanted)))
    forced = resources.must_run.any() or resources.draw.any() or market.must_run.any()
    if not (families or forced or fleet or chain or resources.stores.any()):
        return None
    must_run = market.must_run[rows.periods]
    no_load = np.zeros(must_run.shape)
    if forced:
        online = (must_run > 0) | (resources.must_run & market.offers.stated[rows.periods] & resources.active)
        online &= (market.availability[rows.periods] > 0) | (resources.capacity == 0)
        no_load = np.nan_to_num(market.commitment_offers.no_load[rows.periods]) * online
    found = Constraints(must_run, no_load, np.zeros(must_run.shape), families=families, fleet=fleet, chain=chain)
    if network is ONE_BUS:
        return found
    conditions = _conditions(market, rows, demand, supplied[:, None])
    return replace(found, network=network, bus=market.bus, conditions=conditions)


def _conditions(market: Market, rows: Rows, demand: Floats, supplied: Floats) -> LoadAndLimits:
    """Whatever `demand` has beyond the market's own is spread over the load."""
    whole = market.conditions
    load, more = rows.of(whole.load) - supplied, demand + supplied.sum(axis=2) - rows.of(market.demand)
    if np.isnan(more).any() or more.any():
        # A pre-dispatch with no demand of its own clears the hour's mean.
        if np.isnan(load).any() and market.stage == PRE_DISPATCH:
            usual = market.clock.over_hour(market.at(REAL_TIME).conditions.load.mean(axis=1, keepdims=True))[
                rows.periods
            ]
            load = np.where(np.isnan(load), usual - supplied, load)
        positive = np.maximum(load, 0)
        shares = ratio(positive, positive.sum(axis=2, keepdims=True), 1 / load.shape[2])
        load = load + shares * np.round(demand - load.sum(axis=2), 9)[..., None]
    return LoadAndLimits(
        load, rows.of(whole.forward, np.min), rows.of(whole.reverse, np.min), rows.of(whole.out, np.max)
    )
