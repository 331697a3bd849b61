"""A relaxation solved again on only the columns that its branches move, since a solve takes time for every column.

The long rows, such as the balances, are shared. The others tie the columns into blocks, such as those of one unit. A
column stays as the first solve left it for as long as the duals prove that no move in it would pay: the new duals of
the rows that were brought in, and the first ones of the rest. So each answer is the whole relaxation's, whichever rows
are taken to be long.

Laminations do not come in with their block. They follow their unit, and come one by one as the price reaches theirs.
"""

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.solvers.laminations import Laminations
from engine.dispatch.solvers.linear_program import NO_COST, NONE, ON_EDGE, LinearProgram
from engine.dispatch.solvers.relaxation import Fixed, Relaxation
from engine.dispatch.solvers.sparse_blocks import labelled

_MOST_PAYING = 100
"""So many columns pay only at a price that a few more would bring down. The whole relaxation then shows which."""
_NEAREST = 0.1
"""The share of the continuous columns, those nearest to the price, that are there from the start."""


class WorkingSet:
    """Its columns are moves from the first answer, so one that is left out adds nothing to any row."""

    def __init__(self, programme: LinearProgram, whole: Relaxation) -> None:
        """`whole` is the programme's relaxation, and must have an answer with nothing fixed."""
        self._whole, self._least = whole, whole.least_cost({})
        self.x, self._duals, (height, count) = whole.x, whole.duals, programme.matrix.shape
        laminations = Laminations.of(programme)
        self._limit, self._is_limit = np.full(count, NONE), np.zeros(height, dtype=bool)
        """By column, the row that holds a lamination within its width; and by row, that it is one of those."""
        self._limit[laminations.column], self._is_limit[laminations.row] = laminations.row, True
        self._duals[laminations.row] = 0.0
        cheap = (programme.cost - self._duals @ programme.matrix)[laminations.column] < 0
        self._full = laminations.only(np.flatnonzero(cheap))
        self._programme = turned = self._full.turned_in(programme)
        self._start, self._by_column = self._full.turned(self.x), turned.matrix.T.tocsr()
        self._activity = turned.matrix @ self._start
        self._column = np.repeat(np.arange(count), np.diff(self._by_column.indptr))
        """By entry of the matrix, as the next two are."""
        self._row, self._factor = self._by_column.indices.astype(np.int64), self._by_column.data
        short = (np.diff(programme.matrix.indptr) <= np.sqrt(count)) & ~self._is_limit
        self._block = labelled(turned.matrix[np.flatnonzero(short)])[1]

        self._can_rise, self._can_fall = self._start < turned.upper - ON_EDGE, self._start > turned.lower + ON_EDGE
        """Of the columns that are left out."""
        self._rows = self._columns = np.zeros(0, dtype=np.int64)
        self._row_place, self._place, self._part = np.full(height, NONE), np.full(count, NONE), Relaxation()
        wanted, continuous = self._can_fall & (self._can_rise | (self._limit != NONE)), ~programme.integrality
        nearest = np.argsort(np.abs(self._reduced(self._duals)[continuous]), kind="stable")
        wanted[np.flatnonzero(continuous)[nearest[: int(_NEAREST * len(nearest))]]] = True
        self._take(wanted)

    def least_cost(self, fixed: Fixed) -> float:
        """As `Relaxation.least_cost`, for whole columns."""
        if any(self._place.item(column) == NONE for column in fixed):
            self._take(np.bincount(list(fixed), minlength=len(self._place)) > 0)
        moved = {self._place.item(column): value - self._start.item(column) for column, value in fixed.items()}
        while (cost := self._part.least_cost(moved)) < np.inf:
            paying = self._paying(self._part.duals)
            if not (count := np.count_nonzero(paying)):
                x = self._start.copy()
                x[self._columns] += self._part.x
                self.x = self._full.turned(x)
                return self._least + cost
            if count > _MOST_PAYING:
                break
            self._take(paying)
        if (cost := self._whole.least_cost(fixed)) < np.inf:
            self.x, duals = self._whole.x, self._whole.duals * ~self._is_limit
            self._take(self._paying(duals[self._rows]) | (np.abs(self._full.turned(self.x) - self._start) > ON_EDGE))
        return cost

    def _reduced(self, duals: Floats) -> Floats:
        return np.asarray(self._programme.cost - self._by_column @ duals)

    def _paying(self, of_rows: Floats) -> Bools:
        """The columns left out whose move would lower the cost, at some duals of the rows that were brought in."""
        self._duals[self._rows] = of_rows
        reduced = self._reduced(self._duals)
        return np.asarray(((reduced < -NO_COST) & self._can_rise) | ((reduced > NO_COST) & self._can_fall))

    def _take(self, wanted: Bools) -> None:
        """Bring in some columns, their blocks, and every row that a move in those could break."""
        blocks = np.bincount(self._block[wanted], minlength=sum(self._by_column.shape)) > 0
        taken = (self._place == NONE) & (wanted | (blocks[self._block] & (self._limit == NONE)))
        if not len(new := np.flatnonzero(taken)):
            return
        own = np.flatnonzero(taken[self._column])
        row, column = self._row[own], self._column[own]
        breakable = row[(self._row_place[row] == NONE) & (~self._is_limit[row] | (self._limit[column] == row))]
        if len(breakable):
            self._add_rows(np.flatnonzero(np.bincount(breakable)))
        first, there, programme = len(self._columns), self._row_place[row] != NONE, self._programme
        self._place[new], self._columns = first + np.arange(len(new)), np.append(self._columns, new)
        self._can_rise[new] = self._can_fall[new] = False
        lower, upper = (bound[new] - self._start[new] for bound in (programme.lower, programme.upper))
        entries = self._place[column[there]] - first, self._row_place[row[there]], self._factor[own[there]]
        self._part.add_columns(programme.cost[new], lower, upper, *entries)

    def _add_rows(self, new: Ints) -> None:
        first, programme = len(self._rows), self._programme
        self._row_place[new], self._rows = first + np.arange(len(new)), np.append(self._rows, new)
        own = np.flatnonzero((self._row_place >= first)[self._row])
        own = own[self._place[self._column[own]] != NONE]
        own = own[np.argsort(self._row[own], kind="stable")]
        low, high = (bound[new] - self._activity[new] for bound in (programme.row_lower, programme.row_upper))
        entries = self._row_place[self._row[own]] - first, self._place[self._column[own]], self._factor[own]
        self._part.add_rows(low, high, *entries)
