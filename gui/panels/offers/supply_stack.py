"""The supply stack of the selected hour or interval, as offered and competitive, against demand."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from PySide6.QtWidgets import QComboBox

from engine.market.resources import IMPORT
from engine.market.tables import PRE_DISPATCH, SYSTEM
from engine.market.time_axis import HOUR
from engine.progress import Progress
from engine.views import intervals, offers
from engine.views.stack import HALF_A_CENT, NOTICEABLE_MW, Cleared, Step, clearing_steps, ranked_in
from gui import theme
from gui.background.threads import Jobs
from gui.charts import prices, supply_stack
from gui.charts.chart import Chart
from gui.charts.fuel_colours import fuel_colours
from gui.model.evidence import bearing_on
from gui.model.formatting import money, span_in_words
from gui.model.margin import Setter, setters
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.stack_account import account
from gui.model.workspace import Workspace, selected_finding
from gui.panels.base import RunPanel
from gui.widgets.labels import Link, LinkLabel
from gui.widgets.layout import beside, boxed, column, field, label, row
from gui.widgets.table import Table
from storage.services.price_formation import IMPORTS, NO_FUEL
from storage.text.labels import missing_supply_in_words, words

_SETTERS_NAMED = 3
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
    setters: list[Setter]

    @property
    def if_hourly(self) -> str:
        """Counterfactual prices are stored by the hour, and must not be taken for an interval's."""
        return " (the hour's mean)" if self.span[1] - self.span[0] < HOUR else ""


def _cleared(view: RunView, span: intervals.Span, zone: str) -> Cleared:
    hour, local = view.hour_at(span[0]), view.during("lmp", span)
    unserved, awards = view.of_hour("unserved", hour), view.during("reserve_awards", span).drop(columns="time")
    unserved = unserved[(unserved["bus"] == zone) | (not zone)]
    return Cleared(
        view.simulated(span, zone),
        view.during("dispatch", span).pivot(index="time", columns="resource", values="mw"),
        local[local["location"] != SYSTEM].pivot(index="time", columns="location", values="price"),
        awards.groupby("resource").sum().sum(axis=1) * view.interval / (span[1] - span[0]),
        view.hours_in(zone, (hour, hour + HOUR))["missing_supply_mw"].mean(),
        (unserved["unserved_mwh"] - unserved["surplus_mwh"]).sum(),
    )


def _bracketed(*facts: str) -> str:
    return f" ({', '.join(facts)})" if facts else ""


