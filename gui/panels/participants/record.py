"""One firm's outages in the run, and its episodes in any run of the case."""

from functools import partial
from typing import Any

import pandas as pd

from engine.formatting import counted
from engine.market.time_axis import HOUR
from engine.progress import Progress
from gui.background.threads import Job, Jobs
from gui.model import benchmark
from gui.model.empty import Empty, Remedy
from gui.model.formatting import number
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RunPanel
from gui.panels.consultation.switching import around, show_episode
from gui.panels.participants.firm import firm_of
from gui.widgets.labels import Link, LinkLabel
from gui.widgets.layout import boxed, column
from gui.widgets.table import Table
from storage.db.case import Case
from storage.services.docket import docket
from storage.services.participants import NO_AVAILABILITY


def episodes_of(view: RunView, name: str) -> pd.DataFrame | None:
    """The latest first. None if no run has applied a rulebook, for then nobody has looked."""
    with Case.open(view.path) as case:
        if not any(run.rulebook for run in case.runs()):
            return None
        # Whatever changes the docket is entered in the log.
        rows = view.cached(("docket", case.next_entry), lambda: docket(case))
    return rows[rows["participant"] == name].sort_values("start", ascending=False, kind="stable")


class OutagesPanel(RunPanel[pd.DataFrame | None]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.sentence, self.table = LinkLabel(), Table("Outages and derates, the latest first")
        self.table.chosen.connect(lambda row: workspace.select_subject(resource=row["resource"], time=row["start"]))
        self.table.view.activated.connect(self._open)
        self.set_content(boxed(column(self.sentence, self.table, grow=self.table, gap=4)))

    def _open(self) -> None:
        self.workspace.open_panel("Offers", "Unit")

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> pd.DataFrame | None:
        supply = benchmark.supply(view, progress)
        own = supply.outages[supply.outages["participant"] == firm_of(view, selection)]
        return own if supply.states_availability else None

    def draw(self, view: RunView, selection: Selection, data: pd.DataFrame | None) -> None:
        rows = pd.DataFrame(columns=["resource", "start", "end"]) if data is None else data
        said: list[str | Link] = []
        if len(rows):
            said = [f"{counted(len(rows), 'spell')} took away {number(rows['lost_mwh'].sum(), 0)} MWh of capacity. "]
            if (rows["resource"] == selection.resource).any():
                said += [Link(f"See the offer of {selection.resource}.", self._open)]
        self.sentence.say(*said)
        empty = NO_AVAILABILITY if data is None else "None of its generators was out in this run."
        columns = "" if data is None else "start end resource outage hours capacity_mw lost_mw lost_mwh"
        self.table.set_rows(rows, "outage_spells", view.timezone, columns, empty)
        during = (rows["start"] < selection.time + HOUR) & (selection.time < rows["end"])
        self.table.mark(during & (rows["resource"] == selection.resource))


class EpisodesPanel(RunPanel[pd.DataFrame]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self._switching: Job | None = None
        self.links, self.table = LinkLabel(), Table("Episodes of every run, the latest first")
        self.table.chosen.connect(self._select)
        self.table.view.activated.connect(lambda: self._open("Findings"))
        self.set_content(boxed(column(self.links, self.table, grow=self.table, gap=4)))

    def _select(self, row: "pd.Series[Any]", panel: str = "") -> None:
        if self._switching:
            self._switching.cancel()
        then = partial(self.workspace.open_panel, panel) if panel else lambda: None
        self._switching = show_episode(self.workspace, self.jobs, row, then)

    def _open(self, panel: str) -> None:
        if len(rows := self.table.rows):
            self._select(rows.iloc[max(self.table.view.currentIndex().row(), 0)], panel)

    def lacks(self, view: RunView) -> str:
        screened = self.workspace.case and any(run.rulebook for run in self.workspace.case.runs)
        return "" if screened else Empty("No rulebook has been run, so nobody has episodes yet.", Remedy.SCREEN)

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> pd.DataFrame:
        rows = episodes_of(view, firm_of(view, selection))
        assert rows is not None
        return rows

    def draw(self, view: RunView, selection: Selection, data: pd.DataFrame) -> None:
        columns = "episode start end resources kind cost_to_load standing status rulebook runs"
        self.table.set_rows(data, "docket", view.timezone, columns, "No run has found an episode of this participant.")
        self.table.mark(data.index.isin(around(data, selection).index), data["run"] == view.run.id)
        evidence, record = (Link(name, partial(self._open, name)) for name in ("Findings", "Consultation"))
        said: list[str | Link] = ["A finding is a reason to ask for an explanation. Open the episode in ", evidence]
        self.links.say(*[*said, " or ", record, "."] * bool(len(data)))
