"""NYISO's hourly locational prices (LBMP)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.errors import Refusal
from engine.market.settings import Settings
from engine.market.tables import DAY_AHEAD, REAL_TIME, SYSTEM
from engine.market.time_axis import HOUR
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.name_matching import squashed
from storage.readers.operators.common import NYISO, Published, header_row, sheet_under
from storage.readers.operators.nyiso_stamps import CLOCK, NAME_HEADER, STAMP, instants
from storage.readers.rows import Rows
from storage.readers.values.fields import Fields

_PRICE = "LBMP ($/MWHr)"
_PARTS = "Marginal Cost Losses ($/MWHr)", "Marginal Cost Congestion ($/MWHr)"
_STAGE_WORDS = {DAY_AHEAD: ("damlbmp", "dayahead"), REAL_TIME: ("rtlbmp", "realtime")}
_HEADERS = {"time": STAMP, "location": NAME_HEADER, "price": _PRICE}


@dataclass(frozen=True)
class Prices(Published):
    file_name: str
    format, operator = "NYISO price report", NYISO

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        parts = [header for header in _PARTS if header in self.sheet.columns]
        fields = Fields(self.sheet, [_PRICE, *parts], report, order="month")
        fields.require(NAME_HEADER)
        location = fields.text(NAME_HEADER)
        time, price = instants(fields, location, self.file_name), fields.numbers(_PRICE)
        fields.refuse(
            time % HOUR > 0, STAMP, "is not on the hour. Import the day-ahead or the hourly real-time prices."
        )
        components = [fields.numbers(header) for header in parts]
        if not fields.sound:
            return []
        self.note_zone(settings, report)
        fields.note_each(np.isnan(price), f"an empty {_PRICE} gives no price")
        frame = pd.DataFrame({"time": time, "location": location, "price": price, "stage": self._stage()})
        local = self.rows("prices", frame.dropna(subset="price"), _HEADERS)
        if len(components) < len(_PARTS):
            fields.note("without both the losses and the congestion there is no system price to check a run against.")
            return [local]
        report.note(
            "NYISO publishes no system price. The price of energy at its reference bus stands for one: LBMP less "
            "losses plus congestion, to the cent. Only a run of the same stage is compared with it."
        )
        # NYISO signs congestion so that it is subtracted. Each part is rounded, so locations differ by a cent.
        energy = frame.assign(price=(price - components[0] + components[1]).round(2)).dropna(subset="price")
        middle = energy.groupby("time")["price"].transform("quantile", 0.5, interpolation="lower")
        system = self.rows("prices", energy.assign(location=SYSTEM, price=middle).drop_duplicates("time"), _HEADERS)
        return [local, system]

    def _stage(self) -> str:
        """Both markets' files have the same columns."""
        for stage, words in _STAGE_WORDS.items():
            if any(word in squashed(self.file_name) for word in words):
                return stage
        raise Refusal(
            f"{self.sheet.place}: nothing says whether its prices are day-ahead or real-time. "
            "Put damlbmp or rtlbmp in the file's name, as NYISO does."
        )


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Prices | None:
    needed = STAMP, NAME_HEADER, _PRICE
    header = header_row(grid, *needed)
    return None if header is None else Prices(sheet_under(grid, header, needed, (CLOCK, *_PARTS), report), grid.name)
