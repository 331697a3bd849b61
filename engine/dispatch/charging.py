"""Storage's bids to charge, as the solvers take them: all of a bid is drawn, and offered back at its own prices."""

from dataclasses import replace

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.clearing import Constraints, DispatchResult
from engine.dispatch.solvers.offer_stack import Stack
from engine.dispatch.solvers.sequential import with_charge
from engine.market.curves import Curves
from engine.market.market import Market
from engine.market.resources import GENERATOR, LOAD, Resources


def with_bids(stack: Stack, market: Market, periods: Ints) -> Stack:
    bids = Stack.of(market.charge_bids, periods).divided(market.resources.charge_loss_factor)
    return Stack(
        *(np.hstack([getattr(each, part) for each in (stack, bids)]) for part in ("price", "width", "resource"))
    )


def drawing(asked: Constraints, market: Market, periods: Ints) -> Constraints:
    """Storage that must discharge first gives up its whole bid."""
    bid = market.charge_bids.quantity[periods]
    return replace(asked, offset=-bid, must_run=asked.must_run + bid * (asked.must_run > 0))


def held(asked: Constraints, stack: Stack, resources: Resources, mw: Floats) -> tuple[Constraints, Stack]:
    """A commitment does not follow stored energy. Storage that has a size keeps the `mw` of a dispatch that did."""
    pinned = np.broadcast_to(np.isin(np.arange(len(resources)), with_charge(resources)), mw.shape)
    offset = np.where(pinned, np.nan_to_num(mw), asked.offset)
    return replace(asked, offset=offset, must_run=asked.must_run * ~pinned), stack.without(pinned)


def valued(cleared: DispatchResult, market: Market, periods: Ints, in_stack: Bools) -> DispatchResult:
    """With what was charged counted as a bid that was served, and what was discharged as generation."""
    resources, cost = market.resources, cleared.offered_cost.copy()
    factor = resources.charge_loss_factor
    for unit in np.flatnonzero(resources.stores):
        own = periods, np.full(len(periods), unit)
        charged = area(market.charge_bids.of(*own), -cleared.mw[..., unit]) / factor[unit]
        cost[..., LOAD] += charged
        if in_stack[unit]:
            cost[..., GENERATOR] += (
                charged - area(market.charge_bids.of(*own), np.full(charged.shape, np.inf)) / factor[unit]
            )
        else:
            cost[..., GENERATOR] += area(market.offers.of(*own), cleared.mw[..., unit]) / resources.loss_factor[unit]
    return replace(cleared, offered_cost=cost)


def area(curves: Curves, mw: Floats) -> Floats:
    """Under each row's curve, up to MW that go by row and interval."""
    taken = np.clip(mw[..., None] - (curves.mw - curves.widths)[:, None], 0, curves.widths[:, None])
    return np.asarray((taken * np.nan_to_num(curves.price)[:, None]).sum(axis=2))
