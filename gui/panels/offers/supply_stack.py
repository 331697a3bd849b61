"""The supply stack of the selected hour or interval, as offered and competitive, against demand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from PySide6.QtWidgets import QComboBox

from engine.market.tables import PRE_DISPATCH
from engine.market.time_axis import HOUR
from engine.progress import Progress
from engine.views import intervals, offers
from engine.views.stack import Cleared, Step, clearing_steps, ranked_in
from gui import theme
from gui.background.threads import Jobs
from gui.charts import prices
from gui.charts.chart import Chart
from gui.model.evidence import bearing_on
from gui.model.formatting import money, number, span_in_words
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace, selected_finding
from gui.panels.base import RunPanel
from gui.widgets.layout import beside, boxed, column, field, label, row
from gui.widgets.table import Table
from storage.text.labels import missing_supply_in_words, words

_HALF_A_CENT = 0.005
_NOTICEABLE_MW = 0.5
_KINDS = {"price": "price", "width": "mw", "to_mw": "mw"}


@dataclass(frozen=True)
class _Stack:
    span: intervals.Span
    final: Step
    ahead: Step | None
    changed: tuple[pd.DataFrame, pd.DataFrame]
    """The offers of the counterfactual: in the selected zone, and in all."""
    counterfactual: pd.DataFrame
    """Its prices and trade: one row, or none."""
    mitigated: pd.DataFrame
    published: float

    @property
    def if_hourly(self) -> str:
        """Counterfactual prices are stored by the hour, and must not be taken for an interval's."""
        return " (the hour's mean)" if self.span[1] - self.span[0] < HOUR else ""


def _cleared(view: RunView, span: intervals.Span, zone: str) -> Cleared:
    hour = view.hour_at(span[0])
    unserved = view.of_hour("unserved", hour)
    unserved = unserved[(unserved["bus"] == zone) | (not zone)]
    return Cleared(
        view.simulated(span, zone),
        view.during("dispatch", span).pivot(index="time", columns="resource", values="mw"),
        view.hours_in(zone, (hour, hour + HOUR))["missing_supply_mw"].mean(),
        (unserved["unserved_mwh"] - unserved["surplus_mwh"]).sum(),
    )


def _account(step: Step, zone: str) -> str:
    """How the demand that is left for the stack comes about."""
    by_links = (
        ("that the links brought", "that the links took away")
        if zone
        else ("that the links gained", "that the links lost")
    )
    parts: tuple[tuple[float, str, str], ...] = (
        (step.missing_supply, "of missing supply", "of supply that the files overstate"),
        (step.fixed_imports, "of net imports", "of net exports"),
        (step.by_links, *by_links),
    )
    said = [
        f"{'less' if mw > 0 else 'plus'} {_mw(abs(mw))} {less if mw > 0 else more}"
        for mw, less, more in parts
        if abs(mw) >= _NOTICEABLE_MW
    ]
    account = f"Demand of {_mw(step.demand)}, {', '.join(said)}, leaves {_mw(step.net_demand)}." * bool(said)
    if abs(step.held) >= _NOTICEABLE_MW:
        held = "running above the price" if step.held > 0 else "idle below the price"
        account += f" Ramps and other limits keep a net {_mw(abs(step.held))} {held}."
    return account.strip()


def _mw(mw: float) -> str:
    return f"{number(mw, 0)} MW"


