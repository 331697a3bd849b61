"""One interval of a replay as a linear program, written from the rules alone: the engine is measured against it."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog

from engine.replay.bids import Pair


def best_profit(
    offered: Sequence[Sequence[Pair]],
    prices: Sequence[float],
    energy_range: tuple[float, float],
    reserve_rate: float,
    buys: bool = False,
) -> float:
    """The most operating profit, in $ an hour, from the laminations of energy, or10s, or10n and or30."""
    product = np.array([number for number, curve in enumerate(offered) for _ in curve])
    gain = np.array([prices[number] - price for number, curve in enumerate(offered) for price, _ in curve])
    width = np.concatenate([np.diff([0, *(mw for _, mw in curve)]) for curve in offered])
    energy, ten_minute, reserve = (1.0 * mask for mask in (product == 0, np.isin(product, (1, 2)), product > 0))
    room = (reserve - energy, 0) if buys else (reserve + energy, offered[0][-1].mw)
    limits = (-energy, -energy_range[0]), (energy, energy_range[1]), (ten_minute, 10 * reserve_rate)
    rows, bounds = zip(*limits, (reserve, 30 * reserve_rate), room, strict=True)
    cost = np.where((product == 0) & buys, gain, -gain)
    solved = linprog(cost, np.array(rows), bounds, bounds=np.column_stack([0 * width, width]))
    assert solved.success, solved.message
    return -solved.fun


def profit(
    offered: Sequence[Sequence[Pair]], prices: Sequence[float], mw: Sequence[float], buys: bool = False
) -> float:
    """The operating profit of some MW of each product."""
    total = 0.0
    for number, curve in enumerate(offered):
        below = 0.0
        for price, top in curve:
            gain = price - prices[number] if buys and not number else prices[number] - price
            total, below = total + gain * max(min(mw[number], top) - below, 0), top
    return total
