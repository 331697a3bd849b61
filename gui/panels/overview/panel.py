"""The first panel of a case with data. It needs no run, and each of its lines leads to the panel that says more."""

from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QScrollArea

from engine.market.spans import Span
from engine.market.time_axis import HOUR
from engine.progress import Progress, subrange
from engine.run import RunRequest
from gui.background.tasks import Tasks
from gui.background.threads import Jobs
from gui.charts.chart import Chart
from gui.charts.fuel_colours import fuel_colours
from gui.model.cache import SingleFlightCache
from gui.model.empty import NO_CASE, NO_DATA, Remedy
from gui.model.formatting import moment, money
from gui.model.open_case import OpenCase
from gui.model.workspace import Workspace
from gui.panels.base import Panel
from gui.widgets.day_edit import DayEdit
from gui.widgets.labels import Link, LinkLabel
from gui.widgets.layout import GAP, above, beside, boxed, button, column, drop_down, field, label, row
from storage.db.case import Case
from storage.services.overview import Overview, overview, periods
from storage.services.overview.item import DEAREST, FINDINGS, GAPS, NEAR_MISSES, OFFERS, OUTAGES, REPLIES, Item

_OTHER = "Chosen days"
_PERIODS = {
    "Latest day": (False, 1),
    "Latest week": (False, 7),
    "Latest 30 days": (False, 30),
    "Dearest day": (True, 1),
    "Dearest week": (True, 7),
}
_TOPICS = {
    DEAREST: ("Dearest hours", "No hour could be cleared."),
    REPLIES: ("Replies due", "None."),
    FINDINGS: ("Findings", "None that counts."),
    OFFERS: ("Large offer changes", "None was seen against the day before."),
    OUTAGES: ("New outages", "None."),
    NEAR_MISSES: ("Near misses", "None."),
    GAPS: ("Gaps in the data", "None."),
}
"""Each with its heading, and what is said if it has no line."""
_PANEL_OF = {
    DEAREST: ("Prices", "Prices"),
    OFFERS: ("Offers", "Unit"),
    OUTAGES: ("Offers", "Unit"),
    FINDINGS: ("Findings", "Episodes"),
    NEAR_MISSES: ("Findings", "Why not?"),
    REPLIES: ("Consultation", "Episodes"),
}
_PANELS_OF_ANSWERS = ("Prices", "Causes"), ("Offers", "Supply stack"), ("Structure", "Measures"), ("Prices", "Causes")


@dataclass(frozen=True)
class _Asked:
    case: OpenCase
    period: str | tuple[date, date]


