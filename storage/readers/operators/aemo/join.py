"""From the AEMO tables of one import, and those that the case keeps, to input tables."""

from collections.abc import Mapping, Sequence

import pandas as pd

from engine.formatting import listed
from engine.market.tables import TABLES
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.existing_case import ExistingCase
from storage.readers.joining.derived_rows import over_held
from storage.readers.joining.extracts import Extract, Joined, gathered
from storage.readers.joining.kept_tables import KeptTables
from storage.readers.operators.aemo import interconnectors, regions, units
from storage.readers.operators.aemo.clock import trading_day
from storage.readers.operators.aemo.days import TradingDays
from storage.readers.rows import Rows

_LISTS = {
    "DUDETAILSUMMARY": ["DUID", "day"],
    "DUDETAIL": ["DUID", "day"],
    "DUALLOC": ["DUID", "GENSETID"],
    "GENUNITS": ["GENSETID"],
    "registration list": ["DUID"],
    "loss factors": ["DUID", "day", "importing"],
    "INTERCONNECTOR": ["INTERCONNECTORID"],
    "INTERCONNECTORCONSTRAINT": ["INTERCONNECTORID", "day"],
}
"""The tables that the case keeps, with their keys."""


def join(extracts: Sequence[Extract], held: ExistingCase, others: Sequence[Rows], report: ImportDiagnostics) -> Joined:
    if unused := dict.fromkeys(name for each in extracts for name in each.unused):
        report.note(f"These tables of AEMO's add nothing to a case, and were passed over: {listed(unused, 12)}.")
    kept = KeptTables(held, "AEMO")
    lists = {name: kept.updated(name, _by_version(gathered(extracts, name)), key) for name, key in _LISTS.items()}
    trading_days = TradingDays(extracts, held, kept, report)
    rows = regions.prices(gathered(extracts, "DISPATCHPRICE"), report)
    rows += regions.demand(gathered(extracts, "DISPATCHREGIONSUM"), report)

    if seen := [each for each in (kept.before("units"), *trading_days.sightings()) if len(each)]:
        own = pd.concat([held.table("resources"), *_frames(others, "resources")])
        zoned = set(own["resource"][own["zone"] != ""])
        bidders = kept.keep("units", units.sightings(pd.concat(seen)))
        # What the lists lack is said again only when they, or the units, have changed.
        resources = units.resources(bidders, lists, zoned, report if kept.changed else ImportDiagnostics())
        if trading_days.days and not _has_forecasts(extracts, rows, held):
            report.note(
                "No file gives the forecasts of wind and solar, so those farms can run at all that they bid, day and "
                "night, and prices will be far too low. Import DISPATCHREGIONSUM or DISPATCHLOAD."
            )
        rows.append(over_held("resources", resources, held.table("resources"), kept))
    elif any(name in each.tables for each in extracts for name in _LISTS):
        report.note("AEMO's lists are kept in the case. Its units become resources once their bids are imported.")

    times = [*(held.span or ()), *(each.frame["time"].max() for each in (*rows, *others) if each.table.timed)]
    days = [*trading_days.days, *(int(trading_day(time)) for time in times if pd.notna(time))]
    results = gathered(extracts, "DISPATCHINTERCONNECTORRES")
    days += [int(results["day"].max())] if len(results) else []
    if not days:
        return Joined(rows, kept=kept.changed)
    rows += _links(results, lists, max(days), held, others, kept, report)
    market = held.table("market")
    cap = regions.price_cap(max(days), "".join(market["value"][market["key"] == "price_cap"]))
    return Joined(rows, cap, kept.changed, trading_days.stream)


def _has_forecasts(extracts: Sequence[Extract], rows: Sequence[Rows], held: ExistingCase) -> bool:
    demand = [*_frames(rows, "demand"), *([held.case.rows("demand")] if held.case else [])]
    by_unit = any("DISPATCHLOAD" in each.spools for each in extracts) or bool(
        held.case and held.case.holds("schedules")
    )
    return by_unit or any(each["wind_and_solar_mw"].notna().any() for each in demand)


def _by_version(rows: pd.DataFrame) -> pd.DataFrame:
    """Of the rows that take effect on one day, the highest version counts."""
    return rows.sort_values("VERSIONNO", kind="stable") if "VERSIONNO" in rows else rows


def _frames(parts: Sequence[Rows], table: str) -> list[pd.DataFrame]:
    return [part.frame for part in parts if part.table.name == table]


def _links(
    results: pd.DataFrame,
    lists: Mapping[str, pd.DataFrame],
    last_day: int,
    held: ExistingCase,
    others: Sequence[Rows],
    kept: KeptTables,
    report: ImportDiagnostics,
) -> list[Rows]:
    constraints, standing = lists["INTERCONNECTORCONSTRAINT"], held.around(TABLES["links"], TABLES["links"].empty)
    names = [name for rows in (results, constraints) if len(rows) for name in rows["INTERCONNECTORID"].unique()]
    zones = interconnectors.ends(lists["INTERCONNECTOR"], [standing, *_frames(others, "links")], names)
    rows = interconnectors.by_interval(results, zones, report) if len(results) else []
    if len(constraints) and len(links := interconnectors.registered(constraints, zones, last_day)):
        rows.append(over_held("links", links, standing, kept))
        if "AEMO links" in kept.changed:
            report.note(
                "INTERCONNECTORCONSTRAINT gives the links' losses, as on the case's last day. Its limits are far above "
                "what the network allows, and serve only where no links table or DISPATCHINTERCONNECTORRES gives one."
            )
    return rows
