"""The only file that owns threads. Work is plain Python; its progress and its end are delivered on the window's."""

import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal, Slot

from engine.errors import Cancelled, Refusal
from engine.progress import Progress, no_progress
from gui.background.garbage import Collector
from gui.background.process import Worker
from storage.files import error_log

_SWITCH_SECONDS = 0.0005
"""The window waits this long for Python's lock at every cell that it paints while a thread works."""


class Job:
    def __init__(self) -> None:
        self._stop = threading.Event()

    def cancel(self) -> None:
        self._stop.set()

    @property
    def cancelled(self) -> bool:
        return self._stop.is_set()


class Jobs(QObject):
    _arrived = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._running: dict[Job, tuple[threading.Thread, Callable[[], None]]] = {}
        """Each thread, and what it runs: that may hold the last reference to a widget, which must not die there."""
        self._closed = False
        self.worker = Worker()
        self._arrived.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self._collector = Collector(self, lambda: self.idle)
        sys.setswitchinterval(_SWITCH_SECONDS)

    @property
    def idle(self) -> bool:
        return not self._running

    def start(
        self,
        work: Callable[[Progress], Any],
        done: Callable[[Any], None],
        failed: Callable[[str], None],
        stopped: Callable[[], None] = lambda: None,
        watch: Progress = no_progress,
    ) -> Job:
        """Exactly one of `done`, `failed` and `stopped` is called. Work that ends before it sees a cancel is done."""
        job = Job()
        told: tuple[float, str] | None = None

        def progress(share: float, doing: str) -> None:
            nonlocal told
            if job.cancelled:
                raise Cancelled
            if watch is not no_progress and told != (share, doing):
                told = share, doing
                self._arrived.emit(partial(watch, share, doing))

        def run() -> None:
            ending: Callable[[], None]
            try:
                ending = partial(done, work(progress))
            except Cancelled:
                ending = stopped
            except Refusal as refusal:
                ending = partial(failed, str(refusal))
            except Exception as error:
                ending = partial(failed, error_log.record(error))
            self._arrived.emit(partial(self._end, job, ending))

        if not self._closed:
            self._collector.take_over()
            thread = threading.Thread(target=run, name="offerlens-job")
            self._running[job] = thread, run
            thread.start()
        return job

    def close(self) -> None:
        """Cancel everything and wait for it. Nothing is delivered afterwards."""
        self._closed = True
        for job in self._running:
            job.cancel()
        for thread, _ in self._running.values():
            thread.join()
        self._running.clear()
        self.worker.close()
        self._collector.hand_back()

    @Slot(object)
    def _deliver(self, call: Callable[[], None]) -> None:
        if not self._closed:
            call()

    def _end(self, job: Job, ending: Callable[[], None]) -> None:
        self._running[job][0].join()
        del self._running[job]
        ending()
