"""A portfolio's own rows of the input tables that it may correct, on the days and in the hours of its findings."""

import pandas as pd

from engine.market.resources import in_force
from engine.market.tables import TABLES
from storage.exports.evidence.exhibits import Exhibit, Sources

COLUMNS = {
    "costs": "resource marginal_cost a b c efficiency_factor om startup_cost startup_intermediate startup_hot "
    "valid_from valid_to",
    "contracts": "resource kind price share above_mw group valid_from valid_to",
    "positions": "participant kind mw price time minutes",
    "availability": "resource time minutes available_mw outage stage lead_hours",
}
KEYS = {"costs": ["resource"], "contracts": ["resource", "kind"]}


def of(sources: Sources, table: str, exhibits: list[Exhibit]) -> pd.DataFrame:
    found = [TABLES[table].canonical()]
    for exhibit in exhibits:
        if table in KEYS:
            windows = sources.inputs.windows(exhibit.day, exhibit.last_day)
            rows = pd.concat(in_force(sources.inputs.table(table), day, KEYS[table]) for day, _ in windows)
        else:
            rows = TABLES[table].canonical(sources.inputs.source.rows(table, exhibit.time, exhibit.end))
        if table == "positions":
            portfolios = sources.ownership.portfolios(exhibit.day, exhibit.day)
            rows = rows[rows["participant"].map(portfolios) == exhibit.participant]
            # Like rows add up, so they are counted before those that several findings share are dropped.
            found.append(rows.assign(repeat=rows.groupby(list(rows.columns), dropna=False).cumcount()))
        else:
            # A unit may pass to a rival in the course of a week's or a month's finding.
            sold = sources.ownership.names("resource", exhibit.participant, exhibit.day, exhibit.last_day, own=False)
            found.append(rows[rows["resource"].isin(set(exhibit.units.index) - sold)])
    rows = pd.concat(found).drop_duplicates()[COLUMNS[table].split()]
    return rows.sort_values(list(rows.columns[:1]), kind="stable", ignore_index=True)
