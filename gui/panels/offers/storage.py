"""One storage resource's day: its state of charge and its dispatch, under the price in its zone."""

from dataclasses import dataclass

import pandas as pd

from engine.market.time_axis import HOUR
from engine.progress import Progress
from gui.background.threads import Jobs
from gui.charts import prices
from gui.charts.chart import Chart
from gui.model.empty import Empty
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RunPanel
from gui.widgets.layout import above, beside
from gui.widgets.table import Table

_NO_SIZE = "Its state of charge is not followed. Give its size and its efficiency under Data ▸ Tables."
_KINDS = {"storage_mwh": "mw", "charged_mwh": "mw", "discharged_mwh": "mw"}
_TITLES = {"storage_mwh": "Size, MWh", "charged_mwh": "In, MWh", "discharged_mwh": "Out, MWh"}


@dataclass(frozen=True)
class _Storage:
    units: pd.DataFrame
    shown: str
    """The selected one of them, or else the busiest in the selected zone."""
    mw: pd.DataFrame
    stored: pd.DataFrame
    prices: "pd.Series[float]"


class StoragePanel(RunPanel[_Storage]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.charge, self.dispatch, self.price = Chart("MWh"), Chart("MW"), Chart("$/MWh")
        self.units = Table("Storage on this day")
        self.charge.zoom_along_time(self.dispatch, self.price)
        for chart in self.charge, self.dispatch, self.price:
            chart.clicked.connect(lambda x, _: workspace.select_interval(x))
        self.units.chosen.connect(lambda row: workspace.select_subject(resource=row["resource"]))
        self.set_content(beside((above((self.charge, 1), (self.dispatch, 1), (self.price, 1)), 3), (self.units, 2)))

    def lacks(self, view: RunView) -> str:
        has_storage = view.resources(self.workspace.selection.time).stores.any()
        return "" if has_storage else Empty("The case has no storage.", hides_tab=True)

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Storage:
        resources, day = view.resources(selection.time), view.day_span(selection.time)
        units = resources.rows.loc[resources.stores, ["resource", "zone", "storage_mwh"]]
        mw, stored = view.table("dispatch", *day), view.table("stored_energy", *day)
        mw = mw[mw["resource"].isin(units["resource"])]
        for name, sign in ("charged_mwh", -1), ("discharged_mwh", 1):
            mwh = (sign * mw["mw"]).clip(lower=0).groupby(mw["resource"]).sum() * view.interval / HOUR
            units[name] = mwh.reindex(units["resource"]).to_numpy()
        units = units.sort_values("discharged_mwh", ascending=False, kind="stable")
        wanted = 2 * (units["resource"] == selection.resource) + (units["zone"] == selection.zone)
        shown = units["resource"].iloc[int(wanted.argmax())]
        mw, stored = (rows[rows["resource"] == shown] for rows in (mw, stored))
        return _Storage(units, shown, mw, stored, view.simulated(day, view.zone_of(shown, selection.time)))

    def draw(self, view: RunView, selection: Selection, data: _Storage) -> None:
        name, day, step = data.shown, view.day(selection.time), view.interval
        zone, span = view.zone_of(name, selection.time), view.day_span(selection.time)
        shown = "resource " + "zone " * bool(view.zones) + " ".join(_KINDS)
        self.units.set_rows(data.units, _KINDS, view.timezone, shown, titles=_TITLES, about="resources")
        self.units.mark(data.units["resource"] == name)

        self.charge.begin(f"{name}: its state of charge, {day:%A %Y-%m-%d}", view.timezone)
        start, size = data.stored["time"], data.units["storage_mwh"][data.units["resource"] == name].max()
        self.charge.steps("As each interval begins", start, start + step, data.stored["mwh"], "offered")
        self.charge.rule("Full", size, "threshold")
        self.dispatch.begin("Its simulated dispatch", view.timezone)
        start, mw = data.mw["time"], data.mw["mw"]
        self.dispatch.bars("Discharging", start, start + step, mw.clip(lower=0), "offered")
        self.dispatch.bars("Charging", start, start + step, mw.clip(upper=0), "cost")
        self.price.begin(f"The price{prices.where(zone)}", view.timezone)
        self.price.steps("Simulated as offered", data.prices.index, data.prices.index + step, data.prices, "offered")
        prices.calibration(self.price, view, view.hours_in(zone, span))
        not_cleared = "This day was not cleared."
        for chart, empty, top in (
            (self.charge, _NO_SIZE if pd.isna(size) else not_cleared, size),
            (self.dispatch, not_cleared, 0),
            (self.price, not_cleared, 0),
        ):
            chart.shade(*selection.span)
            chart.finish(empty, (view.key, name, day), x=span, including=[0, top])
