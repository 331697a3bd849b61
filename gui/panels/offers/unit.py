"""One unit's or import's offer over its reference, threshold and costs, its rebids, and its past offers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.market.inputs import Inputs
from engine.market.tables import PRE_DISPATCH, REAL_TIME
from engine.market.time_axis import DAY, HOUR
from engine.progress import Progress
from engine.views import intervals, rebids
from engine.views import offers as offer_views
from gui.background.threads import Jobs
from gui.charts.chart import Chart
from gui.charts.prices import where
from gui.model.formatting import money, span_in_words
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RunPanel
from gui.widgets.layout import above, beside
from gui.widgets.table import Table
from storage.db.case import Case

_HISTORY = DAY * 90
_BENCHMARKS = (
    ("Reference", "level", "competitive", False),
    ("Threshold", "threshold", "threshold", True),
    ("MC", "marginal_cost", "cost", False),
    ("AIC", "average_incremental_cost", "cost", True),
)
_REBID_KINDS = {"submitted_at": "time", "in_force": "flag", "mw": "number", "change": "number"}
_TITLES = {"marginal_cost": "MC", "average_incremental_cost": "AIC", "observations": "Hours", "deviation": "σ"}


@dataclass(frozen=True)
class _Unit:
    span: intervals.Span
    offer: pd.DataFrame
    price: float
    hourly_price: float
    is_published: bool
    references: pd.DataFrame
    history: pd.DataFrame
    rebids: pd.DataFrame
    charge: pd.DataFrame


class UnitPanel(RunPanel[_Unit]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.curve, self.past_prices, self.past_mw = Chart("$/MWh", "MW"), Chart("$/MWh"), Chart("MW")
        self.bands = Table("Reference levels by band")
        self.rebids = Table("Rebids")
        self._by_interval = np.zeros(0)
        """The periods of its history that are shorter than an hour."""
        self.past_prices.zoom_along_time(self.past_mw)
        for chart in self.past_prices, self.past_mw:
            chart.clicked.connect(self._clicked)
        left = above((self.curve, 3), (self.bands, 2), (self.rebids, 2))
        self.set_content(beside((left, 1), (above((self.past_prices, 1), (self.past_mw, 1)), 1)))

    def lacks(self, view: RunView) -> str:
        return "" if self.workspace.selection.resource else "Choose a resource above, or click one in the supply stack."

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Unit:
        time, name = selection.time, selection.resource
        with view.observed(time) as observed:
            resources = observed.market.resources
            ahead = resources.trades[resources.names == name].any() and view.run.stage == REAL_TIME
            stage = observed.at(PRE_DISPATCH) if ahead else observed
            span = intervals.with_one_set_of_offers(observed, selection.span, zone := view.zone_of(name, time))
            offers = offer_views.laminations(stage.market, span[0])
            factor = resources.loss_factor[resources.names == name].max(initial=0)
            prices = [factor * intervals.price(stage, each, zone) for each in (span, (time, time + HOUR))]
            published = intervals.published(stage, zone).loc[span[0] : span[1] - 1]
            unit = np.flatnonzero((resources.names == name) & resources.stores)
            period = np.full(len(unit), stage.market.clock.index(span[0]))
            _, price, mw = stage.market.charge_bids.of(period, unit).laminations()
            charge = offer_views.stacked(pd.DataFrame({"resource": name, "price": price, "mw": mw}), falling=True)
        with Case.open(view.path) as case:
            own = case.snapshot(view.run.revision).for_resources([name])
            submissions = rebids.before(own, name, span[0], stage.market.stage, prices[0])
        instant = span[0], span[0] + 1
        references = intervals.overlapping(view.of_hour("references", time), instant)
        if view.run.rulebook and name not in references["resource"].to_numpy():
            owner = next(iter(resources.portfolio[resources.names == name]), "")
            references = intervals.overlapping(view.explained(time, progress, owner)["references"], instant)

        def history() -> pd.DataFrame:
            first, last = max(view.period[0], view.day(time) - _HISTORY), min(view.run.last, view.day(time) + 7 * DAY)
            with Case.open(view.path) as case:
                inputs = Inputs(case.snapshot(view.run.revision).for_resources([name]))
                return offer_views.offer_history(inputs, name, first, last, view.run.stage)

        return _Unit(
            span,
            offer_views.stacked(
                offers[offers["resource"] == name], falling=resources.buys[resources.names == name].any()
            ),
            prices[0],
            prices[1],
            bool(published.notna().all()),
            references[references["resource"] == name],
            view.cached(("history", name, view.day(time)), history),
            submissions,
            charge,
        )

    def draw(self, view: RunView, selection: Selection, data: _Unit) -> None:
        chart, bands, name = self.curve, data.references, selection.resource
        lacking = ". It has no reference level" * bool(view.run.rulebook and bands.empty)
        chart.begin(f"{name}, {span_in_words(data.span, view.timezone, selection.span)}{lacking}")
        for title, figure, role, dashed in _BENCHMARKS:
            chart.steps(title, bands["from_mw"], bands["to_mw"], bands[figure], role, dashed)
        chart.steps("Offer", data.offer["from_mw"], data.offer["to_mw"], data.offer["price"], "offered")
        bid = data.charge
        chart.steps("Bid to charge", -bid["to_mw"][::-1], -bid["from_mw"][::-1], bid["price"][::-1], "offered", True)
        resources = view.resources(selection.time)
        factor = resources.loss_factor[resources.names == name].max(initial=0)
        paid = where(view.zone_of(name, selection.time)) + f" × its loss factor of {factor:g}:" * bool(factor != 1)
        which, role = ("Published", "published") if data.is_published else ("Simulated", "ink")
        chart.rule(f"{which} price{paid} {money(data.price)}", data.price, role)
        if money(data.hourly_price) != money(data.price):
            chart.rule(f"The hour's mean {money(data.hourly_price)}", data.hourly_price, "faint")
        empty = f"It offered nothing in this {selection.span_name}, and has no reference level."
        chart.finish(empty, (view.key, name, data.span), including=[0, data.price, data.hourly_price])
        shown = "from_mw to_mw method level deviation observations threshold marginal_cost average_incremental_cost"
        self.bands.set_rows(bands, "references", view.timezone, shown, titles=_TITLES)
        self.bands.setVisible(len(bands) > 0)

        titles = {"submitted_at": "Offer or rebid made", "mw": f"MW up to {money(data.price)}", "change": "Change, MW"}
        shown = f"submitted_at {'product ' * (data.rebids['product'].nunique() > 1)}in_force mw change reason"
        self.rebids.set_rows(data.rebids, _REBID_KINDS, view.timezone, shown, titles=titles, about=None)
        self.rebids.setVisible(len(data.rebids) > 0)

        past = data.history
        self._by_interval = past["time"][past["minutes"] < 60].to_numpy()
        step = "interval by interval" if len(self._by_interval) else "hour by hour"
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
            chart.begin(f"{name}: its {title}, {step}", view.timezone)
            for label, figure, role in lines:
                chart.steps(label, past["time"], past["time"] + 60 * past["minutes"], past[figure], role)
            chart.shade(*selection.span)
            chart.finish("It has no offers in these days.", (view.key, name, view.day(selection.time)), including=[0])

    def _clicked(self, x: float, y: float) -> None:
        if (view := self.workspace.view) and view.hour_at(x) in self._by_interval:
            self.workspace.select_interval(x)
        else:
            self.workspace.select_hour(x)
