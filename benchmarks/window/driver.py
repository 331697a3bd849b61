"""The real main window, driven as an analyst would drive it, with a clock on its event loop."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import (
    QCoreApplication,
    QEvent,
    QEventLoop,
    QObject,
    QPointF,
    QSettings,
    Qt,
    QTimer,
    qInstallMessageHandler,
)
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

from benchmarks.baseline import Stopwatch
from gui.charts.chart import Chart
from gui.panels.base import Tabs
from gui.preferences import Preferences
from gui.shell.window import Window
from gui.widgets.table import Table

_PATIENCE_SECONDS = 900
_BEAT_MS = 5
_TURNS_TO_PAINT = 3
"""A change asks for a layout, the layout for an update of the scene, and that for the paint."""


def _complain(kind: object, context: object, message: str) -> None:
    # Qt's offscreen platform says this of every main window.
    if "propagateSizeHints" not in message:
        print(message, file=sys.stderr)


class _Paints(QObject):
    seen = False

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        self.seen = self.seen or event.type() == QEvent.Type.Paint
        return False


class Driver:
    def __init__(self, folder: Path) -> None:
        """The window's settings go into `folder`, and leave the user's alone."""
        if not QApplication.instance():
            qInstallMessageHandler(_complain)
            QApplication(["offerlens"])
            QApplication.setStyle("Fusion")
        settings = QSettings(str(folder / "preferences.ini"), QSettings.Format.IniFormat)
        settings.clear()
        self.window = Window(Preferences(settings))
        self.window.tasks.refused.connect(self._refused)
        self._refusal = ""
        self.window.resize(1366, 740)
        self.window.show()
        self.settle()

    def _refused(self, reason: str) -> None:
        self._refusal = reason

    def wait(self, until: Callable[[], object]) -> None:
        """Turn the event loop, sleeping between events as it does in the product."""
        waking, deadline = QTimer(interval=20), time.monotonic() + _PATIENCE_SECONDS
        waking.start()
        while not until():
            if self._refusal or time.monotonic() > deadline:
                raise SystemExit(self._refusal or "The window did not finish.")
            QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)

    def pause(self, seconds: float) -> None:
        timer = QTimer(singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        timer.start(round(1000 * seconds))
        self.wait(lambda: not timer.isActive())

    def paint(self) -> None:
        for _ in range(_TURNS_TO_PAINT):
            QApplication.processEvents()

    def settle(self) -> None:
        """Until all background work has ended, and what it brought is painted."""
        self.paint()
        while not self.window.jobs.idle:
            self.wait(lambda: self.window.jobs.idle)
            self.paint()
        if self._refusal:
            raise SystemExit(self._refusal)

    def timed(self, action: Callable[[], object], repainted: QWidget | None = None) -> Stopwatch:
        """From an action to the finished paint. It is no measure unless `repainted` was."""
        watch, paints = Stopwatch(), _Paints()
        if repainted:
            repainted.installEventFilter(paints)
        with watch.running():
            action()
            self.settle()
        if repainted and not paints.seen:
            raise SystemExit("An action that was timed painted nothing.")
        return watch

    @contextmanager
    def stalls(self) -> Iterator[list[Stopwatch]]:
        """Each gap between the beats of a quick timer, with the CPU time that the window's thread spent in it."""
        gaps: list[Stopwatch] = []
        last = time.thread_time(), time.perf_counter()

        def beat() -> None:
            nonlocal last
            before, last = last, (time.thread_time(), time.perf_counter())
            gaps.append(Stopwatch(last[0] - before[0], last[1] - before[1]))

        timer = QTimer(interval=_BEAT_MS, timerType=Qt.TimerType.PreciseTimer)
        timer.timeout.connect(beat)
        timer.start()
        yield gaps
        beat()
        timer.stop()

    def open(self, case: Path) -> None:
        self.window.tasks.open(case)
        self.settle()

    def turn_to(self, name: str, tab: str = "") -> QWidget:
        self.window.open_panel(name)
        return self._tabs(name).open(tab) if tab else self.window.panels[name]

    def pages(self) -> list[tuple[str, str]]:
        """Every panel, and each of its tabs."""
        return [(name, tab) for name in self.window.panels for tab in getattr(self._tabs(name), "pages", [""])]

    def _tabs(self, name: str) -> Tabs:
        panel = self.window.panels[name]
        return panel if isinstance(panel, Tabs) else panel.findChild(Tabs)

    def click_row(self, table: Table, row: int) -> None:
        index = table.model.index(row, 0)
        table.view.scrollTo(index)
        QTest.mouseClick(table.view.viewport(), Qt.MouseButton.LeftButton, pos=table.view.visualRect(index).center())

    def click_chart(self, chart: Chart, x: float) -> None:
        widget, view = chart.plot.getViewWidget(), chart.plot.vb
        place = widget.mapFromScene(view.mapViewToScene(QPointF(x, view.viewRect().center().y())))
        QTest.mouseClick(widget.viewport(), Qt.MouseButton.LeftButton, pos=place)

    def ask_for_a_new_run(self) -> None:
        """Nudge a parameter, so that the next run cannot take its days from one that the case holds."""
        number = len(self.window.workspace.case.runs)
        self.window.rulebook_list.change("elg.materiality", f"{0.85 - number / 1e6:.6f}")

    def close(self) -> None:
        self.window.close()
        self.window.deleteLater()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
