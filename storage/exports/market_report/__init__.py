"""The market report: a month or a quarter against the one before. It needs no rulebook, and no stored run.

`period_figures` reads the case, and `description` makes one document of that, which becomes a PDF or a workbook.
"""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from engine.errors import Refusal
from engine.progress import Progress, no_progress, subrange
from storage.db.case import Case
from storage.db.output_files import OFFICE, outputs
from storage.exports import redaction
from storage.exports.document import Document, Draw
from storage.exports.market_report import description
from storage.exports.market_report.period_figures import Review, review
from storage.exports.market_report.wording import Wording
from storage.exports.xlsx import document_sheets

__all__ = ["Review", "preview", "review", "write"]

WHAT = "a market report"


def facts(anonymise: bool) -> dict[str, object]:
    """For the log."""
    return {"recipient": "publication"} if anonymise else dict(OFFICE)


def write(
    case: Path,
    out: Path,
    days: tuple[date | None, date | None] | Review = (None, None),
    progress: Progress = no_progress,
    *,
    stage: str | None = None,
    anonymise: bool = False,
    draw: Draw | None = None,
    force: bool = False,
) -> list[str]:
    """Write `out` whole or not at all, and return what the analyst should know before sending it.

    In place of the first and the last day and the stage, a `Review` of them may be given. A PDF needs `draw`.
    """
    extension = out.suffix.lower()
    if extension not in (".pdf", ".xlsx"):
        raise Refusal(f"{out} does not end in .pdf or .xlsx. Use one for a report to print, or for a workbook.")
    if extension == ".pdf" and not draw:
        raise Refusal("A PDF is drawn by the window or the command line. Use `offerlens report`.")
    logged, warnings = facts(anonymise), list[str]()
    with Case.open(case) as opened, outputs([out], WHAT, force, opened, logged, warnings.append) as (scratch,):
        figures = days if isinstance(days, Review) else review(opened, *days, subrange(progress, 0, 0.9), stage)
        say = description.wording(opened, figures, anonymise)
        made, period = description.document(opened, say, date.today()), figures.now.period
        if draw and extension == ".pdf":
            draw(made, scratch, subrange(progress, 0.9, 1))
        else:
            document_sheets.write(made, figures.settings, scratch, subrange(progress, 0.9, 1))
            if say.barred:
                say.barred.refuse_in_finished(redaction.in_workbook(scratch), None)
        logged |= {"revision": figures.provenance.revision, "from": str(period.first), "to": str(period.last)}
        warnings += _advice(say)
        progress(1, f"Saving {out.name}")
    return warnings


def preview(case: Case, figures: Review, anonymise: bool) -> tuple[Document, list[str]]:
    say = description.wording(case, figures, anonymise)
    return description.document(case, say, date.today()), list(_advice(say))


def _advice(say: Wording) -> Iterator[str]:
    """How the analyst could fill what the report says is not known. Its readers have no use for this."""
    figures, now = say.review, say.review.now
    if figures.uncleared:
        yield f"The report has only the published figures. {figures.uncleared}"
    if now.model_error > description.FAR_OFF and not figures.calibrated:
        yield (
            "The model is far from the published prices. If the files leave out some supply, make a calibrated "
            f"dispatch from {figures.both[0].period.first} to {now.period.last}, and the report will use it."
        )
    if figures.ownerless:
        yield "Most units count as participants of their own. Import a list of resources with their owners."
    if now.cleared_hours and not now.benchmark:
        yield "For the mark-up, import costs or apply the proxy costs."
    if description.market_name(say) != figures.settings.name:
        yield "The market's name is left out, because it holds the name of a participant, a unit or a facility."
