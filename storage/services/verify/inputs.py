"""The stored inputs against the digests in the log."""

import json
from collections import defaultdict
from typing import Any

from sqlite_utils import Database

from engine.formatting import counted
from engine.market.tables import TABLES, Table
from engine.progress import Progress, subrange
from storage.db import column_store, digests, parts
from storage.services.verify.chain import Log
from storage.services.verify.checks import ALTERED, INTACT, UNREADABLE, Check

Spoiled = dict[int, list[str]]
"""By revision, the tables whose rows are not those that were stored."""


def check(db: Database, log: Log, progress: Progress) -> tuple[list[Check], Spoiled]:
    logged = {detail["revision"]: detail for _, detail in log.entries if "parent" in detail}
    checks, spoiled = _history(db, logged), defaultdict(list)
    for number, table in enumerate(TABLES.values()):
        progress(number / len(TABLES), f"Checking {table.name}")
        expected = {
            key: each["tables"][table.name] for key, each in logged.items() if table.name in each.get("tables", {})
        }
        entries = {row["revision"]: row for row in db.query("SELECT * FROM parts WHERE name = ?", [table.name])}
        errors, share = [], subrange(progress, number / len(TABLES), (number + 1) / len(TABLES))
        for revision in sorted(expected.keys() | entries.keys() | _revisions_with_rows(db, table), key=str):
            error = _error(db, table, revision, expected.get(revision), entries.get(revision), share)
            replaces = logged.get(revision, {}).get("replaces", {}).get(table.name)
            if not error and entries[revision]["replaces"] != (replaces and json.dumps(replaces)):
                error = "do not replace the parts that the log says"
            if error:
                errors.append(Check(table.name, ALTERED, f"The rows of revision {revision} {error}."))
                spoiled[revision].append(table.name)
        if entries and not errors:
            rows = sum(entry["rows"] for entry in entries.values())
            checks.append(Check(table.name, INTACT, f"{counted(rows, 'row')} in {counted(len(entries), 'revision')}."))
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
        if digests.of_notes([str(note) for (note,) in notes]) != detail.get("notes", digests.of_notes([])):
            checks.append(Check("import_notes", ALTERED, f"The notes of revision {revision} were changed."))
    return checks


def _revisions_with_rows(db: Database, table: Table) -> set[int]:
    found = db.execute("SELECT revision FROM row_groups WHERE name = ?", [table.name]).fetchall()
    if not table.timed and "revision" in db.table(table.name).columns_dict:
        found += db.execute(f'SELECT revision FROM "{table.name}"').fetchall()
    return {revision for (revision,) in found}


def _error(
    db: Database, table: Table, revision: int, digest: str | None, entry: dict[str, Any] | None, progress: Progress
) -> str:
    if digest is None:
        return "have no entry in the log"
    try:
        found = parts.describe(db, revision, table, lambda _, doing: progress(0, doing))
        if found.sha256 != digest:
            recounted = entry and entry["rows"] != found.rows and f": there are {found.rows:,}, not {entry['rows']:,}"
            return f"no longer give their digest{recounted or ''}"
        # A run picks its row groups, and learns the market's period, from these entries alone.
        for group in column_store.entries(db, table.name, revision):
            if group.read(db).summary() != (group.rows, group.first, group.last, group.outline):
                return "are not as their entries in row_groups have them"
        return "" if entry and parts.Part.from_row(entry) == found else "are not as their entry in parts has them"
    except UNREADABLE:
        return "cannot be read"
