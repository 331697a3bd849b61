"""Collecting Python's garbage on the window's thread alone.

Python collects on whichever thread happens to allocate. A Qt object that dies on another thread leaves its timers
running, and the next tick crashes the program. No time is safe: the threads that serve the worker process outlast
each job, and after a Cancel they are still reading its last words.
"""

import gc
from collections.abc import Callable
from weakref import WeakSet

from PySide6.QtCore import QObject, QTimer, Slot

_EVERY_MS = 500
_YOUNG_TO_ONE_FULL = 10

_in_charge: "WeakSet[Collector]" = WeakSet()


class Collector(QObject):
    def __init__(self, parent: QObject, idle: Callable[[], bool]) -> None:
        """A full collection is slow, and so waits until `idle`."""
        super().__init__(parent)
        self._idle, self._young = idle, 0
        self._timer = QTimer(self, interval=_EVERY_MS)
        self._timer.timeout.connect(self._collect)
        # Walking all that the libraries made as they were imported would stall the window at each full collection.
        if not gc.get_freeze_count():
            gc.freeze()

    def take_over(self) -> None:
        if self not in _in_charge:
            _in_charge.add(self)
            gc.disable()
            self._timer.start()

    def hand_back(self) -> None:
        """Call this once the threads have ended."""
        self._timer.stop()
        _in_charge.discard(self)
        if not _in_charge:
            # What is owed would otherwise fall to the next thread that allocates.
            gc.collect(1)
            gc.enable()

    @Slot()
    def _collect(self) -> None:
        if self._young >= _YOUNG_TO_ONE_FULL and self._idle():
            self._young = 0
            gc.collect()
        elif gc.get_count()[0] > gc.get_threshold()[0]:
            self._young += 1
            gc.collect(1)
