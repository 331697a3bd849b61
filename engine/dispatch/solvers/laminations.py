"""A commitment's relaxation, written so that most laminations stay at 0 while their units start and stop.

One that is cheaper than the price is full whenever its unit is online. Its column is turned into the MW that it leaves
untaken, and the unit's own column takes on its cost and its MW.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from engine.arrays import Floats, Ints, totals
from engine.dispatch.solvers.linear_program import NONE, LinearProgram
from engine.dispatch.solvers.solution import each_array


@dataclass(frozen=True)
class Laminations:
    """Of the rows that say `0 <= column <= width * online` and no more. A column has one at most."""

    row: Ints
    column: Ints
    online: Ints
    width: Floats

    @classmethod
    def of(cls, programme: LinearProgram) -> "Laminations":
        matrix, whole, lower, upper = programme.matrix, programme.integrality, programme.lower, programme.upper
        row = np.flatnonzero((np.diff(matrix.indptr) == 2) & (programme.row_upper == 0) & np.isinf(programme.row_lower))
        first = matrix.indptr[row]
        own, other = first + whole[matrix.indices[first]], first + ~whole[matrix.indices[first]]
        (column, online), width = matrix.indices[[own, other]].astype(np.int64), -matrix.data[other]
        fits = (matrix.data[own] == 1) & ~whole[column] & whole[online] & (width > 0) & (lower[online] >= 0)
        fits &= (lower[column] == 0) & (upper[column] >= width * upper[online])
        last = np.full(len(lower), NONE)
        np.maximum.at(last, column[fits], np.flatnonzero(fits))
        return cls(row, column, online, width).only(last[last != NONE])

    def only(self, some: Ints) -> "Laminations":
        return each_array(self, lambda values: values[some])

    def turned(self, x: Floats) -> Floats:
        """From the MW taken to those left, or back."""
        x = x.copy()
        x[self.column] = self.width * x[self.online] - x[self.column]
        return x

    def turned_in(self, programme: LinearProgram) -> LinearProgram:
        """The same programme in terms of the MW left. Their own rows read as before."""
        entries, which, cost = programme.matrix.tocoo(), np.full(len(programme.cost), NONE), programme.cost.copy()
        which[self.column] = np.arange(len(self.column))
        turned = np.flatnonzero(which[entries.col] != NONE)
        turned = turned[entries.row[turned] != self.row[which[entries.col[turned]]]]
        of = which[entries.col[turned]]
        factors = np.append(entries.data, entries.data[turned] * self.width[of])
        factors[turned] *= -1
        places = np.append(entries.row, entries.row[turned]), np.append(entries.col, self.online[of])
        cost += totals(self.online, cost[self.column] * self.width, len(cost))
        cost[self.column] *= -1
        return replace(programme, cost=cost, matrix=scipy.sparse.csr_array((factors, places), shape=entries.shape))
