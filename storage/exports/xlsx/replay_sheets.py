"""The tables of a replay's workbook, from the totals down to the intervals."""

import pandas as pd

from engine.results.tables import RESULTS
from storage.db.case import Case
from storage.db.runs import Run
from storage.text.labels import words

TITLES = {
    "replay_comparison": "Side by side",
    "replay_totals": "By product",
    "replay_months": "By month",
    "replay_days": "By day",
    "replay_hours": "By hour",
    "replay_profile": "Hourly profile",
    "replay_events": "Dispatch events",
    "replay": "By interval",
}


def readable(rows: pd.DataFrame) -> pd.DataFrame:
    """Codes in words, and without the columns of whatever was not offered or compared."""
    rows = rows.dropna(axis=1, how="all") if len(rows) else rows
    return rows.assign(**{name: rows[name].map(words) for name in ("product", "event", "figure") if name in rows})


def sheets(case: Case, run: Run) -> list[tuple[str, str, pd.DataFrame, dict[str, str]]]:
    """Each sheet's title, what a row is, the rows, and their kinds."""
    found = [
        (title, RESULTS[name].row, readable(case.result(run, name)), RESULTS[name].columns)
        for name, title in TITLES.items()
    ]
    lines = [(each.name, line) for each in run.strategies for line in each.to_toml().splitlines() if line]
    written = pd.DataFrame(lines, columns=["strategy", "line"])
    return [*(sheet for sheet in found if len(sheet[2])), ("Strategy", "A line of a strategy's TOML", written, {})]
