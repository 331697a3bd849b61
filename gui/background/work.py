"""Long work on a case, as functions that can be sent to another process."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from engine.errors import Refusal
from engine.progress import Progress
from engine.run import RunRequest
from storage.db.case import Case
from storage.db.revisions import Imported
from storage.db.runs import Run
from storage.readers import AmbiguousInput, Mapping
from storage.services import importing, running

_MANY_BYTES = 10_000_000
"""Fewer are imported in less time than it takes to start a process."""


def run(path: Path, requests: Sequence[RunRequest], afresh: bool, progress: Progress) -> Run:
    """Gives the first of the runs."""
    with Case.open(path) as case:
        return running.execute_all(case, requests, progress, afresh=afresh)[0]


def import_files(
    path: Path, files: list[Path], mapping: Mapping | None, progress: Progress
) -> Imported | Literal["reply"] | None:
    """Gives None where the files raise a question that no mapping has yet answered, and "reply" for a reply."""
    try:
        return importing.import_files(path, files, progress, mapping or Mapping(cautious=True), review=True)
    except importing.UnreviewedReply:
        return "reply"
    except AmbiguousInput as doubt:
        if mapping:
            raise Refusal(doubt.causes) from None
        return None


def are_large(files: list[Path]) -> bool:
    """Of files and folders. One that cannot be read is left for the import to refuse."""
    size = 0
    with suppress(OSError):
        for given in files:
            for file in given.rglob("*") if given.is_dir() else [given]:
                if (size := size + file.stat().st_size) > _MANY_BYTES:
                    return True
    return False
