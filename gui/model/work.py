"""Long work on a case, as functions that can be sent to another process."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from engine.errors import Refusal
from engine.progress import Progress, portion
from engine.run import Request
from storage import exports, importing
from storage.case import Case
from storage.exports.document import Draw
from storage.readers import Doubt, Mapping
from storage.revisions import Imported
from storage.runs import Run

_MANY_BYTES = 10_000_000
"""Fewer are imported in less time than it takes to start a process."""


def run(path: Path, requests: Sequence[Request], afresh: bool, progress: Progress) -> Run:
    """Gives the first of the runs."""
    with Case.open(path) as case:
        return case.execute_all(requests, progress, afresh=afresh)[0]


def import_files(path: Path, files: list[Path], mapping: Mapping | None, progress: Progress) -> Imported | None:
    """Gives None where the files raise a question that no mapping has yet answered."""
    try:
        return importing.import_files(path, files, progress, mapping or Mapping(cautious=True))
    except Doubt as doubt:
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


def export(
    path: Path,
    run: int,
    outs: list[Path],
    table: str | None,
    audience: exports.Audience,
    draw: Draw,
    progress: Progress,
) -> list[str]:
    """Gives the warnings, each once."""
    warnings = []
    for number, out in enumerate(outs):
        share = portion(progress, number / len(outs), (number + 1) / len(outs))
        warnings += exports.export(path, out, run, table, share, audience, draw)
    return list(dict.fromkeys(warnings))