class OverviewPanel(Panel[Overview]):
    def __init__(self, workspace: Workspace, jobs: Jobs, tasks: Tasks) -> None:
        super().__init__(workspace, jobs)
        self._tasks, self._cache = tasks, SingleFlightCache(4)
        self.shown: Overview | None = None
        self.period, self.first, self.last = drop_down(14), DayEdit(), DayEdit()
        self.period.addItems([*_PERIODS, _OTHER])
        self.period.currentIndexChanged.connect(lambda _: self.refresh())
        self.first.dateChanged.connect(lambda _: self._choose(self.first.day, max(self.first.day, self.last.day)))
        self.last.dateChanged.connect(lambda _: self._choose(min(self.first.day, self.last.day), self.last.day))
        self.why = button("Explain the Whole Period", lambda: self._open("Prices", "Causes", self._span))
        self.head = row(*field("Per&iod", self.period), self.first, label("to"), self.last, None, self.why)
        self.headline = LinkLabel(style="heading")
        self.prices, self.output = Chart("$/MWh"), Chart("MW")
        self.prices.zoom_along_time(self.output)
        for chart in self.prices, self.output:
            chart.clicked.connect(lambda x, _: self._open("Prices", "Causes", self._hour_at(x)))
        self.topics = {topic: LinkLabel() for topic in _TOPICS}
        parts = (part for topic, text in self.topics.items() for part in (label(_TOPICS[topic][0], "heading"), text))
        lines = QScrollArea(widgetResizable=True)
        lines.setFrameShape(QFrame.Shape.NoFrame)
        lines.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        lines.setWidget(boxed(column(*parts, None, gap=GAP // 2, margin=GAP), "card"))
        body = beside((above((self.prices, 1), (self.output, 1)), 1), (lines, 1))
        self.set_content(boxed(column(self.head, self.headline, body, grow=body)))
        self._path = workspace.case.path if workspace.case else None

    def _choose(self, first: date, last: date) -> None:
        for edit, day in (self.first, first), (self.last, last):
            edit.offer(*self._whole, day)
        self.refresh() if self.period.currentText() == _OTHER else self.period.setCurrentText(_OTHER)

    @property
    def _whole(self) -> tuple[date, date]:
        assert self.workspace.case and self.workspace.case.period
        return self.workspace.case.period

    @property
    def _span(self) -> Span:
        assert self.shown
        return self.shown.span

    def _hour_at(self, time: float) -> Span:
        start, end = self._span
        hour = start + int(np.clip(time, start, end - 1) - start) // HOUR * HOUR
        return hour, hour + HOUR

    def request(self) -> _Asked | str:
        case = self.workspace.case
        if not case or not case.period:
            return NO_DATA if case else NO_CASE
        if case.path != self._path:
            self._path = case.path
            self.period.blockSignals(True)
            self.period.setCurrentIndex(0)
            self.period.blockSignals(False)
        chosen = self.period.currentText()
        return _Asked(case, (self.first.day, self.last.day) if chosen == _OTHER else chosen)

    def read(self, request: _Asked, progress: Progress) -> Overview:
        def work(shared: Progress) -> Overview:
            days = request.period
            if isinstance(days, str):
                (dearest, length), inputs = _PERIODS[days], case.inputs()
                days = periods.latest(inputs, length)
                if dearest:
                    days = periods.dearest(case, length, subrange(shared, 0, 0.1))
            return overview(case, *days, subrange(shared, 0.1, 1))

        with Case.open(request.case.path) as case:
            key = case.path, request.case.digests, case.next_entry, request.period, date.today()
            return self._cache.get(key, work, progress)

    def present(self, request: _Asked, data: Overview) -> None:
        self.shown, timezone = data, request.case.settings.timezone
        for edit, day in (self.first, data.first), (self.last, data.last):
            edit.offer(*self._whole, day)
        self.headline.say(data.headline)
        self.why.setEnabled(data.is_cleared)
        self._draw_charts(data, timezone)
        pattern = "%H:%M" if data.first == data.last else "%a %d %b, %H:%M"
        for topic, text in self.topics.items():
            own = [item for item in data.items if item.topic == topic]
            lines = [self._line(item, moment(item.time, timezone, pattern)) for item in own]
            if topic == DEAREST and data.dearest:
                lines = self._dearest(data, timezone, pattern)
            if topic == FINDINGS and data.unscreened:
                screen = Link(Remedy.SCREEN.value, lambda: self.workspace.remedy(Remedy.SCREEN))
                lines += [[f"{data.unscreened} ", screen if "resources" in request.case.tables else ""]]
            text.say(
                *[part for line in lines for part in ("\n", *line)][1:] or [data.unknown.get(topic, _TOPICS[topic][1])]
            )

    def _line(self, item: Item, when: str) -> list[str | Link]:
        timed = item.topic not in (GAPS, REPLIES)
        return [Link(item.subject, partial(self._follow, item)), f", {when}" * timed, f". {item.detail}"]

    def _dearest(self, data: Overview, timezone: str, pattern: str) -> list[list[str | Link]]:
        """The dearest gets all four answers, and the others their causes."""
        lines: list[list[str | Link]] = []
        for number, found in enumerate(data.dearest):
            if number and found.explained:
                when = Link(
                    moment(found.span[0], timezone, pattern), partial(self._open, "Prices", "Causes", found.span)
                )
                reasons = found.explained.reasons or "as at an ordinary time"
                lines.append([when, f", {money(found.explained.price)}: {reasons}."])
            for answer, panel in zip(found.all, _PANELS_OF_ANSWERS, strict=True) if not number else ():
                follow = partial(self._open, *panel, found.span, answer.participant, answer.resource)
                lines.append([Link(f"{answer.question}?", follow), f" {answer.text}"])
        return lines

    def _draw_charts(self, data: Overview, timezone: str) -> None:
        hours, subject = data.hours, (self._path, data.span)
        spans = hours["time"], hours["time"] + HOUR
        self.prices.begin("Price by hour", timezone)
        self.prices.band("Usual range", *spans, hours["usual_low"], hours["usual_high"])
        self.prices.steps("Published", *spans, hours["published_price"], "published")
        self.prices.steps("Simulated", *spans, hours["price"], "offered")
        self.prices.finish("The case has no prices for these days.", subject, data.span, refit=True)
        self.output.begin(f"Demand, and {'simulated' if data.is_cleared else 'scheduled'} output by fuel", timezone)
        by_fuel = data.output.pivot(index="time", columns="fuel", values="mw").reindex(hours["time"])
        self.output.areas(*spans, {str(fuel): mw for fuel, mw in by_fuel.items()}, fuel_colours(by_fuel.columns))
        self.output.steps("Demand", *spans, hours["demand_mw"], "ink")
        self.output.finish("The case has no demand for these days.", subject, data.span, including=[0], refit=True)

    def _follow(self, item: Item) -> None:
        if item.topic == GAPS:
            self.workspace.open_panel("Data")
            return
        panel = ("Structure", "Measures") if item.topic == NEAR_MISSES and not item.run else _PANEL_OF[item.topic]
        self._open(
            *panel, (int(item.time), int(item.time) + 1), item.participant, item.resource, item.run, item.episode
        )

    def _open(
        self,
        panel: str,
        tab: str,
        span: Span,
        participant: str = "",
        resource: str = "",
        number: int | None = None,
        episode: int | None = None,
    ) -> None:
        workspace, data = self.workspace, self.shown
        assert workspace.case and data

        def arrive() -> None:
            if episode:
                workspace.select_episode(episode)
            else:
                workspace.select_subject(participant, resource, span[0], interval=span[0] % HOUR != data.span[0] % HOUR)
            workspace.select_period(span if span[1] - span[0] > HOUR else "")
            workspace.open_panel(panel, tab)

        wanted = number or data.run
        run = next((run for run in workspace.case.runs if run.id == wanted), None)
        if run is None and not data.is_cleared:
            # No run could be made, and Prices is the only other panel that needs none.
            workspace.open_panel("Prices", "Prices")
        elif run is None:
            # The other panels need a stored run. A small case is cleared whole, to step from day to day in.
            days = (data.first, data.last) if workspace.case.large else self._whole
            self._tasks.run(RunRequest(None, *days), panel="Overview", then=arrive)
        elif workspace.view and workspace.view.run.id == run.id:
            arrive()
        else:
            self._tasks.view_run(run, arrive)
