"""Starting Qt and showing the window."""

import signal
import sys
from pathlib import Path

from PySide6.QtCore import QPointF, QSettings, Qt, QTimer
from PySide6.QtGui import QIcon, QPainter, QPen, QPixmap
from PySide6.QtWidgets import QApplication

from gui import theme
from gui.preferences import Preferences
from gui.window import Window
from storage import faults


def _icon() -> QIcon:
    """An offer curve under a lens."""
    picture = QPixmap(128, 128)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(theme.colour("accent"), 12))
        painter.setBrush(Qt.GlobalColor.white)
        painter.drawLine(88, 88, 120, 120)
        painter.drawEllipse(8, 8, 96, 96)
        painter.setPen(QPen(theme.colour("finding"), 9))
        painter.drawPolyline([QPointF(*at) for at in ((28, 76), (48, 76), (48, 60), (66, 60), (66, 36), (82, 36))])
    return QIcon(picture)


def launch(case: Path | None) -> int:
    application = QApplication.instance() or QApplication(sys.argv[:1])
    QApplication.setStyle("Fusion")
    QApplication.setApplicationName("Offerlens")
    window = Window(Preferences(QSettings("Offerlens", "Offerlens")))
    QApplication.setWindowIcon(_icon())
    sys.excepthook = lambda _kind, fault, _trace: window.complain(faults.record(fault))
    # Python sees Ctrl-C only when it runs, so a timer wakes it.
    signal.signal(signal.SIGINT, lambda *_: window.close())
    waking = QTimer(window, interval=300)
    waking.timeout.connect(lambda: None)
    waking.start()
    window.show()
    if case:
        window.tasks.open(case)
    return application.exec()
