"""The project's own format: a table under its column names, long or wide, or under everyday names."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Floats
from engine.errors import Refusal
from engine.market.settings import Settings
from engine.market.tables import PRE_DISPATCH, Column
from storage.readers.fields import Fields, read_text
from storage.readers.grid import Grid, Sheet
from storage.readers.hours_ending import HoursEnding
from storage.readers.instants import Series, from_times
from storage.readers.keys import series_columns
from storage.readers.layouts import ALIASES, WIDE_VALUES, Layout, layouts_of, table_named, word
from storage.readers.periods import with_minutes
from storage.readers.report import Report, counted, listed, quoted
from storage.readers.rows import Origin, Rows


@dataclass(frozen=True)
class PlainTable:
    sheet: Sheet
    layouts: list[Layout]

    @property
    def format(self) -> str:
        return listed(dict.fromkeys(f"{layout.table.name} table" for layout in self.layouts))

    @property
    def is_market(self) -> bool:
        return any(layout.table.name == "market" for layout in self.layouts)

    @property
    def implied_settings(self) -> Mapping[str, str]:
        return {}

    def read(self, settings: Settings, report: Report, tick: Callable[[], None]) -> list[Rows]:
        if not len(self.sheet.lines):
            report.note(f"{self.sheet.place} has a header and no rows.")
            return []
        numeric = [header for layout in self.layouts for header in _numeric_headers(layout)]
        fields = Fields(self.sheet, numeric, report)
        parts = [_read(fields, layout, settings, tick) for layout in self.layouts]
        return [part for part in parts if part]


def recognise(grid: Grid, report: Report) -> PlainTable | None:
    """None for a worksheet of remarks. Any other grid is a table, or is refused."""
    header = _header_row(grid)
    name = table_named(grid.tab)
    if header is None and grid.tab and not name:
        report.note(f"{grid.place} has no row of known column names and was skipped.")
        return None
    if header is None:
        start = quoted(grid.separator.join(next(iter(grid.head.values()), [])))
        raise Refusal(
            f"{grid.place} starts with {start} and has no row of known column names. Put the names of a table's "
            "columns above the data, separated by commas, semicolons or tabs, or leave the file out."
        )
    if above := int((grid.filled_rows < header).sum()):
        report.note(f"{grid.place}: the header is on row {grid.lines[header]}; {counted(above, 'title row')} skipped.")
    sheet = grid.sheet(header, grid.filled_rows[grid.filled_rows > header], report)
    name = name or table_named(grid.name)
    layouts = layouts_of(sheet, name, report)
    if layouts and (not name or any(layout.sparse for layout in layouts)):
        report.note(f"{grid.place} was read by its columns: {'; '.join(map(_described, layouts))}.")
    return PlainTable(sheet, layouts)


def _header_row(grid: Grid) -> int | None:
    """The row with the most column names. A title may hold one or two by chance."""

    def score(row: int) -> tuple[int, int]:
        return len(set(map(word, grid.head[row])) - {""}), sum(map(bool, grid.head[row]))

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
    return [layout.headers[name] for name in numbers if name in layout.headers] + layout.resources


def _read(fields: Fields, layout: Layout, settings: Settings, tick: Callable[[], None]) -> Rows | None:
    table, headers, lines = layout.table, layout.headers, fields.sheet.lines
    frame = _values(fields, layout, settings, tick)
    if layout.resources:
        frame, lines = _lengthened(fields, layout, frame, tick)
    elif layout.sparse:
        kept = fields.filled(headers[layout.sparse])
        frame, lines = frame[kept], lines[kept]
    if not fields.sound:
        return None
    if "hour_ending" in headers:
        headers = headers | {"time": headers.get("interval", headers["hour_ending"])}
        headers.setdefault("minutes", headers["time"])
    rows = Rows.of(table, table.canonical(frame), Origin(fields.sheet.place, headers, bool(layout.resources)), lines)
    tick()
    return with_minutes(rows, frame["minutes"].to_numpy(), settings, fields.report) if table.timed else rows


def _values(fields: Fields, layout: Layout, settings: Settings, tick: Callable[[], None]) -> pd.DataFrame:
    """One row for each of the sheet's, with the columns that it gives."""
    table, headers = layout.table, layout.headers
    wanted = fields.filled(headers[layout.sparse]) if layout.sparse else True
    frame = pd.DataFrame(index=range(len(fields.sheet.lines)))
    for column in table.columns:
        header = headers.get(column.name, headers.get("date") if column.name == "time" else None)
        if header and column.required:
            fields.require(header, wanted)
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
        frame["time"], frame["minutes"] = _when(fields, layout, frame, settings)
    return frame


