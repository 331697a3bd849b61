"""What each ex-ante rulebook costs on a network, against the plain dispatch of the same days and their history.

    uv run python -m benchmarks.rulebooks FOLDER [--rulebook NAME]... [--first DAY]
    uv run python -m benchmarks.rulebooks CASE.olcase [--first DAY]

FOLDER is a case folder with a network and standing offers, such as RTS-GMLC. Each rulebook screens it twice, from
tables in memory: with the offers as they are, and with one owner's raised throughout the days screened. Levels are
derived from history. It fails if a rulebook misses its target.

Given a case, such as the full-size year, it sets Offerlens's own screen against Ontario's rules, on one core.
"""

import argparse
import statistics
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.baseline import Stopwatch
from engine import rulebooks
from engine.market.inputs import Inputs
from engine.market.source import MemorySource
from engine.market.tables import TABLES, Tables
from engine.market.time_axis import DAY, TimeAxis
from engine.results.tables import Result
from engine.run import RunRequest, run
from storage.db.case import Case
from storage.readers import ExistingCase, read_files


@dataclass(frozen=True)
class Entry:
    days: int
    target: float | None = None
    """The most that it may cost, in plain dispatches of those days and their history."""
    repeats: int = 3
    mark_up: float = 150.0
    needs_costs: bool = False
    """The offers as they are then serve as its levels."""


ENTRIES = {
    "ieso-ex-ante": Entry(days=30),
    "iso-ne": Entry(days=30, target=5),
    # PJM caps only units that still run, so a large rise would leave it nothing to do.
    "pjm-tps": Entry(days=30, target=5, mark_up=10, needs_costs=True),
}
SCREEN, SCREEN_TARGET = "offerlens-screen", 2


def with_raised_offers(tables: Tables, owner: str, mark_up: float, clock: TimeAxis) -> Tables:
    resources, offers = tables["resources"], tables["offers"]
    own = offers[offers["resource"].isin(resources["resource"][resources["participant"] == owner])]
    hourly = own.iloc[np.tile(np.arange(len(own)), len(clock))]
    hourly = hourly.assign(time=np.repeat(clock.times, len(own)).astype(float), price=hourly["price"] + mark_up)
    return tables | {"offers": pd.concat([offers, hourly], ignore_index=True)}


def timed(tables: Tables, request: RunRequest, repeats: int) -> tuple[float, Result]:
    """The median of the CPU seconds."""
    source, watches = MemorySource(tables), [Stopwatch() for _ in range(repeats)]
    for watch in watches:
        with watch.running():
            result = run(source, request)
    return statistics.median(watch.cpu for watch in watches), result


def against_ontario(path: Path, first: date | None) -> None:
    """By default the case's first 90 days are history."""
    seconds = {SCREEN: [], rulebooks.DEFAULT: []}
    with Case.open(path) as case:
        for name in [*seconds] * 3:
            source, watch = case.snapshot(), Stopwatch()
            if not (period := Inputs(source).period):
                raise SystemExit("The case has no hours to screen.")
            with watch.running():
                result = run(source, RunRequest(rulebooks.built_in(name), first or period[0] + DAY * 90))
            seconds[name].append(watch.cpu)
            print(f"{name:18} {watch.cpu:6.1f} s CPU, {len(result['findings']):,} findings", flush=True)
    times = statistics.median(seconds[SCREEN]) / statistics.median(seconds[rulebooks.DEFAULT])
    print(f"{SCREEN} takes {times:.2f} times as long")
    if times > SCREEN_TARGET:
        raise SystemExit(f"The target is missed by {SCREEN}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rulebook", action="append", choices=ENTRIES)
    parser.add_argument("--first", type=date.fromisoformat, help="by default, once the rulebook has all its history")
    parser.add_argument("--owner", help="whose offers are raised; by default the owner of the most gas capacity")
    asked = parser.parse_args()
    if asked.folder.suffix == ".olcase":
        against_ontario(asked.folder, asked.first)
        return

    tables = read_files([asked.folder], ExistingCase()).tables
    inputs, resources = Inputs(MemorySource(tables)), tables["resources"]
    if not (period := inputs.days("demand")):
        raise SystemExit("The folder has no demand.")
    gas = resources["capacity_mw"].where(resources["fuel"] == "gas", 0.0)
    owner = asked.owner or str(gas.groupby(resources["participant"]).sum().idxmax())

    missed = []
    for name in asked.rulebook or ENTRIES:
        entry, rules = ENTRIES[name], rulebooks.built_in(name)
        history = DAY * rulebooks.screening(rules)(rules, inputs, *period).look_back
        first = asked.first or period[0] + history
        since, last = max(period[0], first - history), first + DAY * (entry.days - 1)
        levels = {"reference_levels": tables["offers"][TABLES["reference_levels"].names]}
        given = levels | tables if entry.needs_costs else tables
        raised = with_raised_offers(given, owner, entry.mark_up, TimeAxis(first, last, inputs.settings.timezone))
        print(f"{name}, {first} to {last}, with history from {since}")
        for offers, case in ("as they are", given), (f"{owner} raised by ${entry.mark_up:g}", raised):
            plain, _ = timed(case, RunRequest(None, since, last), entry.repeats)
            screened, result = timed(case, RunRequest(rules, first, last), entry.repeats)
            print(
                f"  offers {offers:28} {screened:6.2f} s CPU, dispatch {plain:5.2f} s: {screened / plain:5.1f} times, "
                f"{len(result['findings']):,} findings"
            )
            if entry.target and screened > entry.target * plain:
                missed.append(name)
    if missed:
        raise SystemExit(f"The target is missed by {', '.join(dict.fromkeys(missed))}.")


if __name__ == "__main__":
    main()
