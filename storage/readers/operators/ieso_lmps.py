"""The IESO's prices since May 2025: LMPs of energy and reserve as CSV, and zonal and intertie prices as XML."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.errors import Refusal
from engine.market.settings import Settings
from engine.market.tables import DAY_AHEAD, PRE_DISPATCH, REAL_TIME, SYSTEM
from engine.market.time_axis import HOUR
from storage.readers.cells import CellGrid, Cells
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.name_matching import squashed
from storage.readers.operators.common import IESO, Published, header_row, sheet_under
from storage.readers.operators.ieso_conventions import MINUTES, into_hour, titles, version_of_table, version_of_xml
from storage.readers.operators.xml_tree import Element, as_sheet
from storage.readers.rows import Rows
from storage.readers.values.fields import Fields

_COLUMNS = _DAY, _HOUR, _INTERVAL, _LOCATION, _PRICE = (
    "Delivery Date",
    "Delivery Hour",
    "Interval",
    "Pricing Location",
    "LMP",
)
_PRODUCTS = {_PRICE: "energy", "LMP 10S": "or10s", "LMP 10N": "or10n", "LMP 30R": "or30"}
_ONTARIO = "ONTARIO_ZONAL_PRICE"
_STAGE_WORDS = {PRE_DISPATCH: ("predisp",), DAY_AHEAD: ("dahourly", "dayahead")}

_COMPONENT = "component"
_ROLES = {
    "deliverydate": _DAY,
    **dict.fromkeys(("deliveryhour", "pricinghour", "hour"), _HOUR),
    "interval": _INTERVAL,
    **dict.fromkeys(("zonename", "intertieplname"), _LOCATION),
    **dict.fromkeys(("pricecomponent", "lmpcomponent", "ontariozonalprice"), _COMPONENT),
    **dict.fromkeys(("lmp", "lmpcap", "zonalprice"), _PRICE),
}
"""What each XML element with no children says. The reports differ in their names, and in little else."""
_WHOLE_PRICES = "", "Zonal Price", "Intertie LMP"
_NUMBERED = re.compile(r"Interval(\d+)")


@dataclass(frozen=True)
class Lmps(Published):
    stage: str
    operator = IESO

    @property
    def format(self) -> str:
        return f"IESO {self.stage.replace('_', '-')} locational price report"

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        headers = [header for header in _PRODUCTS if header in self.sheet.columns]
        fields = Fields(self.sheet, headers, report)
        fields.require(_LOCATION)
        frame = pd.DataFrame({"time": self.hours_ending(fields, _DAY, _HOUR), "stage": self.stage})
        if self.stage == REAL_TIME:
            frame = frame.assign(time=frame["time"] + into_hour(fields, _INTERVAL), minutes=MINUTES)
        names, prices = fields.text(_LOCATION), {header: fields.numbers(header) for header in headers}
        if not fields.sound:
            return []
        self.note_zone(settings, report)
        report.note("The Ontario Zonal Price is the system's price. Every other node, zone or intertie is a location.")
        plain = [SYSTEM if name == _ONTARIO else re.sub(":(LMP|HUB)$", "", name) for name in names.categories]
        frame["location"] = np.array(plain, dtype=object)[names.codes]
        if self.stage == PRE_DISPATCH:
            frame["lead_hours"] = self._leads(frame["time"], report)
        fields.note_each(np.isnan([*prices.values()]).any(axis=0), "a price that is not yet known gives no row")
        parts = []
        for header, price in prices.items():
            known = frame.assign(price=price, product=_PRODUCTS[header]).dropna(subset="price")
            for is_system, own in known.groupby(known["location"] == SYSTEM):
                rows = self.rows("prices", own, {"time": _HOUR, "location": _LOCATION, "price": header})
                # The nodal report only repeats the zonal one.
                parts.append(replace(rows, second_hand=bool(is_system) and len(plain) > 1))
        return parts

    def _leads(self, time: "pd.Series[float]", report: ImportDiagnostics) -> "pd.Series[float]":
        if not self.version or np.isnan(self.version.created):
            raise Refusal(
                f"{self.sheet.place} does not say when it was created, so nothing shows how far ahead its prices were "
                "made. Import it as published, with its title."
            )
        report.note(
            "A pre-dispatch price's lead_hours run from the report's creation, rounded up. An hour that had already "
            "begun is taken to show its final run."
        )
        return (-((self.version.created - time) // HOUR)).clip(lower=1)


def _stage(place: str, has_intervals: bool, *texts: str) -> str:
    """The hourly reports have the same layout, so a title or the file's name must tell them apart."""
    if has_intervals:
        return REAL_TIME
    for text in map(squashed, texts):
        for stage, words in _STAGE_WORDS.items():
            if any(word in text for word in words):
                return stage
    raise Refusal(
        f"{place}: nothing says whether its prices are day-ahead or pre-dispatch. Put DAHourly or Predisp in the "
        "file's name, as the IESO does."
    )


