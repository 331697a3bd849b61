"""Episodes ranked by cost to load, the findings in the selected one, and why the selected finding stands."""

import pandas as pd

from engine.market.time_axis import HOUR
from engine.progress import Progress
from engine.screens.episodes import is_counted
from gui.background.threads import Jobs
from gui.charts import prices
from gui.charts.chart import Chart
from gui.model.empty import Empty, Remedy
from gui.model.evidence import Evidence
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RulebookPanel
from gui.panels.findings.evidence_page import EvidenceBox, Page
from gui.widgets.layout import above, beside
from gui.widgets.table import Table
from storage.db.consultation.record import SET_APART

_HOURS_AROUND = 8


class EpisodesPanel(RulebookPanel[Page]):
    def __init__(self, workspace: Workspace, jobs: Jobs, reliable: bool) -> None:
        super().__init__(workspace, jobs)
        self.speak_from_the_corner(12)
        self._reliable, self.evidence = reliable, EvidenceBox()
        self.episodes = Table(
            "Episodes, the costliest to load first" if reliable else "Left out of rankings and totals"
        )
        self.findings, self.chart = Table("Findings in it"), Chart("$/MWh")
        self.episodes.chosen.connect(lambda row: workspace.select_episode(row["episode"]))
        self.findings.chosen.connect(lambda row: workspace.select_finding(row["key"]))
        self.chart.clicked.connect(lambda x, _: workspace.select_moment(x))
        lists = above((self.episodes, 1), (beside((self.findings, 2), (self.chart, 3)), 1))
        self.set_content(beside((lists, 9), (self.evidence.card, 5)))

    @property
    def applies(self) -> bool:
        """The first tab stays, to offer a run."""
        return self._reliable or super().applies

    def lacks(self, view: RunView) -> str:
        if not view.run.rulebook or (is_counted(view.episodes) == self._reliable).any():
            return super().lacks(view)
        if not self._reliable:
            return Empty("No finding of this run was set aside as unreliable.", hides_tab=True)
        where = "“Not reliable” lists the findings that were set apart. " * bool(len(view.findings))
        where += "“Funnel” shows how far each test got, and “Triggered” what did trigger."
        paragraphs = *view.headline.reasons, "\n".join(view.headline.untestable()), where
        return Empty("\n\n".join(filter(None, paragraphs)), *[Remedy.IMPORT] * bool(len(view.headline.gaps)))

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> Page:
        return Page(view, selection)

    def draw(self, view: RunView, selection: Selection, data: Page) -> None:
        episodes, finding = view.episodes[is_counted(view.episodes) == self._reliable], data.evidence.finding
        shown = "episode start participant kind hours cost_to_load profit_gain"
        if episodes["status"].isin(SET_APART).any():
            shown = shown.replace("kind", "status kind")
        titles = {"episode": "No.", "profit_gain": "Gain"}
        self.episodes.set_rows(episodes, "episodes", view.timezone, shown, titles=titles)
        number = -1 if finding is None else finding["episode"]
        self.episodes.mark(episodes["episode"] == number)
        inside = view.findings[(view.findings["episode"] == number) & (is_counted(view.findings) == self._reliable)]
        shown = "time price impact" + " zone" * (inside["zone"].nunique() > 1)
        daily, span = bool((inside["hours"] > 1).any()), view.horizon.name.capitalize()
        titles = {"price": f"{span}'s mean", "impact": "Summed impact"} if daily else {"price": "Simulated"}
        if daily:
            inside, shown = (
                inside.assign(date=[str(view.day(time)) for time in inside["time"]]),
                shown.replace("time", "date"),
            )
        self.findings.set_rows(inside, "findings", view.timezone, shown, "Select an episode.", titles)
        self.findings.mark(inside["key"] == ("" if finding is None else finding["key"]))
        self.evidence.set_page(data)
        self._draw_prices(view, selection, inside, data.evidence)

    def _draw_prices(self, view: RunView, selection: Selection, inside: pd.DataFrame, evidence: Evidence) -> None:
        zone = selection.zone if evidence.finding is None else evidence.finding["zone"]
        times = [selection.time, *inside["time"], *(inside["time"] + HOUR * (inside["hours"] - 1))]
        near = view.hours_in(zone, (min(times) - _HOURS_AROUND * HOUR, max(times) + (_HOURS_AROUND + 1) * HOUR))
        self.chart.begin(f"Prices{prices.where(zone)} around it", view.timezone)
        if zone:
            hourly = pd.concat([inside[inside["hours"] == 1], *evidence.counterfactuals[:1]])
            own = hourly[hourly["zone"] == zone].groupby("time")["competitive_price"].first()
            near = near.assign(competitive_price=own.reindex(near["time"]).to_numpy())
        prices.draw(self.chart, near)
        prices.calibration(self.chart, view, near)
        assert view.run.rulebook
        ahead = inside[inside["kind"].map(view.run.rulebook.in_pre_dispatch).astype(bool)]
        for name, figure, role in (
            ("Simulated pre-dispatch", "price", "offered"),
            ("Competitive pre-dispatch", "competitive_price", "competitive"),
        ):
            self.chart.steps(name, ahead["time"], ahead["time"] + HOUR, ahead[figure], role, dashed=True)
        if view.has_branches and (view.mitigation["time"].isin(inside["time"])).any():
            at = inside["time"], inside["time"] + HOUR
            self.chart.points("At its bus", *at, inside["price"], "offered")
            self.chart.points("There, competitive", *at, inside["competitive_price"], "competitive")
        start, hours = (selection.time, 1) if evidence.finding is None else evidence.finding[["time", "hours"]]
        self.chart.shade(start, start + HOUR * hours)
        self.chart.finish("There are no prices for these hours.", (view.key, zone, min(times), max(times)))
