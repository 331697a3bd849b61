"""A year's replay of energy and three reserves, against one `linprog` call per interval for the dispatch alone.

    uv run python -m benchmarks.replay [--every N]

It fails if the replay is not 30 times faster in CPU time, or if any interval's profit differs by a cent an hour.
"""

import argparse
from datetime import date

import numpy as np
import pandas as pd

from benchmarks.baseline import Stopwatch
from benchmarks.replay_lp import best_profit, profit
from engine.market.inputs import Inputs
from engine.market.source import MemorySource
from engine.market.tables import PRODUCTS, REAL_TIME, TABLES
from engine.market.time_axis import TimeAxis
from engine.replay.history import MINUTES, PER_HOUR, History, Period
from engine.replay.ramps import toward
from engine.replay.reports import Reports
from engine.replay.simulation import Replay, replay
from engine.replay.strategy import Strategy
from engine.synthetic.config import wander

TARGET = 30
_A_CENT = 0.01
_MONTH = 31 * 24 * PER_HOUR
_STRATEGY = """
location = "NODE"
start_mw = 200
reserve_ramp_rate = 10

[[offer_sets]]
energy = "1-24,,{(30,0),(30,200),(45,300),(50,450),(75,500)},{(200,3,10),(500,5,10)};"
or10s = "1-24,,{(6,0),(6,40),(12,80)};"
or10n = "1-24,,{(5.5,0),(5.5,100),(8.5,300),(20,500)};"
or30 = "1-24,,{(0,0),(0,100),(1,200),(3,300),(10,500)};"
"""


def year_of_prices() -> Inputs:
    """Seeded prices that wander across every lamination."""
    times, random = (
        TimeAxis(date(2025, 1, 1), date(2025, 12, 31), "UTC").interval_times(PER_HOUR).ravel(),
        np.random.default_rng(1),
    )
    rows = []
    for product, usual in zip(PRODUCTS, (48, 9, 7, 3), strict=True):
        market = usual * np.exp(0.4 * wander(random, 24, len(times)))
        shadow = market * np.exp(0.2 * wander(random, 12, len(times)))
        for location, kind, prices in ("system", "market", market), ("NODE", "shadow", shadow):
            columns = {"location": location, "kind": kind, "product": product, "minutes": MINUTES}
            rows.append(pd.DataFrame({"time": times, "price": prices.round(2), **columns}))
    return Inputs(MemorySource({"prices": TABLES["prices"].canonical(pd.concat(rows))}))


def baseline(done: Replay, every: int) -> tuple[Stopwatch, int, float]:
    """The time of the calls, their number, and the most by which the engine's profit differs."""
    lines = [done.strategy.bids(0, product)[0] for product in PRODUCTS]
    offered, moves, watch, differences = [line.laminations for line in lines], done.instructions, Stopwatch(), []
    for at in range(0, len(done.history), every):
        low, high = (toward(lines[0].ramps, moves.before[at], end, MINUTES) for end in (0, np.inf))
        with watch.running():
            best = best_profit(offered, done.history.shadow[at], (low, high), done.strategy.reserve_ramp_rate)
        chosen = [moves.unfiltered[at], *moves.dispatch[at, 1:]]
        differences.append(abs(best - profit(offered, done.history.shadow[at], chosen)))
    return watch, len(differences), max(differences)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--every", type=int, default=20, help="solve one interval in so many, and scale the time")
    every, inputs, strategy = parser.parse_args().every, year_of_prices(), Strategy.from_toml(_STRATEGY)
    reading, replaying, reporting, month = (Stopwatch() for _ in range(4))
    with reading.running():
        history = History.read(inputs, Period(stage=REAL_TIME), strategy.location, "")
    with replaying.running():
        (done,) = replay([(strategy, history)])
    with reporting.running():
        Reports(done).result()
    with month.running():
        edited = Reports(*replay([(strategy, history.take(slice(_MONTH)))]))
        _ = edited.summary, edited.notes
    calls, solved, difference = baseline(done, every)
    slow, whole = calls.cpu * len(history) / solved, reading.cpu + replaying.cpu + reporting.cpu

    print(f"{len(history):,} intervals, in CPU time")
    print(f"  linprog, the dispatch alone         {slow:8.2f} s, from {solved:,} calls")
    print(f"  dispatch, schedule and settlement   {replaying.cpu:8.2f} s, {slow / replaying.cpu:5.0f} times faster")
    print(f"  with laying prices, and all reports {whole:8.2f} s, {slow / whole:5.0f} times faster")
    print(f"  a month again, as after an edit     {month.cpu:8.3f} s")
    print(f"  profits differ by at most ${difference:.6f} an hour")
    raise SystemExit(not (slow > TARGET * whole and difference < _A_CENT))


if __name__ == "__main__":
    main()
