"""What must hold for the links between zones, and for linear constraints."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from engine.formatting import listed
from engine.market.tables import TABLES
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.existing_case import ExistingCase
from storage.readers.rows import Rows

_ENDS = ["from_zone", "to_zone"]


def links_after(batch: Mapping[str, Rows], held: ExistingCase) -> pd.DataFrame:
    """Each link with its ends. A link has one row here, unless its rows disagree."""
    old = TABLES["links"].canonical(held.case.rows("links")) if held.case else held.table("links")
    rows = batch["links"].over(old).frame if "links" in batch else old
    return rows[["link", *_ENDS]].drop_duplicates()


def check_zones(
    batch: Mapping[str, Rows],
    held: ExistingCase,
    after_import: Callable[[str], pd.DataFrame],
    links: pd.DataFrame,
    report: ImportDiagnostics,
) -> None:
    resources, buses, branches = map(after_import, ("resources", "buses", "branches"))
    with_demand = {*batch["demand"].frame["zone"].unique()} if "demand" in batch else set()
    if held.case and len(links) and batch.keys() & {"links", "resources", "demand"}:
        with_demand |= {*held.case.keys("demand")["zone"].unique()}
    if rows := batch.get("links"):
        _check_links(rows, links, report)
        _check_ends(rows, links, {*resources["zone"]} - {""}, with_demand - {""}, buses, branches, report)
    elif "branches" in batch and (lost := sorted({*links[_ENDS].stack()} - _single_buses(buses, branches))):
        cause = f"is a branch, but links end at {listed(lost)}. On a network of branches, a link must end at a bus."
        batch["branches"].refuse(report, batch["branches"].frame.index == 0, "branch", cause)
    if rows := batch.get("linear_constraints"):
        frame = rows.frame
        facilities = {*branches["branch"], *after_import("interfaces")["interface"], *links["link"]}
        unknown = ~frame["member"].isin({*resources["resource"], *links["link"]})
        rows.refuse(report, unknown, "member", "is neither a resource nor a link. Correct its spelling, or add it.")
        cause = "is the name of a branch, an interface or a link too. Rename one of them."
        rows.refuse(report, frame["constraint"].isin(facilities), "constraint", cause)
        limits = after_import("linear_constraints").groupby("constraint")["limit_mw"].nunique()
        cause = "is one of several limits for this constraint. Give it on one of its rows, or the same on all."
        rows.refuse(report, (frame["constraint"].map(limits) > 1) & frame["limit_mw"].notna(), "limit_mw", cause)
    idle = sorted({*resources["zone"]} - with_demand - {""})
    if idle and len(links) and not len(branches) and with_demand - {""}:
        report.note(f"The case has resources in {listed(idle)}, but no demand there. The dispatch takes it as 0 MW.")


def _check_links(rows: Rows, links: pd.DataFrame, report: ImportDiagnostics) -> None:
    frame = rows.frame
    rows.refuse(report, frame["from_zone"] == frame["to_zone"], "to_zone", "is its from_zone too. Correct one of them.")
    twice = frame["link"].isin(links["link"][links["link"].duplicated()]) & ~frame.duplicated(["link", *_ENDS])
    rows.refuse(report, twice, "link", "has other zones in another row. Give all its rows the same two, in one order.")
    forward, reverse = frame["limit_mw"], frame["reverse_limit_mw"]
    for column, own, other in ("limit_mw", forward, reverse), ("reverse_limit_mw", reverse, forward):
        # The network may force a flow for a time, but a standing limit below nought is a sign written in error.
        wrong = (own < 0) & (frame["time"].isna() | ~(own + other >= 0))
        cause = "is negative. Give the MW that may flow that way, without a sign."
        rows.refuse(report, wrong, column, cause)
    if forced := listed(frame["link"][(forward < 0) | (reverse < 0)].unique()):
        report.note(f"At some times a limit of {forced} is negative, which forces that much flow the other way.")


def _single_buses(buses: pd.DataFrame, branches: pd.DataFrame) -> set[str]:
    """The names that stand for one bus: its own, and that of a zone with no other."""
    return {*buses["bus"], *branches["from_bus"], *branches["to_bus"], *buses["zone"].drop_duplicates(keep=False)}


def _check_ends(
    rows: Rows,
    links: pd.DataFrame,
    with_resources: set[str],
    with_demand: set[str],
    buses: pd.DataFrame,
    branches: pd.DataFrame,
    report: ImportDiagnostics,
) -> None:
    frame = rows.frame
    if len(branches):
        known = _single_buses(buses, branches)
        cause = "is not one bus. The case has branches, so name the bus at which the link ends."
        rows.refuse(
            report, frame["link"].isin(branches["branch"]), "link", "is a branch's name too. Rename one of them."
        )
    elif with_resources and with_demand:
        # Power may only pass through a zone, from one link to another.
        ends = pd.concat([links["from_zone"], links["to_zone"]])
        known = with_resources | with_demand | set(ends[ends.duplicated()])
        cause = "is the zone of no resource, no demand and no other link. Correct its spelling, or add those."
    else:
        return
    published = np.array([origin.published for origin in rows.origins])[frame["origin"].to_numpy()]
    for column in _ENDS:
        rows.refuse(report, ~frame[column].isin(known) & ~frame[column].duplicated() & ~published, column, cause)
