"""The days that a market report covers, and those that it compares them with."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from engine.errors import Refusal
from engine.market import spans
from engine.market.time_axis import DAY, next_month
from engine.storage_horizon import Days
from storage.exports.figures import day_in_words


def _months_after(day: date, count: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + count, 12)
    return date(year, month + 1, 1)


@dataclass(frozen=True)
class Period:
    """Both days are included."""

    first: date
    last: date

    @classmethod
    def of_months(cls, day: date, count: int = 1) -> "Period":
        return cls(day.replace(day=1), _months_after(day, count) - DAY)

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    @property
    def dates(self) -> list[date]:
        return [self.first + DAY * offset for offset in range(self.days)]

    @property
    def months(self) -> int:
        """How many, if it is made of whole ones, and otherwise 0."""
        return spans.whole_months(self.span("UTC"), "UTC")

    @property
    def before(self) -> "Period":
        """As many whole months, or else as many days."""
        first = _months_after(self.first, -self.months) if self.months else self.first - self.days * DAY
        return Period(first, self.first - DAY)

    @property
    def name(self) -> str:
        """
        >>> Period.of_months(date(2024, 2, 9)).name, Period.of_months(date(2024, 1, 1), 3).name
        ('February 2024', 'January to March 2024')
        >>> Period(date(2024, 1, 8), date(2024, 1, 14)).name, Period(date(2023, 12, 30), date(2024, 1, 2)).name
        ('8 to 14 January 2024', '30 December 2023 to 2 January 2024')
        """
        first, last = (f"{day:%B %Y}" if self.months else day_in_words(day) for day in (self.first, self.last))
        if first == last:
            return first
        if self.first.year == self.last.year:
            first = str(self.first.day) if self.first.month == self.last.month else first.rpartition(" ")[0]
        return f"{first} to {last}"

    def span(self, timezone: str) -> spans.Span:
        return spans.of_days(self.first, self.last, timezone)

    def within(self, days: Days) -> bool:
        return days[0] <= self.first and self.last <= days[1]


def calendar(days: Days, months: int) -> list[Period]:
    """The months, or with 3 the quarters, that have any of these days. The latest comes first."""
    day, found = days[0].replace(month=days[0].month - (days[0].month - 1) % months, day=1), []
    while day <= days[1]:
        found.append(Period.of_months(day, months))
        day = _months_after(day, months)
    return found[::-1]


def _usual(days: Days, empty: Sequence[Days]) -> Period:
    """The latest whole month, or else the longest spell. A mistyped year leaves an `empty` one between two."""
    gaps = [(start, end) for start, end in empty if days[0] < start and end < days[1]]
    starts, ends = [days[0], *(end + DAY for _, end in gaps)], [*(start - DAY for start, _ in gaps), days[1]]
    spells = list(zip(starts, ends, strict=True))[::-1]
    months = (month for spell in spells for month in calendar(spell, 1) if month.within(spell))
    return next(months, max((Period(*spell) for spell in spells), key=lambda period: period.days))


def chosen(days: Days, first: date | None = None, last: date | None = None, empty: Sequence[Days] = ()) -> Period:
    """Among a case's `days`, less those that are `empty`. Where one end is given, the other is that of its month."""
    if first and last and first > last:
        raise Refusal(f"The period starts on {first}, after it ends on {last}. Swap the two days.")
    if not (given := first or last):
        return _usual(days, empty)
    period = Period(first or given.replace(day=1), last or next_month(min(given, days[1])) - DAY)
    if period.first > days[1] or period.last < days[0]:
        raise Refusal(f"The case has nothing in that period. Choose days from {days[0]} to {days[1]}.")
    # Whole months keep their name, and the report says how much of them the case has.
    if period.within((days[0].replace(month=1, day=1), days[1].replace(month=12, day=31))) and period.months:
        return period
    return Period(max(period.first, days[0]), min(period.last, days[1]))
