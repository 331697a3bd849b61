"""A file's cells as text, whatever the format, with the row numbers that the analyst sees."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, repeat

import numpy as np
import pandas as pd

from engine.arrays import Bools, Ints, Texts
from engine.errors import Refusal
from engine.formatting import counted
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.mapping.choices import Choices

_HEAD_ROWS = 60


@dataclass(frozen=True)
class Cells:
    """One column. Its values repeat, so each distinct one is kept, and parsed, once."""

    codes: Ints
    values: Texts

    @classmethod
    def of(cls, texts: Sequence[str] | Texts) -> "Cells":
        codes, values = pd.factorize(np.asarray(texts, dtype=object))
        return cls(codes, np.array(list(map(str.strip, values)), dtype=object))

    @classmethod
    def joined(cls, pieces: Sequence["Cells"]) -> "Cells":
        if len(pieces) == 1:
            return pieces[0]
        codes, values = pd.factorize(np.concatenate([piece.values for piece in pieces]))
        starts = np.cumsum([0] + [len(piece.values) for piece in pieces])
        return cls(np.concatenate([codes[start + p.codes] for start, p in zip(starts, pieces, strict=False)]), values)

    @classmethod
    def same(cls, text: str, count: int) -> "Cells":
        return cls(np.zeros(count, dtype=np.int64), np.array([text.strip()], dtype=object))

    def changed(self, change: Callable[[str], str]) -> "Cells":
        distinct = Cells.of([change(text) for text in self.values])
        return Cells(distinct.codes[self.codes], distinct.values)

    def __getitem__(self, row: int) -> str:
        return str(self.values[self.codes[row]])

    @property
    def filled(self) -> Bools:
        filled: Bools = (self.values != "")[self.codes]
        return filled

    def take(self, rows: Ints) -> "Cells":
        codes = self.codes[rows]
        used = np.zeros(len(self.values), dtype=bool)
        used[codes] = True
        return Cells((np.cumsum(used) - 1)[codes], self.values[used])


@dataclass(frozen=True)
class CellTypes:
    """What a worksheet or a Parquet file knows of its cells beyond their text."""

    numbers: frozenset[str] = frozenset()
    """The cells with a point that are true numbers: their 1.234 has no thousands mark."""
    from_1904: bool = False
    """The workbook counts its own dates from 1904."""
    by_program: bool = False
    """The file keeps its numbers in their own types, so that none has a thousands mark."""


@dataclass(frozen=True)
class Sheet:
    """Data rows under their headers."""

    place: str
    header_line: int
    columns: dict[str, Cells]
    lines: Ints
    separator: str = ""
    """A text file's separator, which hints at what a comma in a number means."""
    unnamed: tuple[int, ...] = ()
    """The columns, counted from 1, that hold values under no header."""
    choices: Choices = field(default_factory=Choices)
    typing: CellTypes = CellTypes()
    names: tuple[str, ...] = ()
    """The file's own headers, whatever has since been left out or added."""
    sources: dict[str, tuple[Cells, ...]] = field(default_factory=dict)
    """For a column that was made from others, the header that each row came from, and then the cells."""
    is_table: bool = False
    """It is read as a plain table, so that every choice bears on it."""
    unkept: dict[str, Texts] = field(default_factory=dict)
    """Each column's texts before a mapping chose its rows. The others still show how numbers are written."""
    units: dict[str, str] = field(default_factory=dict)
    """By heading, from a row of units."""

    spare_flags: dict[str, Cells] = field(default_factory=dict)
    """The columns of yes and no that nothing reads. One may prove to mark the repeated hour."""

    @property
    def is_published(self) -> bool:
        """It is in an operator's layout."""
        return not self.is_table or bool(self.choices.title)

    def written(self, header: str, row: int) -> tuple[str, list[str]]:
        """A cell's header and its text, as the file has them."""
        if header not in self.sources:
            return header, [self.columns[header][row]]
        name, *texts = (cells[row] for cells in self.sources[header])
        return name, texts

    @property
    def header_place(self) -> str:
        return f"{self.place}, row {self.header_line}" if self.header_line else self.place

    def take(self, rows: Ints) -> "Sheet":
        columns = {name: cells.take(rows) for name, cells in self.columns.items()}
        sources = {name: tuple(cells.take(rows) for cells in each) for name, each in self.sources.items()}
        spare = {name: cells.take(rows) for name, cells in self.spare_flags.items()}
        return replace(self, columns=columns, lines=self.lines[rows], sources=sources, spare_flags=spare)


