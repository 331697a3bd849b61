"""What the IESO's reports share: the marks of their versions, and their five-minute intervals."""

import re
from contextlib import suppress
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from engine.arrays import Floats
from storage.readers.cells import CellGrid
from storage.readers.operators.common import IESO
from storage.readers.operators.xml_tree import Element
from storage.readers.rows import Version
from storage.readers.values.fields import Fields

MINUTES = 5
_CREATED = re.compile(r"created at (\d{4})[-/](\d\d)[-/](\d\d)[ T](\d\d):(\d\d):(\d\d)", re.IGNORECASE)


def into_hour(fields: Fields, header: str) -> Floats:
    """The seconds from the start of the hour to that of each row's interval."""
    interval = fields.numbers(header)
    fields.refuse(~np.isin(interval, np.arange(1, 60 // MINUTES + 1)), header, "is not an interval. Give 1 to 12.")
    return (interval - 1) * MINUTES * 60


def titles(grid: CellGrid, header: int) -> str:
    return " ".join(cell for row, cells in grid.head.items() if row < header for cell in cells)


def version_of_table(report: str, grid: CellGrid, header: int) -> Version | None:
    return _version(report, grid.name, titles(grid, header))


def version_of_xml(report: str, place: str, root: Element) -> Version | None:
    created = "".join(each.value("CreatedAt") for each in (*root.all("DocHeader"), *root.all("IMODocHeader")))
    return _version(report, place, f"created at {created}")


def _version(report: str, name: str, title: str) -> Version | None:
    """The time in the title, and the number in a name such as PUB_Demand_2026_v295."""
    created, numbers = np.nan, re.findall(r"_v(\d{1,6})\b", name, re.IGNORECASE)
    if found := _CREATED.search(title):
        with suppress(ValueError):
            moment = datetime.strptime(" ".join(found.groups()), "%Y %m %d %H %M %S")
            created = moment.replace(tzinfo=ZoneInfo(IESO.timezone)).timestamp()
    if np.isnan(created) and not numbers:
        return None
    return Version(report, created, float(numbers[-1]) if numbers else np.nan)
