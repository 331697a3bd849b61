"""What an analyst does all day, on the demo and at full size in turns, so that both meet the same load."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.baseline import Stopwatch
from benchmarks.window.driver import Driver
from engine.market.time_axis import HOUR

_CLICKS = 5
_FRAMES = 20
_WEEK = 7 * 24 * HOUR


def _session(case: Path, folder: Path) -> Iterator[tuple[str, Stopwatch]]:
    driver = Driver(folder)
    tasks, workspace = driver.window.tasks, driver.window.workspace
    yield "Open the case in a new window", driver.timed(lambda: tasks.open(case))
    driver.timed(tasks.close)
    yield "Open it in a window already used", driver.timed(lambda: tasks.open(case))
    page = driver.turn_to("Findings", "Episodes")
    driver.settle()

    # Each click is on an episode not seen before, so that nothing comes from memory.
    for row in np.unique(np.linspace(1, page.episodes.model.rowCount() - 1, _CLICKS).astype(int)).tolist():
        watch = driver.timed(lambda row=row: driver.click_row(page.episodes, row), page.evidence.viewport())
        yield "Select a finding in the list", watch

    chart = driver.turn_to("Prices", "Prices").timeline
    driver.settle()
    canvas, findings = chart.plot.getViewWidget().viewport(), workspace.view.findings
    days = findings["time"].groupby(findings["time"].map(workspace.view.day)).first()
    days = days.drop(workspace.view.day(workspace.selection.time), errors="ignore")
    for time in days.iloc[np.unique(np.linspace(0, len(days) - 1, _CLICKS).astype(int))]:
        watch = driver.timed(lambda time=time: driver.click_chart(chart, time + HOUR / 2), canvas)
        yield "Select a finding on the prices", watch

    start, end = workspace.view.clock.start, workspace.view.clock.end
    for name, span in ("Pan the whole period's prices", end - start), ("Pan a week of them", _WEEK):
        chart.plot.setXRange((start + end - span) / 2, (start + end + span) / 2, padding=0)
        driver.settle()
        for frame in range(_FRAMES):
            # What a drag of some ten pixels does. pyqtgraph would drop mouse events that came this fast.
            step = span / 100 * (1 if frame < _FRAMES // 2 else -1)
            yield name, driver.timed(lambda step=step: chart.plot.vb.translateBy(x=step), canvas)
    driver.close()


def compare(demo: Path, full: Path, folder: Path, repeats: int) -> dict[str, tuple[Stopwatch, Stopwatch]]:
    """By action, its median cost on the demo and at full size."""
    # The first window pays for fonts and late imports, which would count against whichever side went first.
    list(_session(demo, folder))
    seen: dict[str, tuple[list[Stopwatch], list[Stopwatch]]] = defaultdict(lambda: ([], []))
    for _ in range(repeats):
        for side, case in enumerate((demo, full)):
            for name, watch in _session(case, folder):
                seen[name][side].append(watch)
    return {name: (middle(small), middle(large)) for name, (small, large) in seen.items()}


def middle(watches: list[Stopwatch]) -> Stopwatch:
    return Stopwatch(median(each.cpu for each in watches), median(each.wall for each in watches))
