"""NYISO's masked unit commitment data: each generator's start-up bids and run times in one month, with no dates."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from engine.arrays import Floats, Ints
from engine.market.settings import Settings
from engine.market.time_axis import HOUR, day_start
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import (
    NYISO,
    Published,
    header_row,
    masked_ids,
    numbered_pairs,
    ownerless,
    sheet_under,
)
from storage.readers.rows import Rows
from storage.readers.values.fields import AMOUNT, Fields

_GENERATOR, _RUN, _DOWN = _NEEDED = "Masked Gen ID", "Min Run Time", "Min Down Time"
_HEADERS = {"resource": _GENERATOR, "startup_cold": "Start Up bid Cost"}
_STARTS = ["startup_cold", "startup_intermediate", "startup_hot"]
_TIMES = ["min_run_hours", "min_down_hours", "intermediate_after_hours", "cold_after_hours"]


@dataclass(frozen=True)
class Startups(Published):
    points: list[tuple[str, str]]
    """The headers of each point's cost, and of its hours offline."""
    file_name: str
    format, operator = "NYISO start-up bid report", NYISO

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        fields = Fields(self.sheet, [_RUN, _DOWN, *(header for pair in self.points for header in pair)], report)
        fields.require(_GENERATOR)
        bids = pd.DataFrame(
            {
                "resource": masked_ids(fields, _GENERATOR),
                "min_run_hours": fields.numbers(_RUN, AMOUNT),
                "min_down_hours": fields.numbers(_DOWN, AMOUNT),
            }
        )
        costs = np.column_stack([fields.numbers(header) for header, _ in self.points])
        hours = np.column_stack([fields.numbers(header, AMOUNT) for _, header in self.points])
        if not fields.sound:
            return []
        report.note(
            "NYISO's start-up bids carry no dates. Of a generator's different bids, the middle one by its cold start "
            "stands for the month. Its first, middle and last costs are the hot, intermediate and cold starts, and it "
            "has no no-load cost. Its minimum generation bids come with the month's generator bids."
        )
        bids = bids.assign(**_starts(costs, hours)).drop_duplicates().sort_values(["resource", *_STARTS, *_TIMES])
        priced = bids["startup_cold"].notna().groupby(bids["resource"], observed=True)
        bids = bids[priced.cumcount() == (priced.transform("sum").clip(lower=1) - 1) // 2]
        month = self._hours()
        offers = bids.dropna(subset="startup_cold").assign(no_load=0.0)
        offers = offers.loc[offers.index.repeat(len(month))].assign(time=np.tile(month, len(offers)))
        every = self.rows("commitment_offers", bids.assign(no_load=0.0), _HEADERS)
        resources = ownerless(every, np.zeros(len(bids)), bids[_TIMES])
        return [replace(self.rows("commitment_offers", offers, _HEADERS), half=True), resources]

    def _hours(self) -> Floats:
        """Those of the month in the file's name. With none, the bids are standing ones."""
        named = re.match(r"(199\d|20\d\d)(0[1-9]|1[0-2])01", self.file_name)
        if not named:
            return np.array([np.nan])
        year, month = int(named[1]), int(named[2])
        first, following = date(year, month, 1), date(year + month // 12, month % 12 + 1, 1)
        return np.arange(day_start(first, NYISO.timezone), day_start(following, NYISO.timezone), HOUR, dtype=float)


def _starts(costs: Floats, hours: Floats) -> dict[str, Floats]:
    order = np.argsort(np.where(np.isnan(costs), np.inf, np.nan_to_num(hours)), axis=1, kind="stable")
    count, rows = (~np.isnan(costs)).sum(axis=1), np.arange(len(costs))

    def at(values: Floats, place: Ints | int, fewest: int) -> Floats:
        return np.where(count >= fewest, values[rows, order[rows, place]], np.nan)

    return {
        "startup_cold": at(costs, count - 1, 1),
        "startup_intermediate": at(costs, count // 2, 3),
        "startup_hot": at(costs, 0, 2),
        "intermediate_after_hours": at(hours, count // 2, 3),
        "cold_after_hours": at(hours, count - 1, 2),
    }


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Startups | None:
    header = header_row(grid, *_NEEDED)
    if header is None:
        return None
    points = numbered_pairs(grid.head[header], "Start Up bid Cost {}", "Start Up bid Time {}")
    needed = [*_NEEDED, *(name for pair in points for name in pair)]
    return Startups(sheet_under(grid, header, needed, (), report), points, grid.name)
