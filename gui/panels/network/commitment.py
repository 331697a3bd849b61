"""Who was committed in each hour, and how near the least cost each commitment is proven to be."""

import pandas as pd

from engine.market.time_axis import HOUR
from engine.progress import Progress
from engine.results.tables import RESULTS
from gui.background.threads import Jobs
from gui.charts.chart import Chart
from gui.model.empty import Empty
from gui.model.formatting import moment
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RunPanel
from gui.widgets.layout import above, beside
from gui.widgets.table import Table

_Pair = tuple[pd.DataFrame, pd.DataFrame]
_NONE = Empty(
    "This run committed no units. That needs commitment offers, and “Dispatch with commitment”.", hides_tab=True
)


class CommitmentPanel(RunPanel[_Pair]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.chart, self.units = Chart("units", y_title="Units"), Table()
        self.horizons = Table("Hours committed together, and the proven gap")
        self.chart.zoom_along_time()
        self.chart.clicked.connect(lambda x, _: workspace.select_hour(x))
        self.units.chosen.connect(lambda row: workspace.select_subject(resource=row["resource"]))
        self.set_content(beside((above((self.chart, 3), (self.horizons, 2)), 3), (self.units, 2)))

    def lacks(self, view: RunView) -> str:
        return "" if "commitment_gap_percent" in view.summary else _NONE

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Pair:
        return view.table("commitment"), view.table("commitment_horizons")

    def draw(self, view: RunView, selection: Selection, data: _Pair) -> None:
        (units, horizons), chart, zone = data, self.chart, view.timezone
        hours = units.assign(starting=units["startup"] != "").groupby("time")[["online", "starting"]].sum()
        chart.begin("Units committed", zone)
        chart.steps("Online", hours.index, hours.index + HOUR, hours["online"], "offered")
        chart.bars("Starting", hours.index, hours.index + HOUR, hours["starting"], "cost")
        chart.shade(selection.time, selection.time + HOUR)
        chart.finish("No unit has a commitment offer.", view.key, including=[0])
        self.horizons.set_rows(
            horizons,
            {**RESULTS["commitment_horizons"].columns, "gap": "number"},
            zone,
            titles={"gap": "Gap %"},
        )
        hour = units[units["time"] == selection.time]
        self.units.set_title(f"Units at {moment(selection.time, zone)}")
        shown = "resource online startup startup_cost running_cost"
        self.units.set_rows(hour, "commitment", zone, shown, "No unit has a commitment offer for this hour.")
        self.units.mark(hour["resource"] == selection.resource)
