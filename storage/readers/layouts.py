"""Which tables a sheet's headers stand for, and which header holds each column."""

import re
from dataclasses import dataclass, field, replace

from engine.errors import Refusal
from engine.market.tables import PRE_DISPATCH, REAL_TIME, TABLES, Table
from storage.readers.grid import Sheet
from storage.readers.report import Report, listed, quoted
from storage.readers.spelling import nearest, squashed


@dataclass(frozen=True)
class Alias:
    table: str
    column: str
    stage: str = ""


ALIASES = {
    "load_mw": Alias("demand", "mw"),
    "output_mw": Alias("schedules", "mw", REAL_TIME),
    "capability_mw": Alias("availability", "available_mw"),
    "hoep": Alias("prices", "price"),
    "predispatch_price": Alias("prices", "price", PRE_DISPATCH),
}
"""Everyday column names, each of which says what its table is."""

WIDE_VALUES = {"availability": "available_mw", "schedules": "mw"}
_TIME_PARTS = ("date", "hour_ending", "interval")
_WIDE_COLUMNS = ("time", *_TIME_PARTS, "minutes", "stage", "lead_hours", "product")
_WORDS = {
    squashed(name): name
    for name in (*(name for table in TABLES.values() for name in table.names), *_TIME_PARTS, *ALIASES)
}
_TABLE_NAMES = {squashed(name): name for name in TABLES}
_UNIT = re.compile(r"\s*[(\[]\s*(mw|\$|\$/mwh?)\s*[)\]]$", re.IGNORECASE)
_TIME_LOOKALIKES = re.compile(r"(date|start|local|utc)time(stamp|utc|local)?|timestamp|(interval)?start|day|he|hour.*")
_SIGNS = {
    "costs": {"marginal_cost", "b"},
    "plant_limits": {"min_mw", "max_mw"},
    "fuel_price_submissions": {"documented_on"},
    "facility_limits": {"limit_mw"},
    "branch_outages": {"in_service"},
    "reserve_requirements": {"shortage_price"},
}
"""Tables whose required columns are too common to tell them by. Without its name, a file needs one of these too."""
_TELLING = {"time", "date", "hour_ending", "resource", "price", "mw"}
"""A file with one of these is not, by its columns, a table that has no use for it."""


@dataclass(frozen=True)
class Layout:
    table: Table
    headers: dict[str, str]
    """The sheet's header for each column that it gives."""
    stage: str = ""
    """Of rows that name none."""
    sparse: str = ""
    """The column whose empty cells are no row."""
    resources: list[str] = field(default_factory=list)
    """The headers of a wide sheet."""


def word(header: str) -> str:
    """The column name that a header spells, or ""."""
    return _WORDS.get(squashed(header)) or _WORDS.get(squashed(_UNIT.sub("", header)), "")


def table_named(name: str) -> str:
    """The table that a file or sheet is named after, perhaps with a date or a number, or ""."""
    return _TABLE_NAMES.get(re.sub(r"^\d+|\d+$", "", squashed(name)), "")


def layouts_of(sheet: Sheet, name: str, report: Report) -> list[Layout]:
    """`name` is the table that the sheet is named after, if any. A sheet with faulty headers has no layout."""
    given = _given(sheet)
    layouts = _everyday(given, name)
    own = {column: header for column, header in given.items() if column not in ALIASES}
    if not name:
        name = _by_columns(sheet, own, certain=bool(layouts))
    elif any(layout.table.name == name and layout.sparse not in own for layout in layouts):
        name = ""
    if name:
        layouts.insert(0, _own_layout(sheet, TABLES[name], own))
    if any(layout.stage == PRE_DISPATCH for layout in layouts):
        layouts = [
            replace(layout, stage=layout.stage or REAL_TIME, sparse="price")
            if layout.table.name == "prices"
            else layout
            for layout in layouts
        ]
    return layouts if _headers_are_sound(sheet, layouts, report) else []


def _given(sheet: Sheet) -> dict[str, str]:
    given: dict[str, str] = {}
    for header in sheet.columns:
        column = word(header)
        # In a wide sheet, "A" and "a" may be two resources.
        if column and given.setdefault(column, header) != header and len(column) > 1:
            raise Refusal(f"{_at(sheet)}: {given[column]} and {header} both name the column {column}. Delete one.")
    return given


def _accepted(table: Table, given: dict[str, str]) -> list[str]:
    """The columns that a table takes, with its time given one way."""
    return [*table.names, *(_TIME_PARTS if table.timed and "time" not in given else ())]


def _headers(table: Table, given: dict[str, str]) -> dict[str, str]:
    return {column: given[column] for column in _accepted(table, given) if column in given}


def _lacking(table: Table, headers: dict[str, str]) -> list[str]:
    needed = [column.name for column in table.columns if column.required]
    if table.timed and any(part in headers for part in _TIME_PARTS):
        needed = [name for name in needed if name != "time"] + ["date", "hour_ending"]
    return [name for name in needed if name not in headers]


