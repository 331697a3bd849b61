"""Canonical rows that remember where they came from, so that a late check can still name the cell."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from engine.arrays import Bools, Ints
from engine.market.settings import Settings
from engine.market.tables import Table
from engine.market.time_axis import local_time
from storage.readers.cells import Sheet
from storage.readers.diagnostics import ImportDiagnostics, cell_error

WIDE_COLUMNS = {
    "availability": ("resource", "available_mw"),
    "schedules": ("resource", "mw"),
    "demand": ("zone", "mw"),
    "prices": ("location", "price"),
    "external_prices": ("market", "price"),
    "fuel_prices": ("fuel", "price"),
}
"""In a wide sheet of each table, what the headers name and what the cells hold."""

HELD = -1
"""The origin of a row that the case holds already."""


def stands_alone(table: Table, columns: Container[str]) -> bool:
    """Whether a row with these columns could go into an empty table."""
    if table.name == "costs":
        return "marginal_cost" in columns or "b" in columns
    return all(column.name in columns for column in table.columns if column.required)


@dataclass(frozen=True)
class Version:
    """Which issue of a report a file is. What it does not say is NaN."""

    report: str
    created: float
    number: float

    @property
    def rank(self) -> list[float]:
        """Sorts the versions that say the same things of themselves."""
        return [float(np.nan_to_num(each)) for each in (self.created, self.number)]

    def precedes(self, other: "Version") -> bool:
        by_time = abs(self.created - other.created) > 0
        return self.report == other.report and (self.created < other.created if by_time else self.number < other.number)


@dataclass(frozen=True)
class Origin:
    place: str
    headers: Mapping[str, str] = field(default_factory=dict)
    """The file's own name for a column of the table."""
    wide: bool = False
    """Each resource has a column of its own."""
    blocks: bool = False
    """Its curves give the size of each block, and are yet to be added up."""
    lacks: tuple[str, ...] = ()
    """The columns of the table of which it says nothing."""
    amends: bool = False
    """It lacks a required column, so it can change existing rows but not add any."""
    published: bool = False
    """The names in it are an operator's own, and so not misspelt."""
    version: Version | None = None
    marks: str = ""
    """Whether its times are "beginning" or "ending", while `with_lengths` has yet to fill in their minutes."""
    foreign: bool = False
    """It has other column names than the project's."""
    sheet: Sheet | None = field(default=None, compare=False)
    """From which a refusal quotes a cell as it was written."""

    def written(self, line: int, header: str) -> tuple[str, list[str]] | None:
        """As `Sheet.written`, if the line has just one such cell."""
        if not self.sheet or header not in self.sheet.columns:
            return None
        cells = [self.sheet.written(header, row) for row in np.flatnonzero(self.sheet.lines == line).tolist()]
        return cells[0] if cells and all(cell == cells[0] for cell in cells) else None


