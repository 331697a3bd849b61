"""What a day of nyiso-rt-amp costs, against the plain dispatch of that day and its history.

    uv run python -m benchmarks.cycles [FOLDER] [--day DAY] [--owner NAME]

The demo's day with a load pocket is screened, in which every cycle commits units. FOLDER is a case folder with a
network and standing offers, such as RTS-GMLC, whose offers serve as their own levels. It is screened as it is, and with
one owner's offers raised. It fails if a cycle in which nothing trips takes a second commitment, or if the demo's day
takes more than 8 times the dispatch.
"""

import argparse
import math
from datetime import date
from pathlib import Path
from statistics import median

from benchmarks.rulebooks import Entry, timed, with_raised_offers
from engine import rulebooks
from engine.market.inputs import Inputs
from engine.market.source import MemorySource
from engine.market.tables import TABLES, Tables
from engine.market.time_axis import TimeAxis
from engine.run import RunRequest
from engine.synthetic.config import Shape
from engine.synthetic.market import generate
from storage.readers import ExistingCase, read_files

TARGET = 8
_TURNS = 5
_DEMO_DAY = date(2025, 7, 23)


def measure(name: str, tables: Tables, day: date, most: float = math.inf) -> bool:
    """Whether only cycles in which something tripped took a second commitment, and the ratio is within `most`."""
    period = Inputs(MemorySource(tables)).period
    rules = rulebooks.built_in("nyiso-rt-amp")
    requests = RunRequest(None, period[0] if period else day, day), RunRequest(rules, day, day)
    turns = [[timed(tables, request, 1) for request in requests] for _ in range(_TURNS)]
    plain, screened = (median(seconds for seconds, _ in side) for side in zip(*turns, strict=True))
    _, result = turns[-1][1]
    cycles = dict(result["funnel"][["step", "count"]].to_numpy())
    print(
        f"{name:28} {screened:6.2f} s CPU, dispatch {plain:5.2f} s: {screened / plain:5.1f} times. "
        f"Of {cycles['all']:.0f} cycles {cycles['conduct']:.0f} tripped "
        f"and {cycles['recommitment']:.0f} committed a Ref-Set",
        flush=True,
    )
    return bool(cycles["recommitment"] <= cycles["conduct"] and screened <= most * plain)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--day", type=date.fromisoformat, default=date(2020, 1, 7))
    parser.add_argument("--owner", default="Owner 4")
    asked = parser.parse_args()

    sound = [measure("The demo, with commitment", generate(Shape()).tables(), _DEMO_DAY, TARGET)]
    if asked.folder:
        sound += _with_no_commitment(asked)
    if not all(sound):
        raise SystemExit("A cycle in which nothing tripped took a second commitment, or the target is missed.")


def _with_no_commitment(asked: argparse.Namespace) -> list[bool]:
    tables = read_files([asked.folder], ExistingCase()).tables
    tables["reference_levels"] = tables["offers"][TABLES["reference_levels"].names]
    clock = TimeAxis(asked.day, asked.day, Inputs(MemorySource(tables)).settings.timezone)
    return [
        measure("Offers at their levels", tables, asked.day),
        measure(
            f"{asked.owner} raised", with_raised_offers(tables, asked.owner, Entry(days=1).mark_up, clock), asked.day
        ),
    ]


if __name__ == "__main__":
    main()
