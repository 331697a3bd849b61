"""Solving an integer programme. `milp` cannot be interrupted, so a long solve gets a process that Cancel can end."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy

from engine.arrays import Floats
from engine.dispatch.solvers.linear_program import LinearProgram, infeasible
from engine.dispatch.solvers.short_search import ShortSearch
from engine.dispatch.solvers.unit_limits import MipOptions
from engine.errors import Refusal
from engine.processes import ProcessFailed, run_in_process
from engine.progress import Progress

_OPTIMAL, _TIME_LIMIT, _INFEASIBLE = 0, 1, 2
MAX_ENTRIES_IN_PROCESS = 50_000
_NEARLY_WHOLE = 1e-4


class Searches:
    """Of one programme, which may gain rows between solves. `bus` and the `weight` for branching go by column."""

    def __init__(self, effort: MipOptions, progress: Progress, bus: Floats, weight: Floats) -> None:
        self._effort, self._progress, self._bus, self._weight = effort, progress, bus, weight
        self._short: ShortSearch | None = None

    def relaxed(self, programme: LinearProgram) -> tuple[Floats, Floats]:
        """The columns with no need to be whole, and no duals."""
        short = self._first(programme)
        if not short or (x := short.relaxed()) is None:
            x, _ = self._full(programme, 0.0, whole=False)
        return programme.restored(x, slack=_NEARLY_WHOLE * 100), np.zeros(0)

    def whole(self, programme: LinearProgram, constant: float) -> tuple[Floats, float]:
        """The columns, and the most by which their cost can exceed the least. `constant` joins the cost for the gap."""
        short = self._first(programme)
        found = short.whole(constant, self._effort.gap_percent / 100) if short else None
        x, gap = found or self._full(programme, constant, whole=True)
        x = programme.restored(x, slack=_NEARLY_WHOLE * 100)
        if np.abs(x - np.round(x))[programme.integrality].max(initial=0.0) > _NEARLY_WHOLE:
            raise Refusal("The solver's commitment leaves a unit partly online, so it was not used.")
        return x, gap

    def _first(self, programme: LinearProgram) -> ShortSearch | None:
        """The short search, where it is asked for and the programme is small enough."""
        self._progress(0, "")
        if not self._effort.short_search_first:
            return None
        self._short = self._short or ShortSearch(programme, self._bus, self._weight)
        self._short.follow(programme)
        return self._short if self._short.entries < MAX_ENTRIES_IN_PROCESS else None

    def _full(self, programme: LinearProgram, constant: float, whole: bool) -> tuple[Floats, float]:
        small, order = programme.reduced().canonical()
        small = replace(small, integrality=small.integrality & whole)
        x, gap = solve(small, constant + programme.fixed_cost, self._effort, self._progress)
        return x[np.argsort(order)], gap


def solve(small: LinearProgram, constant: float, effort: MipOptions, progress: Progress) -> tuple[Floats, float]:
    """HiGHS's full search."""
    # milp has no constant term, so a column fixed at 1 carries it.
    job = {
        "c": np.append(small.cost, constant),
        "integrality": np.append(small.integrality, False),
        "bounds": (np.append(small.lower, 1.0), np.append(small.upper, 1.0)),
        "constraints": (
            scipy.sparse.hstack([small.matrix, scipy.sparse.csr_array((len(small.row_lower), 1))]),
            small.row_lower,
            small.row_upper,
        ),
    }

    def within(seconds: float) -> dict[str, Any]:
        return job | {"options": {"mip_rel_gap": effort.gap_percent / 100, "time_limit": seconds}}

    found = (
        _search(within(min(effort.brief_seconds, effort.seconds)))
        if small.matrix.nnz < MAX_ENTRIES_IN_PROCESS
        else None
    )
    if found is None or (found["status"] == _TIME_LIMIT and effort.seconds > effort.brief_seconds):
        found = _elsewhere(within(effort.seconds), progress)

    if found["status"] == _INFEASIBLE:
        raise infeasible()
    if found["status"] == _TIME_LIMIT:
        gap = found["mip_gap"]
        reached = f" The best so far was within {100 * gap:.2f}%." if gap is not None and np.isfinite(gap) else ""
        raise Refusal(
            f"No commitment was proven to be within {effort.gap_percent:g}% of the least cost in {effort.seconds:g} "
            f"seconds, so there is no result.{reached} Allow a wider gap or a longer time limit."
        )
    if found["status"] != _OPTIMAL or found["x"] is None:
        raise Refusal(f"The solver found no commitment: {found['message']}")
    return found["x"][:-1], max(found["fun"] - found["mip_dual_bound"], 0.0) if small.integrality.any() else 0.0


def _search(job: dict[str, Any]) -> dict[str, Any]:
    return dict(scipy.optimize.milp(**job))


def _elsewhere(job: dict[str, Any], progress: Progress) -> dict[str, Any]:
    started = time.monotonic()
    with run_in_process(partial(_search, job)) as awaited:
        try:
            return awaited.answer(lambda: progress(0, f"searching for {time.monotonic() - started:.0f} s"))
        except ProcessFailed:
            raise Refusal("The solver's process ended with no answer. It may have run out of memory.") from None
