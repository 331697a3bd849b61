"""Judging a case file itself: whether it is sound, and whether it holds anything that SQLite would run."""

import json
import re
import sqlite3

from sqlite_utils import Database
from zlib_ng import zlib_ng

from engine.market.tables import TABLES
from engine.results.tables import ResultChunk
from storage.db import column_store, parts, runs, sql

_QUOTED = re.compile(r"""--[^\n]*|/\*.*?(?:\*/|$)|"[^"]*"|'[^']*'|`[^`]*`|\[[^\]]*\]""", re.DOTALL)
_COMPUTING = re.compile(r"\b(AS|CHECK|DEFAULT|VIRTUAL|WHERE)\b", re.IGNORECASE)


def active_content(db: Database) -> str:
    """Words for the first trigger, view or expression in the file, or "". Offerlens itself writes none."""
    for name, statement in db.execute("SELECT name, sql FROM sqlite_master WHERE sql IS NOT NULL").fetchall():
        # SQLite goes by the statement, whatever type the row claims.
        bare = _QUOTED.sub(" ", statement if isinstance(statement, str) else "")
        if kind := re.search(r"\b(TRIGGER|VIEW)\b", bare, re.IGNORECASE):
            return f"the {kind[1].lower()} {name!r}"
        on_expression = "INDEX" in bare.upper() and not re.fullmatch(r"[\w\s]*\([\w\s,]*\)\s*", bare)
        if on_expression or not bare or _COMPUTING.search(bare):
            return f"an expression in {name!r}"
    return ""


def unknown_inputs(db: Database) -> str:
    """Words for the first input table or column that has rows here and that this version does not know, or ""."""
    for name, columns in db.execute("SELECT DISTINCT name, columns FROM parts").fetchall():
        if name not in TABLES:
            return f"the table {name!r}"
        if unknown := set(json.loads(columns)) - set(TABLES[name].names):
            return f"the column {min(unknown)!r} of {name}"
    return ""


def is_sound(db: Database) -> bool:
    """Reads the whole file. It finds what would stop the case from being read, not a figure that was changed."""
    try:
        if db.execute("PRAGMA integrity_check(1)").fetchall() != [("ok",)] or not _values_fit(db):
            return False
        for row in db.query("SELECT * FROM parts"):
            table, part = TABLES[row["name"]], parts.Part.from_row(row)
            for entry in column_store.entries(db, table.name, part.revision):
                group = entry.read(db)
                column_store.to_frame(table, [group], table.names)
                column_store.curves_of([group] * table.curve)
                json.loads(entry.outline)
        runs.list_runs(db)
        for series, data in db.execute("SELECT series, data FROM run_blocks"):
            list(ResultChunk("", 0, 0, tuple(json.loads(series)), data).columns())
    except (ValueError, LookupError, TypeError, AttributeError, zlib_ng.error):
        return False
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_IOERR")):
            raise
        return False
    return True


def _values_fit(db: Database) -> bool:
    """No text stands where a number should. Text that is not UTF-8 raises, as it does wherever it is read."""
    for table in db.tables:
        if not (table.name in (*TABLES, "row_groups") or re.fullmatch(r"run_\w+", table.name)):
            continue
        types = {column.name: column.type for column in table.columns if column.name.isidentifier()}
        texts = [name for name, kind in types.items() if kind == "TEXT"]
        numbers = [name for name, kind in types.items() if kind in ("INTEGER", "FLOAT", "REAL")]
        # SQLite sorts every number before any text or blob.
        misplaced = " OR ".join(["0", *(f"\"{name}\" >= ''" for name in numbers)])
        found = db.execute(f'SELECT DISTINCT {sql.quoted(texts) or 0}, {misplaced} FROM "{table.name}"')
        if any(row[-1] or bytes in map(type, row) for row in found):
            return False
    return True
