"""The main window: it puts the panels, bars and menus together around one workspace."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QActionGroup, QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QMainWindow, QWidget

from gui import theme
from gui.commands import Commands, add
from gui.jobs import Jobs
from gui.model.shelf import Shelf
from gui.model.workspace import Workspace
from gui.panels.consultation.panel import Consultation
from gui.panels.data import DataTabs
from gui.panels.drift import Drift
from gui.panels.findings import Findings
from gui.panels.imports import Imports
from gui.panels.network.commitment import Commitment
from gui.panels.network.congestion import Congestion
from gui.panels.network.grid import Grid
from gui.panels.network.reserves import Reserves
from gui.panels.panel import Tabs
from gui.panels.prices import Prices
from gui.panels.replay.panel import Replay
from gui.panels.rulebook.comparison import Comparison
from gui.panels.rulebook.parameters import Parameters
from gui.panels.structure import Structure
from gui.panels.supply_stack import SupplyStack
from gui.panels.unit import Unit
from gui.panels.water import Water
from gui.panels.welcome import Welcome
from gui.preferences import Preferences
from gui.run_bar import RunBar
from gui.selection_bar import SelectionBar
from gui.status_bar import StatusBar
from gui.tasks import Tasks
from gui.widgets.layout import GAP, boxed, column, row
from gui.widgets.notice import Notice
from gui.widgets.pages import Pages

_WITHOUT_SELECTION = ("Welcome", "Data")


class Window(QMainWindow):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        theme.apply(preferences.scheme)
        self._preferences = preferences
        self.workspace, self.shelf, self.jobs = Workspace(), Shelf(), Jobs(self)
        self.tasks = Tasks(self.workspace, self.jobs)
        self.commands = Commands(self, self.workspace, self.tasks, preferences)
        commands = self.commands
        self.run_bar = RunBar(self.workspace, self.shelf, commands.import_files, commands.run, commands.export)
        self.selection_bar, self.status = SelectionBar(self.workspace, self.tasks), StatusBar(self.tasks)
        self.notice = Notice(most_lines=7, closable=True)
        self._welcome = Welcome(commands.demo, commands.import_files, commands.open)
        self.panels, self._sidebar = Pages(self._panel_makers(), self._announce), QListWidget()
        self._case_path: Path | None = None
        self._lay_out()
        self._fill_view_menu()

        commands.run.triggered.connect(lambda: self.tasks.run(self.run_bar.request()))
        self._welcome.case_chosen.connect(self.tasks.open)
        self.tasks.started.connect(lambda _: self.notice.say([]))
        self.tasks.refused.connect(self.complain)
        self.run_bar.parameters_wanted.connect(lambda: self._open_tab("Rulebook", "Parameters"))
        self.tasks.warned.connect(self.notice.say)
        self.tasks.arrived.connect(self._arrive)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow_system)
        self.workspace.watch(self._follow)
        self.workspace.show(None, None)

    def _panel_makers(self) -> dict[str, Callable[[], QWidget]]:
        shared = self.workspace, self.jobs
        return {
            "Welcome": lambda: self._welcome,
            "Data": lambda: DataTabs(*shared, self.tasks),
            "Prices": lambda: Prices(*shared),
            "Findings": lambda: Findings(*shared),
            "Offers": lambda: Tabs(
                {
                    "Supply stack": SupplyStack(*shared),
                    "Unit": Unit(*shared),
                    "Imports": Imports(*shared),
                    "Reference drift": Drift(*shared),
                }
            ),
            "Water": lambda: Water(*shared),
            "Structure": lambda: Structure(*shared),
            "Network": lambda: Tabs(
                {
                    "Diagram": Grid(*shared),
                    "Congestion": Congestion(*shared),
                    "Reserves": Reserves(*shared),
                    "Commitment": Commitment(*shared),
                }
            ),
            "Replay": lambda: Replay(*shared, self.tasks),
            "Rulebook": lambda: Tabs(
                {
                    "Parameters": Parameters(self.shelf, self._preferences),
                    "Compare": Comparison(*shared, self.tasks, self.shelf, self.run_bar.request),
                }
            ),
            "Consultation": lambda: Consultation(*shared, self.tasks, self._preferences),
        }

    def _lay_out(self) -> None:
        self._sidebar.setObjectName("sidebar")
        for name in self.panels:
            QListWidgetItem(name, self._sidebar).setSizeHint(QSize(0, 2 * self.fontMetrics().height() + 2))
        self._sidebar.setFixedWidth(self.fontMetrics().horizontalAdvance("Consultation") + 36)
        self._sidebar.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._sidebar.currentRowChanged.connect(self._turn)
        self._sidebar.setCurrentRow(0)
        body = column(self.notice, self.selection_bar, self.panels.stack, grow=self.panels.stack, margin=GAP)
        self.setCentralWidget(boxed(row(self._sidebar, body, grow=body, gap=0)))
        self.addToolBar(self.run_bar)
        self.setStatusBar(self.status)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setAcceptDrops(True)
        if not self.restoreGeometry(self._preferences.geometry):
            self.resize(self.screen().availableSize().boundedTo(QSize(1500, 900)))

    def _fill_view_menu(self) -> None:
        menu = self.commands.view_menu
        for place, name in enumerate(self.panels):
            add(menu, name, partial(self.open_panel, name), f"Ctrl+{place + 1}" if place < 9 else "")
        menu.addSeparator()
        add(menu, "&Why Not Flagged?", self.ask_why_not, "Ctrl+Shift+Y")
        add(menu, "&Previous Hour", partial(self.selection_bar.step, -1), "Alt+Left")
        add(menu, "&Next Hour", partial(self.selection_bar.step, 1), "Alt+Right")
        menu.addSeparator()
        colours, group = menu.addMenu("&Colours"), QActionGroup(self)
        for scheme in theme.SCHEMES:
            action = group.addAction(add(colours, scheme, partial(self.set_scheme, scheme)))
            action.setCheckable(True)
            action.setChecked(scheme == self._preferences.scheme)

    @property
    def panel_name(self) -> str:
        return list(self.panels)[self._sidebar.currentRow()]

    def open_panel(self, name: str) -> None:
        self._sidebar.setCurrentRow(list(self.panels).index(name))

    def _arrive(self, name: str) -> None:
        if name == "Findings":
            self._open_tab(name, "Episodes")
        self.open_panel(name)

    def ask_why_not(self) -> None:
        self._open_tab("Findings", "Why not?")

    def _open_tab(self, panel: str, tab: str) -> None:
        page = self.panels[panel]
        tabs = page if isinstance(page, Tabs) else page.findChild(Tabs)
        assert tabs
        tabs.open(tab)
        self.open_panel(panel)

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
        self.panels.stack.setCurrentWidget(self.panels[self.panel_name])
        self.selection_bar.setVisible(self.workspace.view is not None and self.panel_name not in _WITHOUT_SELECTION)

    def _follow(self) -> None:
        case = self.workspace.case
        self._turn()
        self.setWindowTitle(f"{case.title} – Offerlens" if case else "Offerlens")
        self.status.case.setText(f"{case.title} · revision {case.revision} · {case.settings.timezone}" if case else "")
        if not case or case.path != self._case_path:
            self._case_path = case.path if case else None
            if case:
                self._preferences.add_recent(case.path)
            self._welcome.set_recent(self._preferences.recent)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self.tasks.catch_up()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]:
            event.acceptProposedAction()
            self.commands.take(paths)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not all(replay.may_close() for replay in self.findChildren(Replay)):
            self.open_panel("Replay")
            event.ignore()
            return
        self._preferences.geometry = self.saveGeometry()
        self.hide()
        self.jobs.close()
        super().closeEvent(event)
