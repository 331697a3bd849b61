"""The stored inputs against the digests in the log."""

import json
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.formatting import counted
from engine.market.tables import TABLES, Table
from engine.progress import Progress
from storage.db import revisions, sql
from storage.db.column_store import ColumnStore
from storage.db.snapshot import stored_columns
from storage.services.verify.chain import Log
from storage.services.verify.checks import ALTERED, INTACT, UNREADABLE, Check

Spoiled = dict[int, list[str]]
"""By revision, the tables whose rows are not those that were stored."""


def check(db: Database, log: Log, progress: Progress) -> tuple[list[Check], Spoiled]:
    logged = {detail["revision"]: detail for _, detail in log.entries if "parent" in detail}
    checks, spoiled = _history(db, logged), defaultdict(list)
    for number, table in enumerate(TABLES.values()):
        progress(number / len(TABLES), f"Checking {table.name}")
        digests = {
            key: each["tables"][table.name] for key, each in logged.items() if table.name in each.get("tables", {})
        }
        parts = {part["revision"]: part for part in db.query("SELECT * FROM parts WHERE name = ?", [table.name])}
        try:
            held = {revision for (revision,) in db.execute(f'SELECT DISTINCT revision FROM "{table.name}"')}
        except UNREADABLE:
            checks.append(Check(table.name, ALTERED, "The table is missing from the file."))
            held = set()
        errors = []
        for revision in sorted(digests.keys() | parts.keys() | held, key=str):
            error = _error(db, table, revision, digests.get(revision), parts.get(revision))
            replaces = logged.get(revision, {}).get("replaces", {}).get(table.name)
            if not error and parts[revision].get("replaces") != (replaces and json.dumps(replaces)):
                error = "do not replace the parts that the log says"
            if error:
                errors.append(Check(table.name, ALTERED, f"The rows of revision {revision} {error}."))
                spoiled[revision].append(table.name)
        if parts and not errors:
            rows = sum(part["rows"] for part in parts.values())
            checks.append(Check(table.name, INTACT, f"{counted(rows, 'row')} in {counted(len(parts), 'revision')}."))
        checks += errors
    return checks, spoiled


def _history(db: Database, logged: dict[int, dict[str, Any]]) -> list[Check]:
    """Which revision builds on which, and the files and notes that each came with."""
    checks = []
    parents = dict(db.execute("SELECT id, parent FROM revisions").fetchall())
    for revision in sorted(parents.keys() | logged.keys()):
        detail = logged.get(revision, {})
        if parents.get(revision, "") != detail.get("parent"):
            checks.append(Check("revisions", ALTERED, f"Revision {revision} is not as the log has it."))
            continue
        files = db.query("SELECT name, sha256, size, format FROM sources WHERE revision = ? ORDER BY rowid", [revision])
        if list(files) != detail.get("sources", []):
            checks.append(Check("sources", ALTERED, f"The files of revision {revision} are not those in the log."))
        notes = db.execute("SELECT note FROM import_notes WHERE revision = ? ORDER BY rowid", [revision])
        if revisions.notes_digest([str(note) for (note,) in notes]) != detail.get("notes", revisions.notes_digest([])):
            checks.append(Check("import_notes", ALTERED, f"The notes of revision {revision} were changed."))
    return checks


def _error(db: Database, table: Table, revision: int, digest: str | None, part: dict[str, Any] | None) -> str:
    if digest is None:
        return "have no entry in the log"
    try:
        stored = pd.DataFrame(
            sql.select(db, stored_columns(table), f'FROM "{table.name}" WHERE revision = ? ORDER BY rowid', [revision])
        )
        steps = _laminations(db, stored) if table.curve else None
        rows = stored if steps is None else stored.merge(steps, "left", "curve")
        texts = [name for name in table.names if not table.column(name).numeric]
        if revisions.digest(table, rows.fillna(dict.fromkeys(texts, ""))) != digest:
            counts = f": there are {len(rows):,}, not {part['rows']:,}" if part and part["rows"] != len(rows) else ""
            return f"no longer give their digest{counts}"
        if not (part and _describes(part, stored, len(rows), digest)):
            return "are not as their entry in parts has them"
        return "" if _copied_truly(db, table, part, stored, steps) else "differ from their copy in input_blocks"
    except UNREADABLE:
        return "cannot be read"


def _laminations(db: Database, heads: pd.DataFrame) -> pd.DataFrame:
    rest = "FROM curves WHERE curve >= ? AND curve <= ? ORDER BY curve, step"
    numbers = heads["curve"].to_numpy()
    limits = [float(numbers.min(initial=np.inf)), float(numbers.max(initial=0))]
    return pd.DataFrame(sql.select(db, dict.fromkeys(["curve", "price", "mw"], True), rest, limits))


def _copied_truly(
    db: Database, table: Table, part: dict[str, Any], stored: pd.DataFrame, steps: pd.DataFrame | None
) -> bool:
    """A run reads the copy, where there is one."""
    blocks, constants = ColumnStore(db), json.loads(part["constants"])
    if steps is not None and not blocks.agree_on_curves(steps):
        return False
    varying = stored[[name for name in stored if name == "time" or name not in constants]]
    return not table.timed or blocks.agree(table.name, part["revision"], varying)


def _describes(part: dict[str, Any], stored: pd.DataFrame, count: int, digest: str) -> bool:
    """A run reads a column that is constant from `parts` alone, and trusts the span of time there."""
    times = stored["time"].dropna().to_numpy() if "time" in stored else np.zeros(0)
    span = (int(np.min(times)), int(np.max(times))) if len(times) else (None, None)
    constant = all(
        (stored[name].isna() if value is None else stored[name] == value).all()
        for name, value in json.loads(part["constants"]).items()
    )
    return constant and (part["rows"], part["first"], part["last"], part["sha256"]) == (count, *span, digest)
