"""A part is the rows that one revision added to one table.

A timed table's parts are in the column store. Any other table is small, and is a plain SQL table of its own name.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.market.curves import pack
from engine.market.tables import Table
from engine.progress import Progress, no_progress
from storage.db import column_store, digests, schema, sql
from storage.db.column_store import CURVE, ColumnChunk, RowGroup


@dataclass(frozen=True)
class Part:
    revision: int
    rows: int
    first: int | None
    last: int | None
    columns: list[str]
    """The columns that have at least one value."""
    sha256: str

    @classmethod
    def from_row(cls, row: dict[str, Any]) -> "Part":
        return cls(row["revision"], row["rows"], row["first"], row["last"], json.loads(row["columns"]), row["sha256"])


def append(db: Database, revision: int, table: Table, rows: pd.DataFrame, progress: Progress) -> None:
    """Store rows that are in canonical form, sorted by time and then by key."""
    if rows.empty:
        return
    order = [*(["time"] if table.timed else []), *(name for name in table.key if name != "time")]
    rows, curves = pack(table, rows) if table.curve else (rows, None)
    rows = rows.sort_values(order, kind="stable", ignore_index=True)
    if table.timed:
        column_store.write(db, revision, table.name, rows, curves, progress)
    else:
        schema.ensure_input_table(db, table)
        sql.insert(db, table.name, rows.mask(rows == "").assign(revision=revision), progress)


def read(
    db: Database, revision: int, table: Table, start: float, end: float, columns: Sequence[str] | None = None
) -> Iterator[RowGroup]:
    """The rows from `start` up to `end`, with all those that have no time. `columns` must include any `time`."""
    if table.timed:
        yield from column_store.between(db, table.name, revision, start, end, columns)
        return
    held = sql.columns_of(db, table.name)
    numeric = {column.name: column.numeric for column in table.columns if column.name in held}
    found = sql.select(db, numeric, f'FROM "{table.name}" WHERE revision = ? ORDER BY rowid', [revision])
    yield RowGroup.of(revision, {name: ColumnChunk.of(values) for name, values in found.items()})


def column_names(db: Database, revision: int, table: Table) -> list[str]:
    """The columns of a part that are not empty throughout, in alphabetical order."""
    if not table.timed:
        return sorted(next(read(db, revision, table, 0, 0)).columns)
    query = "SELECT c.name FROM row_groups g JOIN column_chunks c ON row_group = id WHERE g.name = ? AND revision = ?"
    names = {name for (name,) in db.execute(query, [table.name, revision])}
    return sorted(names - {CURVE} | {"price", "mw"} if CURVE in names else names)


def describe(db: Database, revision: int, table: Table, progress: Progress = no_progress) -> Part:
    """Work a part's entry out from what is stored. The digest takes one column of one row group at a time."""
    entries, names = column_store.entries(db, table.name, revision), column_names(db, revision, table)
    plain = [] if table.timed else list(read(db, revision, table, 0, 0))

    def groups(*columns: str) -> Iterable[RowGroup]:
        return plain or (entry.read(db, [*columns, CURVE]) for entry in entries)

    def values(name: str) -> Iterator[Any]:
        for group in groups(name):
            progress(names.index(name) / len(names), f"Checking {table.name}")
            yield group.by_lamination(name, np.nan if table.column(name).numeric else "")

    times = [int(time) for entry in entries for time in (entry.first, entry.last) if time is not None]
    rows, sha256 = sum(group.laminations for group in groups()), digests.of_columns({n: values(n) for n in names})
    return Part(revision, rows, min(times, default=None), max(times, default=None), names, sha256)
