"""What a run is asked to do, and the period, stage and way of clearing that follow from it."""

import math
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from engine import rulebooks
from engine.dispatch.simulation import Committing, Simulator
from engine.dispatch.solvers.unit_limits import MipOptions
from engine.errors import Refusal
from engine.market.alignment import indexer
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.settings import Settings
from engine.market.tables import REAL_TIME, STAGES
from engine.market.unit_commitment import State
from engine.parameters import Rulebook
from engine.progress import Progress, no_progress
from engine.replay.strategy import Strategy
from engine.screens.base import Screening

_RANGE_WIDTH = "reports.range_width"


@dataclass(frozen=True)
class RunRequest:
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
    effort: MipOptions = field(default_factory=MipOptions)
    admitted: frozenset[str] = field(default=frozenset(), kw_only=True)
    """The lasting keys of findings that share in the cost to load though they are not reliable."""
    calibrate: bool = field(default=False, kw_only=True)
    """Add the supply that earlier days show the case to lack."""

    def committing(self, commit: bool | None, gap_percent: float | None, seconds: float | None) -> "RunRequest":
        """With what a user said of commitment. To give a gap or a time limit is to ask for one."""
        given = {
            name: value for name, value in (("gap_percent", gap_percent), ("seconds", seconds)) if value is not None
        }
        return replace(self, commit=True if given and commit is None else commit, effort=MipOptions(**given))

    def scaled_to(self, settings: Settings) -> "RunRequest":
        """A rulebook of no currency has no rate to size a pack's ranges by, so the price cap sizes them. Ten pesos
        wide, a range would give a rival's offer away."""
        rules = self.rulebook
        if not rules or rules.currency or rules.rate != 1 or settings.money.is_dollar_sized:
            return self
        width = rules.parameters[_RANGE_WIDTH]
        scaled = max(math.ceil(rules.integer(_RANGE_WIDTH) * settings.price_cap / Settings().price_cap), 1)
        return self if width.basis == "changed" else replace(self, rulebook=rules.changed({_RANGE_WIDTH: scaled}))

    def commits(self, settings: Settings) -> bool:
        return settings.commit and not self.rulebook if self.commit is None else self.commit


def simulator(market: Market, request: RunRequest, progress: Progress = no_progress) -> Simulator:
    """One that clears a market as the request's run does. A commitment starts from the case's initial states."""
    rules = rulebooks.screening(request.rulebook) if request.rulebook else Screening
    commits = request.commits(market.settings)
    committing = Committing(request.effort, request.last or market.clock.last) if commits else None
    how = rules.always_pre_dispatch, request.solver, rules.uniform_price, committing, progress
    return Simulator(market, *how, since=request.first, calibrated=request.calibrate)


def as_cleared(market: Market, request: RunRequest, commitment: pd.DataFrame) -> Simulator:
    """The same for one day of a stored run, given that day's rows of its `commitment` table."""
    clearing = simulator(market, replace(request, last=market.clock.last))
    if not clearing.committing:
        return clearing
    held = np.zeros(market.availability.shape, dtype=bool)
    cells = market.clock.index(commitment["time"]), indexer(commitment["resource"], market.resources.index)
    held[cells] = commitment["online"]
    held = market.clock.over_hour(held, np.any)
    # A standing initial state belongs to the run's first day alone.
    count = len(market.resources)
    later = State(held[0].astype(float), np.full(count, np.inf), np.full(count, np.nan))
    state = None if market.clock.first == request.first else later
    return replace(clearing, committing=replace(clearing.committing, state=state, held=held))


def with_defaults(inputs: Inputs, request: RunRequest) -> RunRequest:
    """With the days and the stage that it left to the data."""
    first, last = period(inputs, request)
    return replace(request, first=first, last=last, stage=_stage(inputs, request))


def period(inputs: Inputs, request: RunRequest) -> tuple[date, date]:
    if inputs.table("resources").empty:
        raise Refusal("The case has no resources. Import a resources table, or an operator's offer report.")
    if not request.rulebook and not inputs.days("demand"):
        raise Refusal("The case has no demand to clear the offers against. Import a demand table.")
    if not inputs.period:
        raise Refusal("The case has no hours to screen. Import demand, or schedules and prices.")
    usual = inputs.usual_period or inputs.period
    first, last = request.first or usual[0], request.last or usual[1]
    if request.first and request.last and first > last:
        raise Refusal(f"The period starts on {first}, after it ends on {last}. Swap the two days.")
    first, last = max(first, inputs.period[0]), min(last, inputs.period[1])
    if first > last:
        raise Refusal(f"The case has nothing in that period. Choose days from {usual[0]} to {usual[1]}.")
    return first, last


def _stage(inputs: Inputs, request: RunRequest) -> str:
    if request.stage:
        if request.stage not in STAGES:
            raise Refusal(f"There is no stage {request.stage!r}. Choose {', '.join(STAGES)}.")
        return request.stage
    offered = inputs.source.stages("offers")
    allowed = rulebooks.screening(request.rulebook).stages if request.rulebook else STAGES
    return offered.pop() if len(offered) == 1 and offered <= set(allowed) else REAL_TIME
