"""Sheets that spread their times about, made into rows that each have their own."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from engine.formatting import listed
from engine.market.tables import TABLES
from storage.readers.cells import CellGrid, Cells, Sheet
from storage.readers.diagnostics import AmbiguousInput, ImportDiagnostics, quoted
from storage.readers.mapping.choices import NO_HEADER
from storage.readers.name_matching import narrow
from storage.readers.rows import WIDE_COLUMNS
from storage.readers.tabular.headers import role
from storage.readers.values.datetimes import dates_in, order_shown, read_date

_CLOCK = r"\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m)?"
_DASH = r"\s*(?:[-–/]|to)\s*"
_CLOCK_ALONE = re.compile(rf"({_CLOCK}( ?([X*]|DST))?)?", re.IGNORECASE)
_CLOCK_RANGE = re.compile(rf"({_CLOCK}|\d\d?){_DASH}({_CLOCK}|\d\d?)", re.IGNORECASE)
_RANGE = re.compile(rf"(.{{6,}}?[ T]{_CLOCK}.*?)(?:\s+(?:-|to)\s+|\s*[–/]\s*)(\d.*:.*)", re.IGNORECASE)
_HOUR_HEADER = re.compile(
    r"(?:(?P<ending>he|hour[ _]?end(?:ing)?)|hb|h|hr|hour)?[ _.]?(?P<hour>(?:[01]?\d|2[0-5])(?::00)? ?(?:[XAB*]|DST)?)",
    re.IGNORECASE,
)
_PERIOD_HEADER = re.compile(r"(?:s?p|ti|period|interval)?[ _.]?(\d{1,3})", re.IGNORECASE)
_FEWEST_PERIODS = 46
"""The half-hours of the short day. So many numbers cannot be hours."""


def with_times_in_rows(sheet: Sheet, grid: CellGrid, table: str, report: ImportDiagnostics) -> Sheet:
    """`table` is the one that the sheet is said to hold, if any."""
    if table and not TABLES[table].timed:
        return _with_outer_date(sheet, grid, report) if sheet.choices.date_from else sheet
    sheet = _with_day_periods(_with_hours_down(sheet, table))
    return _with_whole_times(_with_ranges_split(_with_outer_date(sheet, grid, report)))


def _headers(sheet: Sheet) -> dict[str, str]:
    return {role(sheet, header): header for header in sheet.columns}


def _with(sheet: Sheet, header: str, column: str, cells: Cells, *source: Cells) -> Sheet:
    choices = replace(sheet.choices, columns={**sheet.choices.columns, header: column})
    return replace(
        sheet,
        columns=sheet.columns | {header: cells},
        choices=choices,
        sources=sheet.sources | ({header: source} if source else {}),
    )


def _source(sheet: Sheet, header: str) -> tuple[Cells, ...]:
    return sheet.sources.get(header) or (Cells.same(header, len(sheet.lines)), sheet.columns[header])


def hours_across(headers: Iterable[str]) -> list[str]:
    """The headers that each name an hour, a time or a period of the day, if there are several."""
    headers, forms = list(headers), (_HOUR_HEADER, _CLOCK_ALONE, _CLOCK_RANGE)
    found = [h for h in headers if any(form.fullmatch(narrow(h)) for form in forms)]
    return _periods(headers) or (found if len(found) > 1 else [])


def _periods(texts: Iterable[str]) -> list[str]:
    """Those that are numbers, if they run from 1 through a day of periods under an hour."""
    numbers = {text: int(match[1]) for text in texts if (match := _PERIOD_HEADER.fullmatch(narrow(text)))}
    return list(numbers) if set(range(1, _FEWEST_PERIODS + 1)) <= set(numbers.values()) else []


def _with_day_periods(sheet: Sheet) -> Sheet:
    """A column that is said to hold hours, but that runs to 48, holds periods."""
    headers = _headers(sheet)
    header = headers.get("hour_ending", "")
    if header and not {"time", "interval"} & set(headers) and _periods(sheet.columns[header].values):
        return _with(sheet, header, "interval", sheet.columns[header])
    return sheet


def _with_hours_down(sheet: Sheet, table: str) -> Sheet:
    value = WIDE_COLUMNS.get(table, ("", ""))[1]
    across = hours_across(header for header in sheet.columns if sheet.choices.columns.get(header, value) == value)
    if (
        not (value and across)
        or {"time", "hour_ending"} & set(_headers(sheet))
        or (_periods(across) and "date" not in _headers(sheet) and not sheet.choices.date_from)
        or sheet.choices.header_row == NO_HEADER
    ):
        return sheet
    hours = [match for header in across if (match := _HOUR_HEADER.fullmatch(narrow(header)))]
    labels, column = list(map(narrow, across)), "time"
    if _periods(across):
        labels, column = [re.sub(r"\D", "", label) for label in labels], "interval"
    elif len(hours) == len(across):
        labels, column = [hour["hour"] for hour in hours], "hour_ending" if hours[0]["ending"] else "hour"
    row, place = np.divmod(np.arange(len(sheet.lines) * len(across)), len(across))
    figures = Cells.joined([sheet.columns[header] for header in across]).take(place * len(sheet.lines) + row)
    rest = replace(sheet, columns={header: cells for header, cells in sheet.columns.items() if header not in across})
    name = f"{across[0]} to {across[-1]}"
    names = Cells.of(across).take(place)
    long = _with(rest.take(row), f"headers {name}", column, Cells.of(labels).take(place), names, names)
    long = _with(long, name, value, figures, names, figures)
    # The column of the repeated hour is empty on every day but one, and that is no news.
    spare = np.array([(label == "25" and column != "interval") or not label[-1].isdigit() for label in labels])
    return long.take(np.flatnonzero(figures.filled | ~spare[place]))


def _with_outer_date(sheet: Sheet, grid: CellGrid, report: ImportDiagnostics) -> Sheet:
    """A date in a title may be the day on which the report was made, so it is used only on the analyst's word."""
    choices, headers = sheet.choices, _headers(sheet)
    clocks = list(sheet.columns[headers["time"]].values) if "time" in headers else []
    timeless = len(clocks) and all(_CLOCK_ALONE.fullmatch(text) or _CLOCK_RANGE.fullmatch(text) for text in clocks)
    undated = (timeless and any(clocks)) or ({"hour_ending", "interval"} & set(headers) and "time" not in headers)
    if "date" in headers or not (undated or choices.date_from):
        return sheet
    titles = [" ".join(cells) for row, cells in grid.head.items() if grid.lines[row] < sheet.header_line]
    texts = {"title": " ".join(titles), "name": f"{grid.name} {grid.tab}"}
    found = {source: dates_in(text, choices.date_after) for source, text in texts.items()}
    days = found.get(choices.date_from, [])
    if len(days) == 1:
        header = f"date in the {choices.date_from}"
        report.note(f"{sheet.place}: the date of its rows was taken from its {choices.date_from}.")
        made, *source = (Cells.same(text, len(sheet.lines)) for text in (_plain(days[0]), header, days[0]))
        return _with(sheet, header, "date", made, *source)
    if days:
        text = texts[choices.date_from]
        before = [word for word in dict.fromkeys(re.findall(r"[^\W\d_]+", text)) if len(dates_in(text, word)) == 1]
        raise AmbiguousInput(
            f"{sheet.place} has the dates {listed(map(quoted, days))} in its {choices.date_from}. Say which word "
            "stands before the date of its rows, or add a column of dates.",
            *[(sheet.place, "date_after")] * bool(before),
            answers={"date_after": before},
        )
    sources = [source for source in found if found[source]]
    if not (sources or choices.date_from):
        return sheet
    seen = " and ".join(f"its {source} has {listed(map(quoted, found[source]))}" for source in sources)
    raise AmbiguousInput(
        f"{sheet.place} has no column of dates, and {seen or 'no date in its title or its name'}. "
        f"{'Say where the date of its rows stands, or add' if sources else 'Add'} a column of dates.",
        *[(sheet.place, "date_from")] * bool(sources),
        answers={"date_from": sources},
    )


