"""The time axis. Instants are seconds since 1970 in UTC; the market's zone says which day they belong to."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any, cast
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from engine.arrays import Array, Bools, Ints, Texts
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


def hour_starts(instants: Any, some_start: float) -> Any:
    """The start of each one's hour, given that of any market hour. Some zones lie half an hour off UTC."""
    return instants - (instants - some_start) % HOUR


@dataclass(frozen=True)
class TimeAxis:
    """The periods of the market days from `first` to `last`, both included. An offer holds for a whole period.

    >>> day = date(2025, 11, 2)
    >>> len(TimeAxis(day, day, "America/Toronto")), len(TimeAxis(day, day, "America/Toronto", minutes=30))
    (25, 50)
    """

    first: date
    last: date
    timezone: str
    minutes: int = 60

    def __len__(self) -> int:
        return (self.end - self.start) // self.seconds

    @property
    def seconds(self) -> int:
        return 60 * self.minutes

    @property
    def length(self) -> float:
        """Of a period, in hours. It turns MW into MWh, and money an hour into money."""
        return self.minutes / 60

    @property
    def per_hour(self) -> int:
        return 60 // self.minutes

    @cached_property
    def hourly(self) -> "TimeAxis":
        return self if self.minutes == 60 else TimeAxis(self.first, self.last, self.timezone)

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
        """The start of each period."""
        return self.start + self.seconds * np.arange(len(self))

    def index(self, instants: ArrayLike) -> Ints:
        """The period that holds each instant."""
        return np.asarray((np.asarray(instants) - self.start) // self.seconds, dtype=np.int64)

    @cached_property
    def day_edges(self) -> Ints:
        """The first period of each day, and one past the last."""
        seconds = np.array([day_start(day, self.timezone) for day in self.days] + [self.end]) - self.start
        if (seconds % HOUR).any():
            raise Refusal(f"The clocks of {self.timezone} change by part of an hour. Use a zone on standard time.")
        return np.asarray(seconds // self.seconds)

    @cached_property
    def day(self) -> Ints:
        """For each period, its day's place in `days`."""
        return np.repeat(np.arange(len(self.days)), np.diff(self.day_edges))

    @cached_property
    def ordinals(self) -> Ints:
        """Each day as a number that runs on from one window of days to the next."""
        return self.first.toordinal() + np.arange(len(self.days))

    @cached_property
    def dates(self) -> Texts:
        return np.array([day.isoformat() for day in self.days], dtype=object)

    def periods_of(self, day: int) -> slice:
        return slice(int(self.day_edges[day]), int(self.day_edges[day + 1]))

    def interval_times(self, per_period: int) -> Ints:
        """The start of each interval, by period and interval."""
        return self.times[:, None] + np.arange(per_period) * (self.seconds // per_period)

    @cached_property
    def _hour_ending(self) -> Ints:
        return np.asarray(local_times(self.times, self.timezone).hour.to_numpy() + 1)

    def peak(self, first_hour_ending: int, last_hour_ending: int, holidays: frozenset[date]) -> Bools:
        ending = self._hour_ending
        working = np.array([day.weekday() < 5 and day not in holidays for day in self.days])
        peak: Bools = working[self.day] & (ending >= first_hour_ending) & (ending <= last_hour_ending)
        return peak

    # A rule that judges by the hour goes through these. They take any rows that make up whole hours, in order.

    def periods_in(self, hours: Ints) -> Ints:
        """Every period of some hours."""
        return np.asarray((hours[:, None] * self.per_hour + np.arange(self.per_hour)).ravel())

    def by_hour(self, values: Array, combine: Callable[..., Any] = np.mean) -> Array:
        """Values by period, combined by hour.

        >>> halves = TimeAxis(date(2025, 1, 1), date(2025, 1, 1), "UTC", minutes=30)
        >>> halves.by_hour(np.array([10.0, 90.0, 40.0, 40.0])).tolist()
        [50.0, 40.0]
        """
        if self.minutes == 60:
            return values
        combined: Array = combine(
            values.reshape(len(values) // self.per_hour, self.per_hour, *values.shape[1:]), axis=1
        )
        return combined

    def by_period(self, values: Array) -> Array:
        """Values by hour, each held through its periods."""
        return values if self.minutes == 60 else cast(Array, np.repeat(values, self.per_hour, axis=0))

    def over_hour(self, values: Array, combine: Callable[..., Any] = np.mean) -> Array:
        """For each period, the values of its whole hour combined."""
        return self.by_period(self.by_hour(values, combine))

    def join_periods(self, values: Array) -> Array:
        """Values by period and interval, by hour and interval."""
        rows, intervals, *rest = values.shape
        return cast(Array, values.reshape(rows // self.per_hour, intervals * self.per_hour, *rest))

    def split_hours(self, values: Array) -> Array:
        """Values by hour and interval, by period and interval."""
        rows, intervals, *rest = values.shape
        return cast(Array, values.reshape(rows * self.per_hour, intervals // self.per_hour, *rest))
