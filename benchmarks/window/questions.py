"""What "why not?", what-if and the data check cost at full size, against opening the case."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from benchmarks.baseline import Stopwatch
from benchmarks.window.desk import OPENING, opened
from benchmarks.window.driver import Driver

WHY_NOT, WHAT_IF, CHECK = "Why not, on a new day", "What if, on a new day", "The data check"
EVERYONE = "Why not, with no participant chosen"
LIMITS = {WHY_NOT: 0.34, WHAT_IF: 0.42, CHECK: 1.4}
"""In openings. Each is a quarter of what it took while a question read the whole market's history."""


def _asking(case: Path) -> Iterator[tuple[str, Stopwatch]]:
    """Each participant is asked about once, on days that are spread over the run. No day comes twice."""
    driver = Driver(case.parent)
    yield OPENING, opened(driver, case)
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
        days = np.linspace(len(noons) - 1, 3, len(asked) + 2).astype(int)[1:-1] - offset
        for who, time in zip(asked, noons[days].tolist(), strict=True):
            answer = panel.outcome.prices.plot.getViewWidget() if name == WHAT_IF else panel.table.view
            yield name, driver.timed(partial(workspace.select_subject, who, time=time), answer.viewport())
    driver.close()


def _checking(case: Path) -> Iterator[tuple[str, Stopwatch]]:
    driver = Driver(case.parent)
    yield OPENING, opened(driver, case)
    driver.turn_to("Data")
    driver.settle()
    yield CHECK, driver.timed(lambda: driver.turn_to("Data", "Check"))
    driver.close()


def measure(case: Path, repeats: int) -> dict[str, list[Stopwatch]]:
    """By action, what it cost each time."""
    # The first window pays for fonts and late imports.
    driver = Driver(case.parent)
    opened(driver, case)
    driver.close()
    seen = defaultdict(list)
    for _ in range(repeats):
        for name, watch in chain(_checking(case), _asking(case), _checking(case)):
            seen[name].append(watch)
    return seen
