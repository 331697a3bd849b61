"""A year of an Ontario-sized market: speed, memory, growth, two cores, and running again.

    uv run python -m benchmarks.full_size [--folder FOLDER] [--turns N] [--every N]

Each screening is a process of its own, on a fresh copy of the case. It fails if any limit is missed.
"""

import argparse
import hashlib
import json
import os
import shutil
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.baseline import Baseline, peak_megabytes
from engine.dispatch.simulation import Simulator
from engine.market.market import Market
from engine.processes import run_in_process
from engine.results.tables import TRIGGERED
from engine.run import RunRequest
from storage.db import runs
from storage.db.case import Case
from storage.services import demo, rulebook_files, running, second_core

FULL = demo.Shape(455, 300)
FEWER_DAYS = demo.Shape(126, 300)
"""36 days to screen, after the same 90 of history."""
A_TENTH_OF_ALL_DAYS = demo.Shape(45, 300)
FEWER_RESOURCES = demo.Shape(455, 30)
_A_CENT = 0.01
_SECONDS_TO_START = 0.45
"""No longer than the command takes over its own imports."""


@dataclass(frozen=True)
class Screened:
    wall: float
    cpu: float
    megabytes: float
    """The peak of the process that ran it, and on two cores not of the other."""
    digest: str
    """Of every result."""
    reused: bool
    findings: int
    triggered: float
    """The share of hours in which some conduct test triggered."""


def screen(path: Path, first: date, cores: int, started: bool = False) -> Screened:
    """From opening the case to the stored run. The window and the command have `started` a second Python by then."""
    if started:
        second_core.start_for(path)
        time.sleep(_SECONDS_TO_START)
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    with Case.open(path) as case:
        run = running.execute(case, RunRequest(rulebook_files.load(demo.RULEBOOK), first), cores=cores)
    wall, cpu, megabytes = time.perf_counter() - wall, sum(os.times()[:4]) - cpu, peak_megabytes()
    with Case.open(path) as case:
        summary, tests, digests = case.summary(run), case.result(run, "tests"), case.logged("run")[-1]["results"]
    digests["summary"] = {key: value for key, value in summary.items() if key not in runs.FACTS}
    hours = tests["time"][tests["test"].str.startswith("conduct") & (tests["outcome"] == TRIGGERED)].nunique()
    digest = hashlib.sha256(json.dumps(digests, sort_keys=True).encode()).hexdigest()
    return Screened(wall, cpu, megabytes, digest, runs.REUSED in summary, summary["findings"], hours / summary["hours"])


def apart(path: Path, first: date = FULL.first_screened, cores: int = 1, started: bool = False) -> Screened:
    with run_in_process(partial(screen, path, first, cores, started)) as awaited:
        return awaited.answer(lambda: None)


def one_turn(cases: dict[demo.Shape, Path], scratch: Path) -> dict[str, Screened]:
    def fresh(shape: demo.Shape) -> Path:
        shutil.copyfile(cases[shape], scratch)
        with scratch.open("r+b") as file:
            os.fsync(file)  # or else the run's own commit would wait for the whole copy
        return scratch

    return {
        "36 days": apart(fresh(FEWER_DAYS), FEWER_DAYS.first_screened),
        "all of 45 days": apart(fresh(A_TENTH_OF_ALL_DAYS), A_TENTH_OF_ALL_DAYS.clock.first),
        "all of 455 days": apart(fresh(FULL), FULL.clock.first),
        "30 resources": apart(fresh(FEWER_RESOURCES)),
        "one core": apart(fresh(FULL)),
        "two cores": apart(fresh(FULL), cores=2, started=True),
        "two, from a script": apart(fresh(FULL), cores=2),
        "the same again": apart(scratch),
    }


def linprog_turn(baseline: Baseline, path: Path, windows: slice) -> None:
    """Each turn clears some of the year's windows, so that a machine that slows down slows both sides."""
    with Case.open(path) as case:
        inputs = case.inputs()
        for block in inputs.windows(FULL.first_screened, FULL.clock.last)[windows]:
            baseline.clear(Simulator(Market.of(inputs, *block), always_pre_dispatch=True))


