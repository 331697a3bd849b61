"""What a signal hands on to the test of impact, and what the signals of a window of days share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.actuals import Actuals
from engine.market.market import Market
from engine.parameters import Rulebook
from engine.results.counts import unchanged_spells
from engine.results.reasons import Caveat, Verdict
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.offerlens.robust import Standard

Questions = list[tuple[Bools | bool, Caveat]]
Cells = tuple[Ints, Ints]
"""Some periods, each with a resource."""


@dataclass(frozen=True)
class Signal:
    """By period and resource."""

    flagged: Bools
    strength: Floats
    """The departure, as a multiple of the most that its test allows."""
    thin: Bools
    """It rests on too little history."""
    questions: Questions
    """The innocent explanations, each with where the data leave it open."""


@dataclass(frozen=True)
class Window:
    observed: Actuals
    rules: Rulebook
    report: ResultRecorder

    @property
    def market(self) -> Market:
        return self.observed.market

    @cached_property
    def standard(self) -> Standard:
        return Standard.of(self.rules)

    @cached_property
    def simulated(self) -> tuple[Floats, Floats]:
        """By period and resource, the lowest and the highest that it was paid in any interval as offered."""
        simulator = self.observed.simulator
        paid = simulator.paid_at(simulator.as_offered)
        return paid.min(axis=1), np.fmax.reduce(paid, axis=1)

    @cached_property
    def price(self) -> Floats:
        """By period and resource, the highest that it faced: simulated in any interval, in pre-dispatch, or published.
        MW that would honestly have been offered above this could not have mattered."""
        simulator, market = self.observed.simulator, self.market
        price = self.simulated[1]
        ahead = np.where(market.resources.trades, simulator.as_offered.pre_dispatch_price[:, None], np.nan)
        return np.asarray(np.fmax(np.fmax(price, ahead), market.published_at_resource * market.resources.loss_factor))

    def looked_into(self, suspect: Bools) -> Cells:
        """Few cells can trigger a test, so its figures are worked out for those alone, unless all are to be shown."""
        period, resource = np.divmod(np.flatnonzero(suspect | self.report.complete), suspect.shape[1])
        return period, resource

    def mask(self, cells: Cells, marked: Bools) -> Bools:
        mask = np.zeros(self.market.availability.shape, dtype=bool)
        mask[cells] = marked
        return mask

    def test(
        self,
        name: str,
        units: Bools,
        verdicts: Sequence[tuple[Bools | bool, Verdict]],
        cells: Cells,
        between: tuple[Floats, Floats] | None = None,
        **figures: Any,
    ) -> Bools:
        """Apply a test to some resources in every period. Masks go by period and resource, and figures by cell."""
        market, tested = self.market, units & self.market.resources.active
        shape, among = market.availability.shape, tested[cells[1]]
        # Outside the cells, a period stands for those after it until the day ends or some mask changes.
        begins = self.mask(cells, among) | self.report.traced
        begins[1:] |= begins[:-1]
        period, resource, repeats = unchanged_spells(market.clock, tested, (mask for mask, _ in verdicts), begins)
        at = period, resource
        places = (period * shape[1] + resource).searchsorted((cells[0] * shape[1] + cells[1])[among])

        def spread_out(values: Any) -> Any:
            whole = np.zeros(len(period), dtype=values.dtype)
            whole[places] = values[among]
            return whole

        triggered = self.report.test(
            name,
            replace(Subjects.units(market, period, resource, *map(spread_out, between or ())), repeats=repeats),
            [(np.broadcast_to(mask, shape)[at] if np.ndim(mask) else mask, verdict) for mask, verdict in verdicts],
            **{key: spread_out(values) for key, values in figures.items()},
        )
        return self.mask((cells[0][among], cells[1][among]), triggered[places])

    def signal(
        self, flagged: Bools, cells: Cells, strength: Floats, thin: Bools | bool, questions: Questions
    ) -> Signal:
        """`strength` goes by cell."""
        whole = np.full(flagged.shape, np.nan)
        whole[cells] = strength
        return Signal(flagged, whole, flagged & thin, questions)
