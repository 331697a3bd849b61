"""From text copied out of a spreadsheet, or typed into a cell, to rows of a table."""

import csv
import io
import re
from collections.abc import Sequence
from operator import itemgetter

import pandas as pd

from engine.errors import Refusal
from engine.formatting import counted, listed
from engine.market.tables import Table
from storage.readers.assembly.names import folded
from storage.readers.diagnostics import quoted
from storage.readers.tabular.headers import TIME_PARTS, word
from storage.readers.values.datetimes import order_shown, read_date
from storage.readers.values.numbers import Notation, without_unit

_Row = dict[str, str]
_MARKED_AS_TEXT = re.compile(r"^'(?=\s*[=+\-@])")


def pasted_rows(
    table: Table, whole: pd.DataFrame, text: str, on_view: Sequence[int], selected: Sequence[int], column: str
) -> pd.DataFrame:
    """The rows that a paste changes or adds, as text, for `importing.edit`.

    `whole` is the table as text, or one day of it, and `on_view` its rows as filtered and sorted. `selected` counts
    among those, and `column` is the cursor's.
    """
    grid, held = _cells(text), _held(table, whole)
    names = [word(cell) for cell in grid[0]]
    if _needed(table) & set(names) or all(name in _accepted(table) and len(name) > 1 for name in names):
        names, grid = _header(table, grid[0]), grid[1:]
    elif not column:
        raise Refusal("Click the cell at which to paste, or copy a header row too.")
    else:
        names = table.names[table.names.index(column) :][: len(grid[0])]
        if len(names) < len(grid[0]):
            raise Refusal(f"The cells pasted run past the last column, {names[-1]}. Start further to the left.")
        if not _needed(table) <= set(names):
            changed = _by_position(table, [held[row] for row in on_view], _records(table, names, grid), selected)
            return _with_whole_keys(table, held, {on_view[index]: row for index, row in changed.items()})
    if table.timed:
        # Only one day is on view, so these cannot be matched with what is held. They are read as a file would be.
        return pd.DataFrame([row for row in grid if any(row)], columns=names)
    records = [record for record in _records(table, names, grid) if any(record.values())]
    return pd.DataFrame(_with_keys(table, held, records)) if records else pd.DataFrame(columns=names)


def edited_rows(table: Table, whole: pd.DataFrame, index: int, column: str, text: str) -> pd.DataFrame:
    """The rows that change when one cell is typed into a row of `whole`."""
    held = _held(table, whole)
    return _with_whole_keys(table, held, {index: held[index] | {column: text}})


def _held(table: Table, whole: pd.DataFrame) -> list[_Row]:
    return [dict(zip(table.names, row, strict=True)) for row in whole[table.names].to_numpy()]


def _with_whole_keys(table: Table, held: list[_Row], changed: dict[int, _Row]) -> pd.DataFrame:
    """An edit replaces every row of its key, so a curve's other laminations must come with the one that changed."""
    key = itemgetter(*table.key)
    keys = {key(held[index]) for index in changed}
    others = [row for index, row in enumerate(held) if index not in changed and key(row) in keys]
    return pd.DataFrame([*changed.values(), *others], columns=table.names)


def _needed(table: Table) -> set[str]:
    """The columns that say which row is meant. Cells pasted without them go by their position."""
    if not table.timed:
        return {table.key[0]}
    return {"time", *(name for name in table.key if table.column(name).required)}


def _accepted(table: Table) -> list[str]:
    return [*table.names, *(TIME_PARTS if table.timed else ())]


def _cells(text: str) -> list[list[str]]:
    try:
        lines = list(csv.reader(io.StringIO(text, newline=""), delimiter="\t", strict=True))
    except csv.Error:
        raise Refusal("The text pasted has a quotation mark that is not closed. Copy whole cells.") from None
    # An empty line is an empty cell of one column: dropping it would move the cells below onto other rows.
    grid = [[_MARKED_AS_TEXT.sub("", cell.strip()) for cell in line or [""]] for line in lines]
    while grid and not any(grid[-1]):
        grid.pop()
    if not grid:
        raise Refusal("There is nothing to paste. Copy some cells in a spreadsheet first.")
    if len({len(row) for row in grid if any(row)}) > 1:
        raise Refusal("The rows pasted differ in their number of cells. Copy one rectangle of cells.")
    width = max(map(len, grid))
    return [row + [""] * (width - len(row)) for row in grid]


def _header(table: Table, cells: list[str]) -> list[str]:
    names = [word(cell) for cell in cells]
    if strange := [cell for cell, name in zip(cells, names, strict=True) if name not in _accepted(table)]:
        raise Refusal(f"{table.name} has no column {listed(map(quoted, strange))}. Use {', '.join(table.names)}.")
    if len(set(names)) < len(names):
        raise Refusal("A pasted header must name no column twice. Correct it.")
    if not table.timed and table.key[0] not in names:
        raise Refusal(f"A pasted header must name {table.key[0]}. Correct it.")
    return names


def _records(table: Table, names: list[str], grid: list[list[str]]) -> list[_Row]:
    """Numbers and dates are settled among themselves: the case's own must not decide what a pasted 1,234 means."""
    records = [dict(zip(names, row, strict=True)) for row in grid]
    numbers, dates = ([name for name in names if table.column(name).kind == kind] for kind in ("number", "date"))
    notation = Notation.of((record[name] for record in records for name in numbers), "\t")
    order = order_shown(record[name] for record in records for name in dates)
    for number, record in enumerate(records, start=1):
        for name in filter(record.get, numbers + dates):
            text = record[name]
            try:
                value = read_date(text, order) if name in dates else notation.number(without_unit(text, name))
            except ValueError as error:
                raise Refusal(f"Pasted row {number}, column {name}: {quoted(text)} {error}") from None
            # As the table shows it, for a number may be part of the key.
            record[name] = str(value).removesuffix(".0")
    return records


def _with_keys(table: Table, held: list[_Row], given: list[_Row]) -> list[_Row]:
    """A cell that says which row is meant, such as a contract's kind, may be left out where only one row fits."""
    subject, alike = table.key[0], dict[str, list[_Row]]()
    for row in held:
        alike.setdefault(folded(row[subject]), []).append(row)
    wanted = [name for name in table.key if table.column(name).required]
    rows = []
    for record in given:
        same = alike.get(folded(record[subject]), [])
        same = [row for row in same if row[subject] == record[subject]] or same
        keys = {
            tuple(row[name] for name in wanted)
            for row in same
            if all(row[name] == record.get(name, row[name]) for name in wanted[1:])
        }
        if len(keys) > 1:
            raise Refusal(
                f"{quoted(record[subject])} matches {len(keys)} rows of {table.name}. Paste {listed(wanted)} as "
                "they stand there, to say which is meant."
            )
        rows.append(record | dict(zip(wanted, keys.pop(), strict=True)) if keys else record)
    return rows


def _by_position(table: Table, held: list[_Row], given: list[_Row], rows: Sequence[int]) -> dict[int, _Row]:
    """One row fills all those selected. More run down from the first."""
    first = min(rows, default=0)
    indices = rows if len(given) == 1 and rows else range(first, first + len(given))
    if max(indices) >= len(held):
        raise Refusal(
            f"{counted(len(given), 'row')} pasted here would run past the end of the table. To add rows, copy them "
            "with a header row."
        )
    changed = {index: held[index] | given[number % len(given)] for number, index in enumerate(indices)}
    for index, row in changed.items():
        if moved := [name for name in table.key if row[name] != held[index][name]]:
            raise Refusal(f"{moved[0]} tells the rows apart, and cannot be pasted over. Paste new rows with a header.")
    return changed
