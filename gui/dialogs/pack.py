"""What to ask before writing a participant's pack: whose, with what letter, and whether with ranges."""

from PySide6.QtCore import QSize
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLabel,
    QPlainTextEdit,
    QWidget,
)

from engine.errors import Refusal
from gui.background.tasks import Tasks
from gui.dialogs import file_dialogs
from gui.model.run_view import RunView
from gui.preferences import Preferences
from gui.widgets.notice import Notice
from storage.db.case import Case
from storage.db.consultation.record import in_open_total
from storage.exports import Audience
from storage.exports.pack import letter
from storage.exports.provenance import is_stale

_TITLE = "Export a Participant's Pack"
_KINDS = {
    "PDF and workbook (*.pdf *.xlsx)": (".pdf", ".xlsx"),
    "PDF only (*.pdf)": (".pdf",),
    "Workbook only (*.xlsx)": (".xlsx",),
}
_BUTTON = QDialogButtonBox.StandardButton


class PackDialog(QDialog):
    def __init__(
        self, parent: QWidget, participants: list[str], chosen: str, template: str, stale_run: int | None = None
    ) -> None:
        """`stale_run` is the number of the run, if its inputs have since changed."""
        super().__init__(parent)
        self.setWindowTitle(_TITLE)
        self.resize(QSize(720, 560).boundedTo(parent.window().size() * 0.9))
        self.participant = QComboBox()
        self.participant.addItems(participants)
        self.participant.setCurrentText(chosen)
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
        self.save.setEnabled(bool(participants) and not stale_run)
        self.stale.toggled.connect(self.save.setEnabled)
        if stale_run:
            self.notice.say([f"The inputs have changed since run {stale_run}. Run again before you write a pack."])
        if not participants:
            self.notice.say(["This run has no reliable finding that is still open, so there is nobody to write to."])

    def accept(self) -> None:
        try:
            letter.paragraphs(self.letter.toPlainText(), dict.fromkeys(letter.FIELDS, ""))
        except Refusal as refusal:
            self.notice.say([str(refusal)], fault=True)
        else:
            super().accept()


def export(parent: QWidget, view: RunView, chosen: str, preferences: Preferences, tasks: Tasks) -> None:
    findings, usual = view.findings, letter.usual_template()
    participants = sorted(set(findings["participant"][in_open_total(findings)]))
    try:
        with Case.open(view.path) as case:
            stale_run = view.run.id if is_stale(case, view.run) else None
    except Refusal as refusal:
        tasks.refused.emit(str(refusal))
        return
    dialog = PackDialog(parent, participants, chosen, preferences.letter or usual, stale_run)
    accepted = dialog.exec()
    participant, ranges, stale, template = (
        dialog.participant.currentText(),
        dialog.ranges.isChecked(),
        dialog.stale.isChecked(),
        dialog.letter.toPlainText(),
    )
    dialog.deleteLater()
    if not accepted:
        return
    preferences.letter = "" if template == usual else template
    suggested = preferences.folder / file_dialogs.file_name(f"Request for information - {participant}")
    if outs := file_dialogs.files_to_write(parent, _TITLE, suggested, _KINDS, view.path):
        preferences.folder = outs[0].parent
        tasks.export_for(Audience(participant, ranges=ranges, letter=template), outs, allow_stale=stale)
