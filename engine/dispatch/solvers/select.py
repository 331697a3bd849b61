"""Intervals that stand alone: the merit order where nothing binds, relief where a limit does, and else the LP."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import groupby

import numpy as np

from engine.arrays import Bools, Floats, Ints, totals
from engine.dispatch.solvers import dual_simplex, single_price
from engine.dispatch.solvers.linear_program import ON_EDGE
from engine.dispatch.solvers.offer_stack import WATTS, Stack, Taken
from engine.dispatch.solvers.opf import DcOpf, Family
from engine.dispatch.solvers.problem import Problem, Solution
from engine.dispatch.solvers.radial import Offers, Radial
from engine.dispatch.solvers.solution import DispatchResult
from engine.dispatch.solvers.topology import Topology
from engine.market.resources import KINDS, Resources
from engine.progress import Progress

BRANCH_LIMITS = "branch_limits"
_KNOWN_TO_SHORTCUTS = {BRANCH_LIMITS}

# linprog costs milliseconds a call however small the problem, so many intervals go into each.
_COLUMNS_PER_LP = 12_000
_LAMINATIONS_PER_RELIEF = 150_000


def solve(
    problem: Problem, families: Sequence[Family], solver: str, progress: Progress, only: Bools | None = None
) -> Solution:
    """Where `only` marks some resources, the others' MW and costs may be wrong."""
    answer, declined = Solution.empty(problem), beyond_shortcuts(problem, families)
    radial = Radial.of(problem, families) if solver == "auto" and declined.any() else None
    # Where the network is in one piece, the merit order is the same whichever branches are out.
    in_one = solver == "auto" and not declined.any() and {each.islands for each, _ in problem.topologies} == {1}
    whole = _at_one_price(problem, answer, only) if in_one else None
    for topology, at in problem.topologies:
        left = _by_zone(problem, radial, at, answer, progress) if radial else np.ones(len(at[0]), dtype=bool)
        plain = np.flatnonzero(~declined[at[0]])
        if solver == "auto" and len(plain):
            cells = _some(at, plain)
            injected = _by_island(problem, topology, cells, answer) if whole is None else whole[cells]
            left[plain] = _at_a_limit(problem, topology, cells, injected, answer)
            congested = plain[left[plain]] if topology.separable else plain[:0]
            for part in _parts(congested, _LAMINATIONS_PER_RELIEF, problem):
                progress(0, "")
                left[part] = _relieved(problem, topology, _some(at, part), answer)
        for part in _parts(np.flatnonzero(left), _COLUMNS_PER_LP, problem):
            progress(0, "")
            DcOpf(problem, families, *_some(at, part)).solve(answer)
    return answer


def beyond_shortcuts(problem: Problem, families: Sequence[Family]) -> Bools:
    """By row: a family applies that the merit order and its relief do not know."""
    found = np.zeros(len(problem.firm), dtype=bool)
    for family in families:
        found |= family.applies & (family.name not in _KNOWN_TO_SHORTCUTS)
    return found


def offers_of(problem: Problem, row: int) -> Offers:
    used = np.flatnonzero(problem.stack.width[row])
    used = used[problem.price[row, used].argsort()]
    return Offers(
        problem.price[row, used], problem.width[row, used], problem.stack.resource[row, used], problem.firm[row]
    )


def enter(answer: Solution, resources: Resources, at: tuple[int, int], offers: Offers, taken: Floats) -> None:
    """The MW taken of each lamination in one interval."""
    cleared = np.where(resources.buys[offers.resource], offers.width - taken, taken)
    answer.mw[at] = np.bincount(offers.resource, cleared, len(resources))
    answer.offered_cost[at] = np.bincount(resources.kind[offers.resource], cleared * offers.price, len(KINDS))


def _by_zone(problem: Problem, radial: Radial, at: tuple[Ints, Ints], answer: Solution, progress: Progress) -> Bools:
    """Clear zones that form no ring, and say which intervals are still left."""
    left = np.ones(len(at[0]), dtype=bool)
    for row, steps in groupby(range(len(left)), at[0].item):
        progress(0, "")
        offers = offers_of(problem, row)
        for step in steps:
            if (taken := radial.solve(cell := (row, at[1].item(step)), offers, answer)) is not None:
                enter(answer, problem.resources, cell, offers, taken)
                left[step] = False
    radial.finish(answer)
    return left


def _some(at: tuple[Ints, Ints], chosen: Ints | Bools) -> tuple[Ints, Ints]:
    return at[0][chosen], at[1][chosen]


