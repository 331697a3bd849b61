"""A sheet as the analyst's choices make it, and the choices that a sheet under other names cannot do without."""

import re
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from engine.arrays import Ints
from engine.errors import Refusal
from engine.formatting import counted, listed
from storage.readers.cells import CellGrid, Cells, Sheet
from storage.readers.diagnostics import AmbiguousInput, ImportDiagnostics, quoted
from storage.readers.mapping.choices import NO_HEADER, OPTIONS, Choices
from storage.readers.name_matching import by_header, narrow
from storage.readers.tabular.header_footer import OTHER_SCALE
from storage.readers.tabular.headers import Layout, word
from storage.readers.values.datetimes import is_date
from storage.readers.values.numbers import readings
from storage.readers.values.repeated_flag import ROLE, is_flag, is_readable


def under_headers(choices: Choices, headers: list[str]) -> Choices:
    """With the keys that name headers spelt as the sheet spells them.

    A value with * is the header that it fits, or that header's end after a dash or a unit if it has one.
    """
    columns = by_header(choices.columns, headers)
    values = {column: text for column, text in choices.values.items() if "*" not in text}
    ends = [re.split(r" - |\]\s+(?:- )?", header)[-1] for header in headers]
    texts = list(zip([*ends, *headers], ends * 2, strict=True))
    for column, pattern in choices.values.items():
        if column not in values and (named := [end for text, end in texts if end and _is_like(text, pattern)]):
            values[column] = named[0]
    return replace(choices, columns=columns, values=values)


def chosen_rows(grid: CellGrid, header: int, rows: Ints, report: ImportDiagnostics) -> Ints:
    """Those that `keep` and `omit` leave. A column goes by its header, or else by its number."""
    headers, count = grid.row(header), len(rows)
    places = {str(number + 1): number for number in range(len(headers))} | {n: at for at, n in enumerate(headers)}
    for key, section in ("keep", grid.choices.keep), ("omit", grid.choices.omit):
        for name, wanted in by_header({name: text for name, text in section.items() if text}, headers).items():
            if name not in places:
                raise Refusal(
                    f"{grid.place}, row {grid.lines[header]}: the mapping's {key} names {quoted(name)}, but the header "
                    f"has only {listed(map(quoted, filter(None, headers)), 12)}. Correct the mapping."
                )
            cells = grid.columns[places[name]].take(rows)
            # A value may itself hold a bar, as ENTSO-E's zones do.
            patterns = wanted, *wanted.split("|")
            found = np.array([any(_is_like(text, each) for each in patterns) for text in cells.values])
            if len(rows) and not (found == (key == "keep")).any():
                _refuse_unkept(grid, key, name, cells)
            rows = rows[found[cells.codes] == (key == "keep")] if len(rows) else rows
    if len(rows) < count and not grid.choices.title:
        report.note(f"{grid.place}: rows were left out, as the mapping says ({counted(count - len(rows), 'row')}).")
    return rows


def _refuse_unkept(grid: CellGrid, key: str, header: str, cells: Cells) -> None:
    at, present = f"{grid.place}, column {header}", listed(map(quoted, sorted(set(cells.values))), 12)
    # To keep what a layout leaves out would pass off a forecast as load, or congestion as a price.
    if title := grid.choices.title:
        raise NoRowKept(f"{at}: it has only {present}, which the layout for the {title} leaves out.")
    if key == "keep":
        raise NoRowKept(f"{at}: no row has what the mapping keeps. Keep one of {present}.")


def _is_like(text: str, pattern: str) -> bool:
    return fnmatchcase(_plain(text), re.sub(r"[\[?]", r"[\g<0>]", _plain(pattern)))


def _plain(text: str) -> str:
    """A row must not be lost for a difference that can hardly be seen."""
    return re.sub(r"(?<=\d)\.0+$|\.$", "", narrow(text).strip()).casefold()


class NoRowKept(Refusal):
    """No fault, if the sheet gives rows to another table."""


