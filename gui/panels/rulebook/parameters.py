"""The chosen rulebook: every parameter with its unit, clause and basis, open to change, and the tests they feed."""

from collections.abc import Callable

import pandas as pd
from PySide6.QtWidgets import QAbstractItemView, QComboBox, QWidget

from engine.errors import Refusal
from gui.dialogs import file_dialogs
from gui.model.rulebook_list import RulebookList
from gui.preferences import Preferences
from gui.widgets.layout import above, button, column, label, row
from gui.widgets.notice import Notice
from gui.widgets.table import Table
from storage.services import rulebook_files

_FILES = "Rulebooks (*.toml)"
_HINT = "Double-click a value to change it for the next run. “Assumed” marks one that the source does not state."


class ParametersPanel(QWidget):
    def __init__(self, rulebook_list: RulebookList, preferences: Preferences) -> None:
        super().__init__()
        self._rulebook_list, self._preferences = rulebook_list, preferences
        self.choice, self._source, self.notice = QComboBox(), label(style="quiet", wrap=True), Notice(most_lines=3)
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.table, self.tests = Table(wrap=True), Table("Tests", wrap=True)
        trigger = QAbstractItemView.EditTrigger
        self.table.view.setEditTriggers(trigger.DoubleClicked | trigger.EditKeyPressed | trigger.AnyKeyPressed)
        self.load, self.save = button("Load…", self._load), button("Save As…", self._save)
        self.restore = button("Restore the Source's Values", lambda: self._attempt(rulebook_list.restore))
        self.choice.textActivated.connect(lambda name: rulebook_list.choose(rulebook_list.rulebooks[name]))
        self.table.model.edited.connect(self._edited)
        head, tables = (
            row(self.choice, self.load, self.save, self.restore, None),
            above((self.table, 3), (self.tests, 1)),
        )
        self.setLayout(column(head, self._source, self.notice, tables, grow=tables))
        rulebook_list.watch(self._follow)
        self._follow()

    def _follow(self) -> None:
        rulebook = self._rulebook_list.chosen
        self.choice.clear()
        self.choice.addItems(list(self._rulebook_list.rulebooks))
        self.choice.setCurrentText(rulebook.name)
        self._source.setText(f"Source: {rulebook.source}.\n{_HINT}")
        self.table.set_title(rulebook.title)
        self.table.set_rows(rulebook_files.parameters(rulebook), {}, "UTC", editable=["value"], about="parameters")
        tests = [(name, each.title, each.clause, each.formula) for name, each in rulebook.tests.items()]
        self.tests.set_rows(pd.DataFrame(tests, columns=["test", "title", "clause", "formula"]), {}, "UTC")

    def _attempt(self, act: Callable[[], None]) -> None:
        try:
            act()
        except Refusal as refusal:
            self.notice.say([str(refusal)], fault=True)
        else:
            self.notice.say([])

    def _edited(self, index: int, _: str, text: str) -> None:
        key = list(self._rulebook_list.chosen.parameters)[index]
        self._attempt(lambda: self._rulebook_list.change(key, text))
        self.table.mark(self.table.model.frame["parameter"] == key)

    def _load(self) -> None:
        if path := file_dialogs.file_to_open(self, "Open a Rulebook", self._preferences.folder, _FILES):
            self._attempt(lambda: self._rulebook_list.choose(rulebook_files.load(path)))

    def _save(self) -> None:
        suggested = self._preferences.folder / f"my-{self._rulebook_list.chosen.base}.toml"
        if path := file_dialogs.file_to_write(self, "Save the Rulebook", suggested, _FILES):
            self._attempt(lambda: self._rulebook_list.keep(rulebook_files.save(self._rulebook_list.chosen, path)))
