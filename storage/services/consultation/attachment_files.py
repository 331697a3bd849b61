"""A case's attachments, written out as files."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from engine.errors import Refusal
from storage.db.case import Case
from storage.db.consultation.entries import Entry
from storage.db.output_files import OFFICE, outputs


def in_folder(entries: Sequence[Entry], folder: Path) -> dict[Path, str]:
    """Map a path in the folder to each digest. A name starts with its entry's number, since two may be alike."""
    return {folder / f"{each.id} {Path(each.text.replace(chr(92), '/')).name}": each.sha256 for each in entries}


def write(case: Case, digests: Mapping[Path, str], force: bool = False) -> list[str]:
    """Write all the files or none, and return the warnings."""
    warnings: list[str] = []
    with outputs(list(digests), "an attachment", force, case, OFFICE, warnings.append) as scratches:
        for sha256, scratch in zip(digests.values(), scratches, strict=True):
            content = case.attachment(sha256)
            if content is None or hashlib.sha256(content).hexdigest() != sha256:
                raise Refusal(
                    f"The attachment was altered or removed by another program. Go back to a copy of {case.path}."
                )
            scratch.write_bytes(content)
    return warnings
