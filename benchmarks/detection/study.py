"""Which trials make the study, and keeping their scores so that an interrupted one resumes."""

import hashlib
import json
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import engine
from benchmarks.detection import bills, honest, planting, scoring, trials
from benchmarks.detection.trials import COMMITTED, MARKETS, NYISO, Seed


@dataclass(frozen=True)
class Study:
    seeds: int
    days: int
    rulebooks: Sequence[str]
    nyiso_every: int
    """It costs more than the other four together, so it has only the first seed of every so many."""

    def trials(self) -> Iterator[tuple[int, Seed, str, str]]:
        for number in range(1, self.seeds + 1):
            turn, since = divmod(number - 1, self.nyiso_every)
            seed = Seed(number, self.days, fee_size=turn % len(planting.MARK_UPS))
            for rulebook in self.rulebooks:
                markets = MARKETS if rulebook != NYISO else () if since else (*MARKETS, COMMITTED)
                yield from ((number, seed, rulebook, market) for market in markets)

    def scores(self, keep: Path) -> dict[str, pd.DataFrame]:
        """Every trial's rows, by table. A trial that this code has already scored into `keep` is not run again."""
        folder = keep / f"{_code_digest()}, {self.days} days"
        folder.mkdir(parents=True, exist_ok=True)
        rows = defaultdict(list)
        for number, seed, rulebook, market in self.trials():
            label = f"{market} {seed.fee_size}" if market == COMMITTED else market
            path = folder / f"seed {number}, {rulebook}, {label}.json"
            if not path.exists():
                start = time.process_time()
                score = seed.score(rulebook, market) | {"trials": [{"cpu_seconds": time.process_time() - start}]}
                unfinished = path.with_suffix(".part")
                unfinished.write_text(json.dumps(score), encoding="utf-8")
                unfinished.replace(path)
                print(f"{time.process_time():6.0f} s of CPU: {path.stem}", file=sys.stderr, flush=True)
            for name, scored in json.loads(path.read_text(encoding="utf-8")).items():
                rows[name] += [{"seed": number, "rulebook": rulebook, "market": market} | row for row in scored]
        return {name: pd.DataFrame(each) for name, each in rows.items()}


def _code_digest() -> str:
    """Of all that a score rests on, so that scores of older code are never mixed in."""
    root = Path(engine.__file__).parent
    own = [Path(module.__file__) for module in (bills, honest, planting, scoring, trials)]
    files = [*sorted(root.rglob("*.py")), *sorted(root.rglob("*.toml")), *own]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]
