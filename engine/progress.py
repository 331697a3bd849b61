"""How long work reports on itself, and learns that it should stop."""

import time
from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the share done (0 to 1) and what is under way. It may raise `Cancelled`."""


def no_progress(done: float, doing: str) -> None:
    """The progress callback of a caller that does not watch."""


def subrange(progress: Progress, start: float, end: float) -> Progress:
    """The callback for a step that takes the whole from `start` to `end`."""
    return lambda done, doing: progress(start + (end - start) * done, doing)


class EtaEstimator:
    """Times work that comes in like steps, to say how long the rest will take."""

    _SECONDS_TO_JUDGE = 2.0

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._began: tuple[float, float] | None = None

    def time_left(self, steps_left: float) -> str:
        """In words. Empty until the pace is known, and when less than a minute is left."""
        now = self._clock()
        self._began = began, steps_then = self._began or (now, steps_left)
        if steps_left >= steps_then or now - began < self._SECONDS_TO_JUDGE:
            return ""
        minutes = (now - began) / (steps_then - steps_left) * steps_left / 60
        if minutes < 1:
            return ""
        count, unit = (round(minutes), "minute") if minutes < 120 else (round(minutes / 60), "hour")
        return f"about {count} {unit}{'s' * (count > 1)}"
