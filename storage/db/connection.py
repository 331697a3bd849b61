"""Opening and creating the SQLite file, and refusing what is not a case."""

import sqlite3
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from sqlite_utils import Database

from engine.errors import Cancelled, Refusal
from engine.progress import Progress
from storage.db import integrity, migrations, schema, sql, upgrade
from storage.files.atomic import atomic_write
from storage.files.permissions import can_add_to, can_change

SUFFIX = ".olcase"

BUSY_TIMEOUT_SECONDS = 60
PAGES_PER_COPY_STEP = 4096
_DAMAGED = "is damaged. Go back to a copy of it, or import its sources into a new case"
_READ_ONLY = "is read-only, or its folder is. Save a copy where you can write, and work on that"
_EXPLANATIONS = {
    "SQLITE_READONLY_ROLLBACK": "was cut off in the middle of a change, and is read-only, so the change cannot be "
    "undone. Copy it together with its -journal file to where you can write, and open that copy",
    "SQLITE_BUSY": "is being changed by another program. Try again when that has finished",
    "SQLITE_READONLY": _READ_ONLY,
    "SQLITE_FULL": "could not be changed, because the disk is full. Free some space and try again",
    "SQLITE_CANTOPEN": "could not be opened. Check that you may read and write it and its folder",
    "SQLITE_IOERR": "could not be read or written. Check the disk or the network drive, and that it is not full",
    "SQLITE_CORRUPT": _DAMAGED,
    "SQLITE_NOTADB": _DAMAGED,
}

_in_use: Counter[Path] = Counter()
"""The cases to which this process is connected. On POSIX, to open and close one as a file would drop its locks."""
_in_use_lock = threading.Lock()


@contextmanager
def _using(path: Path) -> Iterator[None]:
    path = path.resolve()
    with _in_use_lock:
        _in_use[path] += 1
    try:
        yield
    finally:
        with _in_use_lock:
            _in_use[path] -= 1


@contextmanager
def _connected(path: Path, mode: str, shown: Path) -> Iterator[Database]:
    try:
        uri = path.absolute().as_uri()
        if not uri.startswith("file:///"):
            # SQLite takes no host in a URI, so a Windows share goes into the path.
            uri = uri.replace("file://", "file:////", 1)
        with closing(
            sqlite3.connect(f"{uri}?mode={mode}", BUSY_TIMEOUT_SECONDS, isolation_level=None, uri=True)
        ) as connection:
            connection.execute("PRAGMA trusted_schema = OFF")
            yield Database(connection, execute_plugins=False)
    except sqlite3.DatabaseError as error:
        if refusal := _explained(error, shown):
            raise refusal from None
        raise


def _explained(error: Exception, shown: Path) -> Refusal | None:
    code = getattr(error, "sqlite_errorname", "")
    if explanation := _EXPLANATIONS.get(code) or _EXPLANATIONS.get("_".join(code.split("_")[:2])):
        return Refusal(f"{shown} {explanation}.")
    if str(error).startswith("no such") or "has no column" in str(error):
        return Refusal(f"{shown} is damaged, or was altered by another program ({error}). Go back to a copy of it.")
    if str(error).startswith("Could not decode"):
        return Refusal(f"{shown} {_DAMAGED}.")
    return None


def require_sound(db: Database, path: Path) -> None:
    if not integrity.is_sound(db):
        raise Refusal(f"{path} {_DAMAGED}.") from None


@contextmanager
def _suspecting_damage(db: Database, path: Path) -> Iterator[None]:
    """Damage can show as any error. The file is read through only once something has gone wrong."""
    try:
        yield
    except (Refusal, Cancelled, MemoryError, OSError):
        raise
    except Exception as error:
        if not _explained(error, path):
            require_sound(db, path)
        raise


def is_read_only(path: Path) -> bool:
    """A change needs the folder too, for its journal."""
    return not (can_change(path) and can_add_to(path.resolve().parent))


def require_writable(path: Path) -> None:
    if path.exists() and is_read_only(path):
        raise Refusal(f"{path} {_READ_ONLY}.")


