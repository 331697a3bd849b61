"""A sheet as the analyst's choices make it, and the choices that a sheet under other names cannot do without."""

import re
from dataclasses import replace

import numpy as np

from engine.formatting import listed
from storage.readers.cells import Cells, Sheet
from storage.readers.diagnostics import AmbiguousInput, ImportDiagnostics, quoted
from storage.readers.mapping.choices import NO_HEADER, OPTIONS
from storage.readers.tabular.header_footer import OTHER_SCALE
from storage.readers.tabular.headers import Layout, role, word
from storage.readers.values.datetimes import is_date
from storage.readers.values.numbers import readings

_CLOCK_ALONE = re.compile(r"(\d{1,2}:\d\d(:\d\d)?( ?[ap]m)?)?", re.IGNORECASE)


def as_mapped(sheet: Sheet, report: ImportDiagnostics) -> Sheet:
    """Without the columns left out, with the values given, and with a date and a time of day as one column."""
    choices = sheet.choices
    if absent := [header for header, column in choices.columns.items() if column and header not in sheet.columns]:
        raise AmbiguousInput(
            f"{sheet.header_place}: the mapping names {listed(map(quoted, absent))}, but the header "
            f"has only {listed(map(quoted, sheet.columns), 12)}. Correct the mapping.",
            (sheet.place, "table"),
        )
    columns = {header: cells for header, cells in sheet.columns.items() if choices.columns.get(header) != ""}
    if len(columns) < len(sheet.columns):
        left = listed((header for header in sheet.columns if header not in columns), 12)
        report.note(f"{sheet.place}: as the mapping says, these columns were left out: {left}.")
    roles = dict(choices.columns)
    for column, text in choices.values.items():
        header = f"{column} (given as {text})"
        columns[header] = Cells(np.zeros(len(sheet.lines), dtype=np.int64), np.array([text.strip()], dtype=object))
        roles[header] = column
    return _with_whole_times(replace(sheet, columns=columns, choices=replace(choices, columns=roles)))


def _with_whole_times(sheet: Sheet) -> Sheet:
    headers = {role(sheet, header): header for header in sheet.columns}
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
    return replace(sheet, columns=columns | {headers["time"]: Cells(codes, np.array(texts, dtype=object))})


def _is_foreign(sheet: Sheet) -> bool:
    """Whether it uses other column names than ours, so that its Time or MW need not mean what ours do."""
    choices = sheet.choices
    renamed = {column for header, column in choices.columns.items() if word(header) != column}
    return bool(renamed - {"", *choices.values})


def hour_marks(sheet: Sheet, layout: Layout) -> str:
    """Whether the sheet's hours or times are "beginning" or "ending", if anything says."""
    if "time" in layout.headers:
        return sheet.choices.hour or ("" if _is_foreign(sheet) else "beginning")
    header = layout.headers["hour_ending"]
    return "ending" if sheet.choices.columns.get(header, word(header)) == "hour_ending" else sheet.choices.hour


def _check_header(sheet: Sheet, layout: Layout, report: ImportDiagnostics) -> None:
    """A first row of data that is mapped as if it were the header would be lost."""
    at = sheet.header_place
    if sheet.choices.header_row == NO_HEADER:
        if layout.resources:
            report.error(f"{at}: only a header can say whose figures columns {listed(layout.resources)} hold. Add one.")
        return
    for column, header in layout.headers.items():
        if column in ("time", "date") and is_date(header):
            report.error(f"{at}: {quoted(header)} is a date, so this row is data. Say that there is no header row.")
            report.ask(sheet.place, "header_row")
        elif readings(header):
            report.note(f"{at} was taken as the header, though it has figures. If it is data, set header_row to none.")


def check_choices(sheet: Sheet, layouts: list[Layout], report: ImportDiagnostics) -> None:
    """Asks what only the project's own column names would have said, and notes what was chosen."""
    at = sheet.header_place
    for layout in layouts:
        table, headers = layout.table, layout.headers
        when = headers.get("time") or headers.get("hour_ending")
        if when and not hour_marks(sheet, layout):
            report.error(f"{at}, column {when}: it may mark the beginning of each period or its end. Say which.")
            report.ask(sheet.place, "hour")
        _check_header(sheet, layout, report)
        size = layout.laminations[0][1] if layout.laminations else headers.get("mw", "")
        if table.curve and _is_foreign(sheet) and not sheet.choices.mw:
            report.error(f"{at}, column {size}: it may hold running totals or the size of each block. Say which.")
            report.ask(sheet.place, "mw")
        figures = [header for name, header in headers.items() if name == "price" or name.endswith("mw")]
        for header in filter(OTHER_SCALE.search, [*figures, *(layout.spread if layout.laminations else ())]):
            report.error(f"{at}, column {header}: nothing is converted. Give power in MW and prices for each MWh.")
    choices = sheet.choices
    chosen = [
        f"{header} as {column}" for header, column in choices.columns.items() if column and word(header) != column
    ]
    chosen += [f"{key} = {value}" for key, value in choices.made.items() if key in ("table", *OPTIONS)]
    if chosen and any(layout.table.name != "market" for layout in layouts):
        report.note(f"{sheet.place} was read as you chose: {listed(chosen, 24)}.")
