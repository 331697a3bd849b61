"""Rounds of Run and Cancel, and then closing in mid-run, in a program of their own whose end can be watched."""

import hashlib
import json
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from benchmarks.window import running
from benchmarks.window.driver import Driver

_LONGEST_RUN_SECONDS = 0.15
_DEEP_EVERY = 10
"""One round in so many waits until the run is well under way. The others are cancelled wherever chance finds them."""
_WELL_UNDER_WAY = 0.1
_SECONDS_FOR_STRAYS = 2
_ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Rounds:
    answers: list[float]
    """To each Cancel, in seconds."""
    megabytes: list[tuple[float, float]]
    """Of the window and of its worker, after each deep round. Empty where the system does not tell."""
    closing: float
    family: list[int]
    """The processes under the window as it closed. Empty where the system does not tell."""
    strays: list[str]
    status: int
    complaints: str
    unchanged: bool


def _megabytes(process: int | None) -> float:
    lines = Path(f"/proc/{process or 'self'}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmRSS")) / 1024


def _descendants(process: int) -> list[int]:
    """Empty where the system does not tell."""
    found = []
    for listing in Path(f"/proc/{process}/task").glob("*/children"):
        with suppress(OSError):
            found += map(int, listing.read_text().split())
    return [each for child in found for each in (child, *_descendants(child))]


def _play(case: Path, count: int, folder: Path) -> dict[str, object]:
    driver, chance = Driver(folder), random.Random(0)
    driver.open(case)
    driver.ask_for_a_new_run()
    answers, megabytes = [], []
    for number in range(count):
        if deep := number % _DEEP_EVERY == 0:
            running.run_until(driver, 0)
        else:
            driver.window.run_bar.run.click()
        driver.pause(chance.uniform(0, _LONGEST_RUN_SECONDS))
        answers.append(running.cancel(driver))
        if deep and sys.platform == "linux":
            workers = sum(map(_megabytes, _descendants(os.getpid())[:1]))
            megabytes.append((_megabytes(None), workers))
    running.run_until(driver, _WELL_UNDER_WAY)
    family = _descendants(os.getpid())
    if not driver.window.tasks.busy:
        raise SystemExit("The run ended before the window could be closed.")
    started = time.perf_counter()
    driver.close()
    threads = [thread for thread in threading.enumerate() if thread is not threading.main_thread()]
    strays = [each.name for each in threads]
    closing = time.perf_counter() - started
    return {"answers": answers, "megabytes": megabytes, "closing": closing, "strays": strays, "family": family}


def state(case: Path) -> tuple[str, list[Path]]:
    """Its digest, and anything that lies beside it under its name, as a journal would."""
    with case.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest(), sorted(case.parent.glob(f"*{case.name}*"))


def play(case: Path, count: int) -> Rounds:
    before = state(case)
    command = [sys.executable, "-m", __name__, str(case.absolute()), str(count)]
    # Files, since a process that outlived the window would hold a pipe open.
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        status = subprocess.run(command, cwd=_ROOT, stdout=out, stderr=errors).returncode
        time.sleep(_SECONDS_FOR_STRAYS)
        out.seek(0)
        errors.seek(0)
        said, complaints = out.read(), errors.read()
    if not said:
        raise SystemExit(f"The rounds ended early, with status {status}.\n{complaints}")
    seen = json.loads(said)
    seen["strays"] += [f"process {each}" for each in seen["family"] if Path(f"/proc/{each}").exists()]
    return Rounds(**seen, status=status, complaints=complaints, unchanged=state(case) == before)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as settings:
        print(json.dumps(_play(Path(sys.argv[1]), int(sys.argv[2]), Path(settings))), flush=True)
