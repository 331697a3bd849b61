"""What a signal hands on to the test of impact, and what the signals of a window of days share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats
from engine.dispatch.actuals import Actuals
from engine.market.market import Market
from engine.parameters import Rulebook
from engine.results.reasons import Caveat, Verdict
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.offerlens.robust import Standard


@dataclass(frozen=True)
class Signal:
    """By period and resource."""

    flagged: Bools
    strength: Floats
    """The departure, as a multiple of the most that its test allows."""
    thin: Bools
    """It rests on too little history."""
    questions: list[tuple[Bools | bool, Caveat]]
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
    def price(self) -> Floats:
        """By period and resource, the highest that it faced: simulated in any interval, in pre-dispatch, or published.
        MW that would honestly have been offered above this could not have mattered."""
        simulator, market = self.observed.simulator, self.market
        price = np.fmax.reduce(simulator.paid_at(simulator.as_offered), axis=1)
        ahead = np.where(market.resources.trades, simulator.as_offered.pre_dispatch_price[:, None], np.nan)
        return np.asarray(np.fmax(np.fmax(price, ahead), market.published_at_resource * market.resources.loss_factor))

    def test(
        self,
        name: str,
        units: Bools,
        verdicts: Sequence[tuple[Bools | bool, Verdict]],
        between: tuple[Floats, Floats] | None = None,
        **figures: Any,
    ) -> Bools:
        """Apply a test to some resources in every period. Masks and figures go by period and resource."""
        shape, chosen = self.market.availability.shape, np.flatnonzero(units & self.market.resources.active)

        def flat(values: Any) -> Any:
            return np.broadcast_to(values, shape).take(chosen, axis=1).ravel() if np.ndim(values) else values

        period, resource = np.repeat(np.arange(shape[0]), len(chosen)), np.tile(chosen, shape[0])
        triggered = np.zeros(shape, dtype=bool)
        triggered[:, chosen] = self.report.test(
            name,
            Subjects.units(self.market, period, resource, *map(flat, between or ())),
            [(flat(mask), verdict) for mask, verdict in verdicts],
            **{key: flat(values) for key, values in figures.items()},
        ).reshape(shape[0], len(chosen))
        return triggered
