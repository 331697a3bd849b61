"""A rulebook's parameters with their clauses, to change before a run."""

import pandas as pd
from PySide6.QtWidgets import QAbstractItemView, QDialog, QDialogButtonBox, QWidget

from engine import rulebooks
from engine.errors import Refusal
from engine.parameters import Rulebook
from gui.widgets.layout import column, label
from gui.widgets.notice import Notice
from gui.widgets.table import Table

_Button = QDialogButtonBox.StandardButton
_HINT = "Double-click a value to change it. “Assumed” marks a value that the source does not state."


class ParametersDialog(QDialog):
    def __init__(self, rulebook: Rulebook, parent: QWidget) -> None:
        super().__init__(parent)
        self.rulebook = rulebook
        self.table, self.notice = Table(rulebook.title, wrap=True), Notice(most_lines=3)
        trigger = QAbstractItemView.EditTrigger
        self.table.view.setEditTriggers(trigger.DoubleClicked | trigger.EditKeyPressed | trigger.AnyKeyPressed)
        self.table.model.edited.connect(self._edited)
        buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel | _Button.RestoreDefaults)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        buttons.button(_Button.RestoreDefaults).clicked.connect(self._restore)
        source = label(f"{rulebook.source}. {_HINT}", "quiet", wrap=True)
        self.setLayout(column(source, self.notice, self.table, buttons, grow=self.table, margin=10))
        self.setWindowTitle("Parameters")
        self.resize(1040, 600)
        self._list()

    def _list(self) -> None:
        rows = [
            (key, each.text, each.unit, each.basis, each.clause, each.meaning)
            for key, each in self.rulebook.parameters.items()
        ]
        frame = pd.DataFrame(rows, columns=["parameter", "value", "unit", "basis", "clause", "meaning"])
        self.table.set_rows(frame, {}, "UTC", editable=["value"])

    def _edited(self, place: int, _: str, text: str) -> None:
        key = list(self.rulebook.parameters)[place]
        try:
            self.rulebook = self.rulebook.changed({key: text})
        except Refusal as refusal:
            self.notice.say([str(refusal)], fault=True)
        else:
            self.notice.say([])
            self._list()
            self.table.mark(self.table.model.frame["parameter"] == key)

    def _restore(self) -> None:
        self.rulebook = rulebooks.built_in(self.rulebook.base)
        self._list()
