"""The days that a comparison reads. The last few are kept with the inputs, since one question leads to another."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np

from engine.analysis.locations import simulated_at
from engine.arrays import Floats, ratio
from engine.dispatch.simulation import Simulator
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.tables import REAL_TIME
from engine.results.tables import ResultChunk
from engine.run import RunRequest, simulator

_KEPT = 6
Stored = Callable[[float, float], list[ResultChunk]]
"""The days of a run's `lmp` that a period touches."""


@dataclass(frozen=True)
class Days:
    inputs: Inputs
    request: RunRequest
    """It says how the market clears, and in which stage."""

    def clearing(self, first: date, last: date | None = None, minutes: int | None = None) -> Simulator:
        """Each interval stands alone in it."""
        inputs, stage = self.inputs, self.request.stage or REAL_TIME
        market: Callable[..., Market] = inputs.worked_out.setdefault("markets compared", lru_cache(_KEPT)(Market.of))
        minutes = minutes or inputs.time_axis(first, last or first, stage).minutes
        alone = RunRequest(self.request.rulebook, date.max, commit=False, calibrate=self.request.calibrate)
        return simulator(market(inputs, first, last or first, stage, minutes), alone)

    def as_run(self, market: Market, since: date, location: str, stored: Stored | None) -> Floats:
        """A day's price by period and interval, where each follows on from the one before. A run that has the day
        gives it, and otherwise the days from `since` are cleared."""
        if not (days := stored(market.clock.start, market.clock.end) if stored else []):
            following = replace(self.request, first=since, last=market.clock.last, commit=False)
            return simulated_at(market, simulator(market, following).as_offered, location)
        names, price = list(days[0].names), days[0].values().reshape(*market.demand.shape, -1)
        if len(names) == 1 or location in names:
            return price[..., names.index(location) if location in names else 0]
        load = np.maximum(market.conditions.load, 0)
        return ratio((price * load).sum(axis=2), load.sum(axis=2))
