"""The obvious way to clear a market, against which the benchmarks measure: one `linprog` call for each interval."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

from engine.dispatch.simulation import Simulator
from engine.market.resources import GENERATOR, LOAD
from storage import api

_REPORTING = """
import atexit, time
from benchmarks.baseline import peak_megabytes
atexit.register(lambda: print(time.process_time(), peak_megabytes()))
import main
main.main()
"""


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


def dispatch_command(case: Path) -> tuple[Stopwatch, float, float]:
    """On one core: its time from start-up to the stored run, its peak megabytes, and the hours cleared."""
    started = time.perf_counter()
    command = [sys.executable, "-c", _REPORTING, "dispatch", str(case), "--cores", "1"]
    done = subprocess.run(command, capture_output=True, check=True)
    wall, (cpu, megabytes) = time.perf_counter() - started, map(float, done.stdout.split())
    summary = dict(api.read_table(case, "summary").to_numpy())
    print(f"\nThe dispatch command, for {summary['hours']:,} hours")
    print(f"  {cpu:.3f} s CPU, {wall:.3f} s wall, a cost of {summary['cost']:,.2f}, {megabytes:.0f} MB at most")
    return Stopwatch(cpu, wall), megabytes, summary["hours"]


def faster(name: str, slow: Stopwatch, fast: Stopwatch, scale: float = 1.0) -> float:
    print(f"  {name}: {scale * slow.cpu / fast.cpu:.0f} times in CPU, {scale * slow.wall / fast.wall:.0f} in wall time")
    return scale * slow.cpu / fast.cpu
