"""The one entry point to the dispatch: offers, bids and demand in; prices and schedules out."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.solvers import select, sequential, single_price, unit_commitment
from engine.dispatch.solvers.offer_stack import WATTS, Stack
from engine.dispatch.solvers.opf import Family
from engine.dispatch.solvers.problem import Problem
from engine.dispatch.solvers.solution import DispatchResult
from engine.dispatch.solvers.unit_limits import CommitmentInputs
from engine.market.network import ONE_BUS, LoadAndLimits, Network
from engine.market.resources import Resources
from engine.market.settings import Settings
from engine.progress import Progress, no_progress

__all__ = ["Constraints", "DispatchResult", "clear", "one_thread"]


@dataclass(frozen=True)
class Constraints:
    """What a dispatch must respect besides offers and demand. Arrays go by row and resource."""

    must_run: Floats
    no_load: Floats
    """What is paid to units that are online whatever the dispatch."""
    traded: Floats
    """Signed MW that were fixed ahead. They are not part of the answer."""
    network: Network = ONE_BUS
    bus: Ints | None = None
    """By resource alone."""
    conditions: LoadAndLimits | None = None
    """On a network, whose load adds up to the demand."""
    families: tuple[Family, ...] = ()
    fleet: CommitmentInputs | None = None
    """The rows follow one another in time, and units are committed over them."""
    chain: sequential.Chain | None = None
    offset: Floats | float = 0.0
    """MW that are added to the answer, and put in whatever the price: less than none for all that storage bids."""


def clear(
    stack: Stack,
    demand: Floats,
    resources: Resources,
    settings: Settings,
    solver: str = "auto",
    terms: Constraints | None = None,
    progress: Progress = no_progress,
    only: Bools | None = None,
) -> DispatchResult:
    """Clear each row's laminations against its demand in each interval. `progress` only offers a chance to cancel.

    `only` marks the resources whose MW and costs will be read, so that a shortcut may skip the others'.
    """
    if terms is None and solver == "auto":
        return single_price.clear(stack, demand, resources, settings, only)
    nothing = np.zeros((len(demand), len(resources)))
    terms = terms or Constraints(nothing, nothing, nothing)
    with one_thread():
        return _on_terms(stack, demand, resources, settings, solver, terms, progress, only)


_thread_pools = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """The matrices are small, so BLAS's threads would spend longer waiting for each other than working."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


def _on_terms(
    stack: Stack,
    demand: Floats,
    resources: Resources,
    settings: Settings,
    solver: str,
    terms: Constraints,
    progress: Progress,
    only: Bools | None,
) -> DispatchResult:
    nothing = np.zeros((*demand.shape, 0))
    conditions = terms.conditions or LoadAndLimits(demand[..., None], nothing, nothing, nothing > 0)
    bus = np.zeros(len(resources), dtype=np.int64) if terms.bus is None else np.maximum(terms.bus, 0)
    firm = terms.traded + terms.offset - resources.draw
    problem = Problem(resources, settings, terms.network, bus, stack, firm, conditions)
    if terms.fleet:
        committed = unit_commitment.clear(problem, terms.families, terms.must_run, terms.fleet, solver, progress)
        return replace(committed, mw=committed.mw + np.broadcast_to(terms.offset, firm.shape)[:, None])

    mw = offered_cost = np.zeros(firm.shape)
    if terms.must_run.any():
        forced = stack.cheapest(terms.must_run)
        mw, offered_cost = (stack.by_resource(forced / WATTS * each, len(resources)) for each in (1.0, problem.price))
        problem = replace(problem, stack=stack.less(forced), firm=firm + mw)
    fixed, stored = mw + terms.offset - resources.draw, None
    if terms.chain:
        answer, stored = sequential.solve(problem, terms.families, terms.chain, fixed, solver, progress)
    else:
        answer = select.solve(problem, terms.families, solver, progress, only)
    answer.add(resources, fixed, offered_cost, terms.no_load)
    return replace(answer.cleared(problem), stored=stored)
