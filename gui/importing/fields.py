"""The lists from which the import dialog's answers are chosen."""

from collections.abc import Mapping
from functools import cache
from zoneinfo import available_timezones

from PySide6.QtWidgets import QComboBox, QFrame, QWidget

from gui.widgets.choice import DeliberateChoice
from gui.widgets.layout import column, label, yielding

_COMMON_ZONES = {
    "America/Toronto": "America/Toronto",
    "America/New_York": "America/New_York",
    "Etc/GMT+5": "Etc/GMT+5 (EST all year, as the IESO)",
    "America/Chicago": "America/Chicago",
    "America/Edmonton": "America/Edmonton",
    "America/Los_Angeles": "America/Los_Angeles",
    "UTC": "UTC",
}


@cache
def zones() -> dict[str, str]:
    # Names with no region, such as "Factory" and "EST5EDT", are no places.
    others = sorted(zone for zone in available_timezones() if "/" in zone and zone not in _COMMON_ZONES)
    return _COMMON_ZONES | {zone: zone for zone in others}


class Choice(DeliberateChoice):
    """Answers by their codes. `activated` tells of the analyst's changes alone."""

    def __init__(self, answers: Mapping[str, str]) -> None:
        super().__init__()
        self.offer(answers)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(10)
        self.setMaxVisibleItems(24)

    def offer(self, answers: Mapping[str, str]) -> None:
        self.clear()
        for code, words in answers.items():
            self.addItem(words, code)

    @property
    def answer(self) -> str:
        return str(self.currentData())

    def show_answer(self, code: str) -> None:
        if self.findData(code) < 0:
            self.addItem(code, code)
        self.setCurrentIndex(self.findData(code))


class Field(QFrame):
    """A widget under its title, which stands out while it is in question."""

    def __init__(self, title: str, widget: QWidget) -> None:
        super().__init__()
        self.widget = widget
        widget.setAccessibleName(title)
        self.setLayout(column(yielding(label(title, "quiet")), widget, gap=2, margin=4))

    @property
    def asked(self) -> bool:
        return self.objectName() == "fault"

    def ask(self, asked: bool) -> None:
        self.setObjectName("fault" if asked else "")
        self.style().polish(self)
