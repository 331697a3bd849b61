"""The links between regions: their registered limits and losses, and those of each interval."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.formatting import listed
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.joining.derived_rows import as_of
from storage.readers.joining.extracts import as_rows, once_each
from storage.readers.operators.aemo.clock import INTERVAL
from storage.readers.operators.aemo.data_model import with_columns
from storage.readers.operators.aemo.regions import pricing_run
from storage.readers.rows import Rows

_REGIONS = {name[0]: name for name in ("NSW1", "QLD1", "SA1", "TAS1", "VIC1")}
_OF_SNOWY = "SNOWY1", "V-SN"
"""Their region was abolished in 2008, but their rows never end."""
_LEAST_MW = 10
"""Below this flow the published losses say nothing of their curve."""


def ends(listing: pd.DataFrame, own: Sequence[pd.DataFrame], names: Sequence[str]) -> pd.DataFrame:
    """By link, its two zones: as AEMO's table or a table of links has them, or else by its name, as in V-SA."""
    initials = {name: [_REGIONS.get(part[:1], "") for part in f"{name}-".split("-")[:2]] for name in names}
    listing = with_columns(listing, "INTERCONNECTOR")[["INTERCONNECTORID", "REGIONFROM", "REGIONTO"]]
    columns = ["link", "from_zone", "to_zone"]
    spelt = pd.DataFrame([[name, *zones] for name, zones in initials.items()], columns=columns, dtype="str")
    every = pd.concat([listing.set_axis(columns, axis=1), spelt, *(links[columns] for links in own)])
    every = every[(every != "").all(axis=1) & ~every["link"].isin(_OF_SNOWY)]
    return every.drop_duplicates("link").set_index("link")


def registered(constraints: pd.DataFrame, zones: pd.DataFrame, day: int) -> pd.DataFrame:
    """The standing rows of `links`, from the versions in force on a day."""
    links = zones.reset_index().assign(INTERCONNECTORID=zones.index, day=day)
    constraints = with_columns(constraints, "INTERCONNECTORCONSTRAINT").assign(found=True)
    rows = as_of(links, constraints, "INTERCONNECTORID", earliest=False)
    return links.assign(
        limit_mw=rows["EXPORTLIMIT"],
        reverse_limit_mw=rows["IMPORTLIMIT"].abs(),
        # LOSSCONSTANT is left out: it is offset by terms in the regions' demand, which are in another table.
        marginal_loss_per_mw=rows["LOSSFLOWCOEFFICIENT"].clip(0, 0.1),
        from_zone_loss_share=rows["FROMREGIONLOSSSHARE"],
    )[rows["found"].notna()]


def by_interval(rows: pd.DataFrame, zones: pd.DataFrame, report: ImportDiagnostics) -> list[Rows]:
    rows = pricing_run(with_columns(rows, "DISPATCHINTERCONNECTORRES"))
    rows = once_each(rows, ["INTERCONNECTORID", "SETTLEMENTDATE"], "interconnectors' results", report)
    if unplaced := sorted(set(rows["INTERCONNECTORID"]) - set(zones.index)):
        report.note(
            f"Nothing says which regions {listed(unplaced)} joins, so it was left out. Import INTERCONNECTOR too."
        )
    rows = rows.join(zones, "INTERCONNECTORID", "inner")
    if rows.empty:
        return []
    # AEMO's losses are a parabola through no flow. The loss and its slope at the dispatched flow give it back.
    flow, slope = rows["MWFLOW"], rows["MARGINALLOSS"] - 1
    curvature = (2 * (slope * flow - rows["MWLOSSES"]) / flow.where(flow.abs() >= _LEAST_MW) ** 2).clip(0, 0.1)
    curvature = curvature.fillna(0.0).where(slope.notna())
    links = rows[["from_zone", "to_zone", "place", "line"]].assign(
        link=rows["INTERCONNECTORID"],
        time=rows["SETTLEMENTDATE"] - INTERVAL,
        minutes=5,
        # Where its constraints could not all be met, the limits cross or the flow lies outside them.
        limit_mw=np.fmax(rows["EXPORTLIMIT"], flow.fillna(rows["IMPORTLIMIT"])),
        reverse_limit_mw=0.0 - np.fmin(rows["IMPORTLIMIT"], flow),
        marginal_loss_per_mw=curvature.round(8),
        marginal_loss_at_zero=(slope - curvature * flow.fillna(0)).clip(-0.5, 0.5).round(6),
    )
    return [as_rows("links", links)]
