"""The price at one location. With none named, or `system`, it is that of the whole market."""

import pandas as pd

from engine.arrays import Floats
from engine.dispatch.solvers.solution import DispatchResult
from engine.market.market import Market
from engine.market.tables import SYSTEM


def published_at(market: Market, location: str) -> Floats:
    """By period and interval."""
    buses = market.inputs.network.buses
    if location in ("", SYSTEM):
        return market.published_for_load
    if location in buses:
        return market.published_for_buses[..., buses.get_loc(location)]
    return market.prices_of(pd.Index([location])).values("price", market.intervals)[..., 0]


def simulated_at(market: Market, outcome: DispatchResult, location: str) -> Floats:
    """By row and interval. A location that the model lacks has the whole market's."""
    buses = market.inputs.network.buses
    return outcome.nodal.price[..., buses.get_loc(location)] if outcome.nodal and location in buses else outcome.price
