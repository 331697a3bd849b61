"""Market structure: who could have moved the price. It needs no rulebook and no history, so every run has it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, Texts, known_mean, ratio
from engine.dispatch.actuals import Actuals
from engine.results.recorder import ResultRecorder
from engine.results.tables import RESULTS, Result
from engine.screens.costed_offers import CostedOffers, lerner_index
from engine.screens.pivotal import Margin
from engine.screens.zone_structure import ZoneMargin, zone_margins
from engine.tolerance import exceeds


def _margin(observed: Actuals) -> Margin:
    """On a day with no offers at all, availability still tells how concentrated the supply is."""
    market, resources, margin = observed.market, observed.market.resources, Margin.of(observed)
    offerless = ~np.logical_or.reduceat(market.offers.stated.any(axis=1), market.clock.day_edges[:-1])
    if not offerless.any():
        return margin
    stated = np.any(market.availability_stated | ~np.isnan(market.schedule), axis=1)
    available = resources.by_portfolio(market.availability * resources.generates)
    unoffered = market.clock.by_hour(offerless[market.clock.day] & stated, np.all)
    return replace(margin, offered=np.where(unoffered[:, None], market.clock.by_hour(available), margin.offered))


def _shares(margin: Margin) -> Floats:
    return 100 * ratio(margin.offered, margin.offered.sum(axis=1, keepdims=True))


def _tightest(whole: Margin, local: list[ZoneMargin]) -> tuple[Floats, Bools, Texts]:
    """By hour and portfolio, over the whole market and the zones in which it offers: its lowest residual supply index,
    whether it is pivotal in any, and the zones of that index. They are empty for the whole market."""
    rsi, pivotal, zones = whole.rsi, whole.pivotal, np.full(whole.offered.shape, "", dtype=object)
    for each in local:
        lower = exceeds(each.margin.offered, 0.0) & exceeds(rsi, each.margin.rsi) & (each.margin.need > 0)[:, None]
        rsi, pivotal = np.where(lower, each.margin.rsi, rsi), pivotal | each.margin.pivotal
        zones[lower] = "; ".join(each.zones)
    return rsi, pivotal, zones


def _of_zone(times: Ints, zone: ZoneMargin) -> pd.DataFrame:
    margin = zone.margin
    rows = {
        "time": times,
        "zone": zone.zones[0],
        "demand_mw": margin.need,
        "supply_mw": margin.offered.sum(axis=1),
        "links_mw": zone.by_links,
        "margin_mw": margin.margin,
        "rsi": margin.rsi.min(axis=1),
        "pivotal_suppliers": margin.pivotal.sum(axis=1),
        "hhi": (_shares(margin) ** 2).sum(axis=1),
    }
    # A link with no limit leaves nothing to measure the zone against.
    return pd.DataFrame(rows).dropna(subset="margin_mw").replace(np.inf, np.nan)


def measure(observed: Actuals, report: ResultRecorder) -> None:
    market, margin, costed = observed.market, _margin(observed), CostedOffers.of(observed)
    clock, offered = market.clock, margin.offered
    gap, cost_price, price = map(clock.by_hour, (costed.output_gap(), costed.price(), observed.price))
    share, local = _shares(margin), zone_margins(observed) if market.inputs.network.zonal else []
    rsi, pivotal, zones = _tightest(margin, local)
    for each in local[: market.inputs.network.zone_count]:
        report.add("structure_by_zone", _of_zone(clock.hourly.times, each))
    system = {
        "time": clock.hourly.times,
        "demand_mw": clock.by_hour(market.demand.mean(axis=1)),
        "supply_mw": margin.supply,
        "margin_mw": margin.margin,
        "supply_cushion": 100 * ratio(margin.margin, np.maximum(margin.need, 0)),
        "rsi": rsi.min(axis=1),
        "pivotal_suppliers": np.where(np.isnan(margin.margin), np.nan, pivotal.sum(axis=1)),
        "hhi": (share**2).sum(axis=1),
        "price": price,
        "cost_price": cost_price,
        "markup": lerner_index(observed.simulator.hourly.mean_price, cost_price),
        "output_gap_mw": np.where(np.isnan(gap).all(axis=1), np.nan, np.nansum(gap, axis=1)),
        "costed_share": 100 * ratio(clock.by_hour(costed.mw).sum(axis=1), offered.sum(axis=1)),
    }
    known = ~np.isnan(offered).any(axis=1)
    report.add("structure", {name: values[known] for name, values in system.items()})

    hour, owner = at = np.nonzero(exceeds(offered, 0.0))
    participants = {
        "time": clock.hourly.times[hour],
        "participant": market.resources.portfolios[owner],
        "offered_mw": offered[at],
        "share": share[at],
        "rsi": rsi[at],
        "pivotal": pivotal[at],
        "zones": zones[at],
        "markup": clock.by_hour(costed.markup(), known_mean)[at],
        "output_gap_mw": gap[at],
    }
    report.add("structure_by_participant", participants)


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


def with_unknown_pivotal(rows: pd.DataFrame) -> pd.DataFrame:
    """A flag is stored as true or false, but with no demand nobody is known to be pivotal or not."""
    if rows["rsi"].notna().all():
        return rows
    return rows.assign(pivotal=rows["pivotal"].astype(object).where(rows["rsi"].notna(), None))
