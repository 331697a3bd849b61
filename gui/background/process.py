"""The window's worker process, for heavy work.

On a thread it would share Python's lock with the window, which must win that lock back for every cell that it paints.
"""

import ctypes
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from engine.errors import Cancelled, Refusal
from engine.processes import ChildProcess, ProcessFailed
from engine.progress import Progress
from storage.files.error_log import PicklableError
from storage.services import second_core

_Made = TypeVar("_Made")

_NICENESS = 5
_THIS_PROCESS, _BELOW_NORMAL = -1, 0x4000
"""As Windows numbers them."""
_LOST = (
    "The process that was doing this work ended unexpectedly, perhaps for want of memory. Close other programs or "
    "choose a shorter period, and try again."
)


class Worker:
    """A process that starts when first needed and is then reused, since starting one takes a second."""

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._child: ChildProcess | None = None

    def run(self, work: Callable[[Progress], _Made], progress: Progress, runs_on: Path | None = None) -> _Made:
        """As `work(progress)`, for work that can be pickled and that keeps nothing until it has reported all done.

        Where it `runs_on` a case, a second core is started beside the worker, and another for the next run.
        """
        with self._turn:
            if not (self._child and self._child.alive):
                self.close()
                self._child = ChildProcess()
            if runs_on:
                self._child.submit(partial(_start_second_core, runs_on))
            self._child.submit(partial(_outcome, work))
            try:
                outcome: _Made | Exception = self._child.answer(progress)
            except ProcessFailed:
                self.close()
                raise Refusal(_LOST) from None
            if runs_on:
                self._child.submit(partial(_start_second_core, runs_on))
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def close(self) -> None:
        """Work that is under way stops at its next report, and tidies up as after any cancel."""
        if self._child:
            self._child.close()


@cache
def _lower_priority() -> None:
    """A run may take every core, and the window must still get one at once. The run's own processes inherit this."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(_THIS_PROCESS), _BELOW_NORMAL)
    else:
        with suppress(OSError):
            os.nice(_NICENESS)


def _start_second_core(case: Path, _: Progress) -> None:
    _lower_priority()
    second_core.start_for(case)


def _outcome(work: Callable[[Progress], _Made], progress: Progress) -> _Made | Exception:
    """Runs in the worker. Not every exception survives pickling, so only its kind and its words are returned."""
    _lower_priority()
    try:
        progress(0, "Starting")  # Work that was cancelled while it waited its turn stops here.
        return work(progress)
    except Cancelled:
        return Cancelled()
    except Refusal as refusal:
        return Refusal(str(refusal))
    except MemoryError:
        return MemoryError()
    except Exception as error:
        return PicklableError.of(error)
