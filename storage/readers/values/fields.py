"""A sheet's columns as text, numbers, dates and times. A cell that cannot be read is reported and left empty."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from itertools import chain
from typing import Any, cast

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Texts
from engine.formatting import counted
from engine.market.tables import SYSTEM, Column
from storage.readers.cells import Sheet
from storage.readers.diagnostics import ImportDiagnostics, cell_error
from storage.readers.mapping.choices import OPTIONS, AmbiguousValue
from storage.readers.name_matching import squashed
from storage.readers.values.datetimes import (
    DAY_NUMBER,
    Order,
    first_of_month,
    has_order,
    is_date,
    order_shown,
    read_date,
    read_time,
)
from storage.readers.values.numbers import Notation, may_have_thousands_points, plain_numbers, readings, without_unit
from storage.readers.values.unknown import emptied

_NAME, _NUMBER, AMOUNT = Column("name", "text"), Column("number", "number"), Column("amount", "number", lowest=0)
_LARGEST = 1e15
_CONTROL = re.compile(r"[\x00-\x1f]")
_INVISIBLE = re.compile("[\u200b\ufeff]")
_TRUTHS = dict.fromkeys(("yes", "y", "t", "1", "1.0"), "true") | dict.fromkeys(("no", "n", "f", "0", "0.0"), "false")
_WHOLE, _EXPONENT = re.compile(r"(\d+)[.,]0+"), re.compile(r"(\d)(?:[.,](\d+))?E\+(\d\d)")


class Fields:
    def __init__(self, sheet: Sheet, numeric: Iterable[str], report: ImportDiagnostics, order: Order = "") -> None:
        """`numeric` are the headers over numbers. `order` is that of dates, where the format fixes it."""
        self._numeric = list(numeric)
        # A plain table has dealt with the figures that are not yet known. In a report they are as empty cells.
        self.sheet = sheet if sheet.is_table else emptied(sheet, sheet.columns.keys() & self._numeric)
        self.report = report
        self.sound = True
        self.fillers = np.zeros(len(sheet.lines), dtype=bool)
        """The rows that stand for an hour which the clocks skip, and are to be left out."""
        self._order = order

    def refuse(self, invalid: Bools, header: str, cause: str, ask: str = "", *answers: str) -> None:
        """`ask` is a choice that may settle it, and `answers` those that would, if not all."""
        # An operator's clock and its way of numbering hours are not the analyst's to choose.
        choices = self.sheet.choices
        fixed = (
            ("timezone", "hour")
            if not self.sheet.is_table
            else ("timezone",) * bool(choices.title and choices.timezone)
        )
        if ask and ask not in fixed and invalid.any():
            self.report.ask(self.sheet.place, ask, *answers)
        self._refuse_each(invalid, header, lambda _: cause)

    def _settling(self, key: str, header: str) -> list[str]:
        """The answers to a question about one cell under which the others can be read too."""
        answers = list(OPTIONS[key].answers)
        if key == "dates":
            days = list(filter(is_date, self.sheet.columns[header].values))
            return [each for each in answers if all(has_order(day, cast(Order, each.split("_")[0])) for day in days)]
        if key == "decimal":
            texts = chain.from_iterable(self.sheet.columns[each].values for each in {header, *self._numeric})
            marks = [readings(text) for text in texts if text not in self.sheet.typing.numbers]
            return [each for each, mark in zip(answers, ".,", strict=True) if all(mark in m for m in marks if m)]
        return ["ending"] if key == "hour" else answers

    def note(self, sentence: str) -> None:
        self.report.note(f"{self.sheet.place}: {sentence}")

    def note_each(self, rows: Any, sentence: str, unit: str = "row") -> None:
        """A note, with their count, on the rows of a mask, if there are any."""
        if count := int(rows.sum()):
            self.note(f"{sentence} ({counted(count, unit)}).")

    def filled(self, header: str) -> Bools:
        return self.sheet.columns[header].filled

    def require(self, *headers: str, where: Bools | bool = True) -> None:
        for header in headers:
            self.refuse(~self.filled(header) & where, header, "needs a value. Fill it in, or delete the row.")

    def distinct(self, header: str, parse: Callable[[str], Any], empty: Any) -> Texts:
        """What `parse` makes of each distinct value. Its ValueError gives the cause and the remedy."""
        cells = self.sheet.columns[header]
        parsed, causes = np.full(len(cells.values), empty, dtype=object), {}
        asked: set[str] = set()
        for code, text in enumerate(cells.values):
            try:
                if text:
                    parsed[code] = parse(text)
            except ValueError as error:
                if not isinstance(error, AmbiguousValue):
                    causes[code] = str(error)
                elif error.key not in asked:
                    # One answer settles the whole column, so one cell is enough to show.
                    asked.add(error.key)
                    first = np.arange(len(cells.codes)) == np.argmax(cells.codes == code)
                    answers = self._settling(error.key, header)
                    self.refuse(first, header, str(error), error.key if answers else "", *answers)
        if causes:
            self._refuse_each(np.isin(cells.codes, list(causes)), header, lambda row: causes[cells.codes[row]])
        return parsed

    def each(self, header: str, distinct: Texts) -> Texts:
        """From one value for each distinct cell to one for each row."""
        values: Texts = distinct[self.sheet.columns[header].codes]
        return values

    def text(self, header: str, column: Column = _NAME) -> "pd.Categorical[str]":
        plain = _without_decimals if self.sheet.is_published else str
        return self._categories(header, self.distinct(header, lambda text: read_text(plain(text), column), ""))

    def numbers(self, header: str, column: Column = _NUMBER) -> Floats:
        sheet, texts = self.sheet, self._texts(header)
        numbers, pointed = plain_numbers(sheet.columns[header].values), may_have_thousands_points(texts)
        if numbers is None or pointed or sheet.separator == ";" or sheet.choices.decimal == "comma" or self._has_commas:
            by_program = sheet.is_published or sheet.typing.by_program
            read = (self._notation.of_column(texts, by_program) if pointed else self._notation).number
            numbers = self.distinct(header, lambda text: read(without_unit(text, column.name)), np.nan).astype(float)
        huge = np.abs(numbers) > _LARGEST
        for invalid, cause in (
            (huge, "is too large to be a real figure. Correct it."),
            (~huge & (numbers < column.lowest), f"is below {column.lowest:g}, the least allowed. Correct it."),
            (~huge & (numbers > column.highest), f"is above {column.highest:g}, the most allowed. Correct it."),
        ):
            if invalid.any():
                self.refuse(self.each(header, invalid), header, cause)
        return self.each(header, np.where(huge, np.nan, numbers) + 0.0)  # adding zero turns -0 into 0

    def pairs(self, headers: list[tuple[str, str]], mw: Column = _NUMBER) -> tuple[Floats, Floats]:
        """The prices and MW under pairs of headers, by row and pair. Neither may come without the other."""
        for of_price, of_mw in headers:
            self.require(of_price, where=self.filled(of_mw))
            self.require(of_mw, where=self.filled(of_price))
        return (
            np.column_stack([self.numbers(header) for header, _ in headers]),
            np.column_stack([self.numbers(header, mw) for _, header in headers]),
        )

    def dates(self, header: str, months: bool = False) -> "pd.Categorical[str]":
        """With `months`, as in a series of prices, Feb 2026 stands for its first day."""
        order, zero = self._order_in(header), self._day_numbers_in(header)
        plain = first_of_month if months else str
        days = self.distinct(header, lambda text: read_date(plain(text), order, zero).isoformat(), "")
        if any(plain(text) != text for text in self.sheet.columns[header].values):
            self.note("each month's figure holds from its first day, so no day's peak or trough shows.")
        return self._categories(header, days)

    def times(self, header: str, ending: bool = False) -> list[datetime | None]:
        """The time in each distinct cell."""
        order, zero = self._order_in(header), self._day_numbers_in(header)
        return list(self.distinct(header, lambda text: read_time(text, order, day_numbers=zero, ending=ending), None))

    def _day_numbers_in(self, header: str) -> str:
        """The year from which bare day numbers count. A workbook that counts from 1904 leaves that in doubt."""
        zero = self.sheet.choices.day_numbers or ("" if self.sheet.typing.from_1904 else "1900")
        if zero and (number := next(filter(DAY_NUMBER.fullmatch, self.sheet.columns[header].values), None)):
            with suppress(ValueError):
                self.note(
                    f"column {header} holds a spreadsheet's day numbers. They were counted from {zero}, so that "
                    f"{number} is {read_time(number, '', day_numbers=zero):%Y-%m-%d}."
                )
        return zero

    def _categories(self, header: str, distinct: Texts) -> "pd.Categorical[str]":
        codes, values = pd.factorize(distinct)
        return pd.Categorical.from_codes(self.each(header, codes), pd.Index(values, dtype="str"))

    def _order_in(self, header: str) -> Order:
        if not self._order and (chosen := self.sheet.choices.dates):
            return cast(Order, chosen.removesuffix("_first"))
        shown = "" if self._order else order_shown(self.sheet.columns[header].values)
        if shown:
            self.note(f"the dates in column {header} were read with the {shown} first.")
        return self._order or shown

    def _texts(self, header: str) -> Texts:
        return self.sheet.unkept.get(header, self.sheet.columns[header].values)

    @cached_property
    def _has_commas(self) -> bool:
        return any("," in "".join(self.sheet.columns[header].values) for header in self._numeric)

    @cached_property
    def _notation(self) -> Notation:
        texts = chain.from_iterable(map(self._texts, self._numeric))
        return Notation.of(texts, self.sheet.separator, self.sheet.choices.decimal, self.sheet.typing.numbers)

    def _refuse_each(self, invalid: Bools, header: str, cause: Callable[[int], str]) -> None:
        sheet, rows = self.sheet, np.flatnonzero(invalid)
        self.sound &= not len(rows)
        self.report.errors(
            len(rows),
            (
                cell_error(sheet.place, sheet.lines[row], *sheet.written(header, row), cause(row))
                for row in map(int, rows)
            ),
        )


def _without_decimals(name: str) -> str:
    """A program that takes an operator's numbers for figures writes 11 as 11.0, or as 1.1E+01."""
    if shortened := _EXPONENT.fullmatch(name):
        if len(digits := shortened[1] + (shortened[2] or "")) != int(shortened[3]) + 1:
            raise ValueError("is a number that a spreadsheet has cut short. Import the file as it was published.")
        return digits
    return whole[1] if (whole := _WHOLE.fullmatch(name)) else name


def read_text(text: str, column: Column) -> str:
    if column.choices:
        text = unicodedata.normalize("NFKC", text)
        word = squashed(text)
        choices = {squashed(choice): choice for choice in column.choices}
        choice = choices.get(word) or _TRUTHS.get(text.lower())
        if choice not in column.choices:
            raise ValueError(f"is not allowed here. Give one of {', '.join(column.choices)}.")
        return choice
    if column.name != "value" and _CONTROL.search(text):
        raise ValueError("holds a line break or another control character. Retype it, and check its quotation marks.")
    # Names must match across files, and these differences cannot be seen.
    text = _INVISIBLE.sub("", unicodedata.normalize("NFC", text)).replace("\u00a0", " ").strip()
    if not text:
        raise ValueError("holds only invisible characters. Retype it.")
    if column.name == "fuel" or (column.name == "location" and text.lower() == SYSTEM):
        return text.lower()
    return text
