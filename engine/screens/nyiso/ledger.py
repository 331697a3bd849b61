"""What the cycles have made of one hour so far. It outlives a window of days, since cycles look across midnight."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats
from engine.dispatch.simulation import Outcome
from engine.screens.nyiso.areas import Reading
from engine.screens.nyiso.conduct import Parts

UNJUDGED, EXCLUDED, UNARMED, WITHIN, IDLE, HIDDEN, RAISES_PRICE, BEYOND = range(8)
"""How far an offer that tripped has got towards mitigation."""


class Furthest:
    """By resource, the cycle and area in which one impact test came nearest to triggering, or first triggered."""

    def __init__(self, count: int) -> None:
        self.stage = np.full(count, UNJUDGED)
        self.value, self.threshold, self.competitive = np.full((3, count), np.nan)
        self.where, self.cycle = np.full((2, count), "", dtype=object)

    def enter(self, units: Bools, stage: int, reading: Reading, where: str, cycle: str) -> None:
        nearer = ~(reading.value - reading.threshold <= self.value - self.threshold) & (stage != BEYOND)
        better = units & ((stage > self.stage) | ((stage == self.stage) & nearer))
        self.stage[better], self.where[better], self.cycle[better] = stage, where, cycle
        self.value[better], self.threshold[better] = reading.value, reading.threshold
        self.competitive[better] = reading.competitive


@dataclass
class Decision:
    """One kind of impact in one hour. Each side holds the whole hour's steps."""

    units: Bools
    base: list[Outcome]
    ref: list[Outcome]
    ref_set: Parts
    payment_rise: Floats
    """By resource, its part in the rise of the day's guarantee payments."""
    needs_thin: Bools
    """By resource: that rise passes its threshold only by way of other offers whose levels are thin."""


@dataclass
class Ledger:
    allowance: Floats
    """By resource, the tightest that any cycle had while the hour was locked."""
    in_force: Parts
    for_price: Parts
    """What is in force for a price impact."""
    happened: list[Outcome] = field(default_factory=list)
    as_offered: list[Outcome] = field(default_factory=list)
    """The steps so far, with mitigation and without."""
    opening: Outcome | None = None
    """All its steps as its first cycle saw them, with no mitigation."""
    tests: dict[str, Furthest] = field(default_factory=dict)
    decisions: dict[str, Decision] = field(default_factory=dict)
    pockets: dict[str, Bools] = field(default_factory=dict)
    """Those that were constrained, with their members."""
    timeline: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def blank(cls, count: int, allowance: float) -> "Ledger":
        return cls(np.full(count, allowance), Parts.none(count), Parts.none(count))

    def undecided(self, kind: str, units: Bools) -> Bools:
        """Those of the `units` for which no earlier cycle found this kind of impact."""
        return units & ~self.decisions[kind].units if kind in self.decisions else units

    def test(self, kind: str) -> Furthest:
        if kind not in self.tests:
            self.tests[kind] = Furthest(len(self.allowance))
        return self.tests[kind]
