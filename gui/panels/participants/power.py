"""How often one firm set the price, how far it could have raised it, and what it kept above the price."""

from dataclasses import dataclass

import pandas as pd
from PySide6.QtWidgets import QComboBox

from engine.market.time_axis import HOUR
from engine.progress import Progress, subrange
from engine.screens.structure import with_unknown_pivotal
from gui.background.threads import Jobs
from gui.charts.by_day import draw_range, is_crowded, laid_out
from gui.charts.chart import Chart
from gui.model import benchmark
from gui.model.formatting import money, number
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RunPanel
from gui.panels.participants.firm import firm_of
from gui.widgets.labels import Link, LinkLabel
from gui.widgets.layout import beside, boxed, column, field, row
from gui.widgets.table import Table
from storage.db.case import Case
from storage.services import participants
from storage.services.competitive_benchmark import span_in_words

_MEASURES = {
    "Ability and incentive": ("ability", "$/MWh"),
    "Price-setting": ("price_setting", "%"),
    "Output gap": ("output_gap_high_mw", "MW"),
    "Share of generation": ("share", "%"),
    "Residual supply index": ("rsi", "ratio"),
}
_KINDS = {
    "time": "time",
    "ability": "price",
    "incentive": "price",
    "price_setting": "percent",
    "output_gap_high_mw": "mw",
    "pivotal": "flag",
}
_TITLES = {"price_setting": "Set price", "output_gap_high_mw": "Gap MW"}
_MOST_HOURS = 24


@dataclass(frozen=True)
class _Power:
    name: str
    hours: pd.DataFrame
    overall: "pd.Series[float]"
    on_incentive: str
    by_proxy: bool


class PowerPanel(RunPanel[_Power]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.sentence, self.measure, self.chart, self.hours = LinkLabel(), QComboBox(), Chart(""), Table()
        self.measure.addItems(list(_MEASURES))
        self.measure.currentIndexChanged.connect(lambda _: self.refresh())
        self.chart.zoom_along_time()
        self.chart.clicked.connect(lambda x, _: workspace.select_hour(self.chart.snapped_to_spike(x)))
        self.hours.chosen.connect(lambda hour: workspace.select_hour(hour["time"]))
        head = row(self.sentence, column(row(*field("Show", self.measure)), None), grow=self.sentence)
        body = beside((self.chart, 3), (self.hours, 2))
        self.set_content(boxed(column(head, body, grow=body, gap=4)))

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Power:
        name, power = firm_of(view, selection), benchmark.market_power(view, subrange(progress, 0, 0.6))
        setting = benchmark.price_setting(view, subrange(progress, 0.6, 1))

        def of_all() -> tuple[pd.DataFrame, pd.DataFrame, bool]:
            hourly = participants.by_hour(power.suppliers, setting, selection.zone)
            with Case.open(view.path) as case:
                return hourly, participants.over_period(hourly), case.snapshot(view.run.revision).holds("proxy_costs")

        hourly, overall, proxies = view.cached(("power by hour", selection.zone), of_all)
        place = view.table("structure_by_participant")
        place = with_unknown_pivotal(place[place["participant"] == name])[["time", "share", "rsi", "pivotal"]]
        hours = hourly[hourly["participant"] == name].merge(place, "outer", "time")
        return _Power(name, hours, overall.reindex([name]).iloc[0], power.on_incentive, proxies)

    def draw(self, view: RunView, selection: Selection, data: _Power) -> None:
        self.sentence.say(*self._in_words(data, selection.zone))
        name, segment = self.measure.currentText(), view.segment(selection.time)
        if not self.chart.shows(content := (view, data.name, name, segment, selection.zone)):
            daily = is_crowded(segment)
            self.chart.y_unit = _MEASURES[name][1]
            self.chart.begin(f"{name} by {'day' if daily else 'hour'}", view.timezone, content)
            self._plot(name, view, data.hours.set_index("time").drop(columns=["participant", "pivotal"]), daily)
            needs = "costs or proxy costs for its units" if name == "Output gap" else "its offers, and demand"
            self.chart.finish(f"This needs {needs}.", (view.key, segment), segment, including=[0], refit=True)
        self.chart.shade(selection.time, selection.time + HOUR)

        by, lowest = _MEASURES[name][0], name == "Residual supply index"
        top = data.hours.dropna(subset=by).sort_values(by, ascending=lowest, kind="stable").head(_MOST_HOURS)
        self.hours.set_title(f"Its {'lowest' if lowest else 'highest'} hours")
        empty = "No hour has this figure."
        titles = _TITLES | ({"output_gap_high_mw": "Gap, high"} if data.by_proxy else {})
        self.hours.set_rows(top, _KINDS, view.timezone, " ".join(_KINDS), empty, titles, about="participants")
        self.hours.mark(top["time"] == selection.time)

    def _plot(self, name: str, view: RunView, hours: pd.DataFrame, daily: bool) -> None:
        (start, end, rows), chart, by = laid_out(hours, view.clock, daily), self.chart, _MEASURES[name][0]
        if by == "ability":
            chart.steps("Ability: the rise for 1% less output", start, end, rows["ability"], "offered")
            if not rows["incentive"].equals(rows["ability"]):
                chart.steps("Incentive: net of its hedges", start, end, rows["incentive"], "threshold", dashed=True)
        elif by == "price_setting":
            chart.bars("Share of the time that it set the price", start, end, rows[by], "offered")
        elif by == "output_gap_high_mw":
            draw_range(chart, name, start, end, rows["output_gap_low_mw"], rows[by])
        else:
            chart.steps(name, start, end, rows[by], "offered")
        if by == "rsi":
            chart.rule("Pivotal below 1", 1.0, "threshold")

    def _in_words(self, data: _Power, zone: str) -> list[str | Link]:
        own, where = data.overall, f" in {zone}" if zone else ""
        if pd.isna(own["ability"]) and not own["price_setting"] > 0:
            return [f"It has no offer{where} in an hour that could be cleared."]
        said: list[str | Link] = []
        if pd.notna(own["price_setting"]):
            said.append(f"It set the simulated price{where} {number(own['price_setting'], 1)}% of the time. ")
        if pd.notna(own["ability"]):
            said.append(
                f"On its rivals' offers, 1% less output adds {money(own['ability'])} to it in a typical hour, "
                f"and {money(data.hours['ability'].max())} at most. {data.on_incentive} "
            )
        gap = span_in_words(own["output_gap_low_mwh"], own["output_gap_high_mwh"], lambda mwh: number(mwh, 0))
        if gap:
            return [*said, f"Its output gap was {gap} MWh{', on proxies where it has no cost' * data.by_proxy}."]
        markup = Link("costs or proxy costs", lambda: self.workspace.open_panel("Structure", "Mark-up"))
        return [*said, "An output gap needs ", markup, ", and hydro and storage have none."]
