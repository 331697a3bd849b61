"""What the daily questions cost at full size, against what the analyst does anyway."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.baseline import Stopwatch
from benchmarks.window.actions import middle
from benchmarks.window.driver import Driver

OPENING, OVERVIEW = "Opening the case on its findings", "Overview of the latest day"
SELECTING, CAUSES = "Selecting a finding", "An hour's causes"
LIMITS = {OVERVIEW: (OPENING, 2), CAUSES: (SELECTING, 3)}
_CLICKS = 5


def _session(case: Path) -> Iterator[tuple[str, Stopwatch]]:
    driver = Driver(case.parent)
    tasks, workspace = driver.window.tasks, driver.window.workspace
    # The case would open on Overview, which is timed by itself.
    tasks.show_panel.disconnect()
    yield OPENING, driver.timed(lambda: (tasks.open(case), driver.turn_to("Findings", "Episodes")))
    yield OVERVIEW, driver.timed(lambda: driver.turn_to("Overview"))

    page = driver.turn_to("Findings", "Episodes")
    driver.settle()
    # Each is on a day not seen before.
    rows = np.unique(np.linspace(1, page.episodes.model.rowCount() - 1, _CLICKS).astype(int)).tolist()
    for row in rows:
        yield SELECTING, driver.timed(lambda row=row: driver.click_row(page.episodes, row))
    episodes, causes = page.episodes.rows["episode"].iloc[[row - 1 for row in rows]], driver.turn_to("Prices", "Causes")
    driver.settle()
    for episode in episodes:
        yield CAUSES, driver.timed(lambda episode=episode: workspace.select_episode(episode), causes.sentence)
    driver.close()


def measure(case: Path, repeats: int) -> dict[str, Stopwatch]:
    """By action, its median cost. The first window pays for fonts and late imports, and is left out."""
    list(_session(case))
    seen = defaultdict(list)
    for _ in range(repeats):
        for name, watch in _session(case):
            seen[name].append(watch)
    return {name: middle(watches) for name, watches in seen.items()}
