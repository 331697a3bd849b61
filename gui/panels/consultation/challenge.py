"""How near the selected finding is to falling: its margin on every test, and each input's break-even."""

from collections.abc import Hashable

import pandas as pd

from engine.analysis.tables import ANALYSIS_TABLES
from engine.progress import Progress
from gui.background.tasks import Tasks
from gui.background.threads import Jobs
from gui.model import formatting
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace, selected_finding
from gui.panels.base import RulebookPanel
from gui.widgets.layout import above, beside, boxed, button, column, label, row, yielding
from gui.widgets.table import Table
from storage.db.case import Case
from storage.services import analysis, tables
from storage.text.labels import words

_UNSOUGHT = "Press “Find the Break-evens”. The finding's day is screened again for each move of each input."
_EXACT = dict.fromkeys(("now", "break_even", "change"), "count")


class ChallengePanel(RulebookPanel[pd.DataFrame]):
    def __init__(self, workspace: Workspace, jobs: Jobs, tasks: Tasks) -> None:
        super().__init__(workspace, jobs)
        self._tasks = tasks
        self._found: dict[Hashable, pd.DataFrame] = {}
        self.heading = yielding(label(style="heading"))
        self.search = button("Find the Break-evens", self._search, primary=True)
        self.findings, self.margins = Table("Findings"), Table("Its margin on each test, in each unit's widest band")
        self.break_evens = Table("Where it falls, with one input moved and the others held", wrap=True)
        self.findings.chosen.connect(lambda finding: workspace.select_finding(finding["key"]))
        body = above((beside((self.findings, 3), (self.margins, 7)), 1), (self.break_evens, 1))
        self.set_content(boxed(column(row(self.heading, self.search, grow=self.heading), body, grow=body)))

    def lacks(self, view: RunView) -> str:
        return super().lacks(view) or ("This run has no finding to challenge." if view.findings.empty else "")

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> pd.DataFrame:
        finding = selected_finding(view, selection)
        with Case.open(view.path) as case:
            return analysis.margins(
                case, view.run, view.findings[:0] if finding is None else finding.to_frame().T.infer_objects()
            )

    def draw(self, view: RunView, selection: Selection, data: pd.DataFrame) -> None:
        finding, zone = selected_finding(view, selection), view.timezone
        key = "" if finding is None else finding["key"]
        self.findings.set_rows(view.findings, "findings", zone, "time participant")
        self.findings.mark(view.findings["key"] == key)
        self.search.setEnabled(finding is not None and (view.key, key) not in self._found)
        if finding is None:
            self.heading.setText("Select a finding.")
        else:
            when = formatting.hour_in_words(finding["time"], zone)
            about = f"{finding['participant']}: {words(finding['kind'])}, {when}"
            self.heading.setText(" ".join([f"{about}.", *tables.other_version(view.run)]))
        # A unit stays flagged for as long as any band does.
        widest = data.sort_values("margin").drop_duplicates(["test", "resource"], keep="last").sort_index()
        shown = "test resource from_mw to_mw value threshold margin unit margin_percent"
        self.margins.explain_tests(view.run.rulebook)
        self.margins.set_rows(widest, "margins", zone, shown, "Select a finding.", {"margin_percent": "Of threshold"})
        rows = self._found.get((view.key, key), ANALYSIS_TABLES["break_evens"].frame())
        shown = "input subject now break_even change unit explanation"
        self.break_evens.set_rows(
            rows, _EXACT, zone, shown, _UNSOUGHT if key else "", {"break_even": "Falls at"}, about="break_evens"
        )

    def _search(self) -> None:
        view = self.workspace.view
        finding = selected_finding(view, self.workspace.selection) if view else None
        if not view or finding is None:
            return

        def work(progress: Progress) -> pd.DataFrame:
            with Case.open(view.path) as case:
                chosen = analysis.chosen(case, view.run, None, [finding["key"]])
                return analysis.break_evens(case, view.run, chosen, progress)

        def done(rows: pd.DataFrame) -> str:
            self._found[view.key, finding["key"]] = rows
            self.refresh()
            return ""

        self._tasks.start("Finding the break-evens", work, done)
