"""The time axis. Instants are seconds since 1970 in UTC; the market's zone says which day they belong to."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from engine.arrays import Bools, Ints, Texts
from engine.errors import Refusal

HOUR = 3600
DAY = timedelta(days=1)


def day_start(day: date, timezone: str) -> int:
    return int(datetime.combine(day, time(), ZoneInfo(timezone)).timestamp())


def next_month(day: date) -> date:
    """
    >>> next_month(date(2024, 1, 31)), next_month(date(2024, 12, 1))
    (datetime.date(2024, 2, 1), datetime.date(2025, 1, 1))
    """
    return (day.replace(day=1) + DAY * 31).replace(day=1)


def local_time(instant: float, timezone: str) -> datetime:
    return datetime.fromtimestamp(instant, ZoneInfo(timezone))


def local_times(instants: ArrayLike, timezone: str) -> pd.DatetimeIndex:
    """Zone-aware times; NaN becomes NaT."""
    return pd.to_datetime(np.asarray(instants, dtype=float), unit="s", utc=True).tz_convert(timezone)


def day_of(instant: float, timezone: str) -> date:
    return local_time(instant, timezone).date()


def hour_of(instant: float, timezone: str) -> int:
    """The start of the market hour that holds an instant."""
    start = day_start(day_of(instant, timezone), timezone)
    return start + int(instant - start) // HOUR * HOUR


@dataclass(frozen=True)
class Clock:
    """The hours of the market days from `first` to `last`, both included.

    >>> len(Clock(date(2025, 11, 2), date(2025, 11, 2), "America/Toronto"))
    25
    """

    first: date
    last: date
    timezone: str

    def __len__(self) -> int:
        return (self.end - self.start) // HOUR

    @cached_property
    def days(self) -> list[date]:
        return [self.first + DAY * offset for offset in range((self.last - self.first).days + 1)]

    @cached_property
    def start(self) -> int:
        return day_start(self.first, self.timezone)

    @cached_property
    def end(self) -> int:
        return day_start(self.last + DAY, self.timezone)

    @cached_property
    def times(self) -> Ints:
        """The start of each hour."""
        return self.start + HOUR * np.arange(len(self))

    @cached_property
    def day_edges(self) -> Ints:
        """The first hour of each day, and one past the last."""
        seconds = np.array([day_start(day, self.timezone) for day in self.days] + [self.end]) - self.start
        if (seconds % HOUR).any():
            raise Refusal(f"The clocks of {self.timezone} change by part of an hour. Use a zone on standard time.")
        return np.asarray(seconds // HOUR)

    @cached_property
    def day(self) -> Ints:
        """For each hour, its day's place in `days`."""
        return np.repeat(np.arange(len(self.days)), np.diff(self.day_edges))

    @cached_property
    def ordinals(self) -> Ints:
        """Each day as a number that runs on from one block of days to the next."""
        return self.first.toordinal() + np.arange(len(self.days))

    @cached_property
    def dates(self) -> Texts:
        return np.array([day.isoformat() for day in self.days], dtype=object)

    def hours_of(self, day: int) -> slice:
        return slice(int(self.day_edges[day]), int(self.day_edges[day + 1]))

    def interval_times(self, per_hour: int) -> Ints:
        """The start of each interval, by hour and interval."""
        return self.times[:, None] + np.arange(per_hour) * (HOUR // per_hour)

    def peak(self, first_hour_ending: int, last_hour_ending: int, holidays: frozenset[date]) -> Bools:
        ending = local_times(self.times, self.timezone).hour.to_numpy() + 1
        working = np.array([day.weekday() < 5 and day not in holidays for day in self.days])
        peak: Bools = working[self.day] & (ending >= first_hour_ending) & (ending <= last_hour_ending)
        return peak