def _parts(places: Ints, columns: int, problem: Problem) -> list[Ints]:
    size = max(1, columns // (problem.stack.width.shape[1] + len(problem.network.buses)))
    return [places[start : start + size] for start in range(0, len(places), size)]


def _at_one_price(problem: Problem, answer: Solution, only: Bools | None) -> Floats:
    """Clear every interval so, and give the net injections by row, interval and bus."""
    load, forced, resources = problem.load, problem.forced, problem.resources
    demand = (load - forced).sum(axis=2)
    cleared, taken = single_price.with_taken(problem.stack, demand, resources, problem.settings, only)
    if only is None or only.any():
        answer.mw, answer.offered_cost = cleared.mw, cleared.offered_cost
    answer.price[:], answer.unserved[:] = cleared.price[..., None], cleared.unserved[..., None]
    answer.short[:], answer.rounded[:] = cleared.short, True
    at = np.nonzero(np.abs(cleared.unserved) > 0)
    answer.unserved[at] = _shared_out(problem.topologies[0][0], answer.unserved[at], load[at], forced[at])
    injected = problem.injected(cleared.mw.reshape(-1, len(resources))) if only is None else _by_bus(problem, taken)
    return np.asarray(injected.reshape(load.shape) + forced - load + answer.unserved)


def _by_bus(problem: Problem, taken: Taken) -> Floats:
    """By row, interval and bus, the MW sold less those bought."""
    stack, (rows, intervals, buses) = problem.stack, problem.load.shape
    bus, bid = stack.of_resources(problem.bus), stack.of_resources(problem.resources.buys)
    steady = stack.width * (taken.whole.view(np.int8) - bid)
    whole = totals(np.arange(rows)[:, None] * buses + bus, steady, rows * buses).reshape(rows, 1, buses)
    cell = taken.row[:, None], taken.column[:, None]
    places = (cell[0] * intervals + np.arange(intervals)) * buses + bus[cell]
    shares = totals(places, taken.share * stack.width[cell], problem.load.size).reshape(problem.load.shape)
    return np.asarray((whole + shares) / WATTS)


def _shared_out(topology: Topology, unserved: Floats, load: Floats, forced: Floats) -> Floats:
    """By bus, its part of what its island lacks or cannot use."""
    if not unserved.any():
        return unserved
    return np.asarray(unserved * np.where(unserved > 0, topology.within_island(load), topology.within_island(forced)))


def _by_island(problem: Problem, topology: Topology, at: tuple[Ints, Ints], answer: Solution) -> Floats:
    """Clear each island at one price in some intervals, and give the net injections by bus."""
    resources, settings = problem.resources, problem.settings
    rows, place = np.unique(at[0], return_inverse=True)
    stack, cell = problem.stack if len(rows) == len(problem.firm) else problem.stack.take(rows), (place, at[1])
    load, forced = problem.load[at], problem.forced[at]
    demand, island = topology.by_island(load - forced), topology.island[problem.bus]

    def alone(stack: Stack, need: Floats) -> DispatchResult:
        by_interval = np.full((len(rows), problem.load.shape[1]), np.nan)
        by_interval[cell] = need
        return single_price.clear(stack, by_interval, resources, settings)

    # An island with no resources is short of whatever it needs.
    price, unserved = np.where(demand < 0, settings.price_floor, settings.price_cap), demand.copy()
    short, parts = demand >= 0, []
    for number in np.unique(island):
        own = stack if topology.islands == 1 else replace(stack, width=stack.width * (island == number)[stack.resource])
        cleared = alone(own, demand[:, number])
        price[:, number], unserved[:, number] = cleared.price[cell], cleared.unserved[cell]
        short[:, number] = cleared.short[cell]
        parts.append((cleared.mw[cell], cleared.offered_cost[cell]))
    mw, offered_cost = (reduce(np.add, each) for each in zip(*parts, strict=True))

    unserved = _shared_out(topology, unserved[:, topology.island], load, forced)
    answer.mw[at], answer.offered_cost[at], answer.price[at] = mw, offered_cost, price[:, topology.island]
    answer.short[at] = (short & ((topology.by_island(load) > 0) | (topology.islands == 1))).any(axis=1)
    answer.unserved[at] = unserved
    return np.asarray(problem.injected(mw) + forced - load + unserved)


def _at_a_limit(
    problem: Problem, topology: Topology, at: tuple[Ints, Ints], injected: Floats, answer: Solution
) -> Bools:
    """Enter the flows of a merit order, and say in which intervals one reaches its limit."""
    answer.flow[at] = flow = topology.flows(injected)
    answer.shadow[at] = 0.0
    # Quantities were rounded to watts on the way, so a flow within a few of its limit may be on it.
    conditions, near = problem.conditions, 20 * ON_EDGE
    return np.asarray(((flow >= conditions.forward[at] - near) | (-flow >= conditions.reverse[at] - near)).any(axis=1))


def _relieved(problem: Problem, topology: Topology, at: tuple[Ints, Ints], answer: Solution) -> Bools:
    """Clear the main island again within its limits, and say which intervals are still left."""
    steps, settings = problem.steps(*at), problem.settings
    inside = topology.island == topology.main
    elsewhere, given = ~inside[problem.bus], answer.unserved[at] * ~inside
    if elsewhere.any():
        steps = replace(steps, stack=steps.stack.without(np.broadcast_to(elsewhere, steps.firm.shape)))
        others = answer.mw[at] * elsewhere
        given += problem.injected(others)
    if not steps.width.any():
        return np.ones(len(at[0]), dtype=bool)
    given += steps.given[:, 0]
    limits = steps.conditions.forward[:, 0], steps.conditions.reverse[:, 0]
    bus, need = problem.bus[steps.stack.resource], -given[:, inside].sum(axis=1)
    uniform = answer.price[*at, topology.first[topology.main]]
    case = dual_simplex.CongestedIntervals(topology, steps.price, steps.width, bus, given, need, uniform, *limits)
    found = dual_simplex.solve(case)

    price = np.where(inside, found.price, answer.price[at])
    settled = found.settled & ((price >= settings.price_floor) & (price <= settings.price_cap)).all(axis=1)
    settled &= ~answer.unserved[at][:, inside].any(axis=1)
    # What is entered for the intervals that are left is replaced when the LP has cleared them.
    taken = found.share * steps.width
    if elsewhere.any():
        before = problem.steps(*at)
        answer.take(at, before, taken + _taken_of(before, others) * elsewhere[before.stack.resource])
    else:
        answer.take(at, steps, taken)
    answer.price[at], answer.shadow[at], answer.flow[at] = price, found.shadow, found.flow
    return ~settled


def _taken_of(steps: Problem, mw: Floats) -> Floats:
    """The laminations that each resource's MW stand for."""
    taken = np.where(steps.resources.buys, steps.offered - mw, mw)
    return steps.stack.cheapest(taken) / WATTS
