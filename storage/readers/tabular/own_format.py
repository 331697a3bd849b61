"""The project's own format: a table under its column names, long or wide, or under everyday names."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Floats, Ints
from engine.errors import Refusal
from engine.formatting import counted, listed
from engine.market.settings import Settings
from engine.market.tables import PRE_DISPATCH, Column
from storage.db.group_keys import series_columns
from storage.readers.cells import CellGrid, Sheet
from storage.readers.diagnostics import AmbiguousInput, ImportDiagnostics, quoted
from storage.readers.mapping.apply import (
    NoRowKept,
    as_mapped,
    check_choices,
    chosen_rows,
    hour_marks,
    is_foreign,
    under_headers,
)
from storage.readers.mapping.choices import NO_HEADER
from storage.readers.name_matching import by_header, narrow, squashed
from storage.readers.rows import WIDE_COLUMNS, Origin, Reading, Rows, Version
from storage.readers.tabular.header_footer import data_rows, names_in, starts_with_data, units_of
from storage.readers.tabular.headers import ALIASES, Layout, layouts_of, role, table_named, word
from storage.readers.tabular.shapes import with_times_in_rows
from storage.readers.values.day_periods import starts_and_minutes
from storage.readers.values.dst import Series, from_times, minutes_until
from storage.readers.values.durations import HOURLY_TABLES, LENGTHS, NUMBERED, fits_the_grid, minutes_past_the_hour
from storage.readers.values.fields import Fields, read_text
from storage.readers.values.hours_ending import HoursEnding
from storage.readers.values.off_grid import is_off_grid, on_time, usual_minutes, weighted_by_time, with_whole_ends
from storage.readers.values.unknown import emptied, known_rows

_FRACTION = re.compile(r"\d{5}[.,]\d+")
_BETWEEN_WORDS = re.compile(r"_|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_UTC = re.compile(
    r"\b(?:utc|gmt)\b(?: ?(?P<sign>[+-]) ?(?P<hours>0?\d|1[0-2])(?::?00)?)?(?! ?[+-] ?\d|[/:\d])", re.IGNORECASE
)


@dataclass(frozen=True)
class PlainTable(Reading):
    sheet: Sheet
    layouts: list[Layout]
    also: tuple["PlainTable", ...] = ()
    version: Version | None = None

    @property
    def implied_settings(self) -> Mapping[str, str]:
        return self.sheet.choices.market

    @property
    def format(self) -> str:
        return self.sheet.choices.title or listed(
            dict.fromkeys(f"{layout.table.name} table" for layout in self.layouts)
        )

    @property
    def is_market(self) -> bool:
        return any(layout.table.name == "market" for layout in self.layouts)

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        return [part for table in (self, *self.also) for part in table.own_rows(settings, report, tick)]

    def own_rows(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        if not self.layouts:
            return []
        if not len(self.sheet.lines):
            # A template has many such sheets, and one note does for them all.
            file, in_workbook, _ = self.sheet.place.partition(", sheet ")
            report.note(f"{file} has {'one or more sheets with ' if in_workbook else ''}a header and no rows.")
            return [
                Rows.of(each.table, each.table.empty, Origin(self.sheet.place), self.sheet.lines)
                for each in self.layouts
            ]
        if (zone := self.sheet.choices.timezone) not in ("", settings.timezone) and not self.is_market:
            report.note(f"{self.sheet.place}: times were read in {zone}; the market's zone is {settings.timezone}.")
        numeric = [header for layout in self.layouts for header in _numeric_headers(layout)]
        fields = Fields(self._known(numeric, report), numeric, report)
        if not len(fields.sheet.lines):
            return []
        parts = [_read(fields, layout, settings, tick) for layout in self.layouts]
        return [replace(part, origins=(replace(part.origins[0], version=self.version),)) for part in parts if part]

    def _known(self, numeric: list[str], report: ImportDiagnostics) -> Sheet:
        """A series of figures may run on past the last that is known. In a list, an empty cell clears a value."""
        if not self.sheet.header_line and self.sheet.choices.header_row != NO_HEADER:
            return self.sheet  # typed in the window
        if all(_holds_figures(each, is_foreign(self.sheet)) for each in self.layouts):
            keys = {each.headers.get(name) for each in self.layouts for name in ("minutes", "lead_hours")}
            return known_rows(self.sheet, [header for header in numeric if header not in keys], report)
        return emptied(self.sheet, numeric)


def _holds_figures(layout: Layout, foreign: bool) -> bool:
    """In the project's own offers an empty curve is a slip, which a standing offer would hide."""
    table = layout.table
    if table.name in WIDE_COLUMNS:
        return bool(layout.resources) or WIDE_COLUMNS[table.name][1] in layout.headers
    needed = {column.name for column in table.columns if column.required and column.kind == "number"}
    return foreign and table.timed and bool(layout.laminations or needed & set(layout.headers))


