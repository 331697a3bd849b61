"""Which format each file is in. A new format is a mapping in `operators/layouts`, or a module in `operators`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.errors import Refusal
from engine.market.tables import TABLES
from storage.readers import answers, operators
from storage.readers.cells import CellGrid, Cells
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.mapping.choices import NO_HEADER, Choices
from storage.readers.operators import layouts
from storage.readers.rows import Reading
from storage.readers.tabular import own_format
from storage.readers.tabular.headers import layouts_of
from storage.readers.test_systems import matpower, pglib_uc

Recognise = Callable[[CellGrid, ImportDiagnostics], Reading | None]

_FORMATS: tuple[Recognise, ...] = (*operators.REPORTS, answers.recognise)
"""Tried in turn. The shipped layouts come next, and plain tables last, because they refuse what they do not know."""
WHOLE_FILES = (operators.recognise_xml, pglib_uc.recognise, matpower.recognise)
"""The formats that are not grids of cells. They are tried first."""


def is_mapped(choices: Choices) -> bool:
    return bool(choices.table or choices.columns or choices.header_row == NO_HEADER)


def recognise_grid(grid: CellGrid, report: ImportDiagnostics, clock: str = "") -> Reading | None:
    """A grid that the analyst has mapped is a plain table, whatever it looks like.

    `clock` is the zone that was chosen for this very file. One for the whole import does not change an operator's.
    """
    choices = grid.choices
    formats = () if is_mapped(choices) else _FORMATS
    if reading := next(filter(None, (recognise(grid, report) for recognise in formats)), None):
        return reading
    if not (choices.table or choices.header_row == NO_HEADER) and (layout := layouts.choices_for(grid)):
        zone = clock or layout.timezone or choices.timezone
        grid = replace(grid, choices=replace(choices, timezone=zone).over_layout(layout))
    return own_format.recognise(grid, report)


def recognise_cells(table: str, cells: pd.DataFrame, report: ImportDiagnostics) -> Reading:
    if table not in TABLES:
        raise Refusal(f"There is no table {table!r}. Choose one of {', '.join(TABLES)}.")
    if not any(str(name).strip() for name in cells.columns):
        raise Refusal(f"The cells for {table} have no column names. Put each value under its column.")
    columns = [Cells.of([str(name), *texts.astype("str").fillna("")]) for name, texts in cells.items()]
    height = len(cells) + 1
    grid = CellGrid(f"The {table} entered", columns, np.arange(height), np.full(height, len(columns)), table)
    sheet = grid.sheet(0, grid.filled_rows[1:], report)
    return own_format.PlainTable(sheet, layouts_of(sheet, table, report))
