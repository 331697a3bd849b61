"""What happened, as far as the case says, with the as-offered dispatch standing in for the rest."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats
from engine.compare import exceeds
from engine.dispatch.simulation import Simulator
from engine.market.clock import DAY
from engine.market.market import Market


@dataclass(frozen=True)
class Observed:
    simulator: Simulator

    @property
    def market(self) -> Market:
        return self.simulator.market

    def at(self, stage: str) -> "Observed":
        if stage == self.market.stage:
            return self
        return Observed(replace(self.simulator, market=self.market.at(stage), committing=None, found=None))

    def _clears(self, gaps: Bools) -> bool:
        """History that is complete, or has no demand, is spared the dispatch. `gaps` goes first by hour."""
        gaps = np.asarray(gaps.reshape(len(gaps), -1).any(axis=1))
        return bool(gaps.any() and (gaps & ~np.isnan(self.simulator.demand).any(axis=1)).any())

    @cached_property
    def published(self) -> Floats:
        return np.asarray(self.market.published.mean(axis=1))

    @cached_property
    def price(self) -> Floats:
        """The hour's mean price; in Ontario, the HOEP."""
        gaps = np.isnan(self.published)
        return (
            np.where(gaps, self.simulator.as_offered.hourly_price, self.published)
            if self._clears(gaps)
            else self.published
        )

    @cached_property
    def price_at_resource(self) -> Floats:
        """By hour and resource. The cap of a simulated shortage is no evidence of a price, and is left out."""
        prices = self.market.published_at_resource
        if not self._clears(np.isnan(prices)):
            return prices
        outcome = self.simulator.as_offered
        simulated = self.simulator.prices_at(outcome).mean(axis=1)
        if outcome.short.any():
            simulated = np.where(self.simulator.short_at(outcome).any(axis=1), np.nan, simulated)
        return np.where(np.isnan(prices), simulated, prices)

    @cached_property
    def schedule(self) -> Floats:
        """By hour and resource."""
        return self.schedule_for(np.ones(len(self.market.resources), dtype=bool))

    def schedule_for(self, wanted: Bools) -> Floats:
        """The same, where only some resources' are read. Gaps in the others' are no cause for a dispatch."""
        given = self.market.schedule
        gaps = np.isnan(given)
        return np.where(gaps, self.simulator.as_offered.hourly_mw, given) if self._clears(gaps & wanted) else given

    @cached_property
    def running(self) -> Bools:
        """By hour and resource: it has a schedule, the operator directed it, or the run's commitment has it online."""
        running = exceeds(np.fmax(self.schedule, self.market.directed_mw), 0.0)
        if self.simulator.committing and (committed := self.simulator.as_offered.committed):
            running = running | (np.isnan(self.market.schedule) & committed.online & committed.decided)
        return np.asarray(running)

    @cached_property
    def day_before(self) -> "Observed | None":
        """With no commitment. None before the case's first day."""
        market, day = self.market, self.market.clock.first - DAY
        if not market.inputs.period or day < market.inputs.period[0]:
            return None
        earlier = market.inputs.market(day, day, market.stage)
        return Observed(replace(self.simulator, market=earlier, committing=None, found=None))

    @cached_property
    def running_before(self) -> Bools:
        """By resource, in the hour before these. Nothing runs before a case's first hour."""
        earlier, committing = self.day_before, self.simulator.committing
        if earlier is None:
            return np.zeros(len(self.market.resources), dtype=bool)
        if committing and committing.state:
            decided = np.isnan(earlier.market.schedule[-1]) & earlier.market.commitment_offers.stated[-1]
            return np.asarray(np.where(decided, committing.state.online == 1, earlier.running[-1]))
        return np.asarray(earlier.running[-1])

    @cached_property
    def error(self) -> Floats:
        """By hour, the simulated price less the published one."""
        return np.asarray(self.simulator.as_offered.hourly_price - self.market.published_for_load.mean(axis=1))
