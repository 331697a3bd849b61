"""A run on several cores. Each takes a spell of the period, and reads its own history."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from engine import rulebooks
from engine.dispatch.clearing import one_thread
from engine.dispatch.observed import Observed
from engine.elsewhere import NoAnswer, elsewhere
from engine.errors import Refusal
from engine.market.inputs import Inputs
from engine.market.source import Source
from engine.progress import Progress, portion, silent
from engine.run.walk import Leg
from engine.screens import structure
from engine.screens.as_offered import AsOffered
from engine.screens.report import Report
from engine.screens.screening import Screening
from engine.screens.trace import Trace

_START_UP = 9_000
"""The days, times resources, that are screened in the time that a process takes to start."""
_WORTH_A_CORE = 20_000
"""In the same measure."""
_MOST_UNASKED = 4
"""Each holds a history of its own, and beyond this reading it takes longer than the screening."""


@dataclass(frozen=True)
class Cores:
    most: int | None = None
    """By default, as many as the size of the run repays."""
    reopen: Callable[[], AbstractContextManager[Source]] | None = None
    """Gives another process the same inputs. With none, there is one core."""

    def __post_init__(self) -> None:
        if self.most is not None and self.most < 1:
            raise Refusal(f"A run cannot use {self.most} cores. Choose 1 or more.")


ONE_CORE = Cores()


@dataclass
class Walked:
    report: Report
    as_offered: AsOffered
    loose_ends: object


def walk_on_cores(
    inputs: Inputs, leg: Leg, cores: Cores, progress: Progress, trace: Trace | None = None
) -> tuple[Screening | None, Walked]:
    own, *others = _parts(inputs, leg, cores)
    with one_thread(), ExitStack() as running:
        awaited = [running.enter_context(elsewhere(partial(_apart, cores, part))) for part in others]
        screening, whole = _walked(inputs, own, portion(progress, 0, 0.95 if others else 1), trace)
        ends = [whole.loose_ends]
        for part, other in zip(others, awaited, strict=True):
            waiting = partial(progress, 0.95, f"Finishing the days from {part.blocks[0][0]}")
            try:
                later = other.answer(waiting)
            except NoAnswer:
                # Whatever was wrong with the days is met again here, where it can be told.
                later = _walked(inputs, part, portion(progress, 0.95, 0.95))[1]
            whole.report.absorb(later.report)
            whole.as_offered.absorb(later.as_offered)
            ends.append(later.loose_ends)
        if screening:
            screening.tie_up(ends, whole.report)
    return screening, whole


def _walked(
    inputs: Inputs, leg: Leg, progress: Progress, trace: Trace | None = None
) -> tuple[Screening | None, Walked]:
    rules = leg.request.rulebook
    report = Report(rules.tests if rules else {}, trace=trace, timezone=inputs.settings.timezone if rules else None)
    as_offered = AsOffered(report)

    def cleared(observed: Observed) -> None:
        as_offered.record(observed)
        structure.measure(observed, report)

    screening = leg.walk(inputs, report, progress, cleared)
    return screening, Walked(report, as_offered, screening and screening.loose_ends())


def _apart(cores: Cores, leg: Leg) -> Walked:
    assert cores.reopen
    with cores.reopen() as source:
        walked = _walked(Inputs(source), leg, silent)[1]
    walked.report.result()  # This joins each table's pieces, here and not where the others are waited for.
    return walked


def _parts(inputs: Inputs, leg: Leg, cores: Cores) -> list[Leg]:
    """Cut so that all end at about the same time."""
    rules, resources = leg.request.rulebook, inputs.table("resources")["resource"].nunique()
    stateful = rules and not rulebooks.screening(rules).days_stand_alone
    if not cores.reopen or stateful or leg.request.commits(inputs.settings):
        return [leg]
    repaid = min(_available(), _MOST_UNASKED, int(leg.effort * resources // _WORTH_A_CORE))
    count = min(cores.most or repaid, len(leg.blocks))
    if count < 2:
        return [leg]

    def time(start: int, stop: int) -> float:
        return leg.part(start, stop).effort + (_START_UP / resources if start else 0)

    # From even shares, a cut moves wherever that shortens the longer of its two sides.
    cuts, moved = [len(leg.blocks) * place // count for place in range(count + 1)], True
    while moved:
        moved = False
        for place in range(1, count):
            start, cut, stop = cuts[place - 1 : place + 2]
            near = [each for each in (cut, cut - 1, cut + 1) if start < each < stop]
            cuts[place] = min((max(time(start, each), time(each, stop)), each != cut, each) for each in near)[2]
            moved |= cuts[place] != cut
    return [leg.part(*ends) for ends in pairwise(cuts)]


def _available() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
