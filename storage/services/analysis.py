"""Trying to break a run's findings: margins, break-evens and scenarios. None changes an input or a run."""

from collections.abc import Sequence
from datetime import date
from functools import cache

import pandas as pd

from engine.analysis import margins as engine_margins
from engine.analysis.break_evens import BreakEvenSearch
from engine.analysis.day_rerun import DayRerunner, during
from engine.analysis.scenario import Scenario
from engine.analysis.tables import ANALYSIS_TABLES
from engine.analysis.what_if import what_if
from engine.errors import Refusal
from engine.market.inputs import Inputs, InputsOf
from engine.market.time_axis import TimeAxis, day_of
from engine.progress import Progress, no_progress, subrange
from storage.db.case import Case
from storage.db.runs import Run
from storage.db.sources import PathSource
from storage.services.consultation.actions import EpisodeActions, last_run_with


def screening_run(case: Case, number: int | None = None, episode: int | None = None) -> Run:
    """The run with this number. By default, the latest that has the episode, or else that applied a rulebook."""
    if number is None and episode is not None and (last := last_run_with(case, episode)):
        return last
    screened = [run for run in case.runs() if run.rulebook]
    run = screened[-1] if screened and number is None else case.run(number)
    if not run.rulebook:
        raise Refusal(f"Run {run.id} applied no rulebook, so it has no findings. Run a rulebook, or name another run.")
    return run


def chosen(case: Case, run: Run, episode: int | None, keys: Sequence[str] | None) -> pd.DataFrame:
    """A run's findings: all, or an episode's, or those with some keys."""
    findings = case.consultation(run).findings if episode is None else EpisodeActions(case, run, episode).findings
    if unknown := sorted(set(keys or ()) - set(findings["key"])):
        raise Refusal(f"There is no finding {unknown[0]} there. Take a key from the findings of run {run.id}.")
    return findings[findings["key"].isin(keys)] if keys else findings


def _stacked(table: str, pieces: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([ANALYSIS_TABLES[table].frame(), *pieces], ignore_index=True)


def margins(case: Case, run: Run, findings: pd.DataFrame) -> pd.DataFrame:
    if findings.empty or not run.rulebook:
        return _stacked("margins", [])
    tests = case.result(run, "tests", findings["time"].min(), findings["time"].max() + 1)
    return engine_margins.margins(findings, tests, run.rulebook, case.settings(run.revision).money)


def trials(
    case: Case,
    run: Run,
    day: date,
    progress: Progress = no_progress,
    participant: str | None = None,
    inputs_of: InputsOf = Inputs,
) -> DayRerunner:
    """Prepare to repeat a day of a run with changed inputs. That is quicker for one participant."""
    if not run.first <= day <= run.last:
        raise Refusal(f"Run {run.id} covers {run.first} to {run.last}. Choose a day in that period.")
    clock, findings = TimeAxis(day, day, case.settings(run.revision).timezone), case.consultation(run).findings
    if participant is not None:
        findings = findings[findings["participant"] == participant]
    found = findings["lasting"][during(findings, clock)]
    with PathSource.beginning_in(case, run.revision) as source:
        return DayRerunner(source, run.request, day, set(found), participant, progress, inputs_of)


class _SteadyProgress:
    """Progress that never goes back, so that work which cannot tell its own share can still be cancelled."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._done, self._doing = progress, 0.0, ""

    def __call__(self, done: float, doing: str) -> None:
        self._done, self._doing = max(self._done, done), doing or self._doing
        self._progress(self._done, self._doing)


def break_evens(case: Case, run: Run, findings: pd.DataFrame, progress: Progress = no_progress) -> pd.DataFrame:
    """`findings` are rows of `case.consultation(run).findings`."""
    zone, steady = case.settings(run.revision).timezone, _SteadyProgress(progress)
    pieces: list[pd.DataFrame] = []
    days = findings["time"].map(lambda time: day_of(time, zone))
    for _, own in findings.groupby([days, "participant"]):
        search = BreakEvenSearch(trials(case, run, days[own.index[0]], steady, own["participant"].iloc[0]))
        for _, finding in own.iterrows():
            step = subrange(steady, len(pieces) / len(findings), (len(pieces) + 1) / len(findings))
            pieces.append(search.of(finding, step))
    return _stacked("break_evens", pieces).sort_values("time", kind="stable", ignore_index=True)


def outcomes(case: Case, run: Run, chosen: Sequence[Scenario], progress: Progress = no_progress) -> pd.DataFrame:
    """The `what_if` table, on the run's inputs and rulebook."""
    shared = cache(lambda day, participant: trials(case, run, day, _SteadyProgress(progress), participant))
    return _stacked("what_if", [what_if(shared(each.day, each.participant), each) for each in chosen])
