"""Which tables a sheet's headers stand for, and which header holds each column."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from engine.formatting import listed
from engine.market.tables import PRE_DISPATCH, REAL_TIME, TABLES, Table
from storage.readers.cells import Sheet
from storage.readers.diagnostics import AmbiguousInput, ImportDiagnostics, quoted
from storage.readers.name_matching import narrow, nearest, squashed
from storage.readers.rows import WIDE_COLUMNS
from storage.text import reply_titles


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

_WIDE_BY_NAME = ("availability", "schedules")
"""A sheet of these that has no resource column is wide, with no mapping to say so."""
TIME_PARTS = ("date", "hour_ending", "interval")
_BESIDE_WIDE = ("time", *TIME_PARTS, "minutes", "stage", "lead_hours", "product")
_WORDS = {
    squashed(name): name
    for name in (*(name for table in TABLES.values() for name in table.names), *TIME_PARTS, *ALIASES)
}
BESIDE_TIME = ("end", "repeated")
"""The end of a row's period, and a flag for the repeated hour."""
ROLES = (*_WORDS.values(), "hour", *BESIDE_TIME)
"""What a mapping may call a header. An `hour` may be beginning or ending."""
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
    "mitigation_log": {"mitigated"},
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
    """The stage of the rows that name none."""
    sparse: str = ""
    """The column whose empty cells are no row."""
    resources: list[str] = field(default_factory=list)
    """The headers of a wide sheet."""
    laminations: list[tuple[str, str]] = field(default_factory=list)
    """The headers of each price and MW, in a sheet with a whole curve to the row."""

    @property
    def spread(self) -> list[str]:
        """The headers that each give rows of their own."""
        return [*self.resources, *(header for pair in self.laminations for header in pair)]


def word(header: str) -> str:
    """The column name that a header spells, or ""."""
    return (
        _WORDS.get(squashed(header))
        or _WORDS.get(squashed(_UNIT.sub("", narrow(header))))
        or reply_titles.column(header)
    )


def role(sheet: Sheet, header: str) -> str:
    """The column that a header holds, by the analyst's choice or else by its name, or ""."""
    if header in sheet.choices.columns:
        chosen = sheet.choices.columns[header]
        return "hour_ending" if chosen == "hour" else chosen
    if squashed(header) == "hour":
        others = {sheet.choices.columns.get(other) or word(other) for other in sheet.columns}
        return "hour_ending" if "date" in others and not others & {"time", "hour", "hour_ending"} else ""
    return word(header)


def table_named(name: str) -> str:
    """The table that a file or sheet is named after, perhaps with a date or a number, or ""."""
    return _TABLE_NAMES.get(re.sub(r"^\d+|\d+$", "", squashed(name)), "")


def layouts_of(sheet: Sheet, name: str, report: ImportDiagnostics) -> list[Layout]:
    """`name` is the table that the sheet is named after, if any. A sheet whose headers have errors has no layout."""
    given = _given(sheet, name)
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


def _given(sheet: Sheet, name: str) -> dict[str, str]:
    given: dict[str, str] = {}
    for header in sheet.columns:
        column = role(sheet, header)
        if header in _spread(sheet, name, column):
            given[column] = header
        # In a wide sheet, "A" and "a" may be two resources.
        if column and given.setdefault(column, header) != header and len(column) > 1:
            raise _doubt(sheet, f"{given[column]} and {header} both name the column {column}. Leave one out.")
    return given


def _spread(sheet: Sheet, name: str, column: str) -> list[str]:
    """The headers that the analyst mapped to a column, if the table can take several for it."""
    several = ("price", "mw") if name and TABLES[name].curve else WIDE_COLUMNS.get(name, ())[1:]
    return [header for header in sheet.columns if column in several and sheet.choices.columns.get(header) == column]


def _doubt(sheet: Sheet, cause: str) -> AmbiguousInput:
    return AmbiguousInput(f"{sheet.header_place}: {cause}", (sheet.place, "table"))


def _accepted(table: Table, given: dict[str, str]) -> list[str]:
    """The columns that a table takes, with its time given one way."""
    return [*table.names, *(TIME_PARTS if table.timed and "time" not in given else ())]


def _headers(table: Table, given: dict[str, str]) -> dict[str, str]:
    return {column: given[column] for column in _accepted(table, given) if column in given}


def _lacking(table: Table, headers: Collection[str]) -> list[str]:
    needed = [column.name for column in table.columns if column.required]
    if table.timed and any(part in headers for part in TIME_PARTS):
        # With no hour beside it, an interval is numbered through the day.
        needed = [name for name in needed if name != "time"] + ["date"] + ["hour_ending"] * ("interval" not in headers)
    return [name for name in needed if name not in headers]


