"""Every episode and how its consultation stands, and the record of the one selected."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QFrame, QInputDialog, QPlainTextEdit

from engine.formatting import counted
from engine.progress import Progress
from gui.background.tasks import Tasks
from gui.background.threads import Jobs
from gui.background.work import on_case
from gui.dialogs import file_dialogs, pack
from gui.model.formatting import moment
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace, selected_finding
from gui.panels.base import RulebookPanel
from gui.panels.consultation import reply
from gui.preferences import Preferences
from gui.widgets.choice import DeliberateChoice
from gui.widgets.day_edit import DayEdit
from gui.widgets.layout import above, beside, boxed, button, column, field, label, row, yielding
from gui.widgets.table import Table
from storage.db.case import Case
from storage.db.consultation import record
from storage.services.consultation import attachment_files
from storage.services.consultation.actions import EpisodeActions
from storage.text.labels import words

_USUAL_WAIT = timedelta(days=30)
_WHY_ADMIT = "Why should it count, though the evidence does not support it? The log keeps your reason."
_STANDINGS = {
    "fell": "It is not found in the run on view, and Changes says why. Its record can still be closed.",
    "unreliable": "It is not reliable, and stays out of rankings, totals and packs unless you admit it.",
    "admitted": "It is not reliable, but counts because it was admitted.",
}


@dataclass(frozen=True)
class _Standing:
    episodes: pd.DataFrame
    log: pd.DataFrame
    replied: set[str]
    """The participants with a reply that stands."""


def _around(episodes: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """The selected participant's episodes that hold the selected hour, fallen or not."""
    inside = (episodes["start"] <= selection.time) & (selection.time < episodes["end"])
    return episodes[inside & (episodes["participant"] == selection.participant)]


