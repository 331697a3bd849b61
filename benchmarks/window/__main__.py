"""The window on a year of an Ontario-sized market, against the same window on the demo.

    uv run python -m benchmarks.window [--demo CASE] [--full CASE] [--only PART]...

It builds any case that it is not given, and works on copies. It draws offscreen unless QT_QPA_PLATFORM says otherwise.
It fails if a limit is missed. The part `pages` has no limit, and is run only when asked for.
"""

import argparse
import gc
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import mean, median

import numpy as np

from benchmarks.window import actions, desk, questions, rounds, running
from benchmarks.window.driver import Driver
from engine.run import RunRequest
from storage.db.case import Case
from storage.services import demo, rulebook_files
from storage.services.running import execute

FULL_SIZE = demo.Shape(days=455, resources=300, interval_minutes=5)
MAX_RATIO = 2
MAX_STALL_SECONDS = MAX_CANCEL_SECONDS = 0.1
MAX_GROWTH = 1.1
_PARTS = ("actions", "desk", "questions", "run", "rounds", "pages")
_CANCELLED_AT = 0.02, 0.3, 0.94
"""The last falls while the results are being stored."""


def _screened(given: Path | None, shape: demo.Shape, path: Path) -> Path:
    if given:
        shutil.copyfile(given, path)
    else:
        demo.write(path, shape)
    with Case.open(path) as case:
        if not case.runs():
            execute(case, RunRequest(rulebook_files.load(demo.RULEBOOK), shape.first_screened))
        run = case.run()
        print(
            f"{path.stem}: {len(case.inputs().table('resources'))} resources, {(run.last - run.first).days + 1} days "
            f"screened, {case.summary(run)['findings']} findings, {path.stat().st_size / 1e6:.0f} MB"
        )
    return path


def _told(line: str, met: bool) -> bool:
    print(f"  {line}{'' if met else '  MISSED'}", flush=True)
    return met


def _unchanged(same: bool) -> bool:
    return _told(f"The case's bytes are {'unchanged' if same else 'changed'}", same)


def _actions(small: Path, full: Path, repeats: int) -> Iterator[bool]:
    print(f"\n{'From action to paint, median ms':38}{'demo CPU (wall)':>18}{'full CPU (wall)':>18}{'ratio':>14}")
    for name, (one, other) in actions.compare(small, full, full.parent, repeats).items():
        costs = "".join(f"{f'{1000 * each.cpu:.0f} ({1000 * each.wall:.0f})':>18}" for each in (one, other))
        ratios = other.cpu / one.cpu, other.wall / one.wall
        yield _told(f"{name:36}{costs}{f'{ratios[0]:.2f} ({ratios[1]:.2f})':>14}", max(ratios) <= MAX_RATIO)


def _desk(full: Path, repeats: int) -> Iterator[bool]:
    print("\nThe daily questions at full size, median ms of CPU (wall)")
    seen = desk.measure(full, repeats)
    for name, (against, limit) in desk.LIMITS.items():
        one, other = seen[name], seen[against]
        costs = [f"{1000 * each.cpu:.0f} ({1000 * each.wall:.0f})" for each in (one, other)]
        ratio = one.cpu / other.cpu
        yield _told(f"{name} {costs[0]}, {against.lower()} {costs[1]}: {ratio:.2f} times", ratio <= limit)


def _questions(full: Path, repeats: int) -> Iterator[bool]:
    print("\nQuestions at full size, mean ms of CPU")
    seen = questions.measure(full, repeats)
    yardstick = mean(seen.pop(questions.YARDSTICK))
    print(f"  {questions.YARDSTICK}: {1000 * yardstick:.0f}")
    for name, costs in seen.items():
        ratio, limit = mean(costs) / yardstick, questions.LIMITS.get(name)
        line = f"{name}: {1000 * mean(costs):.0f} (slowest {1000 * max(costs):.0f}), {ratio:.2f} times that"
        yield _told(line + f", limit {limit}" * bool(limit), not limit or ratio <= limit)


