"""Importing a file into a new case, against `pandas.read_csv` on the same file.

    uv run python -m benchmarks.importing FILE [--repeats N]

It fails if the import takes over five times the CPU time.
"""

import argparse
import tempfile
import warnings
from pathlib import Path
from statistics import median

import pandas as pd

from benchmarks.baseline import Stopwatch
from storage.services.importing import import_files

TARGET = 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path, help="a CSV file, or a zip of one")
    parser.add_argument("--repeats", type=int, default=3)
    asked = parser.parse_args()
    warnings.simplefilter("ignore", pd.errors.DtypeWarning)
    readings, imports = [], []
    for _ in range(asked.repeats):
        readings.append(reading := Stopwatch())
        imports.append(importing := Stopwatch())
        with reading.running():
            rows = len(pd.read_csv(asked.file))
        with tempfile.TemporaryDirectory() as folder:
            case = Path(folder) / "timed.olcase"
            with importing.running():
                added = import_files(case, [asked.file]).rows
            size = case.stat().st_size
    print(f"{rows:,} rows become {added}, in a case of {size / 1e6:.0f} MB.")
    ratios = {}
    for clock in "cpu", "wall":
        ours, theirs = (median(getattr(watch, clock) for watch in watches) for watches in (imports, readings))
        ratios[clock] = ours / theirs
        print(f"{clock}: import {ours:.1f} s, read_csv {theirs:.1f} s, ratio {ratios[clock]:.1f}")
    if ratios["cpu"] > TARGET:
        raise SystemExit(f"The import takes over {TARGET} times what read_csv does.")


if __name__ == "__main__":
    main()