class ConsultationEpisodesPanel(RulebookPanel[_Standing]):
    ran_again = Signal()

    def __init__(self, workspace: Workspace, jobs: Jobs, tasks: Tasks, preferences: Preferences) -> None:
        super().__init__(workspace, jobs)
        self._tasks, self._preferences = tasks, preferences
        self._shown: pd.Series[Any] | None = None
        self._fallen: tuple[Hashable, float, float] | None = None
        """A fallen episode that was chosen, which the selection cannot hold: the selection then, its run and number."""
        self._drafts: dict[Hashable, str] = {}
        self._drafting: Hashable = None
        self._attachment: pd.Series[Any] | None = None
        self.episodes, self.record = Table("Episodes"), Table("Its record, from run to run", wrap=True)
        self.heading, self.remark = yielding(label(style="heading")), label(style="quiet", wrap=True)
        self.status, self.due, self.reply_by = DeliberateChoice(), QCheckBox("Reply by"), DayEdit()
        self.status.addItems([words(status) for status in record.STATUSES])
        self.note = QPlainTextEdit(placeholderText="A note. Once added it stays in the log, and cannot be changed.")
        self.note.setTabChangesFocus(True)
        self.add_note, self.attach = button("Add Note", self._add_note), button("Attach…", self._attach)
        self.save = button("Save Attachment…", self._save_attachment)
        self.admit = button("Admit…", self._admit)
        self.pack = button("Export the Pack…", self._pack)
        self.reply = button("Import Reply and Run Again…", self._import_reply)
        self.undo_reply = button("Undo Reply", self._undo_reply)
        self.episodes.chosen.connect(self._choose)
        self.record.chosen.connect(self._entry_chosen)
        self.status.activated.connect(self._set_status)
        self.due.clicked.connect(self._set_reply_date)
        self.reply_by.dateChanged.connect(self._set_reply_date)
        self._form = self._lay_out_form()
        self.set_content(above((self.episodes, 3), (beside((self._form, 4), (self.record, 5)), 3)))

    def _lay_out_form(self) -> QFrame:
        standing = row(*field("Status", self.status), self.due, self.reply_by, None, self.admit)
        notes, packs = (
            row(self.add_note, self.attach, self.save, None),
            row(self.pack, self.reply, self.undo_reply, None),
        )
        return boxed(
            column(self.heading, self.remark, standing, self.note, notes, packs, grow=self.note, margin=8), "card"
        )

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Standing:
        with Case.open(view.path) as case:
            consultation = case.consultation(view.run)
            replied = {each.sender for each in case.replies() if each.stands}
            return _Standing(consultation.overview(date.today()), consultation.log(), replied)

    def draw(self, view: RunView, selection: Selection, data: _Standing) -> None:
        episodes, finding = data.episodes, selected_finding(view, selection)
        wanted: tuple[float, float] = view.run.id, -1 if finding is None else finding["episode"]
        if self._fallen and self._fallen[0] == (view.key, selection):
            wanted = self._fallen[1:]
        elif finding is None and len(own := _around(episodes, selection)):
            wanted = own["run"].iloc[0], own["episode"].iloc[0]
        elif view.episodes.empty and len(episodes):
            wanted = episodes["run"].iloc[0], episodes["episode"].iloc[0]
        chosen = (episodes["run"] == wanted[0]) & (episodes["episode"] == wanted[1])
        shown = "run episode start participant kind cost_to_load standing status reply_by overdue notes resources"
        self.episodes.set_rows(episodes, "consultation", view.timezone, shown, view.headline.brief)
        self.episodes.mark(chosen)
        self._shown = episodes[chosen].iloc[0] if chosen.any() else None
        self._fill_form(view)
        self.undo_reply.setEnabled(self._shown is not None and self._shown["participant"] in data.replied)
        entries = data.log[(data.log["run"] == wanted[0]) & (data.log["episode"] == wanted[1])][::-1]
        text = entries["text"].mask(entries["action"] == record.STATUS, entries["text"].map(words))
        self.record.set_rows(
            entries.assign(what=entries["action"].map(words), text=text),
            "consultation_log",
            view.timezone,
            "at user what text",
            "Select an episode." if self._shown is None else "Nothing has been recorded about it yet.",
        )
        attached = entries[entries["action"] == record.ATTACHMENT]
        if self._attachment is None or self._attachment["entry"] not in set(attached["entry"]):
            self._attachment = attached.iloc[0] if len(attached) else None
        self.save.setEnabled(self._attachment is not None)

    def _fill_form(self, view: RunView) -> None:
        episode = self._shown
        self._form.setEnabled(episode is not None)
        self._drafts[self._drafting] = self.note.toPlainText()
        drafting = None if episode is None else (view.path, episode["participant"], episode["start"], episode["kind"])
        if drafting != self._drafting:
            self._drafting = drafting
            self.note.setPlainText(self._drafts.get(drafting, ""))
        if episode is None:
            self.heading.setText("Select an episode.")
            self.remark.clear()
            self.reply_by.blank()
            self.admit.hide()
            return
        start = moment(episode["start"], view.timezone)
        self.heading.setText(f"{episode['participant']}: {words(episode['kind'])} from {start}")
        remarks = [
            f"Episode {episode['episode']:.0f}, as run {episode['run']:.0f} found it.",
            _STANDINGS.get(episode["standing"], ""),
        ]
        if episode["new_findings"]:
            remarks.append(f"It has gained {counted(episode['new_findings'], 'finding')} since its status was set.")
        self.remark.setText(" ".join(filter(None, remarks)))
        self.status.setCurrentIndex(record.STATUSES.index(episode["status"]))
        self.due.setChecked(bool(episode["reply_by"]))
        self.reply_by.setEnabled(bool(episode["reply_by"]))
        due = date.fromisoformat(episode["reply_by"]) if episode["reply_by"] else date.today() + _USUAL_WAIT
        self.reply_by.offer(date(1970, 1, 1), date(2999, 1, 1), due)
        self.admit.setVisible(episode["standing"] in ("unreliable", "admitted"))
        self.admit.setText("Withdraw Admission" if episode["standing"] == "admitted" else "Admit…")
        self.pack.setEnabled(episode["standing"] in ("stands", "admitted"))

    def _choose(self, episode: "pd.Series[Any]") -> None:
        if view := self.workspace.view:
            self._fallen = None
            if episode["run"] == view.run.id:
                self.workspace.select_episode(episode["episode"])
            else:
                self._fallen = (view.key, self.workspace.selection), episode["run"], episode["episode"]
            self.refresh()

    def _entry_chosen(self, entry: "pd.Series[Any]") -> None:
        if entry["action"] == record.ATTACHMENT:
            self._attachment = entry

    def _record(self, add: Callable[[EpisodeActions], object], then: Callable[[], None] = lambda: None) -> None:
        if (episode := self._shown) is not None:
            run, number = int(episode["run"]), int(episode["episode"])
            self._tasks.record("Recording", lambda case: add(EpisodeActions(case, case.run(run), number)), then)
            self.refresh()  # If it was refused, the fields must not go on showing it.

    def _set_status(self, index: int) -> None:
        self._record(lambda actions: actions.set_status(record.STATUSES[index]))

    def _set_reply_date(self) -> None:
        day = self.reply_by.day if self.due.isChecked() else None
        self._record(lambda actions: actions.set_reply_date(day))

    def _add_note(self) -> None:
        text, drafting = self.note.toPlainText(), self._drafting

        def added() -> None:
            self._drafts.pop(drafting, None)
            if self._drafting == drafting:
                self.note.clear()

        self._record(lambda actions: actions.note(text), added)

    def _ask_for_files(self, title: str) -> list[Path]:
        if files := file_dialogs.files_to_open(self, title, self._preferences.folder):
            self._preferences.folder = files[0].parent
        return files

    def _ask_for_target(self, title: str, name: str) -> Path | None:
        if out := file_dialogs.file_to_write(self, title, self._preferences.folder / file_dialogs.file_name(name)):
            self._preferences.folder = out.parent
        return out

    def _attach(self) -> None:
        if files := self._ask_for_files("Attach Files"):
            self._record(lambda actions: list(map(actions.attach, files)))

    def _save_attachment(self) -> None:
        entry, view = self._attachment, self.workspace.view
        if entry is not None and view and (out := self._ask_for_target("Save the Attachment", entry["text"])):

            def done(warnings: list[str]) -> str:
                self._tasks.warned.emit(warnings)
                return self._tasks.written(out)

            self._tasks.start(
                "Saving", lambda _: on_case(view.path, attachment_files.write, {out: entry["sha256"]}), done
            )

    def _admit(self) -> None:
        if self._shown is not None and self._shown["standing"] == "admitted":
            self._record(EpisodeActions.withdraw)
            return
        reason, given = QInputDialog.getText(self, "Admit", _WHY_ADMIT)
        if given:
            self._record(lambda actions: actions.admit(reason))

    def _pack(self) -> None:
        if self._shown is not None and (view := self.workspace.view):
            pack.export(self, view, self._shown["participant"], self._preferences, self._tasks)

    def _import_reply(self) -> None:
        view, episode = self.workspace.view, self._shown
        if view and episode is not None and (files := self._ask_for_files("Import the Participant's Reply")):
            reply.review(self, self._tasks, view.path, files, episode["participant"], self._rerun(view, episode))

    def _undo_reply(self) -> None:
        view, episode = self.workspace.view, self._shown
        if view and episode is not None:
            reply.undo(self._tasks, self.workspace, episode["participant"], self._rerun(view, episode))

    def _rerun(self, view: RunView, episode: "pd.Series[Any]") -> Callable[[], None]:
        """A function that repeats the run if applying or undoing a reply changed the inputs."""
        was = self.workspace.selection
        if _around(episode.to_frame().T, was).empty:
            was = Selection(int(episode["start"]), episode["participant"])

        def stay_with_the_episode() -> None:
            # A new run opens on its costliest episode, and the status meant for this one would go to that.
            self.workspace.select_subject(was.participant, was.resource, was.time)
            left = self.workspace.view.episodes if self.workspace.view else view.episodes
            left = left[left["participant"] == episode["participant"]]
            left = left[(left["start"] < episode["end"]) & (left["end"] > episode["start"])]
            if len(left) and _around(left, was).empty:
                self.workspace.select_episode(left["episode"].iloc[0])
            self.ran_again.emit()

        def run_again() -> None:
            if self.workspace.case and self.workspace.case.sources != view.sources:
                self._tasks.run(view.run.rerun_request, panel="Consultation", then=stay_with_the_episode)

        return run_again
