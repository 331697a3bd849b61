"""A relaxation solved again on only the columns that its branches move, since a solve takes time for every column.

The long rows, such as the balances, are shared. The others tie the columns into blocks, such as those of one unit. A
block stays as the first solve left it for as long as its own duals from then, with the shared rows' new ones, prove
that no move in it would pay. So each answer is the whole relaxation's, whichever rows are taken to be long.
"""

from dataclasses import replace

import numpy as np
import scipy

from engine.arrays import Bools, Floats
from engine.dispatch.solvers.linear_program import NO_COST, NONE, ON_EDGE, LinearProgram
from engine.dispatch.solvers.relaxation import Fixed, Relaxation
from engine.dispatch.solvers.sparse_blocks import labelled

_MOST_PAYING = 100
"""So many columns pay only at a price that a few more would bring down. The whole relaxation then shows which."""


class WorkingSet:
    def __init__(self, programme: LinearProgram, whole: Relaxation) -> None:
        """`whole` is the programme's relaxation, and must have an answer with nothing fixed."""
        self._whole, self._cost = whole, whole.least_cost({})
        self.x = self._start = x = whole.x
        activity, self._long = programme.matrix @ x, np.diff(programme.matrix.indptr) > np.sqrt(len(x))
        # Its columns are moves from the first answer, so one that is left out adds nothing to any row.
        lower, upper = programme.lower - x, programme.upper - x
        low, high = programme.row_lower - activity, programme.row_upper - activity
        moves = replace(programme, lower=lower, upper=upper, row_lower=low, row_upper=high)
        shared, self._own = (moves.only(np.flatnonzero(rows)) for rows in (self._long, ~self._long))
        self._can_rise, self._can_fall = upper > ON_EDGE, lower < -ON_EDGE
        self._block_of_row, self._block = labelled(self._own.matrix)
        self._in_shared = scipy.sparse.csr_array(shared.matrix.T)
        self._reduced = programme.cost - whole.duals[~self._long] @ self._own.matrix
        self._columns, self._place = np.zeros(0, dtype=np.int64), np.full(len(x), NONE)
        self._part = Relaxation(replace(shared, lower=0 * x, upper=0 * x).reduced())
        self._take(self._can_rise & self._can_fall)

    def least_cost(self, fixed: Fixed) -> float:
        """As `Relaxation.least_cost`."""
        self._take(np.bincount(list(fixed), minlength=len(self._place)) > 0)
        moved = {self._place.item(column): value - self._start[column] for column, value in fixed.items()}
        while np.isfinite(cost := self._part.least_cost(moved)):
            paying = self._paying(self._part.duals[: self._in_shared.shape[1]])
            if not paying.any():
                self.x = self._start.copy()
                self.x[self._columns] += self._part.x
                return self._cost + cost
            if paying.sum() > _MOST_PAYING:
                break
            self._take(paying)
        if np.isfinite(cost := self._whole.least_cost(fixed)):
            self.x = self._whole.x
            self._take(self._paying(self._whole.duals[self._long]) | (np.abs(self.x - self._start) > ON_EDGE))
        return cost

    def _paying(self, duals: Floats) -> Bools:
        """The columns left out whose move would lower the cost, at some duals of the shared rows."""
        reduced = self._reduced - self._in_shared @ duals
        pays = ((reduced < -NO_COST) & self._can_rise) | ((reduced > NO_COST) & self._can_fall)
        return np.asarray(pays & (self._place == NONE))

    def _take(self, wanted: Bools) -> None:
        """Bring in the blocks of some columns."""
        if not len(blocks := self._block[wanted & (self._place == NONE)]):
            return
        taken = np.bincount(blocks, minlength=sum(self._own.matrix.shape)) > 0
        new, own = np.flatnonzero(taken[self._block]), self._own
        self._place[new] = len(self._columns) + np.arange(len(new))
        self._columns = np.append(self._columns, new)
        self._part.add_columns(own.cost[new], own.lower[new], own.upper[new], self._in_shared[new])
        if len(rows := np.flatnonzero(taken[self._block_of_row])):
            self._part.add_rows(own.only(rows), self._place)
