"""Running the migrations safely: on the case itself, or on a copy in memory where the case is read-only."""

import sqlite3
import threading
from contextlib import ExitStack, closing, suppress
from itertools import chain, count
from pathlib import Path
from uuid import uuid4

from sqlite_utils import Database

from engine.errors import Refusal
from storage.db import migrations, sql
from storage.files.atomic import atomic_write

_MAX_FREE_PAGES = 16

_copies: dict[Path, tuple[tuple[int, ...], str, sqlite3.Connection]] = {}
"""By read-only case: the file's state, its upgraded copy's URI, and the connection that keeps that copy alive."""
_copies_lock = threading.Lock()


def in_place(db: Database, path: Path) -> None:
    """One transaction, after a backup in the old format. The file keeps its owner and permissions."""
    with ExitStack() as on_failure:
        with sql.transaction(db):
            # Another program may have upgraded it while this one waited for the lock.
            if (found := migrations.format_of(db)) >= migrations.newest():
                return
            tags = chain([f"format-{found}"], (f"format-{found}-{number}" for number in count(2)))
            backup = next(name for tag in tags if not (name := path.with_stem(f"{path.stem}.{tag}")).exists())
            # SQLite makes no backup through the connection that holds the write lock.
            with (
                atomic_write(backup) as scratch,
                closing(sqlite3.connect(path.absolute())) as reader,
                closing(sqlite3.connect(scratch.absolute())) as copy,
            ):
                reader.backup(copy)
            on_failure.callback(backup.unlink)
            _migrate(db, path)
        on_failure.pop_all()


def in_memory(db: Database, path: Path) -> Database:
    """A new connection to an upgraded copy. The window opens a case for every read, so the copy is made only once."""
    status = path.stat()
    with _copies_lock:
        state, uri, keeper = _copies.get(path.resolve(), ((), "", None))
        if state != (now := (status.st_ino, status.st_size, status.st_mtime_ns)):
            uri = f"file:{uuid4().hex}?mode=memory&cache=shared"
            keeper = sqlite3.connect(uri, uri=True, check_same_thread=False)
            # The old format may not fit in memory, so it is migrated in a temporary file, which SQLite removes.
            with closing(Database(sqlite3.connect("", isolation_level=None), execute_plugins=False)) as scratch:
                db.conn.backup(scratch.conn)
                with sql.transaction(scratch):
                    _migrate(scratch, path)
                scratch.execute("VACUUM")
                scratch.conn.backup(keeper)
            _copies[path.resolve()] = now, uri, keeper
        connection = sqlite3.connect(uri, isolation_level=None, uri=True)
    connection.executescript("PRAGMA query_only = ON; PRAGMA trusted_schema = OFF")
    return Database(connection, execute_plugins=False)


def _migrate(db: Database, path: Path) -> None:
    try:
        migrations.migrate(db)
    except (ValueError, TypeError, LookupError) as error:
        raise Refusal(
            f"{path} is damaged ({error}), so it could not be upgraded and was left as it is. Go back to a copy of it."
        ) from None


def compact(db: Database) -> None:
    """Give back the pages that an upgrade freed. If the file is busy or the disk is full, a later opening does it."""
    if db.execute("PRAGMA freelist_count").fetchone()[0] > _MAX_FREE_PAGES:
        (wait,) = db.execute("PRAGMA busy_timeout").fetchone()
        db.execute("PRAGMA busy_timeout = 0")
        with suppress(sqlite3.OperationalError):
            db.execute("VACUUM")
        db.execute(f"PRAGMA busy_timeout = {wait}")
