"""A run as a workbook: the summary, then a sheet for each table."""

from pathlib import Path

from engine.market.clock import Clock, local_times
from engine.progress import Progress, portion
from storage.case import Case
from storage.exports import contents, summary_sheet, table_sheets
from storage.exports.book import new_book
from storage.runs import Run


def write(case: Case, run: Run, path: Path, progress: Progress) -> None:
    progress(0, "Reading the results")
    settings, listings = case.settings(run.revision), contents.listings(case, run)
    hours = Clock(run.first, run.last, settings.timezone).times
    clocks_change = len({time.utcoffset() for time in local_times(hours, settings.timezone)}) > 1
    footer = f"Run {run.id}: {run.name}, {run.first} to {run.last}"
    with new_book(path, settings, settings.name or case.path.stem, footer) as book:
        summary_sheet.write(book, case, run, listings)
        writing = portion(progress, 0.05, 0.9)
        total, done = max(1, sum(listing.rows.size for listing in listings)), 0
        for listing in listings:
            share = portion(writing, done / total, (done + listing.rows.size) / total)
            table_sheets.write(book, listing, clocks_change, share)
            done += listing.rows.size
        progress(0.9, "Compressing the workbook")
