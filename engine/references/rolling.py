"""History that rolls with a run, so that memory follows the look-back and not the case's length."""

import copy

import numpy as np

from engine.arrays import Floats, Ints


class Rolling:
    """Observations by series, each belonging to a day."""

    def __init__(self, series: int, days: int) -> None:
        self._days = days
        self._ordinals: Ints = np.zeros(0, dtype=np.int64)
        self._values: Floats = np.zeros((series, 0))

    def __deepcopy__(self, _: object) -> "Rolling":
        """The arrays are replaced and never written to, so copies can share them."""
        return copy.copy(self)

    def add(self, ordinals: Ints, values: Floats) -> None:
        """Values by observation and series, for the newest block of days. What that block cannot see is dropped."""
        if not len(ordinals):
            return
        start = np.searchsorted(self._ordinals, ordinals[0] - self._days)
        self._ordinals = np.concatenate([self._ordinals[start:], ordinals])
        self._values = np.hstack([self._values[:, start:], values.T])

    def before(self, ordinal: int) -> Floats:
        """By series and observation, the whole days of the window before a day: never that day, never later."""
        start, end = np.searchsorted(self._ordinals, [ordinal - self._days, ordinal])
        return self._values[:, start:end]
