"""The `market` table: what holds for the whole case."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from engine.arrays import Floats
from engine.currency import Currency
from engine.errors import Refusal
from engine.zone_database import zone_named


@dataclass(frozen=True)
class Settings:
    name: str = ""
    timezone: str = "UTC"
    interval_minutes: int | None = None
    """Of real time, where the case states it. `Inputs.interval_minutes` has the step that is used."""
    currency: str = ""
    price_cap: float = 2000.0
    price_floor: float = -2000.0
    reference_bus: str = ""
    holidays: frozenset[date] = frozenset()
    synthetic: bool = False
    commit: bool = False
    """A plain dispatch commits units unless it is told not to."""
    ramps: bool = False
    """Each interval starts from the one before, and no resource moves faster than its ramp rates."""
    availability_assumed: bool = False
    """The files do not say what each unit had available, so its offer or its capacity stands in."""
    defaulted: frozenset[str] = field(default=frozenset(), compare=False)
    """Those of `price_cap` and `price_floor` that the case does not state."""

    @property
    def money(self) -> Currency:
        """An invented market's US dollars are any rulebook's dollars."""
        return Currency.named("" if self.synthetic and self.currency == "USD" else self.currency)

    def refuse_default_limits(self, prices: Floats) -> None:
        """The default cap and floor are dollars. In another size of currency, no price may rest on them."""
        for key, reached in ("price_cap", prices >= self.price_cap), ("price_floor", prices <= self.price_floor):
            if key in self.defaulted and not self.money.is_dollar_sized and reached.any():
                raise Refusal(
                    f"Prices reach the default {key} of {getattr(self, key):,.0f}, which is meant for dollars, and "
                    f"this case is in {self.currency}. Give its own price_cap and price_floor in the market table."
                )

    @classmethod
    def from_table(cls, market: pd.DataFrame) -> "Settings":
        given = {key: value for key, value in zip(market["key"], market["value"], strict=True) if value}
        stated = {key: parse_setting(key, value) for key, value in given.items() if key in KEYS}
        settings = cls(**stated, defaulted=frozenset({"price_cap", "price_floor"} - stated.keys()))
        if settings.price_floor >= settings.price_cap:
            raise Refusal("The market's price_floor must be below its price_cap. Correct one of them.")
        return settings


def parse_setting(key: str, text: str) -> Any:
    """The value of one known key, or a refusal that says what it should look like."""
    parse, wanted = _READERS[key]
    try:
        return parse(text)
    except (ValueError, KeyError):
        raise Refusal(f"{text!r} is not a valid {key}. Give {wanted}.") from None


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _flag(text: str) -> bool:
    return {"true": True, "false": False}[text.lower()]


def _dates(text: str) -> frozenset[date]:
    return frozenset(date.fromisoformat(word) for word in re.split(r"[\s,;]+", text) if word)


_READERS: dict[str, tuple[Callable[[str], Any], str]] = {
    "name": (str, "any text"),
    "timezone": (zone_named, "an IANA name such as America/New_York, or Etc/GMT+5 for EST"),
    "interval_minutes": (lambda text: {5.0: 5, 15.0: 15, 30.0: 30, 60.0: 60}[float(text)], "5, 15, 30 or 60"),
    "currency": (str, "any text"),
    "price_cap": (_finite, "a number"),
    "price_floor": (_finite, "a number"),
    "reference_bus": (str, "a bus"),
    "holidays": (_dates, "dates as YYYY-MM-DD, separated by spaces"),
    "synthetic": (_flag, "true or false"),
    "commit": (_flag, "true or false"),
    "ramps": (_flag, "true or false"),
    "availability_assumed": (_flag, "true or false"),
}
KEYS = tuple(_READERS)
