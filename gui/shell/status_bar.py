"""What is under way, how far it has got, Cancel, and the way to what it wrote."""

from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QProgressBar, QPushButton, QStatusBar

from gui.background.tasks import Tasks
from gui.widgets.layout import label, yielding

_STEPS = 1000


class StatusBar(QStatusBar):
    def __init__(self, tasks: Tasks) -> None:
        super().__init__(sizeGripEnabled=False)
        self.message, self.case = yielding(label(style="quiet")), label(style="quiet")
        self.bar, self.cancel = QProgressBar(textVisible=False), QPushButton("Cancel")
        self.open_folder, self._folder = QPushButton("Open Folder"), Path()
        self.bar.setFixedSize(220, 6)
        self.message.setIndent(6)
        self.case.setMargin(4)
        self.addWidget(self.message, 1)
        for widget in self.bar, self.cancel, self.open_folder, self.case:
            self.addPermanentWidget(widget)
        self.setFixedHeight(self.cancel.sizeHint().height() + 7)
        self.cancel.clicked.connect(tasks.cancel)
        self.open_folder.clicked.connect(self._open_folder)
        self.open_folder.hide()
        tasks.wrote.connect(self._wrote)
        tasks.started.connect(self._started)
        tasks.progressed.connect(self._progressed)
        tasks.cancelling.connect(self._cancelling)
        tasks.ended.connect(self._ended)
        self._ended("")

    def _wrote(self, folder: Path) -> None:
        self._folder = folder.absolute()
        self.open_folder.show()

    def _open_folder(self) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(self._folder)):
            self.message.setText(f"No program could open {self._folder}.")

    def _started(self, doing: str) -> None:
        self.open_folder.hide()
        self.message.setText(f"{doing}…")
        self.bar.setRange(0, 0)
        self.bar.show()
        self.cancel.setEnabled(True)
        self.cancel.show()

    def _progressed(self, share: float, doing: str) -> None:
        # Reports made before a cancel may arrive after it.
        if self.cancel.isEnabled():
            self.message.setText(f"{doing}…")
            self.bar.setRange(0, _STEPS)
            self.bar.setValue(round(share * _STEPS))

    def _cancelling(self) -> None:
        self.message.setText("Cancelling…")
        self.cancel.setEnabled(False)

    def _ended(self, message: str) -> None:
        self.message.setText(message)
        self.bar.hide()
        self.cancel.hide()
