"""Every test that triggered, finding or not, and how persistently each did for each participant."""

from typing import ClassVar

import pandas as pd

from engine.progress import Progress
from engine.views.intervals import overlapping
from gui.background.threads import Jobs
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RulebookPanel
from gui.panels.findings.evidence_page import EvidenceBox, Page
from gui.widgets.layout import beside
from gui.widgets.table import Table


class _Listing(RulebookPanel[tuple[pd.DataFrame, Page]]):
    """One result table, whose rows lead to their evidence."""

    name: str
    columns: str
    title: str
    titles: ClassVar[dict[str, str]] = {}

    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.table, self.evidence = Table(self.title, wrap=True), EvidenceBox()
        self.set_content(beside((self.table, 9), (self.evidence.card, 5)))

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> tuple[pd.DataFrame, Page]:
        return view.table(self.name), Page(view, selection)

    def draw(self, view: RunView, selection: Selection, data: tuple[pd.DataFrame, Page]) -> None:
        rows, evidence = data
        self.table.explain_tests(view.run.rulebook)
        empty = view.headline.none_of("No test triggered in this run.")
        self.table.set_rows(rows, self.name, view.timezone, self.columns, empty, self.titles)
        at_hour = rows.index.isin(overlapping(rows, selection.span).index) if "time" in rows else True
        own = (rows["participant"] == selection.participant) & at_hour
        of_unit = own & (rows["resource"] == selection.resource) if "resource" in rows else own
        self.table.mark(of_unit if of_unit.any() else own)
        self.evidence.set_page(evidence)


class TriggeredPanel(_Listing):
    name, title = "tests", "What triggered, and the tests that followed"
    columns = "time participant resource test outcome value threshold from_mw to_mw"

    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.table.chosen.connect(
            lambda row: workspace.select_subject(row["participant"], row["resource"], row["time"], row["minutes"] < 60)
        )


class PersistencePanel(_Listing):
    name, title = "persistence", "How often, and for how long, each test triggered"
    columns = "participant test hours days spells longest_hours first last"
    titles: ClassVar = {"longest_hours": "Longest"}

    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.table.chosen.connect(lambda row: workspace.select_subject(row["participant"], time=row["first"]))
