"""Maintenance in spring and autumn, and breakdowns at random."""

import numpy as np

from engine.arrays import Bools, Floats, Ints, ragged
from engine.market.market import DERATE, FORCED, PLANNED
from engine.synthetic.config import Shape
from engine.synthetic.fleet import Fleet

_MAINTENANCE_STARTS = np.r_[75:145, 265:320]
"""Days of the year."""
_DAYS_BETWEEN_BREAKDOWNS = 110
_LEFT_BY_A_DERATE = 0.7
_LARGEST_SHARE = 0.08
"""A market that leaned on one unit for more of its firm capacity than this would be short whenever it stopped."""


def draw(shape: Shape, fleet: Fleet, spared: Bools) -> tuple[Floats, Ints]:
    """By hour and resource, the share of capacity that is left, and the outage as an index in `OUTAGES`, or -1.

    No breakdown touches the `spared` days.
    """
    random, clock = shape.random("outages"), shape.clock
    thermal = fleet.burns_fuel | (fleet.resources.fuel == "nuclear")
    units = np.flatnonzero(thermal & (fleet.capacity <= _LARGEST_SHARE * fleet.firm_mw))
    outage = np.full((len(clock), len(fleet)), -1)

    start, index = np.nonzero(random.random((len(clock), len(units))) < 1 / (24 * _DAYS_BETWEEN_BREAKDOWNS))
    lengths = np.minimum(random.integers(5, 60, len(start)), len(clock) - start)
    kinds = random.choice([FORCED, DERATE], len(start))
    event, offset = ragged(lengths)
    hour = start[event] + offset
    kept = ~np.isin(event, event[spared[clock.day[hour]]])
    outage[hour[kept], units[index[event[kept]]]] = kinds[event[kept]]

    # The units take turns, so that few are away at once.
    turn = random.permutation(len(units)) * len(_MAINTENANCE_STARTS) // max(len(units), 1)
    since = shape.day_of_year[clock.day, None] - _MAINTENANCE_STARTS[turn]
    away = (since >= 0) & (since < random.integers(6, 15, len(units)))
    outage[:, units] = np.where(away, PLANNED, outage[:, units])
    return np.select([outage == DERATE, outage >= 0], [_LEFT_BY_A_DERATE, 0.0], 1.0), outage
