"""Reading a text file that the analyst named, and writing a file so that it appears whole or not at all."""

import errno
import glob
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from engine.errors import Refusal

_ABANDONED_SECONDS = 24 * 3600


@contextmanager
def text_of(path: Path, what: str) -> Iterator[str]:
    """The text of a rulebook, say. A refusal from within the block is given the file's name."""
    try:
        text = path.read_text(encoding="utf-8-sig")
    except OSError as fault:
        raise Refusal(f"The {what} {path} could not be read: {fault.strerror}. Check its name.") from None
    except UnicodeDecodeError:
        raise Refusal(f"The {what} {path} is not UTF-8 text. Save it as plain text in UTF-8.") from None
    try:
        yield text
    except Refusal as fault:
        raise Refusal(f"{path}: {fault}") from None


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A scratch path beside `path`, which takes its place only if the block succeeds."""
    if not path.parent.is_dir():
        raise Refusal(f"The folder {path.parent} does not exist. Create it, or choose another.")
    if path.is_dir():
        raise Refusal(f"{path} is a folder. Give the name of a file.")
    # Renaming over a file asks only its folder's leave.
    if path.exists() and not os.access(path, os.W_OK):
        raise Refusal(f"{path} is read-only, and was left as it is. Choose another name.")
    prefix = f".{path.name[:40]}."
    _sweep(path.parent, prefix)
    scratch = path.with_name(f"{prefix}{secrets.token_hex(4)}.part")
    try:
        yield scratch
        # Otherwise a power cut could leave the new name on content that never reached the disk.
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as fault:
        first = "Free some space" if fault.errno in (errno.ENOSPC, errno.EFBIG) else "Close it in other programs"
        remedy = f"{first}, or choose another place"
        raise Refusal(f"{path} could not be written: {fault.strerror or fault}. {remedy}.") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def _sweep(folder: Path, prefix: str) -> None:
    """Remove what killed attempts at this file left behind. A recent one may be another program's, still at work."""
    with suppress(OSError):
        for left in folder.glob(f"{glob.escape(prefix)}{'[0-9a-f]' * 8}.part*"):
            if time.time() - left.stat().st_mtime > _ABANDONED_SECONDS:
                left.unlink()