def recognise(grid: CellGrid, report: ImportDiagnostics) -> PlainTable | None:
    """None for a worksheet of remarks. Any other grid is a table, or is refused."""
    if grid.choices.header_row == NO_HEADER:
        grid = grid.under_numbers()
    header = 0 if grid.choices.header_row == NO_HEADER else header_row(grid)
    name = grid.choices.table or table_named(grid.tab)
    if header is None and grid.tab and not name:
        report.note(f"{grid.place} has no row of known column names and was skipped.")
        return None
    if header is None:
        start = quoted(grid.separator.join(next(iter(grid.head.values()), [])))
        raise AmbiguousInput(
            f"{grid.place} starts with {start} and has no row of known column names. Put the names of a table's "
            "columns above the data, separated by commas, semicolons or tabs, or leave the file out.",
            (grid.place, "table"),
            *[(grid.place, "header_row")] * starts_with_data(grid),
        )
    if (above := int((grid.filled_rows < header).sum())) and not grid.choices.title:
        report.note(f"{grid.place}: the header is on row {grid.lines[header]}; {counted(above, 'title row')} skipped.")
    if grid.choices.second_header == "join":
        grid = grid.retitled(header, names_in(grid, header))
    rows, tables, unkept = data_rows(grid, header, report), [], []
    for choices in grid.choices.parts:
        try:
            tables.append(_table(replace(grid, choices=under_headers(choices, grid.row(header))), header, rows, report))
        except NoRowKept as refusal:
            unkept.append(refusal)
    if not tables:
        raise unkept[0]
    return replace(tables[0], also=tuple(tables[1:]))


def _table(grid: CellGrid, header: int, rows: Ints, report: ImportDiagnostics) -> PlainTable:
    name = grid.choices.table or table_named(grid.tab) or table_named(grid.name)
    sheet = grid.sheet(header, kept := chosen_rows(grid, header, rows, report), report)
    if len(kept) < len(rows):
        named = zip(grid.row(header), grid.columns, strict=False)
        sheet = replace(sheet, unkept={name: cells.take(rows).values for name, cells in named})
    sheet = with_times_in_rows(as_mapped(sheet, report), grid, name, report)
    sheet = replace(sheet, units=units_of(grid, header))
    layouts = layouts_of(sheet, name, report)
    check_choices(sheet, layouts, report)
    if layouts and (not name or any(layout.sparse for layout in layouts)) and not grid.choices.title:
        report.note(f"{grid.place} was read by its columns: {'; '.join(map(_described, layouts))}.")
    return PlainTable(sheet, layouts, version=_version(grid, header, name))


def _version(grid: CellGrid, header: int, table: str) -> Version | None:
    """A report that is issued twice, first as preliminary and then as final."""
    if not (choices := grid.choices).preliminary:
        return None
    said = squashed(
        " ".join([grid.name, *(cell for row, cells in grid.head.items() if row < header for cell in cells)])
    )
    final = not any(squashed(each) in said for each in choices.preliminary.split("|") if each)
    report = [choices.market.get("name"), table, *map(choices.values.get, ("stage", "minutes"))]
    return Version(" ".join(filter(None, report)), np.nan, float(final))


