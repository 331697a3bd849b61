"""Dates and times as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone
from typing import Literal

FIRST_YEAR, LAST_YEAR = 1990, 2100

Order = Literal["day", "month", ""]
"""What comes first in a date such as 03/04/2025, if that is known."""

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for spelling in (name, name[:3], name[:4])
}
_YEAR_LAST = re.compile(r"(?P<one>\d{1,2})[-/.](?P<two>\d{1,2})[-/.](?P<year>\d{4})(?!\d)", re.ASCII)
_DATES = tuple(
    re.compile(pattern, re.ASCII | re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d{1,2})[-/.](?P<day>\d{1,2})",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        _YEAR_LAST.pattern,
        r"(?P<day>\d{1,2})[- ]?(?P<month>[a-z]{3,9})\.?[- ]?(?P<year>\d{4})",
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d{1,2}),? (?P<year>\d{4})",
    )
)
_SERIAL = re.compile(r"[3-7]\d{4}(?:[.,]\d+)?", re.ASCII)
_CLOCK = re.compile(
    r"(?:T|,?\s+)(?P<hour>\d{1,2})(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?"
    r"\s*(?P<half>[ap]m)?\s*(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>\d\d)(?::?(?P<minutes>[0-5]\d))?)?",
    re.ASCII | re.IGNORECASE,
)


def order_shown(texts: Iterable[str]) -> Order:
    """The order that a column proves by a day above 12, unless it also proves the other."""
    pairs = [(int(match["one"]), int(match["two"])) for match in map(_YEAR_LAST.match, texts) if match]
    day_first, month_first = any(one > 12 for one, _ in pairs), any(two > 12 for _, two in pairs)
    return "" if day_first == month_first else "day" if day_first else "month"


def read_date(text: str, order: Order) -> date:
    """Raises ValueError with the cause and the remedy, as `read_time` does."""
    moment = read_time(text, order, "a date. Write it as 2025-06-24")
    if moment.time() != datetime.min.time():
        raise ValueError("has a time of day, but this column takes whole days. Write it as 2025-06-24.")
    return moment.date()


def read_time(text: str, order: Order, wanted: str = "a date and time. Write it as 2025-06-24T13:00") -> datetime:
    """Naive, unless the text gives an offset."""
    unreadable = ValueError(f"is not {wanted}.")
    found = next(filter(None, (pattern.match(text) for pattern in _DATES)), None)
    if not found and _SERIAL.fullmatch(text):
        # Spreadsheets count from 1900 or from 1904, and a bare number does not say which.
        raise ValueError(f"is not {wanted}: it looks like a spreadsheet's day number, so format the column as dates.")
    if not found:
        raise unreadable
    rest = text[found.end() :].replace("\u202f", " ").replace("\u00a0", " ")
    clock = _CLOCK.fullmatch(rest)
    if rest and not clock:
        raise unreadable
    year, (month, day) = int(found["year"]), _month_and_day(found.groupdict(), order)
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValueError(f"lies outside the years {FIRST_YEAR} to {LAST_YEAR}. Correct the year.")
    if clock and clock["hour"] == "24":
        raise ValueError("marks an end, but a time is the start of its period. Give starts, or date and hour_ending.")
    try:
        return _at(datetime(year, month, day), clock) if clock else datetime(year, month, day)
    except ValueError:
        raise unreadable from None


def _month_and_day(parts: dict[str, str], order: Order) -> tuple[int, int]:
    if "month" in parts:
        month = parts["month"]
        return int(month) if month.isdigit() else _MONTHS.get(month.lower(), 0), int(parts["day"])
    one, two = int(parts["one"]), int(parts["two"])
    if not order and one != two:
        raise ValueError(
            "may have the day or the month first, and the column does not settle which. Write dates as 2025-06-24."
        )
    return (two, one) if order == "day" else (one, two)


def _at(midnight: datetime, clock: re.Match[str]) -> datetime:
    hour = int(clock["hour"])
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour = hour % 12 + (12 if clock["half"].lower() == "pm" else 0)
    zone = UTC if clock["utc"] else None
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(-offset if clock["sign"] == "-" else offset)
    moment = midnight.replace(hour=hour, minute=int(clock["minute"] or 0), second=int(clock["second"] or 0))
    return moment.replace(tzinfo=zone) + timedelta(seconds=round(float("0." + (clock["fraction"] or "0"))))
