"""A table on a sheet of its own, or on several where it is too long for one."""

import textwrap

from engine.progress import Progress
from storage.exports.book import INK, LINE_POINTS, RULE, WARNING, Book, put
from storage.exports.columns import Column, columns_of
from storage.exports.contents import Listing

ROWS_PER_SHEET = 1_048_575
"""Excel's limit, less the heading."""
_LONGEST_TITLE = 31
_ROWS_PER_STEP = 2_000
_PORTRAIT_CHARACTERS = 100


def parts(listing: Listing) -> list[tuple[str, range]]:
    """Each sheet's title, and the rows that it takes."""
    count, found = len(listing.rows), []
    for number, start in enumerate(range(0, max(count, 1), ROWS_PER_SHEET), 1):
        suffix = f" ({number})" if number > 1 else ""
        title = listing.title[: _LONGEST_TITLE - len(suffix)] + suffix
        found.append((title, range(start, min(count, start + ROWS_PER_SHEET))))
    return found


def write(book: Book, listing: Listing, clocks_change: bool, progress: Progress) -> None:
    columns = columns_of(listing, book, clocks_change)
    plain = [book.style(bottom=1, bottom_color=RULE, **column.style) for column in columns]
    shaded = [book.style(bottom=1, bottom_color=RULE, bg_color=WARNING, **column.style) for column in columns]
    marked = [False] * len(listing.rows) if listing.marked is None else listing.marked.tolist()
    for title, rows in parts(listing):
        sheet = book.sheet(title, landscape=sum(column.width for column in columns) > _PORTRAIT_CHARACTERS)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, len(rows), len(columns) - 1)
        # The last line of the heading is left to the filters' buttons, which would hide the ends of words.
        sheet.set_row(0, LINE_POINTS * (max(map(_heading_lines, columns)) + 1) + 2)
        for place, column in enumerate(columns):
            sheet.set_column(place, place, column.width)
            alignment = {key: column.style[key] for key in ("align", "indent") if key in column.style}
            heading = book.style(bold=True, font_color="white", bg_color=INK, text_wrap=True, **alignment)
            put(sheet, 0, place, column.heading, heading)
        for start in rows[::_ROWS_PER_STEP]:
            progress(start / len(listing.rows), f"Writing {title}")
            end = min(rows.stop, start + _ROWS_PER_STEP)
            values = zip(*(column.values.iloc[start:end].tolist() for column in columns), strict=True)
            for row, cells in enumerate(values, start):
                styles = shaded if marked[row] else plain
                for place, value in enumerate(cells):
                    put(sheet, row - rows.start + 1, place, value, styles[place])


def _heading_lines(column: Column) -> int:
    return len(textwrap.wrap(column.heading, int(column.width) - 1))
