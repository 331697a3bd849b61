"""A run as a workbook or a report, a participant's pack, or one table as CSV. An export never decides a test.

There is one writer for each audience: `workbook` and `internal` for the analyst's office, `anonymous` for publication,
and `pack` for a participant. A report is a `document`, and a workbook is made of `sheets`. A finding's `evidence` is
gathered once, and `workings` turns it into formulas.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from engine.errors import Refusal
from engine.parameters import Rulebook
from engine.progress import Progress, no_progress, subrange
from storage.db.case import Case
from storage.db.output_files import OFFICE, in_the_way, outputs
from storage.db.runs import Run
from storage.exports import csv_file, internal, pack, workbook
from storage.exports.anonymous import Anonymous
from storage.exports.document import Document, Draw
from storage.exports.evidence.exhibits import Sources
from storage.exports.figures import ends_apart
from storage.exports.pack import pack_document, pack_workbook
from storage.exports.pack.letter import read_template, usual_template
from storage.exports.provenance import Provenance, is_stale
from storage.services import tables
from storage.services.consultation.actions import last_run_with

__all__ = ["Audience", "export", "export_all", "files_in_the_way", "files_of", "read_template", "usual_template"]

_WHAT = "an export"


@dataclass(frozen=True)
class Audience:
    """Whom an export is for. By default the analyst's own office, which may see everything."""

    participant: str | None = None
    anonymise: bool = False
    ranges: bool = True
    """Outside the office, a range stands in for each figure that could give a rival's offer away."""
    letter: str | None = None
    """The template of a pack's letter, if not the usual one."""
    episodes: tuple[int, ...] = ()
    """Those that a pack holds, if not all of the participant's that are open."""
    workings: bool = False
    """The office's workbook also gets every result table, and the live formulas."""

    @property
    def is_office(self) -> bool:
        return self.participant is None and not self.anonymise

    @property
    def facts(self) -> dict[str, object]:
        """For the log."""
        if self.is_office:
            return dict(OFFICE)
        chosen = {"episodes": sorted(set(self.episodes))} if self.episodes else {}
        return {"recipient": "publication" if self.anonymise else self.participant, "ranges": self.ranges, **chosen}


_INTERNAL = Audience()


def export(
    case: Path,
    out: Path,
    run: int | None,
    table: str | None,
    progress: Progress = no_progress,
    audience: Audience = _INTERNAL,
    draw: Draw | None = None,
    force: bool = False,
) -> list[str]:
    """Write `out` whole or not at all, in the format of its extension. With no `run`, the latest is taken, or the
    latest that has the chosen episodes.

    Returns what the analyst should know before sending it. A PDF needs `draw`, because storage knows nothing of Qt.
    """
    return export_all(case, [out], run, table, audience, draw, progress, force=force, allow_stale=run is not None)


def export_all(
    case: Path,
    outs: Sequence[Path],
    run: int | None,
    table: str | None,
    audience: Audience,
    draw: Draw | None,
    progress: Progress,
    *,
    force: bool,
    allow_stale: bool,
) -> list[str]:
    """The same export in several formats. `allow_stale` lets a pack come from a run whose inputs have changed."""
    for out in outs:
        _check(out, table, audience, draw)
    files, facts, warnings = files_of(outs), audience.facts, list[str]()
    with Case.open(case) as opened, outputs(files, _WHAT, force, opened, facts, warnings.append) as scratches:
        targets = _Targets(outs, dict(zip(files, scratches, strict=True)), draw)
        if audience.participant is not None:
            source = _run_with(opened, audience.episodes) if run is None else opened.run(run)
            if not allow_stale:
                _refuse_stale(opened, source)
            warnings += _for_a_participant(opened, source, audience.participant, audience, targets, progress)
        elif audience.anonymise:
            warnings += _for_publication(opened, opened.run(run), audience.ranges, targets, progress)
        else:
            _for_the_office(opened, run, table, audience.workings, targets, progress)
        facts |= targets.facts
        progress(1, f"Saving {outs[0].name}")
    return warnings


def files_in_the_way(case: Path, outs: Sequence[Path], audience: Audience = _INTERNAL) -> list[Path]:
    """Those that an export would replace only with `force`."""
    if not any(map(Path.exists, files_of(outs))):
        return []
    with Case.open(case) as opened:
        return in_the_way(files_of(outs), _WHAT, opened, audience.facts)