def _column(fields: Fields, header: str, column: Column, settings: Settings) -> Any:
    match column.kind:
        case "text":
            return fields.text(header, column)
        case "number":
            return fields.numbers(header, column)
        case "date":
            return fields.dates(header)
        case "time":
            return from_times(fields, header, settings.timezone, None)


def _when(fields: Fields, layout: Layout, frame: pd.DataFrame, settings: Settings) -> tuple[Floats, Floats]:
    """Each row's start, and its minutes where the sheet says."""
    table, headers = layout.table, layout.headers
    unsaid = np.full(len(frame), np.nan)
    minutes = frame["minutes"].to_numpy() if "minutes" in frame else unsaid
    columns = frame[[name for name in series_columns(table) if name in frame]]
    series = Series(columns, frame["mw"].to_numpy() if table.curve else None)
    if "time" in headers:
        _check_time_column(fields, headers["time"], minutes)
        return from_times(fields, headers["time"], settings.timezone, series), minutes
    if "date" not in headers:
        return unsaid, minutes
    hours = HoursEnding(fields, headers["date"], headers["hour_ending"], settings.timezone, series)
    if "interval" not in headers:
        return hours.instants(), minutes
    step = 15 if settings.interval_minutes == 15 else 5
    interval = fields.numbers(headers["interval"], Column("interval", "number"))
    said = ~np.isnan(interval)
    cause = f"is not one of the hour's {step}-minute intervals. Give 1 to {60 // step}, or nothing for the whole hour."
    fields.refuse(said & ~np.isin(interval, np.arange(60 // step) + 1), headers["interval"], cause)
    fields.require(headers["date"], said & ~fields.filled(headers["hour_ending"]))
    time = hours.instants(np.where(said, (interval - 1) * step * 60, 0))
    return time, np.where(np.isnan(minutes), np.where(said, step, 60), minutes)


def _check_time_column(fields: Fields, header: str, minutes: Floats) -> None:
    for other in fields.sheet.columns:
        if word(other) in ("date", "hour_ending"):
            cause = f"would make a standing row, though the row has a value in {other}. Give every time in one way."
            fields.refuse(~fields.filled(header) & fields.filled(other), header, cause)
    days = [text for text in fields.sheet.columns[header].values if text]
    if days and np.isnan(minutes).all() and all(len(text) <= len("2025-06-24") for text in days):
        fields.note(
            f"column {header} has dates only, so each row covers the first hour of its day. "
            "To cover more, add a minutes column."
        )


def _lengthened(
    fields: Fields, layout: Layout, frame: pd.DataFrame, tick: Callable[[], None]
) -> tuple[pd.DataFrame, Any]:
    """A wide sheet as one row for each cell that holds a number, with the line of each."""
    column = layout.table.column(WIDE_VALUES[layout.table.name])
    numbers, names = [], []
    for header in layout.resources:
        try:
            names.append(read_text(header, layout.table.column("resource")))
        except ValueError as error:
            raise Refusal(f"{fields.sheet.place}, row {fields.sheet.header_line}: {quoted(header)} {error}") from None
        numbers.append(fields.numbers(header, column))
        tick()
    values = np.array(numbers)
    resource, row = np.nonzero(~np.isnan(values))
    long = frame.take(row).reset_index(drop=True)
    long["resource"], long[column.name] = pd.array(names, dtype="str").take(resource), values[resource, row]
    return long, fields.sheet.lines[row]
