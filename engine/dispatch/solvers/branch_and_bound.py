"""A short search for a commitment whose relaxation is nearly whole, as that of a few intervals usually is.

Each branch starts from the last one's basis, and takes a few pivots. `scipy.optimize.milp` spends far longer than
that on presolve, cuts and heuristics, which pay only on the programmes that this search gives up.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.arrays import Floats, Ints
from engine.dispatch.solvers.linear_program import LinearProgram
from engine.dispatch.solvers.relaxation import Fixed, Relaxation
from engine.dispatch.solvers.working_set import WorkingSet

_MOST_SOLVES = 200
"""A count and not a time, so that the answer does not follow the machine's speed."""
_WHOLE = 1e-6


@dataclass(frozen=True, order=True)
class _Node:
    cost: float
    number: int
    fixed: Fixed = field(compare=False)
    x: Floats = field(compare=False)


class _Search:
    def __init__(self, programme: LinearProgram, relaxation: Relaxation, constant: float, gap: float) -> None:
        self._programme, self._relaxation, self._constant, self._gap = programme, relaxation, constant, gap
        self._solves = 0
        self._whole, self._size = np.flatnonzero(programme.integrality), np.ones(len(programme.cost))
        """A column's largest factor, which for a unit's being online is its MW."""
        np.maximum.at(self._size, programme.matrix.indices, np.abs(programme.matrix.data))
        self._rises = np.full((len(programme.cost), 2), np.nan)
        """By column, what it last cost to go down and to go up, for each unit of the move."""
        self._best: _Node | None = None
        self._bound = np.inf
        """The least cost among the branches that were dropped."""

    @cached_property
    def _branches(self) -> WorkingSet:
        return WorkingSet(self._programme, self._relaxation)

    def run(self) -> tuple[Floats, float] | None:
        waiting = list(self._solved({}))
        while waiting and self._worth(waiting[0]):
            if self._solves > _MOST_SOLVES:
                return None
            for child in self._children(heapq.heappop(waiting)):
                heapq.heappush(waiting, child)
        if self._best is None or self._relaxation.failed:
            return None
        return self._best.x, max(self._best.cost - self._bound, 0.0)

    def _worth(self, node: _Node) -> bool:
        if self._best is None or node.cost < self._best.cost - self._gap * abs(self._best.cost):
            return True
        self._bound = min(self._bound, node.cost)
        return False

    def _split(self, x: Floats) -> Ints:
        values = x[self._whole]
        return self._whole[np.minimum(values, 1 - values) > _WHOLE]

    def _solved(self, fixed: Fixed) -> Iterator[_Node]:
        solver, self._solves = self._branches if fixed else self._relaxation, self._solves + 1
        if np.isfinite(cost := solver.least_cost(fixed) + self._constant):
            node = _Node(cost, -self._solves, fixed, solver.x)
            if (self._best is None or cost < self._best.cost) and not len(self._split(node.x)):
                self._best = node
            yield node

    def _branch(self, node: _Node, column: int) -> list[_Node]:
        children = []
        for value in 0, 1:
            children += (found := list(self._solved(node.fixed | {column: float(value)})))
            rise = found[0].cost - node.cost if found else abs(node.cost)
            self._rises[column, value] = rise / abs(value - node.x[column])
        return children

    def _children(self, node: _Node) -> list[_Node]:
        """It branches where both sides have been seen to raise the cost most, after trying one new column."""
        split = self._split(node.x)
        moves = np.column_stack([node.x[split], 1 - node.x[split]])
        untried = np.isnan(self._rises[split, 0])
        tried, children = -1, list[_Node]()
        if untried.any():
            tried = int(split[(moves.min(axis=1) * self._size[split] * untried).argmax()])
            children = self._branch(node, tried)
            if not any(map(self._worth, children)):
                return []
        least = _WHOLE * max(abs(node.cost), 1.0)
        column = int(split[np.nan_to_num(np.maximum(self._rises[split] * moves, least).prod(axis=1)).argmax()])
        return children if column == tried else self._branch(node, column)


def search(
    programme: LinearProgram, relaxation: Relaxation, constant: float, gap: float
) -> tuple[Floats, float] | None:
    """The columns, and the most by which their cost can exceed the least; or None if that takes a longer search.

    Whole columns lie between 0 and 1. `gap` is a share of the cost, which `constant` joins.
    """
    return _Search(programme, relaxation, constant, gap).run()
