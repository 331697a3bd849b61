"""Which sets of causes to clear the market with, and how their prices make up each cause's share.

A set of causes is a whole number with one bit for each.
"""

from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Floats, Ints

CAUSES = ("demand", "wind_and_solar", "outages", "trade", "network", "fuel", "offers", "unexplained")
DEMAND, WIND_AND_SOLAR, OUTAGES, TRADE, NETWORK, FUEL, OFFERS, UNEXPLAINED = range(len(CAUSES))
"""The last is the model's error. The supply that a calibration adds is swapped as part of it."""


def members(sets: Ints) -> Bools:
    """By set and cause."""
    return np.asarray(sets[:, None] >> np.arange(len(CAUSES)) & 1 == 1)


class Plan(NamedTuple):
    sets: Ints
    """The first is empty, and the last holds every cause that changed."""
    weights: Floats
    """By set and cause, what the price with that set swapped counts for in the cause's share."""


@cache
def every_order(changed: int) -> Plan:
    """Shapley's shares: a cause's effect, averaged over all the orders in which the causes could be swapped.

    >>> plan = every_order(1 << DEMAND | 1 << OUTAGES)
    >>> (np.array([30, 60, 30, 180]) @ plan.weights)[[DEMAND, OUTAGES]].tolist()
    [90.0, 60.0]
    """
    sets = np.flatnonzero(np.arange(changed + 1) & ~changed == 0)
    inside, count = members(sets), changed.bit_count()
    # The share of all orders in which just so many given causes come before another.
    chance = np.array([1 / (count * comb(count - 1, before)) for before in range(count)] + [0.0])
    size = inside.sum(axis=1, keepdims=True)
    return Plan(sets, np.where(inside, chance[size - 1], -chance[size]) * inside[-1])


def one_order(changed: int, order: Ints) -> Plan:
    """Each cause's effect when they are swapped in this order."""
    order = order[changed >> order & 1 == 1]
    weights, steps = np.zeros((len(order) + 1, len(CAUSES))), np.arange(len(order))
    weights[steps, order], weights[steps + 1, order] = -1.0, 1.0
    return Plan(np.append(0, np.cumsum(1 << order)), weights)
