"""Any table of a case by name: results, inputs, a run's parameters, and the records of how the case came to be."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np
import pandas as pd

from engine import VERSION
from engine.analysis.tables import ANALYSIS_TABLES
from engine.errors import Refusal
from engine.market.ownership import Ownership
from engine.market.tables import TABLES
from engine.market.time_axis import HOUR, day_of, day_start, hour_of
from engine.progress import Progress, no_progress
from engine.results.tables import BULK, RESULTS
from engine.screens.structure import with_unknown_pivotal
from engine.views import shift_factors
from engine.views.intervals import overlapping
from storage.db.case import RECORDS, Case
from storage.db.runs import Run
from storage.services import (
    analysis,
    coverage,
    data_check,
    docket,
    market_tables,
    operator_comparison,
    rulebook_files,
    running,
    scenarios,
    sweeps,
)
from storage.services.consultation import input_diff, run_diff
from storage.services.times import instant
from storage.services.verify import verify_case

NAMES = (*RESULTS, "parameters", *ANALYSIS_TABLES, *TABLES, "runs", *RECORDS, "problems", "readiness")
_COMPLETE_ON_REQUEST = ("tests", "references")
_OF_THE_CASE = ("docket", "scenarios", "verification")
"""These need no run."""
_BY_FINDING = ("margins", "break_evens")
"""A time chooses the findings that cover it, which may have begun hours before."""
_WORKED_OUT_AGAIN = ("break_evens", "what_if")


@dataclass(frozen=True)
class Found:
    pieces: Iterable[pd.DataFrame]
    """The rows, in at least one piece. Read them while the case is open."""
    timezone: str
    notes: list[str] = field(default_factory=list)
    origin: str = "The case"
    """Whose table it is, as the subject of a sentence."""


def other_version(run: Run) -> list[str]:
    """A warning for figures that are worked out again, if another version of Offerlens made the run."""
    if run.engine_version == VERSION:
        return []
    made = f"run {run.id} was made by {run.engine_version}"
    return [f"This was worked out by Offerlens {VERSION}, but {made}. They may differ."]


def _runs(case: Case) -> pd.DataFrame:
    rows = [
        (run.id, run.at, run.name, str(run.first), str(run.last), run.stage, run.revision, run.engine_version)
        for run in case.runs()
    ]
    runs = pd.DataFrame(rows, columns=["run", "at", "rulebook", "from", "to", "stage", "revision", "version"])
    return runs.assign(
        calibrated=[run.calibrate for run in case.runs()],
        name=[run.title for run in case.runs()],
        package=[run.package for run in case.runs()],
    )


def _shift_factors(
    case: Case, run: Run, time: str | datetime | None, facility: str | None, reference: str | None
) -> Found:
    """With no time given, these are the factors of the first interval that the run cleared."""
    inputs = case.inputs(run.revision)
    timezone, cleared = inputs.settings.timezone, case.result(run, "hours").dropna(subset="price")["time"]
    first = cleared.min() if len(cleared) else day_start(run.first, timezone)
    moment = first if time is None else instant(time, timezone)
    return Found(shift_factors.table(inputs, run.stage, moment, facility, reference), timezone, other_version(run))


def find(
    case: Case,
    table: str,
    run_number: int | None = None,
    time: str | datetime | None = None,
    progress: Progress = no_progress,
    facility: str | None = None,
    reference: str | None = None,
    against: str | datetime | None = None,
    location: str | None = None,
    participant: str | None = None,
) -> Found:
    """Results come from the latest run and inputs from the latest revision, unless a run is named.

    A time narrows a table to its hour or day. For `tests` and `references` it also makes them complete. One past the
    hour narrows a table to the rows that cover its interval. `facility` and `reference` are for `shift_factors`.
    The tables of `market_tables` need no run, and take any period as their time. A `participant` narrows `tests`.
    """
    if table not in NAMES:
        near = difflib.get_close_matches(table, NAMES, n=1)
        raise Refusal(
            f"There is no table {table!r}. "
            + (f"Did you mean {near[0]}?" if near else f"Choose from: {', '.join(NAMES)}.")
        )
    if participant is not None and table != "tests":
        raise Refusal(f"A participant can be chosen for tests, but not for {table}.")
    if table == "shift_factors":
        return _shift_factors(case, case.run(run_number), time, facility, reference)
    if facility is not None or reference is not None:
        raise Refusal(f"A facility or a reference can be chosen for shift_factors, but not for {table}.")
    if against is not None and table not in market_tables.OF_CAUSES:
        raise Refusal(f"A time to compare with can be chosen for price_causes, but not for {table}.")
    if table in market_tables.NAMES:
        return Found(*market_tables.find(case, table, run_number, time, against, location or "", progress))
    if location is not None:
        raise Refusal(f"A location can be chosen for price_causes and price_setters, but not for {table}.")
    run = case.run(run_number) if table in (*RESULTS, "parameters") or run_number is not None else None
    if table in ANALYSIS_TABLES and table not in _OF_THE_CASE:
        run = analysis.screening_run(case, run_number)
    revision = run.revision if run else None
    timezone = case.settings(revision).timezone
    start, end, day, inside = -np.inf, np.inf, None, None
    if time is not None:
        moment = instant(time, timezone)
        start, day = hour_of(moment, timezone), day_of(moment, timezone)
        end = start + HOUR
        inside = (int(moment), int(moment) + 1) if moment > start else None
        if run and inside and table in BULK:
            step = running.interval_seconds(case, run)
            start += (moment - start) // step * step
            end = start + step

    if run and participant is not None:
        days = (day, day) if day else (run.first, run.last)
        portfolios = Ownership(case.inputs(revision)).portfolios(*days)
        if participant not in portfolios:
            raise Refusal(
                f"There is no participant {participant!r} then. Choose from: {', '.join(sorted(portfolios))}."
            )
        participant = portfolios[participant]

    notes: list[str] = []
    pieces: Iterable[pd.DataFrame]
    if run and day and table in _COMPLETE_ON_REQUEST:
        pieces, notes = [running.explain(case, run, day, progress, participant)[table]], other_version(run)
    elif run and table == "structure_by_participant":
        pieces = map(with_unknown_pivotal, case.iter_result(run, table, start, end))
    elif run and table in RESULTS:
        pieces = case.iter_result(run, table, start, end)
    elif run and table == "parameters":
        pieces = [rulebook_files.parameters(run.rulebook)]
    elif table == "problems":
        pieces = [data_check.check(case.snapshot(revision), progress)]
    elif table == "readiness":
        pieces, notes = [coverage.tests(case.snapshot(revision), case.inputs(revision))], [coverage.ONLY_TABLES]
    elif run and table in operator_comparison.TABLES:
        rows, notes = operator_comparison.table(case, table, run, day, progress)
        pieces, notes = [rows], [*notes, *other_version(run)]
    elif table in ANALYSIS_TABLES:
        pieces = [_analysis_rows(case, table, run, start, end, progress)]
        notes = other_version(run) if run and table in _WORKED_OUT_AGAIN else []
        if table in _BY_FINDING:
            day = None
    elif table in TABLES:
        pieces = [case.snapshot(revision).rows(table, start, end)]
    else:
        pieces = [_runs(case) if table == "runs" else case.records(table)]

    def narrowed(rows: pd.DataFrame) -> pd.DataFrame:
        if participant is not None:
            rows = rows[rows["participant"].isin([participant, ""])]
        if inside and "minutes" in rows and table != "constraints":  # whose minutes say how long a limit bound
            rows = overlapping(rows, inside)
        if day and "time" in rows and table == "tests":
            # A week's or a month's tests stand at its first hour, which may not be on this day.
            lasting = (rows["minutes"] > 25 * 60) & (rows["time"] + 60 * rows["minutes"] > start)
            return rows[(rows["time"] < end) & ((rows["time"] >= start) | lasting)]
        if day and "time" in rows:
            return rows[~((rows["time"] < start) | (rows["time"] >= end))]
        if day and "start" in rows:
            return rows[(rows["start"] < end) & (rows["end"] > start)]
        return rows[rows["date"] == day.isoformat()] if day and "date" in rows else rows

    return Found(map(narrowed, pieces), timezone, notes, f"Run {run.id} ({run.name})" if run else Found.origin)


def _analysis_rows(
    case: Case, table: str, run: Run | None, start: float, end: float, progress: Progress
) -> pd.DataFrame:
    """Only the findings between `start` and `end` are worked on."""
    if table == "verification":
        return verify_case(case, progress).rows
    if table == "docket":
        return docket.docket(case)
    if table == "scenarios" or not run:
        return scenarios.rows(case)
    record = case.consultation(run)
    if table in _BY_FINDING:
        findings = record.findings
        findings = findings[(findings["time"] < end) & (findings["time"] + HOUR * findings["hours"] > start)]
        if table == "margins":
            return analysis.margins(case, run, findings)
        return analysis.break_evens(case, run, findings, progress)
    if table == "what_if":
        saved = [each for each in scenarios.saved(case).values() if run.first <= each.day <= run.last]
        return analysis.outcomes(case, run, saved, progress)
    if table == "changes":
        return run_diff.RunDiff(case, run_diff.usual_other(case.runs(), run), run, progress).rows
    if table == "differences":
        return input_diff.as_rows(input_diff.between(case, run_diff.usual_other(case.runs(), run), run))
    if table == "sweep":
        return sweeps.latest(case, run)
    return record.overview(date.today()) if table == "consultation" else record.log()