class SupplyStackPanel(RunPanel[_Stack]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.chart, self.table = Chart("$/MWh", "MW"), Table("Merit order")
        self.step, self.colour, self.extent = QComboBox(), QComboBox(), QComboBox()
        self.step.addItems(["2. Real time: trade is fixed", "1. Pre-dispatch: trade clears"])
        self.extent.addItems(["The margin", "The whole stack"])
        self.colour.addItem("Fuel", "fuel")
        self.colour.addItem("Owner", "participant")
        self._steps = boxed(row(*field("Step", self.step)))
        self.answer, self.account = LinkLabel(), label(style="quiet", wrap=True)
        self._stack, self._finding = pd.DataFrame(), ""
        for box in self.step, self.colour, self.extent:
            box.activated.connect(lambda _: self.refresh())
        self.chart.clicked.connect(self._clicked)
        self.table.chosen.connect(lambda row: workspace.select_subject(resource=row["resource"]))
        choices = row(*field("Show", self.extent), *field("Colour by", self.colour), self._steps, None)
        left = boxed(column(self.chart, self.account, choices, grow=self.chart, gap=5))
        body = beside((left, 8), (self.table, 5))
        self.set_content(boxed(column(self.answer, body, grow=body, gap=5)))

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
        marginal = setters(view, span, zone)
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
                marginal,
            )

    def draw(self, view: RunView, selection: Selection, data: _Stack) -> None:
        if selection.finding != self._finding:
            self._finding = selection.finding
            specs = view.run.rulebook.tests if view.run.rulebook else {}
            self.step.setCurrentIndex(any(specs[test].pre_dispatch for test in data.counterfactual["test"]))
        self._steps.setVisible(data.ahead is not None)
        step = data.ahead if data.ahead and self.step.currentIndex() else data.final
        stage = words(PRE_DISPATCH if step is data.ahead else view.run.stage)
        resources, chart = view.resources(selection.time), self.chart
        fuels = pd.Series(np.where(resources.kind == IMPORT, IMPORTS, resources.fuel), resources.names).astype("str")
        self._stack = stack = offers.stacked(step.offers.assign(fuel=fuels[step.offers["resource"]].to_numpy()))
        zone = "" if step is data.ahead else selection.zone
        where = prices.where(zone) or " in all zones" * bool(view.zones)
        chart.begin(f"{stage} supply{where}, {span_in_words(data.span, view.timezone, selection.span)}")
        said = account(step, zone, "zone" if view.zones else "bus" * ("congested_hours" in view.summary))
        factors = bool((resources.loss_factor != 1).any()) * "Offers and bids are divided by their loss factors."
        self.account.setText(f"{said} {factors}".strip() if len(stack) else "")
        self.account.setVisible(bool(self.account.text()))
        self._draw_offers(view, selection, stack, fuels)
        at_price = (stack["price"] - step.price).abs() < HALF_A_CENT
        marginal = data.setters if step is data.final else Setter.at_the_price(stack[at_price])
        published = data.published if step is data.final else np.nan
        self._answer_in_words(marginal, step, published, is_mean=bool(view.zones and not zone))
        shown_mw, shown_prices = [step.in_merit, step.left], [step.price]
        if len(stack):
            self._draw_lines(view, step, zone, published)
            if step is data.final:
                self._draw_mitigated(view, selection, data)
            shown_prices += [self._draw_counterfactual(view, selection, data, step, step.in_merit)]
            # A published spike that the model misses would flatten the stack. The legend has its figure.
            shown_prices += [published] * bool(abs(published) < 4 * max(abs(step.price), 30))
            self._name_the_margin(marginal, step)
        whole = bool(self.extent.currentIndex())
        subject = view.key, data.span, stage, zone, whole
        x, y = supply_stack.view_of(stack, shown_mw, shown_prices, whole)
        chart.finish(f"The case has no offers for this {selection.span_name}.", subject, x, y)

        titles = {"width": "MW", "to_mw": "Stack MW"}
        self.table.set_rows(
            stack, _KINDS, view.timezone, "resource price width to_mw participant", "No offers.", titles, about="offers"
        )
        # Conduct lies in what a unit offered at or above the price, not in its cheapest block.
        dear, name = (
            stack["price"] >= step.price - HALF_A_CENT,
            selection.resource or "".join(each.name for each in marginal[:1] if each.is_offer),
        )
        self.table.mark(stack["resource"] == name if name else dear, rather=dear)

    def _answer_in_words(self, marginal: list[Setter], step: Step, published: float, is_mean: bool) -> None:
        parts: list[str | Link] = []
        named, alike = marginal[:_SETTERS_NAMED], len({each.facts for each in marginal}) == 1
        for place, each in enumerate(named):
            parts += [", was set by " if not place else " and " if place == len(marginal) - 1 else ", "]
            parts += [Link(each.name, partial(self._open_unit, each.name)) if each.is_offer else each.name]
            parts += ["" if alike else _bracketed(*each.facts, f"{each.share:.0f}%")]
        parts += [f" and {len(marginal) - len(named)} more"] * (len(marginal) > len(named))
        parts += [_bracketed(*marginal[0].facts)] if alike else []
        lead = f"The simulated {'mean ' * is_mean}price{',' if parts else ' was'} {money(step.price)}"
        after = "" if np.isnan(published) else f" The published price was {money(published)}."
        why = Link("Why?", partial(self.workspace.open_panel, "Prices", "Causes"))
        self.answer.say(lead, *parts, ".", after, " ", why)
        self.answer.setVisible(not np.isnan(step.price))

    def _open_unit(self, resource: str) -> None:
        self.workspace.select_subject(resource=resource)
        self.workspace.open_panel("Offers", "Unit")

    def _draw_offers(self, view: RunView, selection: Selection, stack: pd.DataFrame, fuels: "pd.Series[str]") -> None:
        has_fuels = bool((~fuels.isin(["", IMPORTS])).any())
        if has_fuels != self.colour.isEnabled():
            self.colour.setEnabled(has_fuels)
            self.colour.setCurrentIndex(self.colour.findData("fuel" if has_fuels else "participant"))
        if (by := self.colour.currentData()) == "fuel":
            stack = stack.assign(group=stack["fuel"].replace("", NO_FUEL))
            colours = fuel_colours(fuels.replace("", NO_FUEL))
        else:
            resources = view.resources(selection.time)
            here = set(resources.portfolio[(resources.text("zone") == selection.zone) | (not selection.zone)])
            largest = [name for name in view.largest_participants if name in here]
            stack, colours = stack.assign(group=stack[by]), theme.participant_colours(largest, selection.participant)
        supply_stack.draw(self.chart, stack, colours, "" if by == "fuel" else selection.participant)
        own = stack[stack["resource"] == selection.resource]
        self.chart.points(selection.resource, own["from_mw"], own["to_mw"], own["price"], "finding")

    def _draw_lines(self, view: RunView, step: Step, zone: str, published: float) -> None:
        chart = self.chart
        chart.rule(
            "Demand left" if abs(step.left - step.demand) >= NOTICEABLE_MW else "Demand", step.left, "ink", True, False
        )
        if abs(step.left - step.in_merit) >= NOTICEABLE_MW:
            chart.rule("Demand met in merit", step.in_merit, "threshold", upright=True, dashed=False)
        bids, first = offers.stacked(step.bids, falling=True), step.in_merit - step.bids_taken
        chart.steps("Bids", first + bids["from_mw"], first + bids["to_mw"], bids["price"], "ink")
        chart.rule(f"Published {money(published)}", published, "published")
        name = "Simulated mean" if view.zones and not zone else "Simulated"
        chart.rule(f"{name} {money(step.price)}", step.price, "offered", dashed=False)
        if view.run.calibrate:
            chart.key(missing_supply_in_words(pd.Series([step.missing_supply])), "threshold", "+")

    def _name_the_margin(self, marginal: list[Setter], step: Step) -> None:
        """Where prices differ by location, no one point of the stack is the margin."""
        if np.ptp(step.local_prices) > HALF_A_CENT:
            return
        if marginal and marginal[0].is_offer and not np.isnan(step.in_merit + step.price):
            more = f" and {len(marginal) - 1} more" * (len(marginal) > 1)
            self.chart.call_out(f"Marginal: {marginal[0].name}{more}", step.in_merit, step.price)

    def _draw_mitigated(self, view: RunView, selection: Selection, data: _Stack) -> None:
        """Where there is a counterfactual, it shows the replaced offers."""
        if len(data.mitigated) and data.counterfactual.empty:
            stack = offers.stacked(data.final.with_offers(data.mitigated.assign(participant="")))
            self.chart.steps("Mitigated offers", stack["from_mw"], stack["to_mw"], stack["price"], "mitigated")
            for price in view.hours_in(selection.zone, (selection.time, selection.time + HOUR))["mitigated_price"]:
                self.chart.rule(f"Mitigated price {money(price)}{data.if_hourly}", price, "mitigated")

    def _draw_counterfactual(
        self, view: RunView, selection: Selection, data: _Stack, step: Step, demand: float
    ) -> float:
        """It gives the competitive price."""
        if data.counterfactual.empty:
            return np.nan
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
        return float(price)

    def _clicked(self, x: float, y: float) -> None:
        hit = self._stack[(self._stack["from_mw"] <= x) & (x < self._stack["to_mw"])]
        if len(hit):
            self.workspace.select_subject(resource=hit["resource"].iloc[0])