def header_row(grid: CellGrid) -> int | None:
    """The row with the most column names. A title may hold one or two by chance."""
    if line := grid.choices.header_row:
        rows = grid.filled_rows[grid.lines[grid.filled_rows] == line]
        if not len(rows):
            raise AmbiguousInput(
                f"{grid.place} has nothing on row {line}. Choose another header_row.", (grid.place, "table")
            )
        return int(rows[0])

    @cache
    def score(row: int) -> tuple[int, int]:
        names = names_in(grid, row)
        mapped = by_header({key: "" for key in grid.choices.columns if key != "*"}, names)
        known = {cell if cell in mapped else word(cell) for cell in names} - {""}
        # A lone a or b is more likely a name in a row of data than a term of a cost curve.
        lone = len(known) == 1 and not mapped and len(min(known)) == 1
        return 0 if lone else len(known), sum(map(bool, names))

    best = max(grid.head, key=score, default=None)
    if best is None or not score(best)[0]:
        return None
    # A header wholly of known names is never a title, whatever stands further down.
    return next((row for row in grid.head if row < best and score(row)[0] == score(row)[1] > 1), best)


def _described(layout: Layout) -> str:
    what = f"{layout.stage} {layout.table.name}".strip()
    header = layout.headers.get(layout.sparse, "")
    return f"{header} as {what}" if word(header) in ALIASES or layout.stage else f"as {what}"


def _numeric_headers(layout: Layout) -> list[str]:
    numbers = [column.name for column in layout.table.columns if column.kind == "number"]
    return [layout.headers[name] for name in numbers if name in layout.headers] + layout.spread


def _read(fields: Fields, layout: Layout, settings: Settings, tick: Callable[[], None]) -> Rows | None:
    table, headers, lines = layout.table, layout.headers, fields.sheet.lines
    zone = fields.sheet.choices.timezone or settings.timezone
    frame = _values(fields, layout, replace(settings, timezone=zone), tick)
    if layout.resources:
        frame, lines = _lengthened(fields, layout, frame, tick)
    elif layout.laminations:
        frame, lines = _laminated(fields, layout, frame)
    elif layout.sparse:
        kept = fields.filled(headers[layout.sparse])
        frame, lines = frame[kept], lines[kept]
    if not fields.sound:
        return None
    if fields.fillers.any():
        kept = ~frame.pop("filler").to_numpy()
        frame, lines = frame[kept], lines[kept]
    if numbered := headers.get("interval") or headers.get("hour_ending"):
        headers = headers | {"time": numbered}
        headers.setdefault("minutes", headers["time"])
    if end := _end_header(fields.sheet):
        headers = {"minutes": end} | headers
    blocks = table.curve and fields.sheet.choices.mw == "block"
    ending = table.timed and "time" in layout.headers and hour_marks(fields.sheet, layout) == "ending"
    origin = Origin(fields.sheet.place, headers, bool(layout.resources), blocks, sheet=fields.sheet)
    if table.timed:
        origin = replace(origin, marks="ending" if ending else "beginning", foreign=is_foreign(fields.sheet))
    rows = Rows.of(table, frame, origin, lines, piece=lines if layout.laminations else 0)
    tick()
    if not table.timed:
        return rows
    rows = replace(rows, frame=rows.frame.assign(minutes=frame["minutes"].to_numpy()))
    return _on_the_grid(rows, fields, ending, settings)


def _on_the_grid(rows: Rows, fields: Fields, ending: bool, settings: Settings) -> Rows | None:
    """Under the project's own column names, a time inside a period is more likely a slip than a dispatch's stamp."""
    sheet, report, zone = fields.sheet, fields.report, settings.timezone
    if is_off_grid(rows) and (sheet.choices.off_grid or is_foreign(sheet)):
        rows = on_time(with_whole_ends(rows) if ending else rows, report)
        stated = min(set(np.unique(rows.frame["minutes"])) & set(LENGTHS), default=0)
        step = 60 if rows.table.name in HOURLY_TABLES else int(stated) or usual_minutes(rows, zone)
        if (minutes_past_the_hour(rows.frame["time"].to_numpy(), zone) % step > 0).any():
            rows, ending = weighted_by_time(rows, step, ending, zone, report), False
    elif is_off_grid(rows) and rows.frame["time"].notna().all():
        report.ask(sheet.place, "off_grid")
    if ending:
        starts = rows.frame["time"] - 60 * rows.frame["minutes"].fillna(0)
        rows = replace(rows, frame=rows.frame.assign(time=starts))
    return rows if fits_the_grid(rows, zone, report) else None


