"""A linear programme, built from arrays of columns and rows, and solved by HiGHS with its answer checked."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike, NDArray

from engine.arrays import Bools, Floats, Ints
from engine.errors import Refusal

ON_EDGE = 5e-7
"""Half a watt: a quantity this near to a bound is on it."""
NO_COST = 1e-6
"""A price or a difference of prices this small is none."""
_BROKEN = 1e-4
_ATTEMPTS: list[tuple[float, dict[str, Any]]] = [
    (1, {"method": "highs-ds", "options": {"presolve": False}}),
    (1024, {"method": "highs-ds", "options": {"presolve": False, "dual_feasibility_tolerance": 1e-10}}),
    (1024, {"method": "highs-ipm", "options": {"dual_feasibility_tolerance": 1e-10}}),
]
"""Costs are divided by the first. Wide shortages on a large grid give duals too great for HiGHS as they stand."""
NONE = -1
"""In an array of columns or rows, a place that has none."""


@dataclass(frozen=True)
class LinearProgram:
    """The least `cost @ x` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    integrality: Bools
    """The columns that must be integers."""
    matrix: "scipy.sparse.csr_array"
    row_lower: Floats
    row_upper: Floats

    @cached_property
    def free(self) -> Bools:
        """The columns that are not fixed by their bounds."""
        return self.lower < self.upper

    @property
    def fixed_cost(self) -> float:
        return float(self.cost @ np.where(self.free, 0.0, self.lower))

    def reduced(self) -> "LinearProgram":
        """With the free columns alone."""
        kept = np.flatnonzero(self.free)
        fixed = self.matrix @ np.where(self.free, 0.0, self.lower)
        columns = self.cost[kept], self.lower[kept], self.upper[kept], self.integrality[kept]
        return LinearProgram(*columns, self.matrix[:, kept], self.row_lower - fixed, self.row_upper - fixed)

    def only(self, rows: Ints | slice) -> "LinearProgram":
        return replace(self, matrix=self.matrix[rows], row_lower=self.row_lower[rows], row_upper=self.row_upper[rows])

    def canonical(self, *marks: Floats) -> tuple["LinearProgram", Ints]:
        """With rows and columns in an order that follows from their figures alone, and each column's former place.

        Among answers that cost the same, a solver's choice follows that order, which must not follow units' names.
        Each round tells apart the rows and columns whose neighbours differ, until no more can be. `marks` are further
        figures of the columns.
        """
        entries = self.matrix.tocoo()
        row, column, factor = entries.row, entries.col, _scrambled(entries.data)
        columns, rows = (
            _scrambled(self.cost, self.lower, self.upper, self.integrality, *marks),
            _scrambled(self.row_lower, self.row_upper),
        )
        distinct = 0
        while distinct < (distinct := len(pd.unique(columns))):
            np.add.at(rows, row, pd.util.hash_array(columns[column] ^ factor))
            np.add.at(columns, column, pd.util.hash_array(rows[row] ^ factor))
        order, by_row = np.argsort(columns, kind="stable"), np.argsort(rows, kind="stable")
        matrix = self.matrix[by_row][:, order].sorted_indices()
        of_columns = self.cost[order], self.lower[order], self.upper[order], self.integrality[order]
        return LinearProgram(*of_columns, matrix, self.row_lower[by_row], self.row_upper[by_row]), order

    def restored(self, of_open: Floats, slack: float = _BROKEN) -> Floats:
        """The checked values of all columns, given those of the open ones."""
        x = self.lower.copy()
        x[self.free] = of_open
        self.check(x, slack)
        return np.clip(x, self.lower, self.upper)

    def check(self, x: Floats, slack: float = _BROKEN) -> None:
        activity = self.matrix @ x
        errors = self.lower - x, x - self.upper, self.row_lower - activity, activity - self.row_upper
        if not np.concatenate(errors).max(initial=0.0) <= slack:
            raise Refusal("The solver's dispatch breaks the balance, a limit or an offer's bounds, so it was not used.")

    def solve(self) -> tuple[Floats, Floats]:
        """The columns' values with integers relaxed, and what each row's bound costs as it rises."""
        small = self.reduced()
        equal = small.row_lower == small.row_upper
        above, below = (
            np.flatnonzero(~equal & (small.row_lower > -np.inf)),
            np.flatnonzero(~equal & (small.row_upper < np.inf)),
        )
        duals = np.zeros(len(equal))
        if not len(small.cost):
            return self.restored(small.cost), duals
        given: dict[str, Any] = {
            "A_ub": scipy.sparse.vstack([small.matrix[below], -small.matrix[above]], format="csr"),
            "b_ub": np.concatenate([small.row_upper[below], -small.row_lower[above]]),
            "A_eq": small.matrix[np.flatnonzero(equal)],
            "b_eq": small.row_lower[equal],
            "bounds": np.column_stack([small.lower, small.upper]),
        }
        for scale, settings in _ATTEMPTS:
            answer = scipy.optimize.linprog(small.cost / scale, **given, **settings)
            if answer.success:
                break
        if answer.status == 2:
            raise infeasible()
        if answer.x is None or not answer.success:
            raise Refusal(f"The solver found no dispatch: {answer.message}")
        duals[equal] = answer.eqlin.marginals
        duals[below] += answer.ineqlin.marginals[: len(below)]
        duals[above] -= answer.ineqlin.marginals[len(below) :]
        return self.restored(answer.x), duals * scale


