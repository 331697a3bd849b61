"""A sheet being worked out, whose cells other formulas can point to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from engine.errors import Refusal
from engine.parameters import RATE, Limit, Rulebook
from engine.results.tables import declared
from storage.exports.figures import Range
from storage.exports.formulas.terms import ABS, MIN, Term, agrees
from storage.exports.xlsx.contents import Listing
from storage.exports.xlsx.table_sheets import ROWS_PER_SHEET
from storage.text.labels import words

MID = "_mid"


class Sheet:
    def __init__(self, title: str, about: str, columns: str, ranged: str = "", **headings: str) -> None:
        """Columns are written `name:kind`, or just `name` for text.

        Those that are `ranged` may hold a range. Each is followed by one for the figure that formulas then use.
        """
        self.title, self._about, self.headings = title, about, headings
        self.kinds: dict[str, str] = {}
        for name, kind in declared(title, about, columns).columns.items():
            self.kinds[name] = kind
            if name in ranged.split():
                self.kinds[name + MID] = kind
                headings[name + MID] = f"{headings.get(name) or words(name)}, mid-range"
        self._letters = {name: xl_col_to_name(index) for index, name in enumerate(self.kinds)}
        self.rows: list[dict[str, Any]] = []

    def add(self, stored: Mapping[Any, Any] | None = None, /, **cells: Any) -> "Row":
        """A row of the run's, if any, with some cells added or put in the place of its own."""
        self.rows.append({**(stored or {}), **cells})
        return Row(self, len(self.rows) - 1)

    def value(self, number: int, column: str) -> Any:
        cell = self.rows[number].get(column, np.nan)
        return cell.value if isinstance(cell, Term) else cell

    def cell(self, number: int, column: str) -> Term:
        return Term(f"'{self.title}'!{self._letters[column]}{number + 2}", self.value(number, column))

    def span(self, column: str, numbers: range) -> Term:
        values, letter = [self.value(number, column) for number in numbers], self._letters[column]
        cells = f"'{self.title}'!${letter}${numbers.start + 2}:${letter}${numbers.stop + 1}"
        return Term(cells, np.array(values, dtype=float if all(isinstance(each, float) for each in values) else object))

    def since(self, start: int) -> range:
        """The rows added since it had `start` of them."""
        return range(start, len(self.rows))

    def listing(self) -> Listing:
        if len(self.rows) > ROWS_PER_SHEET:
            raise Refusal(
                f"The formulas of {self.title} do not fit on one sheet. Run a shorter period, and export that."
            )
        cells = {name: pd.Series([row.get(name) for row in self.rows], dtype=object) for name in self.kinds}
        # Only empty columns at the end can go: formulas know the others by their places.
        while next(reversed(cells.values())).isna().all():
            cells.popitem()
        return Listing(self.title, self._about, pd.DataFrame(cells), self.kinds, headings=self.headings, sortable=False)


@dataclass(frozen=True)
class Row:
    sheet: Sheet
    number: int

    def __getitem__(self, column: str) -> Term:
        return self.sheet.cell(self.number, column)

    def __setitem__(self, column: str, cell: Any) -> None:
        self.sheet.rows[self.number][column] = cell

    def known(self, *columns: str) -> bool:
        """They hold numbers: none is empty, withheld or a range."""
        values = (self.sheet.value(self.number, column) for column in columns)
        return all(isinstance(value, int | float) and not np.isnan(value) for value in values)

    def working(self, column: str) -> Term | None:
        """The cell that formulas use for a figure: its own, or for a range, the one beside it."""
        return next((self[name] for name in (column, column + MID) if self.known(name)), None)

    def take_middles(self, *columns: str) -> None:
        for column in columns:
            if isinstance(figure := self[column].value, Range):
                self[column + MID] = figure.middle

    def work_out(self, column: str, formula: Term | None) -> None:
        """Put a formula in place of the run's figure, if it gives that figure. So a workbook never contradicts its
        run, whichever rulebook made it. A range keeps its place, and a formula that falls within it goes beside it."""
        stored = self.sheet.value(self.number, column)
        if isinstance(stored, Range):
            if agrees(formula, stored):
                self[column + MID] = formula
        elif (isinstance(stored, str) or self.known(column)) and agrees(formula, stored):
            self[column] = formula


class Parameters:
    """The cells of the Parameters sheet, with money in the case's currency."""

    def __init__(self, rulebook: Rulebook) -> None:
        self._rulebook = rulebook
        self._cells = {
            key: Term(f"'Parameters'!$B${number}", float(each.value))
            for number, (key, each) in enumerate(rulebook.parameters.items(), 2)
            if isinstance(each.value, int | float) and not isinstance(each.value, bool)
        }
        if rulebook.rate != 1:
            money = [key for key, each in rulebook.parameters.items() if each.is_money]
            self._cells |= {key: self._cells[key] * self._cells[RATE] for key in money}

    def __getitem__(self, key: str) -> Term:
        return self._cells[key]

    def __contains__(self, key: str) -> bool:
        return key in self._cells

    def threshold(self, limit: Limit | None, base: Term | None) -> Term | None:
        """The formula for a limit, on a reference level or a competitive price."""
        if limit is None:
            return None
        percent, amount = map(self._cells.get, self._rulebook.rises(limit))
        if times := self._cells.get(limit.times):
            return times * amount if amount else times
        rises = [rise for rise in (base and percent and ABS(base) * percent / 100, amount) if rise]
        return base + (MIN(*rises) if rises[1:] else rises[0]) if base and rises else base
