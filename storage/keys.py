"""Several columns as one integer, so that millions of rows are grouped and sorted in numpy."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from engine.arrays import Bools, Ints
from engine.market.tables import Table


def ranks(frame: pd.DataFrame, columns: Iterable[str], within: Ints | None = None) -> Ints:
    """Equal for rows that are equal in these columns, and ordered as they are, with empty values first."""
    rank = np.zeros(len(frame), dtype=np.int64) if within is None else within
    for name in columns:
        codes, values = pd.factorize(np.asarray(frame[name].array), sort=True)
        if int(rank.max(initial=0)) + 1 >= 2**62 // (len(values) + 1):
            rank = pd.factorize(rank, sort=True)[0]
        rank = rank * (len(values) + 1) + (codes + 1)
    return rank


def series_columns(table: Table) -> list[str]:
    """What the rows of one series through time have in common."""
    return [name for name in table.key if name not in ("time", "minutes")]


def repeats(values: Ints) -> Bools:
    """Whether each value equals the one before."""
    return np.concatenate([np.zeros(min(len(values), 1), dtype=bool), values[1:] == values[:-1]])
