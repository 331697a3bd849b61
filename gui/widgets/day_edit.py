"""A field for a market day, always written as YYYY-MM-DD."""

from datetime import date

from PySide6.QtCore import QDate, QSignalBlocker
from PySide6.QtWidgets import QDateEdit


def _qt(day: date) -> QDate:
    return QDate(day.year, day.month, day.day)


class DayEdit(QDateEdit):
    def __init__(self) -> None:
        super().__init__()
        self.setDisplayFormat("yyyy-MM-dd")
        self.setCalendarPopup(True)
        self.setKeyboardTracking(False)

    @property
    def day(self) -> date:
        return date(self.date().year(), self.date().month(), self.date().day())

    def blank(self) -> None:
        """Show no date, because there is no day to choose."""
        self.offer(self.day, self.day, self.day)
        self.setSpecialValueText("–")

    def offer(self, first: date, last: date, day: date) -> None:
        """Set the days allowed and the day shown, without announcing it."""
        with QSignalBlocker(self):
            self.setSpecialValueText("")
            self.setDateRange(_qt(first), _qt(last))
            self.setDate(_qt(day))