def as_mapped(sheet: Sheet, report: ImportDiagnostics) -> Sheet:
    """Without the columns left out, and with the values given."""
    choices = sheet.choices
    if absent := [header for header, column in choices.columns.items() if column and header not in sheet.columns]:
        raise AmbiguousInput(
            f"{sheet.header_place}: the mapping names {listed(map(quoted, absent))}, but the header "
            f"has only {listed(map(quoted, sheet.columns), 12)}. Correct the mapping.",
            (sheet.place, "table"),
        )
    roles = dict(choices.columns)
    # Leaving a flag out would swap two hours with no sign of it, so it is obeyed even then.
    flags = (header for header, cells in sheet.columns.items() if not roles.get(header) and is_flag(header, cells))
    if ROLE not in roles.values() and (flag := next(flags, "")):
        roles[flag] = ROLE
    columns = {header: cells for header, cells in sheet.columns.items() if roles.get(header) != ""}
    if len(columns) < len(sheet.columns) and not choices.title:
        left = listed((header for header in sheet.columns if header not in columns), 12)
        report.note(f"{sheet.place}: as the mapping says, these columns were left out: {left}.")
    for column, text in choices.values.items():
        header = f"{column} (given as {text})"
        columns[header], roles[header] = Cells.same(text, len(sheet.lines)), column
    unread = {header: cells for header, cells in sheet.columns.items() if not roles.get(header, word(header))}
    spare = {header: cells for header, cells in unread.items() if all(map(is_readable, cells.values))}
    return replace(sheet, columns=columns, choices=replace(choices, columns=roles), is_table=True, spare_flags=spare)


def is_foreign(sheet: Sheet) -> bool:
    """Whether it uses other column names than ours, so that its Time or MW need not mean what ours do."""
    choices = sheet.choices
    renamed = {column for header, column in choices.columns.items() if word(header) != column}
    return bool(renamed - {"", ROLE, *choices.values})


def hour_marks(sheet: Sheet, layout: Layout) -> str:
    """Whether the sheet's hours or times are "beginning" or "ending", if anything says."""
    if "time" in layout.headers:
        return sheet.choices.hour or ("" if is_foreign(sheet) else "beginning")
    header = layout.headers["hour_ending"]
    return "ending" if sheet.choices.columns.get(header, word(header)) == "hour_ending" else sheet.choices.hour


def _possible_marks(cells: Cells, are_times: bool) -> list[str]:
    """Only ends run to 24, and only beginnings from hour 0."""
    if any(re.search(r"[ T]24:00" if are_times else r"^\D*2[45]", text) for text in cells.values):
        return ["ending"]
    return ["beginning"] if not are_times and any(re.fullmatch(r"\D*0[0:.]*", text) for text in cells.values) else []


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
            report.ask(sheet.place, "hour", *_possible_marks(sheet.columns[when], "time" in headers))
        _check_header(sheet, layout, report)
        size = layout.laminations[0][1] if layout.laminations else headers.get("mw", "")
        if table.curve and is_foreign(sheet) and not sheet.choices.mw:
            report.error(f"{at}, column {size}: it may hold running totals or the size of each block. Say which.")
            report.ask(sheet.place, "mw")
        figures = [header for name, header in headers.items() if name == "price" or name.endswith("mw")]
        for header in [*figures, *(layout.spread if layout.laminations else ())]:
            if OTHER_SCALE.search(narrow(header)):
                report.error(f"{at}, column {header}: nothing is converted. Give power in MW and prices for each MWh.")
    choices = sheet.choices
    if choices.note:
        report.note(f"{sheet.place}: {choices.note}")
    if choices.title:
        report.note(f"{sheet.place} was read by the layout for the {choices.title}.")
        return
    chosen = [
        f"{header} as {column}"
        for header, column in choices.columns.items()
        if column not in ("", ROLE, word(header)) and header in sheet.columns
    ]
    chosen += [f"{key} = {value}" for key, value in choices.made.items() if key in ("table", *OPTIONS)]
    if chosen and any(layout.table.name != "market" for layout in layouts):
        report.note(f"{sheet.place} was read as you chose: {listed(chosen, 24)}.")
