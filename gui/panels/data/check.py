"""The data check: each problem in the inputs, with the way to its rows."""

from typing import Any

import pandas as pd
from PySide6.QtCore import Signal

from engine.progress import Progress
from gui.background.threads import Jobs
from gui.model.open_case import OpenCase
from gui.model.workspace import Workspace
from gui.panels.base import InputsPanel
from gui.widgets.layout import boxed, button, column, label, row, yielding
from gui.widgets.table import Table
from storage.db.case import Case
from storage.services import data_check
from storage.text import labels


class CheckPanel(InputsPanel[pd.DataFrame]):
    rows_wanted = Signal(str, str, float)
    """A table, a subject in it, and a time."""

    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.table, self.tally = Table("Problems"), label(wrap=True)
        self.show_rows = button("Show Its Rows", self._follow)
        self.detail = yielding(label(style="quiet"))
        self._chosen: pd.Series[Any] | None = None
        self._last: pd.DataFrame | None = None
        self.table.chosen.connect(self._choose)
        self.table.view.activated.connect(self._follow)
        foot = row(self.show_rows, self.detail, grow=self.detail)
        self.set_content(boxed(column(self.tally, self.table, foot, grow=self.table)))

    def read(self, request: OpenCase, progress: Progress) -> pd.DataFrame:
        with Case.open(request.path) as case:
            return data_check.check(case.snapshot(request.revision), progress)

    def present(self, request: OpenCase, data: pd.DataFrame) -> None:
        if self._last is None or not data.equals(self._last):
            self._choose(None)
        self._last = data
        counts = data_check.tally(data)[["check", "found"]].to_numpy()
        self.tally.setText("   ·   ".join(f"{check}: {found:,}" for check, found in counts))
        worded = data.assign(problem=data["problem"].map(labels.words), code=data["problem"])
        columns, kinds = " ".join(labels.PROBLEM_COLUMNS), labels.PROBLEM_COLUMNS | {"hours": "any"}
        self.table.set_rows(
            worded.round({"hours": 2}), kinds, request.settings.timezone, columns, "The check found nothing amiss."
        )

    def _choose(self, problem: "pd.Series[Any] | None") -> None:
        self._chosen = problem
        self.show_rows.setEnabled(problem is not None)
        self.detail.setText("Double-click a problem to see its rows." if problem is None else problem["detail"])

    def _follow(self) -> None:
        if (problem := self._chosen) is not None:
            # A gap has no rows of its own, so the first one after it stands for it.
            time = problem["end" if problem["code"] == "gap" else "start"]
            self.rows_wanted.emit(problem["table"], problem["subject"], float(time))
