"""One fuel's daily price: a column of dates and a column of prices, and nothing else."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.market.settings import Settings
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import Published, header_row, sheet_under
from storage.readers.rows import Rows
from storage.readers.tabular.headers import table_named
from storage.readers.values.fields import Fields

_DAY = "Date"
_FUELS = {"gas": "gas", "oil": "oil", "wti": "oil", "brent": "oil", "coal": "coal"}
_USUAL = "gas"


@dataclass(frozen=True)
class FuelSeries(Published):
    price_header: str
    fuel: str
    """The fuel, or "" if nothing names it."""
    format = "daily fuel price series"

    @property
    def implied_settings(self) -> Mapping[str, str]:
        return {}

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        fields = Fields(self.sheet, [self.price_header], report)
        fields.require(_DAY)
        day, price = fields.dates(_DAY, months=True), fields.numbers(self.price_header)
        if not fields.sound:
            return []
        fuel = self.fuel or _USUAL
        fields.note(
            f"it was taken as the daily price of {fuel}{'' if self.fuel else ', though it names no fuel'}, in the "
            "case's currency and with no cost of delivery. For another fuel, add a column named fuel."
        )
        fields.note_each(np.isnan(price), "on a day with no price the one before still holds")
        frame = pd.DataFrame({"date": day, "fuel": fuel, "price": price}).dropna(subset="price")
        return [
            self.rows("fuel_prices", frame, {"date": _DAY, "price": self.price_header}, "" if self.fuel else "fuel")
        ]


def _fuel_in(text: str) -> str:
    named = {_FUELS[word] for word in re.findall("[a-z]+", text.lower()) if word in _FUELS}
    return named.pop() if len(named) == 1 else ""


def recognise(grid: CellGrid, report: ImportDiagnostics) -> FuelSeries | None:
    header = header_row(grid, _DAY)
    if header is None or (table_named(grid.tab) or table_named(grid.name)) not in ("", "fuel_prices"):
        return None
    others = [name for name in grid.head[header] if name and name.lower() != _DAY.lower()]
    if len(others) != 1 or not (others[0].lower() == "price" or (_fuel_in(others[0]) and "price" in others[0].lower())):
        return None
    fuel = _fuel_in(others[0]) or _fuel_in(grid.tab) or _fuel_in(grid.name)
    return FuelSeries(sheet_under(grid, header, (_DAY, others[0]), (), report), others[0], fuel)
