"""One firm over the run: its place in the market and its MW by price, above tabs of its power, outages and episodes."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Floats
from engine.formatting import counted
from engine.market.time_axis import HOUR
from engine.progress import Progress
from gui import theme
from gui.background.threads import Jobs
from gui.charts.by_day import is_crowded, laid_out
from gui.charts.chart import Chart
from gui.model import benchmark
from gui.model.formatting import money, number
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RunPanel, Tabs
from gui.panels.participants.firm import firm_of
from gui.panels.participants.power import PowerPanel
from gui.panels.participants.record import EpisodesPanel, OutagesPanel, episodes_of
from gui.widgets.labels import Link, LinkLabel
from gui.widgets.layout import above, beside, boxed, column
from gui.widgets.table import Table

_TITLES = {"offered_mw": "MW", "pivotal_hours": "Pivotal hours"}


@dataclass(frozen=True)
class _Firm:
    name: str
    every: pd.DataFrame
    """All participants over the run."""
    edges: Floats
    by_band: pd.DataFrame
    """By hour, with a column for each band."""
    episodes: pd.DataFrame | None


def _band_names(edges: Floats) -> list[str]:
    written = [money(edge, 0 if edge % 1 == 0 else 2) for edge in edges]
    return [f"{written[0]} or less", *map("–".join, pairwise(written)), f"Above {written[-1]}"]


class ParticipantsPanel(RunPanel[_Firm]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.sentence, self.firms, self.bands = LinkLabel(style="heading"), Table("Participants"), Chart("MW")
        self.firms.chosen.connect(lambda row: workspace.select_subject(row["participant"]))
        self.bands.clicked.connect(lambda x, _: workspace.select_hour(x))
        self.power = PowerPanel(workspace, jobs)
        self.bands.zoom_along_time()
        self.tabs = Tabs(
            {
                "Market power": self.power,
                "Outages": OutagesPanel(workspace, jobs),
                "Episodes": EpisodesPanel(workspace, jobs),
            }
        )
        body = above((beside((self.bands, 3), (self.firms, 2)), 4), (self.tabs, 5))
        self.set_content(boxed(column(self.sentence, body, grow=body)))

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Firm:
        name, supply = firm_of(view, selection), benchmark.supply(view, progress)
        own = supply.bands[supply.bands["participant"] == name]
        band = np.searchsorted(supply.edges, own["up_to_price"].fillna(np.inf))
        by_band = own["mw"].groupby([own["time"], band]).sum().unstack()
        # An hour in which it offered nothing is a zero, and one for which the case has no offers is a gap.
        by_band = by_band.reindex(index=supply.bands["time"].unique(), columns=range(len(supply.edges) + 1))
        every = view.table("structure_summary")
        return _Firm(name, every, supply.edges, by_band.astype(float).fillna(0.0), episodes_of(view, name))

    def draw(self, view: RunView, selection: Selection, data: _Firm) -> None:
        self.sentence.say(*self._in_words(view, data))
        empty = "This needs offers or availability."
        columns = "participant offered_mw share pivotal_hours"
        self.firms.set_rows(data.every, "structure_summary", view.timezone, columns, empty, _TITLES)
        self.firms.mark(data.every["participant"] == data.name)
        segment = view.segment(selection.time)
        if not self.bands.shows(content := (view, data.name, segment)):
            daily, names = is_crowded(segment), _band_names(data.edges)
            start, end, rows = laid_out(data.by_band.set_axis(names, axis=1), view.clock, daily)
            self.bands.begin(f"MW offered, by price and {'day' if daily else 'hour'}", view.timezone, content)
            colours = dict(zip(names, theme.ramp(len(names)), strict=True))
            self.bands.areas(start, end, {name: rows[name] for name in names}, colours)
            self.bands.finish("It offered nothing to sell.", (view.key, segment), segment, refit=True)
        self.bands.shade(selection.time, selection.time + HOUR)

    def _in_words(self, view: RunView, data: _Firm) -> list[str | Link]:
        own = data.every[data.every["participant"] == data.name]
        said: list[str | Link] = [f"{data.name} offered no generation in this run."]
        if len(own):
            said = [self._place(view, data.name, own.iloc[0])]
        if data.episodes is not None:
            count = counted(len(data.episodes), "episode") if len(data.episodes) else "no episode"
            said += [" The case's runs give it ", Link(count, lambda: self.tabs.open("Episodes"))]
            counting = int(data.episodes["in_open_total"].sum())
            said += ["." if counting == len(data.episodes) else f", with {counting or 'none'} in the open total."]
        return said

    def _place(self, view: RunView, name: str, row: "pd.Series[Any]") -> str:
        size = f"{name} offered {number(row['offered_mw'], 0)} MW on average, {number(row['share'], 1)}% of generation"
        if pd.isna(row["pivotal_hours"]):
            return f"{size}."
        if not row["pivotal_hours"]:
            return f"{size}, and was never pivotal."
        where = " in some zone" if view.zones else ""
        return f"{size}, and was pivotal{where} in {row['pivotal_hours']:,.0f} of {counted(len(view.hours), 'hour')}."
