"""Energy alone at one price: a market with no network, or an island in which no limit binds."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Bools, Floats, Ints, cells, marked, totals
from engine.dispatch.solvers import merit_order
from engine.dispatch.solvers.offer_stack import WATTS, Stack, Taken, watts
from engine.dispatch.solvers.solution import DispatchResult
from engine.market.resources import KINDS, Resources
from engine.market.settings import Settings


def clear(
    stack: Stack, demand: Floats, resources: Resources, settings: Settings, only: Bools | None = None
) -> DispatchResult:
    """Clear each row's laminations against its demand in each interval.

    A bid enters as demand that is served unless giving it up, at its price, is the cheapest next MW. Where `only` marks
    some resources, the others' MW and costs are not worked out, and read as 0.
    """
    return with_taken(stack, demand, resources, settings, only, listed=only is None or bool(only.any()))[0]


def with_taken(
    stack: Stack, demand: Floats, resources: Resources, settings: Settings, only: Bools | None, listed: bool = True
) -> tuple[DispatchResult, Taken]:
    """The same, with everyone's laminations that were taken if they are `listed`."""
    missing, bid = np.isnan(demand), stack.of_resources(resources.buys)
    need = watts(np.nan_to_num(demand)) + stack.width.sum(axis=1, where=bid)[:, None]
    met = np.clip(need, 0, stack.width.sum(axis=1)[:, None])
    taken = merit_order.solve(stack, met, prices_only=not listed)
    if only is not None and not only.any():
        mw, offered_cost = (np.broadcast_to(0.0, (*demand.shape, size)) for size in (len(resources), len(KINDS)))
    else:
        mw, offered_cost = _by_resource_and_kind(stack, taken, resources, missing, only)
    next_price = np.where(need < 0, settings.price_floor, taken.next_price)
    return DispatchResult(
        price=np.where(missing, np.nan, np.clip(next_price, settings.price_floor, settings.price_cap)),
        mw=mw,
        offered_cost=offered_cost,
        unserved=np.where(missing, np.nan, (need - met) / WATTS),
        short=np.isinf(next_price) & ~missing,
    ), taken


def _by_resource_and_kind(
    stack: Stack, taken: Taken, resources: Resources, missing: Bools, only: Bools | None
) -> tuple[Floats, Floats]:
    """By row and interval: each resource's MW, and each kind's offered cost."""
    (rows, intervals), bid = missing.shape, stack.of_resources(resources.buys)
    counted = stack.width > 0 if only is None else (stack.width > 0) & stack.of_resources(only)
    steady_row, _ = steady = marked((taken.whole != bid) & counted)
    steady_resource, steady_mw = stack.resource[steady], cells(stack.width, *steady) / WATTS
    own = counted[taken.row, taken.column]
    cell = taken.row[own], taken.column[own]
    varying = taken.share[own] * (np.where(bid[cell], -stack.width[cell], stack.width[cell]) / WATTS)[:, None]

    def summed(group: Ints, size: int, steady: Floats, varying: Floats, finish: Callable[[Floats], Floats]) -> Floats:
        """By row, interval and group of resources. Few groups' sums move within the period."""
        base = totals(steady_row * size + group[steady_resource], steady, rows * size)
        moving, place = np.unique(cell[0] * size + group[stack.resource[cell]], return_inverse=True)
        moves = totals(place[:, None] * intervals + np.arange(intervals), varying, len(moving) * intervals)
        total = np.repeat(finish(base).reshape(rows, 1, size), intervals, axis=1)
        total[moving // size, :, moving % size] = finish(base[moving, None] + moves.reshape(-1, intervals))
        total[missing] = np.nan
        return total

    mw = summed(np.arange(len(resources)), len(resources), steady_mw, varying, lambda mw: np.round(mw, 9) + 0.0)
    paid = steady_mw * np.nan_to_num(cells(stack.price, *steady)), varying * np.nan_to_num(stack.price[cell])[:, None]
    return mw, summed(resources.kind, len(KINDS), *paid, lambda offered_cost: offered_cost)
