"""A chart as data, which a workbook draws natively and a PDF with Qt."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from storage.exports.figures import Figure
from storage.text.labels import missing_supply_in_words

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


def with_missing_supply(across: str, mw: "pd.Series[float]") -> str:
    """The title of the horizontal axis of a calibrated run's chart."""
    return f"{across}. {missing_supply_in_words(mw)}"
