"""Who could have moved the price: tightness, concentration, mark-up and output gap, by hour and by participant."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from PySide6.QtWidgets import QComboBox

from engine.market.time_axis import HOUR
from engine.progress import Progress
from engine.results.tables import RESULTS
from engine.screens.structure import with_unknown_pivotal
from gui.background.threads import Jobs
from gui.charts.by_day import is_crowded, laid_out
from gui.charts.chart import Chart, pale
from gui.model.formatting import moment
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RunPanel
from gui.widgets.layout import above, beside, boxed, column, label, row, yielding
from gui.widgets.table import Table


@dataclass(frozen=True)
class _Measure:
    column: str
    unit: str
    meaning: str
    needs: str
    limit: tuple[str, float] | None = None


_MARKET, _COSTS = (
    "offers and demand",
    "offers, demand, and costs or reference levels. The Mark-up tab also takes proxy costs",
)
_MEASURES = {
    "Supply cushion": _Measure(
        "supply_cushion", "%", "Offered supply and net imports beyond demand and reserve, as a share of them.", _MARKET
    ),
    "Residual supply index": _Measure(
        "rsi",
        "ratio",
        "Everyone else's supply over demand and reserve. The market's figure is that of its largest supplier.",
        _MARKET,
        ("Pivotal below 1", 1.0),
    ),
    "Pivotal suppliers": _Measure(
        "pivotal_suppliers", "suppliers", "How many portfolios offer more than the supply margin.", _MARKET
    ),
    "HHI": _Measure(
        "hhi", "points", "The sum of the squared percentage shares of offered MW.", "offers or availability"
    ),
    "Price-cost mark-up": _Measure(
        "markup",
        "%",
        "The price's share above the price with offers at cost, or above a participant's dearest running cost.",
        _COSTS,
    ),
    "Output gap": _Measure(
        "output_gap_mw", "MW", "MW that cost less than the price but were offered above it.", _COSTS
    ),
}
_TITLES = {"offered_mw": "MW", "output_gap_mw": "Gap MW", "output_gap_mwh": "Gap MWh", "zones": "Pivotal in"}
_ZONE_TITLES = {"demand_mw": "Demand", "supply_mw": "Supply", "links_mw": "Links", "pivotal_suppliers": "Pivotal"}


@dataclass(frozen=True)
class _Structure:
    market: pd.DataFrame
    summary: pd.DataFrame
    own: pd.DataFrame
    hour: pd.DataFrame
    zones: pd.DataFrame


class StructurePanel(RunPanel[_Structure]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.measure, self._meaning = QComboBox(), yielding(label(style="quiet"))
        self.measure.addItems(list(_MEASURES))
        self.measure.currentIndexChanged.connect(lambda _: self.refresh())
        self.timeline, self.duration = Chart(""), Chart("", "% of hours")
        self.summary, self.hour = Table("Participants over the period"), Table()
        self.zones = Table()
        self.zones.chosen.connect(lambda row: workspace.select_zone(row["zone"]))
        self.timeline.zoom_along_time()
        self.timeline.clicked.connect(lambda x, _: workspace.select_hour(x))
        for table in self.summary, self.hour:
            table.chosen.connect(lambda row: workspace.select_subject(row["participant"]))
        charts = beside((self.timeline, 6), (self.duration, 3), (self.zones, 5))
        tables = beside((self.summary, 8), (self.hour, 7))
        body = above((charts, 1), (tables, 1))
        head = row(label("Measure"), self.measure, self._meaning, grow=self._meaning)
        self.set_content(boxed(column(head, body, grow=body)))

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Structure:
        each = view.table("structure_by_participant")
        own, hour = each[each["participant"] == selection.participant], each[each["time"] == selection.time]
        # With no demand nobody is known to be pivotal, or not to be.
        hour = with_unknown_pivotal(hour)
        hour = hour.sort_values(["pivotal", "share"] if view.zones else "share", ascending=False)
        hour = hour.assign(
            zones=hour["zones"].replace("", "All zones").where(hour["pivotal"].eq(True).fillna(False), "")
        )
        zones = view.table("structure_by_zone")
        zones = zones.assign(supply_cushion=100 * zones["margin_mw"] / zones["demand_mw"].where(zones["demand_mw"] > 0))
        return _Structure(view.table("structure"), view.table("structure_summary"), own, hour, zones)

    def draw(self, view: RunView, selection: Selection, data: _Structure) -> None:
        name, zone = self.measure.currentText(), view.timezone
        who = selection.participant if _MEASURES[name].column in data.own else ""
        where = selection.zone if _MEASURES[name].column in data.zones else ""
        if not self.timeline.shows((view, name, who, where, segment := view.segment(selection.time))):
            self._draw_measure(view, name, who, where, segment, data)
        self.timeline.shade(selection.time, selection.time + HOUR)

        empty = "This needs offers or availability."
        self.summary.set_rows(data.summary, "structure_summary", zone, empty=empty, titles=_TITLES)
        self.hour.set_title(f"Participants at {moment(selection.time, zone)}")
        shown = "participant offered_mw share rsi pivotal " + "zones " * bool(view.zones) + "markup output_gap_mw"
        self.zones.setVisible(bool(view.zones))
        self.zones.set_title(f"Zones at {moment(selection.time, zone)}")
        zones = data.zones[data.zones["time"] == selection.time]
        columns = "zone demand_mw supply_mw links_mw rsi pivotal_suppliers hhi"
        kinds = RESULTS["structure_by_zone"].columns | {"hhi": "count"}
        self.zones.set_rows(
            zones.round({"hhi": 0}), kinds, zone, columns, empty, _ZONE_TITLES, about="structure_by_zone"
        )
        self.zones.mark(zones["zone"] == selection.zone)
        self.hour.set_rows(data.hour, "structure_by_participant", zone, shown, empty, _TITLES)
        for table, rows in (self.summary, data.summary), (self.hour, data.hour):
            table.mark(rows["participant"] == selection.participant)

    def _draw_measure(
        self, view: RunView, name: str, who: str, where: str, segment: tuple[int, int], data: _Structure
    ) -> None:
        measure, clock = _MEASURES[name], view.clock
        self._meaning.setText(measure.meaning)
        self.timeline.y_unit = self.duration.y_unit = measure.unit
        self.timeline.begin(f"{name} by hour", view.timezone, (view, name, who, where, segment))
        self.duration.begin("Duration curve")
        market = data.zones[data.zones["zone"] == where] if where else data.market
        both = (where or "Market", market, "published"), (who, data.own, "offered")
        lines = [
            (title, rows["time"], rows[measure.column], role) for title, rows, role in both if measure.column in rows
        ]
        crowded = is_crowded(segment)
        for title, time, values, role in lines:
            self.timeline.steps(title, time, time + HOUR, values, pale(role) if crowded else role)
            falling = np.sort(values.dropna())[::-1]
            edges = np.linspace(0, 100, len(falling) + 1)
            self.duration.steps(title, edges[:-1], edges[1:], falling, role)
        for title, time, values, role in lines if crowded else []:
            start, end, means = laid_out(values.set_axis(time).to_frame("mean"), clock, daily=True)
            self.timeline.steps(f"{title}, daily mean", start, end, means["mean"], role)
        for chart, x in (self.timeline, segment), (self.duration, None):
            if measure.limit:
                chart.rule(*measure.limit, "threshold")
            floor = measure.limit[1] if measure.limit else 0
            chart.finish(f"This needs {measure.needs}.", (view.key, name, who, where, segment), x, including=[floor])