def _starts_as_case(path: Path) -> bool:
    """Judged from the file's first bytes, so that another program's file is never opened as a database."""
    if not path.is_file():
        return False
    with _in_use_lock:
        if _in_use[path.resolve()]:
            return True
        with path.open("rb") as file:
            header = file.read(72)
    return header.startswith(b"SQLite format 3\0") and int.from_bytes(header[68:]) == schema.APPLICATION_ID


def is_case(path: Path) -> bool:
    try:
        return _starts_as_case(path)
    except OSError:
        return False


def refuse_case(path: Path, what: str) -> None:
    if is_case(path):
        raise Refusal(f"{path} is an Offerlens case, and {what} never replaces one. Choose another name.")


def _check(path: Path) -> None:
    try:
        if not path.exists():
            raise Refusal(f"There is no case at {path}. Check the name, or import files to create it.")
        if not _starts_as_case(path):
            remedy = "Choose another file, or a new name"
            raise Refusal(f"{path} is not an Offerlens case, and was left as it is. {remedy}.")
    except OSError as error:
        raise Refusal(f"{path} could not be read: {error.strerror}. Check that you may read it.") from None


@contextmanager
def opened(path: Path) -> Iterator[Database]:
    _check(path)
    with _using(path), _connected(path, "rw", path) as file, ExitStack() as stack:
        with _suspecting_damage(file, path):
            found = _checked_format(file, path)
        db = file
        if found < migrations.newest() and is_read_only(path):
            db = stack.enter_context(closing(upgrade.in_memory(file, path)))
        elif found < migrations.newest():
            upgrade.in_place(file, path)
        with _suspecting_damage(db, path):
            # A run that passed over such inputs would give wrong results.
            if unknown := integrity.unknown_inputs(db):
                raise Refusal(
                    f"{path} holds {unknown}, which this Offerlens does not know: it is from a newer one, or is "
                    "damaged. The file was left as it is. Upgrade Offerlens, or go back to a copy."
                )
            upgrade.compact(db)
            yield db


def _checked_format(db: Database, path: Path) -> int:
    found, newest = migrations.format_of(db), migrations.newest()
    if found > newest:
        raise Refusal(
            f"{path} has format {found}, from a newer Offerlens; this one reads formats up to {newest}. "
            "The file was left as it is. Upgrade Offerlens to open it."
        )
    if found < 1:
        raise Refusal(f"{path} {_DAMAGED}.")
    if active := integrity.active_content(db):
        raise Refusal(
            f"{path} holds {active}, which Offerlens did not put there and will not run. The file was left as it "
            "is. Remove that with the program that added it, or go back to a copy."
        )
    return found


@contextmanager
def _new_file(path: Path, what: str, force: bool) -> Iterator[Database]:
    """An empty database, which appears at `path` only if the block succeeds. With `force` it may replace a file."""
    refuse_case(path, what)
    if path.is_file() and not force:
        raise Refusal(f"{path} exists already, and was left as it is. Choose another name, or replace it with --force.")
    with atomic_write(path) as scratch:
        with _connected(scratch, "rw", path) as db:
            # A failure discards the whole file, so no journal need be left beside it.
            db.execute("PRAGMA journal_mode = MEMORY")
            yield db
        if is_case(path) or (path.exists() and not force):
            raise Refusal(f"Another program created {path} in the meantime, and it was left as it is. Try again.")
        # SQLite would play the journal of a deleted case of this name into the new one.
        path.with_name(f"{path.name}-journal").unlink(missing_ok=True)


@contextmanager
def created(path: Path, force: bool = False) -> Iterator[Database]:
    """A new case, which appears at `path` only if the block succeeds."""
    with _new_file(path, "a new case", force) as db:
        with sql.transaction(db):
            schema.create(db, migrations.newest())
        yield db


def save_copy(path: Path, out: Path, progress: Progress, force: bool = False) -> None:
    """The case as it stands at one moment, whatever other programs are doing to it."""

    def report(status: int, left: int, total: int) -> None:
        # A first step that fails has counted no pages, and its error is raised only after this.
        progress(1 - left / total if total else 0, f"Copying to {out.name}")

    with opened(path) as db:
        # This read takes a lock that keeps writers from committing until the last page is copied.
        db.execute("BEGIN")
        require_sound(db, path)
        with _new_file(out, "a copy", force) as copy:
            db.conn.backup(copy.conn, pages=PAGES_PER_COPY_STEP, progress=report)
