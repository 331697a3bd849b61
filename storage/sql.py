"""Moving frames in and out of SQLite quickly. Names come from the program's own schemas; values are always bound."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.progress import Progress, silent

_ROWS_PER_STEP = 100_000


def quoted(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def insert(db: Database, table: str, frame: pd.DataFrame, progress: Progress = silent) -> None:
    """SQLite stores NaN as NULL. `executemany` is several times faster than sqlite-utils' own inserts."""
    statement = f'INSERT INTO "{table}" ({quoted(frame.columns)}) VALUES ({", ".join("?" * frame.shape[1])})'
    for start in range(0, len(frame), _ROWS_PER_STEP):
        progress(start / len(frame), f"Storing {table}")
        part = frame.iloc[start : start + _ROWS_PER_STEP]
        db.conn.executemany(statement, zip(*(np.asarray(part[name]).tolist() for name in part), strict=True))


def select(db: Database, numeric: dict[str, bool], rest: str, values: Sequence[Any] = ()) -> dict[str, Any]:
    """The given columns as arrays: float64 with NaN for NULL where numeric, and objects otherwise."""
    layout = np.dtype([(name, float if is_number else object) for name, is_number in numeric.items()])
    records = np.fromiter(db.conn.execute(f"SELECT {quoted(numeric)} {rest}", values), layout)
    return {name: np.ascontiguousarray(records[name]) for name in numeric}
