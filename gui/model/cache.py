"""Results that panels ask for again, from any thread."""

import threading
from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from engine.errors import Cancelled
from engine.progress import Progress, no_progress

_Made = TypeVar("_Made")
_LISTEN_SECONDS = 0.02


class SingleFlightCache:
    """A least-recently-used cache of `most` results. Threads that ask for the same key share one computation."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._results: OrderedDict[Hashable, Any] = OrderedDict()
        self._under_way: dict[Hashable, tuple[float, str]] = {}
        self._waiting: Counter[Hashable] = Counter()
        self._changed = threading.Condition()

    def get(self, key: Hashable, work: Callable[[Progress], _Made], progress: Progress = no_progress) -> _Made:
        """The cached result, or else that of `work`. Cancelled work goes on while another thread is waiting for it."""
        with self._changed:
            self._await(key, progress)
            if key in self._results:
                self._results.move_to_end(key)
                found: _Made = self._results[key]
                return found
            self._under_way[key] = 0.0, ""

        def shared(share: float, doing: str) -> None:
            self._under_way[key] = share, doing
            try:
                progress(share, doing)
            except Cancelled:
                with self._changed:
                    if not self._waiting[key]:
                        raise

        try:
            made = work(shared)
            with self._changed:
                self._results[key] = made
                if len(self._results) > self._most:
                    self._results.popitem(last=False)
            return made
        finally:
            with self._changed:
                del self._under_way[key]
                self._changed.notify_all()

    def _await(self, key: Hashable, progress: Progress) -> None:
        self._waiting[key] += 1
        try:
            while key in self._under_way:
                progress(*self._under_way[key])
                self._changed.wait(_LISTEN_SECONDS)
        finally:
            self._waiting -= Counter([key])
