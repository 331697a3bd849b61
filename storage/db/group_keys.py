"""Several columns as one integer, so that millions of rows are grouped and sorted in numpy."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints
from engine.market.tables import Table


def ranks(frame: pd.DataFrame, columns: Iterable[str], within: Ints | None = None) -> Ints:
    """An integer for each row, which compares as the row's values in these columns do. Empty values come first."""
    rank = np.zeros(len(frame), dtype=np.int64) if within is None else within
    for name in columns:
        column = frame[name].array
        if isinstance(column, pd.Categorical):
            if not column.codes.any():
                continue
            codes, values = pd.factorize(np.asarray(column.categories), sort=True)
            codes = np.append(codes, -1).take(column.codes)
        else:
            codes, values = pd.factorize(np.asarray(column), sort=True)
        if int(rank.max(initial=0)) + 1 >= 2**62 // (len(values) + 1):
            rank = pd.factorize(rank, sort=True)[0]
        rank = rank * (len(values) + 1) + (codes + 1)
    return rank


def key_numbers(frame: pd.DataFrame, columns: Iterable[str]) -> Ints:
    """The same, counted from 0 in order of first appearance."""
    return np.asarray(pd.factorize(ranks(frame, columns))[0], dtype=np.int64)


def among(rows: pd.DataFrame, others: pd.DataFrame, columns: Iterable[str]) -> Bools:
    """Whether each row has, in these columns, the values of one of the others."""
    names = list(columns)
    if rows.empty or others.empty:
        return np.zeros(len(rows), dtype=bool)
    rank = ranks(pd.concat([rows[names], others[names]]), names)
    return np.isin(rank[: len(rows)], rank[len(rows) :])


def span_of(times: Floats) -> tuple[float, float]:
    """The start and end between which to read the rows that have these times. Standing rows come with any."""
    times = times[~np.isnan(times)]
    return (times.min(), times.max() + 1) if len(times) else (0, 0)


def span_of_rows(rows: pd.DataFrame) -> tuple[float, float]:
    return span_of(rows["time"].to_numpy()) if "time" in rows else (0, 0)


def without_submission(table: Table) -> list[str]:
    """What the successive submissions of one offer have in common. For other tables, the key."""
    return [name for name in table.key if name != "submitted_at"]


def series_columns(table: Table) -> list[str]:
    """What the rows of one series through time have in common."""
    return [name for name in table.key if name not in ("time", "minutes")]


def repeats(values: Ints) -> Bools:
    """Whether each value equals the one before."""
    return np.concatenate([np.zeros(min(len(values), 1), dtype=bool), values[1:] == values[:-1]])
