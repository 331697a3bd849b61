"""Statistics that a few exercises in the history do not move, and how far out a figure must lie to count."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from engine.arrays import Bools, Floats, Ints, ratio
from engine.parameters import Rulebook

_POINTS = 5
TESTS_AN_HOUR = 4 * _POINTS
"""Of one unit: five points of its offer against each of three benchmarks, and about five tests besides."""

_SHORT, _MANY = 8, 5_000
_EXCHANGES = (
    ((0, 1), (2, 3), (4, 5), (6, 7)),
    ((0, 2), (1, 3), (4, 6), (5, 7), (1, 2), (5, 6)),
    ((0, 4), (1, 5), (2, 6), (3, 7), (2, 4), (3, 5), (1, 2), (3, 4), (5, 6)),
)
"""Batcher's network, which sorts pairs, then fours, and then all eight."""
_OUTLIER = 4.0
"""Spreads beyond which a past figure is left out of the spread itself."""
_LOW_TAIL, _SPREADS_TO_LOW_TAIL = 0.02, 2.3
_FREEDOM = 0.8
"""What a day of history is worth to a spread that leaves outliers out."""


def _sorted_by_exchanges(rows: Floats) -> Floats:
    """Down each column, with NaN last. For many short series this is several times faster than sorting each.

    >>> _sorted_by_exchanges(np.array([[np.nan], [3.0], [1.0]])).ravel().tolist()
    [1.0, 3.0, nan]
    """
    held, spare = list(rows), np.empty(rows.shape[1])
    for upper, lower in chain(*_EXCHANGES):
        if lower < len(held):
            np.fmin(held[upper], held[lower], out=spare)
            np.maximum(held[upper], held[lower], out=held[lower])
            held[upper], spare = spare, held[upper]
    return np.array(held)


def count_of(marked: Bools) -> Ints:
    """Along the last axis. For short series this is several times faster than a sum."""
    if marked.shape[-1] > np.iinfo(np.uint8).max:
        return np.asarray(marked.sum(axis=-1))
    return np.asarray(np.einsum("...i->...", marked.view(np.uint8)), dtype=np.int64)


class Sample:
    """Observations along the last axis. Those that are missing are passed over, and with none a figure is NaN."""

    def __init__(self, values: Floats) -> None:
        self._shape, count = values.shape[:-1], values.shape[-1]
        series = math.prod(self._shape)
        if 0 < count <= _SHORT and values.size > _MANY:
            self._flat = _sorted_by_exchanges(np.moveaxis(values, -1, 0).copy().reshape(count, -1)).ravel()
            self._rows, self._starts, self._step = self._flat.reshape(count, -1).T, np.arange(series), series
        else:
            self._rows = values.copy().reshape(-1, count) if count else np.full((series, 1), np.nan)
            self._rows.sort()
            self._flat, self._starts, self._step = self._rows.ravel(), np.arange(series) * max(count, 1), 1
        self.count: Ints = self._rows.shape[1] - count_of(np.isnan(self._rows)).reshape(self._shape)

    def _at(self, place: Any) -> Floats:
        return np.asarray(
            self._flat.take(self._starts + self._step * np.maximum(place, 0).ravel()).reshape(self._shape)
        )

    def quantile(self, share: float) -> Floats:
        """The observation at or below that share of the way up.

        >>> Sample(np.array([[4.0, np.nan, 1, 2, 9]])).quantile(0.5).tolist()
        [2.0]
        """
        return self._at((share * (self.count - 1)).astype(np.int64))

    @property
    def median(self) -> Floats:
        return (self._at((self.count - 1) >> 1) + self._at(self.count >> 1)) / 2

    @property
    def lower_spread(self) -> Floats:
        """A standard deviation taken from the lower half, since market power only ever adds to the upper."""
        return self.median - self.quantile(0.16)

    def core(self, least: float) -> Floats:
        """Of departures from what was expected, their root mean square without outliers."""
        kept = np.abs(self._rows) <= _OUTLIER * np.fmax(self.lower_spread, least).reshape(-1, 1)
        rows = np.where(kept, self._rows, 0.0)
        return np.asarray(np.sqrt(ratio(np.einsum("ij,ij->i", rows, rows), count_of(kept))).reshape(self._shape))

    @property
    def falls(self) -> Floats:
        """The spread that the largest falls imply, which is more than the core where the tails are long."""
        return -self.quantile(_LOW_TAIL) / _SPREADS_TO_LOW_TAIL

    def spread(self, least: float) -> Floats:
        return np.asarray(np.fmax(self.core(least), self.falls))


def around(values: Floats, days: int) -> Floats:
    """With a further axis for the days on both sides of each."""
    padded = np.pad(values, [*[(0, 0)] * (values.ndim - 1), (days // 2, days // 2)], constant_values=np.nan)
    return sliding_window_view(padded, days, axis=-1)


@dataclass(frozen=True)
class Standard:
    """The one trade of misses for false alarms."""

    false_alarms: float
    """For each unit-hour, over all its tests."""

    @classmethod
    def of(cls, rules: Rulebook) -> "Standard":
        return cls(rules.number("evidence.false_alarms") / 10_000)

    @property
    def chance(self) -> float:
        """That one test may have of triggering on honest noise."""
        return self.false_alarms / TESTS_AN_HOUR

    @property
    def of_signal(self) -> "Standard":
        """For a signal that makes one test in effect, where an offer's make one at each point."""
        return Standard(min(self.false_alarms * _POINTS, 1.0))

    @property
    def known_spreads(self) -> float:
        """How far out a figure must lie where its spread is given."""
        return float(-scipy.special.ndtri(self.chance))

    def margin(self, spread: Floats, days: Ints, least: float) -> Floats:
        """The same, as a distance, for a spread measured on some days. Few days widen it as Student's t does."""
        spreads = _student(self.chance, int(days.max(initial=0)))
        return np.asarray(np.fmax(spread * spreads[days], least * self.known_spreads))


@lru_cache(maxsize=64)
def _student(chance: float, most_days: int) -> Floats:
    """By the number of days, the spreads beyond which a figure lies with some chance."""
    return np.asarray(-scipy.special.stdtrit(np.maximum(_FREEDOM * np.arange(most_days + 1), 3.0), chance))
