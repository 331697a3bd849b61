"""Where the consultation on a run's episodes stands, as far as an export needs to know."""

from datetime import date

import pandas as pd

from storage.db.case import Case
from storage.db.runs import Run
from storage.services import tables


def _table(case: Case, run: Run, name: str, columns: list[str]) -> pd.DataFrame:
    if not run.rulebook:
        return pd.DataFrame(columns=columns)
    rows = pd.concat(tables.find(case, name, run.id).pieces)
    return rows.loc[rows["run"] == run.id, columns]


def reply_dates(case: Case, run: Run) -> dict[int, date]:
    """By episode."""
    rows = _table(case, run, "consultation", ["episode", "reply_by"])
    return {int(episode): date.fromisoformat(day) for episode, day in rows.to_numpy() if day}


def record(case: Case, run: Run) -> pd.DataFrame:
    """Notes, answers and changes of status. They belong in the internal report alone."""
    return _table(case, run, "consultation_log", ["episode", "at", "user", "action", "text"])
