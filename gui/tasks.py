"""The long jobs that an analyst starts, one at a time: open, import, edit, run and export."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from PySide6.QtCore import QObject, Signal

from engine.errors import Cancelled, Refusal
from engine.progress import Progress
from engine.replay.drafts import Draft
from engine.replay.history import Period
from engine.replay.strategy import Strategy
from engine.run import Request
from gui.jobs import Job, Jobs
from gui.model.open_case import OpenCase
from gui.model.run_view import RunView
from gui.model.workspace import Workspace
from storage import casefile, demo, exports, importing, replays, templates
from storage.case import Case
from storage.readers import Doubt, Mapping
from storage.revisions import Imported
from storage.runs import Run


def _with_latest_run(path: Path) -> tuple[OpenCase, RunView | None]:
    case = OpenCase.read(path)
    return case, RunView(case.path, case.runs[-1]) if case.runs else None


def _panel_for(run: Run) -> str:
    return "Replay" if run.strategies else "Findings" if run.rulebook else "Prices"


class Tasks(QObject):
    started = Signal(str)
    progressed = Signal(float, str)
    ended = Signal(str)
    """With a few words for the status bar."""
    refused = Signal(str)
    doubted = Signal(object, object)
    """A case, and files that cannot go into it until the analyst has answered something."""
    arrived = Signal(str)
    """The name of the panel that best shows what a task did."""

    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(jobs)
        self._workspace, self._jobs = workspace, jobs
        self._job: Job | None = None
        self._question: Callable[[], None] | None = None
        """Left by work that stops itself in order to ask the analyst something."""
        self.undoable: list[int] = []
        """The revisions to go back to, and next, those to come forward to."""
        self.redoable: list[int] = []
        self._made: int | None = None
        """The last revision that this window made. Undo and Redo hold only while it is the case's latest."""

    @property
    def jobs(self) -> Jobs:
        return self._jobs

    @property
    def busy(self) -> bool:
        return self._job is not None

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()

    def _start(self, doing: str, work: Callable[[Progress], Any], done: Callable[[Any], str]) -> None:
        if self._job:
            self.refused.emit("Another task is under way. Wait for it, or cancel it, and try again.")
            return

        def finished(result: Any) -> None:
            self._job = None
            self.ended.emit(done(result))

        def stopped() -> None:
            self._job = None
            ask, self._question = self._question, None
            self.ended.emit("The files raise a question." if ask else "Cancelled. Nothing was changed.")
            if ask:
                ask()

        def failed(reason: str) -> None:
            self._job = None
            self.ended.emit("Not done. Nothing was changed.")
            self.refused.emit(reason)
            self.catch_up()

        self._job = self._jobs.start(work, finished, failed, stopped, self.progressed.emit)
        self.started.emit(doing)

    def catch_up(self) -> None:
        """Show what another window or program has added to the case, if anything."""
        shown = self._workspace.case
        if not shown or self.busy:
            return

        def done(case: OpenCase) -> None:
            if self._workspace.case is shown and case != shown and not self.busy:
                if case.revision != shown.revision:
                    self.undoable, self.redoable = [], []
                self._workspace.show(case, self._workspace.view)

        # A case that cannot be read just now says so when it is next asked for something.
        self._jobs.start(lambda _: OpenCase.read(shown.path), done, lambda _: None)

    def _record(self, revision: int) -> None:
        """Make a new revision of this window's undoable. Undo never reaches past another's change."""
        earlier = self.undoable if revision - 1 == self._made else []
        self.undoable, self.redoable, self._made = [*earlier, revision - 1], [], revision

    def _opened(self, found: tuple[OpenCase, RunView | None]) -> str:
        case, view = found
        self.undoable, self.redoable = [], []
        self._workspace.show(case, view)
        self.arrived.emit(_panel_for(view.run) if view else "Data")
        return f"Opened {case.path}."

    def open(self, path: Path) -> None:
        self._start(f"Opening {path.name}", lambda _: _with_latest_run(path), self._opened)

    def open_demo(self) -> None:
        def work(progress: Progress) -> tuple[OpenCase, RunView | None]:
            return _with_latest_run(demo.screened(demo.Shape(), progress))

        self._start("Building the synthetic market", work, self._opened)

    def close(self) -> None:
        self.undoable, self.redoable = [], []
        self._workspace.show(None, None)
        self.arrived.emit("Welcome")

    def _revise(self, doing: str, path: Path, change: Callable[[Progress], Imported], panel: str = "") -> None:
        def done(result: tuple[Imported, OpenCase]) -> str:
            imported, case = result
            before = self._workspace.case
            if before and before.path == case.path:
                if imported.rows:
                    self._record(imported.revision)
                self._workspace.show(case, self._workspace.view)
            else:
                self._opened((case, None))
            if panel:
                self.arrived.emit(panel)
            added = ", ".join(f"{name} {rows:,}" for name, rows in imported.rows.items())
            return f"Revision {imported.revision}: {added}." if added else " ".join(imported.notes)

        self._start(doing, lambda progress: (change(progress), OpenCase.read(path)), done)

    def import_files(self, path: Path, files: list[Path], mapping: Mapping | None = None) -> None:
        choices = mapping or Mapping(cautious=True)

        def change(progress: Progress) -> Imported:
            try:
                return importing.import_files(path, files, progress, choices)
            except Doubt as doubt:
                if mapping:
                    raise Refusal(doubt.causes) from None
                self._question = partial(self.doubted.emit, path, files)
                raise Cancelled from None

        self._revise("Importing", path, change, "Data")

    def write_templates(self, out: Path) -> None:
        self._start("Writing templates", lambda _: templates.write(out), lambda _: f"Wrote {out}.")

    def edit(self, table: str, cells: pd.DataFrame) -> None:
        if case := self._workspace.case:
            self._revise(
                "Saving the change", case.path, lambda _: importing.edit(case.path, table, cells, case.revision)
            )

    def undo(self) -> None:
        self._restore(self.undoable, self.redoable)

    def redo(self) -> None:
        self._restore(self.redoable, self.undoable)

    def _restore(self, source: list[int], other: list[int]) -> None:
        def stepped(made: int) -> None:
            source.pop()
            other.append(made - 1)
            self._made = made

        if source:
            self._go_back(source[-1], self._made, stepped)

    def restore(self, revision: int) -> None:
        if case := self._workspace.case:
            self._go_back(revision, case.revision, self._record)

    def _go_back(self, revision: int, seen: int | None, keep: Callable[[int], None]) -> None:
        case = self._workspace.case
        if not case:
            return

        def work(progress: Progress) -> tuple[int, OpenCase]:
            with Case.open(case.path) as opened:
                made = opened.restore(revision, seen)
            return made, OpenCase.read(case.path)

        def done(result: tuple[int, OpenCase]) -> str:
            keep(result[0])
            self._workspace.show(result[1], self._workspace.view)
            return f"The inputs stand as they did at revision {revision}."

        self._start("Restoring the inputs", work, done)

    def save_copy(self, out: Path) -> None:
        if case := self._workspace.case:
            self._start(
                "Saving a copy",
                lambda progress: casefile.save_copy(case.path, out, progress),
                lambda _: f"Wrote {out}.",
            )

    def run(self, *requests: Request) -> None:
        """Several are compared."""
        case = self._workspace.case
        if not case:
            return

        def work(progress: Progress) -> tuple[OpenCase, RunView]:
            with Case.open(case.path) as opened:
                run = opened.execute_all(requests, progress)[0]
            return OpenCase.read(case.path), RunView(case.path, run)

        def done(found: tuple[OpenCase, RunView]) -> str:
            self._workspace.show(*found)
            run = found[1].run
            if len(requests) > 1:
                return f"Runs {run.id} to {run.id + len(requests) - 1} are compared."
            self.arrived.emit(_panel_for(run))
            return f"Run {run.id} took {run.seconds:.1f} s."

        self._start("Running", work, done)

    def save_strategy(self, strategy: Strategy) -> None:
        if case := self._workspace.case:

            def work(progress: Progress) -> None:
                with Case.open(case.path) as opened:
                    opened.save_strategy(strategy)

            def done(_: None) -> str:
                self._workspace.show(case, self._workspace.view)
                return f"Saved {strategy.name} in the case."

            self._start("Saving the strategy", work, done)

    def draft_strategy(self, resource: str, infer: bool, period: Period, take: Callable[[Draft], None]) -> None:
        if case := self._workspace.case:

            def done(draft: Draft) -> str:
                take(draft)
                return ""

            doing = f"{'Inferring the offer' if infer else 'Reading the offers'} of {resource}"
            self._start(doing, lambda progress: replays.draft(case.path, resource, infer, period, None, progress), done)

    def view_run(self, run: Run) -> None:
        if case := self._workspace.case:

            def done(view: RunView) -> str:
                self._workspace.show(case, view)
                return ""

            self._start(f"Reading run {run.id}", lambda _: RunView(case.path, run), done)

    def export(self, out: Path, table: str | None = None) -> None:
        if view := self._workspace.view:
            self._start(
                "Exporting",
                lambda progress: exports.export(view.path, out, view.run.id, table, progress),
                lambda _: f"Wrote {out}.",
            )
