"""The run at a glance, with what must be known before relying on it, over the tabs that go into it."""

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from engine.formatting import counted
from engine.screens.episodes import is_counted
from gui.background.threads import Jobs
from gui.model.formatting import MISSING, money, number
from gui.model.run_view import RunView
from gui.model.workspace import Workspace
from gui.panels.base import Tabs
from gui.panels.findings.episodes import EpisodesPanel
from gui.panels.findings.funnel import FunnelPanel
from gui.panels.findings.mitigation import MitigationPanel
from gui.panels.findings.timeline import TimelinePanel
from gui.panels.findings.triggers import PersistencePanel, TriggeredPanel
from gui.panels.findings.why_not import WhyNotPanel
from gui.widgets.layout import column, label, small_button
from gui.widgets.notice import Notice
from gui.widgets.tiles import Tiles
from storage.db.consultation.record import in_open_total
from storage.services.headlines import cost_of, reuse_in_words

_MIN_LINES = 4
_TILES = ("Episodes", "Reliable findings", "Cost to load", "Not reliable", "Hours cleared", "Median replication error")


def _notes(view: RunView) -> list[str]:
    """With no episode to list, the first tab gives the headline's reasons in their place."""
    reasons = view.headline.reasons if is_counted(view.episodes).any() else []
    reused = (f"{message} Run ▸ Run Afresh works them out again." for message in reuse_in_words(view.summary))
    return [*reasons, *view.notes, *reused]


class Findings(QWidget):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__()
        self._workspace = workspace
        self._view: RunView | None = None
        self.tiles, self.notes = Tiles(*_TILES), Notice(most_lines=_MIN_LINES)
        self.headline, self.fold = label(wrap=True), small_button("")
        self.fold.clicked.connect(lambda: self._show_notes(self.notes.isHidden()))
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
            }
        )
        self.setLayout(column(self.headline, self.tiles, self.notes, self.tabs, grow=self.tabs, gap=6))
        self.tabs.setCornerWidget(self.fold)
        self.headline.hide()
        self.tiles.hide()
        self.fold.hide()
        workspace.watch(self._follow)

    def _show_notes(self, shown: bool) -> None:
        notes = _notes(self._view) if self._view else []
        self.notes.say(notes if shown else [])
        self.fold.setText(f"{'Hide' if shown else 'Show'} {counted(len(notes), 'Note')}")
        self.fold.setVisible(bool(notes))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.notes.most_lines = max(_MIN_LINES, self.height() // self.fontMetrics().height() // 8)
        super().resizeEvent(event)

    def _follow(self) -> None:
        view = self._workspace.view
        view = None if view and view.run.strategies else view
        if view is self._view:
            return
        self._view = view
        self.tiles.setVisible(view is not None)
        self.headline.setVisible(bool(view and view.run.rulebook))
        self._show_notes(True)
        if view:
            self.headline.setText(view.headline.brief)
            self.tiles.set_figures(
                *_found(view),
                number(view.summary["hours"], trim=True),
                money(view.summary.get("replication_median_error", float("nan"))),
            )


def _found(view: RunView) -> tuple[str, ...]:
    """The open total. Where nothing was tested there is no count, and not a count of none."""
    if view.findings.empty and not view.headline.tested.applied:
        return (MISSING,) * 4
    still_open = view.findings[in_open_total(view.findings)]
    admitted = int(still_open["admitted"].sum())
    return (
        number(still_open["episode"].nunique(), 0),
        number(len(still_open) - admitted, 0) + f" + {admitted:,} admitted" * bool(admitted),
        cost_of(still_open, view.settings.money) if still_open["cost_to_load"].notna().any() else MISSING,
        number((~is_counted(view.findings)).sum(), 0),
    )
