"""A second process for heavy work.

On a thread it would share Python's lock with the window, which must win that lock back for every cell that it paints.
"""

import atexit
import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from engine.errors import Cancelled, Refusal
from engine.progress import Progress
from storage.files.error_log import PicklableError

_Made = TypeVar("_Made")
_Pipe = Any
"""Its class differs between Windows and the rest."""

_LISTEN_SECONDS = 0.01
_SECONDS_TO_LEAVE = 10
_NICENESS = 5
_THIS_PROCESS, _BELOW_NORMAL = -1, 0x4000
"""As Windows numbers them."""
_LOST = (
    "The process that was doing this work ended unexpectedly, perhaps for want of memory. Close other programs or "
    "choose a shorter period, and try again."
)


class _Message(Enum):
    PROGRESS, DONE, FAILED = auto(), auto(), auto()
    GO_ON, STOP = auto(), auto()


class Worker:
    """It starts when first needed, and stays for the next piece of work, since starting takes a second."""

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._process: BaseProcess | None = None
        self._pipe: _Pipe = None
        self._listening = False
        """Not while it starts, nor while cancelled work tidies up."""

    def run(self, work: Callable[[Progress], _Made], progress: Progress) -> _Made:
        """As `work(progress)`, for work that can be pickled, and that keeps nothing until it has reported all done.

        The work waits for leave at each report. Until the last it is therefore sure to stop, and a cancel is
        answered without waiting for it.
        """
        with self._turn:
            try:
                self._get_ready(progress)
                self._pipe.send(work)
                word, message = self._follow(progress)
            except (EOFError, ConnectionError):
                self.close()
                raise Refusal(_LOST) from None
        if word is _Message.FAILED:
            raise message
        made: _Made = message
        return made

    def close(self) -> None:
        """Work that is under way stops at its next report, and tidies up as after any cancel."""
        if self._process:
            atexit.unregister(self.close)
            self._pipe.close()
            self._process.join(_SECONDS_TO_LEAVE)
            self._process.kill()
            self._process.join()
            self._process, self._listening = None, False

    def _get_ready(self, progress: Progress) -> None:
        """A pipe holds little, so work is sent only once the process is listening."""
        if not (self._process and self._process.is_alive()):
            self._start()
        while not self._listening:
            progress(0, "Starting")
            if self._pipe.poll(_LISTEN_SECONDS):
                self._listening = self._pipe.recv()[0] is not _Message.PROGRESS

    def _start(self) -> None:
        self.close()
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        # Not a daemon, which could start no processes of its own.
        process = context.Process(target=_serve, args=(theirs,), name="offerlens-worker")
        with theirs:
            process.start()
        self._process = process
        atexit.register(self.close)

    def _follow(self, progress: Progress) -> tuple[_Message, Any]:
        share, doing = 0.0, "Starting"
        try:
            while True:
                if self._pipe.poll(_LISTEN_SECONDS):
                    word, message = self._pipe.recv()
                    if word is not _Message.PROGRESS:
                        return word, message
                    share, doing = message
                    progress(share, doing)
                    self._pipe.send(_Message.GO_ON)
                elif share < 1:
                    progress(share, doing)
        except Cancelled:
            self._listening = False
            self._pipe.send(_Message.STOP)
            raise


def _lower_priority() -> None:
    """A run may take every core, and the window must still get one at once. Its own processes inherit this."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(_THIS_PROCESS), _BELOW_NORMAL)
    else:
        with suppress(OSError):
            os.nice(_NICENESS)


def _serve(pipe: _Pipe) -> None:
    _lower_priority()
    # Ctrl-C in a terminal reaches both processes, and the window ends this one.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, ConnectionError):
        pipe.send((_Message.DONE, None))
        while True:
            # Work may end before it has read a word meant for it.
            if (work := pipe.recv()) is not _Message.STOP:
                pipe.send(_outcome(work, pipe))


def _outcome(work: Callable[[Progress], Any], pipe: _Pipe) -> tuple[_Message, Any]:
    stopped = False

    def progress(share: float, doing: str) -> None:
        nonlocal stopped
        if not stopped:
            stopped = True
            with suppress(EOFError, ConnectionError):
                pipe.send((_Message.PROGRESS, (share, doing)))
                stopped = pipe.recv() is _Message.STOP
        if stopped:
            raise Cancelled

    # Not every exception survives pickling, so only its kind and its words are sent.
    try:
        return _Message.DONE, work(progress)
    except Cancelled:
        return _Message.FAILED, Cancelled()
    except Refusal as refusal:
        return _Message.FAILED, Refusal(str(refusal))
    except MemoryError:
        return _Message.FAILED, MemoryError()
    except Exception as fault:
        return _Message.FAILED, PicklableError.of(fault)
