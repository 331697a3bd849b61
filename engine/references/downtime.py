"""How long each unit has been offline, which decides whether it may start and whether a start is hot, warm or cold."""

import math

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.solvers.unit_limits import cooling_hours
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.resources import Resources
from engine.market.time_axis import HOUR
from engine.references.rolling import Rolling

_SHORTEST_DAY = 23


class Downtime:
    """An hour of which nothing is known counts as offline. That makes a start colder, and so dearer."""

    def __init__(self, inputs: Inputs) -> None:
        versions = inputs.table("resources")
        times = versions[["min_down_hours", "intermediate_after_hours", "cold_after_hours"]].fillna(0.0).to_numpy()
        self._longest = float(times.max(initial=0.0))
        self.days = max(math.ceil(self._longest / _SHORTEST_DAY), 1)
        """Of history. No longer stop differs from one that never ended."""
        self._stops = Rolling(versions["resource"].nunique(), self.days)

    def update_history(self, market: Market, running: Bools) -> None:
        """`running` goes by period and resource."""
        clock = market.clock
        self._stops.add(
            clock.ordinals, market.resources.widened(_ends(market, running)[clock.hourly.day_edges[1:] - 1])
        )

    def hours(self, market: Market, running: Bools) -> Floats:
        """By hour and resource, how long it has been offline or, in a run that began on these days, how long it was."""
        clock, online = market.clock.hourly, market.clock.by_hour(running, np.any)
        earlier = self._stops.before(int(clock.ordinals[0])).max(axis=1, initial=-np.inf)
        stopped = np.maximum(np.vstack([earlier, _ends(market, running)[:-1]]), earlier)
        offline = (clock.times[:, None] - stopped) / HOUR
        began = np.maximum.accumulate(np.where(online & (offline == 0), 0, np.arange(len(clock))[:, None]), axis=0)
        return np.take_along_axis(np.where(offline > self._longest, np.inf, offline), began, axis=0)


def _ends(market: Market, running: Bools) -> Floats:
    """By hour and resource, the end of the latest of these hours in which it has run."""
    ends = np.where(market.clock.by_hour(running, np.any), market.clock.hourly.times[:, None] + HOUR, -np.inf)
    return np.maximum.accumulate(ends, axis=0)


def temperature(resources: Resources, hours_offline: Floats) -> Ints:
    """By hour and resource, a place in `TEMPERATURES`."""
    intermediate, cold = cooling_hours(resources)
    return np.add(hours_offline >= intermediate, hours_offline >= cold, dtype=np.int64)
