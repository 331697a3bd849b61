"""Lists to choose from."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QComboBox

from engine.market.tables import STAGES
from gui.widgets.layout import drop_down
from storage.text.labels import words

_Key = Qt.Key
_STEPS = (_Key.Key_Up, _Key.Key_Down, _Key.Key_PageUp, _Key.Key_PageDown, _Key.Key_Home, _Key.Key_End)


class DeliberateChoice(QComboBox):
    """For a choice with a consequence, such as an entry in the log: neither the wheel nor a key chooses in passing."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _STEPS:
            self.showPopup()
        elif not event.text().isalnum():
            super().keyPressEvent(event)
        elif event.modifiers() & (Qt.KeyboardModifier.AltModifier | Qt.KeyboardModifier.ControlModifier):
            event.ignore()
        else:
            self.showPopup()
            QApplication.sendEvent(self.view(), event)


def offer(box: QComboBox, titles: Mapping[str, str], current: str) -> None:
    """List some names by their titles. With one alone there is nothing to choose."""
    if [box.itemData(place) for place in range(box.count())] != list(titles):
        box.clear()
        for name, title in titles.items():
            box.addItem(title, name)
    box.setCurrentIndex(box.findData(current))
    box.setEnabled(len(titles) > 1)


def stage_list() -> QComboBox:
    box = drop_down(9, "Stage")
    box.addItem("Automatic", None)
    for stage in STAGES:
        box.addItem(words(stage), stage)
    return box
