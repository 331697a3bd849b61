"""Which intervals each cycle looks at and which of them it can bind (RT-AMP concept of operation, 1.3.1 and 2.9)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Ints
from engine.market.time_axis import HOUR, TimeAxis

QUARTERS = 4


@dataclass(frozen=True)
class Cycle:
    """One commitment. Steps are counted from the first hour of the clock."""

    name: str
    steps: range
    locked: range
    """The first few steps, whose offers can no longer change. Mitigation of the rest is only advisory."""
    kept: range
    """The steps that happen before the next cycle takes over."""
    per_hour: int
    posted: float
    """When its results are known; NaN for a day-ahead market."""

    @property
    def hours(self) -> range:
        return self._hours_of(self.steps)

    @property
    def locked_hours(self) -> range:
        return self._hours_of(self.locked)

    @property
    def kept_hours(self) -> range:
        return self._hours_of(self.kept)

    def _hours_of(self, steps: range) -> range:
        return range(steps[0] // self.per_hour, steps[-1] // self.per_hour + 1)

    @property
    def hour_of_step(self) -> Ints:
        return np.asarray(np.array(self.steps) // self.per_hour)

    def within(self, hour: int) -> Ints:
        """Its steps in an hour, as places among that hour's."""
        return np.asarray(np.array(self.steps)[self.hour_of_step == hour] % self.per_hour)


def real_time(clock: TimeAxis, hours: int, whole: Bools, length: int, notice_minutes: int) -> Iterator[Cycle]:
    """A cycle for each quarter of the first `hours` of a clock. It ends early at an hour that is not `whole`.

    A cycle posts a quarter before its first step, and starts a quarter before that. An hour's offers are locked in it
    if they closed, `notice_minutes` ahead of the hour, by the time that it started.
    """
    quarter = HOUR // QUARTERS
    for step in range(hours * QUARTERS):
        if whole[step // QUARTERS]:
            end = min(step + length, QUARTERS * _next_gap(whole, step // QUARTERS))
            started = (step - 2) * quarter
            last_locked = max((started + 60 * notice_minutes) // HOUR, step // QUARTERS)
            locked = range(step, min(end, QUARTERS * (last_locked + 1)))
            name = f"RTC{15 * ((step - 1) % QUARTERS):02}"
            yield Cycle(
                name, range(step, end), locked, range(step, step + 1), QUARTERS, clock.start + started + quarter
            )


def day_ahead(clock: TimeAxis, hours: int, whole: Bools) -> Iterator[Cycle]:
    """One commitment for each day's unbroken hours, with all of them locked."""
    hour = 0
    while hour < hours:
        steps = range(hour, min(_next_gap(whole, hour), clock.periods_of(clock.day[hour]).stop))
        if steps:
            yield Cycle("Day-ahead", steps, steps, steps, 1, np.nan)
        hour += max(len(steps), 1)


def _next_gap(whole: Bools, hour: int) -> int:
    return hour + int(np.append(whole[hour:], False).argmin())
