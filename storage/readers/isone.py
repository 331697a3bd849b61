"""ISO New England's day-ahead and real-time energy offer reports, as published."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints
from engine.errors import Refusal
from engine.market.settings import Settings
from engine.market.tables import DAY_AHEAD, REAL_TIME, TABLES, Column
from storage.readers.fields import Fields
from storage.readers.grid import Grid, Sheet
from storage.readers.hours_ending import HoursEnding
from storage.readers.instants import Series
from storage.readers.report import Report, cell_fault, listed
from storage.readers.rows import Origin, Rows
from storage.readers.spelling import squashed

_ZONE = "America/New_York"
_DAY, _HOUR, _STATUS = "Day", "Trading Interval", "Unit Status"
_ASSET, _PARTICIPANT = "Masked Asset ID", "Masked Lead Participant ID"
_MAXIMUM, _MINIMUM, _DAILY_ENERGY = "Economic Maximum", "Economic Minimum", "Maximum Daily Energy Available"
_COMMITMENT = {
    "startup_cold": "Cold Startup Price",
    "startup_intermediate": "Intermediate Startup Price",
    "startup_hot": "Hot Startup Price",
    "no_load": "No Load Price",
}
_REQUIRED = (_DAY, _HOUR, _PARTICIPANT, _ASSET, _MAXIMUM, _STATUS)
_NUMBERS = (_MAXIMUM, _MINIMUM, _DAILY_ENERGY, *_COMMITMENT.values())
_HEADERS = _COMMITMENT | {
    "resource": _ASSET,
    "participant": _PARTICIPANT,
    "time": _HOUR,
    "price": "Segment Price",
    "mw": "Segment MW",
    "available_mw": _MAXIMUM,
}
_NAME, _NUMBER, _AMOUNT = Column("name", "text"), Column("number", "number"), Column("amount", "number", lowest=0)
_STATUSES = Column("status", "text", choices=("ECONOMIC", "MUST_RUN", "UNAVAILABLE"))
_AGAIN = "Download the report again, and import it as published."


@dataclass(frozen=True)
class OfferReport:
    sheet: Sheet
    stage: str
    segments: list[tuple[str, str]]
    """The headers of each block's price and size."""

    @property
    def format(self) -> str:
        return f"ISO New England {self.stage.replace('_', '-')} offer report"

    @property
    def is_market(self) -> bool:
        return False

    @property
    def implied_settings(self) -> Mapping[str, str]:
        return {"name": "ISO New England", "timezone": _ZONE, "currency": "USD"}

    def read(self, settings: Settings, report: Report, tick: Callable[[], None]) -> list[Rows]:
        fields = Fields(self.sheet, [*_NUMBERS, *(h for pair in self.segments for h in pair)], report, order="month")
        for header in _REQUIRED:
            fields.require(header)
        asset, participant = fields.text(_ASSET, _NAME), fields.text(_PARTICIPANT, _NAME)
        series = Series(pd.DataFrame({"asset": asset}))
        time = HoursEnding(fields, _DAY, _HOUR, _ZONE, series, by_clock=True).instants()
        maximum, minimum = fields.numbers(_MAXIMUM, _AMOUNT), fields.numbers(_MINIMUM, _AMOUNT)
        # An unavailable unit nearly always keeps its curve and its maximum.
        available = np.where(np.asarray(fields.text(_STATUS, _STATUSES) == "UNAVAILABLE"), 0.0, maximum)
        commitment = {name: fields.numbers(header, _NUMBER) for name, header in _COMMITMENT.items()}
        sighting = {
            "participant": participant,
            "valid_from": fields.dates(_DAY),
            "capacity_mw": maximum,
            "min_mw": np.where(available > 0, np.minimum(minimum, maximum), np.nan),
            "energy_limited": np.where(fields.numbers(_DAILY_ENERGY, _NUMBER) > 0, "true", "false"),
        }
        prices, sizes = self._blocks(fields)
        if not fields.sound:
            return []
        tick()
        report.note(
            "ISO New England's offer blocks were added up and clipped to Economic Maximum; an UNAVAILABLE asset "
            "offers nothing. The reports name no fuels, and hold no imports, schedules or clearing prices."
        )
        if settings.timezone != _ZONE:
            report.note(f"ISO New England's hours were read in {_ZONE}, though the case's zone is {settings.timezone}.")
        hours = pd.DataFrame({"resource": asset, "time": time, "stage": self.stage})
        row, price, mw = _laminations(prices, sizes, available)
        priced = np.flatnonzero(~np.isnan(commitment["startup_cold"] + commitment["no_load"]))
        if len(priced) < len(hours):
            fields.note("rows with no cold start-up price or no no-load price give no commitment offer.")
        every = np.arange(len(hours))
        return [
            self._rows("offers", hours.take(row).assign(price=price, mw=mw), row),
            self._rows("availability", hours.assign(available_mw=available), every),
            self._rows("commitment_offers", hours.assign(**commitment).take(priced), priced),
            replace(self._rows("resources", hours.assign(**dict[str, Any](sighting)), every), sighted=True),
        ]

    def _blocks(self, fields: Fields) -> tuple[Floats, Floats]:
        """Prices and sizes, by row and block."""
        for price, size in self.segments:
            fields.require(price, fields.filled(size))
            fields.require(size, fields.filled(price))
        return (
            np.column_stack([fields.numbers(price, _NUMBER) for price, _ in self.segments]),
            np.column_stack([fields.numbers(size, _AMOUNT) for _, size in self.segments]),
        )

    def _rows(self, name: str, frame: pd.DataFrame, rows: Ints) -> Rows:
        table, lines = TABLES[name], self.sheet.lines[rows]
        return Rows.of(table, table.canonical(frame), Origin(self.sheet.place, _HEADERS), lines, piece=lines)


