"""Prices and load at one location and stage. With a run: does the model reproduce them, and where are the findings?"""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from engine.market.tables import REAL_TIME
from engine.market.time_axis import HOUR, TimeAxis, day_of
from engine.progress import Progress
from engine.views.intervals import Span, unbroken
from gui.background.threads import Jobs
from gui.charts import prices
from gui.charts.chart import Chart
from gui.charts.price_calendar import PriceCalendar
from gui.model.cache import SingleFlightCache
from gui.model.empty import NO_CASE, NO_DATA, Remedy
from gui.model.formatting import moment, money
from gui.model.open_case import OpenCase
from gui.model.price_history import PriceChoices, PriceHistory
from gui.model.run_view import RunView
from gui.model.workspace import Workspace, in_zone
from gui.panels.base import Panel
from gui.widgets.choice import offer
from gui.widgets.labels import Link, LinkLabel
from gui.widgets.layout import above, beside, boxed, column, drop_down, field, row
from storage.text.labels import words

_NO_PRICES = "There are no prices here. Import published prices, or clear the market from offers and demand."
_MAX_KEPT = 8


@dataclass(frozen=True)
class _Asked:
    case: OpenCase
    view: RunView | None
    location: str
    stage: str
    span: Span | None
    """The selection. With no run on view there is none until the analyst clicks."""


@dataclass(frozen=True)
class _Period:
    """What stays the same while the selection moves."""

    history: PriceHistory
    hours: pd.DataFrame
    marked: pd.DataFrame
    spikes: pd.DataFrame

    @property
    def price(self) -> "pd.Series[float]":
        """By time: the published prices, or the simulated ones if there are none."""
        hours = self.hours.set_index("time")
        return hours["published_price" if hours["published_price"].notna().any() else "price"].dropna()

    @property
    def dearest(self) -> int:
        """The start of that hour."""
        price = self.price
        return int(price.index.to_numpy()[price.argmax()]) if len(price) else self.history.clock.start


@dataclass(frozen=True)
class _Prices:
    period: _Period
    span: Span
    published: "pd.Series[float]"
    """By interval of the selected day, as is the next."""
    simulated: "pd.Series[float]"


def _period(history: PriceHistory, progress: Progress) -> _Period:
    hours, view, zone = history.hours(progress), history.run, history.location
    if not (view and history.is_the_runs):
        return _Period(history, hours, pd.DataFrame(), pd.DataFrame())
    spikes = view.table("spikes")
    highest = spikes.sort_values("published_price").drop_duplicates("time", keep="last")
    marked = prices.marked_hours(in_zone(view.findings, zone), hours)
    return _Period(history, hours, marked, spikes[spikes["location"] == zone] if zone else highest)


