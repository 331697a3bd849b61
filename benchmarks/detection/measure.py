"""How much of what is planted each rulebook catches, and how often it accuses the honest.

    uv run python -m benchmarks.detection.measure --keep FOLDER

It prints the tables of docs/detection.md. The same flags always give the same figures.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.detection import report
from benchmarks.detection.planting import USE_DAYS
from benchmarks.detection.study import Study
from benchmarks.detection.trials import NYISO, WALK_DAYS
from engine import rulebooks


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=36)
    parser.add_argument("--nyiso-every", type=int, default=3, help=f"{NYISO} is run on one seed in so many")
    parser.add_argument("--days", type=int, default=60, help="the days screened for each seed")
    parser.add_argument("--rulebook", action="append", choices=rulebooks.names(), help="only this one; may be repeated")
    parser.add_argument("--keep", type=Path, help="keep each trial's score here, so that an interrupted study resumes")
    asked = parser.parse_args(arguments)
    if asked.days < USE_DAYS + WALK_DAYS:
        parser.error(f"--days must be {USE_DAYS + WALK_DAYS} or more")
    if min(asked.seeds, asked.nyiso_every) < 1:
        parser.error("--seeds and --nyiso-every must be 1 or more")
    study = Study(asked.seeds, asked.days, list(dict.fromkeys(asked.rulebook or rulebooks.names())), asked.nyiso_every)
    with tempfile.TemporaryDirectory() as temporary:
        print(report.markdown(study.scores(asked.keep or Path(temporary))))


if __name__ == "__main__":
    main()
