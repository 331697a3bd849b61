import shutil

import pytest
from filelock import FileLock
from PySide6.QtCore import QCoreApplication, QEvent, QMimeData, QPointF, QSettings, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import QApplication

from gui.panels.base import Tabs
from gui.preferences import Preferences
from gui.shell.window import Window
from storage import api
from storage.services import demo

RIVAL = "<b>Birch</b>"
UNIT = "=1+1"


def write_tables(folder, tables):
    folder.mkdir(exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def run_pending_events(qtbot):
    """Deliver the events that are queued, and then those that they queue."""
    for _ in range(2):
        with qtbot.waitCallback() as reached:
            QTimer.singleShot(0, reached)


class Analyst:
    """Drives a real window, and waits for its background work."""

    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.workspace = qtbot, window, window.workspace

    def wait(self):
        self.qtbot.waitUntil(lambda: self.window.jobs.idle, timeout=120_000)

    def open(self, path):
        self.window.tasks.open(path)
        self.wait()

    def look_at(self, name, tab=None):
        self.window.open_panel(name)
        panel = self.window.panels[name]
        if tab:
            panel = (panel if isinstance(panel, Tabs) else panel.tabs).open(tab)
        self.wait()
        return panel

    def every_page(self):
        for name, panel in self.window.panels.items():
            tabs = panel if isinstance(panel, Tabs) else getattr(panel, "tabs", None)
            for tab in tabs.pages if isinstance(tabs, Tabs) else [None]:
                page = self.look_at(name, tab)
                # A panel that is empty hides the tabs inside it.
                yield (name, tab), page if page.isVisible() else panel

    def run(self, rulebook):
        choice = self.window.run_bar.choice
        assert choice.findData(rulebook) >= 0, rulebook
        choice.setCurrentIndex(choice.findData(rulebook))
        self.window.run_bar.run.click()
        self.wait()

    def press(self, *keys):
        for each in keys:
            self.qtbot.keySequence(QApplication.focusWidget(), QKeySequence(each))
            self.wait()

    def drag(self, *paths, drop=False, over=None):
        """As a file manager that proposes to move the files. It returns the action that the window chose."""
        data, window = QMimeData(), self.window
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        at = (over or window).mapTo(window, (over or window).rect().center())
        how = Qt.DropAction.MoveAction | Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton
        events = [QDragEnterEvent(QPointF(at), *how, Qt.KeyboardModifier.ShiftModifier)]
        events += [QDropEvent(QPointF(at), *how, Qt.KeyboardModifier.ShiftModifier)] * drop
        for event in events:
            QApplication.sendEvent(window.windowHandle(), event)
        QApplication.processEvents()
        self.wait()
        return events[-1].dropAction()

    def click_row(self, table, row):
        index = table.model.index(row, 0)
        table.view.scrollTo(index)
        self.qtbot.mouseClick(
            table.view.viewport(), Qt.MouseButton.LeftButton, pos=table.view.visualRect(index).center()
        )
        self.wait()

    def click_chart(self, chart, x, y):
        widget = chart.plot.getViewWidget()
        place = widget.mapFromScene(chart.plot.vb.mapViewToScene(QPointF(x, y)))
        self.qtbot.mouseClick(widget.viewport(), Qt.MouseButton.LeftButton, pos=place)
        self.wait()


@pytest.fixture
def preferences(tmp_path):
    return Preferences(QSettings(str(tmp_path / "preferences.ini"), QSettings.Format.IniFormat))


@pytest.fixture
def start(qtbot, preferences, tmp_path_factory, monkeypatch):
    """Starts the program, as often as it is called, with the same preferences."""
    monkeypatch.setenv("OFFERLENS_HOME", str(tmp_path_factory.mktemp("home")))
    windows = []

    def started():
        windows.append(window := Window(preferences))
        window.resize(1366, 740)
        with qtbot.waitActive(window):
            window.show()
            window.activateWindow()
        return Analyst(qtbot, window)

    yield started
    # Outside an event loop nothing is deleted unasked, and every window left behind slows the next change of colours.
    for window in windows:
        window.jobs.close()
        window.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def analyst(start):
    return start()


def write_small_market(folder):
    """Demand of 650 MW, and offers at cost but for one hour.

    At 01:00 Alder offers its 100 MW peaker, which costs $30, at $150. The price is then Birch's $120 in place of its
    $60, and Alder's 500 MW at $10 earn 500 × 110 = $55,000 against 500 × 50 + 100 × 30 = $28,000.
    """
    tables = {
        "market": "key,value\ntimezone,America/Toronto\n",
        "resources": "resource,participant,fuel,capacity_mw\n"
        f"Base,Alder,coal,500\n{UNIT},Alder,gas,100\nMid,{RIVAL},gas,100\nTop,{RIVAL},oil,200\n",
        "costs": f"resource,marginal_cost\nBase,10\n{UNIT},30\nMid,60\nTop,120\n",
        "offers": "resource,time,price,mw\n"
        f"Base,,10,500\n{UNIT},,30,100\nMid,,60,100\nTop,,120,200\n{UNIT},2025-01-06T01:00,150,100\n",
        "demand": "time,mw\n" + "".join(f"2025-01-06T{hour:02}:00,650\n" for hour in range(24)),
    }
    return write_tables(folder, tables)


@pytest.fixture
def folder(tmp_path):
    return write_small_market(tmp_path / "files")


@pytest.fixture(scope="session")
def originals(tmp_path_factory):
    """The small market as a case, before and after a run."""
    folder = tmp_path_factory.mktemp("small")
    api.import_files(folder / "imported.olcase", write_small_market(folder / "files"))
    api.run(shutil.copy(folder / "imported.olcase", folder / "screened.olcase"), "ontario-msp-2006")
    return folder


@pytest.fixture
def case(tmp_path, folder, originals):
    return shutil.copy(originals / "imported.olcase", tmp_path / "small.olcase")


@pytest.fixture
def screened(case, originals):
    return shutil.copy(originals / "screened.olcase", case)


@pytest.fixture(scope="session")
def demo_original(tmp_path_factory, worker_id):
    """Built once for all the workers, whose temporary folders share a parent."""
    own = tmp_path_factory.getbasetemp()
    shared = own if worker_id == "master" else own.parent
    with FileLock(shared / "demo.lock"), pytest.MonkeyPatch.context() as patch:
        patch.setenv("OFFERLENS_HOME", str(shared / "demo"))
        return demo.screened(demo.Shape(interval_minutes=60))


@pytest.fixture
def demo_case(tmp_path, demo_original):
    return shutil.copy(demo_original, tmp_path / "demo.olcase")
