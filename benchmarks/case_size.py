"""The size of a case before any run, and the cost of storing and reading a five-minute market.

    uv run python -m benchmarks.case_size

Each case is written by a process of its own. It fails if any limit is missed.
"""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.baseline import Stopwatch, peak_megabytes
from benchmarks.full_size import FULL
from engine.market.tables import TABLES
from engine.processes import run_in_process
from storage.db.batch import Batch
from storage.db.case import Case
from storage.services import demo

UNITS, BANDS, INTERVALS, DAY = 470, 10, 288, 86_400


def five_minute_offers(days: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """Prices hold for a day, and each unit moves its MW between bands in one interval in twenty."""
    random = np.random.default_rng(1)
    names = np.array([f"UNIT{number}" for number in range(UNITS)], dtype=object)
    for day in range(days):
        prices = np.sort(random.uniform(-1000, 17_500, (UNITS, BANDS)).round(2))
        bids = random.integers(1, 100, (INTERVALS, UNITS, BANDS)) * (random.random((INTERVALS, UNITS, BANDS)) < 0.3)
        rebid = np.maximum.accumulate(np.arange(INTERVALS)[:, None] * (random.random((INTERVALS, UNITS)) < 0.05))
        widths = bids[rebid, np.arange(UNITS)]
        interval, unit, band = cells = np.nonzero(widths)
        rows = {"resource": names[unit], "time": day * DAY + 300 * interval, "minutes": 5, "price": prices[unit, band]}
        yield "offers", TABLES["offers"].canonical(rows | {"mw": widths.cumsum(axis=2)[cells]})


def stream(days: int, path: Path) -> None:
    with Case.open(path, create=True) as case:
        case.add(Batch(stream=five_minute_offers(days)), "import", "Five-minute offers")


def measure(write: Callable[[Path], object]) -> tuple[int, float, float, float, float]:
    """The offers' rows, the file's MB, the CPU seconds and peak MB to make it, and the ms to read a day's offers."""
    writing, reading = Stopwatch(), Stopwatch()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "timed.olcase"
        with writing.running():
            write(path)
        with Case.open(path) as case:
            snapshot = case.snapshot()
            starts = np.arange(*snapshot.span("offers"), DAY)
            with reading.running():
                for start in starts:
                    snapshot.curves("offers", start, start + DAY)
        rows = sum(part.rows for part in snapshot.parts["offers"])
        return rows, path.stat().st_size / 1e6, writing.cpu, peak_megabytes(), 1000 * reading.cpu / len(starts)


def main() -> None:
    cases = {
        "the demo": partial(demo.write, shape=demo.Shape()),
        "the full-size year": partial(demo.write, shape=FULL),
        "3 five-minute days": partial(stream, 3),
        "24 five-minute days": partial(stream, 24),
    }
    size, memory = {}, {}
    print(f"{'':22}{'offer rows':>12}{'file, MB':>10}{'to make, s':>12}{'peak MB':>9}{'a day read, ms':>16}")
    for name, write in cases.items():
        with run_in_process(partial(measure, write)) as awaited:
            rows, size[name], seconds, memory[name], day = awaited.answer(lambda: None)
        print(f"{name:22}{rows:12,}{size[name]:10.1f}{seconds:12.1f}{memory[name]:9.0f}{day:16.1f}", flush=True)
    if size["the demo"] >= 10 or size["the full-size year"] >= 100:
        raise SystemExit("The demo must stay under 10 MB, and the year under 100 MB.")
    if memory["24 five-minute days"] > 1.5 * memory["3 five-minute days"]:
        raise SystemExit("The memory of a streamed import follows its length.")


if __name__ == "__main__":
    # Under its own name, so that another process can find what it is sent.
    from benchmarks import case_size

    case_size.main()
