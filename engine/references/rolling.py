"""History that rolls with a run, so that memory follows the look-back and not the case's length."""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class _Chunk:
    days: Ints
    values: Floats

    @cached_property
    def running_totals(self) -> tuple[Ints, Floats]:
        """The distinct days. Before each and after the last, by series: the sum of the values above zero, and the
        number of all values."""
        days = np.unique(self.days)
        # Single precision is exact for counts, and quicker. The sums stay double, as the values are.
        earlier = (self.days[:, None] < np.append(days, days[-1] + 1)).astype(np.float32)
        return days, np.stack([np.fmax(self.values, 0) @ earlier, (self.values == self.values) @ earlier])


class Rolling:
    """Observations by series, each belonging to a day."""

    def __init__(self, series: int, days: int) -> None:
        self._series, self._days = series, days
        self._chunks: tuple[_Chunk, ...] = ()

    def __deepcopy__(self, _: object) -> "Rolling":
        """The chunks are never written to, so copies can share them."""
        return copy.copy(self)

    def add(self, ordinals: Ints, values: Floats, chosen: Bools | bool = True) -> None:
        """Values by observation and series, or some observations of them, for the newest window of days. What that
        window cannot see is dropped."""
        rows = np.flatnonzero(np.broadcast_to(chosen, len(ordinals)))
        self.keep(ordinals[rows], values.T.take(rows, axis=1))

    def keep(self, ordinals: Ints, values: Floats) -> None:
        """The same for values by series and observation, which are not copied."""
        if len(ordinals):
            seen = (chunk for chunk in self._chunks if chunk.days[-1] >= ordinals[0] - self._days)
            self._chunks = (*seen, _Chunk(ordinals, np.ascontiguousarray(values, dtype=float)))

    def parts(self, ordinal: int, series: Ints | slice = slice(None)) -> list[Floats]:
        """The arrays that `before` concatenates."""
        return [
            chunk.values[series, slice(*chunk.days.searchsorted([ordinal - self._days, ordinal]))]
            for chunk in self._chunks
            if chunk.days[0] < ordinal
        ]

    def totals(self, ordinal: int, series: Ints) -> Floats:
        """For some series, of what `before` gives: the sum of the values above zero, and the number of all values."""
        found = np.zeros((2, len(series)))
        for days, running in (each.running_totals for each in self._chunks if each.days[0] < ordinal):
            first, last = days.searchsorted([ordinal - self._days, ordinal])
            found += running[:, series, last] - running[:, series, first]
        return found

    def days_before(self, ordinal: int) -> Ints:
        """The day of each observation that `before` gives."""
        days = np.concatenate([np.zeros(0, dtype=np.int64), *(chunk.days for chunk in self._chunks)])
        return days[(days >= ordinal - self._days) & (days < ordinal)]

    def seen(self, ordinal: int, series: Ints) -> tuple[Ints, Ints]:
        """For some series, how many observations the window before a day holds, and on how many days."""
        known = ~np.isnan(np.concatenate([np.zeros((len(series), 0)), *self.parts(ordinal, series)], axis=1))
        starts = np.unique(self.days_before(ordinal), return_index=True)[1]
        return known.sum(axis=1), np.logical_or.reduceat(known, starts, axis=1).sum(axis=1)

    def before(self, ordinal: int) -> Floats:
        """By series and observation, the whole days of the window before a day: never that day, never later."""
        return np.concatenate([np.zeros((self._series, 0)), *self.parts(ordinal)], axis=1)
