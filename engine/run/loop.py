"""Some days of a run, walked through a window at a time after the history that they need."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

from engine import rulebooks
from engine.dispatch.actuals import Actuals
from engine.errors import Refusal
from engine.market.inputs import WINDOW_DAYS, Inputs
from engine.market.market import Market
from engine.market.tables import REAL_TIME
from engine.market.time_axis import DAY
from engine.progress import Progress, subrange
from engine.results.recorder import ResultRecorder
from engine.run import overcharge, past
from engine.run.request import RunRequest, simulator
from engine.screens.base import Screening
from engine.storage_horizon import Days

_HISTORY_EFFORT = 0.15
"""A day of history against a day screened."""
_COSTLY_HISTORY_DAYS = 120
"""Older days are read for a few resources alone, which takes next to no time."""
_CELLS_PER_WINDOW = 4_000_000
"""Of intervals times buses and facilities: a large network is cleared fewer days at a time."""


@dataclass(frozen=True)
class RunSegment:
    request: RunRequest
    """Of the whole run, with its last day."""
    history: tuple[Days, ...]
    windows: tuple[Days, ...]
    look_back: int
    shown_from: date | None = None
    """Earlier windows are screened only for the state that they leave."""
    period: Days | None = None
    """That of the run, where some of its days are screened again."""
    only: str | None = None
    """The one portfolio whose results are wanted."""

    @classmethod
    def of(
        cls, inputs: Inputs, request: RunRequest, first: date, last: date, shown_from: date | None = None
    ) -> "RunSegment":
        screening, shown = _screening(inputs, request, first), shown_from or first
        look_back, days = screening.look_back if screening else 0, days_per_window(inputs, screening)
        windows = *inputs.windows(first, shown - DAY, days), *inputs.windows(shown, last, days)
        return cls(request, past.windows(inputs, request, first, look_back, days), windows, look_back, shown_from)

    def part(self, start: int, stop: int) -> "RunSegment":
        """Some of its windows. Their history comes in the same windows as it does to the whole."""
        since = self.windows[start][0] - DAY * self.look_back
        history = tuple(days for days in (*self.history, *self.windows[:start]) if days[1] >= since)
        return replace(self, history=history, windows=self.windows[start:stop])

    @property
    def estimated_cost(self) -> float:
        """In days screened."""
        return self._cost_of_history + sum(map(_length, self.windows))

    @property
    def _cost_of_history(self) -> float:
        return _HISTORY_EFFORT * min(sum(map(_length, self.history)), _COSTLY_HISTORY_DAYS)

    def run(
        self,
        inputs: Inputs,
        report: ResultRecorder,
        progress: Progress,
        cleared: Callable[[Actuals], None] | None = None,
    ) -> Screening | None:
        """`cleared` is given each block of the period, before it is screened."""
        request, first = self.request, self.windows[0][0]
        screening, done, state = _screening(inputs, request, first), 0.0, None
        if screening:
            screening.period = self.period or (request.first or first, screening.last)
            screening.continues = not self.period and first > screening.period[0]
            screening.windows_to_screen = self.windows
            if self.only:
                screening.follow(self.only)
            done = self._cost_of_history / self.estimated_cost
            past.read(inputs, request, screening, self.history, subrange(progress, 0, done))
        for begin, end in self.windows:
            share = _length((begin, end)) / self.estimated_cost
            step = _Step(progress, done, share / 2 if screening else share)
            step(0, f"Clearing {begin}")
            stage, days = request.stage or REAL_TIME, (begin, end)
            market = screening.market_to_screen(days, stage) if screening else Market.of(inputs, *days, stage)
            clearing = simulator(market, request, step)
            if clearing.committing:
                clearing = replace(clearing, committing=replace(clearing.committing, state=state))
                state = clearing.as_offered.state_after(-1)
            observed = Actuals(clearing)
            if screening:
                screening.update_history(observed)
            if cleared:
                step(0, "")
                cleared(observed)
            if screening:
                step(1, f"Screening {begin}")
                shown = begin >= (self.shown_from or first)
                screening.screen(observed, report if shown else ResultRecorder(screening.rules.tests))
            if report.claimed and not report.complete:
                report.add("overcharges", overcharge.share_out(observed, report.claimed, request.admitted))
            report.claimed = []
            done += share
        return screening


def _length(days: Days) -> int:
    return (days[1] - days[0]).days + 1


def _screening(inputs: Inputs, request: RunRequest, first: date) -> Screening | None:
    if not (request.rulebook and inputs.period):
        return None
    applied, stage = rulebooks.screening(request.rulebook), request.stage or REAL_TIME
    if stage not in applied.stages:
        raise Refusal(f"{request.rulebook.name} applies to the {' or '.join(applied.stages)} stage, not to {stage}.")
    return applied(request.rulebook, inputs, first, request.last or first)


@dataclass
class _Step:
    """One block's part of the progress bar. A solver that has no news still calls, so that it can be cancelled."""

    progress: Progress
    start: float
    share: float
    done: float = 0.0
    doing: str = ""

    def __call__(self, done: float, doing: str) -> None:
        self.done, self.doing = max(self.done, done), doing or self.doing
        self.progress(self.start + self.share * self.done, self.doing)


def days_per_window(inputs: Inputs, screening: Screening | None) -> int | None:
    if (screening and screening.uniform_price) or inputs.table("branches").empty:
        return None
    daily = 24 * 60 // inputs.interval_minutes() * (len(inputs.network.buses) + len(inputs.network.facilities))
    return min(WINDOW_DAYS, max(1, _CELLS_PER_WINDOW // daily))
