"""A run: walk through the days, clear each as offered, and hand it to a rulebook."""

from dataclasses import dataclass, replace
from datetime import date

from engine import rulebooks
from engine.dispatch.observed import Observed
from engine.dispatch.simulation import Simulator
from engine.errors import Refusal
from engine.market.clock import DAY
from engine.market.inputs import Inputs
from engine.market.source import Source
from engine.market.tables import REAL_TIME, STAGES
from engine.parameters import Rulebook
from engine.progress import Progress, silent
from engine.results import Result
from engine.screens import episodes, structure
from engine.screens.as_offered import AsOffered
from engine.screens.report import Report
from engine.screens.screening import Screening

_HISTORY_EFFORT = 0.3
"""A day of history against a day screened, for the progress bar."""


@dataclass(frozen=True)
class Request:
    """With no rulebook, the market is only cleared as offered. An open end of the period is that of the data."""

    rulebook: Rulebook | None = None
    first: date | None = None
    last: date | None = None
    stage: str | None = None
    """By default real time, unless the case's offers are all for one other stage."""
    solver: str = "auto"


def run(source: Source, request: Request, progress: Progress = silent) -> Result:
    inputs = Inputs(source)
    first, last = _period(inputs, request)
    stage = _stage(inputs, request)
    report = Report(request.rulebook.tests if request.rulebook else {})
    as_offered = AsOffered(report)
    screening = _walk(inputs, replace(request, stage=stage), first, last, report, progress, as_offered)

    progress(0.97, "Summing up")
    if not as_offered.hours and not screening:
        raise Refusal(
            f"No hour from {first} to {last} has both offers and demand for the {stage} stage. Import them, or choose another period or stage."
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
    inputs = Inputs(source)
    rulebook = rulebooks.up_to_date(request.rulebook) if request.rulebook else None
    report = Report(rulebook.tests if rulebook else {}, complete=True)
    _walk(inputs, replace(request, rulebook=rulebook), day, day, report, progress, None)
    return report.result()


def _walk(
    inputs: Inputs,
    request: Request,
    first: date,
    last: date,
    report: Report,
    progress: Progress,
    as_offered: AsOffered | None,
) -> Screening | None:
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

    for begin, end in inputs.blocks(start, first - DAY) + inputs.blocks(first, last):
        history = end < first
        share = ((end - begin).days + 1) * (_HISTORY_EFFORT if history else 1) / effort * 0.97
        progress(done, f"{'Reading history from' if history else 'Clearing'} {begin}")
        market = inputs.market(begin, end, stage)
        observed = Observed(Simulator(market, bool(screening and screening.always_pre_dispatch), request.solver))
        if screening:
            screening.remember(observed)
        if as_offered and not history:
            as_offered.record(observed)
            structure.measure(observed, report)
        if screening and not history:
            progress(done + share / 2, f"Screening {begin}")
            screening.screen(observed, report)
        done += share
    return screening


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
