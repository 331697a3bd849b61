"""Setting a rulebook's reliable findings against what was planted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from benchmarks.detection.honest import CIRCUMSTANCES
from benchmarks.detection.planting import HABIT, WALK
from benchmarks.detection.truth import Harm
from engine.arrays import Bools, Ints
from engine.market.time_axis import HOUR

_LASTING = HABIT, WALK
"""Only these can be what a finding of more than a day is about. It would cover any other by chance."""


@dataclass(frozen=True)
class Key:
    """The right answers for one market. Arrays go by hour and unit."""

    start: int
    resources: list[str]
    owners: list[str]
    screened: Bools
    circumstance: Ints
    harms: list[Harm]

    def catches(self, findings: pd.DataFrame, unplanted: pd.DataFrame) -> list[dict]:
        """For each exercise, the overcharge of the hours in which its units are named, but not in the honest twin.

        Several owners bear equal shares, and each must be named for its own. `caught_whole` counts all of an
        exercise that is named in any hour.
        """
        by_length = {
            lasting: self._named(findings, lasting) & ~self._named(unplanted, lasting) for lasting in (False, True)
        }
        rows = []
        for harm in self.harms:
            it, units = harm.exercise, list(harm.exercise.units)
            named, owners = by_length[it.kind in _LASTING][harm.hours, units] & harm.acted, np.take(self.owners, units)
            by_owner = np.array([named[:, owners == owner].any(axis=1) for owner in np.unique(owners)])
            by_day = by_owner.reshape(len(by_owner), -1, 24).any(axis=2).repeat(24, axis=1)
            rows.append(
                {
                    "kind": it.kind,
                    "size": it.size,
                    "resources": "; ".join(np.take(self.resources, units)),
                    "time": self.start + HOUR * (harm.hours.start + int(harm.acted.any(axis=1).argmax())),
                    "hours": int(harm.acted.any(axis=1).sum()),
                    "overcharge": harm.overcharge.sum(),
                    "caught": harm.overcharge @ (by_day if it.all_day else by_owner).mean(axis=0),
                    "caught_whole": harm.overcharge.sum() * by_owner.any(axis=1).mean(),
                    "named": bool(named.any()),
                }
            )
        return rows

    def false_findings(self, findings: pd.DataFrame, planted: bool) -> pd.DataFrame:
        """Those that name no unit in an hour of its exercise, each with the first circumstance of what it names."""
        cells = [self._cells(finding) for finding in findings.itertuples()]
        false = [
            not (planted and self._guilty[hours.stop - hours.start > 24][hours, units].any()) for hours, units in cells
        ]
        first = [CIRCUMSTANCES[self.circumstance[at].min()] for at in cells]
        return findings.assign(circumstance=first)[np.array(false, dtype=bool)]

    def honest_hours(self, planted: bool) -> int:
        return int((self.screened & ~(planted & self._guilty[False])).sum())

    @cached_property
    def _guilty(self) -> dict[bool, Bools]:
        """By whether only lasting exercises count. A habitual feigner's real outages are part of its pattern."""
        guilty = {lasting: np.zeros_like(self.screened) for lasting in (False, True)}
        for harm in self.harms:
            units = list(harm.exercise.units)
            for lasting in {False, harm.exercise.kind in _LASTING}:
                guilty[lasting][harm.hours, units] |= harm.acted
                if harm.exercise.kind == HABIT:
                    guilty[lasting][:, units] |= self.circumstance[:, units] == CIRCUMSTANCES.index("real outage")
        return guilty

    def _named(self, findings: pd.DataFrame, long_ones_too: bool) -> Bools:
        named = np.zeros_like(self.screened)
        for finding in findings[long_ones_too | (findings["hours"] <= 24)].itertuples():
            named[self._cells(finding)] = True
        return named

    def _cells(self, finding) -> tuple[slice, list[int]]:
        first = int(finding.time - self.start) // HOUR
        units = [self.resources.index(name) for name in finding.resources.split("; ")]
        return slice(first, first + int(finding.hours)), units
