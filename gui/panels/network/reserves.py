"""The selected day's reserve prices, and the awards in the selected hour or interval."""

import pandas as pd

from engine.market.tables import RESERVES
from engine.progress import Progress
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
_PRODUCTS = dict(
    zip(
        RESERVES,
        (("10-minute spinning", "offered"), ("10-minute non-spinning", "cost"), ("30-minute", "quiet")),
        strict=True,
    )
)
_AWARD_TITLES = {
    f"{product}_mw": title for product, title in zip(RESERVES, ("Spinning", "Non-spinning", "30-minute"), strict=True)
}
_NONE = Empty("This run cleared no reserves. That needs reserve offers and requirements.", hides_tab=True)


class ReservesPanel(RunPanel[_Pair]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.prices, self.products, self.awards = Chart("$/MWh"), Table(), Table("Awards, MW")
        self.prices.clicked.connect(lambda x, _: workspace.select_interval(self.prices.snapped_to_spike(x)))
        self.awards.chosen.connect(lambda row: workspace.select_subject(resource=row["resource"]))
        self.set_content(beside((above((self.prices, 3), (self.products, 2)), 3), (self.awards, 2)))

    def lacks(self, view: RunView) -> str:
        cleared = "reserve_shortage_mwh" in view.summary
        return "" if cleared else _NONE

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Pair:
        awards = view.during("reserve_awards", selection.span).drop(columns="time")
        # A resource has no row for an interval in which it holds nothing, so the mean is taken over all intervals.
        start, end = selection.span
        means = awards.groupby("resource").sum() * view.interval / (end - start)
        return view.table("reserves", *view.day_span(selection.time)), means.reset_index()

    def draw(self, view: RunView, selection: Selection, data: _Pair) -> None:
        (day, awards), chart, zone = data, self.prices, view.timezone
        chart.begin(f"Simulated reserve prices on {view.day(selection.time):%A %Y-%m-%d}", zone)
        for product, (name, role) in _PRODUCTS.items():
            rows = day[day["product"] == product]
            chart.steps(name, rows["time"], rows["time"] + view.interval, rows["price"], role)
        chart.shade(*selection.span)
        chart.finish("No reserve was cleared on this day.", (view.key, view.day(selection.time)), including=[0])
        hour = day[day["time"].between(*selection.span, "left")].drop(columns="time")
        none = f"No reserve was cleared in this {selection.span_name}."
        what = "The interval" if selection.interval else "Means over the hour"
        self.products.set_title(f"{what} from {moment(selection.span[0], zone)}")
        names = {product: name for product, (name, _) in _PRODUCTS.items()}
        means = hour.groupby("product", as_index=False, sort=False).mean()
        self.products.set_rows(means.assign(product=means["product"].map(names)), "reserves", zone, empty=none)
        held = awards[(awards.drop(columns="resource") > 0).any(axis=1)]
        self.awards.set_rows(held, "reserve_awards", zone, empty=none, titles=_AWARD_TITLES)
        self.awards.mark(held["resource"] == selection.resource)
