"""The supply stack of the selected hour or interval, as offered and competitive, against demand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from PySide6.QtWidgets import QComboBox

from engine.market.tables import PRE_DISPATCH
from engine.market.time_axis import HOUR
from engine.progress import Progress
from engine.views import intervals, offers
from gui import theme
from gui.background.threads import Jobs
from gui.charts.chart import Chart
from gui.model.evidence import bearing_on
from gui.model.formatting import money, span_in_words
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace, selected_finding
from gui.panels.base import RunPanel
from gui.widgets.layout import beside, boxed, column, field, row
from gui.widgets.table import Table
from storage.text.labels import words

_HALF_A_CENT = 0.005
_KINDS = {"price": "price", "width": "mw", "to_mw": "mw"}


@dataclass(frozen=True)
class _Stack:
    span: intervals.Span
    final: offers.Step
    ahead: offers.Step | None
    changed: pd.DataFrame
    """The offers of the counterfactual."""
    counterfactual: pd.DataFrame
    """Its prices and trade: one row, or none."""
    mitigated: pd.DataFrame

    @property
    def if_hourly(self) -> str:
        """Counterfactual prices are stored by the hour, and must not be taken for an interval's."""
        return " (the hour's mean)" if self.span[1] - self.span[0] < HOUR else ""


