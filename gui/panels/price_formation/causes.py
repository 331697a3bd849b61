"""Why the price moved, as a waterfall whose bars open to their units; and who set it, who could have, and its cost."""

from datetime import datetime, time
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd
from PySide6.QtCore import QSignalBlocker, QTime
from PySide6.QtWidgets import QComboBox, QTimeEdit

from engine.analysis.tables import ANALYSIS_TABLES
from engine.market import spans
from engine.market.spans import Span
from engine.market.tables import SYSTEM
from engine.market.time_axis import HOUR, local_time
from engine.progress import Progress
from gui.background.threads import Jobs
from gui.charts.waterfall import Waterfall
from gui.model.formatting import money
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.price_formation.base import PeriodPanel
from gui.widgets.day_edit import DayEdit
from gui.widgets.labels import Link, LinkLabel
from gui.widgets.layout import beside, boxed, button, column, drop_down, field, row
from gui.widgets.table import Table
from storage.services.answers import Answers, answers
from storage.services.causes import TITLES, Explained
from storage.services.cleared import Cleared

_CAUSES = {title: cause for cause, title in TITLES.items()}
_COLUMNS = {
    "demand": "subject tightening_mw against_mw mw",
    "network": "subject tightening_mw against_mw mw",
    "unexplained": "subject participant fuel tightening_mw against_mw mw",
    "outages": "subject participant fuel tightening_mw against_mw mw",
    "wind_and_solar": "subject participant fuel tightening_mw against_mw mw",
}
_OFFER_COLUMNS = "subject participant tightening_mw against_price price against_mw mw"
_COLUMN_TITLES = {
    "subject": "Name",
    "tightening_mw": "Tighter by, MW",
    "against_mw": "MW then",
    "mw": "MW now",
    "against_price": "Offer then",
    "price": "Offer now",
}
_PANELS = ("Prices", "Price setters"), ("Structure", "Measures"), None


