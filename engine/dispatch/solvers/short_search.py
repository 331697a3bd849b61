"""A programme cut down for the short search. Its relaxation is kept, with its basis, while the programme gains rows."""

from dataclasses import replace

import numpy as np
import scipy

from engine.arrays import Floats
from engine.dispatch.solvers import branch_and_bound, presolve
from engine.dispatch.solvers.linear_program import LinearProgram
from engine.dispatch.solvers.relaxation import Relaxation


class ShortSearch:
    """An answer is the free columns of the programme as it was given, or None if the full search must find one."""

    def __init__(self, programme: LinearProgram, bus: Floats, weight: Floats) -> None:
        self._free, self._rows, self._tight = programme.free, len(programme.row_lower), presolve.tightened(programme)
        # Equal units at two buses are told apart now, since a limit that is added later would do so.
        self._small, order = self._tight.reduced().canonical(bus[self._tight.free], weight[self._tight.free])
        self._columns = np.flatnonzero(self._tight.free)[order]
        self._relaxation, self._weight = Relaxation.of(self._small), weight[self._columns]

    @property
    def entries(self) -> int:
        return self._small.matrix.nnz

    def follow(self, programme: LinearProgram) -> None:
        """Take in the rows that it has gained."""
        if len(programme.row_lower) == self._rows:
            return
        new, self._rows, small = programme.only(slice(self._rows, None)), len(programme.row_lower), self._small
        fixed = new.matrix @ np.where(self._tight.free, 0.0, self._tight.lower)
        matrix, low, high = new.matrix[:, self._columns].sorted_indices(), new.row_lower - fixed, new.row_upper - fixed
        if self._relaxation:
            entries = matrix.tocoo()
            self._relaxation.add_rows(
                low, high, entries.row.astype(np.int64), entries.col.astype(np.int64), entries.data
            )
        low, high = np.append(small.row_lower, low), np.append(small.row_upper, high)
        self._small = replace(
            small, matrix=scipy.sparse.vstack([small.matrix, matrix], "csr"), row_lower=low, row_upper=high
        )

    def relaxed(self) -> Floats | None:
        if self._relaxation and np.isfinite(self._relaxation.least_cost({})):
            return self._as_given(self._relaxation.x)
        return None

    def whole(self, constant: float, gap: float) -> tuple[Floats, float] | None:
        """As `branch_and_bound.search`."""
        if not self._relaxation:
            return None
        found = branch_and_bound.search(
            self._small, self._relaxation, self._weight, constant + self._tight.fixed_cost, gap
        )
        return found and (self._as_given(found[0]), found[1])

    def _as_given(self, x: Floats) -> Floats:
        values = self._tight.lower.copy()
        values[self._columns] = x
        return np.asarray(values[self._free])
