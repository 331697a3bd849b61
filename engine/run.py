"""A run: walk through the days, clear each as offered, and hand it to a rulebook."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from engine import rulebooks
from engine.dispatch.observed import Observed
from engine.dispatch.simulation import Committing, Simulator
from engine.dispatch.units import Effort
from engine.errors import Refusal
from engine.market.clock import DAY, HOUR
from engine.market.grid import places
from engine.market.inputs import BLOCK_DAYS, Inputs
from engine.market.market import Market
from engine.market.source import Source
from engine.market.tables import REAL_TIME, STAGES
from engine.market.units import State
from engine.parameters import Rulebook
from engine.progress import Progress, silent
from engine.replay import run as replay
from engine.replay.history import Period
from engine.replay.strategy import Strategy
from engine.results import Result
from engine.screens import episodes, structure
from engine.screens.as_offered import AsOffered
from engine.screens.report import Report
from engine.screens.screening import Screening
from engine.screens.trace import Trace

_HISTORY_EFFORT = 0.3
"""A day of history against a day screened, for the progress bar."""
_CELLS_PER_BLOCK = 4_000_000
"""Of intervals times buses and facilities: a large network is cleared fewer days at a time."""


@dataclass(frozen=True)
class Request:
    """With no rulebook, the market is only cleared as offered. An open end of the period is that of the data."""

    rulebook: Rulebook | None = None
    first: date | None = None
    last: date | None = None
    strategies: tuple[Strategy, ...] = field(default=(), kw_only=True)
    """With one, or one and another to compare it with, the run is a replay, and nothing is cleared."""
    stage: str | None = None
    """By default real time, unless the case's offers are all for one other stage."""
    solver: str = "auto"
    commit: bool | None = None
    """Choose who is online before dispatching. By default only with no rulebook, and if the case's `commit` says so."""
    effort: Effort = field(default_factory=Effort)

    def committing(self, commit: bool | None, gap_percent: float | None, seconds: float | None) -> "Request":
        """With what a user said of commitment. To give a gap or a time limit is to ask for one."""
        given = {
            name: value for name, value in (("gap_percent", gap_percent), ("seconds", seconds)) if value is not None
        }
        return replace(self, commit=True if given and commit is None else commit, effort=Effort(**given))


def simulator(market: Market, request: Request, progress: Progress = silent) -> Simulator:
    """One that clears a market as the request's run does. A commitment starts from the case's initial states."""
    rules = rulebooks.screening(request.rulebook) if request.rulebook else Screening
    commits = market.settings.commit and not request.rulebook if request.commit is None else request.commit
    committing = Committing(request.effort, request.last or market.clock.last) if commits else None
    return Simulator(market, rules.always_pre_dispatch, request.solver, rules.uniform_price, committing, progress)


