"""Writing a file under a name that the analyst chose. Whatever it is, it never takes the place of a case."""

from contextlib import AbstractContextManager
from pathlib import Path

from engine.errors import Refusal
from storage.casefile import is_case
from storage.files import whole_file


def output(path: Path, what: str) -> AbstractContextManager[Path]:
    """As `whole_file`. `what` comes with its article, as in "an export"."""
    if is_case(path):
        raise Refusal(f"{path} is an Offerlens case, and {what} never replaces one. Choose another name.")
    return whole_file(path)
