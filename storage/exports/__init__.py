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
    with Case.open(case) as opened, output(out, "an export") as scratch:
        target, warnings = _Target(out, scratch, draw), []
        if audience.participant is not None:
            warnings = _for_a_participant(opened, opened.run(run), audience.participant, audience, target, progress)
        elif audience.anonymise:
            warnings = _for_publication(opened, opened.run(run), target, progress)
        else:
            _for_the_office(opened, run, table, target, progress)
        progress(1, f"Saving {out.name}")
        if target.origin:
            delimited.describe(out, scratch, target.origin)
    return warnings


@dataclass
class _Target:
    out: Path
    scratch: Path
    draw: Draw | None
    origin: Provenance | None = None
    """Of a CSV file, once it is written."""

    @property
    def extension(self) -> str:
        return self.out.suffix.lower()

    def write_csv(self, found: lookup.Found, table: str, origin: Provenance, progress: Progress) -> None:
        delimited.write(found, table, self.scratch, progress)
        self.origin = origin


def _for_a_participant(
    case: Case, run: Run, participant: str, audience: Audience, target: _Target, progress: Progress
) -> list[str]:
    sources, rest = Sources(case, run, _rulebook(run)), portion(progress, 0.5, 1)
    made = pack.prepare(sources, participant, audience.ranges, audience.letter, portion(progress, 0, 0.5))
    if target.extension == ".xlsx":
        pack_workbook.write(made, target.scratch, rest)
    elif target.extension == ".csv":
        target.write_csv(lookup.Found([made.findings], made.settings.timezone), "findings", made.provenance, rest)
    elif target.draw:
        target.draw(pack_document.of(made, portion(rest, 0, 0.5)), target.scratch, portion(rest, 0.5, 1))
    return made.warnings


def _for_publication(case: Case, run: Run, target: _Target, progress: Progress) -> list[str]:
    report = Anonymous.of(case, run, _rulebook(run))
    if target.extension == ".xlsx":
        report.write_workbook(target.scratch, progress)
    elif target.extension == ".csv":
        found = lookup.Found([report.tables["findings"]], report.wording.settings.timezone)
        target.write_csv(found, "findings", report.provenance, progress)
    elif target.draw:
        target.draw(report.document(), target.scratch, progress)
    return report.warnings


def _for_the_office(case: Case, run: int | None, table: str | None, target: _Target, progress: Progress) -> None:
    """An input table needs no run."""
    if target.extension == ".xlsx":
        workbook.write(case, case.run(run), target.scratch, progress)
    elif target.extension == ".csv":
        table = table or ("replay" if case.run(run).strategies else "findings")
        found = lookup.find(case, table, run)
        origin = Provenance.of(case, None if found.origin == lookup.Found.origin else case.run(run))
        target.write_csv(found, table, origin, progress)
    elif target.draw:
        report = internal.report(case, case.run(run), portion(progress, 0, 0.5))
        target.draw(report, target.scratch, portion(progress, 0.5, 1))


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
