"""Setting a run's results against what was planted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.detection.honest import CIRCUMSTANCES
from engine.arrays import Bools, Ints
from engine.market.time_axis import HOUR

STEPS = NOTHING, CONDUCT, IMPACT, UNRELIABLE, CAUGHT = "nothing", "conduct", "impact", "unreliable finding", "finding"
"""How far a rulebook got with an exercise."""


@dataclass(frozen=True)
class Grid:
    """What the rows and columns of an array by hour and resource stand for."""

    start: int
    hours: int
    resources: list[str]
    owners: list[str]

    def named(self, time: float, hours: float, resources: str) -> tuple[slice, list[int]]:
        """The hours and units of one finding."""
        first = int(time - self.start) // HOUR
        return slice(first, first + int(hours)), [self.resources.index(name) for name in resources.split("; ")]

    def accused(self, findings: pd.DataFrame) -> Bools:
        named = np.zeros((self.hours, len(self.resources)), dtype=bool)
        for finding in findings.itertuples():
            named[self.named(finding.time, finding.hours, finding.resources)] = True
        return named


class Outcome:
    """One run's findings and triggered tests."""

    def __init__(self, grid: Grid, findings: pd.DataFrame, tests: pd.DataFrame) -> None:
        self._grid, self._findings, self._triggered = grid, findings, tests[tests["outcome"] == "triggered"]
        self.accused = grid.accused(findings[findings["reliable"]])
        self._doubted = grid.accused(findings[~findings["reliable"]])

    def furthest_step(self, unit: int, hours: slice) -> str:
        """A reliable finding of any kind catches an exercise if it names the unit in one of its hours."""
        if self.accused[hours, unit].any():
            return CAUGHT
        if self._doubted[hours, unit].any():
            return UNRELIABLE
        grid, rows = self._grid, self._triggered
        hour = (rows["time"] - grid.start) // HOUR
        rows = rows[(hours.start <= hour) & (hour < hours.stop) & (rows["participant"] == grid.owners[unit])]
        tests = {
            test.partition(".")[0]
            for test, names in zip(rows["test"], rows["resource"], strict=True)
            # A test of a whole portfolio names no resource.
            if not names or grid.resources[unit] in names.split("; ")
        }
        return NOTHING if CONDUCT not in tests else IMPACT if IMPACT in tests else CONDUCT

    def false_findings(self, circumstance: Ints, honest: Bools) -> list[dict]:
        """The findings that name none but `honest` unit-hours, each with the first circumstance among those."""
        return [
            {
                "hour": named[0].start,
                "resources": finding.resources,
                "kind": finding.kind,
                "reliable": bool(finding.reliable),
                "circumstance": CIRCUMSTANCES[circumstance[named].min()],
            }
            for finding in self._findings.itertuples()
            if honest[named := self._grid.named(finding.time, finding.hours, finding.resources)].all()
        ]


def exposure(circumstance: Ints, honest: Bools) -> list[dict]:
    """The honest unit-hours in each circumstance."""
    counts = np.bincount(circumstance[honest], minlength=len(CIRCUMSTANCES)).tolist()
    return [{"circumstance": name, "unit_hours": count} for name, count in zip(CIRCUMSTANCES, counts, strict=True)]