class PricesPanel(Panel[_Prices]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.timeline, self.load, self.error, self.day = (Chart(unit) for unit in ("$/MWh", "MW", "$/MWh", "$/MWh"))
        self.heat, self.answer = PriceCalendar(), LinkLabel()
        self.location, self.stage = drop_down(13), drop_down(9)
        self._cache, self._marked = SingleFlightCache(_MAX_KEPT), pd.Series([], dtype=float)
        self._span: Span | None = None
        self._location, self._stage = "", ""
        """As the analyst chose them here. A zone that links join, and a run's time, are the selection's."""
        self._path: Path | None = None
        self._of_day: object = None
        self.timeline.zoom_along_time(self.load, self.error)
        self.timeline.clicked.connect(lambda x, _: self._select(self.timeline.snapped(x, self._marked)))
        for chart in self.load, self.error:
            chart.clicked.connect(lambda x, _: self._select(x))
        self.day.clicked.connect(lambda x, _: self._select(self.day.snapped_to_spike(x), interval=True))
        self.heat.chosen.connect(self._select)
        self.location.activated.connect(self._choose_location)
        self.stage.activated.connect(self._choose_stage)
        head = row(*field("&Location", self.location), *field("Stage", self.stage), self.answer, grow=self.answer)
        by_hour = above((self.timeline, 8), (self.load, 5), (self.error, 5))
        body = beside((by_hour, 13), (above((self.day, 1), (self.heat, 1)), 7))
        self.set_content(boxed(column(head, body, grow=body, gap=6)))

    @property
    def _view(self) -> RunView | None:
        view = self.workspace.view
        return None if not view or view.run.strategies else view

    def request(self) -> _Asked | str:
        case, view, selection = self.workspace.case, self._view, self.workspace.selection
        if not (case and (view or case.period)):
            return NO_DATA if case else NO_CASE
        if case.path != self._path:
            self._path, self._location, self._stage, self._span = case.path, "", "", None
        if view:
            return _Asked(case, view, self._location or selection.zone, self._stage, selection.span)
        return _Asked(case, None, self._location, self._stage, self._span)

    def read(self, request: _Asked, progress: Progress) -> _Prices:
        case, view = request.case, request.view
        revision = view.run.revision if view else case.revision
        inputs = case.path, revision, case.digests
        choices = self._cache.get(inputs, lambda _: PriceChoices.read(case.path, revision))
        stages, locations = _stages(choices, view), _locations(choices, view)
        stage = request.stage if request.stage in stages else view.run.stage if view else stages[0]
        location = request.location if request.location in locations else locations[0]

        def period(shared: Progress) -> _Period:
            days = (view.run.first, view.run.last) if view else case.period
            assert days
            clock = view.clock if view else TimeAxis(*days, case.settings.timezone)
            return _period(PriceHistory(case.path, revision, clock, view, choices, location, stage), shared)

        found = self._cache.get((inputs, view, location, stage), period, progress)
        clock, span = found.history.clock, request.span
        if not (span and clock.start <= span[0] < clock.end):
            span = found.dearest, found.dearest + HOUR
        return _Prices(found, span, *found.history.day(day_of(span[0], clock.timezone)))

    def present(self, request: _Asked, data: _Prices) -> None:
        period, history = data.period, data.period.history
        locations = _locations(history.choices, history.view)
        offer(self.location, {name: name or "Whole market" for name in locations}, history.location)
        offer(self.stage, {name: words(name) for name in _stages(history.choices, history.view)}, history.stage)
        segment = unbroken(period.hours["time"].to_numpy() if len(period.hours) else history.clock.times, data.span[0])
        content = history.path, history.revision, history.view, history.location, history.stage, segment
        if not self.timeline.shows(content):
            self._draw_hours(period, segment, content)
            self.heat.draw(_where(history), history.clock, period.hours, segment, _NO_PRICES)
            self._say_how_high(period)
        hour = data.span[0] - (data.span[0] - history.clock.start) % HOUR
        for chart in self.timeline, self.load, self.error:
            chart.shade(hour, hour + HOUR)
        self.timeline.reveal(hour)
        self._draw_day(data)

    def _say_how_high(self, period: _Period) -> None:
        price, history, parts = period.price, period.history, list[str | Link]()
        if len(price):
            which = "Published" if period.hours["published_price"].notna().any() else "Simulated"
            when = moment(period.dearest, history.clock.timezone, "%a %Y-%m-%d at %H:%M")
            parts += [f"{which} prices averaged {money(price.mean())}. The dearest hour was "]
            parts += [Link(f"{money(price.max())}, on {when}", partial(self._select, period.dearest)), ". "]
        if len(price) and history.is_the_runs:
            parts += [Link("Why?", partial(self._explain, period.dearest)), " "]
        if not (history.view or (self.workspace.case and {"offers", "demand"} <= self.workspace.case.tables)):
            parts += [
                Link("Import", partial(self.workspace.remedy, Remedy.IMPORT)),
                " offers and demand to simulate them.",
            ]
        elif not history.view:
            parts += [Link("Clear the market", partial(self.workspace.remedy, Remedy.CLEAR)), " to simulate them."]
        elif period.hours["price"].isna().all() and not history.is_the_runs:
            parts += [f"The run did not simulate this {'location' if history.run else 'stage'}."]
        self.answer.say(*parts)

    def _draw_hours(self, period: _Period, segment: Span, content: tuple[object, ...]) -> None:
        history, hours, chart = period.history, period.hours, self.timeline
        start, end, zone, view = hours["time"], hours["time"] + HOUR, history.clock.timezone, history.run
        is_a_mean = bool(view and view.zones) or (not history.choices.has_system_price and history.choices.published)
        where = _where(history) or ", weighted by each zone's demand" * bool(is_a_mean)
        chart.begin(f"{words(history.stage)} prices{where}, by hour", zone, content)
        prices.draw(chart, hours)
        self._marked = pd.Series([], dtype=float)
        if view and history.is_the_runs:
            self._marked = pd.concat([period.marked["marked_at"], period.spikes["time"]]) + HOUR / 2
            short = hours[hours["short"]]
            chart.bars("Short of supply", short["time"], short["time"] + HOUR, short["price"], "threshold", alpha=60)
            prices.mark(chart, period.marked)
            prices.mark_spikes(chart, period.spikes, hours)
            prices.calibration(chart, view, hours)
        self.load.begin(f"Load{prices.where(history.load_of) or ' in the whole market' * bool(where)}", zone)
        self.load.steps("Demand that does not bid", start, end, hours["demand_mw"], "load")
        self._draw_error(history, hours)
        subject = history.path, history.view and history.view.key, segment
        self.load.finish(subject=subject, x=segment, refit=True)
        self.load.setVisible(bool(self.load.series))
        lacking = "offers and demand" if hours["price"].isna().all() else "published prices"
        self.error.finish(f"The simulation cannot be checked without {lacking}.", subject, segment, None, [0], True)
        self.error.setVisible(bool(self.error.series) or history.is_the_runs)
        chart.finish(_NO_PRICES, subject, x=segment, refit=True)

    def _draw_error(self, history: PriceHistory, hours: pd.DataFrame) -> None:
        """Where nothing was simulated, it shows how far the location stood from the whole market."""
        chart, start, end, zone = self.error, hours["time"], hours["time"] + HOUR, history.clock.timezone
        errors, summary = hours["replication_error"].abs().dropna(), history.run.summary if history.run else {}
        if errors.empty and not history.is_the_runs:
            chart.begin(f"The published price{_where(history)}, less the whole market's", zone)
            chart.steps("Congestion and losses", start, end, hours["published_price"] - hours["whole_market"], "quiet")
            return
        figures = ""
        if history.location and len(errors):
            figures = f". By hour: median {money(errors.median())}, largest {money(errors.max())}"
        # An interval's error can be larger than any hour's in the chart.
        elif not history.location and "replication_median_error" in summary:
            median, largest = (money(summary[f"replication_{each}_error"]) for each in ("median", "largest"))
            figures = f". By interval: median {median}, largest {largest}"
            if "replication_within_a_dollar_percent" in summary:
                figures += f", {summary['replication_within_a_dollar_percent']:.0f}% within {money(1, 0)}"
        chart.begin(f"Replication error{_where(history)}{figures}", zone)
        chart.steps("Simulated less published", start, end, hours["replication_error"], "quiet")

    def _draw_day(self, data: _Prices) -> None:
        chart, history, hours = self.day, data.period.history, data.period.hours
        day, start = day_of(data.span[0], history.clock.timezone), data.published.index
        chart.begin(f"{day:%A %Y-%m-%d}{_where(history)}, by interval", history.clock.timezone)
        step = start[1] - start[0]
        chart.steps("Published", start, start + step, data.published, "published")
        if view := history.run:
            today, at = hours[hours["time"].between(start[0], start[-1])], data.simulated.index
            chart.steps("Simulated as offered", at, at + view.interval, data.simulated, "offered")
            hour = today["time"]
            chart.steps("Mitigated, hourly", hour, hour + HOUR, today["mitigated_price"], "mitigated", dashed=True)
            if history.is_the_runs:
                prices.calibration(chart, view, today)
        chart.shade(*data.span)
        shown, self._of_day = self._of_day, (history.view and history.view.key, history.location, history.stage)
        chart.finish("There are no prices for this day.", (history.path, day), refit=shown != self._of_day)

    def _select(self, time: float, interval: bool = False) -> None:
        if self._view:
            self.workspace.select_moment(time, interval)
        elif (case := self.workspace.case) and case.period:
            first = TimeAxis(case.period[0], case.period[0], case.settings.timezone).start
            hour = int(time - (time - first) % HOUR)
            self._span = hour, hour + HOUR
            self.refresh()

    def _explain(self, time: float) -> None:
        self._select(time)
        self.workspace.open_panel("Prices", "Causes")

    def _choose_location(self) -> None:
        name, view = self.location.currentData(), self._view
        self._location = "" if view and name in view.zones else name
        if view and not self._location:
            self.workspace.select_zone(name)
        self.refresh()

    def _choose_stage(self) -> None:
        self._stage = self.stage.currentData()
        self.refresh()


def _where(history: PriceHistory) -> str:
    return prices.where(history.location)


def _stages(choices: PriceChoices, view: RunView | None) -> list[str]:
    return list(dict.fromkeys([*choices.stages, *([view.run.stage] if view else [])])) or [REAL_TIME]


def _locations(choices: PriceChoices, view: RunView | None) -> list[str]:
    """The whole market comes first, as an empty name, unless it has no price."""
    named = sorted({*choices.published, *(view.zones if view else ())})
    return [""] * bool(view or choices.has_whole_market or not named) + named
