"""Opening and creating the SQLite file, and refusing what is not a case."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain, count
from pathlib import Path

from sqlite_utils import Database

from engine.errors import Refusal
from storage import migrations
from storage.files import whole_file

SUFFIX = ".olcase"

_WAIT_SECONDS = 60
_TROUBLES = {
    "SQLITE_BUSY": "is being changed by another program. Try again when that has finished",
    "SQLITE_READONLY": "is read-only. Work on a copy in a folder that you can write to",
    "SQLITE_FULL": "could not be changed, because the disk is full. Free some space and try again",
    "SQLITE_CANTOPEN": "could not be opened. Check that you may read and write it and its folder",
    "SQLITE_IOERR": "could not be read or written. Check the disk or the network drive",
    "SQLITE_CORRUPT": "is damaged. Go back to a copy of it, or import its sources into a new case",
    "SQLITE_NOTADB": "is damaged. Go back to a copy of it, or import its sources into a new case",
}


@contextmanager
def _connected(path: Path, mode: str, shown: Path) -> Iterator[Database]:
    try:
        uri = path.absolute().as_uri()
        if not uri.startswith("file:///"):
            # SQLite takes no host in a URI, so a Windows share goes into the path.
            uri = uri.replace("file://", "file:////", 1)
        with closing(
            sqlite3.connect(f"{uri}?mode={mode}", _WAIT_SECONDS, isolation_level=None, uri=True)
        ) as connection:
            connection.execute("PRAGMA trusted_schema = OFF")
            yield Database(connection, execute_plugins=False)
    except sqlite3.DatabaseError as fault:
        code = "_".join(getattr(fault, "sqlite_errorname", "").split("_")[:2])
        if code in _TROUBLES:
            raise Refusal(f"{shown} {_TROUBLES[code]}.") from None
        if str(fault).startswith("no such"):
            raise Refusal(f"{shown} was altered by another program ({fault}). Go back to a copy of it.") from None
        raise


def _starts_as_case(path: Path) -> bool:
    """Judged from the file's first bytes, so that another program's file is never opened as a database."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        header = file.read(72)
    return header.startswith(b"SQLite format 3\0") and int.from_bytes(header[68:]) == migrations.APPLICATION_ID


def is_case(path: Path) -> bool:
    try:
        return _starts_as_case(path)
    except OSError:
        return False


def _check(path: Path) -> None:
    try:
        if not path.exists():
            raise Refusal(f"There is no case at {path}. Check the name, or import files to create it.")
        if not _starts_as_case(path):
            remedy = "Choose another file, or a new name"
            raise Refusal(f"{path} is not an Offerlens case, and was left as it is. {remedy}.")
    except OSError as fault:
        raise Refusal(f"{path} could not be read: {fault.strerror}. Check that you may read it.") from None


def _upgrade(db: Database, path: Path, found: int) -> None:
    """Keep a copy in the old format, under a name that is free. If the migration fails the case is its own copy."""
    tags = chain([f"format-{found}"], (f"format-{found}-{number}" for number in count(2)))
    backup = next(name for tag in tags if not (name := path.with_stem(f"{path.stem}.{tag}")).exists())
    with whole_file(backup) as scratch:
        db.execute("VACUUM INTO ?", [str(scratch.absolute())])
    try:
        migrations.migrate(db)
    except Exception:
        backup.unlink()
        raise


@contextmanager
def opened(path: Path) -> Iterator[Database]:
    _check(path)
    with _connected(path, "rw", path) as db:
        found, newest = migrations.format_of(db), len(migrations.MIGRATIONS)
        if found > newest:
            raise Refusal(
                f"{path} has format {found}, from a newer Offerlens; this one reads formats up to {newest}. "
                "The file was left as it is. Upgrade Offerlens to open it."
            )
        if found < newest:
            _upgrade(db, path, found)
        yield db


@contextmanager
def created(path: Path) -> Iterator[Database]:
    """A new case, which appears at `path` only if the block succeeds."""
    with whole_file(path) as scratch, _connected(scratch, "rwc", path) as db:
        migrations.migrate(db)
        yield db
        if path.exists():
            raise Refusal(f"Another program created {path} in the meantime, and it was left as it is. Try again.")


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