class SupplyStackPanel(RunPanel[_Stack]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.chart, self.table, self.step = Chart("$/MWh", "MW"), Table("Merit order"), QComboBox()
        self.step.addItems(["2. Real time: trade is fixed", "1. Pre-dispatch: trade clears"])
        self._steps = boxed(row(*field("Step", self.step), None))
        self.account = label(style="quiet", wrap=True)
        self._stack, self._finding = pd.DataFrame(), ""
        self.step.activated.connect(lambda _: self.refresh())
        self.chart.clicked.connect(self._clicked)
        self.table.chosen.connect(lambda row: workspace.select_subject(resource=row["resource"]))
        left = boxed(column(self._steps, self.chart, self.account, grow=self.chart))
        self.set_content(beside((left, 8), (self.table, 5)))

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Stack:
        zone = selection.zone
        with view.observed(selection.time) as observed:
            span = intervals.with_one_set_of_offers(observed, selection.span, zone)
            final, ahead = clearing_steps(observed, span, zone, _cleared(view, span, zone))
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
        with view.observed(selection.time) as observed:
            published = intervals.published(observed, zone).loc[span[0] : span[1] - 1].mean()
            here, anywhere = (ranked_in(observed.market, changed, each) for each in (zone, ""))
            return _Stack(
                span,
                final,
                ahead,
                (here, anywhere),
                steps.head(1),
                ranked_in(observed.market, mitigated, zone),
                published,
            )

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
        zone = "" if step is data.ahead else selection.zone
        where = prices.where(zone) or " in all zones" * bool(view.zones)
        chart.begin(f"{stage} supply{where}, {span_in_words(data.span, view.timezone, selection.span)}")
        resources = view.resources(selection.time)
        factors = bool((resources.loss_factor != 1).any()) * "Offers and bids are divided by their loss factors."
        self.account.setText(f"{_account(step, zone)} {factors}".strip() if len(stack) else "")
        self.account.setVisible(bool(self.account.text()))
        self._draw_offers(view, selection, stack)
        demand = step.net_demand
        if len(stack):
            name = "Demand" if np.isnan(step.fixed_imports) else "Demand less net imports"
            chart.rule(
                name if np.isnan([step.by_links, step.missing_supply]).all() else "Demand left",
                demand,
                "ink",
                True,
                False,
            )
            if abs(step.held) >= _NOTICEABLE_MW:
                demand -= step.held
                chart.rule("After ramps and limits", demand, "threshold", upright=True, dashed=False)
            bids = offers.stacked(step.bids, falling=True)
            chart.steps("Bids", demand + bids["from_mw"], demand + bids["to_mw"], bids["price"], "ink")
            name = "Mean price" if view.zones and not zone else "Price"
            chart.rule(f"{name} {money(step.price)}", step.price, "offered")
            if step is data.final:
                chart.rule(f"Published {money(data.published)}", data.published, "published")
            if view.run.calibrate:
                chart.key(missing_supply_in_words(pd.Series([step.missing_supply])), "threshold", "+")
            if step is data.final:
                self._draw_mitigated(view, selection, data)
            self._draw_counterfactual(view, selection, data, step, demand)
        # Offers run out to the cap and the floor, and would flatten the part that matters.
        near = stack["price"][stack["from_mw"] < np.nan_to_num(demand, nan=np.inf)].max()
        top = 1.6 * float(np.nanmax([abs(step.price), near if np.isnan(step.price) else 0, 30]))
        top = float(np.fmin(top, 1.08 * np.nanmax([stack["price"].max(), abs(step.price), 30])))
        reach = float(np.nanmax([stack["to_mw"].max(), demand, 1]))
        subject = view.key, data.span, stage, zone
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
            for price in view.hours_in(selection.zone, (selection.time, selection.time + HOUR))["mitigated_price"]:
                self.chart.rule(f"Mitigated price {money(price)}{data.if_hourly}", price, "mitigated")

    def _draw_counterfactual(
        self, view: RunView, selection: Selection, data: _Stack, step: Step, demand: float
    ) -> None:
        if data.counterfactual.empty:
            return
        chart, row = self.chart, data.counterfactual.iloc[0]
        changed, two_steps = data.changed[step is data.ahead], not np.isnan(step.fixed_imports)
        if two_steps:
            resources = view.resources(selection.time)
            changed = changed[~changed["resource"].isin(resources.names[resources.trades])]
        if len(changed) and np.isnan(row["extra_mw"]):
            stack = offers.stacked(step.with_offers(changed))
            chart.steps("Competitive offers", stack["from_mw"], stack["to_mw"], stack["price"], "competitive")
        more = two_steps * (row["competitive_net_imports_mw"] - row["net_imports_mw"]) + np.nan_to_num(row["extra_mw"])
        elsewhere = step is data.final and row["zone"] != selection.zone
        if abs(more) > 0.05 and not elsewhere:
            chart.rule("That demand in the counterfactual", demand - more, "competitive", upright=True)
        where = (prices.where(row["zone"]) or " in all zones") * elsewhere
        price = row["competitive_pre_dispatch_price" if step is data.ahead else "competitive_price"]
        chart.rule(f"Competitive price{where} {money(price)}{data.if_hourly}", price, "competitive")

    def _clicked(self, x: float, y: float) -> None:
        hit = self._stack[(self._stack["from_mw"] <= x) & (x < self._stack["to_mw"])]
        if len(hit):
            self.workspace.select_subject(resource=hit["resource"].iloc[0])
