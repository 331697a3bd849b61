"""The network in the selected hour or interval: prices by bus or zone, binding limits, and who can relieve each."""

from dataclasses import dataclass

import pandas as pd

from engine.arrays import Floats
from engine.market.network import Network
from engine.market.time_axis import HOUR
from engine.progress import Progress
from engine.views import intervals
from engine.views import network as network_view
from gui.background.threads import Jobs
from gui.charts import placement
from gui.charts.chart import Chart
from gui.charts.diagram import Diagram, Picture, line_ends
from gui.charts.prices import calibration
from gui.model.empty import Empty, Remedy
from gui.model.formatting import moment, span_in_words
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RunPanel
from gui.widgets.layout import above, beside
from gui.widgets.table import Table
from storage.db.case import Case

_RELIEF_KINDS = {"shift_factor": "number", "mw": "mw", "relief_mw": "mw", "in_pocket": "flag"}
_RELIEF_TITLES = {"shift_factor": "Factor", "in_pocket": "Pocket", "by": "By", "bus": "Zone"}


def lacks_network(view: RunView) -> str:
    if "congested_hours" in view.summary:
        return ""
    if not view.has_branches:
        return Empty(
            "The case has no network. Import buses and branches, with a bus for each resource, or a MATPOWER file; "
            "or links, with a zone for each resource.",
            Remedy.IMPORT,
            hides_tab=True,
        )
    return Empty(
        "This rulebook uses one price for the whole market. Clear it with no rulebook to see the network.",
        Remedy.CLEAR,
        hides_tab=True,
    )


@dataclass(frozen=True)
class _Grid:
    picture: Picture
    binding: pd.DataFrame
    facility: str
    relief: pd.DataFrame
    relief_span: intervals.Span
    history: pd.DataFrame


class GridPanel(RunPanel[_Grid]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.diagram, self.history = Diagram(), Chart("$/MWh")
        self.binding, self.relief = Table("Binding limits"), Table()
        self.history.zoom_along_time()
        self._bound_at = pd.Series([], dtype=float)
        self.diagram.clicked.connect(self._clicked)
        self.history.clicked.connect(lambda x, _: workspace.select_hour(self.history.snapped(x, self._bound_at)))
        self.binding.chosen.connect(lambda row: workspace.select_facility(row["facility"]))
        self.relief.chosen.connect(lambda row: workspace.select_subject(resource=row["resource"]))
        left, right = above((self.diagram, 5), (self.history, 2)), above((self.binding, 1), (self.relief, 2))
        self.set_content(beside((left, 6), (right, 5)))

    def lacks(self, view: RunView) -> str:
        return lacks_network(view)

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Grid:
        def laid_out() -> tuple[Network, Floats]:
            with Case.open(view.path) as case:
                network = case.inputs(view.run.revision).network
            return network, placement.place(len(network.buses), *line_ends(network).T)

        network, position = view.cached("network", laid_out)
        span, constraints = selection.span, view.table("constraints")
        prices = view.during("lmp", span).groupby("location")[["price", "energy", "congestion"]].mean()
        flows = view.during("flows", span).groupby("facility")[["mw", "limit_mw", "shadow_price"]].mean()
        binding = of_hour = constraints[constraints["time"] == selection.time]
        if selection.interval:
            binding = network_view.binding(view.during("flows", span), span, of_hour)
        binding = binding.sort_values("congestion_rent", ascending=False)
        costliest = constraints.groupby("facility")["congestion_rent"].sum().nlargest(1).index
        chosen = [selection.facility] * (selection.facility in network.facilities)
        facility = next(iter([*chosen, *binding["facility"], *costliest]), "")
        relief, shown = pd.DataFrame(columns=["resource"]), span
        with view.observed(selection.time) as observed:
            out = intervals.within(observed.market, observed.market.conditions.out, span).max(axis=0)
            flows = network_view.with_link_limits(observed.market, flows, span)
            if facility in flows.index:
                direction = network_view.directions(flows.loc[[facility]].reset_index(), of_hour).iloc[0]
                shown = intervals.with_one_set_of_offers(observed, span)
                dispatch = view.during("dispatch", shown)
                relief = network_view.relief(observed.market, shown[0], facility, direction, dispatch)
        picture = Picture(network, position, prices.reindex(network.buses), flows.reindex(network.facilities), out)
        return _Grid(picture, binding, facility, relief, shown, constraints[constraints["facility"] == facility])

    def draw(self, view: RunView, selection: Selection, data: _Grid) -> None:
        zone, resources, facility = view.timezone, view.resources(selection.time), data.facility
        place, line = ("zone", "link") if view.zones else ("bus", "branch")
        self.diagram.begin(f"Simulated prices by {place}, {span_in_words(selection.span, zone)}")
        not_cleared = f"This {selection.span_name} was not cleared."
        if cleared := data.picture.prices["price"].notna().any():
            bus = next(iter(resources.text("bus")[resources.names == selection.resource]), "")
            self.diagram.draw(data.picture, data.binding["facility"].tolist(), facility, selection.zone or bus)
            calibration(self.diagram, view, view.hours_in("", (selection.time, selection.time + HOUR)))
            self.diagram.finish("", view.key, *self.diagram.extent())
        else:
            self.diagram.finish(not_cleared)

        shown, titles = "facility limit_mw shadow_price congestion_rent direction", {"congestion_rent": "Rent"}
        hours = view.hours[view.hours["price"].notna()]["time"]
        empty = f"No limit binds in this {selection.span_name}." if cleared else not_cleared
        self.binding.set_rows(data.binding, "constraints", zone, shown, empty, titles)
        self.binding.mark(data.binding["facility"] == facility)
        when = "" if data.relief_span == selection.span else f" at {moment(data.relief_span[0], zone, '%H:%M')}"
        self.relief.set_title(f"Who can relieve {facility or f'a {line}'}{when}")
        shown = "resource shift_factor mw by relief_mw in_pocket participant" if len(data.relief) else ""
        if view.zones:
            shown = shown.replace(" in_pocket", " bus")
        empty = "No offer moves its flow." if facility else f"Click a {line} in the diagram."
        self.relief.set_rows(data.relief, _RELIEF_KINDS, zone, shown, empty, _RELIEF_TITLES)
        self.relief.mark(data.relief["resource"] == selection.resource)

        chart = self.history
        self._bound_at = data.history["time"] + HOUR / 2
        shadow_price = data.history.groupby("time")["shadow_price"].sum().reindex(hours, fill_value=0.0)
        chart.begin(f"{facility}: congestion over time" if facility else "Congestion over time", zone)
        if facility:
            chart.steps("Shadow price", hours, hours + HOUR, shadow_price, "finding")
            chart.shade(selection.time, selection.time + HOUR)
        chart.finish("No limit binds in the hours that could be cleared.", (view.key, facility), including=[0])

    def _clicked(self, x: float, y: float) -> None:
        bus, branch = self.diagram.under(x, y)
        if branch:
            self.workspace.select_facility(branch)
        elif self.workspace.view and bus in self.workspace.view.zones:
            self.workspace.select_zone(bus)
        elif bus and self.workspace.view:
            resources = self.workspace.view.resources(self.workspace.selection.time)
            there = list(resources.names[resources.text("bus") == bus])
            # Another click on the same bus moves on to its next resource.
            current = self.workspace.selection.resource
            if there:
                self.workspace.select_subject(
                    resource=there[(there.index(current) + 1) % len(there) if current in there else 0]
                )
