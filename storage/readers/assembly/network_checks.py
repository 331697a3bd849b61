"""What must hold between a network's tables."""

from collections.abc import Callable, Mapping

import pandas as pd

from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.rows import Rows


def check_network(
    batch: Mapping[str, Rows],
    after_import: Callable[[str], pd.DataFrame],
    links: "pd.Series[str]",
    report: ImportDiagnostics,
) -> None:
    """`after_import` gives an untimed table as it will be after the import."""
    buses, branches, interfaces = map(after_import, ("buses", "branches", "interfaces"))

    def refuse_unknown(table: str, column: str, names: "pd.Series[str]", what: str) -> None:
        if rows := batch.get(table):
            named = rows.frame[column]
            unknown = ~named.isin(names) & ~named.duplicated() & (named != "")
            rows.refuse(report, unknown, column, f"is not {what}. Correct its spelling, or add it there.")

    if len(buses):
        refuse_unknown("branches", "from_bus", buses["bus"], "a bus in the buses table")
        refuse_unknown("branches", "to_bus", buses["bus"], "a bus in the buses table")
    if len(branches):
        on_network = pd.concat([buses["bus"], branches["from_bus"], branches["to_bus"]])
        refuse_unknown("resources", "bus", on_network, "a bus in the buses table")
    refuse_unknown("interfaces", "branch", branches["branch"], "a branch in the branches table")
    refuse_unknown("branch_outages", "branch", branches["branch"], "a branch in the branches table")
    facilities = pd.concat([branches["branch"], interfaces["interface"]])
    facilities = pd.concat([facilities, links, after_import("linear_constraints")["constraint"]])
    what = "a branch, an interface, a link or a linear constraint"
    refuse_unknown("facility_limits", "facility", facilities, what)
    if len(branches):
        refuse_unknown("load_pockets", "facility", facilities, what)

    if rows := batch.get("branches"):
        frame = rows.frame
        cause = "leaves the branch's flow undefined. Give a small reactance, or make its two buses one."
        rows.refuse(report, frame["reactance"] == 0, "reactance", cause)
        rows.refuse(report, frame["from_bus"] == frame["to_bus"], "to_bus", "is its from_bus too. Correct one of them.")
        shared = frame["branch"].isin(interfaces["interface"])
        rows.refuse(report, shared, "branch", "is the name of an interface too. Rename one of them.")
    if rows := batch.get("interfaces"):
        frame = rows.frame
        shared = frame["interface"].isin(branches["branch"])
        rows.refuse(report, shared, "interface", "is the name of a branch too. Rename one of them.")
        several = frame["interface"].map(interfaces.groupby("interface")["limit_mw"].nunique()) > 1
        cause = "is one of several limits for this interface. Give it on one of its rows, or the same on all."
        rows.refuse(report, several & frame["limit_mw"].notna(), "limit_mw", cause)
    if rows := batch.get("resources"):
        late = rows.frame["intermediate_after_hours"] > rows.frame["cold_after_hours"]
        rows.refuse(report, late, "intermediate_after_hours", "is above cold_after_hours. Correct one of them.")
    if rows := batch.get("initial_states"):
        idle = (rows.frame["online"] == "false") & (rows.frame["mw"] > 0)
        rows.refuse(report, idle, "mw", "is the output of a unit that is not online. Correct one of them.")
