"""A run on several cores. Each takes a spell of the period, and reads its own history."""

import gc
import os
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, Protocol

import pandas as pd

from engine import rulebooks
from engine.arrays import keep_freed_memory
from engine.dispatch.actuals import Actuals
from engine.dispatch.clearing import one_thread
from engine.dispatch.ramping import is_chained
from engine.errors import Refusal
from engine.market.inputs import Inputs
from engine.market.source import MemorySource, Source
from engine.processes import ProcessFailed, run_in_stages
from engine.progress import Progress, no_progress, subrange
from engine.results.recorder import ResultRecorder
from engine.results.trace import Trace
from engine.run.baseline import AsOffered
from engine.run.loop import RunSegment
from engine.run.request import RunRequest
from engine.screens import structure
from engine.screens.base import Screening

START_UP_COST = 9_000
"""The days, times resources, that are screened in the time that a process takes to start."""
_WORTH_A_CORE = 30_000
"""In the same measure."""
_STORING_EFFORT = 0.045
"""Storing a day's rows, against screening it."""
_LAST_WINDOWS = 2
"""Another core hands over its rows when it has so many left, and they are stored meanwhile."""
_LONGEST_LOCK_SECONDS = 2
"""Nobody else can write to the case from then on, so where those windows take longer, storing waits for the end."""
_MAX_UNASKED = 4
"""Each holds a history of its own, and beyond this reading it takes longer than the screening."""

Reopen = Callable[[], AbstractContextManager[Source]]


class EarlyStore(Protocol):
    """Takes the first rows of the long tables, in order, while the last core finishes."""

    def write(self, table: str, rows: pd.DataFrame) -> None: ...

    def discard(self) -> None: ...


@dataclass(frozen=True)
class Cores:
    most: int | None = None
    """By default, as many as the size of the run repays."""
    reopen: Reopen | None = None
    """Gives another process the same inputs. With none, there is one core."""
    started: int = 0
    """How many other processes were started before the run, and so lose no time in it."""
    store: EarlyStore | None = None

    def __post_init__(self) -> None:
        if self.most is not None and self.most < 1:
            raise Refusal(f"A run cannot use {self.most} cores. Choose 1 or more.")


ONE_CORE = Cores()


@dataclass
class SegmentResult:
    report: ResultRecorder
    as_offered: AsOffered
    partial_state: object


@contextmanager
def run_parallel(
    inputs: Inputs, segment: RunSegment, cores: Cores, progress: Progress, trace: Trace | None = None
) -> Iterator[tuple[Screening | None, SegmentResult]]:
    """The other processes end while the `with` sums up."""
    own, *others = _parts(inputs, segment, cores)
    with one_thread(), _old_objects_set_aside(), ExitStack() as running:
        # The other processes are still starting, and would each work this out again.
        _ = inputs.interval_minutes(), inputs.network, inputs.fuel_prices, inputs.zones_since
        known = inputs.reading_from(MemorySource({}))
        jobs = (partial(_run_in_child, cores.reopen, part, known) for part in others)
        awaited = [running.enter_context(run_in_stages(job)) for job in jobs]
        began = time.perf_counter()
        screening, whole = _run_segment(inputs, own, subrange(progress, 0, 0.95 if others else 1), trace)
        quick = (time.perf_counter() - began) / len(own.windows) * _LAST_WINDOWS < _LONGEST_LOCK_SECONDS
        ends = [whole.partial_state]
        for part, other in zip(others, awaited, strict=True):
            whole.report.gather()  # while the other core may still be working
            waiting = partial(progress, 0.95, f"Finishing the days from {part.windows[0][0]}")
            try:
                early: ResultRecorder = other.answer(waiting)
                if cores.store and quick and part is others[-1]:
                    for table, rows in *whole.report.long_tables(), *early.long_tables():
                        cores.store.write(table, rows)
                later: SegmentResult = other.answer(waiting)
                whole.report.absorb(early)
            except ProcessFailed:
                if cores.store:
                    cores.store.discard()
                # Whatever was wrong with the days is met again here, where it can be told.
                later = _run_segment(inputs, part, subrange(progress, 0.95, 0.95))[1]
            whole.report.absorb(later.report)
            whole.as_offered.absorb(later.as_offered)
            ends.append(later.partial_state)
        if screening:
            screening.merge(ends, whole.report)
        yield screening, whole