class SupplyStackPanel(RunPanel[_Stack]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.chart, self.table, self.step = Chart("$/MWh", "MW"), Table("Merit order"), QComboBox()
        self.step.addItems(["2. Real time: trade is fixed", "1. Pre-dispatch: trade clears"])
        self._steps = boxed(row(*field("Step", self.step), None))
        self._stack, self._finding = pd.DataFrame(), ""
        self.step.activated.connect(lambda _: self.refresh())
        self.chart.clicked.connect(self._clicked)
        self.table.chosen.connect(lambda row: workspace.select_subject(resource=row["resource"]))
        self.set_content(beside((boxed(column(self._steps, self.chart, grow=self.chart)), 8), (self.table, 5)))

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Stack:
        with view.observed(selection.time) as observed:
            span = intervals.with_one_set_of_offers(observed, selection.span)
            final, ahead = intervals.clearing_steps(observed, span)
        changed, steps = (view.of_hour(name, selection.time) for name in ("competitive_offers", "counterfactuals"))
        steps = bearing_on(
            view, selected_finding(view, selection), steps[steps["participant"] == selection.participant]
        )
        changed = changed[changed["counterfactual"].isin(steps["counterfactual"].head(1))]
        # Version 0.2.0 stored no key. It named the test of a joint run, and no test where one participant's changed.
        joint = changed["test"].isin(steps["test"].head(1))
        changed = changed[joint | ((changed["test"] == "") & (changed["participant"] == selection.participant))]
        mitigated, instant = view.of_hour("mitigated_offers", selection.time), (span[0], span[0] + 1)
        changed, mitigated = intervals.overlapping(changed, instant), intervals.overlapping(mitigated, instant)
        return _Stack(span, final, ahead, changed, steps.head(1), mitigated)

    def draw(self, view: RunView, selection: Selection, data: _Stack) -> None:
        if selection.finding != self._finding:
            self._finding = selection.finding
            specs = view.run.rulebook.tests if view.run.rulebook else {}
            self.step.setCurrentIndex(any(specs[test].pre_dispatch for test in data.counterfactual["test"]))
        self._steps.setVisible(data.ahead is not None)
        step = data.ahead if data.ahead and self.step.currentIndex() else data.final
        stage = words(PRE_DISPATCH if step is data.ahead else view.run.stage)
        chart, stack = self.chart, offers.stacked(step.offers)
        self._stack = stack
        chart.begin(f"{stage} supply, {span_in_words(data.span, view.timezone, selection.span)}")
        self._draw_offers(view, selection, stack)
        demand = step.demand - np.nan_to_num(step.fixed_imports)
        if len(stack):
            chart.rule(
                "Demand" if np.isnan(step.fixed_imports) else "Demand less net imports", demand, "ink", True, False
            )
            bids = offers.stacked(step.bids, falling=True)
            chart.steps("Bids", demand + bids["from_mw"], demand + bids["to_mw"], bids["price"], "ink")
            chart.rule(f"Price {money(step.price)}", step.price, "offered")
            if step is data.final:
                self._draw_mitigated(view, selection, data)
            self._draw_counterfactual(view, selection, data, step)
        # Offers run out to the cap and the floor, and would flatten the part that matters.
        near = stack["price"][stack["from_mw"] < np.nan_to_num(demand, nan=np.inf)].max()
        top = 1.6 * float(np.nanmax([abs(step.price), near if np.isnan(step.price) else 0, 30]))
        top = float(np.fmin(top, 1.08 * np.nanmax([stack["price"].max(), abs(step.price), 30])))
        reach = float(np.nanmax([stack["to_mw"].max(), demand, 1]))
        subject = view.key, data.span, stage
        chart.finish(
            f"The case has no offers for this {selection.span_name}.",
            subject,
            (0, 1.02 * reach),
            (-0.15 * top if not step.price < 0 else -top, top),
        )

        titles = {"width": "MW", "to_mw": "Stack MW"}
        self.table.set_rows(
            stack, _KINDS, view.timezone, "resource price width to_mw participant", "No offers.", titles, about="offers"
        )
        # Conduct lies in what a unit offered at or above the price, not in its cheapest block.
        self.table.mark(stack["resource"] == selection.resource, rather=stack["price"] >= step.price - _HALF_A_CENT)

    def _draw_offers(self, view: RunView, selection: Selection, stack: pd.DataFrame) -> None:
        colours = theme.participant_colours(view.largest_participants, selection.participant)
        groups = [(name, stack["participant"] == name, colour) for name, colour in colours.items()]
        for name, chosen, colour in [*groups, ("Others", ~stack["participant"].isin(colours), "faint")]:
            own = stack[chosen]
            labels = (own["resource"].astype("str") + ", " + own["participant"].astype("str")).to_numpy()
            alpha = 255 if selection.participant in ("", name) else 140
            self.chart.bars(name, own["from_mw"], own["to_mw"], own["price"], colour, labels, alpha)
        own = stack[stack["resource"] == selection.resource]
        self.chart.points(selection.resource, own["from_mw"], own["to_mw"], own["price"], "finding")

    def _draw_mitigated(self, view: RunView, selection: Selection, data: _Stack) -> None:
        """Where there is a counterfactual, it shows the replaced offers."""
        if len(data.mitigated) and data.counterfactual.empty:
            stack = offers.stacked(data.final.with_offers(data.mitigated.assign(participant="")))
            self.chart.steps("Mitigated offers", stack["from_mw"], stack["to_mw"], stack["price"], "mitigated")
            for price in view.mitigation["mitigated_price"][view.mitigation["time"] == selection.time]:
                self.chart.rule(f"Mitigated price {money(price)}{data.if_hourly}", price, "mitigated")

    def _draw_counterfactual(self, view: RunView, selection: Selection, data: _Stack, step: offers.Step) -> None:
        if data.counterfactual.empty:
            return
        chart, row = self.chart, data.counterfactual.iloc[0]
        changed, two_steps = data.changed, not np.isnan(step.fixed_imports)
        if two_steps:
            resources = view.resources(selection.time)
            changed = changed[~changed["resource"].isin(resources.names[resources.trades])]
        if len(changed) and np.isnan(row["extra_mw"]):
            stack = offers.stacked(step.with_offers(changed))
            chart.steps("Competitive offers", stack["from_mw"], stack["to_mw"], stack["price"], "competitive")
        demand = step.demand - two_steps * row["competitive_net_imports_mw"] - np.nan_to_num(row["extra_mw"])
        if abs(demand - step.demand + np.nan_to_num(step.fixed_imports)) > 0.05:
            chart.rule("That demand in the counterfactual", demand, "competitive", upright=True)
        price = row["competitive_pre_dispatch_price" if step is data.ahead else "competitive_price"]
        chart.rule(f"Competitive price {money(price)}{data.if_hourly}", price, "competitive")

    def _clicked(self, x: float, y: float) -> None:
        hit = self._stack[(self._stack["from_mw"] <= x) & (x < self._stack["to_mw"])]
        if len(hit):
            self.workspace.select_subject(resource=hit["resource"].iloc[0])
