"""How many findings survive as one parameter moves."""

from functools import partial

import numpy as np
import pandas as pd
from PySide6.QtWidgets import QLineEdit

from engine.analysis.sweep_values import usual_values
from engine.parameters import Parameter
from engine.progress import Progress
from gui.background.tasks import Tasks
from gui.background.threads import Jobs
from gui.background.work import on_case
from gui.charts.chart import Chart
from gui.model import formatting
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RulebookPanel
from gui.widgets.layout import beside, boxed, button, column, drop_down, field, label, row, yielding
from gui.widgets.table import Table
from storage.services import sweeps

_UNSWEPT = "Press Sweep. The whole run is made again for each value, and none of those runs is stored."


class SweepPanel(RulebookPanel[pd.DataFrame]):
    def __init__(self, workspace: Workspace, jobs: Jobs, tasks: Tasks) -> None:
        super().__init__(workspace, jobs)
        self._tasks = tasks
        self._parameters: dict[str, Parameter] = {}
        self._units: dict[str, str] = {}
        self.parameter, self.values = drop_down(26), QLineEdit()
        self.sweep = button("Sweep", self._sweep, primary=True)
        self.meaning = yielding(label(style="quiet"))
        self.chart, self.table = Chart("", "Findings", "Value"), Table("The run at each value")
        self.parameter.activated.connect(self._parameter_chosen)
        self.values.returnPressed.connect(self._sweep)
        head = row(*field("Parameter", self.parameter), *field("Values", self.values), self.sweep, grow=self.values)
        body = beside((self.chart, 3), (self.table, 2))
        self.set_content(boxed(column(head, self.meaning, body, grow=body)))

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> pd.DataFrame:
        return on_case(view.path, sweeps.latest, view.run)

    def draw(self, view: RunView, selection: Selection, data: pd.DataFrame) -> None:
        if view.run.rulebook and view.run.rulebook.parameters != self._parameters:
            self._parameters = view.run.rulebook.parameters
            self._units = {key: view.run.rulebook.unit(key) for key in self._parameters}
            self.parameter.clear()
            self.parameter.addItems(list(self._parameters))
            self.parameter.setCurrentText(data["parameter"].iloc[-1] if len(data) else "")
            self._offer_values()
        key = self.parameter.currentText()
        rows, own = data[data["parameter"] == key], self._parameters[key]
        names = [
            value or "none" if isinstance(value, str) else formatting.number(value, 9, True) for value in rows["value"]
        ]
        shown = "value findings surviving appeared episodes cost_to_load"
        self.table.set_rows(rows, "sweep", view.timezone, shown)

        chart, places = self.chart, -np.arange(len(rows), dtype=float)
        chart.begin(f"Findings in the open total, by {key}" + (f" ({self._units[key]})" if own.unit else ""))
        if rows.empty:
            chart.finish(_UNSWEPT)
            return
        most = max(rows["findings"].max(), 1)
        for figure, name, role in (
            ("findings", "Appeared", "faint"),
            ("surviving", "Surviving from this run", "finding"),
        ):
            chart.flat_bars(places, rows[figure], [role] * len(rows))
            chart.key(name, role)
        counts = [
            f"{old:,.0f}" + f" + {new:,.0f}" * bool(new) for old, new in rows[["surviving", "appeared"]].to_numpy()
        ]
        for place, count, length, value in zip(places, counts, rows["findings"], rows["value"], strict=True):
            chart.text(count + " (this run)" * (value in (own.value, own.text)), length + 0.005 * most, place, "ink")
        chart.name_rows(list(zip(places.tolist(), names, strict=True)))
        message = dict(enumerate(f"{name}: {count}" for name, count in zip(names, counts, strict=True)))
        chart.describe, chart.data = lambda _, y: message.get(round(-y), ""), rows
        chart.finish(x=(0, 1.2 * most), y=(0.4 - len(rows), 0.6))

    def _offer_values(self) -> None:
        parameter = self._parameters[self.parameter.currentText()]
        self.values.setText(", ".join(usual_values(parameter)))
        now = f"{parameter.text or 'none'} {self._units[self.parameter.currentText()]}".strip()
        self.meaning.setText(f"{parameter.meaning}. In this run it is {now}. Put commas between values.")

    def _parameter_chosen(self) -> None:
        self._offer_values()
        self.refresh()

    def _sweep(self) -> None:
        if view := self.workspace.view:
            key, typed = self.parameter.currentText(), self.values.text()
            values = [value.strip() for value in typed.split(",")] if typed.strip() else []
            work = partial(on_case, view.path, sweeps.make, view.run, key, values)
            self._tasks.start("Sweeping", work, lambda _: f"Swept {key}.", self.refresh)
