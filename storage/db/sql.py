"""Transactions, and frames in and out of SQLite. Names come from the program's own schemas; values are always bound."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.progress import Progress, no_progress

_ROWS_PER_STEP = 4_000
_VALUES_PER_STATEMENT = 999
"""The most that every build of SQLite allows."""


@contextmanager
def transaction(db: Database) -> Iterator[None]:
    """All or nothing. The write lock is taken first, so that what is read inside cannot go stale."""
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.execute("COMMIT")
    finally:
        if db.conn.in_transaction:
            db.conn.rollback()


def quoted(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def columns_of(db: Database, table: str) -> list[str]:
    return [column[0] for column in db.execute(f'SELECT * FROM "{table}" LIMIT 0').description]


def ensure_table(db: Database, table: str, types: dict[str, str]) -> None:
    """Make the table, or the columns that it lacks. So a new table or column needs no new format."""
    columns = {name: f'"{name}" {kind}' for name, kind in types.items()}
    db.execute(f'CREATE TABLE IF NOT EXISTS "{table}" ({", ".join(columns.values())})')
    held = columns_of(db, table)
    for name in [name for name in columns if name not in held]:
        db.execute(f'ALTER TABLE "{table}" ADD COLUMN {columns[name]}')


def insert(db: Database, table: str, frame: pd.DataFrame, progress: Progress = no_progress) -> None:
    """SQLite stores NaN as NULL. Many rows to a statement are several times faster than sqlite-utils' own inserts."""
    columns = [np.asarray(values.array) for _, values in frame.items()]
    # sqlite3 looks for an adapter for each True or False, and binds an integer at once.
    columns = [values.view(np.int8) if values.dtype == bool else values for values in columns]
    width = len(columns)
    head, row = f'INSERT INTO "{table}" ({quoted(frame.columns)}) VALUES ', f"({', '.join('?' * width)})"
    together = max(1, _VALUES_PER_STATEMENT // width) * width
    for start in range(0, len(frame), _ROWS_PER_STEP):
        progress(start / len(frame), f"Storing {table}")
        cells = [None] * (width * min(_ROWS_PER_STEP, len(frame) - start))
        for place, values in enumerate(columns):
            cells[place::width] = values[start : start + _ROWS_PER_STEP].tolist()
        whole = len(cells) - len(cells) % together
        for size, starts in (together, range(0, whole, together)), (width, range(whole, len(cells), width)):
            if starts:
                db.conn.executemany(head + ", ".join([row] * (size // width)), (cells[at : at + size] for at in starts))


def select(db: Database, numeric: dict[str, bool], rest: str, values: Sequence[Any] = ()) -> dict[str, Any]:
    """The given columns as arrays: float64 with NaN for NULL where numeric, and objects otherwise."""
    layout = np.dtype([(name, float if is_number else object) for name, is_number in numeric.items()])
    records = np.fromiter(db.conn.execute(f"SELECT {quoted(numeric)} {rest}", values), layout)
    return {name: np.ascontiguousarray(records[name]) for name in numeric}
