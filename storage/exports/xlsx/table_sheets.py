"""A table on a sheet of its own, or on several where it is too long for one."""

from collections.abc import Sequence

from engine.progress import Progress, subrange
from storage.exports.xlsx.book import INK, LINE_POINTS, MUTED, RULE, WARNING, Book, lines, put
from storage.exports.xlsx.columns import Column, columns_of
from storage.exports.xlsx.contents import Listing

ROWS_PER_SHEET = 1_048_575
"""Excel's limit, less the heading."""
_LONGEST_TITLE = 31
_TALLEST_ROW = 409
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
    heights = _heights(columns)
    for title, rows in parts(listing):
        sheet = book.sheet(title, landscape=sum(column.width for column in columns) > _PORTRAIT_CHARACTERS)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.print_area(0, 0, max(len(rows), 1), len(columns) - 1)
        if listing.sortable:
            sheet.autofilter(0, 0, len(rows), len(columns) - 1)
        # The last line of the heading is left to the filters' buttons, which would hide the ends of words.
        sheet.set_row(0, LINE_POINTS * (max(lines(column.heading, column.width - 1) for column in columns) + 1) + 2)
        for index, column in enumerate(columns):
            sheet.set_column(index, index, column.width, book.style(**column.style) if listing.form else None)
            alignment = {key: column.style[key] for key in ("align", "indent") if key in column.style}
            heading = book.style(
                bold=True, font_color="white", bg_color=INK, text_wrap=True, left=1, left_color="white", **alignment
            )
            put(sheet, 0, index, column.heading, heading)
        if not rows and not listing.form:
            put(sheet, 1, 0, "None", book.style(italic=True, font_color=MUTED))
        for start in rows[::_ROWS_PER_STEP]:
            progress(start / len(listing.rows), f"Writing {title}")
            end = min(rows.stop, start + _ROWS_PER_STEP)
            values = zip(*(column.values.iloc[start:end].tolist() for column in columns), strict=True)
            for row, cells in enumerate(values, start):
                styles = shaded if marked[row] else plain
                if heights[row] > 1:
                    sheet.set_row(row - rows.start + 1, min(LINE_POINTS * heights[row] + 2, _TALLEST_ROW))
                for index, value in enumerate(cells):
                    put(sheet, row - rows.start + 1, index, value, styles[index])


def write_all(book: Book, listings: Sequence[Listing], clocks_change: bool, progress: Progress) -> None:
    total, done = max(1, sum(listing.rows.size for listing in listings)), 0
    for listing in listings:
        write(book, listing, clocks_change, subrange(progress, done / total, (done + listing.rows.size) / total))
        done += listing.rows.size


def _heights(columns: list[Column]) -> list[int]:
    """Of each row, in lines."""
    needed = [1] * len(columns[0].values)
    for column in columns:
        if column.style.get("text_wrap"):
            own = (lines(str(value), column.width - 2) for value in column.values.tolist())
            needed = list(map(max, needed, own))
    return needed