def _scrambled(*figures: Floats | Bools) -> NDArray[np.uint64]:
    """A hash of each element's figures, blind to the rounding errors of sums taken in another order."""
    hashed = np.zeros(len(figures[0]), dtype=np.uint64)
    for values in figures:
        hashed = pd.util.hash_array(hashed ^ (np.round(values.astype(float), 6) + 0.0).view(np.uint64))
    return hashed


def infeasible() -> Refusal:
    return Refusal(
        "No dispatch keeps within the limits, even with load left unserved. Check the phase shifts against the "
        "limits of the branches around them, and the initial states against the units' limits."
    )


class Builder:
    """Columns and rows are made an array at a time, and named by arrays of their numbers in the same shape."""

    def __init__(self) -> None:
        self._columns: list[Floats] = [np.zeros((4, 0))]
        self._rows: list[Floats] = [np.zeros((2, 0))]
        self._entries: list[tuple[Ints, Ints, Floats]] = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        self._built: dict[tuple[int, int, int], LinearProgram] = {}

    @classmethod
    def copy_of(cls, other: "Builder") -> "Builder":
        copy = cls()
        copy._columns, copy._rows, copy._entries = [*other._columns], [*other._rows], [*other._entries]
        return copy

    @property
    def width(self) -> int:
        return sum(part.shape[1] for part in self._columns)

    def columns(self, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike, whole: bool = False) -> Ints:
        """A column that could only be 0 is not made."""
        parts = np.array(np.broadcast_arrays(cost, lower, upper, whole), dtype=float)
        return self._add(self._columns, parts, (parts[1] != 0) | (parts[2] != 0))

    def rows(self, low: ArrayLike = -np.inf, high: ArrayLike = np.inf, where: ArrayLike = True) -> Ints:
        """A row with no finite bound is not made."""
        *parts, wanted = np.broadcast_arrays(low, high, where)
        return self._add(self._rows, np.array(parts, dtype=float), wanted & np.isfinite(parts).any(axis=0))

    @staticmethod
    def _add(held: list[Floats], parts: Floats, made: Bools) -> Ints:
        numbers = np.full(made.shape, NONE)
        numbers[made] = sum(part.shape[1] for part in held) + np.arange(made.sum())
        held.append(parts[:, made])
        return numbers

    def put(self, rows: Ints, columns: Ints, factor: ArrayLike = 1.0) -> None:
        """Add `factor` times each column to its row. The three broadcast together."""
        if rows.max(initial=NONE) == NONE:
            return
        rows, columns, factors = np.broadcast_arrays(rows, columns, np.asarray(factor, dtype=float))
        there = (rows != NONE) & (columns != NONE) & (factors != 0)
        self._entries.append((rows[there], columns[there], factors[there]))

    def built(self) -> LinearProgram:
        """The same one until something is added."""
        if (size := (len(self._columns), len(self._rows), len(self._entries))) not in self._built:
            self._built = {size: self._assembled()}
        return self._built[size]

    def _assembled(self) -> LinearProgram:
        (cost, lower, upper, whole), (low, high) = np.hstack(self._columns), np.hstack(self._rows)
        rows, columns, factors = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = scipy.sparse.csr_array((factors, (rows, columns)), shape=(len(low), len(cost)))
        matrix.eliminate_zeros()
        return LinearProgram(cost, lower, upper, whole == 1, matrix, low, high)


def read(values: Floats, numbers: Ints) -> Floats:
    """The values of an array of columns or rows, with 0 where there is none."""
    return np.asarray(np.append(values, 0.0)[numbers])
