"""Catching whatever goes wrong unexpectedly while the window is open, and saying so calmly."""

import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QObject, Qt, QtMsgType, QUrl, Signal, Slot, qInstallMessageHandler
from PySide6.QtGui import QDesktopServices, QFontDatabase, QGuiApplication
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QWidget

from gui.widgets.layout import button, column, label, row
from storage.files import error_log

_SAFE = (
    "Your case is safe: a change to it is saved whole or not at all. You can carry on. "
    "If a panel looks wrong, close Offerlens and open it again."
)
_QUOTED_OR_PATH = re.compile(r"""".*"|'.*'|\S*[/\\].*""", re.DOTALL)


def open_log_folder() -> None:
    error_log.note("The log's folder was opened.")  # So that there is a folder to open.
    QDesktopServices.openUrl(QUrl.fromLocalFile(error_log.log_path().parent))


class ErrorDialog(QDialog):
    def __init__(self, parent: QWidget, report: error_log.ErrorReport) -> None:
        super().__init__(parent)
        self.setWindowTitle("Offerlens")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        kept = f"They are also in {report.log}." if report.log else "The log file could not be written."
        self.where = label(f"The details below hold nothing from your case, so you can send them on. {kept}", wrap=True)
        self.details = QPlainTextEdit(report.details, readOnly=True, tabChangesFocus=True)
        self.details.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.details.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.details.setAccessibleName("Details")
        self.copy = button("&Copy the Details", lambda: QGuiApplication.clipboard().setText(report.details))
        folder, close = button("Open the Log's &Folder", open_log_folder), button("Carry On", self.accept, primary=True)
        folder.setEnabled(report.log is not None)
        message = label("Something went wrong inside Offerlens", "figure"), label(_SAFE, wrap=True)
        cause, buttons = label(report.message[:300], "quiet", wrap=True), row(self.copy, folder, None, close)
        self.setLayout(column(*message, cause, self.where, self.details, buttons, grow=self.details, gap=10, margin=16))
        self.resize(640, 400)
        close.setDefault(True)
        close.setFocus()


class _ErrorNotifier(QObject):
    heard = Signal(object)

    def __init__(self, window: QWidget) -> None:
        super().__init__()
        self._window = window
        self._shown: set[str] = set()
        self.heard.connect(self._show, Qt.ConnectionType.QueuedConnection)

    @Slot(object)
    def _show(self, report: error_log.ErrorReport) -> None:
        """An error in painting comes again with every frame, so each is told once, and one at a time."""
        if report.details not in self._shown and not self._window.findChild(ErrorDialog):
            self._shown.add(report.details)
            ErrorDialog(self._window, report).open()


@contextmanager
def install_error_hooks(window: QWidget) -> Iterator[None]:
    """Log and show exceptions on any thread, and Qt's errors. Log each of Qt's and Python's warnings once."""
    noted: set[str] = set()

    def warn(text: str) -> None:
        if text not in noted:
            noted.add(text)
            error_log.note(text)

    def from_qt(kind: QtMsgType, _: object, message: str) -> None:
        masked = _QUOTED_OR_PATH.sub("…", message)
        if kind in (QtMsgType.QtCriticalMsg, QtMsgType.QtFatalMsg):
            print(message, file=sys.stderr)
            error_log.report(message, f"Qt error: {masked}")
        elif kind == QtMsgType.QtWarningMsg:
            warn(f"Qt warning: {masked}")

    def from_python(message: object, category: type[Warning], filename: str, lineno: int, *_: object) -> None:
        warn(f"{category.__name__} in {Path(filename).name}, line {lineno}")

    notifier = _ErrorNotifier(window)
    watcher, hooks = notifier.heard.emit, (sys.excepthook, threading.excepthook)
    sys.excepthook = lambda _kind, error, _trace: error_log.record(error)
    threading.excepthook = lambda raised: raised.exc_value and error_log.record(raised.exc_value)
    error_log.watchers.append(watcher)
    handler = qInstallMessageHandler(from_qt)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = from_python  # type: ignore[assignment]
            yield
    finally:
        qInstallMessageHandler(handler)
        error_log.watchers.remove(watcher)
        sys.excepthook, threading.excepthook = hooks
