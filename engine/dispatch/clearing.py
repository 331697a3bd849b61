"""The one entry point to the dispatch: offers, bids and demand in; prices and schedules out."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from engine.arrays import Floats, Ints
from engine.dispatch import commitment, economic, one_price
from engine.dispatch.cleared import Cleared
from engine.dispatch.model import Family
from engine.dispatch.problem import Problem
from engine.dispatch.stack import WATTS, Stack
from engine.dispatch.units import Fleet
from engine.market.network import ONE_BUS, Conditions, Network
from engine.market.resources import Resources
from engine.market.settings import Settings
from engine.progress import Progress, silent

__all__ = ["Cleared", "Terms", "clear", "one_thread"]


@dataclass(frozen=True)
class Terms:
    """What a dispatch must respect besides offers and demand. Arrays go by row and resource."""

    must_run: Floats
    no_load: Floats
    """What is paid to units that are online whatever the dispatch."""
    traded: Floats
    """Signed MW that were fixed ahead. They are not part of the answer."""
    network: Network = ONE_BUS
    bus: Ints | None = None
    """By resource alone."""
    conditions: Conditions | None = None
    """On a network, whose load adds up to the demand."""
    families: tuple[Family, ...] = ()
    fleet: Fleet | None = None
    """The rows follow one another in time, and units are committed over them."""


def clear(
    stack: Stack,
    demand: Floats,
    resources: Resources,
    settings: Settings,
    solver: str = "auto",
    terms: Terms | None = None,
    progress: Progress = silent,
) -> Cleared:
    """Clear each row's laminations against its demand in each interval. `progress` only offers a chance to cancel."""
    if terms is None and solver == "auto":
        return one_price.clear(stack, demand, resources, settings)
    nothing = np.zeros((len(demand), len(resources)))
    terms = terms or Terms(nothing, nothing, nothing)
    with one_thread():
        return _on_terms(stack, demand, resources, settings, solver, terms, progress)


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
    terms: Terms,
    progress: Progress,
) -> Cleared:
    nothing = np.zeros((*demand.shape, 0))
    conditions = terms.conditions or Conditions(demand[..., None], nothing, nothing, nothing > 0)
    bus = np.zeros(len(resources), dtype=np.int64) if terms.bus is None else np.maximum(terms.bus, 0)
    firm = terms.traded - resources.draw
    problem = Problem(resources, settings, terms.network, bus, stack, firm, conditions)
    if terms.fleet:
        return commitment.clear(problem, terms.families, terms.must_run, terms.fleet, progress)

    mw = worth = np.zeros(firm.shape)
    if terms.must_run.any():
        forced = stack.cheapest(terms.must_run)
        mw, worth = (stack.by_resource(forced / WATTS * each, len(resources)) for each in (1.0, problem.price))
        problem = replace(problem, stack=stack.less(forced), firm=firm + mw)
    answer = economic.solve(problem, terms.families, solver, progress)
    answer.add(resources, mw - resources.draw, worth, terms.no_load)
    return answer.cleared(problem)