class CausesPanel(PeriodPanel[Answers]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.explained: Explained | None = None
        self._cause = ""
        self._chosen: tuple[int, datetime] | None = None
        """The length of the span for which the analyst chose a time to compare with, and that time's start."""
        self.day, self.clock = DayEdit(), QTimeEdit()
        self.clock.setDisplayFormat("HH:mm")
        self.clock.setKeyboardTracking(False)
        self.clock.setAccessibleName("Time compared with")
        self.ordinary = button("An Ordinary Time", partial(self._compare, None))
        self.day.dateChanged.connect(lambda _: self._compare(self._typed))
        self.clock.timeChanged.connect(lambda _: self._compare(self._typed))
        self.sentence, self.answers, self.notes = LinkLabel(style="heading"), LinkLabel(), LinkLabel(style="quiet")
        self.waterfall, self.units = Waterfall(), Table()
        self.waterfall.chosen.connect(lambda title: self.open_bar(_CAUSES[title]))
        self.units.chosen.connect(self._choose_unit)
        self.cause = self._cause_list()
        head = row(
            *self.fields, *field("A&gainst", self.day), self.clock, self.ordinary, None, *field("C&ause", self.cause)
        )
        body = beside((self.waterfall, 1), (self.units, 1))
        self.set_content(boxed(column(head, self.sentence, body, self.answers, self.notes, grow=body)))
        self._length = 0

    def _cause_list(self) -> QComboBox:
        box = drop_down(12)
        box.addItems(list(_CAUSES))
        box.textActivated.connect(lambda title: self.open_bar(_CAUSES[title]))
        return box

    @property
    def _typed(self) -> datetime:
        return datetime.combine(self.day.day, time(self.clock.time().hour(), self.clock.time().minute()))

    def _compare(self, start: datetime | None) -> None:
        self._chosen = (self._length, start) if start else None
        self.refresh()

    def more(self, view: RunView, span: Span) -> Span | None:
        """The analyst's choice holds while spans of that sort are looked at."""
        timezone, length = view.timezone, span[1] - span[0]
        self._length = length if length <= HOUR else round(length / (24 * HOUR))
        months = spans.whole_months(span, timezone)
        self._length = -months or self._length
        if not self._chosen or self._chosen[0] != self._length:
            return None
        start = self._chosen[1]
        if months:
            return spans.around(start.date(), "month" if months == 1 else "quarter", timezone)
        if spans.is_whole_days(span, timezone):
            return spans.shifted(span, (start.date() - view.day(span[0])).days, timezone)
        begins = int(start.replace(tzinfo=ZoneInfo(timezone)).timestamp())
        begins -= (begins - span[0]) % min(length, HOUR)
        return begins, begins + length

    def work_out(self, cleared: Cleared, span: Span, location: str, more: Span | None, progress: Progress) -> Answers:
        return answers(cleared, span, more, location, progress)

    def show_answer(self, view: RunView, selection: Selection, span: Span, data: Answers) -> None:
        before, self.explained = self.explained, data.explained
        against = data.explained.against if data.explained else self.more(view, span) or span
        start = local_time(against[0], view.timezone)
        self.day.offer(min(view.period[0], start.date()), max(view.period[1], start.date()), start.date())
        with QSignalBlocker(self.clock):
            self.clock.setTime(QTime(start.hour, start.minute))
        self.clock.setVisible(not spans.is_whole_days(span, view.timezone))
        self.ordinary.setEnabled(self.more(view, span) is not None)
        self.sentence.say(data.why.text)
        lines = [
            (
                Link(f"{each.question}?", partial(self._turn_to, panel, each.participant))
                if panel
                else f"{each.question}?",
                f" {each.text}",
            )
            for each, panel in zip(data.all[1:], _PANELS, strict=True)
        ]
        self.answers.say(*[part for line in lines for part in ("\n", *line)][1:])
        self.notes.say(" ".join(data.explained.notes if data.explained else []))
        self.notes.setVisible(bool(self.notes.plain))
        if data.explained and data.explained is not before:
            self._cause = str(data.explained.change.drop("unexplained").abs().idxmax())
        self.open_bar(self._cause)

    def _turn_to(self, panel: tuple[str, str], participant: str) -> None:
        self.workspace.select_subject(participant)
        self.workspace.open_panel(*panel)

    def open_bar(self, cause: str) -> None:
        self._cause, found = cause, self.explained
        if not found:
            self.waterfall.begin("Causes")
            self.waterfall.finish("Choose a time to compare with.")
            self.units.set_title("")
            self.units.set_rows(ANALYSIS_TABLES["price_cause_units"].frame(), "price_cause_units", "UTC")
            return
        self.cause.setCurrentText(TITLES[cause])
        changes = found.bars
        title = (
            "From one price to the other"
            + " (the bars are the model's, which misses this move)" * found.is_mostly_unexplained
        )
        self.waterfall.draw(
            title,
            ("Then", found.against_price),
            changes,
            ("Now", found.price),
            TITLES[cause],
            list(changes) if found.is_mostly_unexplained else [TITLES["unexplained"]],
            "published" if found.published else "offered",
        )
        then, now = map(money, found.simulated)
        empty = (
            f"This is the model's error. It gives {then} and {now}."
            if cause == "unexplained"
            else "Nothing of this kind changed near the price."
        )
        silent = cause == "unexplained" and len(found.units_of(cause))
        self.units.set_title(f"{TITLES[cause]}: {'units with no offer row' if silent else 'what changed'}")
        columns = _COLUMNS.get(cause, _OFFER_COLUMNS)
        rows = found.units_of(cause)
        rows.loc[(rows["subject"] == SYSTEM) & (rows["participant"] == ""), "subject"] = "Whole market"
        self.units.set_rows(rows, "price_cause_units", found.timezone, columns, empty, _COLUMN_TITLES)
        self.units.mark(rows["subject"] == self.workspace.selection.resource)

    def _choose_unit(self, unit: "pd.Series[Any]") -> None:
        if unit["participant"]:
            self.workspace.select_subject(unit["participant"], unit["subject"])