@dataclass(frozen=True)
class Rows:
    table: Table
    frame: pd.DataFrame
    """The table's columns, and then `origin` (an index in `origins`), `line`, and `piece`: laminations that differ in
    origin or piece were not given as one curve."""
    origins: tuple[Origin, ...]
    sighted: bool = False
    """Resources as one day's report shows them, and not as the analyst declares them."""
    timezone: str = "UTC"
    """In which messages show times."""
    second_hand: bool = False
    """They give way to any other row of the import that has their key."""
    derived: bool = False
    """Worked out from an operator's lists. The import's other files overrule them, column by column."""
    half: bool = False
    """Start-up bids, or minimum generation bids. They are published apart, and a commitment offer needs both."""

    @classmethod
    def of(
        cls, table: Table, given: pd.DataFrame, origin: Origin, lines: Ints, piece: Ints | int = 0, assumed: str = ""
    ) -> "Rows":
        """`given` has just the columns that the file has. Its `assumed` column serves only where nothing else says."""
        lacks = tuple(name for name in table.names if name not in given or name == assumed)
        origin = replace(origin, lacks=lacks, amends=not stands_alone(table, given))
        return cls(table, table.canonical(given).assign(origin=0, line=lines, piece=piece), (origin,))

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        frames, origins = [], list[Origin]()
        for part in parts:
            frames.append(part.frame.assign(origin=part.frame["origin"] + len(origins)))
            origins += part.origins
        return cls(parts[0].table, pd.concat(frames, ignore_index=True), tuple(origins))

    def take(self, rows: Ints) -> "Rows":
        return replace(self, frame=self.frame.take(rows).reset_index(drop=True))

    def over(self, held: pd.DataFrame) -> "Rows":
        """The table as it will stand, by key: these rows, and the held ones that they do not replace."""
        key = list(self.table.key)
        both = pd.concat([self.frame, held.assign(origin=HELD, line=0, piece=0)], ignore_index=True)
        return replace(self, frame=both.drop_duplicates(key).sort_values(key, ignore_index=True))

    @property
    def new(self) -> Bools:
        new: Bools = self.frame["origin"].to_numpy() != HELD
        return new

    def where(self, row: int) -> str:
        origin = self.frame["origin"].iloc[row]
        return "the case" if origin == HELD else f"{self.origins[origin].place}, row {self.frame['line'].iloc[row]}"

    def shown(self, row: int, column: str) -> str:
        value = self.frame[column].iloc[row]
        if isinstance(value, str) or np.isnan(value):
            return value if isinstance(value, str) else ""
        if self.table.column(column).kind == "time":
            return local_time(value, self.timezone).isoformat()
        return f"{value:.15g}"

    def refuse(
        self,
        report: ImportDiagnostics,
        invalid: Any,
        column: str,
        cause: str | Callable[[int], str],
        ask: str = "",
        answers: Sequence[str] = (),
    ) -> None:
        """`invalid` is a mask, and `ask` a choice whose `answers` may settle it. The case's rows are never blamed."""
        rows = np.flatnonzero(np.asarray(invalid, dtype=bool) & self.new)
        if not len(rows):
            return
        for number in np.unique(self.frame["origin"].to_numpy()[rows]) if ask else ():
            source = self.origins[number]
            if ask != "mw":
                report.ask(source.place, ask, *answers)
            elif source.sheet and not source.blocks:
                # Only a table's curves can be read in another way, and only if they were taken as running totals.
                report.ask(source.place, ask, "block")
        # One line of a file can give many rows.
        cell = ["origin", "line", *(["resource"] if "resource" in self.frame else [])]
        rows = rows[self.frame[cell].take(rows).reset_index(drop=True).drop_duplicates().sort_values(cell).index]

        def sentence(row: int) -> str:
            origin = self.origins[self.frame["origin"].iloc[row]]
            header, line, is_header = origin.headers.get(column, column), self.frame["line"].iloc[row], False
            if origin.wide and column not in origin.headers:
                subject = WIDE_COLUMNS[self.table.name][0]
                header, is_header = self.shown(row, subject), column == subject
            written = None if is_header else origin.written(line, header)
            header, texts = written or (header, [self.shown(row, column)])
            return cell_error(origin.place, line, header, texts, cause if isinstance(cause, str) else cause(row))

        report.errors(len(rows), (sentence(int(row)) for row in rows))

    def refuse_each(self, report: ImportDiagnostics, column: str, causes: dict[int, str]) -> None:
        self.refuse(report, self.frame.index.isin(causes), column, causes.__getitem__)


class Reading(Protocol):
    """A file or sheet that a format has recognised. It is read later, because its times need the market's zone."""

    @property
    def format(self) -> str:
        """What it is, in words."""

    @property
    def is_market(self) -> bool:
        """Whether it holds the `market` table."""
        return False

    @property
    def implied_settings(self) -> Mapping[str, str]:
        """The settings that hold unless the case or the analyst's own files say otherwise."""
        return {}

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        """`tick` reports that work goes on, and may raise `Cancelled`."""
