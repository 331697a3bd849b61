"""The main window: it puts the panels, bars and menus together around one workspace."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QActionGroup, QCloseEvent, QGuiApplication, QKeyEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QMainWindow, QMenu, QWidget

from engine.run import RunRequest
from gui import theme
from gui.background.tasks import BUSY, Tasks
from gui.background.threads import Jobs
from gui.dialogs.exchange_rate import ExchangeRateDialog
from gui.model.rulebook_list import RulebookList
from gui.model.workspace import Workspace
from gui.panels.base import Tabs
from gui.panels.replay.panel import ReplayPanel
from gui.preferences import Preferences
from gui.shell.calibration_offer import CalibrationOffer
from gui.shell.drag_drop import DropTarget
from gui.shell.icon import icon
from gui.shell.menus import Commands
from gui.shell.navigation import Navigation
from gui.shell.panel_registry import PANELS, factories
from gui.shell.run_bar import RunBar
from gui.shell.selection_bar import SelectionBar
from gui.shell.status_bar import StatusBar
from gui.shell.window_state import WindowState
from gui.widgets.focus import FocusRing, order_tabs
from gui.widgets.labels import tip
from gui.widgets.layout import GAP, add, boxed, column, row
from gui.widgets.notice import Notice
from gui.widgets.pages import Pages


class Window(QMainWindow):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        theme.apply(preferences.scheme)
        self._preferences = preferences
        self._case_path: Path | None = None
        self._resumed = ""
        """The panel at which the case just opened was left."""
        self.workspace, self.rulebook_list, self.jobs = Workspace(), RulebookList(), Jobs(self)
        self.tasks = Tasks(self.workspace, self.jobs)
        self.commands = commands = Commands(self, self.workspace, self.tasks, preferences)
        self.run_bar = RunBar(self.workspace, self.rulebook_list, commands.import_files, commands.run, commands.export)
        self.selection_bar, self.status = SelectionBar(self.workspace, self.tasks), StatusBar(self.tasks)
        self.notice, self.sidebar = Notice(most_lines=7, closable=True), QListWidget()
        self.calibration_offer = CalibrationOffer(self.workspace, self.tasks)
        panels = factories(self.workspace, self.tasks, commands, self.run_bar, self.rulebook_list, preferences)
        self.panels, self.window_state = Pages(panels, self._adopt), WindowState(self, preferences)
        self._lay_out()
        self.drops, self._ring = DropTarget(self, commands), FocusRing(self)
        self._fill_view_menu(commands.view_menu)

        commands.run.triggered.connect(lambda: self.tasks.run(self.run_bar.request()))
        commands.run_afresh.triggered.connect(lambda: self.tasks.run(self.run_bar.request(), from_scratch=True))
        commands.help.wanted.connect(self.open_panel)
        self.tasks.started.connect(lambda _: self.notice.say([]))
        self.tasks.refused.connect(self.complain)
        self.tasks.ended.connect(lambda _: self.notice.hide() if self.notice.text == BUSY else None)
        self.run_bar.parameters_wanted.connect(lambda: self.open_panel("Rulebook", "Parameters"))
        self.tasks.needs_rate.connect(self._ask_for_rates)
        self.tasks.warned.connect(self.notice.say)
        self.tasks.show_panel.connect(self._arrive)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow_system)
        self.workspace.watch(self._follow)
        self.workspace.show(None, None)
        self.sidebar.setFocus()

    def _lay_out(self) -> None:
        self.sidebar.setObjectName("sidebar")
        self.sidebar.setAccessibleName("Panels")
        for name, panel in PANELS.items():
            item = QListWidgetItem(name, self.sidebar)
            item.setSizeHint(QSize(0, 2 * self.fontMetrics().height() + 2))
            item.setToolTip(tip(f"{panel.purpose} ({panel.keys})"))
        self.sidebar.setFixedWidth(self.fontMetrics().horizontalAdvance("Consultation") + 36)
        self.sidebar.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.sidebar.setCurrentRow(0)
        self.sidebar.currentRowChanged.connect(self._turn)
        bars = self.notice, self.calibration_offer, self.selection_bar
        body = column(*bars, self.panels.stack, grow=self.panels.stack, margin=GAP)
        self.setCentralWidget(boxed(row(self.sidebar, body, grow=body, gap=0)))
        self.addToolBar(self.run_bar)
        self.setStatusBar(self.status)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setWindowIcon(icon())

    def _fill_view_menu(self, menu: QMenu) -> None:
        self.navigation = Navigation(menu, self.workspace, self.panels, self.run_bar, self.sidebar, self.selection_bar)
        add(menu, "Wh&y Not Flagged?", lambda: self.open_panel("Findings", "Why not?"), "Ctrl+Shift+Y")
        menu.addSeparator()
        colours, group = menu.addMenu("Co&lours"), QActionGroup(self)
        for scheme in theme.SCHEMES:
            action = group.addAction(add(colours, f"&{scheme}", partial(self.set_scheme, scheme)))
            action.setCheckable(True)
            action.setChecked(scheme == self._preferences.scheme)
        add(menu, "Reset the L&ayout", self.window_state.reset)

    def _adopt(self, name: str, page: QWidget) -> None:
        self.window_state.adopt(name, page)
        self.drops.adopt(page)
        bars = self.notice, self.calibration_offer, self.selection_bar
        order_tabs(self.run_bar, self.sidebar, *bars, self.panels.stack, self.status)
        self._announce()

    @property
    def panel_name(self) -> str:
        return list(PANELS)[self.sidebar.currentRow()]

    def open_panel(self, name: str, tab: str = "") -> None:
        if tab:
            page = self.panels[name]
            tabs = page if isinstance(page, Tabs) else page.findChild(Tabs)
            assert tabs
            tabs.open(tab)
        self.sidebar.setCurrentRow(list(PANELS).index(name))

    def _arrive(self, name: str) -> None:
        resumed, self._resumed = self._resumed, ""
        if resumed:
            self.open_panel(resumed)
        else:
            self.open_panel(name, {"Findings": "Episodes", "Data": "Overview"}.get(name, ""))

    def _ask_for_rates(self, requests: Sequence[RunRequest], run: Callable[..., None]) -> None:
        assert self.workspace.case
        dialog = ExchangeRateDialog(requests, self.workspace.case.settings.money, self)
        if dialog.exec():
            for rulebook in (each.rulebook for each in reversed(dialog.requests) if each.rulebook):
                self.rulebook_list.choose(rulebook)
            run(*dialog.requests)
        dialog.deleteLater()

    def complain(self, reason: str) -> None:
        self.notice.say([reason], fault=True)

    def set_scheme(self, scheme: str) -> None:
        self._preferences.scheme = scheme
        theme.apply(scheme)
        self._announce()

    def _announce(self) -> None:
        self.workspace.show(self.workspace.case, self.workspace.view)

    def _follow_system(self) -> None:
        self.set_scheme(self._preferences.scheme)

    def _turn(self) -> None:
        self.panels.turn_to(self.panel_name)
        self.selection_bar.setVisible(self.workspace.view is not None and PANELS[self.panel_name].follows_selection)
        self.calibration_offer.follow(self.panel_name in ("Prices", "Findings"))

    def _follow(self) -> None:
        case = self.workspace.case
        self._turn()
        self.setWindowTitle(f"{case.title} – Offerlens" if case else "Offerlens")
        self.status.case.setText(f"{case.title} · revision {case.revision} · {case.settings.timezone}" if case else "")
        if case and case.path != self._case_path:
            left = self._preferences.layout("panel")
            if self._preferences.layout("case") == str(case.path) and left in PANELS:
                self._resumed = left
            self._preferences.set_layout("case", "")
            self.commands.recent.add(case.path)
        self._case_path = case.path if case else None

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self.tasks.catch_up()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.notice.hide()
        super().keyPressEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not all(replay.may_close() for replay in self.findChildren(ReplayPanel)):
            self.open_panel("Replay")
            event.ignore()
            return
        self.window_state.keep_window()
        if self._case_path and self.panel_name != "Welcome":
            self._preferences.set_layout("case", str(self._case_path))
            self._preferences.set_layout("panel", self.panel_name)
        self.hide()
        self.jobs.close()
        super().closeEvent(event)
