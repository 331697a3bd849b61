"""Times and periods as an analyst writes them."""

import re
from datetime import date, datetime
from zoneinfo import ZoneInfo

from engine.errors import Refusal
from engine.market import spans
from engine.market.spans import Span
from engine.market.time_axis import HOUR, hour_of
from storage.readers.limits import FIRST_YEAR, LAST_YEAR

_MONTHS = re.compile(r"(\d{4})-(?:(0[1-9]|1[0-2])|[Qq]([1-4]))")
_DAY = re.compile(r"\d{4}-\d\d-\d\d")


def instant(time: str | datetime, timezone: str) -> float:
    """A time in the market's zone, unless it carries an offset."""
    try:
        given = datetime.fromisoformat(time) if isinstance(time, str) else time
    except ValueError:
        raise Refusal(f"{time!r} is not a time. Write it as 2025-06-24T15:00, with an offset if need be.") from None
    if not FIRST_YEAR <= given.year <= LAST_YEAR:
        raise Refusal(f"{time} lies outside the years {FIRST_YEAR} to {LAST_YEAR}. Correct the year.")
    if given.tzinfo:
        return given.timestamp()
    earlier, later = (given.replace(tzinfo=ZoneInfo(timezone), fold=fold) for fold in (0, 1))
    if earlier.timestamp() > later.timestamp():
        raise Refusal(f"There is no {time} in {timezone}: the clocks go forward over it. Choose another hour.")
    if earlier.timestamp() < later.timestamp():
        raise Refusal(f"{time} comes twice in {timezone}. Write {earlier.isoformat()} or {later.isoformat()}.")
    return earlier.timestamp()


def span_of(text: str | datetime, timezone: str, step: int = HOUR, as_interval: bool = False) -> Span:
    """A quarter, a month, a day, an hour, an interval of `step` seconds, or all from one of those to another.

    A time on the hour is the whole hour, unless `as_interval`. A time after the stroke is where the span ends.

    >>> [span_of(text, "UTC", 300) for text in ("1995-01-01T00:05", "1995-01-01T00:00/1995-01-01T02:00", "1995-Q1")]
    [(788918700, 788919000), (788918400, 788925600), (788918400, 796694400)]
    """
    if isinstance(text, str):
        opens, stroke, closes = (part.strip() for part in text.partition("/"))
        if stroke:
            is_period = _MONTHS.fullmatch(closes) or _DAY.fullmatch(closes)
            start, end = span_of(opens, timezone, step)[0], span_of(closes, timezone, step)[bool(is_period)]
            if end <= start:
                raise Refusal(f"{text} ends before it begins. Write the earlier time first.")
            return start, end
        if months := _MONTHS.fullmatch(opens):
            opens = f"{months[1]}-{int(months[2] or 3 * int(months[3]) - 2):02}-01"
        if _DAY.fullmatch(opens):
            instant(f"{opens}T12:00", timezone)
            unit = "day" if not months else "month" if months[2] else "quarter"
            return spans.around(date.fromisoformat(opens), unit, timezone)
    moment = int(instant(text, timezone))
    hour = hour_of(moment, timezone)
    start = hour + (moment - hour) // step * step
    return start, start + (step if moment > hour or as_interval else HOUR)
