"""Any two runs compared: what appeared, fell or changed, and which input did it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from engine.progress import Progress
from gui.background.threads import Jobs
from gui.model.empty import Empty, Remedy
from gui.model.run_view import RunView
from gui.model.workspace import Workspace
from gui.panels.base import Panel
from gui.widgets.layout import above, boxed, column, drop_down, field, label, row, yielding
from gui.widgets.table import Table
from storage.db.case import Case
from storage.db.runs import Run
from storage.services.consultation import input_diff as differences
from storage.services.consultation.run_diff import RunDiff, usual_other

_ONE_RUN = Empty(
    "There is nothing to compare yet. Import a reply or change an input, and run again.", Remedy.IMPORT, Remedy.EDIT
)


@dataclass(frozen=True)
class _Compared:
    summary: str
    changes: pd.DataFrame
    differences: pd.DataFrame


class ChangesPanel(Panel[_Compared]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self._offered: object = None
        self.before, self.after, self.summary = drop_down(44), drop_down(44), yielding(label(style="heading"))
        self.changes = Table("Findings that appeared, fell or changed", wrap=True)
        self.differences = Table("What the two runs were given that differs", wrap=True)
        for box in self.before, self.after:
            box.activated.connect(self.refresh)
        self.changes.chosen.connect(self._select)
        body = above((self.changes, 2), (self.differences, 1))
        head = row(*field("From", self.before), *field("to", self.after), None)
        self.set_content(boxed(column(head, self.summary, body, grow=body)))

    def _select(self, change: "pd.Series[Any]") -> None:
        self.workspace.select_subject(change["participant"], time=change["time"])

    def request(self) -> tuple[RunView, Run, Run] | str:
        case, view = self.workspace.case, self.workspace.view
        if not case or not view or len(case.runs) < 2:
            return _ONE_RUN
        if self._offered != (offered := (view.key, [run.label for run in case.runs])):
            self._offered = offered
            pair = sorted((view.run.id, usual_other(case.runs, view.run).id))
            for box, number in zip((self.before, self.after), pair, strict=True):
                box.clear()
                box.addItems([run.label for run in case.runs])
                box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 24)
                box.setCurrentIndex([run.id for run in case.runs].index(number))
        return view, case.runs[self.before.currentIndex()], case.runs[self.after.currentIndex()]

    def read(self, request: tuple[RunView, Run, Run], progress: Progress) -> _Compared:
        view, before, after = request

        def compare() -> _Compared:
            with Case.open(view.path) as case:
                compared = RunDiff(case, before, after, progress)
                return _Compared(compared.in_words(), compared.rows, differences.as_rows(compared.differences))

        return view.cached(("changes", before.id, after.id), compare)

    def present(self, request: tuple[RunView, Run, Run], data: _Compared) -> None:
        zone, titles = request[0].timezone, {"profit_gain_before": "Gain before", "profit_gain_after": "Gain after"}
        self.summary.setText(data.summary)
        shown = "time participant kind change cause profit_gain_before profit_gain_after detail"
        self.changes.set_rows(data.changes, "changes", zone, shown, "Both runs have the same findings.", titles)
        self.differences.set_rows(data.differences, "differences", zone, empty="Both were given the same.")
