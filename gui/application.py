"""Starting Qt and showing the window."""

import ctypes
import signal
import sys
from pathlib import Path

from PySide6.QtCore import QSettings, QTimer
from PySide6.QtWidgets import QApplication

from gui.dialogs import error
from gui.preferences import Preferences
from gui.shell.window import Window


def launch(case: Path | None) -> int:
    if sys.platform == "win32":
        # Or else the task bar shows Python's icon.
        ctypes.windll.shell32.SetCurrentProcessExplicitAppUserModelID("Offerlens")
    application = QApplication.instance() or QApplication(sys.argv[:1])
    QApplication.setStyle("Fusion")
    QApplication.setApplicationName("Offerlens")
    window = Window(Preferences(QSettings("Offerlens", "Offerlens")))
    QApplication.setWindowIcon(window.windowIcon())
    # Python sees Ctrl-C only when it runs, so a timer wakes it.
    signal.signal(signal.SIGINT, lambda *_: window.close())
    waking = QTimer(window, interval=300)
    waking.timeout.connect(lambda: None)
    waking.start()
    with error.install_error_hooks(window):
        window.window_state.place_window()
        window.show()
        if case:
            window.tasks.open(case)
        return application.exec()