def files_of(outs: Sequence[Path]) -> list[Path]:
    return [*outs, *(csv_file.origin_file(out) for out in outs if out.suffix.lower() == ".csv")]


def _run_with(case: Case, episodes: Sequence[int]) -> Run:
    return (last_run_with(case, *episodes) if episodes else None) or case.run()


def _refuse_stale(case: Case, run: Run) -> None:
    if run.rulebook and is_stale(case, run):
        raise Refusal(
            f"The inputs have changed since run {run.id}, which read revision {run.revision}: the case is now at "
            f"revision {case.revision}. Run again before you write a pack, or name this run with --run {run.id}."
        )


class _Targets:
    """The files being written."""

    def __init__(self, outs: Sequence[Path], scratches: dict[Path, Path], draw: Draw | None) -> None:
        self._outs, self._scratches, self._draw = outs, scratches, draw
        self.facts: dict[str, object] = {}
        """For the log: where their content came from."""

    def write(
        self,
        origin: Provenance,
        progress: Progress,
        book: Callable[[Path, Progress], None],
        document: Callable[[Progress], Document],
        table: str,
        rows: Callable[[], tables.Found],
    ) -> None:
        self.facts = {"revision": origin.revision} | ({"run": origin.run.id} if origin.run else {})
        for number, out in enumerate(self._outs):
            share = subrange(progress, number / len(self._outs), (number + 1) / len(self._outs))
            scratch, extension = self._scratches[out], out.suffix.lower()
            if extension == ".xlsx":
                book(scratch, share)
            elif extension == ".csv":
                csv_file.write(rows(), table, scratch, share)
                csv_file.describe(scratch, origin, self._scratches[csv_file.origin_file(out)])
            elif self._draw:
                self._draw(document(subrange(share, 0, 0.5)), scratch, subrange(share, 0.5, 1))


def _for_a_participant(
    case: Case, run: Run, participant: str, audience: Audience, targets: _Targets, progress: Progress
) -> list[str]:
    sources = Sources(case, run, _rulebook(run))
    made = pack.prepare(
        sources, participant, audience.ranges, audience.letter, subrange(progress, 0, 0.5), audience.episodes
    )
    targets.write(
        made.provenance,
        subrange(progress, 0.5, 1),
        partial(pack_workbook.write, made),
        partial(pack_document.of, made),
        "findings",
        lambda: tables.Found([made.findings], made.settings.timezone),
    )
    return made.warnings


def _for_publication(case: Case, run: Run, ranges: bool, targets: _Targets, progress: Progress) -> list[str]:
    report = Anonymous.of(case, run, _rulebook(run), ranges)
    targets.write(
        report.provenance,
        progress,
        report.write_workbook,
        lambda _: report.document(),
        "findings",
        lambda: tables.Found([ends_apart(report.tables["findings"])], report.wording.settings.timezone),
    )
    return report.warnings


def _for_the_office(
    case: Case, run: int | None, table: str | None, workings: bool, targets: _Targets, progress: Progress
) -> None:
    """An input table needs no run."""
    found = tables.find(case, table, run) if table else None
    name = table or ("replay" if case.run(run).strategies else "findings")
    targets.write(
        Provenance.of(case, None if found and found.origin == tables.Found.origin else case.run(run)),
        progress,
        lambda path, share: workbook.write(case, case.run(run), path, share, workings),
        lambda share: internal.report(case, case.run(run), share),
        name,
        lambda: found or tables.find(case, name, run),
    )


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
    if audience.workings and (extension != ".xlsx" or audience.anonymise):
        raise Refusal("The workings go into the office's workbook. Give a name that ends in .xlsx, or leave them out.")
    if audience.participant is None and audience.letter is not None:
        raise Refusal("The letter belongs to a participant's pack. Name the participant.")
    if audience.participant is None and audience.episodes:
        raise Refusal("Episodes are chosen for a participant's pack. Name the participant.")
    if not audience.is_office and table not in (None, "findings"):
        raise Refusal(f"Only the findings can be written as CSV for others to read, and not {table}. Use a workbook.")


def _rulebook(run: Run) -> Rulebook:
    if not run.rulebook:
        raise Refusal(f"Run {run.id} is a {run.name}, which has no findings. Choose a run of a rulebook.")
    return run.rulebook
