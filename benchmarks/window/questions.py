"""What "why not?", what-if and the data check cost at full size, against one day's dispatch by `linprog`.

That yardstick runs none of Offerlens's code, so it does not move when something else is made quicker.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.baseline import Baseline, Stopwatch
from benchmarks.window.driver import Driver
from engine.dispatch.simulation import Simulator
from engine.market.market import Market
from storage.db.case import Case

YARDSTICK = "One linprog call for each interval of the last day"
WHY_NOT, WHAT_IF, CHECK = "Why not, on a new day", "What if, on a new day", "The data check"
EVERYONE = "Why not, with no participant chosen"
LIMITS = {WHY_NOT: 0.51, WHAT_IF: 0.56, CHECK: 2.0}
"""Each is a quarter of the ratio from when a question read the whole market's history, and each check its own rows."""


def _yardstick(case: Path) -> Iterator[tuple[str, Stopwatch]]:
    baseline = Baseline(every=3)
    with Case.open(case) as opened:
        day = opened.run().last
        baseline.clear(Simulator(Market.of(opened.inputs(), day, day), always_pre_dispatch=True))
    yield YARDSTICK, baseline.seconds


def _asking(case: Path) -> Iterator[tuple[str, Stopwatch]]:
    """Each participant is asked about once, on days that are spread over the run. No day comes twice."""
    driver = Driver(case.parent)
    driver.open(case)
    workspace = driver.window.workspace
    clock, participants = workspace.view.clock, workspace.view.largest_participants
    noons = clock.times[clock.day_edges[:-1] + 12]
    for offset, (name, page, asked) in enumerate(
        (
            (WHY_NOT, ("Findings", "Why not?"), participants),
            (EVERYONE, ("Findings", "Why not?"), [""] * 3),
            (WHAT_IF, ("Consultation", "What if"), participants),
        )
    ):
        panel = driver.turn_to(*page)
        driver.settle()
        answer = panel.outcome.prices.plot.getViewWidget() if name == WHAT_IF else panel.table.view
        days = np.linspace(len(noons) - 1, 3, len(asked) + 2).astype(int)[1:-1] - offset
        for who, time in zip(asked, noons[days].tolist(), strict=True):
            yield name, driver.timed(partial(workspace.select_subject, who, time=time), answer.viewport())
    driver.close()


def _checking(case: Path) -> Iterator[tuple[str, Stopwatch]]:
    driver = Driver(case.parent)
    driver.open(case)
    driver.turn_to("Data")
    driver.settle()
    yield CHECK, driver.timed(lambda: driver.turn_to("Data", "Check"))
    driver.close()


def measure(case: Path, repeats: int) -> dict[str, list[float]]:
    """By action, its CPU seconds each time. The yardstick comes between them, to meet the same load."""
    seen = defaultdict(list)
    for session in (_checking, _asking, _checking) * repeats:
        for name, watch in (*_yardstick(case), *session(case)):
            seen[name].append(watch.cpu)
    return seen
