"""A programme without the rows that bounds can stand for. Each of HiGHS's solves takes time for every row and column,
and its own presolve would lose the last basis."""

from dataclasses import replace

import numpy as np

from engine.arrays import totals
from engine.dispatch.solvers.linear_program import LinearProgram

_SMALLEST_FACTOR = 1e-3
"""A bound that came of dividing by less would be mostly rounding error."""
_NEARLY_WHOLE = 1e-6
_ROUNDING = 1e-9


def tightened(programme: LinearProgram) -> LinearProgram:
    """It has the same columns and the same answers. A row that cannot be met is kept, for the solver to find."""
    matrix, whole, height = programme.matrix, programme.integrality, len(programme.row_lower)
    row, column, factor = np.repeat(np.arange(height), np.diff(matrix.indptr)), matrix.indices, matrix.data
    lower, upper, free = programme.lower, programme.upper, programme.free
    while True:
        # A row with one free column is a bound on it. That may fix it, and leave other rows with one.
        alone = np.flatnonzero(free[column] & (totals(row, free[column], height) == 1)[row])
        alone = alone[np.abs(factor[alone]) >= _SMALLEST_FACTOR]
        fixed = matrix @ np.where(free, 0.0, lower)
        ends = [(bound - fixed)[row[alone]] / factor[alone] for bound in (programme.row_lower, programme.row_upper)]
        least, most = lower.copy(), upper.copy()
        np.maximum.at(least, column[alone], np.minimum(*ends))
        np.minimum.at(most, column[alone], np.maximum(*ends))
        lower = np.clip(np.where(whole, np.ceil(least - _NEARLY_WHOLE), least), lower, upper)
        upper = np.clip(np.where(whole, np.floor(most + _NEARLY_WHOLE), most), lower, upper)
        if (free == (free := lower < upper)).all():
            break
    ends = [factor * bound[column] for bound in (lower, upper)]
    can_break = np.flatnonzero(
        (totals(row, np.minimum(*ends), height) < programme.row_lower - _ROUNDING)
        | (totals(row, np.maximum(*ends), height) > programme.row_upper + _ROUNDING)
    )
    return replace(programme, lower=lower, upper=upper).only(can_break)