def _run(full: Path) -> Iterator[bool]:
    print("\nFrom the press of Run until its result is painted")
    # The windows that the part before closed would otherwise be swept up in the middle of the run.
    gc.collect()
    driver = Driver(full.parent)
    driver.open(full)
    for name, browsing in ("Left alone", False), ("Clicking through episodes", True):
        watched = running.watch_run(driver, browsing)
        longest, gaps = max(watched.stalls, key=lambda gap: gap.wall), [gap.wall for gap in watched.stalls]
        yield _told(
            f"{name}: longest stall {1000 * longest.wall:.0f} ms ({1000 * longest.cpu:.0f} of CPU), "
            f"{longest.wall / watched.seconds:.4f} of the run's {watched.seconds:.1f} s; "
            f"99% of beats within {1000 * np.percentile(gaps, 99):.0f} ms",
            longest.wall < MAX_STALL_SECONDS,
        )
    driver.ask_for_a_new_run()
    before = rounds.state(full)
    for share in _CANCELLED_AT:
        running.run_until(driver, share)
        answer = running.cancel(driver)
        yield _told(
            f"Cancel past {share:.0%}: answered in {1000 * answer:.0f} ms, {answer / watched.seconds:.4f} of the run; "
            f"the work had stopped {1000 * running.until_at_rest(driver):.0f} ms later",
            answer < MAX_CANCEL_SECONDS,
        )
    driver.close()
    yield _unchanged(rounds.state(full) == before)


def _rounds(full: Path, count: int) -> Iterator[bool]:
    print(f"\n{count} rounds of Run and Cancel, then closing in mid-run")
    seen = rounds.play(full, count)
    usual, slowest = median(seen.answers), max(seen.answers)
    yield _told(f"Cancel: median {1000 * usual:.0f} ms, slowest {1000 * slowest:.0f} ms", slowest < MAX_CANCEL_SECONDS)
    if len(seen.megabytes) > 1:
        for name, sizes in zip(("window", "worker"), np.transpose(seen.megabytes), strict=True):
            early, late = (half.max() for half in np.array_split(sizes, 2))
            yield _told(
                f"The {name}'s memory: at most {early:.0f} MB in the first half and {late:.0f} in the second, "
                f"{late / early:.2f} times",
                late <= MAX_GROWTH * early,
            )
    yield _told(f"Closed in {seen.closing:.2f} s, with exit status {seen.status}", seen.status == 0)
    left = ", ".join(seen.strays) or "none"
    yield _told(f"Left of its threads and of the {len(seen.family)} processes seen under it: {left}", not seen.strays)
    yield _told(f"On standard error: {seen.complaints or 'nothing'}", not seen.complaints)
    yield _unchanged(seen.unchanged)


def _pages(full: Path) -> None:
    print(f"\n{'Each page at full size, ms':34}{'to open':>9}{'next hour':>11}{'next day':>10}{'longest stall':>15}")
    driver = Driver(full.parent)
    driver.open(full)
    for page in driver.pages():
        with driver.stalls() as stalls:
            watches = [driver.timed(lambda page=page: driver.turn_to(*page))]
            for hours in 1, 24:
                watches.append(driver.timed(lambda hours=hours: driver.window.selection_bar.step(hours)))
        driver.turn_to("Welcome")
        driver.window.selection_bar.step(-25)
        opening, hour, day = (1000 * each.wall for each in watches)
        longest = 1000 * max(gap.wall for gap in stalls)
        print(f"  {' ▸ '.join(filter(None, page)):32}{opening:9.0f}{hour:11.0f}{day:10.0f}{longest:15.0f}", flush=True)
    driver.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--demo", type=Path, help="the default demo's case")
    parser.add_argument("--full", type=Path, help="a demo of 455 days, 300 resources and 5-minute intervals")
    parser.add_argument("--only", action="append", choices=_PARTS)
    parser.add_argument("--repeats", type=int, default=5, help="of each case's actions")
    parser.add_argument("--rounds", type=int, default=200)
    asked = parser.parse_args()
    if min(asked.repeats, asked.rounds) < 1:
        parser.error("--repeats and --rounds must be 1 or more")
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    parts, met = asked.only or _PARTS[:-1], []
    with tempfile.TemporaryDirectory() as folder:
        os.environ["OFFERLENS_HOME"] = folder
        full = _screened(asked.full, FULL_SIZE, Path(folder) / "full.olcase")
        if "actions" in parts:
            met += _actions(_screened(asked.demo, demo.Shape(), Path(folder) / "demo.olcase"), full, asked.repeats)
        if "desk" in parts:
            met += _desk(full, asked.repeats)
        if "questions" in parts:
            met += _questions(full, asked.repeats)
        if "run" in parts:
            met += _run(full)
        if "rounds" in parts:
            met += _rounds(full, asked.rounds)
        if "pages" in parts:
            _pages(full)
    if not all(met):
        raise SystemExit("A limit was missed.")


if __name__ == "__main__":
    main()
