"""Intervals cleared one after another, each from where the last left every resource's output and stored energy.

None looks ahead, as none does in a real-time market.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats, Ints
from engine.dispatch.solvers import select
from engine.dispatch.solvers.offer_stack import Stack, watts
from engine.dispatch.solvers.opf import DcOpf, Family
from engine.dispatch.solvers.problem import Problem, Solution
from engine.dispatch.solvers.radial import Offers, Radial
from engine.market.resources import KINDS, Resources
from engine.progress import Progress


@dataclass(frozen=True)
class Start:
    """Where one figure starts in each interval, by row, interval and resource."""

    given: Floats
    """NaN where it goes on from the interval before."""
    shift: Floats | None = None
    """It is then moved by this."""

    def after(self, before: Floats, at: tuple[int, int]) -> Floats:
        given = self.given[at]
        return np.where(np.isnan(given), before if self.shift is None else before + self.shift[at], given)


@dataclass(frozen=True)
class Chain:
    """What ties each interval to the one before."""

    order: Ints
    """The rows, with each after the one that it follows."""
    up: Floats
    down: Floats
    """By row and resource, in MW an interval."""
    mw: Start
    stored: Start
    """For the resources of `with_charge` alone."""
    hours: float
    """An interval's length."""


def with_charge(resources: Resources) -> Ints:
    """The storage whose state of charge is followed."""
    return np.flatnonzero(resources.stores & ~np.isnan(resources.number("storage_mwh", np.nan)))


def stored_after(stored: Floats, mw: Floats, efficiency: Floats, hours: float) -> Floats:
    """The whole loss of a round trip is taken on the way in."""
    mw = np.nan_to_num(mw)
    return np.asarray(stored - hours * np.where(mw < 0, mw * efficiency, mw))


def solve(
    problem: Problem, families: Sequence[Family], chain: Chain, fixed: Floats, solver: str, progress: Progress
) -> tuple[Solution, Floats]:
    """With the MWh stored as each interval begins. `fixed`, by row and resource, is what lies outside the stack."""
    resources, answer = problem.resources, Solution.empty(problem)
    shortcut = Radial.of(problem, families) if solver == "auto" else None
    units = with_charge(resources)
    size, efficiency = resources.number("storage_mwh", 0.0)[units], resources.number("efficiency", 1.0)[units]
    stored_at, cleared = np.empty(chain.stored.given.shape), ~np.isnan(problem.conditions.load[..., 0])
    mw, stored = np.full(len(resources), np.nan), np.zeros(len(units))
    for row in chain.order.tolist():
        progress(0, "")
        offers = select.offers_of(problem, row)
        below = _below(offers, len(resources))
        for at in ((row, interval) for interval in range(cleared.shape[1])):
            mw = chain.mw.after(mw, at)
            stored = stored_at[at] = np.clip(chain.stored.after(stored, at), 0, size)
            if cleared[at]:
                # An output that is not known is tied to nothing.
                least, most = np.fmax(mw - chain.down[row], -np.inf), np.fmin(mw + chain.up[row], np.inf)
                # A store that is full or empty stops, however steep that is.
                room = (stored - size) / efficiency / chain.hours, stored / chain.hours
                least[units], most[units] = np.clip(least[units], *room), np.clip(most[units], *room)
                _clear(problem, families, at, offers, below, (least - fixed[row], most - fixed[row]), shortcut, answer)
            mw = answer.mw[at] + fixed[row]
            stored = stored_after(stored, mw[units], efficiency, chain.hours) if len(units) else stored
    if shortcut:
        shortcut.finish(answer)
    return answer, stored_at


def _below(offers: Offers, resources: int) -> Floats:
    """For each lamination, the MW of its resource's cheaper ones."""
    order = offers.resource.astype(np.int32).argsort(kind="stable")
    totals = np.bincount(offers.resource, offers.width, resources)
    below, width = np.empty(len(order)), offers.width[order]
    below[order] = width.cumsum() - width
    return np.asarray(below - (totals.cumsum() - totals)[offers.resource])


def _clear(
    problem: Problem,
    families: Sequence[Family],
    at: tuple[int, int],
    offers: Offers,
    below: Floats,
    bounds: tuple[Floats, Floats],
    shortcut: Radial | None,
    answer: Solution,
) -> None:
    """With each resource's dispatch from the stack held between the bounds, as far as its offer reaches."""
    resources, resource, (least, most) = problem.resources, offers.resource, bounds
    # What is taken of a bid is given up.
    offered, buys = problem.offered[at[0]], resources.buys
    least, most = np.where(buys, offered - most, least), np.where(buys, offered - least, most)
    low, high = (np.minimum(np.maximum(bound[resource] - below, 0), offers.width) for bound in (least, most))
    held = np.where(buys[resource], offers.width - high, low)
    firm = offers.firm + np.bincount(resource, held, len(resources)) * resources.sign
    free = Offers(offers.price, high - low, resource, firm)
    if shortcut and (taken := shortcut.solve(at, free, answer)) is not None:
        select.enter(answer, resources, at, offers, low + taken)
        return
    stack = Stack(free.price[None], watts(free.width)[None], resource[None])
    step = problem.steps(np.array([at[0]]), np.array([at[1]]))
    DcOpf(
        problem, families, np.array([at[0]]), np.array([at[1]]), steps=replace(step, stack=stack, firm=firm[None])
    ).solve(answer)
    answer.mw[at] += np.bincount(resource, held, len(resources))
    answer.offered_cost[at] += np.bincount(resources.kind[resource], held * offers.price, len(KINDS))
