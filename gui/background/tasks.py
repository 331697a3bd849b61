"""The long jobs that an analyst starts, one at a time: open, import, edit, run and export."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from PySide6.QtCore import QObject, Signal

from engine.errors import Cancelled
from engine.progress import Progress
from engine.replay.drafts import Draft
from engine.replay.history import Period
from engine.replay.strategy import Strategy
from engine.run import RunRequest
from gui.background import work as long_work
from gui.background.threads import Job, Jobs
from gui.background.work import on_case
from gui.model.open_case import OpenCase
from gui.model.run_view import RunView
from gui.model.workspace import Workspace
from gui.reports import pdf
from storage import exports
from storage.db import connection, output_files
from storage.db.case import Case
from storage.db.revisions import Imported
from storage.db.runs import Run
from storage.exports import templates
from storage.readers import Mapping
from storage.services import demo, importing, proxy_costs, replays, running

_UNCHANGED = "Nothing was changed."
BUSY = "Another task is under way. Wait for it, or cancel it, and try again."

_Then = Callable[[], None] | None
_Made = TypeVar("_Made")


def _with_latest_run(path: Path) -> tuple[OpenCase, RunView | None]:
    case = OpenCase.read(path)
    return case, RunView(case.path, case.runs[-1]) if case.runs else None


def _panel_for(run: Run) -> str:
    return "Replay" if run.strategies else "Findings" if run.rulebook else "Prices"


def _with_headline(message: str, view: RunView | None) -> str:
    return f"{message} {view.headline.brief}".strip() if view and view.run.rulebook else message


class Tasks(QObject):
    started = Signal(str)
    progressed = Signal(float, str)
    cancelling = Signal()
    ended = Signal(str)
    """Carries a few words for the status bar."""
    refused = Signal(str)
    needs_mapping = Signal(object, object)
    """A case, and files that cannot go into it until the analyst has answered something."""
    needs_rate = Signal(object, object)
    """Requests whose rulebooks are in another currency than the case, and what runs them once they have a rate."""
    replied = Signal(object, object)
    """A case, and files that turned out to be a participant's reply."""
    warned = Signal(list)
    """What the analyst should know before sending an export."""
    wrote = Signal(object)
    """The folder in which a task left a file."""
    show_panel = Signal(str)
    """The name of the panel that best shows what a task did."""

    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(jobs)
        self._workspace, self.jobs = workspace, jobs
        self._job: Job | None = None
        self._question: Callable[[], None] | None = None
        """Set by work that cancels itself in order to ask the analyst something."""
        self.undoable: list[int] = []
        """The revisions that Undo goes back to. `redoable` holds those for Redo."""
        self.redoable: list[int] = []
        self._made: int | None = None
        """The last revision that this window made. Undo and Redo hold only while it is the case's latest."""

    @property
    def busy(self) -> bool:
        return self._job is not None

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()
            self.cancelling.emit()

    def start(
        self, doing: str, work: Callable[[Progress], Any], done: Callable[[Any], str], then: _Then = None
    ) -> None:
        """`done` gives a few words for the status bar. `then` follows a success, and may start another task."""
        if self._job:
            self.refused.emit(BUSY)
            return

        def finished(result: Any) -> None:
            self._job = None
            self.ended.emit(done(result))
            if then:
                then()

        def stopped() -> None:
            self._job = None
            ask, self._question = self._question, None
            self.ended.emit("The files raise a question." if ask else f"Cancelled. {_UNCHANGED}")
            if ask:
                ask()

        def failed(reason: str) -> None:
            self._job = None
            self.ended.emit(f"Not done. {_UNCHANGED}")
            self.refused.emit(reason)
            self.catch_up()

        self._job = self.jobs.start(work, finished, failed, stopped, self.progressed.emit)
        self.started.emit(doing)

    def written(self, *outs: Path) -> str:
        """Announce new files, and give the words for the status bar."""
        self.wrote.emit(outs[0] if outs[0].is_dir() else outs[0].parent)
        return f"Wrote {' and '.join(map(str, outs))}."

    def in_worker_if_large(
        self, work: Callable[[Progress], _Made], runs_on: Path | None = None
    ) -> Callable[[Progress], _Made]:
        """On a large case, work goes to the other process. It must meet the terms of `Worker.run`."""
        case = self._workspace.case
        return partial(self.jobs.worker.run, work, runs_on=runs_on) if case and case.large else work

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
        self.jobs.start(lambda _: OpenCase.read(shown.path), done, lambda _: None)

    def _record(self, revision: int) -> None:
        """Make a new revision of this window's undoable. Undo never reaches past another's change."""
        earlier = self.undoable if revision - 1 == self._made else []
        self.undoable, self.redoable, self._made = [*earlier, revision - 1], [], revision

    def _opened(self, found: tuple[OpenCase, RunView | None]) -> str:
        case, view = found
        self.undoable, self.redoable = [], []
        self._workspace.show(case, view)
        self.show_panel.emit(_panel_for(view.run) if view else "Data")
        return f"Opened {case.path}."

    def open(self, path: Path) -> None:
        self.start(f"Opening {path.name}", lambda _: _with_latest_run(path), self._opened)

    def open_demo(self) -> None:
        def work(progress: Progress) -> tuple[OpenCase, RunView | None]:
            return _with_latest_run(demo.screened(demo.Shape(), progress))

        self.start("Building the synthetic market", work, self._opened)

    def close(self) -> None:
        self.undoable, self.redoable = [], []
        self._workspace.show(None, None)
        self.show_panel.emit("Welcome")

    def _revise(
        self, doing: str, path: Path, change: Callable[[Progress], Imported], panel: str = "", then: _Then = None
    ) -> None:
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
                self.show_panel.emit(panel)
            if not imported.rows:
                return " ".join(imported.notes)
            return f"Revision {imported.revision}: {imported.added or 'rows were dropped'}."

        self.start(doing, lambda progress: (change(progress), OpenCase.read(path)), done, then)

    def import_files(self, path: Path, files: list[Path], mapping: Mapping | None = None) -> None:
        work = partial(long_work.import_files, path, files, mapping)

        def change(progress: Progress) -> Imported:
            imported = self.jobs.worker.run(work, progress) if long_work.are_large(files) else work(progress)
            if not isinstance(imported, Imported):
                self._question = partial((self.replied if imported else self.needs_mapping).emit, path, files)
                raise Cancelled
            return imported

        self._revise("Importing", path, change, "Data")

    def write_templates(self, out: Path) -> None:
        self.start("Writing templates", lambda _: templates.write(out), lambda _: self.written(out))

    def import_reply(self, files: list[Path], participant: str, then: _Then) -> None:
        if case := self._workspace.case:
            self._revise(
                "Reading the reply",
                case.path,
                partial(importing.import_reply, case.path, files, participant),
                then=then,
            )

    def record(self, doing: str, add: Callable[[Case], object], then: _Then = None) -> None:
        """Add to the case's log, all or nothing, and show the run as it then stands."""
        if view := self._workspace.view:

            def work(progress: Progress) -> RunView:
                with Case.open(view.path) as case, case.transaction():
                    add(case)
                return view.reread()

            def done(reread: RunView) -> str:
                self._workspace.show_again(reread)
                return "Recorded in the log."

            self.start(doing, work, done, then)

    def edit(self, table: str, cells: pd.DataFrame) -> None:
        if case := self._workspace.case:
            self._revise(
                "Saving the change", case.path, lambda _: importing.edit(case.path, table, cells, case.revision)
            )

    def apply_proxy_costs(
        self, quotes: dict[str, proxy_costs.FuelQuote], rate: float | None, then: Callable[[list[str]], None]
    ) -> None:
        """`then` is given what the proxies come to, and what is left without one."""
        if case := self._workspace.case:
            notes: list[str] = []

            def change(_: Progress) -> Imported:
                made = proxy_costs.apply(case.path, quotes, rate, case.revision)
                notes.extend(made.notes)
                return made

            self._revise("Applying proxy costs", case.path, change, then=lambda: then(notes))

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
            return on_case(case.path, Case.restore, revision, seen), OpenCase.read(case.path)

        def done(result: tuple[int, OpenCase]) -> str:
            keep(result[0])
            self._workspace.show(result[1], self._workspace.view)
            return f"The inputs stand as they did at revision {revision}."

        self.start("Restoring the inputs", work, done)

    def save_copy(self, out: Path) -> None:
        if case := self._workspace.case:
            self.start(
                "Saving a copy",
                lambda progress: connection.save_copy(case.path, out, progress, output_files.is_confirmed(out)),
                lambda _: self.written(out),
            )

    def run(self, *requests: RunRequest, panel: str = "", then: _Then = None, from_scratch: bool = False) -> None:
        """Make a run, or several to be compared. With `from_scratch`, no results are taken from an identical run."""
        case = self._workspace.case
        if not case:
            return
        if any(each.rulebook and each.rulebook.lacks_rate(case.settings.money) for each in requests):
            self.needs_rate.emit(requests, partial(self.run, panel=panel, then=then, from_scratch=from_scratch))
            return

        execute = self.in_worker_if_large(
            partial(on_case, case.path, running.execute_all, requests, from_scratch=from_scratch),
            runs_on=case.path,
        )

        def work(progress: Progress) -> tuple[OpenCase, RunView]:
            run = execute(progress)[0]
            return OpenCase.read(case.path), RunView(case.path, run)

        def done(found: tuple[OpenCase, RunView]) -> str:
            self._workspace.show(*found)
            run = found[1].run
            if len(requests) > 1:
                return f"Runs {run.id} to {run.id + len(requests) - 1} are compared."
            self.show_panel.emit(panel or _panel_for(run))
            return _with_headline(f"Run {run.id} took {run.seconds:.1f} s.", found[1])

        self.start("Running", work, done, then)

    def save_strategy(self, strategy: Strategy) -> None:
        if case := self._workspace.case:

            def done(_: None) -> str:
                self._workspace.show(case, self._workspace.view)
                return f"Saved {strategy.name} in the case."

            self.start("Saving the strategy", lambda _: on_case(case.path, Case.save_strategy, strategy), done)

    def draft_strategy(self, resource: str, infer: bool, period: Period, take: Callable[[Draft], None]) -> None:
        if case := self._workspace.case:

            def done(draft: Draft) -> str:
                take(draft)
                return ""

            doing = f"{'Inferring the offer' if infer else 'Reading the offers'} of {resource}"
            self.start(doing, lambda progress: replays.draft(case.path, resource, infer, period, None, progress), done)

    def view_run(self, run: Run, then: _Then = None) -> None:
        if case := self._workspace.case:

            def done(view: RunView) -> str:
                self._workspace.switch_to(view)
                return _with_headline("", view)

            self.start(f"Reading run {run.id}", lambda _: RunView(case.path, run), done, then)

    def export(
        self, out: Path, table: str | None = None, workings: bool = False, anonymise: bool = False, ranges: bool = True
    ) -> None:
        self.export_for(exports.Audience(anonymise=anonymise, ranges=ranges, workings=workings), [out], table)

    def export_for(
        self, audience: exports.Audience, outs: list[Path], table: str | None = None, allow_stale: bool = False
    ) -> None:
        view = self._workspace.view
        if not view:
            return

        def done(warnings: list[str]) -> str:
            self.warned.emit(warnings)
            return self.written(*outs)

        # The other process knows nothing of what the analyst confirmed in this one.
        force = any(map(output_files.is_confirmed, exports.files_of(outs)))
        what = view.path, outs, view.run.id, table, audience, pdf.draw_with_no_window
        work = partial(exports.export_all, *what, force=force, allow_stale=allow_stale)
        self.start("Exporting", self.in_worker_if_large(work), done)
