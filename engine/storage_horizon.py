"""The time within which an energy-limited plant is taken to move its water: a calendar day, week or month."""

from dataclasses import dataclass
from datetime import date, timedelta

Days = tuple[date, date]
"""The first and the last."""

_LONGEST = {"day": 1, "week": 7, "month": 31}


@dataclass(frozen=True)
class StorageHorizon:
    """A week begins on Monday.

    >>> [str(day) for name in ("week", "month") for day in StorageHorizon(name).around(date(2024, 2, 29))]
    ['2024-02-26', '2024-03-03', '2024-02-01', '2024-02-29']
    """

    name: str = "day"

    @property
    def longest(self) -> int:
        """In days."""
        return _LONGEST[self.name]

    @property
    def extended(self) -> bool:
        """Longer than the day to which the Ontario framework keeps."""
        return self.longest > 1

    @property
    def notice(self) -> str:
        """What every result of an extended horizon must say."""
        whose = "That is Offerlens's extension of §3.3.5, and not the Panel's method, which keeps to a day."
        return f"Water is tested over a {self.name}. {whose}" * self.extended

    def number(self, day: date) -> int:
        """That of the one which holds a day. Consecutive ones have consecutive numbers."""
        return 12 * day.year + day.month - 1 if self.name == "month" else (day.toordinal() - 1) // self.longest

    def start(self, day: date, later: int = 0) -> date:
        """The first day of the one that holds a day, or of one so many later."""
        number = self.number(day) + later
        if self.name == "month":
            return date(number // 12, number % 12 + 1, 1)
        return date.fromordinal(number * self.longest + 1)

    def around(self, day: date) -> Days:
        return self.start(day), self.start(day, 1) - timedelta(days=1)

    def covering(self, first: date, last: date) -> list[Days]:
        return [self.around(self.start(first, later)) for later in range(self.number(last) - self.number(first) + 1)]

    def in_words(self, day: date) -> str:
        """
        >>> [StorageHorizon(name).in_words(date(2024, 2, 29)) for name in _LONGEST]
        ['Thursday 2024-02-29', 'the week from 2024-02-26', 'February 2024']
        """
        form = {"day": "%A %Y-%m-%d", "week": "the week from %Y-%m-%d", "month": "%B %Y"}[self.name]
        return self.start(day).strftime(form)
