"""Moving frames in and out of SQLite quickly. Names come from the program's own schemas; values are always bound."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.progress import Progress, no_progress

_ROWS_PER_STEP = 50_000
_VALUES_PER_STATEMENT = 999
"""The most that every build of SQLite allows."""


def quoted(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def insert(db: Database, table: str, frame: pd.DataFrame, progress: Progress = no_progress) -> None:
    """SQLite stores NaN as NULL. Many rows to a statement are several times faster than sqlite-utils' own inserts."""
    width = frame.shape[1]
    head, row = f'INSERT INTO "{table}" ({quoted(frame.columns)}) VALUES ', f"({', '.join('?' * width)})"
    together = max(1, _VALUES_PER_STATEMENT // width)
    for start in range(0, len(frame), _ROWS_PER_STEP):
        progress(start / len(frame), f"Storing {table}")
        cells = frame.iloc[start : start + _ROWS_PER_STEP].to_numpy(dtype=object)
        whole = len(cells) - len(cells) % together
        if whole:
            db.conn.executemany(
                head + ", ".join([row] * together), cells[:whole].reshape(-1, together * width).tolist()
            )
        db.conn.executemany(head + row, cells[whole:].tolist())


def select(db: Database, numeric: dict[str, bool], rest: str, values: Sequence[Any] = ()) -> dict[str, Any]:
    """The given columns as arrays: float64 with NaN for NULL where numeric, and objects otherwise."""
    layout = np.dtype([(name, float if is_number else object) for name, is_number in numeric.items()])
    records = np.fromiter(db.conn.execute(f"SELECT {quoted(numeric)} {rest}", values), layout)
    return {name: np.ascontiguousarray(records[name]) for name in numeric}
