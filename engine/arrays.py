"""Names for the array types. Missing numbers are NaN throughout, never zero."""

from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[Any]
Numbers = Floats | float
Array = TypeVar("Array", bound=NDArray[Any])

_STR = pd.StringDtype("python", na_value=np.nan)


def number_column(frame: pd.DataFrame, name: str) -> Floats:
    """A column as floats, or NaN if the frame lacks it. A frame is built several times faster from arrays."""
    return frame[name].to_numpy(dtype=float) if name in frame else np.full(len(frame), np.nan)


def text_column(frame: pd.DataFrame, name: str, default: str = "") -> Any:
    """A column as an array of `str`, with the default wherever it is empty or absent."""
    if name not in frame:
        return pd.array([default], dtype=_STR).repeat(len(frame))
    texts: Any = frame[name].array.astype(_STR, copy=False)
    texts = texts.fillna(default)
    if default:
        texts[texts == ""] = default
    return texts


def ratio(top: Numbers, bottom: Numbers | Ints, otherwise: float = np.nan) -> Floats:
    """`top / bottom`, and `otherwise` where the bottom is zero."""
    top, bottom = np.asarray(top, dtype=float), np.asarray(bottom, dtype=float)
    quotient = np.full(np.broadcast(top, bottom).shape, otherwise)
    return np.asarray(np.divide(top, bottom, out=quotient, where=bottom != 0))


def known_mean(values: Floats, axis: int = 0) -> Floats:
    """The mean of what is not missing, and NaN where all is."""
    return ratio(np.nansum(values, axis), (~np.isnan(values)).sum(axis))


def ragged(counts: Ints) -> tuple[Ints, Ints]:
    """For groups of the given sizes laid end to end, each element's group and its place in it.

    >>> [part.tolist() for part in ragged(np.array([2, 0, 3]))]
    [[0, 0, 2, 2, 2], [0, 1, 0, 1, 2]]
    """
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def unlike_last(values: Floats) -> Bools:
    """For each row but the first: a value is not that of the row before. Two that are missing are alike."""
    return np.asarray((values[1:] != values[:-1]) & ~(np.isnan(values[1:]) & np.isnan(values[:-1])))


def marked(mask: Bools) -> tuple[Ints, Ints]:
    """`np.nonzero` of rows and columns, in half the time."""
    flat, width = np.flatnonzero(mask), max(1, mask.shape[1])
    row = flat // width
    return row, flat - row * width


def cells(values: Array, row: Ints, column: Ints) -> Array:
    """`values[row, column]`, in half the time. No column is negative."""
    if not values.flags.c_contiguous:
        return cast(Array, values[row, column])
    return cast(Array, values.take(row * values.shape[1] + column))


def totals(group: Ints, values: Floats | Bools, size: int) -> Floats:
    """The sum of the values in each of `size` groups."""
    return np.bincount(group.ravel(), values.ravel(), size).astype(float, copy=False)


def highest(group: Ints, values: Floats, size: int) -> Floats:
    """The greatest known value in each of `size` groups, or NaN."""
    found = np.full(size, np.nan)
    np.fmax.at(found, group, values)
    return found


def row_totals(values: Floats) -> Floats:
    """Added from left to right, so that padding moves no bit. numpy's own order depends on a row's length."""
    return sum(values.T, np.zeros(len(values)))


def column_totals(values: Floats | Bools, group: Ints, size: int) -> Floats:
    """Columns summed by group. A missing value spoils its own group's sum and no other."""
    sums = np.arange(len(values))[:, None] * size + group
    return totals(sums, values, len(values) * size).reshape(len(values), size)


def keep_freed_memory() -> None:
    """Once it has freed a block this large, glibc keeps freed memory for the next window and does not map it anew."""
    np.empty(33_000_000, dtype=np.uint8)
