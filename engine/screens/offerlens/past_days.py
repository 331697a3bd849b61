"""What the screen remembers of each day. Every day is judged afresh from these, so no verdict rests on another."""

import copy
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from engine.arrays import Floats, Ints
from engine.market.inputs import WINDOW_DAYS
from engine.market.time_axis import TimeAxis, local_times
from engine.parameters import Rulebook

HOURS, WEEK, FORTNIGHT = 24, 7, 14
_WEEKS_JUDGED = 4
_MOST_DAYS_BY_HOUR = 30
_FEWEST_ALIKE = 4


@lru_cache(maxsize=8)
def hour_of_day(clock: TimeAxis) -> Ints:
    """By period, as the clocks show it."""
    return np.asarray(local_times(clock.times, clock.timezone).hour, dtype=np.int64)


@lru_cache(maxsize=8)
def by_clock_hour(clock: TimeAxis) -> Ints:
    """By day and hour of the clock, the hour's place in the window. One that the clocks skip takes the next."""
    hours = clock.hourly
    stamps = hours.day * HOURS + hour_of_day(hours)
    wanted = np.arange(len(hours.days) * HOURS)
    return np.asarray(np.minimum(np.searchsorted(stamps, wanted), len(hours) - 1).reshape(-1, HOURS))


def days_of(clock: TimeAxis) -> Iterator[tuple[int, slice]]:
    """Each day's ordinal and periods."""
    return ((ordinal, clock.periods_of(day)) for day, ordinal in enumerate(clock.ordinals.tolist()))


def weeks_of(ordinal: int, weeks: int) -> range:
    """The span of so many weeks that holds a day. Spans are fixed by the calendar, whatever days a run covers."""
    sunday = ordinal + -ordinal % (weeks * WEEK)
    return range(sunday + 1 - weeks * WEEK, sunday + 1)


def judged_with(ordinal: int) -> range:
    """The days whose slow patterns are judged together."""
    return weeks_of(ordinal, _WEEKS_JUDGED)


def judged_on(ordinal: int, rules: Rulebook, last: int) -> tuple[int, int]:
    """The first and last day on which they are judged. `last` ends the run."""
    sunday = judged_with(ordinal)[-1]
    return sunday - FORTNIGHT - rules.integer("history.days"), min(sunday + rules.integer("history.days_ahead"), last)


class PastDays:
    """An array for each day, whose first axis is the resource."""

    def __init__(self, days: int, beyond: int = 0) -> None:
        """It looks back over `days`, and keeps those `beyond` too."""
        self._days, self._kept = days, days + beyond
        self._held: dict[int, Floats] = {}

    @classmethod
    def of_history(cls, rules: Rulebook, ahead: bool = False) -> "PastDays":
        """With `ahead`, it is also given days that are yet to be screened."""
        later = rules.integer("history.days_ahead") + 2 * WINDOW_DAYS + _WEEKS_JUDGED * WEEK
        return cls(rules.integer("history.days"), FORTNIGHT + later * ahead)

    def __deepcopy__(self, _: object) -> "PastDays":
        """The arrays are never written to, so copies can share them."""
        return copy.copy(self)

    def __getitem__(self, ordinal: int) -> Floats:
        return self._held[ordinal]

    def add(self, clock: TimeAxis, values: Iterable[Floats]) -> None:
        """Values by day, for the newest window of days."""
        oldest = int(clock.ordinals[0]) - self._kept
        seen = {day: held for day, held in self._held.items() if day >= oldest}
        self._held = seen | dict(zip(clock.ordinals.tolist(), values, strict=True))

    def add_hours(self, clock: TimeAxis, values: Floats) -> None:
        """Values by hour. Each day's are held with the hour of the clock as their last axis."""
        self.add(clock, np.ascontiguousarray(np.moveaxis(values[by_clock_hour(clock)], 1, -1)))

    def before(self, ordinal: int) -> list[int]:
        return self.between(ordinal - self._days, ordinal - 1)

    def between(self, first: int, last: int) -> list[int]:
        return [day for day in range(first, last + 1) if day in self._held]

    def like(self, ordinal: int, weekend: bool | None = None) -> list[int]:
        """Earlier days that show a pattern by the hour: working days or weekends, spread over the whole history."""
        days, weekend = self.before(ordinal), is_weekend(ordinal) if weekend is None else weekend
        alike = [day for day in days if is_weekend(day) == weekend]
        days = alike if len(alike) >= _FEWEST_ALIKE else days
        places = np.linspace(0, len(days) - 1, min(len(days), _MOST_DAYS_BY_HOUR)).round().astype(int)
        return [days[place] for place in places]

    def of(self, days: list[int], chosen: Any = slice(None)) -> Floats:
        """With the day as a last axis."""
        if not days:
            return np.zeros((*next(iter(self._held.values()))[chosen].shape, 0))
        values = np.array([self._held[day][chosen] for day in days])
        return values.transpose(*range(1, values.ndim), 0)


def is_weekend(ordinal: int) -> bool:
    return (ordinal - 1) % WEEK >= 5
