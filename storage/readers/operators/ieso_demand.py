"""The IESO's demand reports: by the hour or by five minutes, in total or by zone."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.formatting import listed
from engine.market.settings import Settings
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import IESO, Published, header_row, sheet_under
from storage.readers.operators.ieso_conventions import MINUTES, into_hour, version_of_table, version_of_xml
from storage.readers.operators.xml_tree import Element, as_sheet
from storage.readers.rows import Rows
from storage.readers.values.fields import Fields

_DAY, _HOUR, _TOTAL, _WITH_EXPORTS = "Date", "Hour", "Ontario Demand", "Market Demand"
_ZONES = ("Northwest", "Northeast", "Ottawa", "East", "Toronto", "Essa", "Bruce", "Southwest", "Niagara", "West")
_INTERVAL = "Interval"
_LEAST_MW = 5000
"""Ontario's demand stays above 9,000 MW, and its energy in five minutes below 2,500 MWh."""


class Demand(Published):
    operator = IESO

    @property
    def _zones(self) -> list[str]:
        return [zone for zone in _ZONES if zone in self.sheet.columns]

    @property
    def format(self) -> str:
        return f"IESO {'five-minute ' * (_INTERVAL in self.sheet.columns)}{'zonal ' * bool(self._zones)}demand report"

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        zones = {_TOTAL: ""} | {zone: zone for zone in self._zones}
        fields = Fields(self.sheet, zones, report)
        time, minutes = self.hours_ending(fields, _DAY, _HOUR), 60
        if _INTERVAL in self.sheet.columns:
            time, minutes = time + into_hour(fields, _INTERVAL), MINUTES
        demands = {header: fields.numbers(header) for header in zones}
        if not fields.sound:
            return []
        self.note_zone(settings, report)
        fields.note_each(np.isnan([*demands.values()]).any(axis=0), "a demand that is not yet known gives no row")
        if minutes == MINUTES and np.fmax.reduce(demands[_TOTAL]) < _LEAST_MW:
            fields.note("by their size its figures are MWh in five minutes, so they were multiplied by 12 to give MW.")
            demands = {header: (energy * 60 / MINUTES).round(6) for header, energy in demands.items()}
        if _WITH_EXPORTS in self.sheet.columns:
            report.note(f"The IESO's {_TOTAL} was taken as demand. {_WITH_EXPORTS}, which adds exports, was left out.")
        if self._zones and (absent := [zone for zone in _ZONES if zone not in zones]):
            fields.note(f"there is no column for {listed(absent)}.")
        total, *zonal = (
            self.rows(
                "demand",
                pd.DataFrame({"time": time, "minutes": minutes, "zone": zones[header], "mw": mw}).dropna(subset="mw"),
                {"time": _HOUR, "mw": header},
            )
            for header, mw in demands.items()
        )
        # The zonal report only repeats the total of the demand report.
        return [replace(total, second_hand=bool(zonal)), *zonal]


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Demand | None:
    needed = _DAY, _HOUR, _TOTAL
    header = header_row(grid, *needed)
    if header is None:
        return None
    demand = Demand(sheet_under(grid, header, needed, (_INTERVAL, _WITH_EXPORTS, *_ZONES), report))
    return replace(demand, version=version_of_table(demand.format, grid, header))


def recognise_xml(place: str, root: Element) -> Demand | None:
    """The Realtime Totals Report."""
    records = [
        (
            each.line,
            (body.value("DeliveryDate"), body.value("DeliveryHour"), interval.value(_INTERVAL), each.value("EnergyMW")),
        )
        for body in root.all("DocBody")
        for interval in body.all("Energies", "IntervalEnergy")
        for each in interval.all("MQ")
        if each.value("MarketQuantity").lower() == _TOTAL.lower()
    ]
    if not records:
        return None
    sheet = as_sheet(place, (_DAY, _HOUR, _INTERVAL, _TOTAL), records)
    return Demand(sheet, version=version_of_xml("totals", place, root))
