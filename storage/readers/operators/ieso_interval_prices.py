"""The IESO's Realtime Market Price Report: one hour's five-minute prices, as XML."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from engine.market.settings import Settings
from engine.market.tables import REAL_TIME, SYSTEM, Column
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import IESO, Published
from storage.readers.operators.ieso_conventions import MINUTES, into_hour, version_of_xml
from storage.readers.operators.xml_tree import Element, as_sheet
from storage.readers.rows import Rows
from storage.readers.values.fields import Fields

_HEADERS = "DeliveryDate", "DeliveryHour", "IntertieZoneName", "PriceType", "Interval", "MCP"
_DAY, _HOUR, _ZONE, _TYPE, _INTERVAL, _PRICE = _HEADERS
_PRODUCTS = {"Energy": "energy", "10S": "or10s", "10N": "or10n", "30R": "or30"}
_HOME = "Ontario"


class IntervalPrices(Published):
    format, operator = "IESO five-minute price report", IESO

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        fields = Fields(self.sheet, [_PRICE], report)
        fields.require(_ZONE, _TYPE)
        time = self.hours_ending(fields, _DAY, _HOUR) + into_hour(fields, _INTERVAL)
        zone, kind = fields.text(_ZONE), fields.text(_TYPE, Column("type", "text", choices=tuple(_PRODUCTS)))
        price = fields.numbers(_PRICE)
        if not fields.sound:
            return []
        self.note_zone(settings, report)
        report.note(f"The IESO's five-minute prices for {_HOME} are the system's. Each intertie zone is a location.")
        fields.note_each(np.isnan(price), f"an interval with no {_PRICE} gives no price", "time")
        frame = pd.DataFrame(
            {
                "time": time,
                "minutes": MINUTES,
                "location": [SYSTEM if name == _HOME else " ".join(name.split()) for name in zone],
                "product": [_PRODUCTS[name] for name in kind],
                "stage": REAL_TIME,
                "price": price,
            }
        )
        return [self.rows("prices", frame.dropna(subset="price"), {"time": _INTERVAL, "price": _PRICE})]


def recognise_xml(place: str, root: Element) -> IntervalPrices | None:
    if not root.all("DocBody", "IntertieZonalPrices", "Prices", "IntervalPrice"):
        return None
    records = []
    for body in root.all("DocBody"):
        for zone in body.all("IntertieZonalPrices"):
            for prices in zone.all("Prices"):
                labels = body.value(_DAY), body.value(_HOUR), zone.value(_ZONE), prices.value(_TYPE)
                records += [
                    (each.line, (*labels, each.value(_INTERVAL), each.value(_PRICE)))
                    for each in prices.all("IntervalPrice")
                ]
    return IntervalPrices(as_sheet(place, _HEADERS, records), version=version_of_xml("market prices", place, root))
