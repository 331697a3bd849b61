"""The run on view against what the operator really mitigated, and the test at which the two part."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.analysis import operator_log
from engine.analysis.operator_log import BOTH, OPERATOR_ONLY, RULEBOOK_ONLY, UNKNOWN
from engine.formatting import counted
from engine.market.time_axis import day_start
from engine.progress import Progress, subrange
from gui.background.threads import Jobs
from gui.charts.chart import Chart
from gui.model.empty import Empty
from gui.model.formatting import hour_in_words
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RulebookPanel
from gui.widgets.layout import above, beside, boxed, button, column, label, row
from gui.widgets.table import Table
from storage.db.case import Case
from storage.services import tables
from storage.services.operator_comparison import LOG, OperatorComparison
from storage.text.labels import title_of_test, words

_NO_LOG = Empty(f"The case has no {LOG}. Import one to see where a rulebook agrees with the operator.", hides_tab=True)
_MARKS = {
    BOTH: ("Both", "competitive"),
    OPERATOR_ONLY: ("Operator only", "threshold"),
    RULEBOOK_ONLY: ("Rulebook only", "mitigated"),
    UNKNOWN: ("Unknown", "faint"),
}
_AT_ONCE = 5
"""So many days are screened again unasked."""
_LANES = 12


@dataclass(frozen=True)
class _Shown:
    compared: OperatorComparison
    tests: pd.DataFrame | None
    """All those of the selected row."""


def _selected(rows: pd.DataFrame, selection: Selection) -> "pd.Series[bool]":
    return (rows["time"] == selection.time) & (rows["resource"] == selection.resource)


class OperatorPanel(RulebookPanel[_Shown]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self._kept: tuple[Hashable, OperatorComparison] | None = None
        """With the days that have been explained so far."""
        self._wants_all: Hashable = None
        self._lanes = pd.DataFrame()
        self.answer, self.chart = label(wrap=True), Chart("", "hours")
        self.find_all = button("Find Every Test", self._find_all)
        self.find_all.setToolTip("Screen again each day on which the operator alone acted")
        self.hours, self.tests = Table("Each hour in which either acted"), Table(wrap=True, filtered=False)
        self.hours.chosen.connect(self._choose)
        self.chart.clicked.connect(self._click)
        body = above((beside((self.chart, 2), (self.hours, 3)), 3), (self.tests, 2))
        self.set_content(boxed(column(row(self.answer, self.find_all, grow=self.answer), body, grow=body)))

    def request(self) -> tuple[RunView, Selection] | str:
        case = self.workspace.case
        return super().request() if case and LOG in case.tables else _NO_LOG

    def _find_all(self) -> None:
        self._wants_all = self._kept[0] if self._kept else None
        self.refresh()

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Shown:
        with Case.open(view.path) as case:
            key, kept = (view.key, case.revision), self._kept
            found = kept[1] if kept and kept[0] == key else OperatorComparison.of(case, view.run)
        days = sorted(found.unexplained) if len(found.unexplained) <= _AT_ONCE or self._wants_all == key else []
        for number, day in enumerate(days):
            step = subrange(progress, number / len(days), (number + 1) / len(days))
            found = found.with_tests(day, view.explained(day_start(day, view.timezone), step)["tests"])
            self._kept = key, found
        tests, chosen = None, found.rows[_selected(found.rows, selection)]
        if len(chosen):
            every = view.explained(selection.time, progress)["tests"]
            found = found.with_tests(view.day(selection.time), every)
            tests = operator_log.bearing_on(chosen.iloc[0], every, found.rules)
        self._kept = key, found
        return _Shown(found, tests)

    def draw(self, view: RunView, selection: Selection, data: _Shown) -> None:
        found, zone = data.compared, view.timezone
        self.answer.setText(" ".join([found.in_words(), *tables.other_version(view.run)]))
        self.find_all.setVisible(bool(found.unexplained))
        self._draw_chart(view, found)

        def titled(rows: pd.DataFrame) -> pd.DataFrame:
            titles = {test: title_of_test(test, found.rules) for test in found.rules.tests}
            return rows.assign(title=rows["test"].map(titles).fillna(""))

        rows, chosen = titled(found.rows), _selected(found.rows, selection)
        held = (rows["agreement"] == RULEBOOK_ONLY) & (rows["rulebook_kind"] == "")
        waiting = (rows["agreement"] == OPERATOR_ONLY) & (rows["reason"] == "")
        rows["title"] = rows["title"].mask(held, "Held from an earlier hour").mask(waiting, "Select it to find out")
        shown, empty = "time resource agreement title value threshold", "Neither acted on any resource."
        self.hours.set_rows(rows, "operator_comparison", zone, shown, empty, {"title": "They part at"})
        self.hours.mark(chosen)
        if data.tests is None:
            self.tests.set_title("Its tests")
            self.tests.set_rows(rows.head(0), "tests", zone, "outcome", "Select an hour to see every test of it.")
            return
        own = rows[chosen].iloc[0]
        said = f" as {own['operator_kind']}" if own["operator_kind"] else ""
        how = f", logged{said}" if own["agreement"] in (BOTH, OPERATOR_ONLY) else ""
        self.tests.set_title(f"{own['resource']}, {hour_in_words(selection.time, zone)}{how}")
        tests = titled(data.tests)
        if not own["test"] and own["reason"]:
            lead = pd.DataFrame({"title": [words(own["agreement"])], "outcome": "", "reason": own["reason"]})
            tests = pd.concat([lead, tests], ignore_index=True)
        self.tests.set_rows(tests, "tests", zone, "title value threshold outcome reason", titles={"title": "Test"})
        self.tests.mark((tests["test"] == own["test"]) & (tests["outcome"] == own["outcome"]))

    def _draw_chart(self, view: RunView, found: OperatorComparison) -> None:
        chart, every = self.chart, found.by_resource
        lanes = self._lanes = every.head(_LANES).reset_index(drop=True)
        most = f"The {_LANES} of {len(every)} resources on which they part most"
        chart.begin(most if len(every) > _LANES else "Who acted on each resource")
        hours = lanes[[f"{agreement}_hours" for agreement in _MARKS]].to_numpy()
        ends = hours.cumsum(axis=1)
        for place, (name, role) in enumerate(_MARKS.values()):
            for count, lane in enumerate(np.flatnonzero(hours[:, place])):
                sides = [ends[lane, place] - hours[lane, place]], [ends[lane, place]]
                chart.bars("" if count else name, *sides, [0.35 - lane], role, base=-0.35 - lane)
        chart.name_rows([(-lane, name) for lane, name in enumerate(lanes["resource"])])
        if len(lanes):
            chart.describe, chart.data = self._describe, every
        x, y = (0, 1.03 * ends.max(initial=1)), (0.4 - len(lanes), 0.6)
        chart.finish("Neither acted on any resource.", (view.key, x, y), x, y)

    def _lane(self, y: float) -> "pd.Series[Any]":
        return self._lanes.iloc[int(np.clip(round(-y), 0, len(self._lanes) - 1))]

    def _describe(self, x: float, y: float) -> str:
        lane = self._lane(y)
        hours = (f"{name}: {counted(lane[f'{agreement}_hours'], 'hour')}" for agreement, (name, _) in _MARKS.items())
        return "\n".join([lane["resource"], *hours])

    def _click(self, x: float, y: float) -> None:
        """A bar leads to the first of the hours that it counts."""
        lane, rows = self._lane(y), self.hours.model.frame
        counts = {agreement: lane[f"{agreement}_hours"] for agreement in _MARKS if lane[f"{agreement}_hours"]}
        place = min(int(np.searchsorted(np.cumsum(list(counts.values())), x)), len(counts) - 1)
        self._choose(rows[(rows["resource"] == lane["resource"]) & (rows["agreement"] == list(counts)[place])].iloc[0])

    def _choose(self, chosen: "pd.Series[Any]") -> None:
        self.workspace.select_subject(chosen["participant"], chosen["resource"], chosen["time"])