def as_cleared(market: Market, request: Request, commitment: pd.DataFrame) -> Simulator:
    """The same for one day of a stored run, given that day's rows of its `commitment` table."""
    clearing = simulator(market, replace(request, last=market.clock.last))
    if not clearing.committing:
        return clearing
    held = np.zeros(market.availability.shape, dtype=bool)
    hour = ((commitment["time"].to_numpy() - market.clock.start) // HOUR).astype(np.int64)
    held[hour, places(commitment["resource"], market.resources.index)] = commitment["online"]
    # A standing initial state belongs to the run's first day alone.
    count = len(market.resources)
    later = State(held[0].astype(float), np.full(count, np.inf), np.full(count, np.nan))
    state = None if market.clock.first == request.first else later
    return replace(clearing, committing=replace(clearing.committing, state=state, held=held))


def run(source: Source, request: Request, progress: Progress = silent, trace: Trace | None = None) -> Result:
    inputs = Inputs(source)
    if request.strategies:
        period = Period(request.first, request.last, request.stage)
        return replay.run(inputs, request.strategies, period, progress).result()
    first, last = _period(inputs, request)
    stage = _stage(inputs, request)
    report = Report(request.rulebook.tests if request.rulebook else {}, trace=trace)
    as_offered = AsOffered(report)
    screening = _walk(inputs, replace(request, stage=stage), first, last, report, progress, as_offered)

    progress(0.97, "Summing up")
    if not as_offered.hours and not screening:
        raise Refusal(
            f"No hour from {first} to {last} has both offers and demand for the {stage} stage. Import them, or "
            "choose another period or stage."
        )
    if screening:
        screening.finish(report.result(), report)
    as_offered.finish()
    result = report.result()
    episodes.group(result)
    episodes.persistence(result, inputs.settings.timezone)
    structure.summarise(result)
    as_offered.summarise(result, {"from": first.isoformat(), "to": last.isoformat(), "stage": stage})
    return result


def explain(source: Source, request: Request, day: date, progress: Progress = silent) -> Result:
    """One day again, keeping every outcome and every reference level, triggered or not."""
    if request.strategies:
        return Result()
    inputs = Inputs(source)
    rulebook = rulebooks.up_to_date(request.rulebook) if request.rulebook else None
    report = Report(rulebook.tests if rulebook else {}, complete=True)
    if request.commit and rulebook:
        # A day's commitment rests on those before it, and on the day after.
        first, last = _period(inputs, request)
        _walk(inputs, replace(request, rulebook=rulebook), first, last, report, progress, None)
    else:
        applied = rulebooks.screening(rulebook) if rulebook else Screening
        since = applied.screened_since(inputs, min(day, request.first or _period(inputs, request)[0]), day)
        _walk(inputs, replace(request, rulebook=rulebook, commit=False), since, day, report, progress, None, day)
    return report.result()


def _walk(
    inputs: Inputs,
    request: Request,
    first: date,
    last: date,
    report: Report,
    progress: Progress,
    as_offered: AsOffered | None,
    reported_from: date | None = None,
) -> Screening | None:
    """Days before `reported_from` are screened only for the state that they leave."""
    stage = request.stage or REAL_TIME
    screening = None
    start = first
    if request.rulebook and inputs.period:
        screening = rulebooks.screening(request.rulebook)(request.rulebook, inputs, first, last)
        if stage not in screening.stages:
            raise Refusal(
                f"{request.rulebook.name} applies to the {' or '.join(screening.stages)} stage, not to {stage}."
            )
        start = min(first, max(inputs.period[0], first - DAY * screening.look_back))
    effort, done = _HISTORY_EFFORT * (first - start).days + (last - first).days + 1, 0.0

    days, state = days_per_block(inputs, screening), None
    shown = reported_from or first
    spans = (start, first - DAY), (first, shown - DAY), (shown, last)
    for begin, end in (block for span in spans for block in inputs.blocks(*span, days)):
        history = end < first
        share = ((end - begin).days + 1) * (_HISTORY_EFFORT if history else 1) / effort * 0.97
        step = _Step(progress, done, share / 2 if screening else share)
        step(0, f"{'Reading history from' if history else 'Clearing'} {begin}")
        asked = replace(request, last=last, commit=False if history else request.commit)
        clearing = simulator(inputs.market(begin, end, stage), asked, step)
        if clearing.committing:
            clearing = replace(clearing, committing=replace(clearing.committing, state=state))
            state = clearing.as_offered.state_after(-1)
        observed = Observed(clearing)
        if screening:
            screening.remember(observed)
        if as_offered and not history:
            as_offered.record(observed)
            structure.measure(observed, report)
        if screening and not history:
            step(1, f"Screening {begin}")
            screening.screen(observed, report if begin >= shown else Report(screening.rules.tests))
        done += share
    return screening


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
    daily = 24 * 60 // inputs.settings.interval_minutes * (len(inputs.network.buses) + len(inputs.network.facilities))
    return min(BLOCK_DAYS, max(1, _CELLS_PER_BLOCK // daily))


def _period(inputs: Inputs, request: Request) -> tuple[date, date]:
    if inputs.table("resources").empty:
        raise Refusal("The case has no resources. Import a resources table, or an operator's offer report.")
    cleared = inputs.days("demand")
    if not request.rulebook and not cleared:
        raise Refusal("The case has no demand to clear the offers against. Import a demand table.")
    if not inputs.period:
        raise Refusal("The case has no hours to screen. Import demand, or schedules and prices.")
    usual = cleared or inputs.period
    first, last = request.first or usual[0], request.last or usual[1]
    if request.first and request.last and first > last:
        raise Refusal(f"The period starts on {first}, after it ends on {last}. Swap the two days.")
    first, last = max(first, inputs.period[0]), min(last, inputs.period[1])
    if first > last:
        raise Refusal(f"The case has nothing in that period. Choose days from {usual[0]} to {usual[1]}.")
    return first, last


def _stage(inputs: Inputs, request: Request) -> str:
    if request.stage:
        if request.stage not in STAGES:
            raise Refusal(f"There is no stage {request.stage!r}. Choose {', '.join(STAGES)}.")
        return request.stage
    offered = inputs.source.stages("offers")
    allowed = rulebooks.screening(request.rulebook).stages if request.rulebook else STAGES
    return offered.pop() if len(offered) == 1 and offered <= set(allowed) else REAL_TIME
