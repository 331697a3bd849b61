"""How the window behaves while a run goes on: its longest stall, and its answer to Cancel."""

import time
from dataclasses import dataclass
from functools import partial
from itertools import cycle

from benchmarks.baseline import Stopwatch
from benchmarks.window.driver import Driver

_SECONDS_BETWEEN_CLICKS = 0.4


@dataclass(frozen=True)
class WatchedRun:
    seconds: float
    stalls: list[Stopwatch]
    """From the press of Run until the stored result is painted."""


def watch_run(driver: Driver, browsing: bool) -> WatchedRun:
    """With `browsing`, the analyst goes through the last run's episodes in the meantime."""
    window, page = driver.window, driver.turn_to("Findings", "Episodes")
    driver.ask_for_a_new_run()
    driver.settle()
    before, rows = window.workspace.view, cycle(range(page.episodes.model.rowCount()))
    started = time.perf_counter()
    with driver.stalls() as stalls:
        window.run_bar.run.click()
        while window.tasks.busy:
            if browsing:
                driver.click_row(page.episodes, next(rows))
            driver.pause(_SECONDS_BETWEEN_CLICKS)
        driver.settle()
    if window.workspace.view is before:
        raise SystemExit("The run was not shown.")
    return WatchedRun(time.perf_counter() - started, stalls)


def run_until(driver: Driver, share: float) -> None:
    """Press Run, and wait until it has got past a share of its work."""
    tasks, reached = driver.window.tasks, []

    def progressed(done: float, _: str) -> None:
        if done > share:
            reached.append(done)

    tasks.progressed.connect(progressed)
    driver.window.run_bar.run.click()
    driver.wait(lambda: reached or not tasks.busy)
    tasks.progressed.disconnect(progressed)


def cancel(driver: Driver) -> float:
    """The seconds from the press of Cancel until the window has said so, and Run can be pressed again."""
    window, started = driver.window, time.perf_counter()
    window.status.cancel.click()
    driver.wait(lambda: not window.tasks.busy)
    driver.paint()
    if not (window.status.message.text().startswith("Cancelled") and window.run_bar.run.isEnabled()):
        raise SystemExit(f"Cancel was answered with: {window.status.message.text()}")
    return time.perf_counter() - started


def until_at_rest(driver: Driver) -> float:
    """The seconds until cancelled work has really stopped: the worker takes up nothing else before."""
    nothing = partial(driver.window.jobs.worker.run, callable)
    return driver.timed(lambda: driver.window.tasks.start("Waiting", nothing, lambda _: "")).wall