@dataclass(frozen=True)
class CellGrid:
    """Every row of a text file or a worksheet, titles and blank rows included."""

    place: str
    columns: list[Cells]
    lines: Ints
    widths: Ints
    """How many cells each row was written with."""
    name: str
    """The file's, without its suffixes."""
    tab: str = ""
    """The worksheet's name, in a workbook with several."""
    separator: str = ""
    choices: Choices = field(default_factory=Choices)
    typing: CellTypes = CellTypes()

    @cached_property
    def filled_rows(self) -> Ints:
        filled = np.zeros(len(self.lines), dtype=bool)
        for column in self.columns:
            filled |= column.filled
        return np.flatnonzero(filled)

    @cached_property
    def head(self) -> dict[int, list[str]]:
        """The first rows that hold anything, among which a format looks for its header."""
        return {int(row): self.row(row) for row in self.filled_rows[:_HEAD_ROWS]}

    def row(self, row: int) -> list[str]:
        return [column[row] for column in self.columns[: self.widths[row]]]

    @property
    def numbers(self) -> list[str]:
        """The names of the columns where there is no header: a number for each column that most rows have."""
        return [str(number + 1) for number in range(np.bincount(self.widths[self.filled_rows], minlength=1).argmax())]

    def under_numbers(self) -> "CellGrid":
        """With those as a first row, on line 0."""
        names = self.numbers
        columns = [
            Cells(np.append(len(cells.values), cells.codes), np.append(cells.values, np.array([name], dtype=object)))
            for name, cells in zip(chain(names, repeat("")), self.columns, strict=False)
        ]
        lines, widths = np.append(0, self.lines), np.append(len(names), self.widths)
        return replace(self, columns=columns, lines=lines, widths=widths)

    def retitled(self, header: int, names: Sequence[str]) -> "CellGrid":
        """With other names in its header."""
        columns = list(self.columns)
        for number, (name, cells) in enumerate(zip(names, self.columns, strict=False)):
            if name != cells[header]:
                codes = cells.codes.copy()
                codes[header] = len(cells.values)
                columns[number] = Cells(codes, np.append(cells.values, np.array([name], dtype=object)))
        widths = self.widths.copy()
        widths[header] = len(names)
        return replace(self, columns=columns, widths=widths)

    def sheet(self, header: int, rows: Ints, report: ImportDiagnostics) -> Sheet:
        names, line = self.row(header), int(self.lines[header])
        rows = self._even(header, rows, report)
        columns: dict[str, Cells] = {}
        unnamed = []
        for number, (name, cells) in enumerate(zip(names, self.columns, strict=False), start=1):
            body = cells.take(rows)
            if name in columns:
                raise Refusal(f"{self.place}, row {line}: two columns are named {name}. Rename or delete one.")
            if name:
                columns[name] = body
            elif body.filled.any():
                unnamed.append(number)
        lines = self.lines[rows]
        sheet = Sheet(self.place, line, columns, lines, self.separator, tuple(unnamed), self.choices, self.typing)
        return replace(sheet, names=tuple(columns))

    def _even(self, header: int, rows: Ints, report: ImportDiagnostics) -> Ints:
        """The rows as wide as the header. In any other, nobody can say which cell belongs to which column."""
        widths, wanted = self.widths[rows], int(self.widths[header])
        # A header may run on past its rows, if what it names there is not read.
        names = [name if self.choices.columns.get(name) != "" else "" for name in self.row(header)]
        named = max((number for number, name in enumerate(names, start=1) if name), default=0)
        # Some programs end every row with a separator. On some rows only, it may be a number split at its comma.
        alike = len(rows) and (widths == widths[0]).all() and widths[0] >= named
        if alike and not any(column.filled[rows].any() for column in self.columns[wanted:]):
            return rows
        ragged = rows[widths != wanted]
        report.errors(
            len(ragged),
            (
                f"{self.place}, row {self.lines[row]}: {self.separator.join(self.row(row))[:60]!r} has "
                f"{counted(int(self.widths[row]), 'cell')} under a header of {wanted}. Give every row one cell for "
                "each column, put quotes round a value that holds the separator, and delete rows that are not data."
                for row in ragged
            ),
        )
        if 0 < len(ragged) < len(rows) and (ragged == rows[-len(ragged) :]).all() and (self.widths[ragged] < 3).all():
            report.ask(self.place, "trailer_rows", str(len(ragged) + self.choices.trailer_rows))
        even: Ints = rows[widths == wanted]
        return even