def _laminations(prices: Floats, sizes: Floats, available: Floats) -> tuple[Ints, Floats, Floats]:
    """The row, price and cumulative MW of each block that is left within what is available."""
    tops = np.minimum(np.nancumsum(sizes, axis=1), available[:, None]).round(6)
    kept: Bools = np.diff(tops, axis=1, prepend=0.0) > 0
    # An hour with nothing on offer needs its row, or a standing offer would take its place.
    kept[:, 0] |= ~kept.any(axis=1)
    return np.nonzero(kept)[0], np.nan_to_num(prices[kept]), tops[kept]


def recognise(grid: Grid, report: Report) -> OfferReport | None:
    header = next((row for row, cells in grid.head.items() if cells[0] == "H" and _ASSET in cells), None)
    if header is None:
        return None
    names = grid.head[header]
    numbers = sorted({int(found[1]) for name in names if (found := re.fullmatch(r"Segment (\d{1,2}) \w+", name))})
    segments = [(f"Segment {number} Price", f"Segment {number} MW") for number in range(1, max(numbers, default=1) + 1)]
    needed = dict.fromkeys([*_REQUIRED, *_NUMBERS, *(name for pair in segments for name in pair)])
    if lacking := [name for name in needed if name not in names]:
        raise Refusal(
            f"{grid.place}, row {grid.lines[header]}: this ISO New England report lacks {listed(lacking)}, so it is "
            "not a whole energy offer report. Import the day-ahead or real-time energy offer report as published."
        )
    stage = _stage(grid, header)
    return OfferReport(grid.sheet(header, _data_rows(grid, header, report), report), stage, segments)


def _stage(grid: Grid, header: int) -> str:
    """By the title rows, or else by the published name of the file: the columns are the same for both markets."""
    titles = " ".join(cell for row, cells in grid.head.items() if row < header for cell in cells)
    for text in (titles, grid.name):
        named = [stage for stage in (DAY_AHEAD, REAL_TIME) if squashed(stage) in squashed(text)]
        if len(named) == 1:
            return named[0]
    raise Refusal(f"{grid.place} has no title row that says whether its offers are day-ahead or real-time. {_AGAIN}")


def _data_rows(grid: Grid, header: int, report: Report) -> Ints:
    rows = grid.filled_rows[grid.filled_rows > header]
    tags = grid.columns[0].values[grid.columns[0].codes[rows]]
    data, trailers = rows[tags == "D"], rows[tags == "T"]
    if not len(trailers):
        last = grid.lines[grid.filled_rows[-1]]
        raise Refusal(f"{grid.place} ends at row {last} with no trailer row, so it is cut short. {_AGAIN}")
    strange = rows[~np.isin(tags, ["C", "H", "D", "T"]) | (rows > trailers[0])]
    cause = f"does not belong here: a report has rows of type C, H and D, and ends with one of type T. {_AGAIN}"
    report.faults(
        len(strange), (cell_fault(grid.place, grid.lines[r], "1", grid.columns[0][r], cause) for r in strange)
    )
    trailer = grid.columns[1][trailers[0]]
    if not len(strange) and not re.fullmatch(rf"{len(data)}( lines?)?", trailer.replace(",", "")):
        cause = f"is the trailer's count, but the report has {len(data):,} data rows. {_AGAIN}"
        raise Refusal(cell_fault(grid.place, grid.lines[trailers[0]], "2", trailer, cause))
    found: Ints = data
    return found
