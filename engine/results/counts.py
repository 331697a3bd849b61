"""How often each test came out each way, for each reason."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Bools, Ints, Texts, marked
from engine.market.time_axis import TimeAxis, day_of, day_start, next_month
from engine.results.tables import EXEMPT, NOT_TRIGGERED, RESULTS, TRIGGERED, UNTESTABLE

BY_MONTH = "counts_by_month"

WEIGHT = {EXEMPT: 0, NOT_TRIGGERED: 1, UNTESTABLE: 2, TRIGGERED: 3}
"""A unit with several bands is counted under the weightiest outcome among them."""


def unchanged_spells(clock: TimeAxis, units: Bools, masks: Iterable[Any], begins: Bools) -> tuple[Ints, Ints, Ints]:
    """The first period, the resource and the length of each spell of some units in which no mask changes.

    Masks, and `begins`, go by period and resource. A spell also starts where that says, and with each day.
    """
    begins = begins.copy()
    begins[clock.day_edges[:-1]] = True
    for mask in (mask for mask in masks if np.ndim(mask) == 2 and len(mask) > 1):
        begins[1:] |= mask[1:] != mask[:-1]
    period, resource = marked(begins & units)
    # A resource's last spell is followed by the next resource's period 0, which ends it too.
    order, length = resource.astype(np.min_scalar_type(len(units))).argsort(kind="stable"), np.empty_like(period)
    length[order] = (np.diff(period[order], append=0) - 1) % len(clock) + 1
    return period, resource, length


class Tally:
    def __init__(self, tests: Sequence[str], timezone: str | None) -> None:
        """With the market's time zone, it counts by month and participant too."""
        self._tests, self._timezone = {name: index for index, name in enumerate(tests)}, timezone
        self._counts: Counter[tuple[str, str, str, str, str]] = Counter()

    def add(
        self,
        test: str,
        time: Ints,
        who: Ints,
        participants: Texts,
        verdict: Ints,
        said: Sequence[tuple[str, str]],
        minutes: int,
        repeats: Ints | None = None,
    ) -> None:
        """`who` is a place in `participants`, and `verdict` one among the outcomes and reasons that are `said`.

        A test of a period that is shorter than an hour counts for its share of the hour. One with `repeats` counts
        that many times.
        """
        if self._timezone is None:
            for words, count in zip(said, np.bincount(verdict, repeats, len(said)).tolist(), strict=True):
                self._counts["", "", test, *words] += int(count) * minutes
            return
        month, last = day_of(time.min(), self._timezone).replace(day=1), day_of(time.max(), self._timezone)
        names, owner = np.unique(participants, return_inverse=True)
        cells, several = (owner * len(said)).take(who) + verdict, next_month(month) <= last
        while month <= last:
            following = next_month(month)
            start, end = day_start(month, self._timezone), day_start(following, self._timezone)
            own = (time >= start) & (time < end) if several else slice(None)
            counts = np.bincount(cells[own], None if repeats is None else repeats[own])
            for cell in np.flatnonzero(counts).tolist():
                key = month.isoformat()[:7], names[cell // len(said)], test, *said[cell % len(said)]
                self._counts[key] += int(counts[cell]) * minutes
            month = following

    def absorb(self, other: "Tally") -> None:
        self._counts.update(other._counts)

    def tables(self) -> dict[str, pd.DataFrame]:
        totals: Counter[tuple[str, ...]] = Counter()
        for key, count in self._counts.items():
            totals[key[2:]] += count
        tables = {"counts": self._table("counts", [(*key, count / 60) for key, count in totals.items() if count])}
        if self._timezone:
            tables[BY_MONTH] = self._table(BY_MONTH, [(*key, count / 60) for key, count in self._counts.items()])
        return tables

    def _table(self, name: str, rows: list[tuple[object, ...]]) -> pd.DataFrame:
        rows.sort(key=lambda row: (row[:-4], self._tests[str(row[-4])], -WEIGHT[str(row[-3])], row[-2]))
        return RESULTS[name].frame(pd.DataFrame(rows, columns=list(RESULTS[name].columns)))
