"""The exact solution of the dispatch LP for periods that nothing couples: sort, and fill from the bottom."""

import numpy as np

from engine.arrays import Ints, ragged, ratio
from engine.dispatch.solvers.offer_stack import Stack, Taken


def solve(stack: Stack, need: Ints, prices_only: bool = False) -> Taken:
    """Meet `need`, by row and interval, which lies between nothing and all that the row offers.

    With `prices_only`, nothing is listed as taken.
    """
    (rows, columns), none = stack.price.shape, np.zeros(0, dtype=np.int64)
    if not columns:
        return Taken(np.full(need.shape, np.inf), stack.width > 0, none, none, np.zeros((0, need.shape[1])))
    order, start = stack.ranked().order, np.arange(rows)[:, None] * columns
    assert order is not None
    # All rows are laid end to end, so that one search serves them.
    cell, below = (order + start).ravel(), np.zeros(rows * columns + 1, dtype=np.int64)
    np.cumsum(stack.width.ravel().take(cell), out=below[1:])
    end, need, price = start + columns, need + below[start], stack.price.ravel()
    marginal = np.minimum(below.searchsorted(need, side="right") - 1, end)
    left = marginal < end
    next_price = np.where(left, price.take(cell.take(np.minimum(marginal, end - 1))), np.inf)
    if prices_only:
        return Taken(next_price, np.zeros((rows, columns), dtype=bool), none, none, np.zeros((0, need.shape[1])))

    # The laminations tied with the marginal one run from `first` up to `last`, and share pro rata.
    limits = np.stack([next_price, np.nextafter(next_price, np.inf)])
    cheaper = np.broadcast_to(start, limits.shape)
    for step in 2 ** np.arange(columns.bit_length())[::-1]:
        further = np.minimum(cheaper + step, end)
        cheaper = np.where(price.take(cell.take(further - 1)) < limits, further, cheaper)
    first, last = cheaper
    share = ratio((need - below[first]).astype(float), (below[last] - below[first]).astype(float), 0.0)

    lowest = first.min(axis=1)
    row, offset = ragged(last.max(axis=1) - lowest)
    position = lowest[row] + offset
    wide = below[position + 1] > below[position]
    row, position = row[wide], position[wide]
    shares = np.where(position[:, None] < first[row], 1.0, np.where(position[:, None] < last[row], share[row], 0.0))
    whole = (stack.price < next_price.min(axis=1)[:, None]) & (stack.width > 0)
    return Taken(next_price, whole, row, order.ravel()[position], shares)
