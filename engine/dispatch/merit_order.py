"""The exact solution of the dispatch LP for hours that nothing couples: sort, and fill from the bottom."""

import numpy as np

from engine.arrays import Ints, ragged, ratio
from engine.dispatch.stack import Stack, Taken


def solve(stack: Stack, need: Ints) -> Taken:
    """Meet `need`, by row and interval, which lies between nothing and all that the row offers."""
    rows, columns = stack.price.shape
    each = np.arange(rows)[:, None]
    # Empty laminations sort last, and one more stands for "nothing left".
    price = np.hstack([np.where(stack.width > 0, stack.price, np.inf), np.full((rows, 1), np.inf)])
    order = np.argsort(price, axis=1)
    price = price[each, order]
    width = np.hstack([stack.width, np.zeros((rows, 1), np.int64)])[each, order]
    top = np.cumsum(width, axis=1)

    # One search serves all rows once each is lifted clear of the one before.
    lift = each * (top[:, -1].max(initial=0) + 1)
    marginal = np.searchsorted((top + lift).ravel(), need + lift, side="right") - each * (columns + 1)
    marginal = np.minimum(marginal, columns)

    # The laminations tied with the marginal one run from `first` up to `last`, and share pro rata.
    place = np.arange(columns + 1)
    opens = np.ones(price.shape, dtype=bool)
    opens[:, 1:] = price[:, 1:] != price[:, :-1]
    first = np.maximum.accumulate(np.where(opens, place, 0), axis=1)[each, marginal]
    closes = np.where(np.roll(opens, -1, axis=1), place + 1, columns + 1)
    last = np.minimum.accumulate(closes[:, ::-1], axis=1)[:, ::-1][each, marginal]
    next_price = price[each, marginal]
    last = np.where(np.isinf(next_price), first, last)
    below = (top - width)[each, first]
    tied = top[each, np.maximum(last, 1) - 1] - below
    share = ratio((need - below).astype(float), tied.astype(float), 0.0)

    lowest = first.min(axis=1)
    row, offset = ragged(last.max(axis=1) - lowest)
    position = (lowest[row] + offset)[:, None]
    shares = np.where(position < first[row], 1.0, np.where(position < last[row], share[row], 0.0))
    whole = np.where(stack.width > 0, stack.price, np.inf) < next_price.min(axis=1)[:, None]
    return Taken(next_price, whole, row, order[row, position[:, 0]], shares)
