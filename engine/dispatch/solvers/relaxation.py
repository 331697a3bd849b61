"""A programme with no whole columns that HiGHS keeps between solves, so that each starts from the last one's basis.

scipy's public functions start afresh every time, so this reaches the HiGHS that scipy bundles. Where a scipy keeps it
elsewhere there is no `Relaxation`, and the public functions do the work.
"""

from functools import cache, cached_property
from importlib import import_module
from typing import Any

import numpy as np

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


def _packed(count: int, line: Ints, place: Ints, factor: Floats) -> tuple[int, Any, Any, Floats]:
    return len(factor), np.searchsorted(line, np.arange(count + 1)).astype(np.int32), place.astype(np.int32), factor


class Relaxation:
    def __init__(self, programme: LinearProgram | None = None) -> None:
        """With no programme, it has no rows or columns until they are added."""
        core = _bundled()
        self._highs, self._status = core._Highs(), core.HighsModelStatus
        self._lower = self._upper = np.zeros(0)
        self._fixed: Fixed = {}
        self._solved = self.failed = False
        for option in _OPTIONS.items():
            self._highs.setOptionValue(*option)
        if programme:
            matrix, self._lower, self._upper = programme.matrix.tocsc(), programme.lower, programme.upper
            height, width = matrix.shape
            self._highs.passModel(
                *(width, height, matrix.nnz, int(core.MatrixFormat.kColwise), int(core.ObjSense.kMinimize), 0.0),
                *(programme.cost, programme.lower, programme.upper, programme.row_lower, programme.row_upper),
                *(
                    matrix.indptr.astype(np.int32),
                    matrix.indices.astype(np.int32),
                    matrix.data,
                    np.zeros(width, np.int32),
                ),
            )

    @classmethod
    def of(cls, programme: LinearProgram) -> "Relaxation | None":
        return cls(programme) if programme.matrix.nnz and _bundled() else None

    def add_rows(self, low: Floats, high: Floats, row: Ints, column: Ints, factor: Floats) -> None:
        """The entries come in the order of the new rows, which are numbered from 0."""
        self._solved = False
        self._highs.addRows(len(low), low, high, *_packed(len(low), row, column, factor))

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, column: Ints, row: Ints, factor: Floats) -> None:
        """The entries come in the order of the new columns, which are numbered from 0."""
        self._lower, self._upper, self._solved = np.append(self._lower, lower), np.append(self._upper, upper), False
        self._highs.addCols(len(cost), cost, lower, upper, *_packed(len(cost), column, row, factor))

    def least_cost(self, fixed: Fixed) -> float:
        """With some columns fixed. It is infinite where there is no answer, or the solver `failed`."""
        for column in sorted(self._fixed.keys() - fixed.keys()):
            self._highs.changeColBounds(column, self._lower[column], self._upper[column])
        for column, value in sorted(fixed.items() - self._fixed.items()):
            self._highs.changeColBounds(column, value, value)
        if fixed != self._fixed or not self._solved:
            self._fixed, self._solved = fixed, True
            self._highs.run()
            vars(self).pop("x", None)
        status = self._highs.getModelStatus()
        self.failed |= status not in (self._status.kOptimal, self._status.kInfeasible)
        return float(self._highs.getObjectiveValue()) if status == self._status.kOptimal else np.inf

    @cached_property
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
