"""Files dragged over the window: a veil says what dropping them would do."""

from pathlib import Path

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QAbstractScrollArea, QComboBox, QLineEdit, QMainWindow, QWidget

from gui.shell.menus import Commands
from gui.widgets.layout import label

_Type = QEvent.Type


class DropTarget(QObject):
    def __init__(self, window: QMainWindow, commands: Commands) -> None:
        super().__init__(window)
        self._window, self._commands = window, commands
        self.veil = label(style="veil", wrap=True)
        self.veil.setParent(window)
        self.veil.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.veil.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.veil.hide()
        window.setAcceptDrops(True)
        window.installEventFilter(self)
        self.adopt(window)

    @staticmethod
    def adopt(page: QWidget) -> None:
        """A field for text would take a file for its name, and a chart would hide it from the window."""
        for widget in page.findChildren(QWidget):
            if isinstance(widget, QLineEdit | QComboBox | QAbstractScrollArea):
                widget.setAcceptDrops(False)
            if isinstance(widget, QAbstractScrollArea):
                widget.viewport().setAcceptDrops(False)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (_Type.DragLeave, _Type.Drop):
            self.veil.hide()
        if not isinstance(event, QDropEvent):
            return False
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if not paths:
            return False
        # Never the action proposed: after a move, a file manager deletes the files.
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        if event.type() == _Type.DragEnter:
            self.veil.setText(self._commands.describe_drop(paths))
            self.veil.setGeometry((self._window.centralWidget() or self._window).geometry().adjusted(8, 8, -8, -8))
            self.veil.show()
            self.veil.raise_()
        elif event.type() == _Type.Drop:
            # Whoever gave the files waits for this to return, so no dialog may open before then.
            QTimer.singleShot(0, self, lambda: self._commands.take(paths))
        return True