def amends(table: Table, columns: Collection[str]) -> bool:
    """Whether these columns are enough to change rows that a table has: they say which rows, and something of them."""
    changed = set(columns) & set(table.names) - set(table.key)
    lacks_key = set(_lacking(table, columns)) & {*table.key, *TIME_PARTS}
    return bool(changed) and not (table.curve or table.additive or lacks_key)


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
    meant = {nearest(header, _TELLING - set(own)): header for header in sheet.columns if not role(sheet, header)}
    given = own | {column: header for column, header in meant.items() if column in ("resource", "price", "mw")}
    whole: dict[str, set[str]] = {}
    amended: dict[str, set[str]] = {}
    for table in TABLES.values():
        headers = _headers(table, given)
        unused = set(given) - set(headers) - (set(TIME_PARTS) if "time" in headers else set())
        signed = table.name not in _SIGNS or _SIGNS[table.name] & set(headers)
        if unused & _TELLING:
            continue
        if signed and not _lacking(table, headers):
            whole[table.name] = set(headers)
        elif not certain and amends(table, headers):
            amended[table.name] = set(headers)
    # With a participant beside them, resource and kind are not a list of contracts.
    fits = whole | {name: used for name, used in amended.items() if all(used > other for other in whole.values())}
    best = [name for name, used in fits.items() if len(used) == max(map(len, fits.values()))]
    if len(best) > 1:
        raise _doubt(
            sheet,
            f"its columns fit {listed(best)} alike. Rename it after the table that it holds, as in {best[0]}.csv.",
        )
    if not best and not certain:
        raise _doubt(
            sheet,
            f"the columns {listed(map(quoted, sheet.names))} fit no table. Rename it after the table "
            "that it holds (offers.csv, demand.csv; availability.csv or schedules.csv if it has a column for each "
            "resource), or leave it out.",
        )
    return best[0] if best else ""


def _own_layout(sheet: Sheet, table: Table, own: dict[str, str]) -> Layout:
    headers = _headers(table, own)
    if table.curve:
        prices, sizes = (_spread(sheet, table.name, column) for column in ("price", "mw"))
        if max(len(prices), len(sizes)) < 2:
            return Layout(table, headers)
        if len(prices) != len(sizes):
            raise _doubt(sheet, f"{len(prices)} columns hold prices and {len(sizes)} hold MW. Map them in pairs.")
        headers = {column: header for column, header in headers.items() if column not in ("price", "mw")}
        return Layout(table, headers, laminations=list(zip(prices, sizes, strict=True)))
    subject, value = WIDE_COLUMNS.get(table.name, ("", ""))
    if len(spread := _spread(sheet, table.name, value)) > 1:
        if subject in headers:
            raise _doubt(sheet, f"{listed(spread)} all hold {value}, beside a column for the {subject}. Keep one.")
        del headers[value]
        return Layout(table, headers, resources=spread)
    if table.name not in _WIDE_BY_NAME or {subject, value} & set(headers):
        return Layout(table, headers)
    headers = {column: header for column, header in headers.items() if column in _BESIDE_WIDE}
    resources = [
        header
        for header in sheet.columns
        if header not in headers.values() and role(sheet, header) not in (*TIME_PARTS, *BESIDE_TIME)
    ]
    if not {"time", *TIME_PARTS} & set(headers):
        return Layout(table, headers)
    return Layout(table, headers, resources=resources)


def _headers_are_sound(sheet: Sheet, layouts: list[Layout], report: ImportDiagnostics) -> bool:
    """Reports the columns that are absent or misspelt, and notes those left out."""
    used = {header for layout in layouts for header in (*layout.headers.values(), *layout.spread)}
    used |= {header for header in sheet.columns if role(sheet, header) in BESIDE_TIME}
    unused = [header for header in sheet.columns if header not in used]
    errors: dict[str, str] = {}
    for layout in layouts:
        table, headers = layout.table, layout.headers
        absent = [column for column in _accepted(table, headers) if column not in headers]
        if "time" not in headers and "date" in headers:
            absent = [column for column in absent if column != "time"]
        if layout.sparse or table.name == "prices":
            absent += [alias for alias in ALIASES if alias not in map(word, sheet.columns)]
        for header in unused:
            column = "" if role(sheet, header) else nearest(header, absent)
            if not column and _TIME_LOOKALIKES.fullmatch(squashed(header)):
                column = next((name for name in ("time", "hour_ending") if name in absent), "")
            if column:
                errors[column] = (
                    f"{sheet.header_place}, column {header}: {quoted(header)} is not a column of {table.name}, but it "
                    f"is close to {column}, which is absent. Rename it to {column} if it holds that, or else delete it."
                )
        given = headers | dict.fromkeys(WIDE_COLUMNS.get(table.name, ("price", "mw")) if layout.spread else (), "")
        # In a series through time, a column of unknown name is more likely the figure that is lacking than a remark.
        for column in () if amends(table, given) and not (table.timed and unused) else _lacking(table, given):
            remedy = "Add it, or date and hour_ending" if column == "time" else "Add it"
            errors.setdefault(
                column,
                f"{sheet.header_place}: the {table.name} table needs a column {column}, and the header has only "
                f"{listed(map(quoted, sheet.names), 12)}. {remedy}.",
            )
    for number in sheet.unnamed:
        # The first is often a row number that a program added. Any other, in a wide sheet, is some resource's.
        if number > 1 and any(layout.resources for layout in layouts):
            errors[str(number)] = (
                f"{sheet.header_place}: column number {number} holds values but has no name. "
                "Name its resource, or delete it."
            )
        report.note(f"{sheet.place}: column number {number} has no name and was left out.")
    for error in errors.values():
        report.error(error)
        report.ask(sheet.place, "table")
    if unused:
        what = "the column {} was" if len(unused) == 1 else "the columns {} were"
        report.note(f"{sheet.place}: {what.format(listed(unused, 12))} not used, and left out.")
    return not errors
