"""Whether a file or a folder can be written. It is tried, since `os.access` ignores Windows' permissions."""

import errno
import os
import secrets
import sys
from pathlib import Path

_DENIED = errno.EACCES, errno.EPERM, errno.EROFS


def can_change(file: Path) -> bool:
    if sys.platform != "win32":
        # POSIX gives a true answer, and closing the file there would drop SQLite's locks on it.
        return os.access(file, os.W_OK)
    try:
        file.open("rb+").close()
    except OSError as error:
        return error.errno not in _DENIED
    return True


def can_add_to(folder: Path) -> bool:
    """A full disk or a lost drive is no want of permission. The write that meets it says what it is."""
    trial = folder / f".offerlens-{secrets.token_hex(4)}"
    try:
        # Windows deletes it on closing, and so refuses at once where files can be made but not deleted.
        os.close(os.open(trial, os.O_CREAT | os.O_EXCL | os.O_WRONLY | getattr(os, "O_TEMPORARY", 0)))
        trial.unlink(missing_ok=True)
    except OSError as error:
        return error.errno not in _DENIED
    return True
