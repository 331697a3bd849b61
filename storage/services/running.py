"""Running a rulebook, a dispatch or a replay on a case and storing the result, and working a stored day out again."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from engine import run as engine_run
from engine.analysis import compare_rulebooks
from engine.errors import Refusal
from engine.market.inputs import Inputs, InputsOf
from engine.market.time_axis import HOUR
from engine.progress import Progress, no_progress, subrange
from engine.results.tables import Result
from engine.run import Cores, RunRequest
from engine.run.replication import ERROR_PERCENT, might_calibrate
from storage.db import connection, identical_run, runs
from storage.db.case import Case
from storage.db.early_rows import early_rows
from storage.db.runs import Run
from storage.services import replays
from storage.services.headlines import Headline, funnel_in_words, market_in_words, reuse_in_words

_LONGEST_NAME = 80


def execute(
    case: Case,
    request: RunRequest,
    progress: Progress = no_progress,
    cores: int | None = None,
    from_scratch: bool = False,
    name: str = "",
) -> Run:
    """Run on the latest revision and store the result. It is stored whole or not at all.

    Unless `from_scratch`, a request identical to a stored run takes that run's results.
    """
    return execute_all(case, [request], progress, cores, from_scratch, name)[0]


def execute_all(
    case: Case,
    requests: Sequence[RunRequest],
    progress: Progress = no_progress,
    cores: int | None = None,
    from_scratch: bool = False,
    name: str = "",
) -> list[Run]:
    """Make several runs and compare them with one another. Each is recorded with an equal share of the time taken."""
    connection.require_writable(case.path)
    name = _tidy_name(name)
    started, snapshot, working = time.perf_counter(), case.snapshot(), subrange(progress, 0, 0.95)
    currency = case.settings().money
    for rules in (request.rulebook for request in requests if request.rulebook):
        rules.require_rate(currency)
    requests = [request.scaled_to(case.settings()) for request in requests]
    with early_rows(case.db) as early:
        shared = Cores(cores, case.reopening(snapshot), store=early)
        earlier = len(requests) == 1 and not from_scratch and identical_run.identical(case.db, snapshot, requests[0])
        if earlier:
            reused, results = earlier[0], [earlier[1]]
        else:
            reused, results = None, compare_rulebooks.run_all(snapshot, requests, working, shared)
        progress(0.95, "Storing the results")
        seconds = (time.perf_counter() - started) / len(requests)
        with case.transaction():
            made = []
            for request, result in zip(requests, results, strict=True):
                numbered, parts = case.numbering().of_new_run(result)
                written = early.kept(numbered.tables)
                made.append(runs.add(case.db, snapshot.revision, request, numbered, parts, seconds, reused, written))
            made = [rename(case, run.id, name) for run in made] if name else made
            case.recount()
            progress(1, "Storing the results")
    return made


def _tidy_name(name: str) -> str:
    name = " ".join(name.split())
    if len(name) > _LONGEST_NAME:
        raise Refusal(f"A run's name may have {_LONGEST_NAME} characters, and this has {len(name)}. Shorten it.")
    return name


def rename(case: Case, number: int | None, name: str) -> Run:
    """Name a run, by default the latest. An empty name takes the one that it has away."""
    run, name = case.run(number), _tidy_name(name)
    if name != run.title:
        case.log(runs.NAME, {"run": run.id, "name": name})
    return replace(run, title=name)


def inputs_changed(case: Case, run: Run) -> bool:
    return case.snapshot().parts != case.snapshot(run.revision).parts


def in_words(case: Case, made: Sequence[Run]) -> Iterator[str]:
    """What some new runs found, a sentence at a time."""
    for run in made:
        yield f"{run.label}."
        summary, currency = case.summary(run), case.settings(run.revision).money
        if run.rulebook:
            headline = Headline.of(case, run)
            yield from (*headline.in_full(), *headline.untestable(), *reuse_in_words(summary))
        yield from (replays.outcome_in_words if run.strategies else market_in_words)(summary, currency)
        if might_calibrate(summary, case.inputs(run.revision).period):
            yield (
                f"The model is far from the published prices: on average by {summary[ERROR_PERCENT]:.1f}% of their "
                "level. If the files leave out some supply, try --calibrate."
            )
        yield from (*funnel_in_words(case.result(run, "funnel")), *case.result(run, "notes")["note"])
    if len(made) > 1:
        yield "Show the tables comparison_summary and comparison to see who is flagged under which."


def interval_seconds(case: Case, run: Run) -> int:
    """The step in which a run cleared the market. Its prices tell, since an earlier version may have chosen another."""
    cleared = case.result(run, "hours").dropna(subset="price")["time"]
    if len(cleared) and len(prices := case.result(run, "lmp", cleared.iloc[0], cleared.iloc[0] + HOUR)):
        return HOUR // prices["time"].nunique()
    return 60 * case.inputs(run.revision).interval_minutes(run.stage)


def explain(
    case: Case,
    run: Run,
    day: date,
    progress: Progress = no_progress,
    participant: str | None = None,
    inputs_of: InputsOf = Inputs,
) -> Result:
    """Work one day of a run out again from its own inputs and rulebook, with complete `tests` and `references`.

    For one `participant`, the rows of others may be left out, which is quicker.
    Where `run.engine_version` is not today's, whoever shows this must say so.
    """
    if not run.first <= day <= run.last:
        raise Refusal(f"Run {run.id} covers {run.first} to {run.last}. Choose a time in that period.")
    return engine_run.explain(case.snapshot(run.revision), run.request, day, progress, participant, inputs_of)
