"""What happened, as far as the case says, with the as-offered dispatch standing in for the rest."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints, cells
from engine.dispatch.simulation import Simulator
from engine.market.market import Market
from engine.market.time_axis import DAY
from engine.tolerance import exceeds


@dataclass(frozen=True)
class Actuals:
    simulator: Simulator

    @property
    def market(self) -> Market:
        return self.simulator.market

    def at(self, stage: str) -> "Actuals":
        if stage == self.market.stage:
            return self
        return Actuals(replace(self.simulator, market=self.market.at(stage), committing=None, found=None))

    def _clears(self, gaps: Bools) -> bool:
        """History that is complete, or has no demand, is spared the dispatch. `gaps` goes first by period."""
        gaps = np.asarray(gaps.reshape(len(gaps), -1).any(axis=1))
        assert not (self.market.resources.part_of and gaps.any()), "A gap is filled only by the whole market"
        return bool(gaps.any() and (gaps & ~np.isnan(self.simulator.demand).any(axis=1)).any())

    @cached_property
    def published(self) -> Floats:
        """By period. Where each zone has a price, it is their mean, weighted by demand."""
        market = self.market
        return np.asarray((market.published_for_load if market.inputs.network.zonal else market.published).mean(axis=1))

    @cached_property
    def published_by_zone(self) -> Floats:
        """By period and zone. A market that links do not part is one zone."""
        market = self.market
        return market.published_for_buses.mean(axis=1) if market.inputs.network.zonal else self.published[:, None]

    @cached_property
    def simulated_by_zone(self) -> Floats:
        outcome = self.simulator.as_offered
        zonal = outcome.nodal and self.market.inputs.network.zonal
        return outcome.nodal.price.mean(axis=1) if outcome.nodal and zonal else outcome.mean_price[:, None]

    def _or_simulated(self, published: Floats, simulated: Callable[[], Floats]) -> Floats:
        gaps = np.isnan(published)
        return np.where(gaps, simulated(), published) if self._clears(gaps) else published

    @cached_property
    def price(self) -> Floats:
        """By period, the mean price of its whole hour; in Ontario, the HOEP."""
        hourly = self.market.clock.over_hour
        return self._or_simulated(hourly(self.published), lambda: hourly(self.simulator.as_offered.mean_price))

    @cached_property
    def zone_price(self) -> Floats:
        """The same by period and zone."""
        hourly = self.market.clock.over_hour
        return self._or_simulated(hourly(self.published_by_zone), lambda: hourly(self.simulated_by_zone))

    @cached_property
    def period_price(self) -> Floats:
        """By period and zone, the period's own."""
        return self._or_simulated(self.published_by_zone, lambda: self.simulated_by_zone)

    def price_facing(self, period: Ints, resource: Ints) -> Floats:
        """What some offers are tested against: the hour's price in their zone, after their loss factors, or the
        period's for one that changes in the hour."""
        return self._facing(self.period_price, self.zone_price, period, resource)

    def facing(self, prices: Floats, period: Ints, resource: Ints) -> Floats:
        """The same for any other prices by period, or by period and zone."""
        prices = np.broadcast_to(prices.reshape(len(prices), -1), self.published_by_zone.shape)
        return self._facing(prices, self.market.clock.over_hour(prices), period, resource)

    def _facing(self, of_period: Floats, of_hour: Floats, period: Ints, resource: Ints) -> Floats:
        market, at = self.market, (period, self.market.zone[resource])
        prices = cells(of_hour, *at)
        if market.clock.per_hour > 1:
            prices = np.where(market.rebids[period, resource], of_period[at], prices)
        return np.asarray(prices * market.resources.loss_factor[resource])

    @cached_property
    def price_at_resource(self) -> Floats:
        """By period and resource, after its loss factor. The cap of a simulated shortage is no evidence of a price,
        and is left out."""
        prices = self.market.published_at_resource * self.market.resources.loss_factor
        if not self._clears(np.isnan(prices)):
            return prices
        outcome = self.simulator.as_offered
        simulated = self.simulator.paid_at(outcome).mean(axis=1)
        if outcome.short.any():
            simulated = np.where(self.simulator.short_at(outcome).any(axis=1), np.nan, simulated)
        return np.where(np.isnan(prices), simulated, prices)

    @cached_property
    def schedule(self) -> Floats:
        """By period and resource."""
        return self.schedule_for(np.ones(len(self.market.resources), dtype=bool))

    def schedule_for(self, wanted: Bools) -> Floats:
        """The same, where only some resources' are read. Gaps in the others' are no cause for a dispatch."""
        given = self.market.schedule
        gaps = np.isnan(given)
        return np.where(gaps, self.simulator.as_offered.mean_mw, given) if self._clears(gaps & wanted) else given

    @cached_property
    def running(self) -> Bools:
        """By period and resource: in that hour it has a schedule, was directed, or is online by commitment."""
        running = exceeds(np.fmax(self.schedule, self.market.directed_mw), 0.0)
        if self.simulator.committing and (committed := self.simulator.as_offered.committed):
            running = running | (np.isnan(self.market.schedule) & committed.online & committed.decided)
        return self.market.clock.over_hour(np.asarray(running), np.any)

    @cached_property
    def starts(self) -> Bools:
        """By period and resource: its hour is the first of a run."""
        clock = self.market.clock
        running = clock.by_hour(self.running, np.any)
        return clock.by_period(np.asarray(running & ~np.vstack([self.running_before, running[:-1]])))

    @cached_property
    def day_before(self) -> "Actuals | None":
        """With no commitment. None before the case's first day."""
        market, day = self.market, self.market.clock.first - DAY
        if not market.inputs.period or day < market.inputs.period[0]:
            return None
        earlier = Market.of(market.inputs, day, day, market.stage)
        return Actuals(replace(self.simulator, market=earlier, committing=None, found=None))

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
    def missing_supply(self) -> Floats:
        """By hour, the MW that a calibration added to the market as a whole. NaN where it added none."""
        supply = self.simulator.missing_supply
        if supply is None:
            return np.full(len(self.market.clock.hourly), np.nan)
        return self.market.clock.by_hour(np.where(np.isnan(supply).all(axis=1), np.nan, np.nansum(supply, axis=1)))

    @cached_property
    def error(self) -> Floats:
        """By hour, the simulated price less the published one."""
        return self.simulator.hourly.mean_price - self.published_by_hour

    @cached_property
    def published_by_hour(self) -> Floats:
        """What load paid."""
        return np.asarray(self.market.clock.join_periods(self.market.published_for_load).mean(axis=1))
