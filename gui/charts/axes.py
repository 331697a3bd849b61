"""Axes: figures with thousands marks, and time in the market's zone (pyqtgraph's own knows only one offset)."""

from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyqtgraph as pg

from engine.market.time_axis import HOUR, local_time
from gui.model import formatting

_DAY = 24 * HOUR
_STEPS = (
    *((minutes * 60, f"{minutes}min") for minutes in (5, 15, 30, 60, 120, 180, 360, 720)),
    *((days * _DAY, f"{days}D") for days in (1, 2)),
    (7 * _DAY, "W-MON"),
    (15 * _DAY, "SMS"),
    (30 * _DAY, "MS"),
    (91 * _DAY, "QS"),
    (365 * _DAY, "YS"),
    (3650 * _DAY, "10YS"),
)
_PIXELS_PER_LABEL = 58
_SHORT = 110
_LATEST = 8e9
_SHORTENED = (1e9, 1e9, "bn"), (1e6, 1e6, "M"), (1e5, 1e3, "k"), (0, 1, "")
"""From what size figures are too long for an axis, and what they are then given in."""


@lru_cache(maxsize=64)
def _round_times(first: date, last: date, frequency: str, timezone: str) -> list[int]:
    """Ticks fall on round clock times, so they are laid out on the clock and only then put in the zone."""
    clock = pd.date_range(first, last, freq=frequency)
    both = (
        clock.tz_localize(timezone, ambiguous=np.full(len(clock), summer), nonexistent="NaT").dropna()
        for summer in (True, False)
    )
    return sorted({int(instant) for each in both for instant in each.as_unit("s").astype("int64")})


class Axis(pg.AxisItem):  # type: ignore[misc]
    timezone: str | None = None
    """Set only where the axis shows time."""

    finest = 0
    """The fewest seconds between ticks."""

    def __init__(self, orientation: str) -> None:
        super().__init__(orientation)
        self.enableAutoSIPrefix(False)
        self.setStyle(tickLength=0, tickTextOffset=5, maxTickLevel=0)
        self._usual_density = 1.3 if orientation == "left" else 1.0

    def tickValues(self, low: float, high: float, pixels: float) -> Any:
        if self.timezone is None:
            # On a short axis pyqtgraph would crowd the figures.
            self._tickDensity = 0.8 if pixels < _SHORT else self._usual_density
            return super().tickValues(low, high, pixels)
        low, high = np.clip([low, high], 0, _LATEST)
        least = max((high - low) * _PIXELS_PER_LABEL / max(pixels, 1), self.finest)
        seconds, frequency = next((step for step in _STEPS if step[0] >= least), _STEPS[-1])
        first, last = (local_time(end, self.timezone).date() for end in (low, high + _DAY))
        ticks = _round_times(first, last, frequency, self.timezone)
        return [(seconds, [tick for tick in ticks if low <= tick <= high])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.timezone is None:
            largest = max(map(abs, values), default=0)
            size, mark = next((size, mark) for least, size, mark in _SHORTENED if largest >= least)
            return [formatting.number(value / size, 6, trim=True) + mark * bool(value) for value in values]
        times = [local_time(value, self.timezone) for value in values]
        if spacing >= 30 * _DAY:
            # The year on every month would run them together.
            return [f"{time:%b %Y}" if time.month == 1 or time is times[0] else f"{time:%b}" for time in times]
        return [f"{time:%H:%M}" if time.hour or time.minute else f"{time.day} {time:%b}" for time in times]
