"""What the Ontario framework holds a fossil unit's offer against: reference price, MC, AIC and MAXAIC (3.1.2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints, marked
from engine.parameters import Rulebook
from engine.references.levels import Levels, References, Segments
from engine.tolerance import exceeds


@dataclass(frozen=True)
class Benchmarks:
    """For some bands in some periods, one an element. Every figure but a given level is that of the band's midpoint."""

    references: References
    rules: Rulebook
    start_up: Floats
    """By period and resource, S / H*. It is 0 for a unit that had a schedule as the day began (footnote 17)."""
    period: Ints
    band: Ints
    level_mw: Floats | None = None
    """Where a given level is read, if not at the midpoint."""
    with_level: Bools | bool = True
    """Elsewhere no level is derived."""

    def of(self, period: Ints, band: Ints) -> "Benchmarks":
        return Benchmarks(self.references, self.rules, self.start_up, period, band)

    def of_pieces(self, pieces: Segments) -> "Benchmarks":
        """Each takes the figures of the band that it lies in."""
        band = self.references.bands.holding(pieces.resource, pieces.middle)
        return Benchmarks(self.references, self.rules, self.start_up, pieces.period, band, pieces.middle)

    @cached_property
    def resource(self) -> Ints:
        return self.references.bands.resource[self.band]

    @cached_property
    def mw(self) -> Floats:
        return self.references.bands.middle[self.band]

    @cached_property
    def levels(self) -> Levels:
        mw = self.mw if self.level_mw is None else self.level_mw
        return self.references.at(self.period, self.resource, mw, self.with_level)

    @cached_property
    def marginal(self) -> Floats:
        return self.references.market.costs.marginal(self.period, self.resource, self.mw)

    def _average_at(self, mw: Floats) -> Floats:
        costs = self.references.market.costs
        return costs.average_incremental(self.period, self.resource, mw, self.start_up[self.period, self.resource])

    @cached_property
    def _minimum(self) -> Floats:
        return self.references.market.resources.minimum[self.resource]

    @cached_property
    def average(self) -> Floats:
        return self._average_at(np.maximum(self.mw, self._minimum))

    @cached_property
    def maxaic_unknown(self) -> Bools:
        """It has a cost to start or to run at no load, and no minimum output to spread that over."""
        costs, at = self.references.market.costs, (self.period, self.resource)
        return (self._minimum <= 0) & exceeds(costs.fixed[at] + self.start_up[at], 0.0)

    @cached_property
    def maxaic(self) -> Floats:
        """AIC at minimum output. With neither that nor any fixed cost, it is the cost of the first MW."""
        first_mw = self.references.market.costs.marginal(self.period, self.resource, self._minimum)
        return np.where(
            self._minimum > 0, self._average_at(self._minimum), np.where(self.maxaic_unknown, np.nan, first_mw)
        )

    @cached_property
    def highest_cost(self) -> Floats:
        """What the price must exceed for the band to be inframarginal."""
        return np.asarray(np.fmax(self.levels.level, np.fmax(self.marginal, self.average)))

    @cached_property
    def competitive(self) -> Floats:
        """What replaces the offer in a counterfactual."""
        return np.asarray(np.fmax(self.levels.level, self.marginal))

    @cached_property
    def margin(self) -> Floats:
        spread = self.rules.number("conduct.deviations") * self.levels.deviation
        return np.maximum(spread, self.rules.number("conduct.min_margin"))

    @cached_property
    def threshold(self) -> Floats:
        """What the offer must exceed."""
        return np.asarray(np.fmax(self.levels.level + self.margin, self.maxaic))

    @cached_property
    def threshold_at_cost(self) -> Floats:
        """The same with marginal cost for the reference."""
        return np.asarray(np.maximum(self.marginal + self.rules.number("conduct.min_margin"), self.maxaic))

    def rows(self) -> dict[str, object]:
        """For the `references` table."""
        market, bands = self.references.market, self.references.bands
        return {
            "time": market.clock.times[self.period],
            "minutes": market.clock.minutes,
            "resource": market.resources.names[self.resource],
            "from_mw": bands.lower[self.band],
            "to_mw": bands.upper[self.band],
            "method": self.levels.methods,
            "level": self.levels.level,
            "deviation": self.levels.deviation,
            "observations": self.levels.observations,
            "threshold": self.threshold,
            "marginal_cost": self.marginal,
            "average_incremental_cost": self.average,
            "maxaic": self.maxaic,
        }

    def of_units(self, chosen: Bools) -> "Benchmarks":
        """For every band of the unit-periods in a mask."""
        period, resource = marked(chosen)
        bands = self.references.bands
        pair, band = bands.of(resource)
        wide = bands.upper[band] > bands.lower[band]
        return self.of(period[pair][wide], band[wide])
