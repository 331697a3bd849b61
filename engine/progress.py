"""How long work reports on itself, and learns that it should stop."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the share done (0 to 1) and what is under way. It may raise `Cancelled`."""


def silent(done: float, doing: str) -> None:
    """The progress callback of a caller that does not watch."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """The callback for a step that takes the whole from `start` to `end`."""
    return lambda done, doing: progress(start + (end - start) * done, doing)
