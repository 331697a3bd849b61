"""How near each participant came to each test in each hour. A run keeps this only when it is to be compared."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.arrays import Ints, Texts
from engine.results import EXEMPT, NOT_TRIGGERED, TRIGGERED, UNTESTABLE

NEARNESS = (EXEMPT, UNTESTABLE, NOT_TRIGGERED, TRIGGERED)
"""A test that was applied says more about a participant than one that could not be."""


class Trace:
    def __init__(self) -> None:
        self._parts: list[pd.DataFrame] = []
        self._verdicts: dict[tuple[str, str, str, int], int] = {}

    def add(self, test: str, time: Ints, participant: Texts, verdict: Ints, options: Sequence[tuple[str, str]]) -> None:
        """`verdict` is each subject's place in `options`, the outcomes and reasons in the order they are tried."""
        keys = [(test, outcome, reason, place) for place, (outcome, reason) in enumerate(options)]
        numbers = np.array([self._verdicts.setdefault(key, len(self._verdicts)) for key in keys])
        rows = pd.DataFrame({"time": time.astype(float), "participant": participant, "verdict": numbers[verdict]})
        self._parts.append(rows.drop_duplicates().astype({"participant": "category"}))

    def of(self, wanted: pd.DataFrame) -> pd.DataFrame:
        """For some times and participants: test, outcome, reason, and `checks`, the count passed before that one."""
        verdicts = pd.DataFrame(list(self._verdicts), columns=["test", "outcome", "reason", "checks"])
        found = [part.astype({"participant": "str"}).merge(wanted) for part in self._parts]
        return pd.concat([wanted.head(0).assign(verdict=0), *found]).merge(
            verdicts, left_on="verdict", right_index=True
        )
