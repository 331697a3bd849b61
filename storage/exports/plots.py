"""A chart as data, which a workbook draws natively and a PDF with Qt."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from storage.exports.figures import Figure

COLOURS = {
    "published": "#8A93A0",
    "offered": "#0072B2",
    "competitive": "#009E73",
    "threshold": "#A06A00",
    "cost": "#B0578A",
}
"""Each means what it does in the window."""


@dataclass(frozen=True)
class Series:
    name: str
    role: str
    """One of `COLOURS`."""
    values: Sequence[Figure]
    cells: str = ""
    """Where a workbook holds them."""


@dataclass(frozen=True)
class Plot:
    title: str
    style: Literal["bars", "steps"]
    across: str
    unit: str
    labels: Sequence[str]
    series: Sequence[Series]
    label_cells: str = ""
