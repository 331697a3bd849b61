"""The figures behind what a chart draws, for its read-out and for copying."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Texts


@dataclass(frozen=True)
class Series:
    """Each value holds from its `start` up to its `end`."""

    name: str
    start: Floats
    end: Floats
    values: Floats
    labels: Texts | None = None
    """What to call each value in place of the series' name."""

    def at(self, x: float) -> tuple[str, float] | None:
        inside = np.flatnonzero((self.start <= x) & (x < self.end) & ~np.isnan(self.values))
        if not len(inside):
            return None
        return self.name if self.labels is None else self.labels[inside[0]], float(self.values[inside[0]])

    def outline(self) -> tuple[Floats, Floats]:
        """The corners of the steps, with a break wherever one does not start at the end of the one before.

        >>> Series("", np.array([0.0, 5]), np.array([1.0, 6]), np.array([7.0, 8])).outline()[1].tolist()
        [7.0, 7.0, nan, 8.0, 8.0]
        """
        x, y = np.column_stack([self.start, self.end]).ravel(), np.repeat(self.values, 2)
        breaks = 2 * (np.flatnonzero(np.abs(self.start[1:] - self.end[:-1]) > 1e-6) + 1)
        return np.insert(x, breaks, x[breaks]), np.insert(y, breaks, np.nan)
