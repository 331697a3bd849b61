"""Energy alone at one price: a market with no network, or an island in which no limit binds."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Floats, Ints, totals
from engine.dispatch import lp, merit_order
from engine.dispatch.cleared import Cleared
from engine.dispatch.stack import WATTS, Stack, Taken, watts
from engine.market.resources import KINDS, Resources
from engine.market.settings import Settings

SOLVERS: dict[str, Callable[[Stack, Ints], Taken]] = {"auto": merit_order.solve, "lp": lp.solve}


def clear(stack: Stack, demand: Floats, resources: Resources, settings: Settings, solver: str = "auto") -> Cleared:
    """Clear each row's laminations against its demand in each interval.

    A bid enters as demand that is served unless giving it up, at its price, is the cheapest next MW.
    """
    rows, intervals = demand.shape
    missing = np.isnan(demand)
    bid = resources.buys[stack.resource]
    need = watts(np.nan_to_num(demand)) + (stack.width * bid).sum(axis=1)[:, None]
    met = np.clip(need, 0, stack.width.sum(axis=1)[:, None])
    taken = SOLVERS[solver](stack, met)

    steady = stack.width * (taken.whole != bid) / WATTS
    cell = taken.row, taken.column
    varying = taken.share * (np.where(bid[cell], -stack.width[cell], stack.width[cell]) / WATTS)[:, None]

    def summed(group: Ints, size: int, steady: Floats, varying: Floats) -> Floats:
        base = totals(np.arange(rows)[:, None] * size + group, steady, rows * size).reshape(rows, 1, size)
        slots = (taken.row[:, None] * intervals + np.arange(intervals)) * size + group[cell][:, None]
        total = base + totals(slots, varying, rows * intervals * size).reshape(rows, intervals, size)
        total[missing] = np.nan
        return total

    price = np.nan_to_num(stack.price)
    mw = summed(stack.resource, len(resources), steady, varying)
    worth = summed(resources.kind[stack.resource], len(KINDS), steady * price, varying * price[cell][:, None])
    next_price = np.where(need < 0, settings.price_floor, taken.next_price)
    return Cleared(
        price=np.where(missing, np.nan, np.clip(next_price, settings.price_floor, settings.price_cap)),
        mw=np.round(mw, 9) + 0.0,
        worth=worth,
        unserved=np.where(missing, np.nan, (need - met) / WATTS),
        short=np.isinf(next_price) & ~missing,
    )
