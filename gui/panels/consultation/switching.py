"""Going from a row of the docket to its episode, in whichever run has it."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from gui.background.threads import Job, Jobs
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace, selected_finding
from storage.db.case import Case


def _in_run(runs: str, view: RunView) -> bool:
    return str(view.run.id) in runs.split("; ")


def number_in(view: RunView | None, row: "pd.Series[Any]") -> int | None:
    """The number of a row's episode in the run on view, if that has it. It may have split or joined since."""
    if not view or not _in_run(row["runs"], view):
        return None
    own = view.episodes[view.episodes["participant"] == row["participant"]]
    own = own[(own["start"] < row["end"]) & (own["end"] > row["start"])]
    for matches in own["episode"] == row["episode"], own["kind"] == row["kind"]:
        if matches.any():
            return int(own["episode"][matches].iloc[0])
    return None


def around(rows: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """The selected participant's episodes that hold the selected hour."""
    inside = (rows["start"] <= selection.time) & (selection.time < rows["end"])
    return rows[inside & (rows["participant"] == selection.participant)]


def selected(docket: pd.DataFrame, view: RunView, selection: Selection) -> pd.DataFrame:
    """The rows that the selection may mean, the likeliest first."""
    if (finding := selected_finding(view, selection)) is None:
        return around(docket, selection)
    own = docket[docket["participant"] == finding["participant"]]
    own = own[own["runs"].map(lambda runs: _in_run(runs, view)).astype(bool)]
    numbered, near = own[own["episode"] == finding["episode"]], around(own, selection)
    return pd.concat([around(numbered, selection), near[near["kind"] == finding["kind"]], numbered, near])


def show_episode(
    workspace: Workspace,
    jobs: Jobs,
    row: "pd.Series[Any]",
    then: Callable[[], object] = lambda: None,
    failed: Callable[[str], None] = lambda _: None,
) -> Job | None:
    """Select a row's episode, in the run on view if that has it. Otherwise it returns the job that reads its run."""
    if (number := number_in(workspace.view, row)) is not None:
        workspace.select_episode(number)
        then()
        return None
    if not (case := workspace.case):
        return None

    def read(_: object) -> RunView:
        with Case.open(case.path) as opened:
            run = opened.run(int(row["run"]))
        return RunView(case.path, run)

    def done(view: RunView) -> None:
        if not job.cancelled and workspace.case and workspace.case.path == case.path:
            workspace.switch_to(view)
            if (view.episodes["episode"] == row["episode"]).any():
                workspace.select_episode(row["episode"])
            then()

    job = jobs.start(read, done, failed)
    return job
