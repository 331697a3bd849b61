"""Long work on a case, as functions that can be sent to another process."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Concatenate, Literal, ParamSpec, TypeVar

from engine.errors import Refusal
from engine.progress import Progress
from storage.db.case import Case
from storage.db.revisions import Imported
from storage.readers import AmbiguousInput, Mapping
from storage.services import importing

_Given = ParamSpec("_Given")
_Made = TypeVar("_Made")
LARGE_IMPORT_BYTES = 10_000_000
"""A smaller import is done in less time than it takes to start a process."""


def on_case(
    path: Path, work: Callable[Concatenate[Case, _Given], _Made], *given: _Given.args, **named: _Given.kwargs
) -> _Made:
    """Open a case for one call of a service."""
    with Case.open(path) as case:
        return work(case, *given, **named)


def import_files(
    path: Path, files: list[Path], mapping: Mapping | None, progress: Progress
) -> Imported | Literal["reply"] | None:
    """Gives None where the files raise a question that no mapping has yet answered, and "reply" for a reply."""
    try:
        return importing.import_files(path, files, progress, mapping or Mapping(cautious=True), review=True)
    except importing.UnreviewedReply:
        return "reply"
    except AmbiguousInput as ambiguity:
        if mapping:
            raise Refusal(ambiguity.causes) from None
        return None


def are_large(files: list[Path]) -> bool:
    """Whether these files and folders are large. One that cannot be read is left for the import to refuse."""
    size = 0
    with suppress(OSError):
        for given in files:
            for file in given.rglob("*") if given.is_dir() else [given]:
                if (size := size + file.stat().st_size) > LARGE_IMPORT_BYTES:
                    return True
    return False
