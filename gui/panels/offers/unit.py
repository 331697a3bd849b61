"""One unit's or import's offer over its reference, threshold and costs, and its past offers."""

from dataclasses import dataclass

import pandas as pd

from engine.market.inputs import Inputs
from engine.market.tables import PRE_DISPATCH, REAL_TIME
from engine.market.time_axis import DAY, HOUR
from engine.progress import Progress
from engine.views import offers as offer_views
from gui.background.threads import Jobs
from gui.charts.chart import Chart
from gui.model.formatting import hour_in_words, money
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RunPanel
from gui.widgets.layout import above, beside
from gui.widgets.table import Table
from storage.db.case import Case
from storage.db.sources import OneResource

_HISTORY = DAY * 90
_BENCHMARKS = (
    ("Reference", "level", "competitive", False),
    ("Threshold", "threshold", "threshold", True),
    ("MC", "marginal_cost", "cost", False),
    ("AIC", "average_incremental_cost", "cost", True),
)
_TITLES = {"marginal_cost": "MC", "average_incremental_cost": "AIC", "observations": "Hours", "deviation": "σ"}


@dataclass(frozen=True)
class _Unit:
    offer: pd.DataFrame
    price: float
    references: pd.DataFrame
    history: pd.DataFrame


class UnitPanel(RunPanel[_Unit]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.curve, self.past_prices, self.past_mw = Chart("$/MWh", "MW"), Chart("$/MWh"), Chart("MW")
        self.bands = Table("Reference levels by band")
        self.past_prices.zoom_along_time(self.past_mw)
        for chart in self.past_prices, self.past_mw:
            chart.clicked.connect(lambda x, _: workspace.select_hour(x))
        left, right = above((self.curve, 3), (self.bands, 2)), above((self.past_prices, 1), (self.past_mw, 1))
        self.set_content(beside((left, 1), (right, 1)))

    def lacks(self, view: RunView) -> str:
        return "" if self.workspace.selection.resource else "Choose a resource above, or click one in the supply stack."

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Unit:
        time, name = selection.time, selection.resource
        with view.observed(time) as observed:
            resources = observed.market.resources
            ahead = resources.trades[resources.names == name].any() and view.run.stage == REAL_TIME
            stage = observed.at(PRE_DISPATCH) if ahead else observed
            offers = offer_views.laminations(stage.market, time)
            price = stage.price[(time - observed.market.clock.start) // HOUR]
        references = view.of_hour("references", time)
        if view.run.rulebook and name not in references["resource"].to_numpy():
            references = view.explained(time, progress)["references"]

        def history() -> pd.DataFrame:
            first, last = max(view.period[0], view.day(time) - _HISTORY), min(view.run.last, view.day(time) + 7 * DAY)
            with Case.open(view.path) as case:
                inputs = Inputs(OneResource(case.snapshot(view.run.revision), name))
                return offer_views.offer_history(inputs, name, first, last, view.run.stage)

        return _Unit(
            offer_views.stacked(
                offers[offers["resource"] == name], falling=resources.buys[resources.names == name].any()
            ),
            price,
            references[(references["resource"] == name) & (references["time"] == time)],
            view.kept(("history", name, view.day(time)), history),
        )

    def draw(self, view: RunView, selection: Selection, data: _Unit) -> None:
        chart, bands, name = self.curve, data.references, selection.resource
        chart.begin(f"{name}, {hour_in_words(selection.time, view.timezone)}")
        for title, figure, role, dashed in _BENCHMARKS:
            chart.steps(title, bands["from_mw"], bands["to_mw"], bands[figure], role, dashed)
        chart.steps("Offer", data.offer["from_mw"], data.offer["to_mw"], data.offer["price"], "offered")
        chart.rule(f"Price {money(data.price)}", data.price, "published")
        subject = view.key, name, selection.time
        chart.finish("It offered nothing in this hour, and has no reference level.", subject, including=[0, data.price])
        shown = "from_mw to_mw method level deviation observations threshold marginal_cost average_incremental_cost"
        empty = "It has no reference level." if view.run.rulebook else "Reference levels come with a rulebook's run."
        self.bands.set_rows(bands, "references", view.timezone, shown, empty, _TITLES)

        past = data.history
        for chart, title, lines in (
            (
                self.past_mw,
                "quantities",
                (
                    ("Available", "available_mw", "faint"),
                    ("Scheduled", "scheduled_mw", "published"),
                    ("Offered", "offered_mw", "offered"),
                ),
            ),
            (self.past_prices, "offer prices", (("Lowest", "lowest", "faint"), ("Highest", "highest", "offered"))),
        ):
            chart.begin(f"{name}: its {title}, hour by hour", view.timezone)
            for label, figure, role in lines:
                chart.steps(label, past["time"], past["time"] + HOUR, past[figure], role)
            chart.shade(selection.time, selection.time + HOUR)
            chart.finish("It has no offers in these days.", (view.key, name, view.day(selection.time)), including=[0])
