"""Bringing an older case to the newest format. A change of format is a new function at the end of `MIGRATIONS`."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.market.curves import Curves
from engine.market.tables import TABLES
from engine.progress import no_progress
from storage.db import column_store, parts, schema, sql
from storage.db.column_store import CURVE

_TIMED_IN_FORMAT_1 = (
    *("offers", "demand", "prices", "schedules", "availability", "reference_levels", "commitment_offers"),
    *("commitment_references", "positions", "external_prices", "plant_limits", "fuel_price_submissions"),
    *("facility_limits", "branch_outages", "reserve_requirements", "initial_states"),
)


def _to_format_2(db: Database) -> None:
    """Move the timed tables into the column store.

    The rows keep their order and no digest is worked out anew, so an intact case verifies and an altered one does not.
    `input_blocks` was only a copy of the rows, and is not read.
    """
    old_parts = list(db.query("SELECT * FROM parts ORDER BY rowid"))
    db.execute("DROP TABLE parts")
    for name in "parts", "row_groups", "column_chunks":
        db.execute(f"CREATE TABLE {name} ({schema.TABLE_COLUMNS[name]})")
    for name in _TIMED_IN_FORMAT_1:
        for revision, rows in _pages(db, name):
            curves = None
            if CURVE in rows:
                rows[CURVE], curves = _curves(db, rows[CURVE].to_numpy())
            column_store.write(db, revision, name, rows, curves, no_progress)
    for name in (*_TIMED_IN_FORMAT_1, "curves"):
        db.execute(f"DROP TABLE {name}")
    db.execute("DROP TABLE IF EXISTS input_blocks")
    for part in old_parts:
        del part["constants"]
        columns = parts.column_names(db, part["revision"], TABLES[part["name"]])
        db.table("parts").insert(part | {"columns": json.dumps(columns)})


def _pages(db: Database, name: str) -> Iterator[tuple[int, pd.DataFrame]]:
    """Each revision's rows in the order stored, a row group at a time."""
    held = sql.columns_of(db, name)
    numeric = {column.name: column.numeric for column in TABLES[name].columns} | {CURVE: True, "rowid": True}
    numeric = {column: kind for column, kind in numeric.items() if column in (*held, "rowid")}
    # The plus sign keeps SQLite off the index, which is in another order.
    rest = f"FROM {name} WHERE rowid BETWEEN ? AND ? AND +revision IS ? ORDER BY rowid LIMIT ?"
    spans = db.execute(f"SELECT revision, min(rowid), max(rowid) FROM {name} GROUP BY revision").fetchall()
    for revision, start, last in spans:
        while start <= last:
            page = sql.select(db, numeric, rest, [start, last, revision, column_store.ROWS_PER_GROUP])
            start = int(page.pop("rowid")[-1]) + 1
            yield revision, pd.DataFrame({key: pd.Series(each, dtype=each.dtype) for key, each in page.items()})


def _curves(db: Database, stored: Any) -> tuple[Any, Curves]:
    """The curves with these stored numbers, and each one's new number among them."""
    wanted, numbers = np.unique(np.nan_to_num(stored).astype(np.int64), return_inverse=True)
    rest = "FROM curves WHERE curve IN (SELECT value FROM json_each(?))"
    steps = sql.select(db, dict.fromkeys([CURVE, "price", "mw"], True), rest, [json.dumps(wanted.tolist())])
    curve = np.searchsorted(wanted, steps[CURVE])
    return numbers, Curves.from_laminations(curve, steps["price"], steps["mw"], len(wanted))


MIGRATIONS: list[Callable[[Database], None]] = [_to_format_2]
"""The first takes a case from format 1 to format 2, and so on."""


def newest() -> int:
    return len(MIGRATIONS) + 1


def format_of(db: Database) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def migrate(db: Database) -> None:
    """The caller holds a transaction, and compacts the file afterwards."""
    # Some builds of SQLite overwrite every page that is freed, and so copy the whole case into the journal.
    db.execute("PRAGMA secure_delete = OFF")
    for migration in MIGRATIONS[format_of(db) - 1 :]:
        migration(db)
    db.execute(f"PRAGMA user_version = {newest()}")
