"""What the case holds, what is missing from it and which tests it allows; and the tabs beside that."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine import rulebooks
from engine.formatting import counted
from engine.progress import Progress
from gui.background.tasks import Tasks
from gui.background.threads import Jobs
from gui.charts import heat_map
from gui.charts.chart import Chart
from gui.dialogs.proxy_costs import ask_for_proxy_costs
from gui.model.open_case import OpenCase
from gui.model.workspace import Workspace
from gui.panels.base import InputsPanel, Tabs
from gui.panels.data.check import CheckPanel
from gui.panels.data.history import HistoryPanel
from gui.panels.data.inputs import InputTablesPanel
from gui.widgets.layout import above, beside, boxed, button, column, label, row, yielding
from gui.widgets.table import Table
from gui.widgets.tiles import Tiles
from storage.db.case import Case
from storage.services import coverage, proxy_costs

_READY = f"How many of its tests have the tables that they need. {coverage.ONLY_TABLES}"
_KINDS = {"first": "time", "last": "time", "start": "time", "end": "time"}


@dataclass(frozen=True)
class _Holdings:
    coverage: coverage.Coverage
    tests: pd.DataFrame
    notes: pd.DataFrame
    uncosted: int


class HoldingsPanel(InputsPanel[_Holdings]):
    def __init__(self, workspace: Workspace, jobs: Jobs, tasks: Tasks) -> None:
        super().__init__(workspace, jobs)
        self.proxies = button("Proxy Costs…", lambda: ask_for_proxy_costs(workspace, tasks, self))
        self._uncosted = yielding(label(style="quiet"))
        self._offer_proxies = boxed(row(self._uncosted, self.proxies, grow=self._uncosted))
        self.chart = Chart("%", y_title="Table")
        self.chart.zoom_along_time()
        self.tables, self.gaps = Table("Tables"), Table("Gaps")
        self.tests, self.notes = Table("Which tests have their tables", wrap=True), Table("Import notes", wrap=True)
        left = above((self.chart, 4), (self.tables, 3), (self.gaps, 2))
        titles = {name: rulebooks.built_in(name).title for name in rulebooks.names()}
        self.ready = Tiles(*titles, meanings={name: f"{title}. {_READY}" for name, title in titles.items()})
        tests = boxed(column(self.tests, label(coverage.ONLY_TABLES, "quiet", wrap=True), grow=self.tests))
        body = beside((left, 1), (above((tests, 2), (self.notes, 1)), 1))
        self.set_content(boxed(column(self.ready, self._offer_proxies, body, grow=body)))

    def read(self, request: OpenCase, progress: Progress) -> _Holdings:
        with Case.open(request.path) as case:
            measured = coverage.measure(case.snapshot(request.revision), request.settings.timezone)
            tests = coverage.tests(case.snapshot(request.revision), case.inputs(request.revision))
            notes = case.records("import_notes")
            notes = notes[notes["revision"].isin(case.snapshot(request.revision).lineage)]
            uncosted = proxy_costs.still_lacking(case.inputs(request.revision))
        newest_first = notes.sort_values("revision", ascending=False, kind="stable")
        return _Holdings(measured, tests, newest_first, uncosted)

    def present(self, request: OpenCase, data: _Holdings) -> None:
        zone = request.settings.timezone
        self.tables.set_rows(data.coverage.tables, _KINDS, zone, empty="The case is empty. Drop files on this window.")
        self.gaps.set_rows(data.coverage.gaps, _KINDS, zone, empty="No hour is missing inside any table's period.")
        self._uncosted.setText(f"{counted(data.uncosted, 'generator')} with no cost could take a proxy by technology.")
        self._offer_proxies.setVisible(data.uncosted > 0)
        ready = data.tests.groupby("rulebook", sort=False)["has_tables"]
        self.ready.set_figures(*(f"{tests.sum()} of {len(tests)} have tables" for _, tests in ready))
        tests = data.tests.sort_values("has_tables", ascending=False, kind="stable")
        message = ("Needs " + tests["lacks"]).mask(tests["has_tables"], "Has its tables")
        shown = tests.assign(test=tests["title"], data=message)
        self.tests.set_rows(shown, {}, zone, "rulebook test data", titles={"data": "Its data"})
        self.notes.set_rows(data.notes, {}, zone, empty="Nothing was assumed or left out in reading the files.")

        chart, clock, by_day = self.chart, data.coverage.clock, data.coverage.by_day
        chart.begin("Coverage: how many of each day's hours have dated rows", zone)
        if not clock:
            chart.finish("No table has dated rows.")
            return
        names = list(by_day)[::-1]
        shares = np.column_stack([by_day[name] for name in names])
        classes = {"None": (shares == 0, "rule"), "Some": (shares > 0, "threshold"), "All": (shares == 100, "offered")}
        heat_map.draw_classes(chart, clock, classes)
        chart.name_rows([(index + 0.5, name) for index, name in enumerate(names)])

        def describe(x: float, y: float) -> str:
            cell = heat_map.cell_at(clock, len(names), x, y)
            return f"{names[cell[1]]}, {clock.days[cell[0]]}: {shares[cell]:.0f}% of hours" if cell else ""

        chart.describe, chart.data = describe, pd.DataFrame({"Date": clock.dates, **by_day})
        chart.finish(subject=(request.path, request.revision), x=(clock.start, clock.end), y=(0, len(names)))


class DataPanel(Tabs):
    def __init__(self, workspace: Workspace, jobs: Jobs, tasks: Tasks) -> None:
        self._inputs, check = InputTablesPanel(workspace, jobs, tasks), CheckPanel(workspace, jobs)
        history = HistoryPanel(workspace, jobs, tasks)
        super().__init__(
            {
                "Overview": HoldingsPanel(workspace, jobs, tasks),
                "Check": check,
                "Tables": self._inputs,
                "History": history,
            }
        )
        check.rows_wanted.connect(self._show_rows)

    def _show_rows(self, table: str, subject: str, time: float) -> None:
        self._inputs.point_at(table, subject, time)
        self.open("Tables")
