"""Running rulebooks on trials, and keeping their findings so that no run is made twice."""

import hashlib
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import engine
from benchmarks.detection.planting import REAL
from benchmarks.detection.trials import Trial
from engine import run
from engine.market.settings import Settings
from engine.market.source import MemorySource
from engine.market.time_axis import DAY, day_of
from engine.parameters import Rulebook

NYISO, NYISO_DAYS = "nyiso-rt-amp", 10
"""It runs 96 cycles a day, and commits units in each if they ask fees. So it gets a few days, and no fees."""
_KEPT = {"time": float, "hours": float, "resources": str, "kind": str, "episode": float, "cost_to_load": float}


class Scores(NamedTuple):
    """Each row says which `rulebook`, `shape`, `seed` and state of `costs` it belongs to."""

    exercises: pd.DataFrame
    false: pd.DataFrame
    runs: pd.DataFrame


@dataclass(frozen=True)
class Study:
    rulebooks: dict[str, Rulebook]
    """By label."""
    keep: Path

    def scores(self, trials: Iterable[tuple[Trial, Sequence[str]]]) -> Scores:
        """Each trial comes with the states of costs in which it is tried."""
        exercises, false, runs = [], [], []
        for whole, states in trials:
            for label, rulebook in self.rulebooks.items():
                trial = whole.first(NYISO_DAYS) if rulebook.base == NYISO else whole
                for costs in states:
                    which = {"rulebook": label, "shape": trial.shape, "seed": trial.seed, "costs": costs}
                    found = {planted: self._findings(trial, rulebook, planted, costs) for planted in (False, True)}
                    exercises += [which | row for row in trial.key.catches(found[True], found[False])]
                    for planted, findings in found.items():
                        wrong = trial.key.false_findings(findings, planted)
                        false += [which | {"planted": planted} | row for row in wrong.to_dict("records")]
                        counts = {
                            "planted": planted,
                            "honest_hours": trial.key.honest_hours(planted),
                            "findings": len(findings),
                            "episodes": findings["episode"].nunique(),
                            "false": len(wrong),
                            "false_and_new": len(_names(wrong) - _names(found[False])),
                        }
                        runs.append(which | counts)
        columns = ["rulebook", "shape", "seed", "costs", "planted", *_KEPT, "circumstance"]
        return Scores(pd.DataFrame(exercises), pd.DataFrame(false, columns=columns), pd.DataFrame(runs))

    def _findings(self, trial: Trial, rulebook: Rulebook, planted: bool, costs: str) -> pd.DataFrame:
        """The reliable ones. A real case is known by its tables, and its unplanted copy is the same for every seed."""
        market: object = trial.shape, trial.seed
        if trial.shape == REAL:
            market = [pd.util.hash_pandas_object(rows).sum() for rows in trial.tables(planted, costs).values()]
        asked = repr((_code_digest(), rulebook.model_dump_json(), market, trial.days, planted, costs))
        path = self.keep / f"{hashlib.sha256(asked.encode()).hexdigest()[:20]}.csv"
        if not path.exists():
            began, tables = time.process_time(), dict(trial.tables(planted, costs))
            if rulebook.base == NYISO:
                tables.pop("commitment_offers", None)
            opens = day_of(trial.key.start, Settings.from_table(tables["market"]).timezone)
            request = run.RunRequest(rulebook, opens + DAY * trial.days[0], opens + DAY * trial.days[-1])
            findings = run.run(MemorySource(tables), request)["findings"]
            self.keep.mkdir(parents=True, exist_ok=True)
            findings.loc[findings["reliable"], list(_KEPT)].to_csv(path.with_suffix(".part"), index=False)
            path.with_suffix(".part").replace(path)
            what = f"{rulebook.name}, {trial.shape} {trial.seed}, {'planted' if planted else 'unplanted'}, {costs}"
            print(f"{time.process_time() - began:5.1f} s of CPU: {what}", file=sys.stderr, flush=True)
        return pd.read_csv(path, dtype=_KEPT, keep_default_na=False, na_values=[""])


def _names(findings: pd.DataFrame) -> set[tuple[float, str]]:
    return set(zip(findings["time"], findings["resources"], strict=True))


@cache
def _code_digest() -> str:
    """Of all that findings rest on, so that those of older code are never mixed in."""
    here = Path(__file__).parent
    own = [here / f"{name}.py" for name in ("clearing", "fleet", "honest", "planting", "tables", "real_offers")]
    files = [*sorted(Path(engine.__file__).parent.rglob("*.py")), *own]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
