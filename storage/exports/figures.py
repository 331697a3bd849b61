"""What stands in for a figure that a participant may not see exactly, and figures and times in words."""

import math
from dataclasses import dataclass
from datetime import date

import pandas as pd

from engine import rulebooks
from engine.formatting import number
from engine.market.settings import Settings
from engine.market.time_axis import HOUR, day_of, local_time
from engine.parameters import Rulebook

WITHHELD = "withheld"


def _round_up(least: float) -> int:
    """To 1, 2 or 5 times a power of ten."""
    size = int(10 ** math.floor(math.log10(max(least, 1))))
    return next(size * step for step in (1, 2, 5, 10) if size * step >= least)


def range_width(rulebook: Rulebook) -> int:
    """Of a price's range, in the case's currency."""
    return _round_up(rulebooks.with_new_defaults(rulebook).number("reports.range_width"))


@dataclass(frozen=True)
class Range:
    low: float
    high: float

    @classmethod
    def around(cls, figure: float, step: float) -> "Range":
        """Every range is one step wide: a wider one for a round figure would give that figure away.

        >>> str(Range.around(96.78, 10)), str(Range.around(180.0, 10)), str(Range.around(-3.0, 10))
        ('90 to 100', '180 to 190', '-10 to 0')
        """
        low = float(math.floor(round(figure, 2) / step) * step)
        return cls(low, low + step)

    @classmethod
    def of_sum(cls, amount: float, mwh: float, step: float) -> "Range":
        """One significant figure at most, and so wide that a sum over its MWh says no more than a price's range.

        >>> str(Range.of_sum(66_000, mwh=1, step=10)), str(Range.of_sum(6_600, mwh=450, step=10))
        ('60,000 to 70,000', '5,000 to 10,000')
        """
        least = max(step * max(mwh, 1), 10 ** math.floor(math.log10(max(abs(amount), 1))))
        return cls.around(amount, _round_up(least))

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    def __str__(self) -> str:
        return f"{self.low:,.0f} to {self.high:,.0f}"


Figure = float | Range | str


def ends(figure: float | Range) -> tuple[float, float]:
    return (figure.low, figure.high) if isinstance(figure, Range) else (figure, figure)


def spanning(low: float, high: float) -> float | Range:
    """In whole numbers, unless the two are one figure."""
    return Range(float(math.floor(round(low, 6))), float(math.ceil(round(high, 6)))) if low < high else float(low)


def difference(first: float | Range, second: float | Range) -> float | Range:
    """From the ends alone. A range around the true difference would narrow the two that it came from.

    >>> str(difference(182.5, Range(60, 70))), difference(5.0, 3.0)
    ('112 to 123', 2.0)
    """
    return spanning(ends(first)[0] - ends(second)[1], ends(first)[1] - ends(second)[0])


def ends_apart(rows: pd.DataFrame) -> pd.DataFrame:
    """For CSV: a figure that is a range is empty, and its ends have columns of their own."""
    columns = {}
    for name, cells in rows.items():
        if any(ranged := [isinstance(cell, Range) for cell in cells]):
            columns[str(name)] = cells.mask(pd.Series(ranged, rows.index)).astype(float)
            for end in "low", "high":
                columns[f"{name}_{end}"] = pd.Series([getattr(cell, end, math.nan) for cell in cells], rows.index)
    return rows.assign(**columns)


def day_in_words(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


@dataclass(frozen=True)
class Wording:
    settings: Settings

    def money(self, figure: Figure, decimals: int = 2) -> str:
        if isinstance(figure, Range):
            return f"{self.money(figure.low, 0)} to {self.money(figure.high, 0)}"
        if isinstance(figure, str):
            return figure
        return "not known" if math.isnan(figure) else self.settings.money.amount(figure, decimals).replace("-", "−")

    @property
    def per_mwh(self) -> str:
        return self.settings.money.unit("$/MWh")

    def measure(self, figure: Figure, unit: str) -> str:
        """In the unit of a rulebook's test."""
        if isinstance(figure, Range) and not unit.startswith("$"):
            return f"{figure}{unit if unit == '%' else chr(0xA0) + unit}".strip()
        if unit.startswith("$") or isinstance(figure, Range | str) or math.isnan(figure):
            return self.money(figure)
        return f"{figure:,.2f}%" if unit == "%" else f"{number(figure)}\xa0{unit}".strip()

    def time(self, instant: float) -> str:
        """With the zone, so that the two 01:00 hours stay distinct."""
        return f"{local_time(instant, self.settings.timezone):%Y-%m-%d %H:%M %Z}"

    def clock(self, instant: float) -> str:
        local = local_time(instant, self.settings.timezone)
        twice = local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset()
        return f"{local:%H:%M %Z}" if twice else f"{local:%H:%M}"

    def day(self, instant: float) -> str:
        return day_in_words(day_of(instant, self.settings.timezone))

    def period(self, start: float, end: float) -> str:
        first, last = self.day(start), self.day(end - HOUR)
        if self.clock(start) == self.clock(end) == "00:00":
            return first if first == last else f"{first} to {last}"
        until = "24:00" if self.clock(end) == "00:00" else self.clock(end)
        return f"{first}, {self.clock(start)} to {'' if first == last else last + ', '}{until}"
