"""Work done in another process, which can be ended at once.

It is a plain child process, since `multiprocessing` would run the user's own script again on starting one.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Generic, TypeVar

_Answer = TypeVar("_Answer")

_POLL_SECONDS = 0.05
_BEAT_SECONDS = 0.2
_WORKING, _DONE = b".", b"!"
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_TZDATA_ALONE = {"PYTHONTZPATH": ""}
"""The child may unpickle a time zone before anything has imported the engine."""


class ProcessFailed(Exception):
    """The process could not start, or its work failed, or something ended it."""


class ProcessFuture(Generic[_Answer]):
    def __init__(self, reply: "Future[_Answer]") -> None:
        self._reply = reply

    def answer(self, waiting: Callable[[], None]) -> _Answer:
        """`waiting` is called until there is one, and may raise to give up."""
        while not wait([self._reply], _POLL_SECONDS).done:
            waiting()
        try:
            return self._reply.result()
        except (OSError, EOFError, pickle.UnpicklingError) as fault:
            raise ProcessFailed from fault


@contextmanager
def run_in_process(work: Callable[[], _Answer]) -> Iterator[ProcessFuture[_Answer]]:
    """Start some work, which must pickle as its answer must. The process ends with the block, and with its parent."""
    message = pickle.dumps(sys.path) + pickle.dumps(work)
    try:
        child = subprocess.Popen(
            [sys.executable, "-P", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD | _TZDATA_ALONE,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as fault:
        failed: Future[_Answer] = Future()
        failed.set_exception(fault)
        yield ProcessFuture(failed)
        return
    assert child.stdin and child.stdout
    asking, answering = child.stdin, child.stdout

    def exchange() -> _Answer:
        asking.write(message)
        asking.close()
        while answering.read(1) not in (_DONE, b""):
            pass
        answer: _Answer = pickle.load(answering)
        return answer

    with child, ThreadPoolExecutor(1) as pool:
        try:
            yield ProcessFuture(pool.submit(exchange))
        finally:
            child.kill()
            pool.shutdown()
            # What a dead child never read is still in the buffer, and closing tries to send it.
            with suppress(OSError):
                asking.close()


def _end_with_parent(reply: int, done: threading.Event) -> None:
    """Writing fails once nobody reads. On Windows, a thread that waited on stdin would hang the loading of scipy."""
    try:
        while not done.wait(_BEAT_SECONDS):
            os.write(reply, _WORKING)
    except OSError:
        os._exit(1)


def _serve() -> None:
    # HiGHS sometimes prints, which must not end up in the answer.
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as reply:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        done = threading.Event()
        watch = threading.Thread(target=_end_with_parent, args=(reply.fileno(), done), daemon=True)
        watch.start()
        sys.path[:] = pickle.load(sys.stdin.buffer)
        answer = pickle.load(sys.stdin.buffer)()
        done.set()
        watch.join()
        reply.write(_DONE)
        pickle.dump(answer, reply, pickle.HIGHEST_PROTOCOL)
    os._exit(0)


if __name__ == "__main__":
    _serve()
