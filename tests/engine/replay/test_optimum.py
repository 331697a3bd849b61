"""Each interval's choice is as profitable as a linear program's."""

import numpy as np
import pytest

from benchmarks.replay_lp import best_profit, profit
from engine.market.tables import PRODUCTS
from engine.replay import bids
from engine.replay.bids import Bid, Pair, Ramp
from engine.replay.laminations import laminations
from tests.engine.replay.trials import replayed, strategy

INTERVALS = 12


def curve(random, low, high, falling=False):
    """Whole prices, so that ties and zero gains are common."""
    count = random.integers(1, 6)
    prices = np.sort(random.integers(low, high, count))[:: -1 if falling else 1]
    return tuple(map(Pair, prices.tolist(), np.cumsum(random.integers(5, 90, count)).tolist()))


def reach(ramps, mw, minutes):
    """By another method than the engine's: the minutes from 0 MW to each breakpoint, read backwards."""
    edges = np.array([0, *(ramp.mw for ramp in ramps)])
    ends = []
    for rates, sign in ([ramp.down for ramp in ramps], -1), ([ramp.up for ramp in ramps], 1):
        clock = np.r_[0, np.cumsum(np.diff(edges) / rates)]
        ends.append(np.interp(np.interp(mw, edges, clock) + sign * minutes, clock, edges))
    return tuple(ends)


@pytest.mark.parametrize("seed", range(50))
@pytest.mark.sweep(8)
def test_dispatch_and_schedule_are_optimal_and_feasible(seed):
    random, buys = np.random.default_rng(seed), seed % 3 == 0
    offered = [curve(random, 20, 45, buys), *(curve(random, 0, 12) if random.random() < 0.8 else () for _ in range(3))]
    offered[1] = () if buys else offered[1]
    most, rate, multiplier = offered[0][-1].mw, float(random.choice([0.5, 2, 5, 30])), int(random.choice([1, 3, 12]))
    tops = sorted({*random.integers(1, most, 3).tolist(), most})
    ramps = tuple(Ramp(top, *random.choice([0.4, 2, 6, 40], 2).tolist()) for top in tops)
    points = {product: float(random.choice([0, 0, most / 3, most / 2])) for product in PRODUCTS[1:]}
    bodies = [
        bids.write([Bid(1, 24, (), () if place else ramps).with_laminations(each)]) if each else ""
        for place, each in enumerate(offered)
    ]
    trial = strategy(
        bodies[0],
        dict(zip(PRODUCTS[1:], bodies[1:], strict=True)),
        kind="load" if buys else "generator",
        start_mw=float(random.uniform(0, most)),
        reserve_ramp_rate=rate,
        reserve_loading_point=points,
        ramp_multiplier=multiplier,
    )
    market, shadow = (random.integers([15, 0, 0, 0], [55, 20, 20, 20], (INTERVALS, 4)) for _ in range(2))
    replay = replayed(trial, *(dict(zip(PRODUCTS, each.T, strict=True)) for each in (market, shadow))).replay
    done = replay.instructions
    for at, before in enumerate([trial.start_mw, *done.dispatch[:-1, 0]]):
        allowed = [
            each if before >= points.get(name, 0) - 1e-7 else () for name, each in zip(PRODUCTS, offered, strict=True)
        ]
        for prices, chosen, minutes, is_market in (
            (shadow[at], [done.unfiltered[at], *done.dispatch[at, 1:]], 5, False),
            (market[at], done.schedule[at], 5 * multiplier, True),
        ):
            low, high = reach(ramps, before, minutes)
            best = best_profit(allowed, prices, (low, high), rate, buys)
            assert profit(offered, prices, chosen, buys) == pytest.approx(best, abs=1e-5)
            energy, *reserve = chosen
            slack = [energy - low, high - energy, 10 * rate - sum(reserve[:2]), 30 * rate - sum(reserve)]
            slack.append((energy if buys else most - energy) - sum(reserve))
            slack += [(each[-1].mw if each else 0) - mw for each, mw in zip(allowed, chosen, strict=True)]
            assert min(*slack, *chosen) > -1e-6
            if at % 6 == 0:
                rows = laminations(replay, at, is_market).query("fate != 'discarded'")
                assert (rows["gain"] * (rows["to_mw"] - rows["from_mw"])).sum() == pytest.approx(best, abs=1e-5)
