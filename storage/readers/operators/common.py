"""What the operators' formats share: finding the header under any titles, the operator's clock, and making rows."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import ClassVar

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints
from engine.errors import Refusal
from engine.formatting import listed
from engine.market.fuels import HYDRO, fuel_class
from engine.market.settings import Settings
from engine.market.tables import TABLES
from engine.market.time_axis import local_time
from storage.readers.cells import CellGrid, Cells, Sheet
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.name_matching import narrow
from storage.readers.rows import Origin, Reading, Rows, Version
from storage.readers.tabular.header_footer import TOTAL, data_rows
from storage.readers.values.dst import Series
from storage.readers.values.fields import Fields
from storage.readers.values.hours_ending import HoursEnding


@dataclass(frozen=True)
class Operator:
    name: str
    timezone: str
    currency: str
    further_settings: Mapping[str, str] = field(default_factory=dict)

    @property
    def settings(self) -> dict[str, str]:
        return {"name": self.name, "timezone": self.timezone, "currency": self.currency, **self.further_settings}

    def note_zone(self, settings: Settings, report: ImportDiagnostics) -> None:
        if settings.timezone != self.timezone:
            report.note(
                f"{self.name}'s hours were read in {self.timezone}, though the case's zone is {settings.timezone}."
            )


ALBERTA = Operator("Alberta", "America/Edmonton", "CAD", {"price_cap": "1000", "price_floor": "0"})
IESO = Operator("Ontario", "Etc/GMT+5", "CAD")
ISO_NE = Operator("ISO New England", "America/New_York", "USD")
CAISO = Operator("California", "America/Los_Angeles", "USD", {"price_floor": "-150"})
ERCOT = Operator("ERCOT", "America/Chicago", "USD", {"price_cap": "5000", "price_floor": "-251"})
MISO = Operator("MISO", "Etc/GMT+5", "USD", {"price_cap": "3500", "price_floor": "-500"})
PJM = Operator("PJM", "America/New_York", "USD")
NYISO = Operator("New York", "America/New_York", "USD")
AEMO = Operator("Australia's NEM", "Australia/Brisbane", "AUD", {"price_floor": "-1000", "ramps": "true"})
# The cap is assumed. It is the price of a simulated shortage, and lies well above any offer.
XM = Operator(
    "Colombia", "America/Bogota", "COP", {"price_cap": "5000000", "price_floor": "0", "availability_assumed": "true"}
)
OPERATORS = (AEMO, ALBERTA, CAISO, ERCOT, IESO, ISO_NE, MISO, NYISO, PJM, XM)


@dataclass(frozen=True)
class Published(Reading):
    """A report in the layout in which it was published."""

    sheet: Sheet
    version: Version | None = field(default=None, kw_only=True)
    operator: ClassVar[Operator]

    @property
    def implied_settings(self) -> Mapping[str, str]:
        return self.operator.settings

    def note_zone(self, settings: Settings, report: ImportDiagnostics) -> None:
        self.operator.note_zone(settings, report)

    def hours_ending(self, fields: Fields, day: str, hour: str, series: pd.DataFrame | None = None) -> Floats:
        """The start of each row's hour, on the operator's clock. `series` tells apart the rows of one hour."""
        fields.require(day)
        columns = pd.DataFrame(index=range(len(self.sheet.lines))) if series is None else series
        return HoursEnding(fields, day, hour, self.operator.timezone, Series(columns), by_clock=True).instants()

    def rows(self, table: str, frame: pd.DataFrame, headers: Mapping[str, str], assumed: str = "") -> Rows:
        """The frame's index holds the sheet's row that each came from. `headers` name its columns in messages."""
        lines = self.sheet.lines[frame.index]
        origin = Origin(self.sheet.place, headers, version=self.version)
        return Rows.of(TABLES[table], frame, origin, lines, lines, assumed)

    def sightings(self, hours: pd.DataFrame, headers: Mapping[str, str]) -> Rows:
        """The resources of rows that have a `time`, a `capacity_mw` and a `participant`, which may be empty."""
        codes, times = pd.factorize(hours["time"])
        days = np.array([local_time(time, self.operator.timezone).date().isoformat() for time in times])
        seen = hours.astype({"resource": "str", "participant": "str"}).assign(valid_from=days[codes])
        seen["participant"] = seen["participant"].mask(seen["participant"] == "", seen["resource"])
        if "fuel" in seen:
            seen["energy_limited"] = np.where(seen["fuel"].map(fuel_class) == HYDRO, "true", "false")
        key = ["resource", "valid_from", "participant"]
        largest = seen.sort_values("capacity_mw", kind="stable").drop_duplicates(key, keep="last")
        return replace(self.rows("resources", largest, headers), sighted=True)


@lru_cache(maxsize=1 << 12)  # Each format searches the same first rows.
def _word(header: str) -> str:
    """Without letter case, spaces and punctuation. The $ stays: it alone tells Dispatch $/MW1 from Dispatch MW1."""
    return re.sub(r"[^a-z0-9$]", "", narrow(header).lower())


def header_row(grid: CellGrid, *signs: str) -> int | None:
    """The first row that has all these names, in any letter case. Titles may stand above it, or not."""
    wanted = set(map(_word, signs))
    return next((row for row, cells in grid.head.items() if wanted <= set(map(_word, cells))), None)


def sheet_under(
    grid: CellGrid,
    header: int,
    needed: Collection[str],
    optional: Iterable[str],
    report: ImportDiagnostics,
    rows: Ints | None = None,
) -> Sheet:
    """The columns asked for, under the spellings given here. By default the data rows are found as any table's are."""
    spelling = {_word(name): name for name in (*needed, *optional)}
    written = list(map(_word, grid.head[header]))
    if lacking := [name for name in needed if _word(name) not in written]:
        raise Refusal(
            f"{grid.place}, row {grid.lines[header]}: this report lacks {listed(lacking)}. "
            "Import it with the columns that it was published with."
        )
    if rows is None:
        rows = data_rows(grid, header, report)
    if not len(rows):
        raise Refusal(f"{grid.place} has a header and no rows. Download it again, or leave it out.")
    columns = list(grid.columns)
    for index, word in enumerate(written):
        if word and word not in spelling and word in written[:index]:
            columns[index] = _retitled(columns[index], header, f"{word} {index}")
    sheet = replace(grid, columns=columns).sheet(header, rows, report)
    found: dict[str, Cells] = {}
    for name, cells in sheet.columns.items():
        if (known := spelling.get(_word(name))) and found.setdefault(known, cells) is not cells:
            raise Refusal(f"{grid.place}, row {sheet.header_line}: two columns are named {known}. Delete one.")
    if not len(sheet.lines):
        raise Refusal(f"{grid.place} has no row that fits its header. Download it again.")
    return replace(sheet, columns=found)


