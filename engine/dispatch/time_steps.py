"""Which times the rows of a simulation stand for."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.arrays import Ints
from engine.market.time_axis import TimeAxis


@dataclass(frozen=True)
class Rows:
    """The rows of a simulation: periods with their intervals, or else consecutive steps of another length."""

    clock: TimeAxis
    periods: Ints
    """A step takes the offers of the period in which it starts."""
    minutes: int | None = None
    first_step: int = 0
    """The first row's place among the steps of its hour."""

    def of(self, values: Any, combine: Callable[..., Any] = np.mean) -> Any:
        """Values by period and interval, by row and interval."""
        if not self.minutes or self.minutes == self.clock.minutes:
            return values[self.periods]
        steps, intervals = 60 // self.minutes, values.shape[1] * self.clock.per_hour
        step = self.periods[0] // self.clock.per_hour * steps + self.first_step + np.arange(len(self.periods))
        parts = math.lcm(steps, intervals) // steps
        interval = (step[:, None] * parts + np.arange(parts)) * intervals // (steps * parts)
        return combine(values[np.divmod(interval, values.shape[1])], axis=1, keepdims=True)
