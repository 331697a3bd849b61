"""ISO New England's day-ahead and real-time energy offer reports, as published."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Ints
from engine.errors import Refusal
from engine.market.settings import Settings
from engine.market.tables import DAY_AHEAD, REAL_TIME, Column
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics, cell_error
from storage.readers.name_matching import squashed
from storage.readers.operators.common import (
    ISO_NE,
    Published,
    header_row,
    laminations,
    masked_ids,
    numbered_pairs,
    sheet_under,
)
from storage.readers.rows import Rows
from storage.readers.tabular.header_footer import rows_below
from storage.readers.values.fields import AMOUNT, Fields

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
_STATUSES = Column("status", "text", choices=("ECONOMIC", "MUST_RUN", "UNAVAILABLE"))
_AGAIN = "Download the report again, and import it as published."


@dataclass(frozen=True)
class OfferReport(Published):
    stage: str
    segments: list[tuple[str, str]]
    """The headers of each block's price and size."""
    operator = ISO_NE

    @property
    def format(self) -> str:
        return f"ISO New England {self.stage.replace('_', '-')} offer report"

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        fields = Fields(self.sheet, [*_NUMBERS, *(h for pair in self.segments for h in pair)], report, order="month")
        fields.require(*_REQUIRED)
        asset, participant = masked_ids(fields, _ASSET), masked_ids(fields, _PARTICIPANT)
        time = self.hours_ending(fields, _DAY, _HOUR, pd.DataFrame({"asset": asset}))
        maximum, minimum = fields.numbers(_MAXIMUM, AMOUNT), fields.numbers(_MINIMUM, AMOUNT)
        status = fields.text(_STATUS, _STATUSES)
        # An unavailable unit nearly always keeps its curve and its maximum.
        available = np.where(np.asarray(status == "UNAVAILABLE"), 0.0, maximum)
        commitment = {name: fields.numbers(header) for name, header in _COMMITMENT.items()}
        sighting = {
            "participant": participant,
            "valid_from": fields.dates(_DAY),
            "capacity_mw": maximum,
            "min_mw": np.where(available > 0, np.minimum(minimum, maximum), np.nan),
            "energy_limited": np.where(fields.numbers(_DAILY_ENERGY) > 0, "true", "false"),
        }
        prices, sizes = fields.pairs(self.segments, AMOUNT)
        if not fields.sound:
            return []
        tick()
        report.note(
            "ISO New England's offer blocks were added up and clipped to Economic Maximum; an UNAVAILABLE asset "
            "offers nothing, and a MUST_RUN asset's Economic Minimum takes any price, as far as its blocks reach. The "
            "reports name no fuels, and hold no imports, schedules or clearing prices."
        )
        self.note_zone(settings, report)
        hours = pd.DataFrame({"resource": asset, "time": time, "stage": self.stage})
        row, price, mw = laminations(prices, np.nancumsum(sizes, axis=1), available)
        least = np.minimum(minimum, np.minimum(np.nansum(sizes, axis=1).round(6), available))
        must_run = np.where(np.asarray(status == "MUST_RUN") & (least > 0), least, np.nan)
        priced = np.flatnonzero(~np.isnan(commitment["startup_cold"] + commitment["no_load"]))
        if len(priced) < len(hours):
            fields.note("rows with no cold start-up price or no no-load price give no commitment offer.")
        return [
            self.rows("offers", hours.take(row).assign(price=price, mw=mw), _HEADERS),
            self.rows("availability", hours.assign(available_mw=available, must_run_mw=must_run), _HEADERS),
            self.rows("commitment_offers", hours.assign(**commitment).take(priced), _HEADERS),
            replace(self.rows("resources", hours.assign(**dict[str, Any](sighting)), _HEADERS), sighted=True),
        ]


def recognise(grid: CellGrid, report: ImportDiagnostics) -> OfferReport | None:
    header = header_row(grid, _ASSET, _HOUR)
    if header is None:
        return None
    segments = numbered_pairs(grid.head[header], "Segment {} Price", "Segment {} MW")
    needed = dict.fromkeys([*_REQUIRED, *_NUMBERS, *(name for pair in segments for name in pair)])
    tags = [place for place, cell in enumerate(grid.head[header]) if cell.upper() == "H"]
    rows = _data_rows(grid, header, tags[0], report) if tags else _untagged_rows(grid, header, report)
    return OfferReport(sheet_under(grid, header, needed, (), report, rows), _stage(grid, header), segments)


def _stage(grid: CellGrid, header: int) -> str:
    """The stage that the title rows name, or else the file's name. Both markets' reports have the same columns."""
    titles = " ".join(cell for row, cells in grid.head.items() if row < header for cell in cells)
    for text in (titles, grid.name):
        named = [stage for stage in (DAY_AHEAD, REAL_TIME) if squashed(stage) in squashed(text)]
        if len(named) == 1:
            return named[0]
    raise Refusal(
        f"{grid.place} has no title row that says whether its offers are day-ahead or real-time. "
        "Put dayahead or realtime in the file's name."
    )


def _untagged_rows(grid: CellGrid, header: int, report: ImportDiagnostics) -> Ints:
    """The data rows of a report whose first column was deleted. Its units and trailer may still be there."""
    rows = grid.filled_rows[grid.filled_rows > header]
    if len(rows) and "String" in grid.row(rows[0]):
        rows = rows[1:]
    if len(rows) and re.fullmatch(r"[\d,]+ lines?", "".join(grid.row(rows[-1]))):
        rows = rows[:-1]
    _note_edited(grid, report)
    return rows


def _note_edited(grid: CellGrid, report: ImportDiagnostics) -> None:
    report.note(f"{grid.place} has been edited, so nothing shows whether it still has all the report's rows.")


def _data_rows(grid: CellGrid, header: int, place: int, report: ImportDiagnostics) -> Ints:
    rows = rows_below(grid, header)
    tags = grid.columns[place].values[grid.columns[place].codes[rows]]
    data, trailers = rows[tags == "D"], rows[tags == "T"]
    if not len(trailers) and header == grid.filled_rows[0] and np.isin(tags, ["H", "D"]).all():
        # Whoever cut the title rows cut the trailer too.
        _note_edited(grid, report)
        return np.asarray(data)
    if not len(trailers):
        last = grid.lines[grid.filled_rows[-1]]
        raise Refusal(f"{grid.place} ends at row {last} with no trailer row, so it is cut short. {_AGAIN}")
    strange = rows[~np.isin(tags, ["C", "H", "D", "T"]) | (rows > trailers[0])]
    cause = f"does not belong here: a report has rows of type C, H and D, and ends with one of type T. {_AGAIN}"
    errors = (cell_error(grid.place, grid.lines[r], str(place + 1), grid.columns[place][r], cause) for r in strange)
    report.errors(len(strange), errors)
    cells = grid.row(trailers[0])
    at, trailer = next(((at, cell) for at, cell in enumerate(cells) if cell and at != place), (1, ""))
    if not len(strange) and not re.fullmatch(rf"{len(data)}( lines?)?", trailer.replace(",", "").lower()):
        cause = f"is the trailer's count, but the report has {len(data):,} data rows. {_AGAIN}"
        raise Refusal(cell_error(grid.place, grid.lines[trailers[0]], str(at + 1), trailer, cause))
    found: Ints = data
    return found
