"""The days that a comparison reads. The last few are kept with the inputs, since one question leads to another."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from engine.dispatch.simulation import Simulator
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.tables import REAL_TIME
from engine.run import RunRequest, simulator

_KEPT = 6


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
