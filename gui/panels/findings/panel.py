"""What the run came to, in a sentence, over the tabs that go into it."""

from PySide6.QtWidgets import QWidget

from engine.formatting import counted
from gui.background.threads import Jobs
from gui.model.workspace import Workspace
from gui.panels.base import Tabs
from gui.panels.findings.episodes import EpisodesPanel
from gui.panels.findings.funnel import FunnelPanel
from gui.panels.findings.mitigation import MitigationPanel
from gui.panels.findings.notes import NotesPanel, notes_of
from gui.panels.findings.timeline import TimelinePanel
from gui.panels.findings.triggers import PersistencePanel, TriggeredPanel
from gui.panels.findings.why_not import WhyNotPanel
from gui.widgets.labels import Link, LinkLabel
from gui.widgets.layout import column


class Findings(QWidget):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__()
        self._workspace, self.headline = workspace, LinkLabel()
        self.tabs = Tabs(
            {
                "Episodes": EpisodesPanel(workspace, jobs, reliable=True),
                "Not reliable": EpisodesPanel(workspace, jobs, reliable=False),
                "Mitigation": MitigationPanel(workspace, jobs),
                "Timeline": TimelinePanel(workspace, jobs),
                "Triggered": TriggeredPanel(workspace, jobs),
                "Persistence": PersistencePanel(workspace, jobs),
                "Funnel": FunnelPanel(workspace, jobs),
                "Why not?": WhyNotPanel(workspace, jobs),
                "Notes": NotesPanel(workspace, jobs),
            }
        )
        self.setLayout(column(self.headline, self.tabs, grow=self.tabs, gap=2))
        self.headline.hide()
        workspace.watch(self._follow)

    def _follow(self) -> None:
        view = self._workspace.view
        self.headline.setVisible(bool(view and view.run.rulebook))
        if view and view.run.rulebook:
            notes = len(notes_of(view))
            link = Link(f"Read {counted(notes, 'note')} before relying on it.", lambda: self.tabs.open("Notes"))
            self.headline.say(view.headline.lead(), " ", link if notes else "")
