"""The input tables themselves: open to editing, and the dated ones a day at a time."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QKeySequence
from PySide6.QtWidgets import QComboBox, QToolButton

from engine.errors import Refusal
from engine.market.tables import TABLES
from engine.market.time_axis import TimeAxis, day_of
from engine.progress import Progress
from gui.background.tasks import Tasks
from gui.background.threads import Jobs
from gui.model.open_case import OpenCase
from gui.model.workspace import Workspace
from gui.panels.base import Panel
from gui.widgets.day_edit import DayEdit
from gui.widgets.layout import add, boxed, column, field, label, row, yielding
from gui.widgets.table import Table
from storage.db.case import Case
from storage.services import pasting
from storage.text import labels

_EDITING = "Double-click a cell to change it, or paste cells or rows with a header. Edit ▸ Undo takes a change back."


@dataclass(frozen=True)
class _Page:
    case: OpenCase
    table: str
    day: date


class InputTablesPanel(Panel[pd.DataFrame]):
    def __init__(self, workspace: Workspace, jobs: Jobs, tasks: Tasks) -> None:
        super().__init__(workspace, jobs)
        self._tasks = tasks
        self._shown: _Page | None = None
        self._pointed: float | None = None
        """The time whose rows are to be marked when they arrive."""
        self.choice, self.day, self.table, self._hint = (
            QComboBox(),
            DayEdit(),
            Table(),
            yielding(label(_EDITING, "quiet")),
        )
        self.choice.addItems(list(TABLES))
        self.choice.setMaxVisibleItems(len(TABLES))
        self.choice.setCurrentText("resources")
        self.choice.currentIndexChanged.connect(self.refresh)
        self.choice.activated.connect(self.table.filter.clear)
        self.day.dateChanged.connect(self.refresh)
        self.table.model.edited.connect(self._edited)
        self.paste, button = add(self, "Paste", self._paste, QKeySequence.StandardKey.Paste), QToolButton()
        self.paste.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        self.table.view.addAction(self.paste)
        button.setDefaultAction(self.paste)
        head = row(*field("Table", self.choice), self.day, button, self._hint, grow=self._hint)
        self.set_content(boxed(column(head, self.table, grow=self.table)))

    def point_at(self, table: str, subject: str, time: float) -> None:
        """Turn to one subject's rows on the day of a time. With NaN, to its standing rows."""
        self.choice.setCurrentText(table)
        if self.workspace.case and not np.isnan(time):
            day = day_of(time, self.workspace.case.settings.timezone)
            self.day.offer(day, day, day)
        self.table.filter.setText(subject)
        self._pointed = time
        self.refresh()

    def request(self) -> _Page | str:
        case = self.workspace.case
        if not case:
            return "Open a case to see its tables."
        if case.period:
            # Availability and some other tables may reach past the days that can be screened.
            days = case.period if self._pointed is None else (*case.period, self.day.day)
            self.day.offer(min(days), max(days), self.day.day)
        return _Page(case, self.choice.currentText(), self.day.day)

    def read(self, request: _Page, progress: Progress) -> pd.DataFrame:
        clock = TimeAxis(request.day, request.day, request.case.settings.timezone)
        with Case.open(request.case.path) as case:
            rows = case.snapshot(request.case.revision).rows(request.table, clock.start, clock.end)
        table = TABLES[request.table]
        # An edited row is stored last, and must not jump there.
        return table.canonical(rows).sort_values(list(table.key), kind="stable")

    def present(self, request: _Page, data: pd.DataFrame) -> None:
        table, self._shown = TABLES[request.table], request
        self.day.setVisible(table.timed)
        day = f" of {request.day}, with any standing rows" if table.timed else ""
        self.table.set_title(f"{table.name}{day}, at revision {request.case.revision}")
        self.table.set_rows(
            data,
            {each.name: "time" for each in table.columns if each.kind == "time"},
            request.case.settings.timezone,
            empty=f"The case has no {table.name}{' for this day' if table.timed else ''}. "
            f"A file for it must have {', '.join(each.name for each in table.columns if each.required)}. "
            "File ▸ Write Blank Templates gives all its columns.",
            titles={name: name for name in table.names},
            editable=[name for name in table.names if name not in table.key],
            about=table.name,
        )
        if self._pointed is not None:
            self._mark(self._pointed)
            self._pointed = None

    def _mark(self, time: float) -> None:
        shown = self.table.rows
        if "time" in shown:
            shown = shown[shown["time"].isna() if np.isnan(time) else shown["time"] >= time]
        # The filter also lets through the longer names that hold this one.
        exact = shown[(shown == self.table.filter.text()).any(axis=1)]
        self.table.mark(self.table.model.frame.index.isin((exact if len(exact) else shown).index[:1]))

    def _paste(self) -> None:
        if not self._shown:
            return
        table, view = TABLES[self._shown.table], self.table.view
        shown = labels.as_text(self.table.model.frame, table.name, self._shown.case.settings.timezone)
        on_view = self.table.model.order
        selected = sorted(index.row() for index in view.selectionModel().selectedRows())
        cursor = view.currentIndex()
        at = self.table.model.columns[cursor.column()] if selected and cursor.isValid() else ""
        try:
            rows = pasting.pasted_rows(table, shown, QGuiApplication.clipboard().text(), on_view.tolist(), selected, at)
        except Refusal as refusal:
            self._tasks.refused.emit(str(refusal))
        else:
            self._tasks.edit(table.name, rows)

    def _edited(self, index: int, name: str, text: str) -> None:
        if self._shown:
            table, zone = self._shown.table, self._shown.case.settings.timezone
            whole = labels.as_text(self.table.model.frame, table, zone)
            self._tasks.edit(table, pasting.edited_rows(TABLES[table], whole, index, name, text))
