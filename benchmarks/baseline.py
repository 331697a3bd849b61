"""The obvious way to clear a market, against which the benchmarks measure: one `linprog` call for each interval."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

from engine.dispatch.simulation import Simulator
from engine.market.resources import GENERATOR, LOAD


@dataclass
class Stopwatch:
    """Seconds. CPU time is the fairer figure on a machine that is doing other work."""

    cpu: float = 0.0
    wall: float = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        cpu, wall = time.process_time(), time.perf_counter()
        yield
        self.cpu += time.process_time() - cpu
        self.wall += time.perf_counter() - wall


def peak_megabytes() -> float:
    """Of this process. Only Linux tells; elsewhere it is NaN."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM")), float("nan"))


@dataclass
class Baseline:
    """It solves one interval in `every`. Only the calls are timed: the offers and the trade come to it free."""

    every: int = 1
    intervals: int = 0
    solved: int = 0
    largest_difference: float = 0.0
    """Between its least cost and the engine's, in $ an hour."""

    def __post_init__(self) -> None:
        self._calls = Stopwatch()

    def clear(self, simulator: Simulator) -> None:
        """Clear a block of days as offered, with imports and exports fixed as pre-dispatch left them."""
        market, engine = simulator.market, simulator.as_offered
        resources = market.resources
        units = np.flatnonzero(~resources.trades)
        need = market.demand - engine.mw[..., resources.trades] @ resources.sign[resources.trades]
        engine_cost = engine.offered_cost[..., GENERATOR] - engine.offered_cost[..., LOAD]
        for place in range(-self.intervals % self.every, need.size, self.every):
            hour, interval = divmod(place, market.per_hour)
            curves = market.offers.of(np.full(len(units), hour), units)
            unit, _ = at = np.nonzero(curves.widths > 0)
            sign, bounds = resources.sign[units[unit]], np.column_stack([np.zeros(len(unit)), curves.widths[at]])
            price, balance = sign * curves.price[at], need[hour, interval, None]
            with self._calls.running():
                answer = linprog(price, A_eq=sign[None], b_eq=balance, bounds=bounds, options={"presolve": False})
            if not answer.success:
                raise SystemExit(f"The baseline found no dispatch: {answer.message}")
            difference = abs(answer.fun - engine_cost[hour, interval])
            self.largest_difference = float(np.maximum(self.largest_difference, difference))
            self.solved += 1
        self.intervals += need.size

    @property
    def seconds(self) -> Stopwatch:
        """For all the intervals, scaled up from those solved."""
        scale = self.intervals / self.solved
        return Stopwatch(self._calls.cpu * scale, self._calls.wall * scale)
