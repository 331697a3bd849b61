"""The offers that Ontario's hourly conduct tests flagged, and the market cleared again without them (3.1.4, 3.2.3)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.actuals import Actuals
from engine.dispatch.simulation import Change
from engine.dispatch.solvers.offer_stack import Replacement
from engine.market.curves import Curves
from engine.market.market import Market
from engine.market.resources import IMPORT
from engine.references.levels import Segments
from engine.results.claims import Claims
from engine.screens import profit, reliability
from engine.screens.counterfactual import Counterfactual
from engine.screens.findings import Caveats
from engine.screens.ontario.cost_benchmarks import Benchmarks
from engine.screens.ontario.import_conduct import Overpriced
from engine.screens.ontario.physical_withholding import Withheld
from engine.screens.reliability import Support
from engine.screens.replacement import at_levels
from engine.tolerance import exceeds, raised


@dataclass(frozen=True)
class Flagged:
    """One window of days. Masks go by period and resource."""

    observed: Actuals
    benchmarks: Benchmarks
    economic: Support
    withheld: Withheld
    overpriced: Overpriced

    @cached_property
    def physical(self) -> Bools:
        return self.withheld.restore_to > 0

    @cached_property
    def units(self) -> Bools:
        """The generators flagged by either test."""
        return (self.economic.failed_mw > 0) | self.physical

    @cached_property
    def support(self) -> Support:
        """By hour."""
        return (self.economic | self.withheld.support | self.overpriced.support).by_hour(self.observed.market.clock)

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

    @cached_property
    def _portfolios(self) -> Bools:
        """By hour and portfolio: it has a flagged offer."""
        market = self.observed.market
        return market.resources.by_portfolio(market.clock.by_hour(self.units | self.imports, np.any)) > 0

    def comparisons(self) -> Iterator[Counterfactual]:
        """Every hour and portfolio that has a flagged offer. Each portfolio's come in order of time."""
        hour, owner = np.nonzero(self._portfolios)
        for rows in self.observed.simulator.batches(hour, owner):
            yield self._compared(hour[rows], owner[rows])

    def _compared(self, hour: Ints, owner: Ints, allowing_aic: bool = False) -> Counterfactual:
        """All of one participant's flagged offers are replaced together, and rivals' stay."""
        return Counterfactual.of(self.observed, hour, owner, self._change(hour, owner, allowing_aic))

    def allowing_aic(self, found: Counterfactual) -> Counterfactual:
        """The same rows, with offers that may also cover AIC. With ramps, the flagged hours around them count too."""
        if not self.observed.simulator.ramping:
            return replace(self._compared(found.hour, found.owner, True), seen_by=found.seen_by)
        day, wanted = found.market.clock.hourly.day, np.zeros(self._portfolios.shape, dtype=bool)
        wanted[day[found.hour], found.owner] = True
        hour, owner = np.nonzero(cleared := self._portfolios & wanted[day])
        row = np.cumsum(cleared).reshape(cleared.shape)[found.hour, found.owner] - 1
        return replace(self._compared(hour, owner, True).rows(row), seen_by=found.seen_by)

    def competitive_offers(self, comparison: Counterfactual) -> Replacement:
        return self._change(comparison.hour, comparison.owner)(self.observed.market)

    def gains(self, comparison: Counterfactual) -> profit.Gains:
        curves = partial(self.benchmarks.references.curves, proxies=True)
        return profit.gains(comparison, curves, self.by_interval, self.overpriced.level[comparison.periods])

    def doubt(self, caveats: Caveats, found: Counterfactual, figures: dict[str, Any]) -> None:
        """`figures` are a finding's, from which its `short` is taken."""
        threshold = raised(figures["competitive_price"], *self.impact_limits)
        reliability.doubt_price(caveats, self.benchmarks.rules, figures, threshold)
        # Imports are scheduled in pre-dispatch, so the real-time price does not show whether they were taken.
        reliability.doubt_merit(
            caveats, self.benchmarks.rules, found, self.units | self.imports, self.physical | self.imports
        )
        units = found.among(self.units | self.imports)
        reliability.doubt_history(caveats, self.support.thin(found.hour, units, found.competitive.mw.max(axis=1)))
        moved = found.own & exceeds(np.abs(found.offered.mw - found.competitive.mw).max(axis=1), 0.0)
        reliability.doubt_proxies(caveats, self.benchmarks.references, found, units | moved)

    def claims(self, found: Counterfactual, gain: Floats, make_whole: Floats | float = 0.0) -> Claims:
        """A finding on a generator or on an import replaces all of its owner's flagged offers."""
        units = found.among(self.units | self.imports)
        failed = (self.support.failed_mw[found.hour] * units).sum(axis=1)
        return Claims(
            np.arange(len(units)),
            found.hour,
            found.marked(self.units | self.imports),
            self._curves,
            failed,
            gain,
            make_whole,
        )

    def _change(self, hours: Ints, owner: Ints, allowing_aic: bool = False) -> Change:
        resources, clock = self.observed.market.resources, self.observed.market.clock
        periods, own = clock.periods_in(hours), resources.owner == clock.by_period(owner)[:, None]
        row, resource = np.nonzero((self.units | self.imports)[periods] & own)
        return lambda stage: Replacement(row, resource, self._curves(stage, periods[row], resource, allowing_aic))

    def _curves(self, stage: Market, period: Ints, resource: Ints, allowing_aic: bool = False) -> Curves:
        def level(pieces: Segments) -> Floats:
            marks = self.benchmarks.of_pieces(pieces)
            return np.where(
                stage.resources.kind[pieces.resource] == IMPORT,
                self.overpriced.level[pieces.period, pieces.resource],
                marks.highest_cost if allowing_aic else marks.competitive,
            )

        references, restore_to = self.benchmarks.references, self.withheld.restore_to[period, resource]
        return at_levels(references, stage.binding_offers, period, resource, level, True, restore_to)
