"""Stretches of time that an analyst asks about: an interval, an hour, some days, a month or a quarter."""

from datetime import date

from engine.market.time_axis import DAY, HOUR, day_of, day_start, local_time, next_month

Span = tuple[int, int]
"""Its start and its end, in seconds since 1970."""


def of_days(first: date, last: date, timezone: str) -> Span:
    return day_start(first, timezone), day_start(last + DAY, timezone)


def days_of(span: tuple[float, float], timezone: str) -> tuple[date, date]:
    """The first and the last market day that it touches."""
    return day_of(span[0], timezone), day_of(span[1] - 1, timezone)


def is_whole_days(span: Span, timezone: str) -> bool:
    return span == of_days(*days_of(span, timezone), timezone)


def whole_months(span: Span, timezone: str) -> int:
    """How many calendar months it is, or 0 if it is something else."""
    first, last = days_of(span, timezone)
    if not is_whole_days(span, timezone) or first.day != 1 or next_month(last) != last + DAY:
        return 0
    return 12 * (last.year - first.year) + last.month - first.month + 1


def shifted(span: Span, days: int, timezone: str) -> Span:
    """The same times by the clock, so many days later."""
    start, end = (int((local_time(each, timezone) + DAY * days).timestamp()) for each in span)
    return start, end if span[1] - span[0] > HOUR else start + span[1] - span[0]


def around(day: date, unit: str, timezone: str) -> Span:
    """The day, the week from Monday, the month or the quarter that holds a day.

    >>> [in_words(around(date(2025, 5, 7), unit, "UTC"), "UTC") for unit in ("week", "quarter")]
    ['5 May 2025 to 11 May 2025', 'April 2025 to June 2025']
    """
    if unit in ("day", "week"):
        first = day - DAY * day.weekday() * (unit == "week")
        return of_days(first, first + DAY * 6 * (unit == "week"), timezone)
    months = 3 if unit == "quarter" else 1
    first = date(day.year, day.month - (day.month - 1) % months, 1)
    return of_days(first, next_month(first.replace(month=first.month + months - 1)) - DAY, timezone)


def _by_the_clock(instant: int, timezone: str) -> str:
    """A time that comes twice, as the clocks go back, says which it is.

    >>> in_words((1762059600, 1762063200), "America/Toronto")
    '01:00 EDT–01:00 EST on Sun 2 Nov 2025'
    """
    time = local_time(instant, timezone)
    return f"{time:%H:%M}" + f" {time:%Z}" * (time.replace(fold=0).utcoffset() != time.replace(fold=1).utcoffset())


def in_words(span: Span, timezone: str) -> str:
    """
    >>> [in_words((0, end), "UTC") for end in (300, 24 * HOUR, 48 * HOUR, 31 * 24 * HOUR)]
    ['00:00–00:05 on Thu 1 Jan 1970', 'Thu 1 Jan 1970', '1 Jan 1970 to 2 Jan 1970', 'January 1970']
    """
    first, last = days_of(span, timezone)
    opens, closes = (f"{day.day} {day:%b %Y}" for day in (first, last))
    if months := whole_months(span, timezone):
        return f"{first:%B %Y}" if months == 1 else f"{first:%B %Y} to {last:%B %Y}"
    if is_whole_days(span, timezone):
        return f"{first:%a} {opens}" if first == last else f"{opens} to {closes}"
    start, end = (_by_the_clock(each, timezone) for each in span)
    if first == last or span[1] - span[0] <= HOUR:
        return f"{start}–{end} on {first:%a} {opens}"
    return f"{start} on {opens} to {end} on {closes}"
