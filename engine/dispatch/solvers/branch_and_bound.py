"""A short search for a commitment whose relaxation is nearly whole, as that of a few intervals usually is.

Each branch starts from the last one's basis, and takes a few pivots. `scipy.optimize.milp` spends far longer than
that on presolve, cuts and heuristics, which pay only on the programmes that this search gives up.
"""

import heapq
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import count

import numpy as np

from engine.arrays import Floats
from engine.dispatch.solvers.linear_program import LinearProgram
from engine.dispatch.solvers.relaxation import Fixed, Relaxation
from engine.dispatch.solvers.working_set import WorkingSet

_MOST_SOLVES = 1000
"""A count and not a time, so that the answer does not follow the machine's speed."""
_WHOLE = 1e-6


@dataclass(frozen=True, order=True)
class _Node:
    cost: float
    number: int
    fixed: Fixed = field(compare=False)
    column: int = field(compare=False)
    """The one to branch on."""


def search(
    programme: LinearProgram, relaxation: Relaxation, weight: Floats, constant: float, gap: float
) -> tuple[Floats, float] | None:
    """The columns, and the most by which their cost can exceed the least; or None if that takes a longer search.

    Whole columns lie between 0 and 1. It branches on the one whose distance from both, times its `weight`, is
    greatest. `gap` is a share of the cost, which `constant` joins.
    """
    whole, numbers = np.flatnonzero(programme.integrality), count(1)
    branches, weight = cache(partial(WorkingSet, programme, relaxation)), weight[whole]
    waiting: list[_Node] = []
    best, least, to_solve = None, np.inf, [Fixed()]
    while True:
        for fixed in to_solve:
            solver, solves = branches() if fixed else relaxation, next(numbers)
            if (cost := solver.least_cost(fixed) + constant) < least:
                values = solver.x[whole]
                distance = np.minimum(values, 1 - values)
                if len(split := np.flatnonzero(distance > _WHOLE)):
                    column = whole.item(split[(distance[split] * weight[split]).argmax()])
                    heapq.heappush(waiting, _Node(cost, -solves, fixed, column))
                else:
                    best, least = solver.x, cost
        if not waiting or (best is not None and waiting[0].cost >= least - gap * abs(least)):
            break
        if solves > _MOST_SOLVES:
            return None
        node = heapq.heappop(waiting)
        to_solve = [node.fixed | {node.column: value} for value in (0.0, 1.0)]
    if best is None or relaxation.failed:
        return None
    return best, max(least - waiting[0].cost, 0.0) if waiting else 0.0
