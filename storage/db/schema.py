"""The tables of a new case. docs/case-file.md says what each holds."""

from sqlite_utils import Database

from engine.market.tables import TABLES, Table
from storage.db import sql

APPLICATION_ID = int.from_bytes(b"OLNS")

TABLE_COLUMNS = {
    "revisions": "id INTEGER PRIMARY KEY, parent INTEGER, at TEXT, description TEXT",
    "sources": "revision INTEGER, name TEXT, sha256 TEXT, size INTEGER, format TEXT",
    "import_notes": "revision INTEGER, note TEXT",
    "parts": "revision INTEGER, name TEXT, rows INTEGER, first INTEGER, last INTEGER, columns TEXT, sha256 TEXT, "
    "replaces TEXT, PRIMARY KEY (revision, name)",
    "row_groups": "id INTEGER PRIMARY KEY, revision INTEGER, name TEXT, rows INTEGER, first REAL, last REAL, "
    "outline TEXT, UNIQUE (name, revision, id)",
    "column_chunks": "row_group INTEGER, name TEXT, kind TEXT, dictionary BLOB, codes BLOB, "
    "PRIMARY KEY (row_group, name)",
    "log": "id INTEGER PRIMARY KEY, at TEXT, user TEXT, action TEXT, detail TEXT, previous TEXT, hash TEXT",
    "strategies": "id INTEGER PRIMARY KEY, at TEXT, name TEXT, text TEXT",
    "replays": "run INTEGER, place INTEGER, strategy INTEGER, PRIMARY KEY (run, place)",
    "runs": "id INTEGER PRIMARY KEY, at TEXT, revision INTEGER, rulebook TEXT, first TEXT, last TEXT, stage TEXT, "
    "solver TEXT, commitment TEXT, engine_version TEXT, libraries TEXT, seconds REAL",
    "run_blocks": 'run INTEGER, name TEXT, start INTEGER, "end" INTEGER, series TEXT, data BLOB, '
    "PRIMARY KEY (run, name, start)",
    "attachments": "sha256 TEXT PRIMARY KEY, content BLOB",
}


def create(db: Database, version: int) -> None:
    for name, columns in TABLE_COLUMNS.items():
        db.execute(f"CREATE TABLE {name} ({columns})")
    for table in TABLES.values():
        if not table.timed:
            ensure_input_table(db, table)
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute(f"PRAGMA user_version = {version}")


def ensure_input_table(db: Database, table: Table) -> None:
    types = {column.name: "REAL" if column.numeric else "TEXT" for column in table.columns}
    sql.ensure_table(db, table.name, {"revision": "INTEGER"} | types)
