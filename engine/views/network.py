"""One hour or interval of a dispatch on a network, laid out for a diagram. Nothing here decides a test."""

import numpy as np
import pandas as pd

from engine.dispatch.solvers.topology import shift_factors
from engine.market.market import Market
from engine.market.time_axis import HOUR
from engine.results.tables import RESULTS
from engine.tolerance import exceeds
from engine.views.intervals import Span


def binding(flows: pd.DataFrame, span: Span) -> pd.DataFrame:
    """One interval's rows of `flows` that have a price, in the form that `constraints` has for an hour."""
    bound, hours = flows[flows["shadow_price"] > 0], (span[1] - span[0]) / HOUR
    rows = bound.drop(columns="mw").assign(
        direction=np.where(bound["mw"] < 0, "reverse", "forward"),
        minutes=60 * hours,
        congestion_rent=bound["limit_mw"] * bound["shadow_price"] * hours,
    )
    return RESULTS["constraints"].frame(rows)


def relief(market: Market, time: int, facility: str, direction: str, dispatch: pd.DataFrame) -> pd.DataFrame:
    """Who could lower the flow on a facility in the direction given, and by how much, the most first.

    A resource relieves it by injecting more where its shift factor is negative, and less where it is positive.
    `dispatch` holds the rows of that result table for the hour or interval that starts at `time`.
    """
    network, resources = market.inputs.network, market.resources
    period, interval = market.locate(0, (time - market.clock.start) * market.per_hour // HOUR)
    factors = shift_factors(market, period, np.array([network.facilities.get_loc(facility)]), None, interval)[0]
    bus = market.bus
    factor = np.where(bus >= 0, factors[bus], 0.0) * (1 if direction == "forward" else -1) + 0.0
    mw = dispatch.groupby("resource")["mw"].mean().reindex(resources.index).to_numpy()
    more = factor * resources.sign < 0
    # Offers and output that must run count from the bottom of a unit's draw.
    taken = mw + resources.draw
    room = np.maximum(np.where(more, market.offers.quantity[period] - taken, taken - market.must_run[period]), 0)
    pockets = market.inputs.table("load_pockets")
    rows = pd.DataFrame(
        {
            "resource": resources.names,
            "participant": resources.portfolio,
            "bus": network.buses.to_numpy()[bus],
            "shift_factor": factor,
            "mw": mw,
            "by": np.where(more, "More", "Less"),
            "relief_mw": room * np.abs(factor),
            "in_pocket": np.isin(resources.names, pockets["resource"][pockets["facility"] == facility]),
        }
    )
    able = np.flatnonzero(exceeds(np.abs(factor), 0.0) & (market.offers.quantity[period] > 0))
    return rows.take(able).sort_values(["by", "relief_mw"], ascending=False, kind="stable", ignore_index=True)
