"""Congestion over the whole run, prices by bus at the selection, and load that the network could not serve."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.formatting import counted
from engine.market.tables import SYSTEM
from engine.market.time_axis import HOUR
from engine.progress import Progress
from gui.background.threads import Jobs
from gui.charts import heat_map
from gui.charts.chart import Chart
from gui.model.formatting import moment
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RunPanel
from gui.panels.network.grid import lacks_network
from gui.widgets.layout import above, beside
from gui.widgets.table import Table

_ROWS_CHARTED = 10
_KINDS = {"hours": "count", "highest_shadow_price": "price", "rent": "money", "worst_hour": "time"}


@dataclass(frozen=True)
class _Congestion:
    constraints: pd.DataFrame
    facilities: pd.DataFrame
    prices: pd.DataFrame
    unserved: pd.DataFrame


def _by_facility(constraints: pd.DataFrame) -> pd.DataFrame:
    each = constraints.sort_values("shadow_price", ascending=False, kind="stable").groupby("facility", as_index=False)
    totals = each.agg(
        hours=("time", "nunique"),
        rent=("congestion_rent", "sum"),
        highest_shadow_price=("shadow_price", "max"),
        worst_hour=("time", "first"),
    )
    return totals.sort_values("rent", ascending=False, kind="stable")


class CongestionPanel(RunPanel[_Congestion]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.chart = Chart("hours", y_title="Limit")
        self.facilities, self.prices = Table("Limits that bound, by congestion rent"), Table()
        self.unserved = Table()
        self.chart.zoom_along_time()
        self._charted: list[str] = []
        self._constraints = pd.DataFrame()
        self.chart.clicked.connect(self._clicked)
        self.facilities.chosen.connect(lambda row: workspace.select_facility(row["facility"], row["worst_hour"]))
        self.unserved.chosen.connect(lambda row: workspace.select_hour(row["time"]))
        left, right = above((self.chart, 1), (self.facilities, 1)), above((self.prices, 3), (self.unserved, 2))
        self.set_content(beside((left, 4), (right, 3)))

    def lacks(self, view: RunView) -> str:
        return lacks_network(view)

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Congestion:
        constraints, prices = view.table("constraints"), view.during("lmp", selection.span)
        means = prices[prices["location"] != SYSTEM].drop(columns="time").groupby("location").mean().reset_index()
        dearest_first = means.sort_values("price", ascending=False, kind="stable")
        return _Congestion(constraints, _by_facility(constraints), dearest_first, view.table("unserved"))

    def draw(self, view: RunView, selection: Selection, data: _Congestion) -> None:
        zone, cleared = view.timezone, f"in the {counted(view.summary['hours'], 'hour')} that could be cleared"
        none = f"No limit binds {cleared}."
        self.facilities.set_rows(data.facilities, _KINDS, zone, empty=none)
        self.facilities.mark(data.facilities["facility"] == selection.facility)
        self.prices.set_title(f"Simulated prices at {moment(selection.span[0], zone)}")
        empty = f"This {selection.span_name} was not cleared."
        place, everywhere = ("zone", "in every zone") if view.zones else ("bus", "at every bus")
        titles = dict.fromkeys(("location", "bus"), place.capitalize())
        titles |= {"congestion": "Congestion and losses"} if view.zones else {}
        self.prices.set_rows(data.prices, "lmp", zone, empty=empty, titles=titles)
        self.unserved.set_title(f"Unserved load and stranded energy, by {place}")
        empty = f"All load was served {everywhere} {cleared}."
        self.unserved.set_rows(data.unserved, "unserved", zone, empty=empty, titles=titles)

        chart, clock = self.chart, view.clock
        names = self._charted = data.facilities["facility"].head(_ROWS_CHARTED).tolist()[::-1]
        self._constraints = rows = data.constraints[data.constraints["facility"].isin(names)]
        chart.begin("Hours binding each day, for the costliest limits", zone)
        if not names:
            chart.finish(none)
            return
        hours = np.zeros((len(clock.days), len(names)))
        day = clock.day[((rows["time"] - clock.start) // HOUR).astype(int)]
        np.add.at(
            hours, (day, pd.Index(names).get_indexer(pd.Index(rows["facility"]))), rows["minutes"].to_numpy() / 60
        )
        heat_map.draw(chart, clock, np.where(hours > 0, hours, np.nan), (0, 24), "h")
        chart.name_rows([(index + 0.5, name) for index, name in enumerate(names)])

        def describe(x: float, y: float) -> str:
            cell = heat_map.cell_at(clock, len(names), x, y)
            return f"{names[cell[1]]}, {clock.days[cell[0]]}: {hours[cell]:.1f} hours" if cell else ""

        chart.describe, chart.data = (
            describe,
            pd.DataFrame(hours, pd.Index(clock.dates, name="Date"), names).reset_index(),
        )
        segment = view.segment(selection.time)
        chart.finish(subject=(view.key, segment), x=segment, y=(0, len(names)))

    def _clicked(self, x: float, y: float) -> None:
        if 0 <= y < len(self._charted):
            times = self._constraints["time"][self._constraints["facility"] == self._charted[int(y)]].to_numpy()
            self.workspace.select_facility(self._charted[int(y)], times[np.abs(times - x).argmin()])
