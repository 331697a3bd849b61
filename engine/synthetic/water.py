"""Each hydro unit's water for the day, and the hours in which it is released."""

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats
from engine.dispatch.water_allocation import ideal
from engine.synthetic.config import Shape, wander
from engine.synthetic.fleet import Fleet

MINIMUM_FLOW = 0.08
"""Like a day's water, a share of capacity."""

_RAMP = 0.2
"""A plant goes from minimum flow to full output as load rises by this share of firm capacity."""
_HALVINGS = 20


def releases(shape: Shape, fleet: Fleet, load: Floats) -> Floats:
    """MW by hour and resource. Each plant spends the day's water where it expects load to be highest."""
    random, clock, hydro = shape.random("water"), shape.clock, fleet.having("technology", "hydro")
    river, rivers = pd.factorize(fleet.units["river"].iloc[hydro])
    plant, plants = pd.factorize(fleet.units["plant"].iloc[hydro])
    freshet = 0.16 * np.maximum(shape.season(115), 0)[:, None] ** 4
    inflow = 0.46 + freshet + 0.035 * wander(random, 12, shape.days, len(rivers))[:, river]
    budget = np.clip(inflow, 0.3, 0.8) * np.diff(clock.day_edges)[:, None]
    expected = load[:, None] / fleet.firm_mw + 0.012 * wander(random, 4, len(load), len(plants))[:, plant]

    def output(level: Floats) -> Floats:
        return np.clip((expected - level[clock.day]) / _RAMP, MINIMUM_FLOW, 1)

    low, high = np.full(budget.shape, -1.0), np.full(budget.shape, 2.0)
    for _ in range(_HALVINGS):
        level = (low + high) / 2
        too_much = np.add.reduceat(output(level), clock.day_edges[:-1]) > budget
        low, high = np.where(too_much, level, low), np.where(too_much, high, level)
    mw = np.zeros((len(load), len(fleet)))
    mw[:, hydro] = output(high) * fleet.capacity[hydro]
    return mw


def kept_out_of(barred: Bools, release: Floats, capacity: Floats, load: Floats) -> Floats:
    """One day's release, by hour and unit, with the water of the barred hours passed in the quietest of the rest."""
    lowest = np.where(barred[:, None], MINIMUM_FLOW * capacity, release)
    return ideal(-load, release.sum(axis=0), lowest, np.where(barred[:, None], lowest, capacity))
