"""How much of what is planted each rulebook catches, and how often it accuses the honest.

    uv run python -m benchmarks.detection.measure --rulebook iso-ne --mistakes

It prints the tables of docs/detection.md. The same flags always give the same figures.
"""

import argparse
import itertools
import tempfile
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from benchmarks.detection import real_offers, report, trials
from benchmarks.detection.honest import SHAPES
from benchmarks.detection.study import Study
from benchmarks.detection.tables import COSTS, NO_COSTS
from engine import rulebooks
from engine.errors import Refusal
from engine.parameters import RATE, Rulebook


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--rulebook", action="append", choices=rulebooks.names(), help="only this one; may be repeated")
    add("--set", action="append", default=[], metavar="KEY=A,B", help="a parameter; each value makes a column")
    add("--seeds", type=int, default=1, help="how many; each makes a market of each shape")
    add("--first-seed", type=int, default=1, help="those up to 1000 are for development, and the rest are held out")
    add("--shape", action="append", choices=SHAPES, help="only this one; may be repeated")
    add("--costs", action="append", choices=[*COSTS, "all"], help="by default each market has one state, in turn")
    add("--case", type=Path, help="plant in this real case's offers, and make no markets up")
    add("--from", dest="first", type=date.fromisoformat, help="the real case's first day to screen")
    add("--rate", action="append", default=[], metavar="USD=3280", help="the real case's money for one of a rulebook's")
    add("--mistakes", action="store_true", help="also list each miss and each false finding")
    add("--keep", type=Path, help="keep each run's findings here, so that it is not made again")
    asked = parser.parse_args(arguments)
    if asked.seeds < 1 or asked.first_seed < 0:
        parser.error("--seeds must be 1 or more, and --first-seed 0 or more")
    if bool(asked.case) != bool(asked.first):
        parser.error("--case and --from go together")
    if not all("=" in each for each in asked.set + asked.rate):
        parser.error("--set and --rate take KEY=VALUE")
    try:
        with tempfile.TemporaryDirectory() as temporary:
            scores = Study(dict(_rulebooks(asked)), asked.keep or Path(temporary)).scores(_trials(asked))
    except Refusal as refusal:
        parser.error(str(refusal))
    print(report.real(scores) if asked.case else report.made_up(scores))
    if asked.mistakes:
        print(f"\n{report.mistakes(scores)}")


def _rulebooks(asked: argparse.Namespace) -> Iterator[tuple[str, Rulebook]]:
    rates = dict(each.split("=", 1) for each in asked.rate)
    values = {key: given.split(",") for key, given in (each.split("=", 1) for each in asked.set)}
    for name in asked.rulebook or rulebooks.names():
        base = rulebooks.built_in(name)
        rate = {RATE: rates[base.currency]} if base.currency in rates else {}
        for chosen in itertools.product(*values.values()):
            changes = dict(zip(values, chosen, strict=True))
            yield " ".join([name, *map("=".join, changes.items())]), base.changed(rate | changes)


def _trials(asked: argparse.Namespace) -> Iterator[tuple[trials.Trial, Sequence[str]]]:
    seeds = range(asked.first_seed, asked.first_seed + asked.seeds)
    if asked.case:
        case = real_offers.read(asked.case, asked.first)
        yield from ((trials.real(case, seed), [NO_COSTS]) for seed in seeds)
        return
    for seed, shape in itertools.product(seeds, dict.fromkeys(asked.shape or SHAPES)):
        states = asked.costs or [COSTS[(seed - 1 + SHAPES.index(shape)) % len(COSTS)]]
        yield trials.made_up(shape, seed), [state for state in COSTS if state in states or "all" in states]


if __name__ == "__main__":
    main()
