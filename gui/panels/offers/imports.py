"""The reference offer index of each intertie (the analyst's own Table B-1), and whether its bands may be pooled."""

from dataclasses import dataclass

import pandas as pd

from engine.parameters import CONDUCT, IMPORTS
from engine.progress import Progress
from engine.views.intervals import overlapping
from gui.background.threads import Jobs
from gui.charts.chart import Chart
from gui.model.empty import Empty
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RulebookPanel
from gui.widgets.layout import above, beside
from gui.widgets.table import Table

_NO_INDEX = "There is no index. It needs imports with their history and the neighbours' prices, or stated indices."


@dataclass(frozen=True)
class _Imports:
    index: pd.DataFrame
    pooling: pd.DataFrame
    flagged: pd.DataFrame


class ImportsPanel(RulebookPanel[_Imports]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.index, self.pooling = Table(), Table("May an intertie's bands be pooled? (§B.1.1)")
        self.flagged = Table("Import offers that triggered the conduct test")
        self.chart = Chart("× best alternative", "MW", y_title="Offer ÷ best alternative")
        self.index.chosen.connect(lambda row: self._choose(row["intertie"]))
        self.pooling.chosen.connect(lambda row: self._choose(row["intertie"]))
        self.flagged.chosen.connect(lambda row: workspace.select_subject(resource=row["resource"], time=row["time"]))
        self.set_content(
            beside((above((self.index, 2), (self.pooling, 1)), 1), (above((self.chart, 1), (self.flagged, 1)), 1))
        )

    def lacks(self, view: RunView) -> str:
        if view.run.rulebook and not view.run.rulebook.tests_of(CONDUCT, subject=IMPORTS):
            return Empty("This rulebook has no test for imports.", hides_tab=True)
        if not view.resources(self.workspace.selection.time).trades.any():
            return Empty("The case has no imports.", hides_tab=True)
        return super().lacks(view)

    def _choose(self, intertie: str) -> None:
        if view := self.workspace.view:
            resources = view.resources(self.workspace.selection.time)
            names = resources.names[(resources.intertie == intertie) & resources.trades & ~resources.buys]
            if len(names) and self.workspace.selection.resource not in names:
                self.workspace.select_subject(resource=names[0])

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Imports:
        assert view.run.rulebook
        tests = view.table("tests")
        flagged = tests[tests["test"].isin(view.run.rulebook.tests_of(CONDUCT, subject=IMPORTS))]
        return _Imports(view.table("import_index"), view.table("import_pooling"), flagged)

    def draw(self, view: RunView, selection: Selection, data: _Imports) -> None:
        zone, resources, index = view.timezone, view.resources(selection.time), data.index
        own = resources.intertie[(resources.names == selection.resource) & resources.trades]
        intertie = next(iter([*own, *index["intertie"]]), "")
        self.index.set_title(f"Reference offer index on {view.run.last} (as Table B-1)")
        shown = "intertie from_mw to_mw roi threshold observations method"
        self.index.set_rows(index, "import_index", zone, shown, _NO_INDEX)
        self.index.mark(index["intertie"] == intertie)
        shown, titles = "intertie bands f_statistic p_value conclusion", {"f_statistic": "F", "p_value": "p"}
        self.pooling.set_rows(data.pooling, "import_pooling", zone, shown, "The case has no imports.", titles)
        self.pooling.mark(data.pooling["intertie"] == intertie)
        shown, titles = "time resource to_mw value threshold participant", {"to_mw": "MW", "value": "Offer"}
        kinds = {"time": "time", "to_mw": "mw", "value": "price", "threshold": "price"}
        empty = f"None did. {view.headline.of_subject(IMPORTS)}"
        self.flagged.set_rows(data.flagged, kinds, zone, shown, empty, titles, about="flagged_imports")
        now = data.flagged.index.isin(overlapping(data.flagged, selection.span).index)
        self.flagged.mark((data.flagged["resource"] == selection.resource) & now)

        bands = index[index["intertie"] == intertie]
        self.chart.begin(f"{intertie}: index by band" if intertie else "Index by band")
        self.chart.bars("Index", bands["from_mw"] + 1, bands["to_mw"] - 1, bands["roi"], "competitive", alpha=170)
        self.chart.steps("Threshold", bands["from_mw"], bands["to_mw"], bands["threshold"], "threshold", dashed=True)
        self.chart.finish("No band of this intertie has an index.", including=[0])
