"""The run at a glance, with what must be known before relying on it, over the tabs that go into it."""

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from engine.wording import counted
from gui.jobs import Jobs
from gui.model.figures import MISSING, money, number
from gui.model.run_view import RunView
from gui.model.workspace import Workspace
from gui.panels.episodes import Episodes
from gui.panels.funnel import Funnel
from gui.panels.mitigation import Mitigation
from gui.panels.panel import Tabs
from gui.panels.timeline import Timeline
from gui.panels.triggers import Persistence, Triggered
from gui.panels.why_not import WhyNot
from gui.widgets.layout import column, small_button
from gui.widgets.notice import Notice
from gui.widgets.tiles import Tiles
from storage.headlines import reuse_in_words

_FEWEST_LINES = 4
_TILES = ("Episodes", "Reliable findings", "Cost to load", "Not reliable", "Hours cleared", "Median replication error")


def _notes(view: RunView) -> list[str]:
    return [*view.notes, *(f"{said} Run ▸ Run Afresh takes nothing." for said in reuse_in_words(view.summary))]


class Findings(QWidget):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__()
        self._workspace = workspace
        self._view: RunView | None = None
        self.tiles, self.notes = Tiles(*_TILES), Notice(most_lines=_FEWEST_LINES)
        self.fold = small_button("")
        self.fold.clicked.connect(lambda: self._show_notes(self.notes.isHidden()))
        self.tabs = Tabs(
            {
                "Episodes": Episodes(workspace, jobs, reliable=True),
                "Not reliable": Episodes(workspace, jobs, reliable=False),
                "Mitigation": Mitigation(workspace, jobs),
                "Timeline": Timeline(workspace, jobs),
                "Triggered": Triggered(workspace, jobs),
                "Persistence": Persistence(workspace, jobs),
                "Funnel": Funnel(workspace, jobs),
                "Why not?": WhyNot(workspace, jobs),
            }
        )
        self.setLayout(column(self.tiles, self.notes, self.tabs, grow=self.tabs, gap=6))
        self.tabs.setCornerWidget(self.fold)
        self.tiles.hide()
        self.fold.hide()
        workspace.watch(self._follow)

    def _show_notes(self, shown: bool) -> None:
        notes = _notes(self._view) if self._view else []
        self.notes.say(notes if shown else [])
        self.fold.setText(f"{'Hide' if shown else 'Show'} {counted(len(notes), 'Note')}")
        self.fold.setVisible(bool(notes))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.notes.most_lines = max(_FEWEST_LINES, self.height() // self.fontMetrics().height() // 8)
        super().resizeEvent(event)

    def _follow(self) -> None:
        view = self._workspace.view
        view = None if view and view.run.strategies else view
        if view is self._view:
            return
        self._view = view
        self.tiles.setVisible(view is not None)
        self._show_notes(True)
        if view:
            summary, screened = view.summary, view.run.rulebook is not None
            found = (
                number(summary["episodes"], 0),
                number(summary["reliable_findings"], 0)
                + (f" + {summary['admitted_findings']:,} admitted" if "admitted_findings" in summary else ""),
                money(summary["cost_to_load"], 0) if summary["hours"] else MISSING,
                number(summary["unreliable_findings"], 0),
            )
            self.tiles.set_figures(
                *(text if screened else MISSING for text in found),
                number(summary["hours"], trim=True),
                money(summary.get("replication_median_error", float("nan"))),
            )