def _plain(day: str) -> str:
    """A date that can be read in only one way must not be turned round by a choice that was made for others."""
    try:
        return read_date(day, order_shown([day])).isoformat()
    except ValueError:
        return day


def _with_ranges_split(sheet: Sheet) -> Sheet:
    """From "start - end" in one cell to a column of each."""
    headers = _headers(sheet)
    header = headers.get("time") or headers.get("hour_ending", "")
    first = next(filter(None, sheet.columns[header].values), "") if header else ""
    if _ends_of(first)[1]:
        starts, ends = (sheet.columns[header].changed(_part(side)) for side in (0, 1))
        source = _source(sheet, header)
        sheet = _with(_with(sheet, header, "time", starts, *source), f"{header} (its end)", "end", ends, *source)
    return (
        replace(sheet, choices=replace(sheet.choices, hour="beginning"))
        if {"time", "end"} <= set(_headers(sheet))
        else sheet
    )


def _part(side: int) -> Callable[[str], str]:
    return lambda text: _ends_of(text)[side]


def _ends_of(text: str) -> tuple[str, str]:
    """
    >>> [_ends_of(text) for text in ("23 - 00", "1.6.2025 00:00 - 00:15", "2025-06-01 00:00-05:00")]
    [('23:00', '00:00'), ('1.6.2025 00:00', '00:15'), ('2025-06-01 00:00-05:00', '')]
    """
    if match := _CLOCK_RANGE.fullmatch(text):
        start, end = (clock if ":" in clock else f"{clock}:00" for clock in match.groups())
        return start, end
    match = _RANGE.fullmatch(text)
    return (match[1], match[2]) if match else (text, "")


def _with_whole_times(sheet: Sheet) -> Sheet:
    """A date and a time of day as one column."""
    headers = _headers(sheet)
    if "date" not in headers or "time" not in headers:
        return sheet
    days, clocks = sheet.columns[headers["date"]], sheet.columns[headers["time"]]
    if not clocks.filled.any() or not all(map(_CLOCK_ALONE.fullmatch, clocks.values)):
        return sheet
    pairs, codes = np.unique(days.codes * len(clocks.values) + clocks.codes, return_inverse=True)
    # A date with no time of day must not pass for midnight.
    texts = [
        f"{day.removesuffix('T00:00:00')} {clock or '(no time)'}" if day or clock else ""
        for day, clock in zip(
            days.values[pairs // len(clocks.values)], clocks.values[pairs % len(clocks.values)], strict=True
        )
    ]
    columns = {header: cells for header, cells in sheet.columns.items() if header != headers["date"]}
    (_, *day_cells), (name, *clock_cells) = (_source(sheet, headers[part]) for part in ("date", "time"))
    whole = Cells(codes, np.array(texts, dtype=object))
    return _with(replace(sheet, columns=columns), headers["time"], "time", whole, name, *day_cells, *clock_cells)