@contextmanager
def _old_objects_set_aside() -> Iterator[None]:
    """A search for garbage would otherwise walk all that the libraries made as they were imported."""
    already = gc.get_freeze_count()
    if not already:
        gc.freeze()
    try:
        yield
    finally:
        if not already:
            gc.unfreeze()


def _run_segment(
    inputs: Inputs,
    segment: RunSegment,
    progress: Progress,
    trace: Trace | None = None,
    hand_over: Callable[[ResultRecorder], None] | None = None,
) -> tuple[Screening | None, SegmentResult]:
    keep_freed_memory()
    rules = segment.request.rulebook
    report = ResultRecorder(
        rules.tests if rules else {},
        trace=trace,
        timezone=inputs.settings.timezone if rules else None,
        currency=inputs.settings.money,
    )
    as_offered = AsOffered(report)

    def cleared(observed: Actuals) -> None:
        if hand_over and observed.market.clock.first == segment.windows[-_LAST_WINDOWS:][0][0]:
            hand_over(report.split_off())
        as_offered.record(observed)
        structure.measure(observed, report)

    screening = segment.run(inputs, report, progress, cleared)
    return screening, SegmentResult(report, as_offered, screening and screening.partial_state())


def _run_in_child(
    reopen: Reopen | None, segment: RunSegment, known: Inputs, hand_over: Callable[[ResultRecorder], None]
) -> Any:
    assert reopen
    with reopen() as source:
        _, done = _run_segment(known.reading_from(source), segment, no_progress, hand_over=hand_over)
    done.report.gather()
    return done


def cores_for(inputs: Inputs, request: RunRequest, cores: Cores, days: float) -> int:
    """How many share the work of screening so many days."""
    rules, resources = request.rulebook, inputs.table("resources")["resource"].nunique()
    # With ramps each day starts where the last ended, so a later part would only clear the earlier days again.
    stateful = not rulebooks.screening(rules).days_independent if rules else is_chained(inputs)
    if not cores.reopen or stateful or request.commits(inputs.settings):
        return 1
    return cores.most or min(_available(), _MAX_UNASKED, int(days * resources // _WORTH_A_CORE))


def _parts(inputs: Inputs, segment: RunSegment, cores: Cores) -> list[RunSegment]:
    """Cut so that all end at about the same time."""
    resources = inputs.table("resources")["resource"].nunique()
    count = min(cores_for(inputs, segment.request, cores, segment.estimated_cost), len(segment.windows))
    if count < 2:
        return [segment]

    def cost(place: int, start: int, stop: int) -> float:
        starting = START_UP_COST / resources if place > cores.started else 0
        storing = _STORING_EFFORT * segment.estimated_cost if cores.store and not place else 0
        return segment.part(start, stop).estimated_cost + starting + storing

    # From even shares, a cut moves wherever that shortens the longer of its two sides.
    cuts, moved = [len(segment.windows) * place // count for place in range(count + 1)], True
    while moved:
        moved = False
        for place in range(1, count):
            start, cut, stop = cuts[place - 1 : place + 2]
            near = [each for each in (cut, cut - 1, cut + 1) if start < each < stop]
            longer = {each: max(cost(place - 1, start, each), cost(place, each, stop)) for each in near}
            cuts[place] = min((longer[each], each != cut, each) for each in near)[2]
            moved |= cuts[place] != cut
    return [segment.part(*ends) for ends in pairwise(cuts)]


def _available() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
