"""A run as a workbook: the summary, a sheet for each table, and the costliest findings as formulas."""

from pathlib import Path

from engine.progress import Progress, subrange
from storage.db.case import Case
from storage.db.runs import Run
from storage.exports.formulas import LIMITS
from storage.exports.top_episodes import Worked
from storage.exports.xlsx import chart_sheet, contents, reply_sheets, summary_sheet, table_sheets
from storage.exports.xlsx.book import new_book
from storage.exports.xlsx.contents import Listing


def write(case: Case, run: Run, path: Path, progress: Progress) -> None:
    progress(0, "Reading the results")
    settings, listings = case.settings(run.revision), contents.listings(case, run)
    worked, plots, notes = Worked.of(case, run, subrange(progress, 0.02, 0.3)), [], []
    if worked:
        given: list[Listing] = [
            reply_sheets.table(table, rows, settings.timezone, title) for table, (title, rows) in worked.given.items()
        ]
        listings += [*worked.workings.listings(), *(listing for listing in given if len(listing.rows))]
        plots = chart_sheet.plots(worked.workings, worked.episodes)
        notes = [f"Live results, and the sheets after it, hold formulas. {LIMITS}", *worked.note]
    footer = f"Run {run.id}: {run.name}, {run.first} to {run.last}"
    with new_book(path, settings, f"Confidential: {settings.name or case.path.stem}", footer) as book:
        summary_sheet.write(book, case, run, listings, notes, len(plots))
        clocks_change = contents.clocks_change(run, settings.timezone)
        table_sheets.write_all(book, listings, clocks_change, subrange(progress, 0.3, 0.9))
        if plots:
            chart_sheet.write(book, plots)
        progress(0.9, "Compressing the workbook")
