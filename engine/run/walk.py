"""Some days of a run, walked through a block at a time after the history that they need."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

from engine import rulebooks
from engine.dispatch.observed import Observed
from engine.errors import Refusal
from engine.market.clock import DAY
from engine.market.inputs import BLOCK_DAYS, Inputs
from engine.market.tables import REAL_TIME
from engine.progress import Progress
from engine.run.request import Request, simulator
from engine.screens import overcharge
from engine.screens.report import Report
from engine.screens.screening import Screening

_HISTORY_EFFORT = 0.15
"""A day of history against a day screened."""
_CELLS_PER_BLOCK = 4_000_000
"""Of intervals times buses and facilities: a large network is cleared fewer days at a time."""

Days = tuple[date, date]


@dataclass(frozen=True)
class Leg:
    request: Request
    """Of the whole run, with its last day."""
    history: tuple[Days, ...]
    blocks: tuple[Days, ...]
    look_back: int
    shown_from: date | None = None
    """Earlier blocks are screened only for the state that they leave."""

    @classmethod
    def of(cls, inputs: Inputs, request: Request, first: date, last: date, shown_from: date | None = None) -> "Leg":
        screening, start, shown = _screening(inputs, request, first), first, shown_from or first
        look_back, days = screening.look_back if screening else 0, days_per_block(inputs, screening)
        if inputs.period:
            start = min(first, max(inputs.period[0], first - DAY * look_back))
        blocks = *inputs.blocks(first, shown - DAY, days), *inputs.blocks(shown, last, days)
        return cls(request, tuple(inputs.blocks(start, first - DAY, days)), blocks, look_back, shown_from)

    def part(self, start: int, stop: int) -> "Leg":
        """Some of its blocks. Their history comes in the same blocks as it does to the whole."""
        since = self.blocks[start][0] - DAY * self.look_back
        history = tuple(days for days in (*self.history, *self.blocks[:start]) if days[1] >= since)
        return replace(self, history=history, blocks=self.blocks[start:stop])

    @property
    def effort(self) -> float:
        """In days screened."""
        return _HISTORY_EFFORT * sum(map(_length, self.history)) + sum(map(_length, self.blocks))

    def walk(
        self, inputs: Inputs, report: Report, progress: Progress, cleared: Callable[[Observed], None] | None = None
    ) -> Screening | None:
        """`cleared` is given each block of the period, before it is screened."""
        request, first = self.request, self.blocks[0][0]
        screening, done, state = _screening(inputs, request, first), 0.0, None
        for begin, end in (*self.history, *self.blocks):
            history = end < first
            share = _length((begin, end)) * (_HISTORY_EFFORT if history else 1) / self.effort
            step = _Step(progress, done, share / 2 if screening else share)
            step(0, f"{'Reading history from' if history else 'Clearing'} {begin}")
            market = inputs.market(begin, end, request.stage or REAL_TIME)
            clearing = simulator(market, replace(request, commit=False) if history else request, step)
            if clearing.committing:
                clearing = replace(clearing, committing=replace(clearing.committing, state=state))
                state = clearing.as_offered.state_after(-1)
            observed = Observed(clearing)
            if screening:
                screening.remember(observed)
            if cleared and not history:
                step(0, "")
                cleared(observed)
            if screening and not history:
                step(1, f"Screening {begin}")
                shown = begin >= (self.shown_from or first)
                screening.screen(observed, report if shown else Report(screening.rules.tests))
            if report.claimed and not report.complete:
                report.add("overcharges", overcharge.share_out(observed, report.claimed, request.admitted))
            report.claimed = []
            done += share
        return screening


def _length(days: Days) -> int:
    return (days[1] - days[0]).days + 1


def _screening(inputs: Inputs, request: Request, first: date) -> Screening | None:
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


def days_per_block(inputs: Inputs, screening: Screening | None) -> int | None:
    if (screening and screening.uniform_price) or inputs.table("branches").empty:
        return None
    daily = 24 * 60 // inputs.interval_minutes() * (len(inputs.network.buses) + len(inputs.network.facilities))
    return min(BLOCK_DAYS, max(1, _CELLS_PER_BLOCK // daily))
