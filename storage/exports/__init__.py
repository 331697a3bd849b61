"""A run as a workbook or a report, a participant's pack, or one table as CSV. An export never decides a test.

There is one writer for each audience: `workbook` and `internal` for the analyst's office, `anonymous` for publication,
and `pack` for a participant. A report is a `document`, and a workbook is made of `sheets`. A finding's `evidence` is
gathered once, and `workings` turns it into formulas.
"""

from dataclasses import dataclass
from pathlib import Path

from engine.errors import Refusal
from engine.parameters import Rulebook
from engine.progress import Progress, portion, silent
from storage import lookup
from storage.case import Case
from storage.exports import delimited, internal, pack, workbook
from storage.exports.anonymous import Anonymous
from storage.exports.document import Draw
from storage.exports.evidence.exhibits import Sources
from storage.exports.pack import pack_document, pack_workbook
from storage.exports.pack.letter import read_template, usual_template
from storage.exports.provenance import Provenance
from storage.outputs import output
from storage.runs import Run

__all__ = ["Audience", "export", "read_template", "usual_template"]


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
    draw: Draw | None = None,
) -> list[str]:
    """Write `out` whole or not at all, in the format of its extension. With no `run`, the latest is taken.

    Returns what the analyst should know before sending it. A PDF needs `draw`, because storage knows nothing of Qt.
    """
    _check(out, table, audience, draw)
    extension = out.suffix.lower()
    with Case.open(case) as opened, output(out, "an export") as scratch:
        name = table or ("replay" if opened.run(run).strategies else "findings")
        first, second, warnings = portion(progress, 0, 0.5), portion(progress, 0.5, 1), []
        if audience.participant is not None:
            stored = opened.run(run)
            sources = Sources(opened, stored, _rulebook(stored))
            made = pack.prepare(sources, audience.participant, audience.ranges, audience.letter, first)
            warnings, origin = made.warnings, made.provenance
            if extension == ".xlsx":
                pack_workbook.write(made, scratch, second)
            elif extension == ".csv":
                delimited.write(lookup.Found([made.findings], made.settings.timezone), name, scratch, second)
            elif draw:
                draw(pack_document.of(made, portion(second, 0, 0.5)), scratch, portion(second, 0.5, 1))
        elif audience.anonymise:
            stored = opened.run(run)
            report = Anonymous.of(opened, stored, _rulebook(stored))
            warnings, origin = report.warnings, report.provenance
            if extension == ".xlsx":
                report.write_workbook(scratch, progress)
            elif extension == ".csv":
                found = lookup.Found([report.tables[name]], report.wording.settings.timezone)
                delimited.write(found, name, scratch, progress)
            elif draw:
                draw(report.document(), scratch, progress)
        elif extension == ".xlsx":
            workbook.write(opened, opened.run(run), scratch, progress)
        elif extension == ".csv":
            found = lookup.find(opened, name, run)
            delimited.write(found, name, scratch, progress)
            origin = Provenance.of(opened, None if found.origin == lookup.Found.origin else opened.run(run))
        elif draw:
            draw(internal.report(opened, opened.run(run), first), scratch, second)
        progress(1, f"Saving {out.name}")
        if extension == ".csv":
            delimited.describe(out, scratch, origin)
    return warnings


def _check(out: Path, table: str | None, audience: Audience, draw: Draw | None) -> None:
    extension = out.suffix.lower()
    if extension not in (".xlsx", ".pdf", ".csv"):
        raise Refusal(f"{out} does not end in .xlsx, .pdf or .csv. Use one for a workbook, a report or one table.")
    if extension != ".csv" and table is not None:
        what = "A workbook" if extension == ".xlsx" else "A report"
        raise Refusal(f"{what} holds the whole run. To export only {table}, give a name that ends in .csv.")
    if extension == ".pdf" and not draw:
        raise Refusal("A PDF is drawn by the window or the command line. Use `offerlens export`.")
    if audience.participant is not None and audience.anonymise:
        raise Refusal("A pack is for one participant, and the anonymous report names none. Choose one or the other.")
    if audience.participant is None and (audience.ranges or audience.letter is not None):
        raise Refusal("Ranges and the letter belong to a participant's pack. Name the participant.")
    if audience != _INTERNAL and table not in (None, "findings"):
        raise Refusal(f"Only the findings can be written as CSV for others to read, and not {table}. Use a workbook.")


def _rulebook(run: Run) -> Rulebook:
    if not run.rulebook:
        raise Refusal(f"Run {run.id} is a {run.name}, which has no findings. Choose a run of a rulebook.")
    return run.rulebook
