"""The dispatch as a linear programme: the least offered cost that meets demand in each interval."""

from typing import Any

import numpy as np
import scipy
from scipy import sparse

from engine.arrays import Floats, Ints, ratio, totals
from engine.dispatch.stack import WATTS, Stack, Taken
from engine.errors import Refusal

# linprog costs milliseconds a call however small the problem, so many intervals go into each.
_VARIABLES_PER_CALL = 20_000
_HALF_A_WATT = 0.5 / WATTS


def solve(stack: Stack, need: Ints) -> Taken:
    """Meet `need`, by row and interval, which lies between nothing and all that the row offers."""
    rows, intervals = need.shape
    row, column = np.nonzero(stack.width > 0)
    price, width = stack.price[row, column], stack.width[row, column] / WATTS
    taken = np.zeros((len(row), intervals))
    step = max(1, _VARIABLES_PER_CALL * rows // max(1, taken.size))
    for start in range(0, rows, step):
        part = slice(*np.searchsorted(row, [start, start + step]))
        if part.start < part.stop:
            taken[part] = _least_cost(row[part] - start, price[part], width[part], need[start : start + step] / WATTS)

    # The solver breaks ties by column order, and its dual on an edge is either neighbour's price. So both the
    # sharing and the price are read from the quantities.
    tie = np.unique(np.column_stack([row, price]), axis=0, return_inverse=True)[1].ravel()
    tied = totals(tie, width, len(tie))[tie]
    next_price, share = np.full(need.shape, np.inf), np.empty_like(taken)
    for interval in range(intervals):
        used = np.round(totals(tie, taken[:, interval], len(tie))[tie], 6)
        share[:, interval] = np.minimum(ratio(used, tied), 1.0)
        spare = tied - used > _HALF_A_WATT
        np.minimum.at(next_price[:, interval], row[spare], price[spare])
    return Taken(next_price, np.zeros(stack.price.shape, dtype=bool), row, column, share)


def _least_cost(row: Ints, price: Floats, width: Floats, need: Floats) -> Floats:
    intervals = need.shape[1]
    equation = (row[:, None] * intervals + np.arange(intervals)).ravel()
    variables = np.arange(len(equation))
    balance = sparse.csr_array((np.ones(len(equation)), (equation, variables)), shape=(need.size, len(equation)))
    limits = np.repeat(width, intervals)
    bounds = np.column_stack([np.zeros_like(limits), limits])
    given: dict[str, Any] = {"A_eq": balance, "b_eq": need.ravel(), "bounds": bounds}
    answer = scipy.optimize.linprog(np.repeat(price, intervals), **given, options={"presolve": False})
    if answer.x is None or not answer.success:
        raise Refusal(f"The solver found no dispatch: {answer.message}")
    taken: Floats = answer.x
    faults = np.concatenate([np.abs(balance @ taken - need.ravel()), -taken, taken - limits])
    if not faults.max() <= _HALF_A_WATT:
        raise Refusal("The solver's dispatch breaks the balance or an offer's bounds, so it was not used.")
    return taken.reshape(-1, intervals)
