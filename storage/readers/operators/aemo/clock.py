"""The market's clock, which is ten hours ahead of UTC all year. Days are counted from 1970."""

from datetime import date
from typing import Any

INTERVAL, HALF_HOUR = 300, 1800
_DAY, _AHEAD, _OPENS = 86_400, 10 * 3600, 4 * 3600


def number_of(day: date) -> int:
    return (day - date(1970, 1, 1)).days


def calendar_day(time: Any) -> Any:
    return (time + _AHEAD) // _DAY


def trading_day(start: Any) -> Any:
    """It runs from 04:00 to 04:00."""
    return calendar_day(start - _OPENS)


def opening(day: int) -> int:
    return day * _DAY - _AHEAD + _OPENS


FIVE_MINUTE_SETTLEMENT = number_of(date(2021, 10, 1))
"""Before this day, bids and settlement prices went by the half-hour."""
