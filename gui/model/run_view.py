"""One stored run, as panels read it. The short tables come at once; the rest are read when first asked for."""

import copy
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from engine import rulebooks
from engine.analysis.compare_rulebooks import SUMMARY_KEY
from engine.analysis.day_rerun import DayRerunner
from engine.dispatch.actuals import Actuals
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.resources import Resources
from engine.market.source import Source
from engine.market.tables import SYSTEM
from engine.market.time_axis import HOUR, TimeAxis, day_of, day_start
from engine.progress import Progress
from engine.results.tables import RESULTS, TRIGGERED, Result
from engine.run import as_cleared
from engine.screens.episodes import is_counted
from engine.storage_horizon import StorageHorizon
from engine.views import intervals
from engine.views.intervals import Span
from gui.model.cache import SingleFlightCache
from gui.model.open_case import sources_of
from storage.db.case import Case
from storage.db.consultation.record import in_open_total
from storage.db.runs import Run
from storage.db.sources import PathSource
from storage.services import analysis, running
from storage.services.headlines import Headline

_Result = TypeVar("_Result")
_MAX_KEPT = 48
_MAX_DAYS = 3
"""Every test of one day of a large market takes tens of megabytes."""


class RunView:
    """Methods that open the case may wait for it, so they belong on a background thread."""

    def __init__(self, path: Path, run: Run) -> None:
        self.path, self.run = path, run
        self.key = path, run.id, run.at
        self._cache, self._explained, self._trials = (
            SingleFlightCache(_MAX_KEPT),
            SingleFlightCache(_MAX_DAYS),
            SingleFlightCache(1),
        )
        self._asked_of: dict[date, str | None] = {}
        self._observed, self._turn = SingleFlightCache(_MAX_DAYS), threading.RLock()
        with Case.open(path) as case:
            inputs = self._known = case.inputs(run.revision)
            self.settings, self.period = inputs.settings, inputs.period or (run.first, run.last)
            self._versions = inputs.table("resources")
            snapshot = case.snapshot(run.revision)
            self.has_branches, self.sources = snapshot.holds("branches"), sources_of(snapshot)
            self.funnel, self.mitigation = (case.result(run, name) for name in ("funnel", "mitigation_hours"))
            self.zone_hours = case.result(run, "zone_hours")
            self.zones: list[str] = sorted(self.zone_hours["zone"].unique())
            """Those that links join. Most markets have none."""
            self._read_zones(case)
            self._read_standing(case)
            # The tests can be many, and are wanted at once only to find something to open on.
            tests = RESULTS["tests"].frame() if len(self.episodes) else case.result(run, "tests")
            self.leads = tests[tests["outcome"] == TRIGGERED]
            self.notes = case.result(run, "notes")["note"].tolist()
            self.interval = running.interval_seconds(case, run)
        self.timezone = self.settings.timezone
        self.clock = TimeAxis(run.first, run.last, self.timezone)
        self._resources: dict[tuple[int, int], Resources] = {}
        self._first_days, self._last_days = (
            sorted(set(self._versions[name].astype("str"))) for name in ("valid_from", "valid_to")
        )

    def _read_zones(self, case: Case) -> None:
        """Give each zone's hours the other columns that the whole market's have."""
        if not self.zones:
            return
        rows, unserved = self.zone_hours, case.result(self.run, "unserved")
        cells = pd.MultiIndex.from_frame(rows[["time", "zone"]])
        moved = case.result(self.run, "mitigation_prices").set_index(["time", "location"])["mitigated_price"]
        unmoved = rows["price"].where(rows["time"].isin(self.mitigation["time"]))
        self.zone_hours = rows.assign(
            short=cells.isin(pd.MultiIndex.from_frame(unserved.loc[unserved["unserved_mwh"] > 0, ["time", "bus"]])),
            mitigated_price=pd.Series(moved.reindex(cells).to_numpy(), rows.index).fillna(unmoved),
        )

    def _read_standing(self, case: Case) -> None:
        """Read the tables that change with statuses and admissions."""
        self.summary, self.headline = case.summary(self.run), Headline.of(case, self.run)
        self.findings, self.counts = self.headline.findings, self.headline.counts
        episodes, hours = (case.result(self.run, name) for name in ("episodes", "hours"))
        self.episodes = episodes.iloc[np.argsort(~in_open_total(episodes).to_numpy(), kind="stable")]
        if SUMMARY_KEY in self.summary:
            message = [(run.name, Headline.of(case, run).brief) for run in case.made_with(self.run)]
            self.compared = (
                case.result(self.run, "comparison_summary"),
                pd.DataFrame(message, columns=["rulebook", "headline"]),
            )
        mitigated = self.mitigation.set_index("time")["mitigated_price"]
        self.hours = hours.assign(mitigated_price=hours["time"].map(mitigated).astype(float))

    def reread(self) -> "RunView":
        """A copy with the statuses and admissions read again. It shares this view's caches."""
        view = copy.copy(self)
        with Case.open(self.path) as case:
            view._read_standing(case)
        return view

    def hours_in(self, zone: str, span: tuple[float, float] = (-np.inf, np.inf)) -> pd.DataFrame:
        """The `hours` of a zone, or of the whole market. A zone's competitive price is the lowest of its findings'."""
        rows = self.hours
        if zone:
            rows = self.zone_hours[self.zone_hours["zone"] == zone]
            own = self.findings[is_counted(self.findings)].query("zone == @zone and hours == 1")
            lowest = own.groupby("time")["competitive_price"].min()
            rows = rows.assign(competitive_price=lowest.reindex(rows["time"]).to_numpy())
        return rows[rows["time"].between(*span, "left")]

    def zone_of(self, resource: str, time: float) -> str:
        """Empty unless links join zones."""
        resources = self.resources(time)
        return next((zone for zone in resources.text("zone")[resources.names == resource] if zone in self.zones), "")

    def simulated(self, span: Span, zone: str) -> "pd.Series[float]":
        """By interval, the stored price of a zone or of the whole market, for a span within one day."""
        day = self.day_span(span[0])
        rows = self.table("lmp", *day) if span == day else self.during("lmp", span)
        own = rows[rows["location"] == (zone or SYSTEM)]
        if len(own) or rows.empty:
            return own.set_index("time")["price"]
        with self.observed(span[0]) as observed:
            return intervals.for_load(observed, rows)

    def day(self, time: float) -> date:
        return day_of(time, self.timezone)

    @property
    def horizon(self) -> StorageHorizon:
        return self.run.rulebook.horizon if self.run.rulebook else StorageHorizon()

    def horizon_span(self, time: float) -> tuple[int, int]:
        """The day, week or month over which water was tested, as far as the run covers it."""
        first, last = self.horizon.around(self.day(time))
        days = TimeAxis(max(first, self.run.first), min(last, self.run.last), self.timezone)
        return days.start, days.end

    def day_span(self, time: float) -> tuple[int, int]:
        clock = TimeAxis(self.day(time), self.day(time), self.timezone)
        return clock.start, clock.end

    def midnights(self, dates: "pd.Series[str]") -> "pd.Series[float]":
        starts = {day: day_start(date.fromisoformat(day), self.timezone) for day in dates.unique()}
        return dates.map(starts).astype(float)

    def hour_at(self, time: float) -> int:
        """The hour of the run that is nearest to an instant. A run passes over long stretches with no row."""
        times = self.hours["time"].to_numpy() if len(self.hours) else self.clock.times
        after = int(np.searchsorted(times, time, "right"))
        near = times[max(after - 1, 0) : after + 1]
        return int(near[np.abs(near + HOUR / 2 - time - 1e-3).argmin()])

    def segment(self, time: float) -> tuple[int, int]:
        return intervals.unbroken(self.hours["time"].to_numpy() if len(self.hours) else self.clock.times, time)

    def resources(self, time: float) -> Resources:
        """The resources as they stood at that time, since plants are sold and re-rated."""
        day = self.day(time)
        era = bisect_right(self._first_days, day.isoformat()), bisect_left(self._last_days, day.isoformat())
        if era not in self._resources:
            self._resources[era] = Resources.on(day, self._versions)
        return self._resources[era]

    @cached_property
    def largest_participants(self) -> list[str]:
        """The participants in order of selling capacity, so that each keeps its colour throughout."""
        resources = self.resources(self.clock.start)
        capacity = resources.by_portfolio((resources.capacity * ~resources.buys)[None])[0]
        return list(resources.portfolios[np.argsort(-capacity, kind="stable")])

    def cached(self, key: Hashable, work: Callable[[], _Result]) -> _Result:
        """The result of `work`, remembered for the panels that ask again."""
        return self._cache.get(key, lambda _: work())

    def table(self, name: str, start: float = -np.inf, end: float = np.inf) -> pd.DataFrame:
        def read() -> pd.DataFrame:
            with Case.open(self.path) as case:
                return case.result(self.run, name, start, end)

        return self.cached((name, start, end), read)

    def of_hour(self, name: str, time: int) -> pd.DataFrame:
        return self.table(name, time, time + HOUR)

    def during(self, name: str, span: Span) -> pd.DataFrame:
        """The rows of a bulk table in an hour or an interval. The hour is read once for all its intervals."""
        rows = self.of_hour(name, self.hour_at(span[0]))
        return rows[(rows["time"] + self.interval > span[0]) & (rows["time"] < span[1])]

    def inputs_of(self, source: Source) -> Inputs:
        """From a source of the run's revision. Each starts with what the one before learnt of the case as a whole."""
        inputs = self._known = self._known.reading_from(source)
        return inputs

    def _narrowed_to(self, day: date, participant: str) -> str | None:
        """A day is worked out for the first participant asked about, if that is quicker, and for all at the second."""
        quicker = (
            self.run.rulebook and rulebooks.screening(self.run.rulebook).can_follow and not self.run.request.commit
        )
        if not (participant and quicker) or self._asked_of.setdefault(day, participant) != participant:
            self._asked_of[day] = None
        return self._asked_of[day]

    def explained(self, time: int, progress: Progress, participant: str = "") -> Result:
        """That day with every test and reference level, whatever the outcome: at least those of `participant`."""
        day = self.day(time)
        only = self._narrowed_to(day, participant)

        def explain(shared: Progress) -> Result:
            with Case.open(self.path) as case:
                return running.explain(case, self.run, day, shared, only, self.inputs_of)

        return self._explained.get((day, only), explain, progress)

    def trials(self, day: date, participant: str, progress: Progress) -> DayRerunner:
        """What repeats that day with changed inputs. Only one is cached, since it holds the day's history."""
        only = self._narrowed_to(day, participant)

        def prepare(shared: Progress) -> DayRerunner:
            with Case.open(self.path) as case:
                return analysis.trials(case, self.run, day, shared, only, self.inputs_of)

        return self._trials.get((day, only), prepare, progress).with_progress(progress)

    @contextmanager
    def observed(self, time: int) -> Iterator[Actuals]:
        """That day's market, cleared as this run cleared it. It is worked out lazily, so threads take turns with it."""
        day, commitment = self.day(time), self.table("commitment", *self.day_span(time))

        def prepare(_: Progress) -> Actuals:
            market = Market.of(self._inputs, day, day, self.run.stage)
            return Actuals(as_cleared(market, self.run.request, commitment))

        with self._turn:
            yield self._observed.get(day, prepare)

    @cached_property
    def _inputs(self) -> Inputs:
        return self.inputs_of(PathSource(self.path, self.run.revision))
