"""The full Ontario screening of the demo, against one `linprog` call per interval for its dispatch alone.

    uv run python -m benchmarks.screening [--every N] [--days N] [--resources N]

It fails if the screening takes a fifth of the baseline's CPU time or more, or if their costs differ by a cent.
"""

import argparse
import tempfile
from datetime import date
from pathlib import Path
from statistics import fmean

from benchmarks.baseline import Baseline, Stopwatch
from engine.dispatch.simulation import Simulator
from engine.market.market import Market
from engine.run import RunRequest
from storage.db.case import Case
from storage.services import demo, rulebook_files, running

TARGET = 1 / 5
_A_CENT = 0.01


def screen(path: Path, first: date, last: date) -> Stopwatch:
    """From opening the case to the stored run."""
    watch = Stopwatch()
    with watch.running(), Case.open(path) as case:
        running.execute(case, RunRequest(rulebook_files.load(demo.RULEBOOK), first, last), from_scratch=True)
    return watch


def compare(path: Path, first: date, last: date, every: int) -> bool:
    # The screening is repeated between the baseline's blocks, so that both meet the same load on the machine.
    screenings, baseline = [screen(path, first, last)], Baseline(every)
    with Case.open(path) as case:
        findings, inputs = case.summary(case.run())["findings"], case.inputs()
        for block in inputs.windows(first, last):
            baseline.clear(Simulator(Market.of(inputs, *block), always_pre_dispatch=True))
            screenings.append(screen(path, first, last))
    screening = Stopwatch(fmean(each.cpu for each in screenings), fmean(each.wall for each in screenings))

    slow = baseline.seconds
    print(f"\n{(last - first).days + 1} days, {baseline.intervals:,} intervals, {findings} findings")
    print(f"  screening  {screening.cpu:7.2f} s CPU {screening.wall:7.2f} s wall, the mean of {len(screenings)} runs")
    print(f"  baseline   {slow.cpu:7.2f} s CPU {slow.wall:7.2f} s wall, from {baseline.solved:,} calls")
    print(f"  ratio      {screening.cpu / slow.cpu:7.3f}   CPU {screening.wall / slow.wall:7.3f}   wall")
    print(f"  the costs differ by at most ${baseline.largest_difference:.6f} an hour")
    return screening.cpu < TARGET * slow.cpu and baseline.largest_difference < _A_CENT


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--every", type=int, default=1, help="solve one baseline interval in this many, and scale up")
    parser.add_argument("--days", type=int, default=demo.Shape.days)
    parser.add_argument("--resources", type=int, default=demo.Shape.resources)
    asked = parser.parse_args()
    if asked.every < 1:
        parser.error("--every must be 1 or more")
    shape = demo.Shape(asked.days, asked.resources)
    with tempfile.TemporaryDirectory() as folder:
        writing = Stopwatch()
        with writing.running():
            path = demo.write(Path(folder) / "demo.olcase", shape)
        print(f"{shape.days} days of {shape.resources} resources, {path.stat().st_size / 1e6:.0f} MB")
        print(f"  writing    {writing.cpu:7.2f} s CPU {writing.wall:7.2f} s wall")
        met = [
            compare(path, first, shape.clock.last, asked.every) for first in (shape.first_screened, shape.clock.first)
        ]
    if not all(met):
        raise SystemExit("The target was missed.")


if __name__ == "__main__":
    main()