def _day(grid: CellGrid, header: int) -> str:
    titled = re.search(r"\bFOR (\d{4})[-/](\d\d)[-/](\d\d)", titles(grid, header), re.IGNORECASE)
    named = re.search(r"(?<!\d)(20\d\d)(\d\d)(\d\d)(?:\d\d)?(?!\d)", grid.name)
    days = list(dict.fromkeys("-".join(found.groups()) for found in (titled, named) if found))
    if len(days) > 1:
        raise Refusal(f"{grid.place} is for {days[0]} by its title and for {days[1]} by its name. Correct the name.")
    if not days:
        raise Refusal(f"{grid.place} has no date in a title row or in its name. Put one such as 20250715 in its name.")
    return days[0]


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Lmps | None:
    found = (header_row(grid, _HOUR, _LOCATION, price) for price in _PRODUCTS)
    header = next((row for row in found if row is not None), None)
    if header is None:
        return None
    sheet = sheet_under(grid, header, (_HOUR, _LOCATION), (_DAY, _INTERVAL, *_PRODUCTS), report)
    if _DAY not in sheet.columns:
        sheet = replace(sheet, columns=sheet.columns | {_DAY: Cells.of([_day(grid, header)] * len(sheet.lines))})
    stage = _stage(grid.place, _INTERVAL in sheet.columns, grid.name)
    return Lmps(sheet, stage, version=version_of_table(f"{stage} LMPs", grid, header))


def _prices(element: Element, outer: dict[str, str]) -> Iterator[tuple[int, dict[str, str]]]:
    """Each whole price in an element, with what the elements round it say."""
    own = {}
    for leaf in (child for child in element.children if not child.children):
        if role := _ROLES.get(squashed(leaf.tag)):
            own[role] = element.value(leaf.tag)
        elif numbered := _NUMBERED.fullmatch(leaf.tag):
            own |= {_INTERVAL: numbered[1], _PRICE: leaf.text}
    if dated := re.fullmatch(r"For (\S+) - Hour (\d+)", own.get(_DAY, "")):
        own |= {_DAY: dated[1], _HOUR: dated[2]}
    known = outer | own
    if _PRICE in own and (_HOUR in own or _INTERVAL in own) and known[_COMPONENT] in _WHOLE_PRICES:
        yield element.line, known
    for child in element.children:
        if child.children:
            yield from _prices(child, known)


def recognise_xml(place: str, root: Element) -> Lmps | None:
    title = " ".join([root.report, *(each.value("DocTitle") for each in root.all("DocHeader"))])
    start = dict.fromkeys((*_COLUMNS, _COMPONENT), "") | {_LOCATION: _ONTARIO}
    found = [price for body in root.all("DocBody") for price in _prices(body, start)]
    if not found or re.search("(?i:reserve)|OR(LMP|Price)", title):
        return None
    sheet = as_sheet(place, _COLUMNS, [(line, [said[name] for name in _COLUMNS]) for line, said in found])
    stage = _stage(place, any(said[_INTERVAL] for _, said in found), title, place)
    kind = "Ontario" if found[0][1][_LOCATION] == _ONTARIO else root.report
    return Lmps(sheet, stage, version=version_of_xml(f"{stage} {kind} prices", place, root))
