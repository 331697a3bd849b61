"""What to ask before writing a participant's pack: whose, of which episodes, with what letter and ranges."""

import pandas as pd
from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QPlainTextEdit,
    QWidget,
)

from engine.errors import Refusal
from engine.formatting import first_few
from gui.background.tasks import Tasks
from gui.dialogs import file_dialogs
from gui.model.formatting import cell, moment
from gui.model.run_view import RunView
from gui.preferences import Preferences
from gui.widgets.notice import Notice
from storage.db.case import Case
from storage.db.consultation.record import in_open_total
from storage.exports import Audience
from storage.exports.pack import letter
from storage.exports.provenance import is_stale
from storage.text.labels import words

_TITLE = "Export a Participant's Pack"
_KINDS = {
    "PDF and workbook (*.pdf *.xlsx)": (".pdf", ".xlsx"),
    "PDF only (*.pdf)": (".pdf",),
    "Workbook only (*.xlsx)": (".xlsx",),
}
_EPISODES_IN_VIEW = 4
_BUTTON = QDialogButtonBox.StandardButton


class PackDialog(QDialog):
    def __init__(
        self, parent: QWidget, view: RunView, chosen: str, template: str, stale_run: int | None = None
    ) -> None:
        """`stale_run` is the number of the run, if its inputs have since changed."""
        super().__init__(parent)
        self._open: pd.DataFrame = view.episodes[in_open_total(view.episodes)]
        self._timezone, self._stale_run = view.timezone, stale_run
        participants = sorted(set(self._open["participant"]))
        self.setWindowTitle(_TITLE)
        self.resize(QSize(720, 560).boundedTo(parent.window().size() * 0.9))
        self.participant = QComboBox()
        self.participant.addItems(participants)
        self.participant.setCurrentText(chosen)
        self.episodes = QListWidget()
        self.episodes.setFixedHeight(_EPISODES_IN_VIEW * (self.fontMetrics().height() + 6))
        self.ranges = QCheckBox("Show a &range for each figure that could give a rival's offer away")
        self.ranges.setChecked(True)
        self.stale = QCheckBox(f"Write it from run {stale_run} &all the same")
        self.letter, self.notice = QPlainTextEdit(), Notice(most_lines=3)
        self.letter.setPlainText(template)
        growing = self.letter.sizePolicy()
        growing.setVerticalStretch(1)
        self.letter.setSizePolicy(growing)
        self.letter.setTabChangesFocus(True)
        fields = ", ".join(f"{{{name}}}" for name in letter.FIELDS)
        hint = QLabel(f"Your letter is kept for next time. Start a heading with #. These are filled in: {fields}.")
        hint.setWordWrap(True)
        buttons = QDialogButtonBox(_BUTTON.Save | _BUTTON.Cancel | _BUTTON.RestoreDefaults)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        restore = buttons.button(_BUTTON.RestoreDefaults)
        restore.setText("Use the Usual Letter")
        restore.clicked.connect(lambda: self.letter.setPlainText(letter.usual_template()))
        form = QFormLayout(self)
        for label, widget in (
            ("&Participant", self.participant),
            ("&Episodes", self.episodes),
            ("", self.ranges),
            ("&Letter", self.letter),
            ("", hint),
        ):
            form.addRow(label, widget)
        form.addRow(self.notice)
        form.addRow(self.stale)
        form.setRowVisible(self.stale, bool(stale_run and participants))
        form.addRow(buttons)
        self.save = buttons.button(_BUTTON.Save)
        self.stale.toggled.connect(self._allow_saving)
        self.episodes.itemChanged.connect(self._allow_saving)
        self.participant.currentTextChanged.connect(self._list_episodes)
        self._list_episodes()
        if stale_run:
            self.notice.say([f"The inputs have changed since run {stale_run}. Run again before you write a pack."])
        if not participants:
            self.notice.say(["This run has no reliable finding that is still open, so there is nobody to write to."])

    def _list_episodes(self) -> None:
        self.episodes.clear()
        for each in self._open[self._open["participant"] == self.participant.currentText()].to_dict("records"):
            cost = cell(each["cost_to_load"], "cost_to_load", "money", self._timezone)
            facts = moment(each["start"], self._timezone), words(each["kind"]), cost, words(each["status"])
            item = QListWidgetItem(f"Episode {each['episode']:.0f}:  {'  ·  '.join(facts)}")
            item.setData(Qt.ItemDataRole.UserRole, int(each["episode"]))
            item.setCheckState(Qt.CheckState.Checked)
            self.episodes.addItem(item)
        self._allow_saving()

    def _ticked(self) -> tuple[int, ...]:
        items = map(self.episodes.item, range(self.episodes.count()))
        return tuple(
            item.data(Qt.ItemDataRole.UserRole) for item in items if item.checkState() == Qt.CheckState.Checked
        )

    def _allow_saving(self) -> None:
        self.save.setEnabled(bool(self._ticked()) and (not self._stale_run or self.stale.isChecked()))

    @property
    def audience(self) -> Audience:
        chosen = self._ticked() if len(self._ticked()) < self.episodes.count() else ()
        participant, template = self.participant.currentText(), self.letter.toPlainText()
        return Audience(participant, ranges=self.ranges.isChecked(), letter=template, episodes=tuple(sorted(chosen)))

    def accept(self) -> None:
        try:
            letter.paragraphs(self.letter.toPlainText(), dict.fromkeys(letter.FIELDS, ""))
        except Refusal as refusal:
            self.notice.say([str(refusal)], fault=True)
        else:
            super().accept()


def export(parent: QWidget, view: RunView, chosen: str, preferences: Preferences, tasks: Tasks) -> None:
    usual = letter.usual_template()
    try:
        with Case.open(view.path) as case:
            stale_run = view.run.id if is_stale(case, view.run) else None
    except Refusal as refusal:
        tasks.refused.emit(str(refusal))
        return
    dialog = PackDialog(parent, view, chosen, preferences.letter or usual, stale_run)
    accepted = dialog.exec()
    audience, stale, template = dialog.audience, dialog.stale.isChecked(), dialog.letter.toPlainText()
    dialog.deleteLater()
    if not accepted:
        return
    preferences.letter = "" if template == usual else template
    which = f" - episode {first_few(map(str, audience.episodes), _EPISODES_IN_VIEW)}" * bool(audience.episodes)
    suggested = preferences.folder / file_dialogs.file_name(f"Request for information - {audience.participant}{which}")
    if outs := file_dialogs.files_to_write(parent, _TITLE, suggested, _KINDS, view.path, audience):
        preferences.folder = outs[0].parent
        tasks.export_for(audience, outs, allow_stale=stale)
