"""The docket of the whole case, and the record of the episode selected."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd
from PySide6.QtCore import QModelIndex, Signal
from PySide6.QtWidgets import QCheckBox, QFrame, QInputDialog, QPlainTextEdit

from engine.analysis.tables import ANALYSIS_TABLES
from engine.formatting import counted
from engine.progress import Progress
from gui.background.tasks import Tasks
from gui.background.threads import Job, Jobs
from gui.background.work import on_case
from gui.dialogs import file_dialogs, pack
from gui.model.cache import SingleFlightCache
from gui.model.empty import NO_CASE, NOT_SCREENED, without_run
from gui.model.formatting import moment
from gui.model.open_case import OpenCase
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import Panel
from gui.panels.consultation import reply, switching
from gui.preferences import Preferences
from gui.widgets.choice import DeliberateChoice
from gui.widgets.day_edit import DayEdit
from gui.widgets.layout import above, beside, boxed, button, column, field, label, row, yielding
from gui.widgets.table import Table
from storage.db.case import Case
from storage.db.consultation import entries, record
from storage.db.consultation.sign_off import LAPSED, SIGNED
from storage.services import docket
from storage.services.consultation import attachment_files
from storage.services.consultation.actions import EpisodeActions
from storage.text.labels import words

_USUAL_WAIT = timedelta(days=30)
_WHY_ADMIT = "Why should it count, though the evidence does not support it? The log keeps your reason."
_STANDINGS = {
    record.FELL: "A later run did not find it, and Changes says why. Its record can still be closed.",
    record.UNRELIABLE: "It is not reliable, and stays out of rankings, totals and packs unless you admit it.",
    record.ADMITTED: "It is not reliable, but counts because it was admitted.",
}
_COLUMNS = "episode start participant kind cost_to_load standing status assignee sign_off reply_by overdue found_by"
_TITLES = {"episode": "No.", "sign_off": "Sign-off", "found_by": "Run"}


@dataclass(frozen=True)
class _Request:
    case: OpenCase
    view: RunView | None
    selection: Selection
    chosen: tuple[float, float] | None
    """The run and number of a row that was clicked. The selection alone cannot tell rows of different runs apart."""


@dataclass(frozen=True)
class _Standing:
    docket: pd.DataFrame
    shown: "pd.Series[Any] | None"
    log: pd.DataFrame
    replied: set[str]
    """The participants with a reply that stands."""


def _with_runs(case: Case) -> pd.DataFrame:
    rows, labels = docket.docket(case), {run.id: run.label.removeprefix("Run ") for run in case.runs()}
    return rows.assign(found_by=rows["run"].map(labels).astype("str"))


def _row_meant(rows: pd.DataFrame, request: _Request) -> "pd.Series[Any] | None":
    meant = [rows[(rows["run"] == run) & (rows["episode"] == number)] for run, number in filter(None, [request.chosen])]
    if view := request.view:
        meant += [switching.selected(rows, view, request.selection), rows.head(int(view.episodes.empty))]
    return next((each.iloc[0] for each in meant if len(each)), None)


def _remarks(episode: "pd.Series[Any]", timezone: str) -> str:
    remarks = [
        f"Episode {episode['episode']:.0f}, as found by run {episode['found_by']}.",
        "The reply is overdue." * bool(episode["overdue"]),
        _STANDINGS.get(episode["standing"], ""),
    ]
    if episode["new_findings"]:
        remarks.append(f"It has gained {counted(episode['new_findings'], 'finding')} since its status was set.")
    if episode["sign_off"]:
        signed = f"{episode['reviewer']} signed it off on {moment(episode['signed_at'], timezone, '%Y-%m-%d')}"
        remarks.append(signed + (", but its findings have changed since." if episode["sign_off"] == LAPSED else "."))
    return " ".join(filter(None, remarks))


class ConsultationEpisodesPanel(Panel[_Standing]):
    ran_again = Signal()

    def __init__(self, workspace: Workspace, jobs: Jobs, tasks: Tasks, preferences: Preferences) -> None:
        super().__init__(workspace, jobs)
        self._tasks, self._preferences, self._dockets = tasks, preferences, SingleFlightCache(1)
        self._shown: pd.Series[Any] | None = None
        self._chosen: tuple[Hashable, tuple[float, float]] | None = None
        """A row that was clicked, after the place to which that led. It holds until the analyst moves on."""
        self._switching: Job | None = None
        self._drafts: dict[Hashable, str] = {}
        self._drafting: Hashable = None
        self._attachment: pd.Series[Any] | None = None
        self.episodes, self.record = Table("The docket"), Table("Its record, from run to run", wrap=True)
        self.heading, self.remark = yielding(label(style="heading")), label(style="quiet", wrap=True)
        self.status, self.due, self.reply_by = DeliberateChoice(), QCheckBox("Reply by"), DayEdit()
        self.status.addItems([words(status) for status in record.STATUSES])
        self.note = QPlainTextEdit(placeholderText="A note. Once added it stays in the log, and cannot be changed.")
        self.note.setTabChangesFocus(True)
        self.add_note, self.attach = button("Add Note", self._add_note), button("Attach…", self._attach)
        self.save = button("Save Attachment…", self._save_attachment)
        self.admit, self.evidence = button("Admit…", self._admit), button("Evidence", self._show_evidence)
        self.assign, self.sign_off = button("Assign…", self._assign), button("Sign Off…", self._sign_off)
        self.pack = button("Export the Pack…", self._pack)
        self.reply = button("Import Reply and Run Again…", self._import_reply)
        self.undo_reply = button("Undo Reply", self._undo_reply)
        self.episodes.chosen.connect(self._go_to)
        self.episodes.view.clicked.connect(self._clicked)
        self.record.chosen.connect(self._entry_chosen)
        self.status.activated.connect(self._set_status)
        self.due.clicked.connect(self._set_reply_date)
        self.reply_by.dateChanged.connect(self._set_reply_date)
        self._form = self._lay_out_form()
        self.set_content(above((self.episodes, 3), (beside((self._form, 1), (self.record, 1)), 3)))

    def _lay_out_form(self) -> QFrame:
        rows = (
            row(self.heading, self.evidence, grow=self.heading),
            self.remark,
            row(*field("Status", self.status), self.due, self.reply_by, None, self.admit),
            self.note,
            row(self.add_note, self.attach, self.save, None, self.assign, self.sign_off),
            row(self.pack, self.reply, self.undo_reply, None),
        )
        return boxed(column(*rows, grow=self.note, margin=8), "card")

    @property
    def _place(self) -> Hashable:
        return self.workspace.view.key if self.workspace.view else None, self.workspace.selection

    def request(self) -> _Request | str:
        if not (case := self.workspace.case):
            return NO_CASE
        if not any(run.rulebook for run in case.runs):
            return without_run(case, NOT_SCREENED)
        held = self._chosen and (self._switching or self._chosen[0] == self._place)
        chosen = self._chosen[1] if self._chosen and held else None
        return _Request(case, self.workspace.view, self.workspace.selection, chosen)

    def read(self, request: _Request, progress: Progress) -> _Standing:
        with Case.open(request.case.path) as case:
            state = case.path, request.case.digests, case.next_entry, date.today()
            rows, log = self._dockets.get(state, lambda _: _with_runs(case), progress), pd.DataFrame()
            if (shown := _row_meant(rows, request)) is not None:
                log = case.consultation(case.run(int(shown["run"]))).log(int(shown["episode"]))
            return _Standing(rows, shown, log, {each.sender for each in case.replies() if each.stands})

    def present(self, request: _Request, data: _Standing) -> None:
        rows, view, zone = data.docket, request.view, request.case.settings.timezone
        self._shown = shown = data.shown
        empty = f"{docket.in_words(rows)} {view.headline.brief if view and view.run.rulebook else ''}".strip()
        self.episodes.set_title("The docket" + f" has {docket.in_words(rows)}" * bool(len(rows)))
        self.episodes.set_rows(rows, "docket", zone, _COLUMNS, empty, _TITLES)
        self.episodes.mark(rows.index == (None if shown is None else shown.name))
        self._fill_form(request, zone)
        self.undo_reply.setEnabled(shown is not None and shown["participant"] in data.replied)
        log = ANALYSIS_TABLES["consultation_log"].frame(data.log)[::-1]
        text = log["text"].mask(log["action"] == entries.STATUS, log["text"].map(words))
        text = text.mask((log["action"] == entries.ASSIGN) & (text == ""), "Nobody")
        self.record.set_rows(
            log.assign(what=log["action"].map(words), text=text),
            "consultation_log",
            zone,
            "at user what text",
            "Select an episode." if shown is None else "Nothing has been recorded about it yet.",
        )
        attached = log[log["action"] == entries.ATTACHMENT]
        if self._attachment is None or self._attachment["entry"] not in set(attached["entry"]):
            self._attachment = attached.iloc[0] if len(attached) else None
        self.save.setEnabled(self._attachment is not None)

    def _fill_form(self, request: _Request, timezone: str) -> None:
        episode, path = self._shown, request.case.path
        self._form.setEnabled(episode is not None and not self._switching)
        self._drafts[self._drafting] = self.note.toPlainText()
        drafting = None if episode is None else (path, episode["participant"], episode["start"], episode["kind"])
        if drafting != self._drafting:
            self._drafting = drafting
            self.note.setPlainText(self._drafts.get(drafting, ""))
        if episode is None:
            self.heading.setText("Select an episode.")
            self.remark.clear()
            self.reply_by.blank()
            self.admit.hide()
            return
        start = moment(episode["start"], timezone)
        self.heading.setText(f"{episode['participant']}: {words(episode['kind'])} from {start}")
        self.remark.setText(_remarks(episode, timezone))
        self.status.setCurrentIndex(record.STATUSES.index(episode["status"]))
        self.due.setChecked(bool(episode["reply_by"]))
        self.reply_by.setEnabled(bool(episode["reply_by"]))
        due = date.fromisoformat(episode["reply_by"]) if episode["reply_by"] else date.today() + _USUAL_WAIT
        self.reply_by.offer(date(1970, 1, 1), date(2999, 1, 1), due)
        self.admit.setVisible(episode["standing"] in (record.UNRELIABLE, record.ADMITTED))
        self.admit.setText("Withdraw Admission" if episode["standing"] == record.ADMITTED else "Admit…")
        self.sign_off.setText("Withdraw Sign-off" if episode["sign_off"] == SIGNED else "Sign Off…")
        self.pack.setEnabled(episode["standing"] != record.UNRELIABLE)

    def _go_to(self, episode: "pd.Series[Any]", then: Callable[[], object] = lambda: None) -> None:
        def arrived() -> None:
            self._switching, self._chosen = None, (self._place, (episode["run"], episode["episode"]))
            self.refresh()
            then()

        def failed(reason: str) -> None:
            self._switching = self._chosen = None
            self._tasks.refused.emit(reason)
            self.refresh()

        if self._switching:
            self._switching.cancel()
        self._chosen = None, (episode["run"], episode["episode"])
        if job := switching.show_episode(self.workspace, self.jobs, episode, arrived, failed):
            self._switching = job
            self._form.setEnabled(False)
            self.refresh()

    def _clicked(self, index: QModelIndex) -> None:
        """The row that is marked already may be of another run, and a click on it changes no selection."""
        episode = self.episodes.rows.iloc[index.row()]
        if not self._switching and switching.number_in(self.workspace.view, episode) is None:
            self._go_to(episode)

    def _show_evidence(self) -> None:
        if self._shown is not None:
            self._go_to(self._shown, lambda: self.workspace.open_panel("Findings", "Episodes"))

    def _person(self, title: str, question: str, column: str, now: str = "") -> str | None:
        """A name, typed or chosen from those on the docket. None if the analyst cancels."""
        names = sorted({"", *self.episodes.model.frame[column]})
        name, given = QInputDialog.getItem(self, title, question, names, names.index(now))
        return name if given else None

    def _assign(self) -> None:
        if (episode := self._shown) is not None:
            question = f"Who works on episode {episode['episode']:.0f}? Leave it empty for nobody."
            name = self._person("Assign", question, "assignee", episode["assignee"])
            if name is not None and name != episode["assignee"]:
                self._record(lambda actions: actions.assign(name), episode=episode)

    def _sign_off(self) -> None:
        if (episode := self._shown) is None:
            return
        if episode["sign_off"] == SIGNED:
            self._record(EpisodeActions.withdraw_sign_off)
            return
        what = f"{counted(episode['findings'], 'finding')} of episode {episode['episode']:.0f}"
        question = f"Who has reviewed the {what} in run {episode['run']:.0f}?\nIt lapses if they change."
        if (name := self._person("Sign Off", question, "reviewer")) is not None:
            self._record(lambda actions: actions.sign_off(name), episode=episode)

    def _entry_chosen(self, entry: "pd.Series[Any]") -> None:
        if entry["action"] == entries.ATTACHMENT:
            self._attachment = entry

    def _record(
        self,
        add: Callable[[EpisodeActions], object],
        then: Callable[[], None] = lambda: None,
        episode: "pd.Series[Any] | None" = None,
    ) -> None:
        """Add to the record of an episode, by default the one shown."""
        if (episode := self._shown if episode is None else episode) is not None:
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
        def export() -> None:
            if view := self.workspace.view:
                pack.export(self, view, participant, self._preferences, self._tasks)

        if self._shown is not None:
            participant = self._shown["participant"]
            self._go_to(self._shown, export)

    def _import_reply(self) -> None:
        case, episode = self.workspace.case, self._shown
        if case and episode is not None and (files := self._ask_for_files("Import the Participant's Reply")):
            reply.review(self, self._tasks, case.path, files, episode["participant"], self._rerun(episode))

    def _undo_reply(self) -> None:
        if (episode := self._shown) is not None:
            reply.undo(self._tasks, self.workspace, episode["participant"], self._rerun(episode))

    def _rerun(self, episode: "pd.Series[Any]") -> Callable[[], None]:
        return reply.run_again(self._tasks, self.workspace, episode, self.ran_again.emit)
