"""Temperature, wind and sun, and the load that follows from them."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.synthetic.config import Shape, wander

# Load that does not depend on the weather, as a share of firm capacity, at some hours of the day.
_HOURS = 0, 3, 5, 7, 9, 12, 15, 17, 19, 21, 24
_WORKING_DAY = 0.46, 0.415, 0.45, 0.61, 0.675, 0.685, 0.675, 0.695, 0.7, 0.635, 0.46
_DAY_OFF = 0.46, 0.405, 0.405, 0.46, 0.555, 0.6, 0.59, 0.615, 0.62, 0.575, 0.46
_COOLING_ABOVE, _COOLING_PER_DEGREE = 17.0, 0.022
_HEATING_BELOW, _HEATING_PER_DEGREE = 11.0, 0.007
_FIVE_MINUTES = 12
_SURGES_A_DAY = 1.5


@dataclass(frozen=True)
class Weather:
    """By hour."""

    celsius: Floats
    wind: Floats
    """Like the next, a share of capacity."""
    sun: Floats

    @classmethod
    def of(cls, shape: Shape) -> "Weather":
        random, day, hour = shape.random("weather"), shape.clock.day, shape.hour_of_day
        summer = shape.season(205)[day]
        spells = np.interp(np.arange(len(day)) / 24 - 0.5, np.arange(shape.days), wander(random, 3, shape.days))
        celsius = 9 + 14.5 * summer + 3 * spells + 4.5 * np.cos(2 * np.pi * (hour - 15.5) / 24)
        wind = 1 / (1 + np.exp(0.9 + 0.4 * summer - 1.2 * wander(random, 14, len(day))))
        daylight = 12 + 3 * shape.season(172)[day]
        height = np.cos(np.pi * np.clip((hour - 12.5) / daylight, -0.5, 0.5))
        clear = np.clip(0.7 + 0.2 * wander(random, 10, len(day)), 0.1, 0.95)
        return cls(celsius, wind, height * clear)

    def load(self, shape: Shape) -> Floats:
        """By hour, as a share of firm capacity."""
        hour, working = shape.hour_of_day, shape.working[shape.clock.day]
        habit = np.where(working, np.interp(hour, _HOURS, _WORKING_DAY), np.interp(hour, _HOURS, _DAY_OFF))
        cooling = _COOLING_PER_DEGREE * np.logaddexp(0, (self.celsius - _COOLING_ABOVE) / 2) * 2
        heating = _HEATING_PER_DEGREE * np.maximum(_HEATING_BELOW - self.celsius, 0)
        return np.asarray(habit + cooling + heating + 0.004 * wander(shape.random("load"), 5, len(hour)))


def afternoon_heat(shape: Shape) -> Floats:
    """By hour, from 0 at night to 1 in the afternoon: how a hotter day adds to load."""
    return np.asarray(
        np.exp(-(((shape.hour_of_day - 15.5) / 7.5) ** 4)) * np.sin(np.pi * shape.hour_of_day / 24) ** 0.5
    )


def by_interval(shape: Shape, hourly: Floats, calm: Bools) -> Floats:
    """Hourly load as it runs within the hour: a ramp, noise, and now and then a short surge if not `calm`."""
    random, steps = shape.random("intervals"), len(hourly) * _FIVE_MINUTES
    ramp = np.interp((np.arange(steps) + 0.5) / _FIVE_MINUTES - 0.5, np.arange(len(hourly)), hourly)
    starts = (random.random(steps) < _SURGES_A_DAY / 24 / _FIVE_MINUTES) * random.uniform(0.01, 0.08, steps)
    surges = np.convolve(starts, [0.5, 1, 0.9, 0.4], "same") * np.repeat(~calm, _FIVE_MINUTES)
    load = ramp * (1 + 0.004 * wander(random, 3, steps) + surges)
    return np.asarray(load.reshape(len(hourly), shape.per_hour, -1).mean(axis=2))


def forecast(shape: Shape, hourly: Floats) -> Floats:
    """The load that pre-dispatch expects an hour ahead. Operators lean a little high."""
    return hourly * (1.002 + 0.007 * wander(shape.random("forecast"), 4, len(hourly)))
