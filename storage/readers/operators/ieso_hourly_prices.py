"""The IESO's report of HOEP with the pre-dispatch and operating reserve prices."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from engine.formatting import counted, listed
from engine.market.settings import Settings
from engine.market.tables import PRE_DISPATCH, REAL_TIME
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import IESO, Published, header_row, sheet_under
from storage.readers.operators.ieso_conventions import version_of_table
from storage.readers.rows import Rows
from storage.readers.values.fields import Fields

_DAY, _HOUR, _HOEP = "Date", "Hour", "HOEP"
_SERIES: dict[str, dict[str, str | float]] = {
    _HOEP: {"stage": REAL_TIME},
    **{f"Hour {lead} Predispatch": {"stage": PRE_DISPATCH, "lead_hours": lead} for lead in (1, 2, 3)},
    "OR 10 Min Sync": {"stage": REAL_TIME, "product": "or10s"},
    "OR 10 Min non-sync": {"stage": REAL_TIME, "product": "or10n"},
    "OR 30 Min": {"stage": REAL_TIME, "product": "or30"},
}


class HourlyPrices(Published):
    format, operator = "IESO hourly price report", IESO

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        headers = [header for header in _SERIES if header in self.sheet.columns]
        fields = Fields(self.sheet, headers, report)
        time = self.hours_ending(fields, _DAY, _HOUR)
        prices = {header: fields.numbers(header) for header in headers}
        if not fields.sound:
            return []
        self.note_zone(settings, report)
        blank = {header: int(np.isnan(price).sum()) for header, price in prices.items()}
        if blanks := [f"{header} ({counted(count, 'hour')})" for header, count in blank.items() if count]:
            fields.note(f"empty cells give no price: {listed(blanks, len(_SERIES))}.")
        return [
            self.rows(
                "prices",
                pd.DataFrame({"time": time, "price": price, **_SERIES[header]}).dropna(subset="price"),
                {"time": _HOUR, "price": header},
            )
            for header, price in prices.items()
        ]


def recognise(grid: CellGrid, report: ImportDiagnostics) -> HourlyPrices | None:
    header = header_row(grid, _DAY, _HOUR, _HOEP)
    if header is None:
        return None
    sheet = sheet_under(grid, header, (_DAY, _HOUR), _SERIES, report)
    return HourlyPrices(sheet, version=version_of_table("HOEP", grid, header))
