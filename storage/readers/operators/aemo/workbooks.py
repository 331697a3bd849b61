"""AEMO's two workbooks of units: the registration and exemption list, and the marginal loss factors."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.joining.extracts import Extract
from storage.readers.operators.aemo.clock import number_of
from storage.readers.operators.aemo.join import join
from storage.readers.operators.common import AEMO, header_row, sheet_under
from storage.readers.values.fields import Fields

_LISTED = "DUID", "Participant", "Region", "Dispatch Type", "Classification"
_SOURCE, _FUEL = "Fuel Source - Primary", "Fuel Source - Descriptor"
_PLANT = "Technology Type - Descriptor"
_CAPACITIES = "Max Cap generation (MW)", "Max Cap (MW)", "Max Cap consumption (MW)"
_FACTOR = re.compile(r"(?=.*MLF).*?(20\d\d)\s?[-/–]\s?(?:20)?\d\d")


def recognise_workbook(place: str, grids: Sequence[CellGrid], report: ImportDiagnostics) -> Extract | None:
    """The other sheets of such a workbook are passed over, whatever their columns."""
    for name, read in ("registration list", _registered), ("loss factors", _loss_factors):
        if found := [rows for grid in grids for rows in read(grid, report)]:
            return Extract(place, f"AEMO {name}", AEMO, join, {name: pd.concat(found, ignore_index=True)})
    return None


def _registered(grid: CellGrid, report: ImportDiagnostics) -> list[pd.DataFrame]:
    """The list is kept by hand: a dash is an empty cell, and a unit with several parts has a row for each."""
    header = header_row(grid, *_LISTED)
    if header is None:
        return []
    sheet = sheet_under(grid, header, _LISTED, (_SOURCE, _FUEL, _PLANT, *_CAPACITIES), report)
    fields = Fields(sheet, [], report)
    cells = pd.DataFrame(
        {
            name: fields.each(name, fields.distinct(name, lambda text: " ".join(text.split()), ""))
            for name in sheet.columns
        },
        dtype="str",
    ).reindex(columns=[*_LISTED, _SOURCE, _FUEL, _PLANT, *_CAPACITIES], fill_value="")
    cells = cells.mask(cells.isin(["", "-"]))
    units = {
        "DUID": cells["DUID"],
        "participant": cells["Participant"],
        "zone": cells["Region"],
        "type": cells["Dispatch Type"].str.upper(),
        # A battery that is charged by a wind farm has the descriptor Wind.
        "fuel": cells[_FUEL].mask(cells[_SOURCE].str.contains("Battery", case=False), "battery"),
        "technology": cells[_PLANT],
        "capacity_mw": cells[list(_CAPACITIES)]
        .apply(pd.to_numeric, errors="coerce")
        .astype(float)
        .bfill(axis=1)
        .iloc[:, 0],
    }
    return [pd.DataFrame(units).groupby("DUID", as_index=False).first()]


def _loss_factors(grid: CellGrid, report: ImportDiagnostics) -> list[pd.DataFrame]:
    """A sheet has several tables, one below another, and a column for each financial year."""
    starts = sorted(row for cells in grid.columns[:8] for row in np.flatnonzero((cells.values == "DUID")[cells.codes]))
    found = []
    for header in starts:
        names = grid.row(int(header))
        below = np.arange(header + 1, len(grid.lines))
        units = grid.columns[names.index("DUID")].take(below)
        rows = below[
            np.logical_and.accumulate((units.values != "DUID")[units.codes] & np.isin(below, grid.filled_rows))
        ]
        for name, cells in zip(names, grid.columns, strict=False):
            if year := _FACTOR.match(" ".join(name.split())):
                factors = {
                    "DUID": pd.array([units[row - header - 1] for row in rows], dtype="str"),
                    "day": number_of(date(int(year[1]), 7, 1)),
                    "importing": "import" in name.lower(),
                    "factor": pd.to_numeric(pd.Series([cells[row] for row in rows]), errors="coerce"),
                }
                found.append(pd.DataFrame(factors).dropna())
    return found
