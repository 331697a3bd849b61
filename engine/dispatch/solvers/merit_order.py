"""The exact solution of the dispatch LP for periods that nothing couples: sort, and fill from the bottom."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Bools, Ints, ragged, ratio
from engine.dispatch.solvers.offer_stack import Stack, Taken


def solve(stack: Stack, need: Ints) -> Taken:
    """Meet `need`, by row and interval, which lies between nothing and all that the row offers."""
    rows, columns = stack.price.shape
    if not columns:
        none = np.zeros(0, dtype=np.int64)
        return Taken(np.full(need.shape, np.inf), stack.width > 0, none, none, np.zeros((0, need.shape[1])))
    each, order = np.arange(rows)[:, None], stack.ranked().order
    assert order is not None
    below = np.zeros((rows, columns + 1), dtype=np.int64)
    np.cumsum(stack.width.ravel().take(order + each * columns), axis=1, out=below[:, 1:])

    def leading(holds: Callable[[Ints], Bools]) -> Ints:
        """By row and interval, how many of the cheapest laminations something holds for."""
        count = np.zeros(need.shape, dtype=np.int64)
        for step in 2 ** np.arange(columns.bit_length())[::-1]:
            count += step * ((count + step <= columns) & holds(np.minimum(count + step, columns) - 1))
        return count

    marginal = leading(lambda place: below[each, place + 1] <= need)
    left = marginal < columns
    next_price = np.where(left, stack.price[each, order[each, np.minimum(marginal, columns - 1)]], np.inf)

    # The laminations tied with the marginal one run from `first` up to `last`, and share pro rata.
    first = leading(lambda place: stack.price[each, order[each, place]] < next_price)
    last = np.where(left, leading(lambda place: stack.price[each, order[each, place]] <= next_price), first)
    tied = below[each, last] - below[each, first]
    share = ratio((need - below[each, first]).astype(float), tied.astype(float), 0.0)

    lowest = first.min(axis=1)
    row, offset = ragged(last.max(axis=1) - lowest)
    position = lowest[row] + offset
    wide = below[row, position + 1] > below[row, position]
    row, position = row[wide], position[wide]
    shares = np.where(position[:, None] < first[row], 1.0, np.where(position[:, None] < last[row], share[row], 0.0))
    whole = (stack.price < next_price.min(axis=1)[:, None]) & (stack.width > 0)
    return Taken(next_price, whole, row, order[row, position], shares)
