"""Writing a file so that it appears whole or not at all."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from engine.errors import Refusal


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A scratch path beside `path`, which takes its place only if the block succeeds."""
    if not path.parent.is_dir():
        raise Refusal(f"The folder {path.parent} does not exist. Create it, or choose another.")
    if path.is_dir():
        raise Refusal(f"{path} is a folder. Give the name of a file.")
    scratch = path.with_name(f".{path.name[:40]}.{secrets.token_hex(4)}.part")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as fault:
        remedy = "Close it in other programs, or choose another place"
        raise Refusal(f"{path} could not be written: {fault.strerror or fault}. {remedy}.") from None
    finally:
        with suppress(OSError):
            scratch.unlink()