def masked_ids(fields: Fields, header: str) -> "pd.Categorical[str]":
    totals = fields.distinct(header, lambda text: bool(TOTAL.fullmatch(text)), False)
    fields.refuse(fields.each(header, totals).astype(bool), header, "marks a row of totals. Delete the row.")
    return fields.text(header)


def with_empty(sheet: Sheet, optional: Iterable[str]) -> Sheet:
    """With empty cells under those of these headers that it lacks."""
    return replace(sheet, columns=dict.fromkeys(optional, Cells.of([""] * len(sheet.lines))) | sheet.columns)


def numbered_pairs(names: Iterable[str], price: str, mw: str) -> list[tuple[str, str]]:
    """The headers of each point of a curve, as far as `names` number them. `price` and `mw` have {} for the number."""
    words = set(map(_word, names))
    pairs = [(price.format(number), mw.format(number)) for number in range(1, 100)]
    return pairs[: max((at + 1 for at, pair in enumerate(pairs) if words & set(map(_word, pair))), default=1)]


def _retitled(cells: Cells, header: int, name: str) -> Cells:
    codes = cells.codes.copy()
    codes[header] = len(cells.values)
    return Cells(codes, np.append(cells.values, np.array([name], dtype=object)))


def laminations(prices: Floats, tops: Floats, available: Floats) -> tuple[Ints, Floats, Floats]:
    """The row, price and cumulative MW of each block that lies between 0 MW and what is available.

    `prices` and the running totals `tops` are by row and block, with NaN for no block.
    """
    tops = np.maximum.accumulate(np.clip(np.nan_to_num(tops), 0.0, available[:, None]).round(6), axis=1)
    kept: Bools = np.diff(tops, axis=1, prepend=0.0) > 0
    # An hour with nothing on offer needs its row, or a standing offer would take its place.
    kept[:, 0] |= ~kept.any(axis=1)
    return np.nonzero(kept)[0], np.nan_to_num(prices[kept]), tops[kept]


def ownerless(rows: Rows, capacity: Floats, facts: pd.DataFrame | None = None) -> Rows:
    """The resources of rows that name no owners: each is its own participant, as large as it is ever seen to be.

    `capacity` and `facts`, which are further columns of the resources table, go with `rows` row by row.
    """
    codes, names = pd.factorize(rows.frame["resource"])
    first = np.unique(codes, return_index=True)[1]
    largest = np.zeros(len(names))
    np.fmax.at(largest, codes, capacity)
    known = pd.DataFrame(index=first) if facts is None else facts.take(first)
    table, source = TABLES["resources"], rows.frame.take(first).reset_index(drop=True)
    frame = table.canonical(known.assign(resource=names, participant=names, capacity_mw=largest))
    frame = frame.assign(min_mw=np.minimum(frame["min_mw"], largest))
    frame = frame.assign(energy_limited=frame["energy_limited"].mask(frame["fuel"].map(fuel_class) == HYDRO, "true"))
    frame = frame.assign(origin=source["origin"], line=source["line"], piece=0)
    return Rows(table, frame, rows.origins, sighted=True)
