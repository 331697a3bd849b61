"""A participant's reply: shown as a difference before it is applied, and undone."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QWidget

from engine.formatting import counted
from engine.progress import Progress
from engine.run import RunRequest
from gui.background.tasks import Tasks
from gui.background.work import on_case
from gui.model.open_case import OpenCase
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.consultation.switching import around
from gui.widgets.layout import above, column, label
from gui.widgets.notice import Notice
from gui.widgets.table import Table
from storage.db.case import Case
from storage.services import running
from storage.services.consultation import replies, reply_preview
from storage.services.consultation.reply_preview import Preview
from storage.text.labels import words

_STALE = "The files or the case changed while you were looking. This is what the reply would do now."


class ReplyDialog(QDialog):
    def __init__(self, parent: QWidget, preview: Preview, warning: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle("Apply the Reply?")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(QSize(900, 560).boundedTo(parent.window().size() * 0.9))
        values, answers = preview.values, preview.answers
        self.message = label(
            f"The reply of {preview.sender} changes {counted(len(values), 'value')} and brings "
            f"{counted(len(answers), 'new answer')}.",
            "heading",
            wrap=True,
        )
        self.values, self.answers = Table("Values that it changes"), Table("Answers", wrap=True)
        worded = values.assign(table=values["table"].map(words), column=values["column"].map(words))
        titles = {"subject": "Of", "before": "Now", "after": "After the reply"}
        for table, rows in (self.values, worded), (self.answers, answers):
            table.set_rows(rows, dict.fromkeys(rows.columns, "text"), "UTC", empty="None.", titles=titles, about=None)
        self.notice = Notice(most_lines=3)
        self.notice.say([*filter(None, [warning]), *preview.notes])
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.cancel = buttons.button(QDialogButtonBox.StandardButton.Cancel)
        self.apply = buttons.addButton("Apply", QDialogButtonBox.ButtonRole.AcceptRole)
        self.apply.setEnabled(bool(len(values) or len(answers)))
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        body = above((self.values, 3), (self.answers, 2))
        self.setLayout(column(self.message, self.notice, body, buttons, grow=body, margin=10))


def review(
    parent: QWidget, tasks: Tasks, path: Path, files: list[Path], participant: str | None, then: Callable[[], None]
) -> None:
    """Show what the files would change, and take them only on Apply. `then` follows that."""
    read: list[Preview] = []

    def look() -> None:
        tasks.start(
            "Reading the reply", lambda progress: reply_preview.of(path, files, participant, progress), keep, ask
        )

    def keep(preview: Preview) -> str:
        read.append(preview)
        return ""

    def ask() -> None:
        # It is read again after Apply, so that what is taken is what was shown.
        if len(read) > 1 and read[-1].basis == read[-2].basis:
            tasks.import_reply(files, read[-1].sender, then)
        else:
            dialog = ReplyDialog(parent, read[-1], _STALE if len(read) > 1 else "")
            dialog.accepted.connect(look)
            dialog.open()

    look()


def undo(tasks: Tasks, workspace: Workspace, participant: str, then: Callable[[], None]) -> None:
    """Take back the participant's latest reply."""
    if not (view := workspace.view):
        return

    def work(progress: Progress) -> tuple[str, OpenCase, RunView]:
        return on_case(view.path, replies.undo, participant), OpenCase.read(view.path), view.reread()

    def done(found: tuple[str, OpenCase, RunView]) -> str:
        message, case, reread = found
        if workspace.case and case.revision != workspace.case.revision:
            tasks.undoable, tasks.redoable = [], []
        workspace.show(case, workspace.view)
        workspace.show_again(reread)
        return message

    tasks.start("Undoing the reply", work, done, then)


def run_again(
    tasks: Tasks, workspace: Workspace, episode: "pd.Series[Any]", then: Callable[[], None]
) -> Callable[[], None]:
    """A function that repeats the run of a row of the docket, if applying or undoing a reply changed the inputs."""
    was = workspace.selection
    if around(episode.to_frame().T, was).empty:
        was = Selection(int(episode["start"]), episode["participant"])

    def stay_with_the_episode() -> None:
        # A new run opens on its costliest episode, and the status meant for this one would go to that.
        workspace.select_subject(was.participant, was.resource, was.time)
        if view := workspace.view:
            left = view.episodes[view.episodes["participant"] == episode["participant"]]
            left = left[(left["start"] < episode["end"]) & (left["end"] > episode["start"])]
            if len(left) and around(left, was).empty:
                workspace.select_episode(left["episode"].iloc[0])
        then()

    def repeat() -> None:
        if not (case := workspace.case):
            return
        found: list[RunRequest | None] = []

        def keep(request: RunRequest | None) -> str:
            found.append(request)
            return "" if request else "The inputs are those of the episode's last run, so it was not repeated."

        def run() -> None:
            if found[0]:
                tasks.run(found[0], panel="Consultation", then=stay_with_the_episode)

        tasks.start("Comparing the inputs", lambda _: on_case(case.path, _to_repeat, int(episode["run"])), keep, run)

    return repeat


def _to_repeat(case: Case, number: int) -> RunRequest | None:
    """An episode that fell is listed under an earlier run, so it is that run's last repetition that may be stale."""
    request = case.run(number).rerun_request
    last = next(run for run in reversed(case.runs()) if run.rerun_request == request)
    return request if running.inputs_changed(case, last) else None
