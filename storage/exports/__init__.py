"""A run as a workbook, or one table as CSV. An export shows what is stored; it never computes a rule."""

from dataclasses import dataclass
from pathlib import Path

from engine.errors import Refusal
from engine.progress import Progress, silent
from storage import casefile, lookup
from storage.case import Case
from storage.exports import delimited, pack, pack_workbook, workbook
from storage.exports.exhibits import Sources
from storage.exports.letter import read_template
from storage.files import whole_file

__all__ = ["Audience", "export", "read_template"]


@dataclass(frozen=True)
class Audience:
    """Whom an export is for. By default the analyst's own office, which may see everything."""

    participant: str | None = None
    anonymise: bool = False
    ranges: bool = False
    letter: str | None = None
    """The template of a pack's letter, if not the usual one."""


_INTERNAL = Audience()


def export(
    case: Path,
    out: Path,
    run: int | None,
    table: str | None,
    progress: Progress = silent,
    audience: Audience = _INTERNAL,
) -> list[str]:
    """Write `out` whole or not at all, in the format of its extension. With no `run`, the latest is taken."""
    extension = out.suffix.lower()
    if extension not in (".xlsx", ".csv"):
        raise Refusal(f"{out} ends in neither .xlsx nor .csv. Use .xlsx for a run's workbook, or .csv for one table.")
    if extension == ".xlsx" and table is not None:
        raise Refusal(f"A workbook holds the whole run. To export only {table}, give a name that ends in .csv.")
    if casefile.is_case(out):
        raise Refusal(f"{out} is an Offerlens case, and an export never replaces one. Choose another name.")
    with Case.open(case) as opened, whole_file(out) as scratch:
        stored = opened.run(run) if audience.participant else None
        if stored and stored.rulebook and audience.participant:
            sources = Sources(opened, stored, stored.rulebook)
            made = pack.prepare(sources, audience.participant, audience.ranges, audience.letter, progress)
            pack_workbook.write(made, scratch, progress)
            return made.warnings
        if extension == ".xlsx":
            workbook.write(opened, opened.run(run), scratch, progress)
        else:
            name = table or "findings"
            delimited.write(lookup.find(opened, name, run), name, scratch, progress)
        progress(1, f"Saving {out.name}")
    return []
