"""The work of the commands that challenge findings and follow them up. Each gives the table that it has to show."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from datetime import date
from pathlib import Path

import pandas as pd

from engine.analysis.what_if import BASIS
from engine.progress import Progress
from storage.db.case import Case
from storage.services import analysis, scenarios, sweeps
from storage.services.consultation import attachment_files
from storage.services.consultation.actions import Amendment, EpisodeActions
from storage.services.consultation.run_diff import RunDiff, usual_other
from storage.services.tables import Found, other_version

_MAX_DIFFERENCES = 20


def _found(case: Case, rows: pd.DataFrame, notes: Sequence[str]) -> Found:
    return Found([rows], case.settings().timezone, list(notes))


def challenge(case: Case, number: int | None, episode: int | None, keys: Sequence[str], progress: Progress) -> Found:
    run = analysis.screening_run(case, number, episode)
    rows = analysis.break_evens(case, run, analysis.chosen(case, run, episode, keys), progress)
    return _found(case, rows, other_version(run))


def sweep(case: Case, number: int | None, parameter: str, values: Sequence[str], progress: Progress) -> Found:
    run = analysis.screening_run(case, number)
    return _found(case, sweeps.make(case, run, parameter, values, progress), other_version(run))


def what_if(
    case: Case,
    number: int | None,
    name: str,
    day: date | None,
    participant: str | None,
    hours: str,
    changes: Mapping[str, Sequence[str]],
    progress: Progress,
) -> Found:
    """Add changes to a scenario. It is saved only once its day has been cleared."""
    run = analysis.screening_run(case, number)
    scenario = scenarios.extended(case, run, name, day, participant, hours, changes)
    rows = analysis.outcomes(case, run, [scenario], progress)
    scenarios.save(case, scenario)
    return _found(case, rows, [BASIS])


def consult(
    case: Case, number: int | None, episode: int, amendment: Amendment, save_to: Path | None, force: bool
) -> Found:
    """Add to an episode's record and write out its attachments, all or nothing."""
    run, notes = analysis.screening_run(case, number, episode), []
    # With nothing to add, a read-only case will do.
    with case.transaction() if amendment.adds else nullcontext():
        actions = EpisodeActions(case, run, episode)
        actions.amend(amendment)
        if save_to:
            files = attachment_files.in_folder(actions.attachments(), save_to)
            notes = [*(f"Wrote {path}." for path in files), *attachment_files.write(case, files, force)]
    return _found(case, case.consultation(run).log(episode), notes)


def changes(case: Case, number: int | None, against: int | None, progress: Progress) -> Found:
    after = analysis.screening_run(case) if number is None else case.run(number)
    before = usual_other(case.runs(), after) if against is None else case.run(against)
    diff = RunDiff(case, before, after, progress)
    return _found(case, diff.rows, [diff.in_words(), *map(str, diff.differences[:_MAX_DIFFERENCES])])
