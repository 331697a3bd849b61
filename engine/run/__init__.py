"""A run: walk through the days, clear each as offered, and hand it to a rulebook."""

from dataclasses import replace
from datetime import date
from itertools import pairwise

import pandas as pd

from engine import rulebooks
from engine.errors import Refusal
from engine.market.inputs import WINDOW_DAYS, Inputs, InputsOf
from engine.market.source import Source
from engine.market.time_axis import DAY, day_of
from engine.parameters import CONDUCT
from engine.processes import start_early
from engine.progress import Progress, no_progress, subrange
from engine.replay import run as replay
from engine.replay.history import Period
from engine.results.recorder import ResultRecorder
from engine.results.tables import Result
from engine.results.trace import Trace
from engine.run.loop import RunSegment, days_per_window
from engine.run.parallel import ONE_CORE, Cores, SegmentResult, cores_for, run_parallel
from engine.run.request import RunRequest, as_cleared, period, simulator, with_defaults
from engine.run.summary import concluded
from engine.screens.base import Screening

__all__ = ["Cores", "RunRequest", "as_cleared", "days_per_window", "explain", "overcharges", "run", "simulator"]


def run(
    source: Source,
    request: RunRequest,
    progress: Progress = no_progress,
    trace: Trace | None = None,
    cores: Cores = ONE_CORE,
) -> Result:
    inputs = Inputs(source)
    if request.strategies:
        days = Period(request.first, request.last, request.stage)
        return replay.run(inputs, request.strategies, days, progress).result()
    request = with_defaults(inputs, request)
    assert request.first and request.last and request.stage
    cores, length = ONE_CORE if trace else cores, (request.last - request.first).days + 1
    wanted = min(cores_for(inputs, request, cores, length), length // WINDOW_DAYS)
    cores = replace(cores, started=start_early(wanted - 1))
    segment = RunSegment.of(inputs, request, request.first, request.last)
    with run_parallel(inputs, segment, cores, subrange(progress, 0, 0.97), trace) as (screening, walked):
        progress(0.97, "Summing up")
        return _summed_up(inputs, segment, screening, walked)


def _summed_up(inputs: Inputs, segment: RunSegment, screening: Screening | None, walked: SegmentResult) -> Result:
    request = segment.request
    if not walked.as_offered.hours and not screening:
        raise Refusal(
            f"No hour from {request.first} to {request.last} has both offers and demand for the {request.stage} "
            "stage. Import them, or choose another period or stage."
        )
    walked.as_offered.finish()
    for (_, end), (start, _) in pairwise(segment.windows):
        if start > end + DAY:
            walked.report.note(
                f"The case has no row from {end + DAY} to {start - DAY}. Check that no year is mistyped."
            )
    result = concluded(walked.report, screening, inputs)
    asked = {"from": str(request.first), "to": str(request.last), "stage": str(request.stage)}
    walked.as_offered.summarise(result, asked, screening.rules.tests_of(CONDUCT) if screening else [])
    return result


def explain(
    source: Source,
    request: RunRequest,
    day: date,
    progress: Progress = no_progress,
    only: str | None = None,
    inputs_of: InputsOf = Inputs,
) -> Result:
    """One day again, keeping every outcome and every reference level, triggered or not.

    Where `only` names a portfolio, the rows of others may be left out.
    """
    if request.strategies:
        return Result()
    return _days_again(inputs_of(source), request, day, day, progress, complete=True, only=only)


def overcharges(
    source: Source, request: RunRequest, admitted: frozenset[str], hours: "pd.Series[float]"
) -> pd.DataFrame:
    """Some hours of a run's `overcharges` again, with the findings of those lasting keys counted."""
    inputs = Inputs(source)
    first, last = (day_of(time, inputs.settings.timezone) for time in (hours.min(), hours.max()))
    rows = _days_again(inputs, replace(request, admitted=admitted), first, last, no_progress, complete=False)[
        "overcharges"
    ]
    return rows[rows["time"].isin(hours)]


def _days_again(
    inputs: Inputs,
    request: RunRequest,
    first: date,
    last: date,
    progress: Progress,
    complete: bool,
    only: str | None = None,
) -> Result:
    rulebook = rulebooks.with_new_defaults(request.rulebook) if request.rulebook else None
    if request.commit and rulebook:
        # A day's commitment rests on those before it, and on the day after.
        first, last = period(inputs, request)
        segment = RunSegment.of(inputs, replace(request, rulebook=rulebook, last=last), first, last)
    else:
        applied = rulebooks.screening(rulebook) if rulebook else Screening
        since = applied.first_day_needed(inputs, min(first, request.first or period(inputs, request)[0]), first)
        segment = RunSegment.of(
            inputs, replace(request, rulebook=rulebook, last=last, commit=False), since, last, shown_from=first
        )
    report = ResultRecorder(rulebook.tests if rulebook else {}, complete=complete, currency=inputs.settings.money)
    replace(segment, period=period(inputs, request), only=only).run(inputs, report, progress)
    return report.result()
