"""Runs that were made together to compare rulebooks, and their totals as the consultation now stands."""

import pandas as pd
from sqlite_utils import Database

from engine.analysis.compare_rulebooks import SUMMARY_KEY
from engine.market.time_axis import HOUR
from engine.screens.episodes import is_counted
from storage.db import runs
from storage.db.consultation.record import Record, in_open_total
from storage.db.runs import Run

TABLE = "comparison_summary"


def made_with(db: Database, run: Run) -> list[Run]:
    """The runs that were compared with this one, and itself. They were stored one after another."""
    later = runs.list_runs(db)
    while later:
        summary = dict(next(runs.rows(db, later[0].id, "summary")).to_numpy())
        count = 1
        if SUMMARY_KEY in summary:
            # A name may hold a semicolon, so the names are matched and not counted.
            while count < len(later) and "; ".join(each.name for each in later[1:count]) != summary[SUMMARY_KEY]:
                count += 1
        if run.id <= later[count - 1].id:
            return later[:count]
        later = later[count:]
    return [run]


def amended(db: Database, run: Run, rows: pd.DataFrame) -> pd.DataFrame:
    """The stored `comparison_summary`, with each participant's open total under each rulebook."""
    if rows.empty:
        return rows
    findings = {each.name: Record(db, each).findings for each in made_with(db, run)}
    figures = []
    for participant, rulebook in rows[["participant", "rulebook"]].to_numpy():
        own = findings[rulebook][findings[rulebook]["participant"] == participant]
        still_open = own[in_open_total(own)]
        hours = {
            time + HOUR * at for time, count in still_open[["time", "hours"]].to_numpy() for at in range(int(count))
        }
        figures.append((len(still_open), len(hours), still_open["cost_to_load"].sum(), (~is_counted(own)).sum()))
    columns = ["findings", "hours", "cost_to_load", "unreliable_findings"]
    return rows.assign(**pd.DataFrame(figures, rows.index, columns, dtype=float))
