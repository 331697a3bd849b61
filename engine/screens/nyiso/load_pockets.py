"""Load pockets: who is in each, and its threshold from how often it has been constrained (2.3.2 and 2.4.2)."""

from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, known_mean, ratio
from engine.dispatch.actuals import Actuals
from engine.dispatch.simulation import Outcome
from engine.dispatch.solvers.topology import at_resources, shift_factors
from engine.errors import Refusal
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.network import ONE_BUS
from engine.parameters import Rulebook
from engine.screens.nyiso.areas import LOAD_POCKET, Area, priced_generators, zones_of
from engine.tolerance import exceeds, reaches

_HOURS_A_YEAR = 8760


@dataclass(frozen=True)
class Thresholds:
    """Of one day, by pocket."""

    threshold: Floats
    method: list[str]
    congested_hours: Floats
    average_price: float
    hours: float
    """Of history."""

    def history(self, pocket: int) -> dict[str, float]:
        """For the `pocket_thresholds` table."""
        if self.method[pocket] == "given":
            return {}
        figures = self.average_price, self.congested_hours[pocket], self.hours
        return dict(zip(("average_price", "congested_hours", "hours"), figures, strict=True))


class Pockets:
    """Those that `load_pockets` lists; or else one for every branch and interface, with members by shift factor."""

    def __init__(self, rules: Rulebook, inputs: Inputs) -> None:
        self._rules, self._network = rules, inputs.network
        network, rows = inputs.network, inputs.table("load_pockets")
        self._rows = rows = rows.head(0) if network is ONE_BUS else rows
        every = rows.empty or rules.flag("pocket.every_facility")
        listed = sorted(self._place(name, "facility") for name in set(rows["facility"]))
        self.facilities: Ints = np.array(range(len(network.facilities)) if every else listed, dtype=np.int64)
        self.names = network.facilities[self.facilities]
        self._given = rows.groupby("facility")["threshold"].min().reindex(self.names).to_numpy(dtype=float)
        self._members = {name: own.tolist() for name, own in rows.groupby("facility")["resource"]}
        self._upstream = {
            name: {each.strip() for text in own for each in text.split(";") if each.strip()}
            for name, own in rows.groupby("facility")["upstream"]
        }
        self._parts = [self._with_components(facility) for facility in self.facilities]
        self._counted = [self._with_upstream(name) for name in self.names]
        self._reference = network.reference
        if (bus := rules.choice("pocket.reference_bus")) and network is not ONE_BUS:
            if bus not in network.buses:
                raise Refusal(f"pocket.reference_bus, {bus}, is not a bus of the case. Correct it, or clear it.")
            self._reference = int(network.buses.get_indexer(pd.Index([bus]))[0])
        self._days: dict[int, Floats] = {}
        """Hours cleared, hours in the average price and the sum of their prices, and each pocket's congested hours."""
        self._thresholds: dict[date, Thresholds] = {}

    @property
    def look_back(self) -> int:
        return 31 * (self._rules.integer("pocket.months") + 1) if np.isnan(self._given).any() else 0

    def _place(self, name: str, column: str) -> int:
        if name not in self._network.facilities:
            raise Refusal(
                f"load_pockets names {name} as {column}, but it is neither a branch nor an interface. Correct it."
            )
        return int(self._network.facilities.get_indexer(pd.Index([name]))[0])

    def _with_components(self, facility: int) -> list[int]:
        interface = facility - len(self._network.branches)
        if not 0 <= interface < len(self._network.interfaces):
            return [facility]
        return [facility, *np.flatnonzero(self._network.interfaces[interface]).tolist()]

    def _with_upstream(self, name: str) -> list[int]:
        chain = {name}
        while further := {above for each in chain for above in self._upstream.get(each, ())} - chain:
            chain |= further
        return [part for each in sorted(chain) for part in self._with_components(self._place(each, "upstream"))]

    def constrained_area(self, market: Market) -> Bools:
        """By resource, whatever binds."""
        in_zones = np.isin(zones_of(market), self._rules.names("constrained.zones"))
        return in_zones | np.isin(market.resources.names, self._rows["resource"])

    def congested(self, observed: Actuals) -> Bools:
        """By hour and pocket: its facility, or one upstream, binds in the market as offered."""
        nodal = observed.simulator.hourly.nodal if len(self.facilities) else None
        if nodal is None:
            return np.zeros((len(observed.market.clock.hourly), len(self.facilities)), dtype=bool)
        binds = np.asarray(exceeds(np.abs(nodal.shadow), 0.0).any(axis=1))
        return np.stack([binds[:, counted].any(axis=1) for counted in self._counted], axis=1)

    def update_history(self, observed: Actuals) -> None:
        market = observed.market
        if not self.look_back or np.isnan(observed.simulator.demand).all():
            return
        congested, cleared = self.congested(observed), ~np.isnan(observed.simulator.hourly.mean_price)
        zone = np.isin(zones_of(market), self._rules.names("constrained.zones"))
        price = known_mean(observed.price_at_resource[:, zone], axis=1) if zone.any() else observed.price
        out_of_merit = market.scheduled_for("reliability")[:, zone if zone.any() else slice(None)].any(axis=1)
        price, out_of_merit = market.clock.by_hour(price), market.clock.by_hour(np.asarray(out_of_merit), np.any)
        usual = cleared & ~congested.any(axis=1) & ~out_of_merit & ~np.isnan(price)
        hourly = np.column_stack([cleared, usual, np.where(usual, price, 0.0), congested])
        daily = np.add.reduceat(hourly, market.clock.hourly.day_edges[:-1])
        oldest = market.clock.ordinals[0] - self.look_back
        self._days = {day: sums for day, sums in self._days.items() if day >= oldest}
        self._days.update((int(day), sums) for day, sums in zip(market.clock.ordinals, daily, strict=True) if sums[0])

    def _before(self, day: date) -> Floats:
        since = (pd.Timestamp(day) - pd.DateOffset(months=self._rules.integer("pocket.months"))).toordinal()
        window = [sums for each, sums in self._days.items() if since <= each < day.toordinal()]
        return np.asarray(sum(window, np.zeros(3 + len(self.facilities))))

    def thresholds(self, day: date) -> Thresholds:
        """Set monthly. A case with nothing before the month uses the days before this one.

        The year's 8,760 hours stand for the hours looked at, so a shorter history counts its own.
        """
        if day not in self._thresholds:
            sums = self._before(day.replace(day=1))
            sums = sums if sums[0] else self._before(day)
            hours, average, congested = sums[0], float(ratio(sums[2], sums[1])), sums[3:]
            year = min(hours, _HOURS_A_YEAR * self._rules.integer("pocket.months") / 12)
            formula = np.maximum(ratio(self._rules.number("pocket.percent") / 100 * year * average, congested), 0)
            own = np.where(np.isnan(self._given), formula, self._given)
            statewide = self._rules.number("energy.conduct_amount")
            method = np.select([~reaches(statewide, own), np.isnan(self._given)], ["statewide", "formula"], "given")
            self._thresholds[day] = Thresholds(np.fmin(own, statewide), method.tolist(), congested, average, hours)
        return self._thresholds[day]

    def areas(self, market: Market, hour: int, intervals: Ints, base: Outcome) -> list[Area]:
        """The pockets whose facilities are constrained in some of an hour's steps, which start at `intervals`."""
        if base.nodal is None or not (binds := exceeds(np.abs(base.nodal.shadow[:, 0]), 0.0)).any():
            return []
        shadow, found = base.nodal.shadow[:, 0], []
        thresholds = self.thresholds(market.clock.days[market.clock.hourly.day[hour]]).threshold
        bound = set(np.flatnonzero(binds.any(axis=0)).tolist())
        for name, parts, threshold in zip(self.names, self._parts, thresholds, strict=True):
            if name in self._members and not bound.isdisjoint(parts):
                members = np.isin(market.resources.names, self._members[name])
            elif parts[0] in bound:
                members = self._relieving(market, hour, intervals, parts[0], shadow[:, parts[0]])
            else:
                continue
            if (watched := members & priced_generators(market)).any():
                limit, binding = float(threshold), np.asarray(binds[:, parts].any(axis=1))
                reference = self._weights(name, next(part for part in parts if part in bound), shadow)
                area = Area(LOAD_POCKET, name, watched, members, limit, limit, limit, np.inf, binding, reference)
                if self._rules.choice("pocket.local_congestion") == "shadow_prices":
                    area = replace(area, from_shadow_prices=partial(self._congestion, market, hour, intervals, area))
                found.append(area)
        return found

    def _congestion(self, market: Market, hour: int, intervals: Ints, area: Area, shadow: Floats) -> Floats:
        """By step and watched resource, what the monitored facilities alone add to its price over the reference's."""
        monitored = np.unique([part for parts in self._parts for part in parts])
        found = np.zeros((len(intervals), area.watched.sum()))
        for step, own in enumerate(shadow):
            if len(binding := monitored[own[monitored] != 0]):
                period, interval = market.locate(hour, intervals[step])
                factors = shift_factors(market, period, binding, self._reference, interval)
                if area.reference is not None:
                    factors = factors - (factors @ area.reference)[:, None]
                found[step] = -own[binding] @ at_resources(market, binding, factors)[:, area.watched]
        return np.asarray(np.round(found, 9))

    def _relieving(self, market: Market, hour: int, intervals: Ints, facility: int, shadow: Floats) -> Bools:
        step = int(np.abs(shadow).argmax())
        period, interval = market.locate(hour, intervals[step])
        own = np.array([facility])
        factors = at_resources(market, own, shift_factors(market, period, own, self._reference, interval))[0]
        relieving = reaches(self._rules.number("pocket.shift_factor"), factors * np.sign(shadow[step]))
        return np.asarray(relieving & (market.bus >= 0))

    def _weights(self, name: str, facility: int, shadow: Floats) -> Floats | None:
        """The reference is to lie outside the pocket but near it. With no bus named, a listed pocket takes the sending
        end of its facility, since it may hold most of the load."""
        network = self._network
        if self._reference >= 0:
            buses = np.array([self._reference])
        elif name in self._members and network.links.start <= facility < network.links.stop:
            reverse = shadow[np.abs(shadow[:, facility]).argmax(), facility] < 0
            buses = network.link_ends[facility - network.links.start, [int(reverse)]]
        elif name in self._members and facility < network.links.start:
            interface = facility - len(network.branches)
            along = network.interfaces[interface] if interface >= 0 else np.arange(len(network.branches)) == facility
            along = along * np.sign(shadow[np.abs(shadow[:, facility]).argmax(), facility])
            buses = np.where(along > 0, network.from_bus, network.to_bus)[along != 0]
        else:
            return None
        return np.asarray(np.bincount(buses, minlength=len(network.buses)) / len(buses))