def report(turns: dict[str, list[Screened]], baseline: Baseline) -> bool:
    wall, cpu, megabytes = (
        {name: median(getattr(each, figure) for each in own) for name, own in turns.items()}
        for figure in ("wall", "cpu", "megabytes")
    )
    print(f"\n{'':26}{'wall':>8}{'CPU':>8}{'MB':>7}{'findings':>10}{'hours triggered':>17}")
    for name, (first, *_) in turns.items():
        seconds = f"{wall[name]:8.2f}{cpu[name]:8.2f}"
        print(f"{name:26}{seconds}{megabytes[name]:7.0f}{first.findings:10}{first.triggered:17.1%}")
    slow = baseline.seconds
    print(
        f"{'linprog':26}{slow.wall:8.2f}{slow.cpu:8.2f}  from {baseline.solved:,} of {baseline.intervals:,} intervals\n"
    )

    def same(*names: str) -> bool:
        return len({each.digest for name in names for each in turns[name]}) == 1

    met = []

    def limit(what: str, value: float, low: float = 0.0, high: float = float("inf"), holds: bool = True) -> None:
        met.append(low <= value <= high and holds)
        wanted = f"at least {low:g}" if low else f"at most {high:g}"
        print(f"{what:62}{value:9.3f}  {wanted:14}{'met' if met[-1] else 'MISSED'}")

    limit("share of hours in which conduct triggered", turns["one core"][0].triggered, low=1 / 20)
    limit("linprog's cost against the engine's, $ an hour", baseline.largest_difference, high=_A_CENT)
    for cores in "one core", "two cores":
        limit(f"linprog's time over that of {cores}", slow.wall / wall[cores], low=35)
    limit("memory on one core, GB", megabytes["one core"] / 1000, high=2)
    for long, short in ("one core", "36 days"), ("all of 455 days", "all of 45 days"):
        limit(f"time of {long} over {short}", wall[long] / wall[short], high=12)
        limit(f"memory of {long} over {short}", megabytes[long] / megabytes[short], high=2)
    limit("time over that of 30 resources", wall["one core"] / wall["30 resources"], high=15)
    for two in "two cores", "two, from a script":
        identical = same("one core", two)
        limit(f"speed of {two}, identical: {identical}", wall["one core"] / wall[two], low=1.5, holds=identical)
    identical = same("one core", "the same again") and all(each.reused for each in turns["the same again"])
    ratio = wall["the same again"] / wall["one core"]
    limit(f"the same request again, over one core, identical: {identical}", ratio, high=0.5, holds=identical)
    return all(met)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--folder", type=Path, help="keep the cases here, and use those that are")
    parser.add_argument("--turns", type=int, default=9, help="the median of this many is given")
    parser.add_argument("--every", type=int, default=13, help="solve one baseline interval in this many, and scale up")
    asked = parser.parse_args()
    if min(asked.turns, asked.every) < 1:
        parser.error("--turns and --every must be 1 or more")
    with tempfile.TemporaryDirectory(dir=asked.folder) as scratch:
        cases, turns, baseline = {}, defaultdict(list), Baseline(asked.every)
        for shape in FULL, FEWER_DAYS, A_TENTH_OF_ALL_DAYS, FEWER_RESOURCES:
            cases[shape] = path = (asked.folder or Path(scratch)) / f"{shape.days}d-{shape.resources}r.olcase"
            if not path.exists():
                with run_in_process(partial(demo.write, path, shape)) as awaited:
                    awaited.answer(lambda: None)
            print(f"{path.name}: {path.stat().st_size / 1e6:,.0f} MB, {shape.screened_days} days to screen", flush=True)
        for turn in range(asked.turns):
            for name, screened in one_turn(cases, Path(scratch) / "copy.olcase").items():
                turns[name].append(screened)
            linprog_turn(baseline, cases[FULL], slice(turn, None, asked.turns))
        if not report(turns, baseline):
            raise SystemExit("A limit was missed.")


if __name__ == "__main__":
    # Under its own name, so that another process can find what it is sent.
    from benchmarks import full_size

    full_size.main()
