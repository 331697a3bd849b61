"""Several rulebooks on one case: who is flagged under which, and the test on which they disagree."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd
from PySide6.QtWidgets import QCheckBox, QWidget

from engine.analysis.compare_rulebooks import SUMMARY_KEY
from engine.market.time_axis import HOUR
from engine.progress import Progress
from engine.run import RunRequest
from gui.background.tasks import Tasks
from gui.background.threads import Jobs
from gui.model.formatting import moment
from gui.model.rulebook_list import RulebookList
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RunPanel
from gui.widgets.layout import above, beside, button, column, row
from gui.widgets.table import Table
from storage.text.labels import words

_Tables = tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]
_CASE = ["time", "hours", "participant"]
_NOT_COMPARED = "Tick two or more rulebooks and press Compare. Each is run over the period in the tool bar."


def _across(rows: pd.DataFrame, index: list[str], cells: "pd.Series[str] | pd.Series[float]") -> pd.DataFrame:
    """A column for each rulebook. Their names are the analyst's own, so the columns go by number."""
    number = "rulebook_" + pd.Series(pd.factorize(rows["rulebook"])[0], rows.index).astype("str")
    return rows.assign(number=number, cell=cells).pivot(index=index, columns="number", values="cell").reset_index()


class _Outcome(RunPanel[_Tables]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.participants, self.reasons = Table("Hours in the open total"), Table(wrap=True)
        self.cases = Table("Every hour or day that any rulebook flags, and where the others stop")
        self.participants.chosen.connect(self._choose_participant)
        self.cases.chosen.connect(lambda row: workspace.select_subject(row["participant"], time=row["time"]))
        self.headlines = Table("What each rulebook found, and how much it could test", wrap=True)
        below = beside((self.participants, 1), (self.reasons, 1))
        self.set_content(above((self.headlines, 2), (self.cases, 3), (below, 2)))

    def lacks(self, view: RunView) -> str:
        return "" if SUMMARY_KEY in view.summary else _NOT_COMPARED

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Tables:
        return view.table("comparison"), *view.compared

    def draw(self, view: RunView, selection: Selection, data: _Tables) -> None:
        (rows, summary, headlines), zone = data, view.timezone
        self.headlines.set_rows(headlines, {}, zone, about=None)
        titles = {f"rulebook_{index}": name for index, name in enumerate(rows["rulebook"].unique())}
        nobody = f"Nobody is flagged in this period under any of {view.run.name}; {view.summary[SUMMARY_KEY]}."
        nobody += " That clears only what could be tested."
        message = [
            "● " + ", ".join(map(words, kinds.split("; "))) + ("" if reliable else " (not reliable)")
            if flagged
            else f"{test}: {words(outcome).lower()}"
            if test
            else "Not tested"
            for flagged, kinds, reliable, test, outcome in rows[
                ["flagged", "kinds", "reliable", "test", "outcome"]
            ].to_numpy()
        ]
        cases = _across(rows, _CASE, pd.Series(message, rows.index, dtype="str"))
        self.cases.set_rows(cases, "comparison", zone, empty=nobody, titles=titles)
        own = cases["participant"] == selection.participant
        inside = own & (cases["time"] <= selection.time) & (selection.time < cases["time"] + HOUR * cases["hours"])
        self.cases.mark(inside)
        hours = _across(summary, ["participant"], summary["hours"])
        self.participants.set_rows(hours, {}, zone, empty="Nobody is flagged.", titles=titles)
        self.participants.mark(hours["participant"] == selection.participant)
        self.reasons.set_title(f"{selection.participant or 'Nobody selected'}, {moment(selection.time, zone)}")
        chosen = rows.merge(cases[inside].nsmallest(1, "hours")[_CASE])
        self.reasons.set_rows(chosen, "comparison", zone, "rulebook flagged test reason", "Select a row above.")

    def _choose_participant(self, chosen: "pd.Series[str]") -> None:
        cases = self.cases.model.frame
        first = cases["time"][cases["participant"] == chosen["participant"]].min()
        self.workspace.select_subject(chosen["participant"], time=first)


class ComparisonPanel(QWidget):
    def __init__(
        self,
        workspace: Workspace,
        jobs: Jobs,
        tasks: Tasks,
        rulebook_list: RulebookList,
        asked: Callable[[], RunRequest],
    ) -> None:
        """`asked` gives the period and stage of the tool bar."""
        super().__init__()
        self._workspace, self._tasks, self._rulebook_list, self._asked = workspace, tasks, rulebook_list, asked
        self.ticks: dict[str, QCheckBox] = {}
        self.compare, self.outcome, self._ticks_row = (
            button("Compare", self._run, primary=True),
            _Outcome(workspace, jobs),
            row(),
        )
        self.setLayout(column(row(self._ticks_row, self.compare, None), self.outcome, grow=self.outcome))
        rulebook_list.watch(self._follow)
        workspace.watch(self._follow)
        self._follow()

    def _ticked(self) -> list[str]:
        return [name for name, tick in self.ticks.items() if tick.isChecked()]

    def _follow(self) -> None:
        for name in self._rulebook_list.rulebooks:
            if name not in self.ticks:
                self.ticks[name] = tick = QCheckBox(name.replace("&", "&&"))
                tick.setChecked(name == self._rulebook_list.chosen.name)
                tick.toggled.connect(lambda _: self._follow())
                self._ticks_row.addWidget(tick)
        self.compare.setEnabled(self._workspace.case is not None and len(self._ticked()) > 1)

    def _run(self) -> None:
        asked = replace(self._asked(), commit=None)
        self._tasks.run(*(replace(asked, rulebook=self._rulebook_list.rulebooks[name]) for name in self._ticked()))
