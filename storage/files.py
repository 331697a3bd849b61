"""Writing a file so that it appears whole or not at all."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from engine.errors import Refusal


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A scratch path beside `path`, which takes its place only if the block succeeds."""
    if not path.parent.is_dir():
        raise Refusal(f"The folder {path.parent} does not exist. Create it, or choose another.")
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as fault:
        raise Refusal(
            f"{path} could not be written: {fault.strerror or fault}. Close it in other programs, or choose another place."
        ) from None
    finally:
        scratch.unlink(missing_ok=True)
