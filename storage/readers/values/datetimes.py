"""Dates and times as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone
from functools import lru_cache
from typing import Literal

from storage.readers.limits import FIRST_YEAR, LAST_YEAR
from storage.readers.mapping.choices import AmbiguousValue
from storage.readers.values.repeated_flag import MARK

Order = Literal["day", "month", "year", ""]
"""What comes first in a date such as 03/04/2025, if that is known."""

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for spelling in (name, name[:3], name[:4])
}
_YEAR_LAST = re.compile(r"(?P<one>\d{1,2})[-/.](?P<two>\d{1,2})[-/.](?P<year>\d{4})(?!\d)", re.ASCII)
_SHORT_YEAR = re.compile(r"(?P<one>\d{1,2})[-/.](?P<two>\d{1,2})[-/.](?P<year>\d\d)(?!\d)", re.ASCII)
_DATES = tuple(
    re.compile(pattern, re.ASCII | re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d{1,2})[-/.](?P<day>\d{1,2})",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        _YEAR_LAST.pattern,
        r"(?P<day>\d{1,2})[- ]?(?P<month>[a-z]{3,9})\.?[- ]?(?P<year>\d{4})",
        r"(?P<day>\d{1,2})-(?P<month>[a-z]{3})-(?P<year>\d\d)(?!\d)",
        _SHORT_YEAR.pattern,
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d{1,2}),? (?P<year>\d{4})",
    )
)
_DAY_ZERO = {"1900": datetime(1899, 12, 30), "1904": datetime(1904, 1, 1)}
_ZONE_HOURS = {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONE_HOURS |= {"wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
DAY_NUMBER = re.compile(r"[3-7]\d{4}(?:[.,]\d+)?", re.ASCII)
_CLOCK = re.compile(
    r"(?:T|,?\s+)(?P<hour>\d{1,2})(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?"
    r"\s*(?P<half>[ap]m)?\s*"
    r"(?:\(?(?P<named>[ecmp][sd]t|[wce]es?t)\)?|(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>\d\d)(?::?(?P<minutes>[0-5]\d))?)?)",
    re.ASCII | re.IGNORECASE,
)


def order_shown(texts: Iterable[str]) -> Order:
    """The order that a column proves by a day above 12, unless it also proves the other."""
    found = [match for text in texts if (match := _YEAR_LAST.match(text) or _SHORT_YEAR.match(text))]
    day_first, month_first = (any(int(match[part]) > 12 for match in found) for part in ("one", "two"))
    if day_first and not any(len(match["year"]) == 4 and int(match["one"]) > 12 for match in found):
        return ""  # 24/06/25 may start with its year
    return "" if day_first == month_first else "day" if day_first else "month"


def is_date(text: str) -> bool:
    """Whether the text starts like a date, even one that does not exist."""
    return any(pattern.match(text) for pattern in _DATES)


def has_order(text: str, order: Order) -> bool:
    """Whether the text starts with a day that exists, when it is read in that order."""
    found = next(filter(None, (pattern.match(text) for pattern in _DATES)), None)
    try:
        return bool(found and date(*_year_month_day(found.groupdict(), order)))
    except ValueError:
        return False


def dates_in(text: str, after: str = "") -> list[str]:
    """The different dates in a title or a file's name, or only those that follow the word `after`.

    >>> dates_in("Made 2025/07/14 12:30 for July 15, 2025"), dates_in("v2_20250714 for 20250715", "FOR")
    (['2025/07/14', 'July 15, 2025'], ['20250715'])
    """
    found, done = [], 0
    for start in re.finditer(r"(?<!\d)\d|(?<![a-z])[a-z]", text, re.IGNORECASE):
        match = next(filter(None, (pattern.match(text, start.start()) for pattern in _DATES)), None)
        if not match or match.start() < done:
            continue
        month = match.groupdict().get("month", "1")
        year = len(match["year"]) == 2 or FIRST_YEAR <= int(match["year"]) <= LAST_YEAR
        if year and (month.lower() in _MONTHS or (month.isdigit() and 1 <= int(month) <= 12)):
            done = match.end()
            if re.search(rf"{re.escape(after)}[\W_]*$", text[: match.start()], re.IGNORECASE):
                found.append(match[0])
    return list(dict.fromkeys(found))


def first_of_month(text: str) -> str:
    """A month as its first day. Any other text is left as it is.

    >>> first_of_month("Feb 2026"), first_of_month("2026-02"), first_of_month("2026-02-09")
    ('1 Feb 2026', '2026-02-01', '2026-02-09')
    """
    if re.fullmatch(r"[A-Za-z]{3,9}[-\s]\d{4}", text):
        return f"1 {text[:-5]} {text[-4:]}"
    return f"{text}-01" if re.fullmatch(r"\d{4}-\d\d", text) else text


def read_date(text: str, order: Order, day_numbers: str = "") -> date:
    """Raises ValueError with the cause and the remedy, as `read_time` does."""
    moment = read_time(text, order, "a date. Write it as 2025-06-24", day_numbers)
    if moment.time() != datetime.min.time():
        raise ValueError("has a time of day, but this column takes whole days. Write it as 2025-06-24.")
    return moment.date()


@lru_cache(maxsize=1 << 14)  # A large file is read in parts, which repeat one another's times.
def read_time(
    text: str,
    order: Order,
    wanted: str = "a date and time. Write it as 2025-06-24T13:00",
    day_numbers: str = "",
    ending: bool = False,
) -> datetime:
    """Naive, unless the text gives an offset. Only the `ending` of a period may be 24:00."""
    unreadable = ValueError(f"is not {wanted}.")
    found = next(filter(None, (pattern.match(text) for pattern in _DATES)), None)
    if not found and DAY_NUMBER.fullmatch(text):
        return _from_day_number(text, day_numbers)
    if not found:
        raise unreadable
    rest = text[found.end() :].replace("\u202f", " ").replace("\u00a0", " ")
    clock = _CLOCK.fullmatch(MARK.sub("", rest))
    if rest and not clock:
        raise unreadable
    year, month, day = _year_month_day(found.groupdict(), order)
    _check_year(year)
    if clock and clock["hour"] == "24" and not ending:
        raise AmbiguousValue(
            "hour", "marks an end, but a time is the start of its period. Give starts, or say they are ends."
        )
    try:
        return _at(datetime(year, month, day), clock) if clock else datetime(year, month, day)
    except ValueError:
        raise unreadable from None


def _check_year(year: int) -> None:
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValueError(f"lies outside the years {FIRST_YEAR} to {LAST_YEAR}. Correct the year.")


def _from_day_number(text: str, day_numbers: str) -> datetime:
    if not day_numbers:
        cause = "is a spreadsheet's day number, which may count from 1900 or from 1904. Format the column as dates."
        raise AmbiguousValue("day_numbers", cause)
    seconds = float(text.replace(",", ".")) * 86_400
    # Four decimals of a day are up to five seconds out.
    near = round(seconds / 60) * 60
    moment = _DAY_ZERO[day_numbers] + timedelta(seconds=near if abs(near - seconds) < 5 else round(seconds))
    _check_year(moment.year)
    return moment


def _year_month_day(parts: dict[str, str], order: Order) -> tuple[int, int, int]:
    short, year = len(parts["year"]) == 2, int(parts["year"])
    if "month" in parts:
        name = parts["month"]
        month, day = int(name) if name.isdigit() else _MONTHS.get(name.lower(), 0), int(parts["day"])
        if short and order == "year":
            year, day = day, year
    else:
        one, two = int(parts["one"]), int(parts["two"])
        if order == "year" and short:
            year, month, day = one, two, year
        elif order in ("day", "month") or (one == two and not short):
            month, day = (two, one) if order == "day" else (one, two)
        else:
            first = "the day, the month or the year" if short else "the day or the month"
            cause = f"may have {first} first, and the column does not settle which. Say which, or write 2025-06-24."
            raise AmbiguousValue("dates", cause)
    return year + (0 if not short else 1900 if year >= FIRST_YEAR % 100 else 2000), month, day


def _at(midnight: datetime, clock: re.Match[str]) -> datetime:
    hour = int(clock["hour"])
    if hour == 24 and not clock["half"] and not int(clock["minute"] or 0):
        midnight, hour = midnight + timedelta(days=1), 0
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour = hour % 12 + (12 if clock["half"].lower() == "pm" else 0)
    zone = UTC if clock["utc"] else None
    if clock["named"]:
        zone = timezone(timedelta(hours=_ZONE_HOURS[clock["named"].lower()]))
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(-offset if clock["sign"] == "-" else offset)
    moment = midnight.replace(hour=hour, minute=int(clock["minute"] or 0), second=int(clock["second"] or 0))
    return moment.replace(tzinfo=zone) + timedelta(seconds=round(float("0." + (clock["fraction"] or "0"))))
