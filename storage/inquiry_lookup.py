"""The tables that are worked out when they are asked for, by name."""

from datetime import date

import pandas as pd

from engine.market.clock import HOUR
from engine.progress import Progress
from storage import inquiries, scenarios, sweeps
from storage.case import Case
from storage.consultation import changes, differences
from storage.runs import Run

OF_THE_CASE = ("scenarios", "verification")
"""These need no run."""
BY_FINDING = ("margins", "break_evens")
"""A time chooses the findings that cover it, which may have begun hours before."""
WORKED_OUT_AGAIN = ("break_evens", "what_if")


def rows(case: Case, table: str, run: Run | None, start: float, end: float, progress: Progress) -> pd.DataFrame:
    """The period spares the work on findings outside it."""
    if table == "verification":
        return case.verify(progress).rows
    if table == "scenarios" or not run:
        return scenarios.rows(case)
    record = case.consultation(run)
    if table in BY_FINDING:
        findings = record.findings
        findings = findings[(findings["time"] < end) & (findings["time"] + HOUR * findings["hours"] > start)]
        if table == "margins":
            return inquiries.margins(case, run, findings)
        return inquiries.break_evens(case, run, findings, progress)
    if table == "what_if":
        saved = [each for each in scenarios.saved(case).values() if run.first <= each.day <= run.last]
        return inquiries.outcomes(case, run, saved, progress)
    if table == "changes":
        return changes.Comparison(case, changes.usual_other(case.runs(), run), run, progress).rows
    if table == "differences":
        return differences.as_rows(differences.between(case, changes.usual_other(case.runs(), run), run))
    if table == "sweep":
        return sweeps.latest(case, run)
    return record.overview(date.today()) if table == "consultation" else record.log()
