"""A programme with no whole columns that HiGHS keeps between solves, so that each starts from the last one's basis.

scipy's public functions start afresh every time, so this reaches the HiGHS that scipy bundles. Where a scipy keeps it
elsewhere there is no `Relaxation`, and the public functions do the work.
"""

from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
import scipy

from engine.arrays import Floats, Ints
from engine.dispatch.solvers.linear_program import LinearProgram

Fixed = dict[int, float]
_DEVEX = 1
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": _DEVEX,
    "simplex_scale_strategy": 0,
}


@cache
def _bundled() -> Any:
    try:
        core = import_module("scipy.optimize._highspy._core")
    except ImportError:
        return None
    return core if hasattr(core, "_Highs") else None


def _entries(
    matrix: "scipy.sparse.csr_array | scipy.sparse.csc_array", place: Ints | None = None
) -> tuple[Any, Any, Floats]:
    indices = matrix.indices if place is None else place[matrix.indices]
    return matrix.indptr.astype(np.int32), indices.astype(np.int32), matrix.data


class Relaxation:
    def __init__(self, programme: LinearProgram) -> None:
        core, matrix = _bundled(), programme.matrix.tocsc()
        self._highs, self._status = core._Highs(), core.HighsModelStatus
        self._lower, self._upper = programme.lower, programme.upper
        self._fixed: Fixed = {}
        self._solved = self.failed = False
        for option in _OPTIONS.items():
            self._highs.setOptionValue(*option)
        height, width = matrix.shape
        self._highs.passModel(
            *(width, height, matrix.nnz, int(core.MatrixFormat.kColwise), int(core.ObjSense.kMinimize), 0.0),
            *(programme.cost, programme.lower, programme.upper, programme.row_lower, programme.row_upper),
            *(*_entries(matrix), np.zeros(width, np.int32)),
        )

    @classmethod
    def of(cls, programme: LinearProgram) -> "Relaxation | None":
        return cls(programme) if programme.matrix.nnz and _bundled() else None

    def add_rows(self, more: LinearProgram, place: Ints | None = None) -> None:
        """Those of another programme. If its columns are not the same, `place` says where each one is here."""
        bounds, self._solved = (more.row_lower, more.row_upper), False
        self._highs.addRows(len(more.row_lower), *bounds, more.matrix.nnz, *_entries(more.matrix, place))

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, factors: "scipy.sparse.csr_array") -> None:
        """`factors` go by new column and row."""
        self._lower, self._upper, self._solved = np.append(self._lower, lower), np.append(self._upper, upper), False
        self._highs.addCols(len(cost), cost, lower, upper, factors.nnz, *_entries(factors))

    def least_cost(self, fixed: Fixed) -> float:
        """With some columns fixed. It is infinite where there is no answer, or the solver `failed`."""
        for column in sorted(self._fixed.keys() - fixed.keys()):
            self._highs.changeColBounds(column, self._lower[column], self._upper[column])
        for column, value in sorted(fixed.items() - self._fixed.items()):
            self._highs.changeColBounds(column, value, value)
        if fixed != self._fixed or not self._solved:
            self._fixed, self._solved = fixed, True
            self._highs.run()
        status = self._highs.getModelStatus()
        self.failed |= status not in (self._status.kOptimal, self._status.kInfeasible)
        return float(self._highs.getObjectiveValue()) if status == self._status.kOptimal else np.inf

    @property
    def x(self) -> Floats:
        return np.fromiter(self._highs.getSolution().col_value, float)

    @property
    def duals(self) -> Floats:
        return np.fromiter(self._highs.getSolution().row_dual, float)


def solve(programme: LinearProgram) -> tuple[Floats, Floats]:
    """As `LinearProgram.solve`, whose call of `linprog` takes longer than a small programme's pivots."""
    relaxation = Relaxation.of(programme.reduced())
    if relaxation and np.isfinite(relaxation.least_cost({})):
        return programme.restored(relaxation.x), relaxation.duals
    return programme.solve()
