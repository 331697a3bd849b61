"""How near each resource and portfolio came to each test in each hour. A run keeps this only to be compared."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.arrays import Ints, Texts
from engine.market.time_axis import hour_starts
from engine.results.tables import EXEMPT, NOT_TRIGGERED, TRIGGERED, UNTESTABLE

NEARNESS = (EXEMPT, UNTESTABLE, NOT_TRIGGERED, TRIGGERED)
"""A test that was applied says more about a participant than one that could not be."""


@dataclass(frozen=True)
class _Part:
    rows: pd.DataFrame
    """`minute`, `who` and `verdict`, in narrow integers: there is a row for every resource, hour and test."""
    participants: Texts
    resources: Texts | None

    def of(self, wanted: pd.DataFrame) -> pd.DataFrame:
        starts = hour_starts(self.rows["minute"] * 60.0, wanted["time"].min())
        rows = self.rows.assign(time=starts)[starts.isin(wanted["time"])].drop_duplicates(["time", "who", "verdict"])
        who = rows["who"].to_numpy()
        named = {
            "time": rows["time"],
            "participant": self.participants[who],
            "resource": "" if self.resources is None else self.resources[who],
            "verdict": rows["verdict"],
        }
        return pd.DataFrame(named).astype({"participant": "str", "resource": "str"}).merge(wanted)


class Trace:
    def __init__(self) -> None:
        self._parts: list[_Part] = []
        self._verdicts: dict[tuple[str, str, str, int], int] = {}

    def add(
        self,
        test: str,
        time: Ints,
        who: Ints,
        names: tuple[Texts, Texts | None],
        verdict: Ints,
        options: Sequence[tuple[str, str]],
    ) -> None:
        """`who` is each subject's place in `names`, the participants and any resources. `verdict` is its place in
        `options`, the outcomes and reasons in the order they are tried."""
        keys = [(test, outcome, reason, index) for index, (outcome, reason) in enumerate(options)]
        numbers = np.array([self._verdicts.setdefault(key, len(self._verdicts)) for key in keys], dtype=np.int16)
        rows = pd.DataFrame({"minute": time // 60, "who": who}, dtype=np.int32).assign(verdict=numbers[verdict])
        self._parts.append(_Part(rows.drop_duplicates(ignore_index=True), *names))

    def of(self, wanted: pd.DataFrame) -> pd.DataFrame:
        """For some times and participants: `resource`, which is empty for a portfolio; test, outcome and reason; and
        `checks`, the count passed before that one."""
        verdicts = pd.DataFrame(list(self._verdicts), columns=["test", "outcome", "reason", "checks"])
        found = [wanted.head(0).assign(resource="", verdict=0), *(part.of(wanted) for part in self._parts)]
        return pd.concat(found, ignore_index=True).merge(verdicts, left_on="verdict", right_index=True)
