"""What a scenario does to the day's prices, and to one participant's profit and findings."""

from collections.abc import Callable

import pandas as pd

from engine.analysis.scenario import Scenario
from engine.analysis.what_if import what_if
from engine.market.time_axis import HOUR
from engine.progress import Progress
from gui.background.threads import Jobs
from gui.charts import prices
from gui.charts.chart import Chart
from gui.model.formatting import money, number
from gui.model.run_view import RunView
from gui.model.workspace import Workspace
from gui.panels.base import Panel
from gui.widgets.layout import above, boxed, column
from gui.widgets.tiles import Tiles

_TILES = ("Highest price", "Change in profit", "Hours with a finding")


class OutcomePanel(Panel[pd.DataFrame]):
    def __init__(self, workspace: Workspace, jobs: Jobs, scenario: Callable[[], Scenario | None]) -> None:
        super().__init__(workspace, jobs)
        self._scenario = scenario
        self.rows = pd.DataFrame()
        self.tiles, self.prices, self.profit = Tiles(*_TILES), Chart("$/MWh"), Chart("$")
        self.prices.zoom_along_time(self.profit)
        for chart in self.prices, self.profit:
            chart.plot.getAxis("left").setWidth(76)
            chart.clicked.connect(lambda x, _: workspace.select_hour(x))
        charts = above((self.prices, 1), (self.profit, 1))
        self.set_content(boxed(column(self.tiles, charts, grow=charts)))

    def request(self) -> tuple[RunView, Scenario] | str:
        view, scenario = self.workspace.view, self._scenario()
        if not view or not view.run.rulebook or not scenario or not scenario.participant:
            return "Choose a participant above, whose profit is to be followed."
        return view, scenario

    def read(self, request: tuple[RunView, Scenario], progress: Progress) -> pd.DataFrame:
        view, scenario = request
        return what_if(view.trials(scenario.day, scenario.participant, progress), scenario)

    def present(self, request: tuple[RunView, Scenario], data: pd.DataFrame) -> None:
        (view, scenario), self.rows = request, data
        was, would_be = ((data[name] > 0).sum() for name in ("findings", "scenario_findings"))
        # On a network the system's average hides what a unit in a pocket is paid.
        bus = data["bus"].iloc[0]
        price, where = ("bus_price", f" {'in' if view.zones else 'at'} {bus}") if bus else ("price", "")
        self.tiles.set_figures(
            f"{money(data[price].max())} → {money(data[f'scenario_{price}'].max())}",
            money(data["profit_change"][data["price"].notna()].sum(skipna=False), 0),
            f"{number(was, 0)} → {number(would_be, 0)}",
        )
        start, end, hour = data["time"], data["time"] + HOUR, self.workspace.selection.time
        for chart, title, figure in (
            (self.prices, f"Simulated price{where} on {scenario.day}", price),
            (self.profit, f"Hourly profit of {scenario.participant}", "profit"),
        ):
            chart.begin(title, view.timezone)
            chart.steps("As it was", start, end, data[figure], "offered")
            if scenario.changes:
                chart.steps("In the scenario", start, end, data[f"scenario_{figure}"], "cost", dashed=True)
            if chart is self.prices:
                prices.calibration(chart, view, view.hours_in(bus if view.zones else "", (start.min(), end.max())))
            chart.shade(hour, hour + HOUR)
            chart.finish("It cannot be known: a cost or a contract's price is missing.")
