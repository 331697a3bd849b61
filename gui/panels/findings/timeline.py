"""A day of a rolling commitment, cycle by cycle: what armed, tripped and was mitigated."""

import numpy as np
import pandas as pd

from engine.market.time_axis import HOUR
from engine.progress import Progress
from gui.background.threads import Jobs
from gui.charts.chart import Chart
from gui.model.empty import Empty
from gui.model.formatting import hour_in_words, moment
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RulebookPanel
from gui.widgets.layout import above
from gui.widgets.table import Table

_NO_CYCLES = Empty("This rulebook has no cycles of mitigation.", hides_tab=True)
_LANES = {
    "armed": ("Armed", "threshold"),
    "tripped": ("Tripped conduct", "cost"),
    "impact": ("Impact", "offered"),
    "mitigated": ("Mitigated", "finding"),
    "in_force": ("In force", "competitive"),
}
_PARTS = "E is energy, SU start-up, and MG minimum generation"
_QUARTER = HOUR // 4
_ADVISORY_ALPHA = 80


class TimelinePanel(RulebookPanel[pd.DataFrame]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.chart, self.table = Chart(""), Table(wrap=True)
        self._rows = pd.DataFrame()
        self.chart.zoom_along_time()
        self.chart.clicked.connect(self._choose)
        self.set_content(above((self.chart, 2), (self.table, 3)))

    def lacks(self, view: RunView) -> str:
        has_cycles = (view.funnel["unit"] == "cycles").any()
        return super().lacks(view) or ("" if has_cycles else _NO_CYCLES)

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> pd.DataFrame:
        """A day-ahead market has no time of posting, so its marks lie on their hours."""
        rows = view.table("cycles", *view.day_span(selection.time))
        ahead = rows["posted"].isna()
        return rows.assign(left=rows["posted"].fillna(rows["time"]), width=np.where(ahead, HOUR, _QUARTER))

    def draw(self, view: RunView, selection: Selection, data: pd.DataFrame) -> None:
        self._rows, chart, zone = data, self.chart, view.timezone
        day, (start, end) = view.day(selection.time), view.day_span(selection.time)
        chart.begin(f"The cycles of {day}, each from when it was posted. Pale marks are only advisory", zone)
        for index, (column, (name, role)) in enumerate(_LANES.items()):
            cycles = data[data[column] != ""].groupby("left").agg(locked=("locked", "any"), width=("width", "max"))
            for locked, own in cycles.groupby("locked"):
                left, right = own.index + 0.06 * own["width"], own.index + 0.94 * own["width"]
                top, alpha = np.full(len(own), 0.35 - index), 255 if locked else _ADVISORY_ALPHA
                chart.bars(name if locked else "", left, right, top, role, alpha=alpha, base=-0.35 - index)
        chart.name_rows([(-index, name) for index, (name, _) in enumerate(_LANES.values())])
        chart.shade(selection.time, selection.time + HOUR)
        if len(data):
            chart.describe = lambda x, y: self._describe(x, y, zone)
            chart.data = data.drop(columns=["left", "width"])
        span = min(start, data["left"].min()) if len(data) else start, end
        empty = view.headline.none_of(f"Nothing armed or tripped on {day}.")
        chart.finish(empty, (view.key, day), x=span, y=(0.4 - len(_LANES), 0.6))

        self.table.set_title(f"{hour_in_words(selection.time, zone)}, as each cycle saw it. {_PARTS}")
        shown = "cycle posted locked highest_price armed tripped impact mitigated in_force"
        empty = view.headline.none_of("Nothing armed or tripped for this hour in any cycle.")
        hour = data[data["time"] == selection.time]
        self.table.set_rows(hour, "cycles", zone, shown, empty)
        self.table.mark(hour["mitigated"] != "")

    def _under(self, x: float, y: float) -> tuple[pd.DataFrame, str]:
        """The hours that have a mark under a point, and its column."""
        rows, column = self._rows, list(_LANES)[int(np.clip(round(-y), 0, len(_LANES) - 1))]
        return rows[(rows["left"] <= x) & (x < rows["left"] + rows["width"]) & (rows[column] != "")], column

    def _describe(self, x: float, y: float, zone: str) -> str:
        rows, column = self._under(x, y)
        return "\n".join(
            f"{cycle} for {moment(time, zone)}{'' if locked else ' (advisory)'}: {text}"
            for cycle, time, locked, text in rows[["cycle", "time", "locked", column]].to_numpy()
        )

    def _choose(self, x: float, y: float) -> None:
        """A mark leads to the hour that it is about, which may lie ahead of its cycle."""
        rows, _ = self._under(x, y)
        self.workspace.select_hour(rows["time"].iloc[0] if len(rows) else x)
