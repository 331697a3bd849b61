"""The IESO's report of generator output and capability: a month as CSV, or a day as XML."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.market.fuels import SOLAR, WIND, fuel_class
from engine.market.settings import Settings
from engine.market.tables import REAL_TIME, Column
from storage.readers.cells import CellGrid, Cells, Sheet
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import IESO, Published, header_row, ownerless, sheet_under
from storage.readers.operators.ieso_conventions import version_of_table, version_of_xml
from storage.readers.operators.xml_tree import Element, as_sheet
from storage.readers.rows import Rows
from storage.readers.values.fields import AMOUNT, Fields

_DAY, _GENERATOR, _FUEL, _MEASUREMENT = _LABELS = "Delivery Date", "Generator", "Fuel Type", "Measurement"
_HOUR, _MW = "Hour", "MW"
_HOURS = [f"Hour {hour}" for hour in range(1, 25)]
_OUTPUT, _CAPABILITY, _AVAILABLE = "Output", "Capability", "Available Capacity"
_MEASUREMENTS = Column("measurement", "text", choices=(_OUTPUT, _CAPABILITY, _AVAILABLE, "Forecast"))
_ELEMENTS = {
    _OUTPUT: ("Outputs", "Output"),
    _CAPABILITY: ("Capabilities", "Capability"),
    _AVAILABLE: ("Capacities", "AvailCapacity"),
}


class Generators(Published):
    """Its sheet has a row for each generator, measurement and hour."""

    format, operator = "IESO generator output and capability report", IESO

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        fields = Fields(self.sheet, [_MW], report)
        fields.require(_GENERATOR, _MEASUREMENT)
        frame = pd.DataFrame(
            {
                "resource": fields.text(_GENERATOR),
                "fuel": fields.text(_FUEL, Column("fuel", "text")),
                "measurement": fields.text(_MEASUREMENT, _MEASUREMENTS),
                "time": self.hours_ending(fields, _DAY, _HOUR),
                "mw": fields.numbers(_MW, AMOUNT),
            }
        )
        if not fields.sound:
            return []
        tick()
        self.note_zone(settings, report)
        report.note(
            "The IESO's Output was taken as the real-time schedule, and Capability as availability. For wind and "
            "solar, availability is Available Capacity, and the forecast was left out."
        )
        # The XML puts the forecast of wind and solar under Capability.
        limit = np.where(frame["fuel"].map(fuel_class).isin([WIND, SOLAR]), _AVAILABLE, _CAPABILITY)
        measurement = frame["measurement"].astype("str")
        used = frame[(measurement == _OUTPUT) | (measurement == limit)]
        fields.note_each(used["mw"].isna(), "an hour with no figure gives no row, and is not taken as 0 MW", "time")
        used = used.dropna(subset="mw")
        is_output = used["measurement"] == _OUTPUT
        headers = {"resource": _GENERATOR, "time": _HOUR, "mw": _MW, "available_mw": _MW}
        every = self.rows("schedules", used.assign(stage=REAL_TIME), headers)
        return [
            every.take(np.flatnonzero(is_output)),
            self.rows("availability", used[~is_output].rename(columns={"mw": "available_mw"}), headers),
            ownerless(every, used["mw"].to_numpy(), used[["fuel"]]),
        ]


class MonthOfGenerators(Generators):
    """Its sheet has a column for each hour."""

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        # Errors are looked for in the sheet as it stands, so that they are named once and by their own column.
        fields = Fields(self.sheet, _HOURS, report)
        fields.require(_DAY, _GENERATOR, _MEASUREMENT)
        fields.dates(_DAY)
        fields.text(_MEASUREMENT, _MEASUREMENTS)
        for header in _HOURS:
            fields.numbers(header, AMOUNT)
        if not fields.sound:
            return []
        return Generators(_lengthened(self.sheet), version=self.version).read(settings, report, tick)


def _lengthened(sheet: Sheet) -> Sheet:
    count = len(sheet.lines)
    rows = np.tile(np.arange(count), len(_HOURS))
    columns = {header: sheet.columns[header].take(rows) for header in _LABELS}
    columns[_HOUR] = Cells.of([str(hour + 1) for hour in range(len(_HOURS))]).take(np.arange(len(rows)) // count)
    columns[_MW] = Cells.of(
        np.concatenate([cells.values[cells.codes] for cells in map(sheet.columns.__getitem__, _HOURS)])
    )
    return replace(sheet, columns=columns, lines=sheet.lines[rows])


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Generators | None:
    header = header_row(grid, _DAY, _GENERATOR, _MEASUREMENT)
    if header is None:
        return None
    sheet = sheet_under(grid, header, [*_LABELS, *_HOURS], (), report)
    return MonthOfGenerators(sheet, version=version_of_table("generators by month", grid, header))


def recognise_xml(place: str, root: Element) -> Generators | None:
    if not root.all("IMODocBody", "Generators"):
        return None
    records = []
    for body in root.all("IMODocBody"):
        for generator in body.all("Generators", "Generator"):
            labels = body.value("Date"), generator.value("GeneratorName"), generator.value("FuelType")
            records += [
                (hour.line, (*labels, measurement, hour.value("Hour"), hour.value("EnergyMW")))
                for measurement, path in _ELEMENTS.items()
                for hour in generator.all(*path)
            ]
    return Generators(
        as_sheet(place, (*_LABELS, _HOUR, _MW), records), version=version_of_xml("generators", place, root)
    )
