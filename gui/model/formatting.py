"""Figures as the window prints them. A missing one is a dash, never a zero."""

import re
from datetime import timedelta
from typing import Any

import pandas as pd

from engine.currency import Currency
from engine.market.time_axis import HOUR, local_time
from engine.parameters import Rulebook, TestSpec
from storage.text.labels import words

MISSING = "–"
CODED = (
    *("kind", "outcome", "method", "stage", "factor", "period", "basis", "status", "step", "direction", "startup"),
    *("standing", "change", "input", "sign_off", "agreement"),
)
"""Columns that hold the program's own codes. All other text is the user's, and is shown as it was typed."""
_currency = Currency()


def use_currency(currency: Currency) -> None:
    """The window shows one case, so its currency holds for every figure, as the theme does for every colour."""
    global _currency
    _currency = currency


def unit_name(unit: str) -> str:
    """With the currency in place of `$`."""
    return _currency.unit(unit)


def money(value: float, places: int = 2) -> str:
    """
    >>> money(-1234.5), money(-0.001), money(float("nan"))
    ('−$1,234.50', '$0.00', '–')
    """
    if pd.isna(value):
        return MISSING
    return _currency.amount(value, places).replace("-", "−")


def number(value: float, places: int = 2, trim: bool = False) -> str:
    if pd.isna(value):
        return MISSING
    text = f"{round(value, places) + 0.0:,.{places}f}".replace("-", "−")
    return text.rstrip("0").rstrip(".") if trim and "." in text else text


def in_unit(value: float, unit: str) -> str:
    if pd.isna(value):
        return MISSING
    if unit.startswith("$"):
        return money(value) + unit[1:]
    if unit in ("", "times"):
        return f"{number(value, 4, trim=True)} {unit}".strip()
    return number(value, trim=True) + ("" if unit == "%" else " ") + unit


def formula(test: TestSpec, rulebook: Rulebook | None) -> str:
    """A test's formula, with each parameter's value in place of its key."""

    def value(key: re.Match[str]) -> str:
        parameter = rulebook.parameters.get(key[0]) if rulebook else None
        if not (rulebook and parameter and isinstance(parameter.value, int | float)):
            return key[0]
        figure = number(parameter.value, 4, trim=True)
        if parameter.unit.startswith("$"):
            return f"{rulebook.currency or '$'} {figure}{parameter.unit[1:]}"
        return figure + {"%": "%", "MW": " MW"}.get(parameter.unit, "")

    return re.sub(r"[a-z_]+(\.[a-z_0-9]+)+", value, test.formula)


def zone_name(timezone: str) -> str:
    """The names of fixed offsets have the opposite sign to the offset.

    >>> zone_name("America/New_York"), zone_name("Etc/GMT-10"), zone_name("UTC")
    ('New York', 'UTC+10', 'UTC')
    """
    if fixed := re.fullmatch(r"Etc/GMT([+-]\d+)", timezone):
        return f"UTC{-int(fixed[1]):+}"
    return timezone.rpartition("/")[2].replace("_", " ")


def moment(instant: float, timezone: str, pattern: str = "%Y-%m-%d %H:%M") -> str:
    """In the market's zone. The hour that comes twice carries its offset."""
    if pd.isna(instant):
        return MISSING
    time = local_time(instant, timezone)
    twice = time.replace(fold=1 - time.fold).utcoffset() != time.utcoffset()
    offset = (time.utcoffset() or timedelta()).total_seconds() / 3600
    return f"{time:{pattern}}" + (f" (UTC{offset:+g})" if twice else "")


def hour_in_words(instant: float, timezone: str) -> str:
    return f"{moment(instant, timezone, '%a %Y-%m-%d, %H:%M')} (hour ending {local_time(instant, timezone).hour + 1})"


def span_in_words(span: tuple[int, int], timezone: str, selected: tuple[int, int] | None = None) -> str:
    """Name an hour or an interval. One that is not what was `selected` stands in for its hour.

    >>> span_in_words((2100, 2400), "UTC"), span_in_words((0, 3600), "UTC")
    ('Thu 1970-01-01, 00:35 to 00:40', 'Thu 1970-01-01, 00:00 (hour ending 1)')
    """
    start, end = span
    if end - start == HOUR:
        return hour_in_words(start, timezone)
    # Adding to the clock's time keeps the last interval before a clock change from seeming to end an hour off.
    until = local_time(start, timezone) + timedelta(seconds=end - start)
    named = moment(start, timezone, f"%a %Y-%m-%d, %H:%M to {until:%H:%M}")
    return named if selected in (None, span) else f"{named}, the hour's dearest interval"


def cell(value: Any, column: str, kind: str, timezone: str) -> str:
    if kind == "flag":
        return MISSING if pd.isna(value) else "Yes" if value else "No"
    if isinstance(value, str):
        return words(value) if column in CODED else value
    if pd.isna(value):
        return MISSING if kind != "text" else ""
    if kind == "time":
        return moment(value, timezone)
    if kind == "price":
        return money(value)
    if kind == "money" and abs(value) >= 1e7 and not _currency.is_dollar_sized:
        size, mark = (1e9, "bn") if abs(value) >= 1e9 else (1e6, "M")
        return money(value / size) + mark
    if kind == "money":
        return money(value, 2 if 0.005 <= abs(value) < 100 else 0)
    if kind == "percent":
        return number(value, 1) + "%"
    if kind == "mw":
        return number(value, 1)
    if kind == "number":
        return number(value, 2 if abs(value) >= 10 or value == 0 else 3)
    return number(value, 9, trim=True) if isinstance(value, float) else str(value)
