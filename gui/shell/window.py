"""The main window: it puts the panels, bars and menus together around one workspace."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QActionGroup, QCloseEvent, QGuiApplication, QKeyEvent
from PySide6.QtWidgets import QMainWindow, QMenu, QWidget

from engine.run import RunRequest
from gui import theme
from gui.background.tasks import BUSY, Tasks
from gui.background.threads import Jobs
from gui.dialogs.exchange_rate import ExchangeRateDialog
from gui.help.manual_window import show_manual
from gui.model.empty import Remedy
from gui.model.formatting import zone_name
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
from gui.shell.sidebar import Sidebar
from gui.shell.status_bar import StatusBar
from gui.shell.window_state import WindowState
from gui.widgets.focus import FocusRing, order_tabs
from gui.widgets.layout import GAP, add, boxed, column, row
from gui.widgets.notice import Notice
from gui.widgets.pages import Pages

_NO_MOVE = "The panel on view"


class Window(QMainWindow):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        theme.apply(preferences.scheme)
        self._preferences = preferences
        self._case_path: Path | None = None
        self._just_opened = False
        self.workspace, self.rulebook_list, self.jobs = Workspace(), RulebookList(), Jobs(self)
        self.tasks = Tasks(self.workspace, self.jobs)
        self.commands = commands = Commands(self, self.workspace, self.tasks, preferences)
        self.run_bar = RunBar(self.workspace, self.rulebook_list, commands.import_files, commands.run, commands.export)
        self.selection_bar, self.status = SelectionBar(self.workspace, self.tasks), StatusBar(self.tasks)
        self.notice, self.sidebar = Notice(most_lines=7, closable=True), Sidebar()
        self.calibration_offer = CalibrationOffer(self.workspace, self.tasks)
        panels = factories(self.workspace, self.tasks, commands, self.run_bar, self.rulebook_list, preferences)
        self.panels, self.window_state = Pages(panels, self._adopt), WindowState(self, preferences)
        self._lay_out()
        self.drops, self._ring = DropTarget(self, commands), FocusRing(self)
        self._fill_view_menu(commands.view_menu)

        commands.run.triggered.connect(lambda: self.tasks.run(self.run_bar.request()))
        commands.run_afresh.triggered.connect(lambda: self.tasks.run(self.run_bar.request(), from_scratch=True))
        commands.help.wanted.connect(self.open_panel)
        commands.help.manual.triggered.connect(lambda: show_manual(self, self.panel_name, self.panels[self.panel_name]))
        self.tasks.started.connect(lambda _: self.notice.say([]))
        self.tasks.refused.connect(self.complain)
        self.tasks.ended.connect(lambda _: self.notice.hide() if self.notice.text == BUSY else None)
        self.run_bar.parameters_wanted.connect(lambda: self.open_panel("Rulebook", "Parameters"))
        self.tasks.needs_rate.connect(self._ask_for_rates)
        self.tasks.warned.connect(self.notice.say)
        self.tasks.show_panel.connect(self._arrive)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow_system)
        self.workspace.turn_to, self.workspace.remedy = self.open_panel, self._remedy
        self.workspace.watch(self._follow)
        self.workspace.show(None, None)
        self.sidebar.setFocus()

    def _lay_out(self) -> None:
        self.sidebar.currentRowChanged.connect(self._turn)
        bars = self.notice, self.selection_bar
        body = column(*bars, self.panels.stack, grow=self.panels.stack, margin=GAP)
        self.setCentralWidget(boxed(row(self.sidebar, body, grow=body, gap=0)))
        self.addToolBar(self.run_bar)
        self.status.insertPermanentWidget(1, self.calibration_offer)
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
        bars = self.notice, self.selection_bar
        order_tabs(self.run_bar, self.sidebar, *bars, self.panels.stack, self.status)
        self._announce()

    @property
    def panel_name(self) -> str:
        return self.sidebar.name

    def open_panel(self, name: str, tab: str = "") -> None:
        if tab:
            page = self.panels[name]
            tabs = page if isinstance(page, Tabs) else page.findChild(Tabs)
            assert tabs
            tabs.open(tab)
        self.sidebar.turn_to(name)

    def _arrive(self, name: str) -> None:
        """Turn to the panel that best shows what a task did. A case just opened, or added to, opens on Overview."""
        opened, self._just_opened = self._just_opened or name == "Data", False
        if opened and self.workspace.case and self.workspace.case.period:
            self.open_panel("Overview")
        elif name != _NO_MOVE:
            self.open_panel(name, {"Findings": "Episodes", "Data": "Overview"}.get(name, ""))

    def _remedy(self, remedy: Remedy) -> None:
        """A run that was asked for by an empty panel leaves the analyst at that panel."""
        if remedy is Remedy.EDIT:
            self.open_panel("Data", "Tables")
        elif remedy in (Remedy.CLEAR, Remedy.SCREEN):
            self.run_bar.choose(screening=remedy is Remedy.SCREEN)
            self.tasks.run(self.run_bar.request(), panel=_NO_MOVE)
        else:
            (self.commands.open if remedy is Remedy.OPEN else self.commands.import_files).trigger()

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

    def _follow(self) -> None:
        case = self.workspace.case
        self._turn()
        self.setWindowTitle(f"{case.title} – Offerlens" if case else "Offerlens")
        about = f"{case.title} · revision {case.revision} · {zone_name(case.settings.timezone)} time" if case else ""
        self.status.case.setText(about)
        earlier, self._case_path = self._case_path, case.path if case else None
        if case and case.path != earlier:
            self.commands.recent.add(case.path)
            # At once, or the panel on view would start work on a case for which nobody has asked it.
            self.tasks.show_panel.emit("Data")
            self._just_opened = True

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
        self.hide()
        self.jobs.close()
        super().closeEvent(event)