def _everyday(given: dict[str, str], name: str) -> list[Layout]:
    layouts = []
    for everyday, alias in ALIASES.items():
        table = TABLES[alias.table]
        second_opinion = alias.column in given and name in ("", alias.table) and alias.stage != PRE_DISPATCH
        if everyday not in given or second_opinion:
            continue
        headers = _headers(table, given) | {alias.column: given[everyday]}
        if alias.stage == PRE_DISPATCH:
            headers.pop("stage", None)
        # In a table of resources, say, capability_mw is only one more fact about each.
        foreign = name not in ("", alias.table) and (not TABLES[name].timed or _lacking(table, headers))
        if not foreign:
            layouts.append(Layout(table, headers, alias.stage, alias.column))
    return layouts


def _by_columns(sheet: Sheet, own: dict[str, str], certain: bool) -> str:
    """The one table that the columns fit best. If the file is `certain` to hold another, there need be none."""
    # A slip counts as the column meant. Otherwise offers with a "prise" would pass as schedules.
    meant = {nearest(header, _TELLING - set(own)): header for header in sheet.columns if not word(header)}
    given = own | {column: header for column, header in meant.items() if column in ("resource", "price", "mw")}
    fits: dict[str, int] = {}
    for table in TABLES.values():
        headers = _headers(table, given)
        unused = set(given) - set(headers) - (set(_TIME_PARTS) if "time" in headers else set())
        signed = table.name not in _SIGNS or _SIGNS[table.name] & set(headers)
        if signed and not _lacking(table, headers) and not unused & _TELLING:
            fits[table.name] = len(headers)
    best = [name for name, used in fits.items() if used == max(fits.values())]
    if len(best) > 1:
        raise Refusal(
            f"{_at(sheet)}: its columns fit {listed(best)} alike. Rename it after the table that it holds, "
            f"as in {best[0]}.csv."
        )
    if not best and not certain:
        raise Refusal(
            f"{_at(sheet)}: the columns {listed(map(quoted, sheet.columns))} fit no table. Rename it after the table "
            "that it holds (offers.csv, demand.csv; availability.csv or schedules.csv if it has a column for each "
            "resource), or leave it out."
        )
    return best[0] if best else ""


def _own_layout(sheet: Sheet, table: Table, own: dict[str, str]) -> Layout:
    headers = _headers(table, own)
    if table.name not in WIDE_VALUES or {"resource", WIDE_VALUES[table.name]} & set(headers):
        return Layout(table, headers)
    headers = {column: header for column, header in headers.items() if column in _WIDE_COLUMNS}
    resources = [
        header for header in sheet.columns if header not in headers.values() and word(header) not in _TIME_PARTS
    ]
    if not {"time", *_TIME_PARTS} & set(headers):
        return Layout(table, headers)
    return Layout(table, headers, resources=resources)


def _headers_are_sound(sheet: Sheet, layouts: list[Layout], report: Report) -> bool:
    """Reports the columns that are absent or misspelt, and notes those left out."""
    used = {header for layout in layouts for header in (*layout.headers.values(), *layout.resources)}
    unused = [header for header in sheet.columns if header not in used]
    faults: dict[str, str] = {}
    for layout in layouts:
        table, headers = layout.table, layout.headers
        absent = [column for column in _accepted(table, headers) if column not in headers]
        if "time" not in headers and "date" in headers:
            absent = [column for column in absent if column != "time"]
        if layout.sparse or table.name == "prices":
            absent += [alias for alias in ALIASES if alias not in map(word, sheet.columns)]
        for header in unused:
            column = "" if word(header) else nearest(header, absent)
            if not column and _TIME_LOOKALIKES.fullmatch(squashed(header)):
                column = next((name for name in ("time", "hour_ending") if name in absent), "")
            if column:
                faults[column] = (
                    f"{_at(sheet)}, column {header}: {quoted(header)} is not a column of {table.name}, but it is "
                    f"close to {column}, which is absent. Rename it to {column} if it holds that, or else delete it."
                )
        given = headers | (dict.fromkeys(("resource", WIDE_VALUES[table.name]), "") if layout.resources else {})
        for column in _lacking(table, given):
            remedy = "Add it, or date and hour_ending" if column == "time" else "Add it"
            faults.setdefault(
                column,
                f"{_at(sheet)}: the {table.name} table needs a column {column}, and the header has only "
                f"{listed(map(quoted, sheet.columns), 12)}. {remedy}.",
            )
    for number in sheet.unnamed:
        # The first is often a row number that a program added. Any other, in a wide sheet, is some resource's.
        if number > 1 and any(layout.resources for layout in layouts):
            faults[str(number)] = (
                f"{_at(sheet)}: column number {number} holds values but has no name. Name its resource, or delete it."
            )
        report.note(f"{sheet.place}: column number {number} has no name and was left out.")
    for fault in faults.values():
        report.fault(fault)
    if unused:
        what = "the column {} was" if len(unused) == 1 else "the columns {} were"
        report.note(f"{sheet.place}: {what.format(listed(unused, 12))} not used, and left out.")
    return not faults


def _at(sheet: Sheet) -> str:
    return f"{sheet.place}, row {sheet.header_line}" if sheet.header_line else sheet.place