def _values(fields: Fields, layout: Layout, settings: Settings, tick: Callable[[], None]) -> pd.DataFrame:
    """One row for each of the sheet's, with the columns that it gives."""
    table, headers = layout.table, layout.headers
    wanted = fields.filled(headers[layout.sparse]) if layout.sparse else True
    frame = pd.DataFrame(index=range(len(fields.sheet.lines)))
    for column in table.columns:
        header = headers.get(column.name, headers.get("date") if column.name == "time" else None)
        # In an operator's report, a row that has lost its name is not the whole system's.
        if header and (column.required or (fields.sheet.choices.title and column.name in ("location", "zone"))):
            fields.require(header, where=wanted)
        if header and column.name != "time":
            frame[column.name] = _column(fields, header, column, settings)
            tick()
    if layout.stage:
        stage = frame["stage"].astype("str") if "stage" in frame else pd.Series("", frame.index)
        frame["stage"] = stage.mask(stage == "", layout.stage)
    if "lead_hours" in frame:
        stage = frame["stage"] if "stage" in frame else pd.Series("", frame.index)
        cause = f"is given for a row with no stage. Set its stage to {PRE_DISPATCH}, or clear the cell."
        fields.refuse((frame["lead_hours"].notna() & (stage == "")).to_numpy(), headers["lead_hours"], cause)
    if table.timed:
        frame["time"], frame["minutes"] = _when(fields, layout, frame, _on_the_headers_clock(fields, layout, settings))
        if fields.fillers.any():
            frame["filler"] = fields.fillers
        if "minutes" in fields.sheet.choices.values:
            frame["minutes"] = frame["minutes"].where(frame["time"].notna())  # A standing row has no length.
    return frame


def _on_the_headers_clock(fields: Fields, layout: Layout, settings: Settings) -> Settings:
    """Times under a header that says UTC are no local times. One that says EST often means New York's clock."""
    headers = " ".join(layout.headers.get(name, "") for name in ("time", "date", "hour_ending"))
    said = _UTC.search(_BETWEEN_WORDS.sub(" ", narrow(headers)))
    if not said or fields.sheet.choices.offsets == "ignore":
        return settings
    hours = int(said["hours"] or 0) * (-1 if said["sign"] == "-" else 1)
    # The names of these zones have their signs the other way round.
    if (zone := f"Etc/GMT{-hours:+}" if hours else "UTC") != settings.timezone:
        fields.note(f"its times were read as {said[0].strip()}, as their header says.")
    return replace(settings, timezone=zone)


def _column(fields: Fields, header: str, column: Column, settings: Settings) -> Any:
    match column.kind:
        case "text":
            return fields.text(header, column)
        case "number":
            return fields.numbers(header, column)
        case "date":
            return fields.dates(header, months=column.name == "date")
        case "time":
            return from_times(fields, header, settings.timezone, None)


def _when(fields: Fields, layout: Layout, frame: pd.DataFrame, settings: Settings) -> tuple[Floats, Floats]:
    """Each row's start, or the end if its time marks that, and its minutes where the sheet says."""
    table, headers = layout.table, layout.headers
    unstated = np.full(len(frame), np.nan)
    minutes = frame["minutes"].to_numpy() if "minutes" in frame else unstated
    columns = frame[[name for name in series_columns(table) if name in frame]]
    blocks = table.curve and "mw" in frame and fields.sheet.choices.mw == "block"
    rising = frame["price" if blocks else "mw"].to_numpy() if table.curve and "mw" in frame else None
    figures = [frame[name].to_numpy() for name in frame.select_dtypes("float") if name not in (*table.key, "minutes")]
    # Under the project's own column names, 24 hours on the short day are more likely standard time than a filler.
    telling = is_foreign(fields.sheet) or fields.sheet.choices.skipped_hour
    figures = [*figures, *map(fields.numbers, layout.resources)] if telling else []
    series = Series(columns, rising, blocks, np.column_stack(figures or [unstated]))
    marks = hour_marks(fields.sheet, layout) if {"time", "hour_ending"} & set(headers) else "beginning"
    ending = marks == "ending"
    if not marks:
        # That has been asked. The dates are still read, so that their question is put at the same time.
        fields.times(headers.get("time") or headers["date"], ending=True)
        fields.sound = False
        return unstated, minutes
    if "time" in headers:
        _check_time_column(fields, headers["time"], minutes)
        time = from_times(fields, headers["time"], settings.timezone, series, ending)
        if end := _end_header(fields.sheet):
            spans = minutes_until(fields, end, time, settings.timezone)
            # A range may end on its period's last minute or second, as 00:00-00:59 does.
            whole = np.ceil(spans / LENGTHS[0]) * LENGTHS[0]
            spans = np.where(np.isin((60 * (whole - spans)).round(), (1, 60)), whole, spans)
            minutes = np.where(np.isnan(minutes), spans, minutes)
        return time, minutes
    if "date" not in headers:
        return unstated, minutes
    if "hour_ending" not in headers:
        return starts_and_minutes(fields, headers["date"], headers["interval"], minutes, settings.timezone)
    hours = HoursEnding(
        fields, headers["date"], headers["hour_ending"], settings.timezone, series, beginning=not ending
    )
    if "interval" not in headers:
        return hours.instants(), np.nan_to_num(minutes, nan=60.0)
    interval, step = _intervals(fields, headers, minutes)
    numbered = ~np.isnan(interval)
    time = hours.instants(np.where(numbered, (interval - 1) * (step or LENGTHS[0]) * 60, 0))
    return time, np.where(np.isnan(minutes), np.where(numbered, step or NUMBERED, 60), minutes)


