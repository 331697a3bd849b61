"""The price beside the price at cost, with the mark-up and the output gap, over the run."""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd
from PySide6.QtWidgets import QComboBox

from engine.market.tables import SYSTEM
from engine.market.time_axis import HOUR
from engine.progress import Progress
from engine.screens.costed_offers import lerner_index
from gui.background.tasks import Tasks
from gui.background.threads import Jobs
from gui.charts.by_day import draw_range, is_crowded, laid_out
from gui.charts.chart import Chart
from gui.dialogs.proxy_costs import ask_for_proxy_costs
from gui.model import benchmark
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RunPanel
from gui.widgets.labels import Link, LinkLabel
from gui.widgets.layout import above, beside, boxed, button, column, field, row
from gui.widgets.table import Table
from storage.db.case import Case
from storage.services.competitive_benchmark import Benchmark, proxies_changed

_MEASURES = {"Mark-up": ("markup_{}", "%"), "Output gap": ("output_gap_{}_mw", "MW")}
_TITLES = {"cost_price_low": "Cost, low", "cost_price_high": "High", "output_gap_low_mw": "Gap MW", "spare_mw": "Spare"}
_NO_COSTS = "This needs costs, reference levels or proxy costs."
_NO_MARKUP = "A mark-up needs a price above zero, and these hours have none."
_MOST_HOURS = 200


@dataclass(frozen=True)
class _AtCost:
    found: Benchmark
    behind: bool
    """The case's proxy costs are not the run's."""


class MarkupPanel(RunPanel[_AtCost]):
    def __init__(self, workspace: Workspace, jobs: Jobs, tasks: Tasks) -> None:
        super().__init__(workspace, jobs)
        self._tasks = tasks
        self.sentence, self.caveats = LinkLabel(style="heading"), LinkLabel(style="quiet")
        self.proxies = button("Proxy Costs…", lambda: ask_for_proxy_costs(workspace, tasks, self, run_again=True))
        self.measure = QComboBox()
        self.measure.addItems(list(_MEASURES))
        self.measure.currentIndexChanged.connect(lambda _: self.refresh())
        self.prices, self.chart, self.hours = Chart("$/MWh"), Chart("%"), Table("Hours furthest above cost")
        self.prices.zoom_along_time(self.chart)
        for chart in self.prices, self.chart:
            chart.clicked.connect(lambda x, _: workspace.select_hour(x))
        self.hours.chosen.connect(lambda hour: workspace.select_hour(hour["time"]))
        words = column(self.sentence, self.caveats, gap=2)
        head = row(words, column(self.proxies, row(*field("Show", self.measure)), None, gap=4), grow=words)
        body = beside((above((self.prices, 3), (self.chart, 2)), 3), (self.hours, 2))
        self.set_content(boxed(column(head, body, grow=body)))

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _AtCost:
        with Case.open(view.path) as case:
            behind = proxies_changed(case, view.run)
        return _AtCost(benchmark.at_cost(view, progress), behind)

    def draw(self, view: RunView, selection: Selection, data: _AtCost) -> None:
        found, location = data.found, selection.zone or SYSTEM
        said: list[str | Link] = [" ".join(found.caveats(location))]
        if not found.has_costs:
            said = ["Proxy Costs gives each unit an estimate by its technology, from the fuel prices that you state."]
        if data.behind:
            again = Link("Run again to use them.", lambda: self._tasks.run(view.run.request, panel="Structure"))
            said += [" The proxy costs have changed since this run. ", again]
        self.sentence.say(found.sentence(location))
        self.caveats.say(*said)
        self.proxies.setObjectName("" if found.has_costs else "primary")
        self.style().polish(self.proxies)

        hours = found.hours[(found.hours["location"] == location) & ~found.hours["false_shortage"]]
        segment, name = view.segment(selection.time), self.measure.currentText()
        if not self.chart.shows(content := (view, location, segment, name)):
            self._draw_charts(view, hours, content, segment, name)
        for chart in self.prices, self.chart:
            chart.shade(selection.time, selection.time + HOUR)
        excess = hours["price"] - hours["cost_price_high"]
        top = hours.loc[excess[excess > 0].nlargest(_MOST_HOURS).index]
        ranged = (hours["cost_price_low"] < hours["cost_price_high"]).any()
        columns = "time price cost_price_low " + "cost_price_high " * bool(ranged) + "spare_mw output_gap_low_mw"
        titles = _TITLES | ({"output_gap_low_mw": "Gap, low"} if ranged else {"cost_price_low": "At cost"})
        empty = "No hour's price is above the price at cost." if found.has_costs else _NO_COSTS
        self.hours.set_rows(top, "benchmark", view.timezone, columns, empty, titles)
        self.hours.mark(top["time"] == selection.time)

    def _draw_charts(
        self, view: RunView, hours: pd.DataFrame, content: Hashable, segment: tuple[int, int], name: str
    ) -> None:
        daily, (pattern, self.chart.y_unit) = is_crowded(segment), _MEASURES[name]
        start, end, rows = laid_out(hours.set_index("time").drop(columns="location"), view.clock, daily)
        if daily:
            # The mean of hourly percentages would be decided by the hours in which the price is near zero.
            for end_of, cost in ("low", "cost_price_high"), ("high", "cost_price_low"):
                rows[f"markup_{end_of}"] = lerner_index(rows["price"].to_numpy(), rows[cost].to_numpy())
        by = "day" if daily else "hour"
        self.prices.begin(f"The price and the price at cost, by {by}", view.timezone)
        self.prices.steps("Published", start, end, rows["published_price"], "published")
        draw_range(self.prices, "At cost", start, end, rows["cost_price_low"], rows["cost_price_high"])
        self.prices.steps("Simulated, as offered", start, end, rows["price"], "offered")
        self.chart.begin(f"{name} by {by}", view.timezone, content)
        draw_range(self.chart, name, start, end, rows[pattern.format("low")], rows[pattern.format("high")])
        subject = view.key, segment, self.workspace.selection.zone
        self.prices.finish("No hour was cleared.", subject, segment, including=[0])
        empty = _NO_MARKUP if rows["cost_price_low"].notna().any() else _NO_COSTS
        self.chart.finish(empty, subject, segment, including=[0], refit=True)
