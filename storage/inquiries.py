"""Trying to break a run's findings: margins, break-evens, sweeps and scenarios. None changes an input or a run."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from engine.errors import Refusal
from engine.inquiry import margins as engine_margins
from engine.inquiry import sweep as engine_sweep
from engine.inquiry.break_evens import Search
from engine.inquiry.scenario import Scenario
from engine.inquiry.tables import INQUIRIES
from engine.inquiry.trials import Trials
from engine.inquiry.what_if import what_if
from engine.market.clock import Clock, day_of
from engine.progress import Progress, portion, silent
from engine.screens.episodes import relied_on
from storage.case import Case
from storage.consultation.docket import Docket
from storage.reopened import Reopened
from storage.runs import Run

_SWEEP = "sweep"


def screening_run(case: Case, number: int | None = None) -> Run:
    """By default the latest that applied a rulebook."""
    screened = [run for run in case.runs() if run.rulebook]
    run = screened[-1] if screened and number is None else case.run(number)
    if not run.rulebook:
        raise Refusal(f"Run {run.id} applied no rulebook, so it has no findings. Run a rulebook, or name another run.")
    return run


def chosen(case: Case, run: Run, episode: int | None, keys: Sequence[str] | None) -> pd.DataFrame:
    """A run's findings: all, or an episode's, or those with some keys."""
    findings = case.consultation(run).findings if episode is None else Docket(case, run, episode).findings
    if unknown := sorted(set(keys or ()) - set(findings["key"])):
        raise Refusal(f"There is no finding {unknown[0]} there. Take a key from the findings of run {run.id}.")
    return findings[findings["key"].isin(keys)] if keys else findings


def _stacked(table: str, pieces: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([INQUIRIES[table].frame(), *pieces], ignore_index=True)


def margins(case: Case, run: Run, findings: pd.DataFrame) -> pd.DataFrame:
    if findings.empty or not run.rulebook:
        return _stacked("margins", [])
    tests = case.result(run, "tests", findings["time"].min(), findings["time"].max() + 1)
    return engine_margins.margins(findings, tests, run.rulebook)


def trials(case: Case, run: Run, day: date, progress: Progress = silent) -> Trials:
    if not run.first <= day <= run.last:
        raise Refusal(f"Run {run.id} covers {run.first} to {run.last}. Choose a day in that period.")
    clock, findings = Clock(day, day, case.settings(run.revision).timezone), case.consultation(run).findings
    found = findings["lasting"][(findings["time"] >= clock.start) & (findings["time"] < clock.end)]
    return Trials(Reopened(case.path, run.revision), run.request, day, set(found), progress)


class _Held:
    """Progress at which work that cannot tell its own share can still be cancelled."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._done, self._doing = progress, 0.0, ""

    def __call__(self, done: float, doing: str) -> None:
        self._done, self._doing = max(self._done, done), doing or self._doing
        self._progress(self._done, self._doing)


def break_evens(case: Case, run: Run, findings: pd.DataFrame, progress: Progress = silent) -> pd.DataFrame:
    """`findings` are rows of `case.consultation(run).findings`."""
    zone, held = case.settings(run.revision).timezone, _Held(progress)
    pieces: list[pd.DataFrame] = []
    for day, of_day in findings.groupby(np.array([day_of(time, zone).isoformat() for time in findings["time"]])):
        search = Search(trials(case, run, date.fromisoformat(str(day)), held))
        for _, finding in of_day.iterrows():
            step = portion(held, len(pieces) / len(findings), (len(pieces) + 1) / len(findings))
            pieces.append(search.of(finding, step))
    return _stacked("break_evens", pieces)


def sweep(case: Case, run: Run, key: str, values: Sequence[str] = (), progress: Progress = silent) -> pd.DataFrame:
    """The log keeps it, since it takes a whole run for each value."""
    findings = case.consultation(run).findings
    found = findings[relied_on(findings)]
    rows = engine_sweep.sweep(case.snapshot(run.revision), run.request, found, key, values, progress)
    case.log(_SWEEP, {"run": run.id, "parameter": key, "rows": rows.to_dict("list")})
    return rows


def sweeps(case: Case, run: Run) -> pd.DataFrame:
    """The latest sweep of each parameter, the last made last."""
    latest: dict[str, pd.DataFrame] = {}
    for detail in case.logged(_SWEEP):
        if detail["run"] == run.id:
            latest.pop(detail["parameter"], None)
            latest[detail["parameter"]] = INQUIRIES["sweep"].frame(detail["rows"])
    return _stacked("sweep", list(latest.values()))


def outcomes(case: Case, run: Run, chosen: Sequence[Scenario], progress: Progress = silent) -> pd.DataFrame:
    """The `what_if` table, on the run's inputs and rulebook."""
    days: dict[date, Trials] = {}
    for scenario in chosen:
        if scenario.day not in days:
            days[scenario.day] = trials(case, run, scenario.day, _Held(progress))
    return _stacked("what_if", [what_if(days[scenario.day], scenario) for scenario in chosen])
