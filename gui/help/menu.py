"""The Help menu, and the pages that it opens."""

from collections.abc import Iterator

import pandas as pd
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QApplication, QDialog, QMainWindow, QMenu, QMessageBox, QWidget

from engine import VERSION
from gui.dialogs import error
from gui.model import glossary
from gui.widgets.layout import GAP, add, button, column, label, row
from gui.widgets.table import Table

_ABOUT = (
    f"Offerlens {VERSION}\nA workstation for electricity market surveillance.\nFree software, under the MIT licence."
)
_STEPS = (
    ("Data", "Overview", "Drop the operator's files on the window, and see which tests they allow."),
    ("Overview", "", "Choose a day, and read why its price was what it was, who set it, and what it cost."),
    ("Prices", "", "Clear the market, and check that this reproduces the published prices. All else rests on that."),
    ("Findings", "Episodes", "Choose a rulebook and a period, and press Run. The costliest episode comes first."),
    ("Offers", "Unit", "Select an episode and read its evidence. Every panel follows the selection."),
    ("Consultation", "Break-evens", "Try to break the finding with other costs, thresholds or rulebooks."),
    ("Consultation", "Episodes", "Send the participant a pack. It asks for an explanation, and holds no rival's data."),
    ("Consultation", "Changes", "Import the reply under Episodes. It is run again, and this shows what changed."),
    ("Consultation", "Log", "At any later time, press Verify to repeat every run from the inputs that it read."),
)
_OTHER_KEYS = (
    ("Anywhere", "Tab, Shift+Tab", "The next or the previous field"),
    ("Anywhere", "Alt and an underlined letter", "That menu, field or button"),
    ("Anywhere", "Space", "Press a button, tick a box, or open a list"),
    ("Anywhere", "Esc", "Dismiss a message"),
    ("A table", "↑, ↓", "Select a row, and with it an hour, a participant or a finding"),
    ("A table", "←, →", "Choose a column"),
    ("A table", "F2", "Edit the cell, where that is allowed"),
    ("A table", "F4", "Sort by the column; again to reverse"),
    ("A table", "Ctrl+C, Ctrl+V", "Copy the selected rows; paste under Data ▸ Tables"),
    ("A filter", "Enter or ↓", "Go on to the rows"),
    ("A chart's ··· button", "+, −, ←, →, Home", "Zoom in or out, pan, or reset"),
    ("A chart's ··· button", "Space", "Copy the picture or the data, or save the picture"),
)


class Lookup(QDialog):
    """A page of help as a table to search. It stays open beside the window."""

    def __init__(self, parent: QWidget, title: str, hint: str, rows: pd.DataFrame) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.table, close = Table(wrap=True), button("Close", self.reject)
        close.setAutoDefault(False)
        self.table.filter.setFixedWidth(240)
        self.table.filter.setPlaceholderText("Search")
        self.table.set_rows(rows, {}, "UTC", about=None)
        foot = row(label(hint, "quiet"), None, close)
        self.setLayout(column(self.table, foot, grow=self.table, margin=GAP))
        self.resize(min(860, parent.width() - 40), min(560, parent.height() - 40))
        self.table.filter.setFocus()


def _keys_of(menu: QMenu) -> Iterator[tuple[str, str, str]]:
    for action in menu.actions():
        if keys := [key.toString(QKeySequence.SequenceFormat.NativeText) for key in action.shortcuts()]:
            yield f"{menu.title().replace('&', '')} menu", " or ".join(keys), action.iconText().rstrip("…")


class Help(QObject):
    wanted = Signal(str, str)
    """A panel, and its tab."""

    def __init__(self, window: QMainWindow, menu: QMenu) -> None:
        super().__init__(window)
        self._window = window
        self.manual = menu.addAction("&Manual")
        self.manual.setShortcut("F1")
        self.steps = add(menu, "&Steps of an Investigation", self._show_steps)
        self.glossary = add(menu, "&Glossary", self._show_glossary, "Shift+F1")
        self.keys = add(menu, "&Keys", self._show_keys, "Ctrl+/")
        menu.addSeparator()
        add(menu, "Open the &Log's Folder", error.open_log_folder)
        add(menu, "&About Offerlens", lambda: QMessageBox.about(window, "About Offerlens", _ABOUT))

    def _show(self, title: str, hint: str, rows: pd.DataFrame) -> Lookup:
        for earlier in self._window.findChildren(Lookup):
            earlier.close()
        page = Lookup(self._window, title, hint, rows)
        page.show()
        return page

    def _show_steps(self) -> None:
        steps = [(n, " ▸ ".join(filter(None, place)), text) for n, (*place, text) in enumerate(_STEPS, start=1)]
        rows = pd.DataFrame(steps, columns=["step", "where", "what_to_do"])
        page = self._show("Steps of an Investigation", "Select a step to turn to its panel.", rows)
        page.table.chosen.connect(lambda chosen: self.wanted.emit(*_STEPS[chosen["step"] - 1][:2]))
        page.table.view.setFocus()
        page.resize(page.width(), min(page.height(), 400))

    def _show_glossary(self) -> None:
        """From a table, it opens at the column that has the cursor."""
        tables = (table for table in self._window.findChildren(Table) if table.view is QApplication.focusWidget())
        sought = next((table.current_meaning for table in tables), "")
        hint = "Hover over a heading, a title or a figure to see the same in place."
        rows = glossary.listing()
        page = self._show("Glossary", hint, rows)
        page.table.mark([meaning in sought for meaning in rows["meaning"]])

    def _show_keys(self) -> None:
        menus = self._window.menuBar().findChildren(QMenu, options=Qt.FindChildOption.FindDirectChildrenOnly)
        keys = [*(key for menu in menus for key in _keys_of(menu)), *_OTHER_KEYS]
        self._show("Keys", "", pd.DataFrame(keys, columns=["where", "keys", "command"]))
