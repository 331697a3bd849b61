"""The size of a synthetic market, its calendar, and its random numbers."""

import zlib
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.errors import Refusal
from engine.market.time_axis import DAY, TimeAxis, local_times

TIMEZONE = "America/Toronto"
LAST_DAY = date(2025, 8, 15)
"""Every market ends on the same day, so that its last weeks are always in summer."""

MONTH = 30
_HISTORY_DAYS = 90
_GROWS_BETWEEN = 150, 300
"""Resources. Over this range the market doubles in MW, to the size of Ontario's."""
_MAX_DAYS = 3660
_MAX_RESOURCE_DAYS = 500_000
"""All offers are held in memory, at about 2 kB for each resource and day."""
_HOLIDAYS = (1, 1), (7, 1), (12, 25)


@dataclass(frozen=True)
class Shape:
    days: int = 120
    resources: int = 60
    seed: int = 1
    interval_minutes: int = 5

    def __post_init__(self) -> None:
        if not 1 <= self.days <= _MAX_DAYS:
            raise Refusal(f"A synthetic market cannot have {self.days} days. Choose from 1 to {_MAX_DAYS}.")
        if self.resources < 1:
            raise Refusal(f"A synthetic market cannot have {self.resources} resources. Choose 1 or more.")
        if self.days * self.resources > _MAX_RESOURCE_DAYS:
            raise Refusal(
                f"{self.days:,} days of {self.resources:,} resources is too large a synthetic market. "
                f"Keep days × resources within {_MAX_RESOURCE_DAYS:,}."
            )
        if self.seed < 0:
            raise Refusal(f"The seed cannot be {self.seed}. Choose 0 or more.")
        if self.interval_minutes not in (5, 15, 60):
            raise Refusal(f"Real time cannot run in {self.interval_minutes}-minute intervals. Choose 5, 15 or 60.")

    @cached_property
    def clock(self) -> TimeAxis:
        return TimeAxis(LAST_DAY - DAY * (self.days - 1), LAST_DAY, TIMEZONE)

    @property
    def first_screened(self) -> date:
        """Everything is planted from this day on. The days before it are history."""
        return LAST_DAY - DAY * (self.screened_days - 1)

    @property
    def screened_days(self) -> int:
        return max(min(MONTH, (self.days + 1) // 2), self.days - _HISTORY_DAYS)

    @property
    def scale(self) -> float:
        """What every station's MW are multiplied by."""
        return float(np.interp(self.resources, _GROWS_BETWEEN, (1, 2)))

    @property
    def per_hour(self) -> int:
        return 60 // self.interval_minutes

    @cached_property
    def hour_of_day(self) -> Ints:
        return np.asarray(local_times(self.clock.times, TIMEZONE).hour, dtype=np.int64)

    @cached_property
    def day_of_year(self) -> Ints:
        return np.array([day.timetuple().tm_yday for day in self.clock.days])

    @cached_property
    def holidays(self) -> list[date]:
        return [day for day in self.clock.days if (day.month, day.day) in _HOLIDAYS]

    @cached_property
    def working(self) -> Bools:
        """By day."""
        return np.array([day.weekday() < 5 and day not in self.holidays for day in self.clock.days])

    def season(self, peak_day: int) -> Floats:
        """By day: 1 on that day of the year, and -1 half a year away."""
        return np.cos(2 * np.pi * (self.day_of_year - peak_day) / 365.25)

    def random(self, purpose: str) -> np.random.Generator:
        """Each purpose has its own stream, so that changing one part of the market leaves the rest as it was."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])


def wander(random: np.random.Generator, memory: float, *size: int) -> Floats:
    """Noise of unit variance that forgets its past over `memory` steps of the first axis."""
    kept = np.exp(-1 / memory)
    noise = random.standard_normal(size)
    noise[1:] *= np.sqrt(1 - kept**2)
    # noise[t] += kept × noise[t - 1], by doubling. scipy.signal would do it, but takes longer to import than this runs.
    lag = 1
    while lag < len(noise):
        noise[lag:] += kept**lag * noise[:-lag]
        lag *= 2
    return noise
