"""Units whose accepted offers have carried their reference price away from cost."""

import pandas as pd

from engine import rulebooks
from engine.market.time_axis import HOUR
from engine.progress import Progress
from gui.background.threads import Jobs
from gui.charts.chart import Chart
from gui.model.empty import Empty
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RulebookPanel
from gui.widgets.layout import above
from gui.widgets.table import Table

_NONE = "No reference price was found well above cost. Only units with both a cost and accepted offers are reviewed."


class DriftPanel(RulebookPanel[pd.DataFrame]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.table, self.chart = Table("Reference prices that have crept above cost (§3.1.2)"), Chart("$/MWh")
        self.table.chosen.connect(lambda row: workspace.select_subject(resource=row["resource"], time=row["start"]))
        self.set_content(above((self.table, 1), (self.chart, 1)))

    def lacks(self, view: RunView) -> str:
        if view.run.rulebook and "reference_drift" not in rulebooks.with_new_defaults(view.run.rulebook).tables:
            return Empty("This rulebook does not review its reference prices against cost.", hides_tab=True)
        return super().lacks(view)

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> pd.DataFrame:
        rows = view.table("reference_drift")
        return rows.assign(start=view.midnights(rows["date"]))

    def draw(self, view: RunView, selection: Selection, data: pd.DataFrame) -> None:
        shown = "date resource period from_mw to_mw level cost excess participant"
        self.table.set_rows(data, "reference_drift", view.timezone, shown, _NONE, {"level": "Reference"})
        self.table.mark(data["resource"] == selection.resource)
        name = selection.resource if selection.resource in set(data["resource"]) else next(iter(data["resource"]), "")
        own = data[data["resource"] == name].sort_values("excess").drop_duplicates("date", keep="last")
        self.chart.begin(f"{name}: the band furthest from cost, on each day reviewed" if name else "", view.timezone)
        for title, figure, role in ("Reference", "level", "competitive"), ("Higher of MC and AIC", "cost", "cost"):
            self.chart.points(title, own["start"], own["start"] + 24 * HOUR, own[figure], role)
        self.chart.finish("There is nothing to chart.", x=view.segment(selection.time), including=[0])
