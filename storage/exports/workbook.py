"""A run as the office's workbook: a summary with charts and the answers, and on request the workings."""

from pathlib import Path

from engine.progress import Progress, subrange
from storage.db.case import Case
from storage.db.runs import Run
from storage.exports.formulas import LIMITS
from storage.exports.top_episodes import Worked
from storage.exports.xlsx import chart_sheet, contents, market_sheets, reply_sheets, summary_sheet, table_sheets
from storage.exports.xlsx.book import MUTED, new_book
from storage.exports.xlsx.contents import Listing
from storage.exports.xlsx.native_charts import ChartData
from storage.exports.xlsx.page import Page

_ON_REQUEST = (
    "The workings are left out: every test, the other result tables, and the live formulas. For those, "
    "export a Workbook with the workings, or add --workings on the command line."
)


def write(case: Case, run: Run, path: Path, progress: Progress, workings: bool = True) -> None:
    """The `workings` are every result table, and the costliest findings as formulas. A replay has none."""
    progress(0, "Reading the results")
    settings, market = case.settings(run.revision), market_sheets.of(case, run, workings, subrange(progress, 0, 0.2))
    listings, plots = contents.listings(case, run, market.listings, workings), []
    notes = [*market.notes, *[_ON_REQUEST] * (not workings and not run.strategies)]
    if workings and (worked := Worked.of(case, run, subrange(progress, 0.2, 0.4))):
        given: list[Listing] = [
            reply_sheets.table(table, rows, settings.timezone, title) for table, (title, rows) in worked.given.items()
        ]
        listings += [*worked.workings.listings(), *(listing for listing in given if len(listing.rows))]
        plots = chart_sheet.plots(worked.workings, worked.episodes)
        notes += [f"Live results, and the sheets after it, hold formulas. {LIMITS}", *worked.note]
    with new_book(path, settings, f"Confidential: {settings.name or case.path.stem}", run.label) as book:
        page, data = Page(book, "Summary"), ChartData(book)
        summary_sheet.write(page, case, run, market, data)
        page.turn()
        page.heading("The other sheets: how many rows, and what each row is")
        for note in notes:
            page.paragraph(note, font_color=MUTED)
        page.links(listings)
        clocks_change = contents.clocks_change(run, settings.timezone)
        table_sheets.write_all(book, listings, clocks_change, subrange(progress, 0.4, 0.9))
        if plots:
            page.link(chart_sheet.TITLE, len(plots), "A chart of an episode's prices, offers or output")
            chart_sheet.write(book, plots)
        if data.rows:
            page.link(data.TITLE, data.rows - 1, data.ABOUT)
            data.write()
        progress(0.9, "Compressing the workbook")
