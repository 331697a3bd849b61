"""What stands in for a figure that a participant may not see exactly, and figures and times in words."""

import math
from dataclasses import dataclass
from datetime import date

from engine.market.clock import HOUR, day_of, local_time
from engine.market.settings import Settings
from engine.wording import number

WITHHELD = "withheld"
_DOLLARS = ("", "$", "AUD", "CAD", "NZD", "SGD", "USD")
_NARROWEST = 10


@dataclass(frozen=True)
class Range:
    low: float
    high: float

    @classmethod
    def around(cls, figure: float, step: float = _NARROWEST) -> "Range":
        """Every range is one step wide: a wider one for a round figure would give that figure away.

        >>> str(Range.around(96.78)), str(Range.around(180.0)), str(Range.around(-3.0))
        ('90 to 100', '180 to 190', '-10 to 0')
        """
        low = math.floor(round(figure, 2) / step) * step
        return cls(low, low + step)

    def __str__(self) -> str:
        return f"{self.low:,.0f} to {self.high:,.0f}"


Figure = float | Range | str


def day_in_words(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def currency_sign(settings: Settings) -> str:
    return "$" if settings.currency.upper() in _DOLLARS else settings.currency


@dataclass(frozen=True)
class Wording:
    settings: Settings

    def _money(self, amount: float, decimals: int) -> str:
        sign = currency_sign(self.settings)
        minus = "−" if round(amount, decimals) < 0 else ""
        return f"{minus}{sign}{'' if len(sign) == 1 else chr(0xA0)}{abs(amount):,.{decimals}f}"

    def money(self, figure: Figure, decimals: int = 2) -> str:
        if isinstance(figure, Range):
            return f"{self._money(figure.low, 0)} to {self._money(figure.high, 0)}"
        if isinstance(figure, str):
            return figure
        return "not known" if math.isnan(figure) else self._money(figure, decimals)

    def measure(self, figure: Figure, unit: str) -> str:
        """In the unit of a rulebook's test."""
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
