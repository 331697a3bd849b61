"""A chart as data, which a workbook draws natively and a PDF with Qt."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Literal

import pandas as pd

from engine.currency import scale_of
from storage.exports.figures import Figure
from storage.text.fuel_colours import FUELS
from storage.text.labels import missing_supply_in_words

COLOURS = {
    "published": "#8A93A0",
    "offered": "#0072B2",
    "competitive": "#009E73",
    "threshold": "#A06A00",
    "cost": "#B0578A",
    "finding": "#D55E00",
    "faint": "#A9B1BC",
    **{fuel: light for fuel, (light, _) in FUELS.items()},
}
"""Each means what it does in the window."""
TOTAL, RISE, FALL = "#5D6673", "#C8566B", "#3A9C8C"
"""The bars of a waterfall."""
RANKED = 8


@dataclass(frozen=True)
class Series:
    name: str
    role: str
    """One of `COLOURS`, or a colour."""
    values: Sequence[Figure]
    cells: str = ""
    """Where a workbook holds them."""

    @property
    def colour(self) -> str:
        return COLOURS.get(self.role, self.role)


@dataclass(frozen=True)
class Plot:
    title: str
    style: Literal["bars", "steps", "lines", "stack", "ranking", "waterfall"]
    """A ranking has its bars on their side. A waterfall's one series is some changes, and last their total."""
    across: str
    unit: str
    labels: Sequence[str]
    series: Sequence[Series]
    label_cells: str = ""
    figures: Sequence[str] = ()
    """For a waterfall, what to write at each bar."""
    grey: str = ""
    """The label of a waterfall's bar that is no cause."""

    @property
    def falls(self) -> list[tuple[float, float, str]]:
        """Where each bar of a waterfall starts and ends, and its colour.

        >>> [bar[:2] for bar in Plot("", "waterfall", "", "", "abc", [Series("", "", [5.0, -9.0, -4.0])]).falls]
        [(0.0, 5.0), (5.0, -4.0), (0.0, -4.0)]
        """
        *changes, total = (value for value in self.series[0].values if isinstance(value, float))
        steps = zip(self.labels, pairwise(accumulate(changes, initial=0.0)), strict=False)
        bars = [(a, b, COLOURS["faint"] if label == self.grey else RISE if b > a else FALL) for label, (a, b) in steps]
        return [*bars, (0.0, total, TOTAL)]


def with_missing_supply(across: str, mw: "pd.Series[float]") -> str:
    """The title of the horizontal axis of a calibrated run's chart."""
    return f"{across}. {missing_supply_in_words(mw)}"


def shade(role: str, strength: float) -> str:
    """A role's colour, mixed with white.

    >>> shade("offered", 1), shade("offered", 0)
    ('#0072b2', '#ffffff')
    """
    return "#" + bytes(round(255 - (255 - each) * strength) for each in bytes.fromhex(COLOURS[role][1:])).hex()


def two_to_a_row(plots: Sequence[Plot]) -> list[Sequence[Plot]]:
    """Of an odd number, the first has the whole width."""
    odd = len(plots) % 2
    return [plots[:1]] * odd + [plots[at : at + 2] for at in range(odd, len(plots), 2)]


def ranking(title: str, unit: str, figures: "pd.Series[float]", role: str = "offered") -> list[Plot]:
    """The largest figures under their names, or no plot where none is known."""
    top = figures.dropna().sort_values(ascending=False, kind="stable").head(RANKED)
    size, scale = scale_of(top.abs().max())
    top, unit = top / size, f"{unit} {scale}".strip()
    return [Plot(title, "ranking", "", unit, list(top.index), [Series(unit, role, top.tolist())])] * bool(len(top))
