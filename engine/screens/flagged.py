"""The offers that Ontario's hourly conduct tests flagged, and the market cleared again without them (3.1.4, 3.2.3)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.observed import Observed
from engine.dispatch.simulation import Change
from engine.dispatch.stack import Replacement
from engine.market.market import Market
from engine.market.resources import IMPORT
from engine.references.levels import Segments
from engine.screens import profit
from engine.screens.benchmarks import Benchmarks
from engine.screens.comparison import Comparison
from engine.screens.imports import Overpriced
from engine.screens.physical import Withheld
from engine.screens.replacement import at_levels

_ROWS_AT_ONCE = 600
"""Counterfactuals hold every resource's dispatch in every interval, so their number at one time is bounded."""


@dataclass(frozen=True)
class Flagged:
    """One block of days. Masks go by hour and resource."""

    observed: Observed
    benchmarks: Benchmarks
    economic: Bools
    withheld: Withheld
    overpriced: Overpriced

    @cached_property
    def physical(self) -> Bools:
        return self.withheld.restore_to > 0

    @cached_property
    def units(self) -> Bools:
        """The generators flagged by either test."""
        return self.economic | self.physical

    @cached_property
    def imports(self) -> Bools:
        return ~np.isnan(self.overpriced.level)

    @property
    def impact_limits(self) -> tuple[float, float]:
        rules = self.benchmarks.rules
        return rules.number("impact.percent"), rules.number("impact.amount")

    @property
    def by_interval(self) -> bool:
        return self.benchmarks.rules.choice("profit.settlement") == "interval"

    def comparisons(self) -> Iterator[Comparison]:
        """Every hour and portfolio that has a flagged offer, in order of time."""
        hour, owner = np.nonzero(self.observed.market.resources.by_portfolio(self.units | self.imports))
        for start in range(0, len(hour), _ROWS_AT_ONCE):
            yield self.compared(hour[start : start + _ROWS_AT_ONCE], owner[start : start + _ROWS_AT_ONCE])

    def compared(self, hour: Ints, owner: Ints, allowing_aic: bool = False) -> Comparison:
        """All of one participant's flagged offers are replaced together, and rivals' stay."""
        return Comparison.of(self.observed, hour, owner, self._change(hour, owner, allowing_aic))

    def competitive_offers(self, comparison: Comparison) -> Replacement:
        return self._change(comparison.hour, comparison.owner)(self.observed.market)

    def gains(self, comparison: Comparison) -> profit.Gains:
        curves = self.benchmarks.references.curves
        return profit.gains(comparison, curves, self.by_interval, self.overpriced.level[comparison.hour])

    def _change(self, hours: Ints, owner: Ints, allowing_aic: bool = False) -> Change:
        resources, references = self.observed.market.resources, self.benchmarks.references
        row, resource = np.nonzero((self.units | self.imports)[hours] & (resources.owner == owner[:, None]))
        hour = hours[row]

        def level(pieces: Segments) -> Floats:
            marks = self.benchmarks.of(pieces.hour, references.bands.holding(pieces.resource, pieces.middle))
            return np.where(
                resources.kind[pieces.resource] == IMPORT,
                self.overpriced.level[pieces.hour, pieces.resource],
                marks.highest_cost if allowing_aic else marks.competitive,
            )

        def change(stage: Market) -> Replacement:
            restore_to = self.withheld.restore_to[hour, resource]
            curves = at_levels(
                references, stage.binding_offers, hour, resource, level, never_raise=True, restore_to=restore_to
            )
            return Replacement(row, resource, curves)

        return change