def _end_header(sheet: Sheet) -> str:
    return next((header for header in sheet.columns if sheet.choices.columns.get(header) == "end"), "")


def _intervals(fields: Fields, headers: dict[str, str], minutes: Floats) -> tuple[Floats, int]:
    """Each row's interval within its hour, if it gives one, and the minutes of an interval if the sheet says."""
    interval = fields.numbers(headers["interval"])
    numbered = ~np.isnan(interval)
    step = int(min(set(np.unique(minutes[numbered])) & set(LENGTHS[:-1]), default=0))
    count, which = 60 // (step or LENGTHS[0]), f"{step}-minute " * bool(step)
    cause = f"is not one of the hour's {which}intervals. Give 1 to {count}, or nothing for the whole hour."
    fields.refuse(numbered & ~np.isin(interval, np.arange(count) + 1), headers["interval"], cause)
    fields.require(headers["date"], where=numbered & ~fields.filled(headers["hour_ending"]))
    return interval, step


def _check_time_column(fields: Fields, header: str, minutes: Floats) -> None:
    for other in fields.sheet.columns:
        if role(fields.sheet, other) in ("date", "hour_ending"):
            cause = f"would make a standing row, though the row has a value in {other}. Give every time in one way."
            fields.refuse(~fields.filled(header) & fields.filled(other), header, cause)
    days = [text for text in fields.sheet.columns[header].values if text]
    dates_only = all(len(text) <= len("2025-06-24") and not _FRACTION.fullmatch(text) for text in days)
    if days and dates_only and np.isnan(minutes).all():
        fields.note(
            f"column {header} has dates only, so each row covers the first hour of its day. "
            "To cover more, add a minutes column."
        )


def _laminated(fields: Fields, layout: Layout, frame: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """A sheet with a curve to the row as one row for each lamination, with the line of each."""
    prices, sizes = fields.pairs(layout.laminations, layout.table.column("mw"))
    given = ~np.isnan(sizes)
    cause = "starts a curve with no laminations. To offer nothing, give a price and 0 MW."
    fields.refuse(given.sum(axis=1) == 0, layout.laminations[0][1], cause)
    row = np.nonzero(given)[0]
    return frame.take(row).reset_index(drop=True).assign(price=prices[given], mw=sizes[given]), fields.sheet.lines[row]


def _lengthened(
    fields: Fields, layout: Layout, frame: pd.DataFrame, tick: Callable[[], None]
) -> tuple[pd.DataFrame, Any]:
    """A wide sheet as one row for each cell that holds a number, with the line of each."""
    subject, column = map(layout.table.column, WIDE_COLUMNS[layout.table.name])
    numbers, names = [], []
    for header in layout.resources:
        try:
            names.append(read_text(header, subject))
        except ValueError as error:
            raise Refusal(f"{fields.sheet.header_place}: {quoted(header)} {error}") from None
        numbers.append(fields.numbers(header, column))
        tick()
    values = np.array(numbers)
    resource, row = np.nonzero(~np.isnan(values))
    long = frame.take(row).reset_index(drop=True)
    long[subject.name], long[column.name] = pd.array(names, dtype="str").take(resource), values[resource, row]
    return long, fields.sheet.lines[row]
