"""Work done in a child process, which can be cancelled and never outlives its parent.

It is a plain subprocess, since `multiprocessing` would run the user's own script again on starting one. Pickles pass
over its standard input and output.
"""

import gc
import importlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import IO, Any, Generic, TypeVar

from engine.errors import Cancelled
from engine.progress import Progress

_Answer = TypeVar("_Answer")

_POLL_SECONDS, _HEARTBEAT_SECONDS, _SECONDS_TO_TIDY = 0.01, 0.2, 10
_PROGRESS, _EARLY, _ANSWER, _ENDED = "progress", "early", "answer", "ended"
_GO_ON, _STOP = "go on", "stop"
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class ProcessFailed(Exception):
    """The process could not start, or its work raised an exception, or something ended it."""


class ChildProcess:
    """A process that runs jobs one at a time. Two threads wait on its pipes, so the caller can always cancel."""

    def __init__(self) -> None:
        self._outbox: SimpleQueue[bytes] = SimpleQueue()
        self._inbox: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        self._process: subprocess.Popen[bytes] | None = None
        self._unanswered, self._may_need_tidying = 0, False
        with suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-P", __file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.fspath, sys.path))},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        pipes = [(self._write, self._process.stdin), (self._read, self._process.stdout)] if self._process else []
        self._threads = [threading.Thread(target=serve, args=[pipe], daemon=True) for serve, pipe in pipes]
        for thread in self._threads:
            thread.start()

    @property
    def alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def submit(self, work: Callable[["_Parent"], object], last: bool = False) -> None:
        """Start some work, which must pickle, as its answer must. The `last` reports nothing, and ends the process."""
        self._outbox.put(pickle.dumps(work))
        if last:
            self._outbox.put(b"")
        self._unanswered += 1

    def answer(self, progress: Progress) -> Any:
        """Wait for the latest work, and pass on its reports. If `progress` raises, the work is told to stop.

        The work waits for leave at each report, so it is sure to stop at the next. Once it has been allowed past a
        report of 1, it can no longer be cancelled.
        """
        share, doing = 0.0, "Starting"
        try:
            while self._process:
                try:
                    kind, content = self._inbox.get(timeout=_POLL_SECONDS)
                except Empty:
                    if share < 1:
                        progress(share, doing)
                    continue
                if kind == _ENDED:
                    break
                self._unanswered -= kind == _ANSWER
                if not self._unanswered or kind == _EARLY:
                    return content
                # Earlier work, which was cancelled, may still be reporting.
                if kind == _PROGRESS and self._unanswered == 1:
                    share, doing = content
                    progress(share, doing)
                    self._may_need_tidying = True
                    self._outbox.put(pickle.dumps(_GO_ON))
        except BaseException:
            self._outbox.put(pickle.dumps(_STOP))
            raise
        raise ProcessFailed

    def close(self) -> None:
        """Work that reports its progress is given time to stop and tidy up. Any other is killed at once."""
        if self._process:
            self._outbox.put(b"")
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_SECONDS_TO_TIDY if self._may_need_tidying else 0)
            self._process.kill()
            self._process.wait()
            for thread in self._threads:
                thread.join()
            self._process = None

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            for message in iter(self._outbox.get, b""):
                pipe.write(message)
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        # A process that is killed in mid-message leaves a pickle that can fail in any way.
        with suppress(Exception), pipe:
            while True:
                if message := pickle.load(pipe):
                    self._inbox.put(message)
        self._inbox.put((_ENDED, None))


@dataclass(frozen=True)
class ProcessFuture(Generic[_Answer]):
    child: ChildProcess

    def answer(self, waiting: Callable[[], None]) -> _Answer:
        """`waiting` is called until there is an answer, and may raise to give up."""
        answer: _Answer = self.child.answer(lambda *_: waiting())
        return answer


_waiting: deque[ChildProcess] = deque()


def start_early(count: int, *modules: str) -> int:
    """Have so many processes import the engine and some `modules` meanwhile, for `run_in_process` to take.

    Gives how many had begun already.
    """
    begun = len(_waiting)
    for _ in range(count - begun):
        child = ChildProcess()
        child.submit(partial(_import, ["engine.run", *modules]))
        _waiting.append(child)
    return begun


def _waiting_or_new() -> ChildProcess:
    with suppress(IndexError):
        while not (child := _waiting.popleft()).alive:
            child.close()
        return child
    return ChildProcess()


def _import(modules: Sequence[str], _: Progress) -> None:
    """What the libraries make as they are imported is never garbage, so none of it is searched."""
    gc.disable()
    for name in modules:
        importlib.import_module(name)
    gc.freeze()
    gc.enable()


def run_in_process(work: Callable[[], _Answer]) -> AbstractContextManager[ProcessFuture[_Answer]]:
    """Start work that reports no progress, in a process that ends with the `with`."""
    return run_in_stages(partial(_in_one_stage, work))


@contextmanager
def run_in_stages(work: Callable[[Callable[[_Answer], None]], _Answer]) -> Iterator[ProcessFuture[_Answer]]:
    """The same for work that is given a function by which to answer before its end. Each answer is awaited in turn."""
    with closing(_waiting_or_new()) as child:
        child.submit(partial(_answering_early, work), last=True)
        yield ProcessFuture(child)


def _in_one_stage(work: Callable[[], _Answer], _: object) -> _Answer:
    return work()


def _answering_early(work: Callable[[Callable[[_Answer], None]], _Answer], parent: "_Parent") -> _Answer:
    return work(parent.answer_early)


class _Parent:
    """The parent process, as the child sees it. To call it is to report progress."""

    def __init__(self) -> None:
        # HiGHS sometimes prints, and on Windows scipy looks at standard input as it loads. Neither may touch the pipes.
        self._requests, self._replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._sending = threading.Lock()
        self._stopped = self._may_need_tidying = False

    def serve(self) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C in a terminal reaches the parent too, which ends this.
        threading.Thread(target=self._end_with_parent, daemon=True).start()
        with suppress(EOFError, OSError):
            while True:
                # Work may end before it has read the word to stop.
                if (work := pickle.load(self._requests)) != _STOP:
                    self._stopped = False
                    self._send((_ANSWER, work(self)))

    def answer_early(self, answer: object) -> None:
        self._send((_EARLY, answer))

    def _send(self, message: object) -> None:
        with self._sending:
            pickle.dump(message, self._replies, pickle.HIGHEST_PROTOCOL)
            self._replies.flush()

    def __call__(self, share: float, doing: str) -> None:
        if not self._stopped:
            self._stopped = self._may_need_tidying = True
            with suppress(EOFError, OSError):
                self._send((_PROGRESS, (share, doing)))
                self._stopped = pickle.load(self._requests) == _STOP
        if self._stopped:
            raise Cancelled

    def _end_with_parent(self) -> None:
        """Writing fails once nobody reads. On Windows, a thread that waited to read would hang the loading of scipy."""
        with suppress(OSError):
            while True:
                time.sleep(_HEARTBEAT_SECONDS)
                self._send(None)
        time.sleep(_SECONDS_TO_TIDY if self._may_need_tidying else 0)
        os._exit(1)


if __name__ == "__main__":
    try:
        _Parent().serve()
    finally:
        os._exit(0)
