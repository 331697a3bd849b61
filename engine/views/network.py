"""One hour or interval of a dispatch on a network, laid out for a diagram. Nothing here decides a test."""

import numpy as np
import pandas as pd

from engine.dispatch.solvers.topology import at_resources, shift_factors
from engine.market.market import Market
from engine.market.time_axis import HOUR
from engine.results.tables import RESULTS
from engine.tolerance import exceeds
from engine.views.intervals import Span, within


def directions(flows: pd.DataFrame, of_hour: pd.DataFrame) -> "pd.Series[str]":
    """For rows of `flows`, the way in which the limit holds, given their hour's rows of `constraints`.

    The flow's sign alone would not tell: a link's limit may force a flow, and a linear constraint's may be negative.
    """
    bound = of_hour.drop_duplicates("facility", keep=False).set_index("facility")["direction"]
    by_sign = np.where(flows["mw"] * np.where(flows["limit_mw"] < 0, -1, 1) < 0, "reverse", "forward")
    return flows["facility"].astype("str").map(bound).astype(object).fillna(pd.Series(by_sign, flows.index))


def binding(flows: pd.DataFrame, span: Span, of_hour: pd.DataFrame) -> pd.DataFrame:
    """One interval's rows of `flows` that have a price, in the form that `constraints` has for an hour."""
    bound, hours = flows[flows["shadow_price"] > 0], (span[1] - span[0]) / HOUR
    rows = bound.drop(columns="mw").assign(
        direction=directions(bound, of_hour),
        minutes=60 * hours,
        congestion_rent=bound["limit_mw"] * bound["shadow_price"] * hours,
    )
    return RESULTS["constraints"].frame(rows)


def with_link_limits(market: Market, flows: pd.DataFrame, span: Span) -> pd.DataFrame:
    """Take a span's mean flows by facility, and give each link its mean limit in the direction of its mean flow.

    The stored limits are those that bound, and within an hour they may be of both directions.
    """
    network, conditions = market.inputs.network, market.conditions
    forward, reverse = (
        pd.Series(within(market, limits[..., network.links], span).mean(axis=0), network.facilities[network.links])
        for limits in (conditions.forward, conditions.reverse)
    )
    limits = forward.where(flows["mw"].reindex(forward.index) >= 0, reverse).reindex(flows.index)
    return flows.assign(limit_mw=limits.fillna(flows["limit_mw"]).replace(np.inf, np.nan))


def relief(market: Market, time: int, facility: str, direction: str, dispatch: pd.DataFrame) -> pd.DataFrame:
    """Who could lower the flow on a facility in the direction given, and by how much, the most first.

    A resource relieves it by injecting more where its shift factor is negative, and less where it is positive.
    `dispatch` holds the rows of that result table for the hour or interval that starts at `time`.
    """
    network, resources = market.inputs.network, market.resources
    period, interval = market.locate(0, (time - market.clock.start) * market.per_hour // HOUR)
    own = np.flatnonzero(network.facilities == facility)
    factor = at_resources(market, own, shift_factors(market, period, own, None, interval))[0]
    factor = factor * (1 if direction == "forward" or own[0] >= network.constraints.start else -1) + 0.0
    mw = dispatch.groupby("resource")["mw"].mean().reindex(resources.index).to_numpy()
    more = factor * resources.sign < 0
    # Offers and output that must run count from the bottom of a unit's draw.
    taken = mw + resources.draw
    must_run, charge = market.must_run[period], market.charge_bids.quantity[period]
    least = np.where(must_run > 0, must_run, -charge)
    room = np.maximum(np.where(more, market.offers.quantity[period] - taken, taken - least), 0)
    pockets = market.inputs.table("load_pockets")
    rows = pd.DataFrame(
        {
            "resource": resources.names,
            "participant": resources.portfolio,
            "bus": network.buses.to_numpy()[market.bus],
            "shift_factor": factor,
            "mw": mw,
            "by": np.where(more, "More", "Less"),
            "relief_mw": room * np.abs(factor),
            "in_pocket": np.isin(resources.names, pockets["resource"][pockets["facility"] == facility]),
        }
    )
    able = np.flatnonzero(exceeds(np.abs(factor), 0.0) & (market.offers.quantity[period] + charge > 0))
    return rows.take(able).sort_values(["by", "relief_mw"], ascending=False, kind="stable", ignore_index=True)
