"""Writing a file so that it appears whole or not at all."""

import errno
import os
import secrets
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from engine.errors import Refusal
from storage.files.permissions import can_change

PRIVATE_FILE, PRIVATE_FOLDER = 0o600, 0o700
"""Modes that admit only the owner. Windows heeds the folder's, and passes it on to the files that are made in it."""

_PREFIX, _SUFFIX, _SCRATCH = ".offerlens-", ".part", "unfinished"


def require_writable_place(path: Path) -> None:
    if not path.parent.is_dir():
        raise Refusal(f"The folder {path.parent} does not exist. Create it, or choose another.")
    if path.exists() and not path.is_file():
        raise Refusal(f"{path} is {'a folder' if path.is_dir() else 'not a file'}. Give the name of a file.")
    # Renaming over a file asks only its folder's leave.
    if path.exists() and not can_change(path):
        raise Refusal(f"{path} is read-only, or open in another program, and was left as it is. Choose another name.")


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """An empty file that only its owner can read, which takes the place of `path` only if the block succeeds.

    It has a hidden folder beside `path` to itself, where the writer's temporary files belong too.
    """
    require_writable_place(path)
    _sweep(path.parent)
    try:
        with ExitStack() as stack:
            # Where Windows denies it, `mkdtemp` would try one name after another for hours.
            (folder := path.with_name(f"{_PREFIX}{secrets.token_hex(4)}{_SUFFIX}")).mkdir(PRIVATE_FOLDER)
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            # Some network drives have no locks. Nothing is swept there either.
            with suppress(sqlite3.Error):
                stack.enter_context(_locked(folder))
            scratch = folder / _SCRATCH
            scratch.touch(PRIVATE_FILE)
            yield scratch
            # Otherwise a power cut could leave the new name on content that never reached the disk.
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(path)
    except OSError as error:
        first = "Free some space" if error.errno in (errno.ENOSPC, errno.EFBIG) else "Close it in other programs"
        remedy = f"{first}, or choose another place"
        raise Refusal(f"{path} could not be written: {error.strerror or error}. {remedy}.") from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """SQLite's lock works alike on every system, and ends with its process."""
    (lock := folder / "lock").touch(PRIVATE_FILE)
    with closing(sqlite3.connect(lock, timeout=0, isolation_level=None)) as connection:
        connection.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        yield


def _sweep(folder: Path) -> None:
    """Remove what killed programs left in a folder. One that is still at work holds its lock."""
    for left in folder.glob(f"{_PREFIX}*{_SUFFIX}"):
        with suppress(OSError, sqlite3.Error):
            if not left.is_symlink() and (left / _SCRATCH).exists():
                with _locked(left):
                    pass
                shutil.rmtree(left)
