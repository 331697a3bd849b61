"""The tables of the dispatch itself: prices, schedules, flows, congestion, islands, reserves and commitment."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, ratio
from engine.dispatch.actuals import Actuals
from engine.dispatch.solvers.sequential import with_charge
from engine.dispatch.solvers.solution import Committed, Nodal, ReserveAwards, each_array
from engine.dispatch.solvers.topology import topologies
from engine.dispatch.solvers.unit_limits import cooling_hours
from engine.formatting import first_few
from engine.market.market import Market
from engine.market.tables import DIRECTIONS, RESERVES, SYSTEM
from engine.market.time_axis import HOUR
from engine.market.unit_commitment import TEMPERATURES
from engine.results.recorder import ResultRecorder
from engine.results.tables import Result, ResultChunk

_NAMED = 5
_A_KILOWATT = 1e-3

_NOTES = {
    "island": "Cut off from the main grid for some or all of the time, and cleared apart: {}. See the islands table.",
    "unserved": "Load goes unserved at {}.",
    "surplus": "Output that cannot be refused has nowhere to go at {}, so the price there is the floor.",
    "shortage": "The requirement for {} is not always met. Its shortage price then enters the prices.",
    "state": "There is no initial state for {}. Such a unit may begin online or offline at no cost.",
    "temperature": "There is no cold_after_hours for {}, so every start is priced as a cold one.",
}


class DispatchTables:
    def __init__(self, report: ResultRecorder) -> None:
        self._report = report
        self.on_a_network = False
        self._named: dict[str, set[str]] = {about: set() for about in _NOTES}
        self._islands: list[pd.DataFrame] = []
        self._reserve_short_mwh: list[float] = []

    def record(self, observed: Actuals) -> None:
        market, outcome = observed.market, observed.simulator.hourly
        self._bulk(market, "dispatch", market.resources.names, outcome.mw)
        if outcome.nodal:
            self.on_a_network = True
            self._network(market, outcome.nodal)
        else:
            self._bulk(market, "lmp", [SYSTEM], outcome.price[..., None])
            demand = np.maximum(market.clock.join_periods(observed.simulator.demand), 0)
            if (outcome.mw @ market.resources.sign > demand + _A_KILOWATT).any():
                self._named["surplus"].add("some times")
            if not market.inputs.table("branches").empty:
                self._report.note("The case has a network, but this rulebook's market has one price for the system.")
        if outcome.stored is not None and outcome.stored.size:
            self._bulk(market, "stored_energy", market.resources.names[with_charge(market.resources)], outcome.stored)
        if outcome.reserved:
            self._reserves(market, outcome.reserved)
        if outcome.committed:
            self._commitment(market, outcome.committed)

    def _bulk(self, market: Market, table: str, series: Iterable[str], *columns: Floats) -> None:
        """Each column goes by hour, interval and series."""
        clock, names = market.clock.hourly, tuple(series)
        for hours in map(clock.periods_of, range(len(clock.days))):
            if not np.isnan(columns[0][hours]).all():
                start, end = (clock.start + HOUR * hour for hour in (hours.start, hours.stop))
                values = (column[hours].reshape(-1, len(names)) for column in columns)
                self._report.blocks.append(ResultChunk.of(table, start, end, names, *values))

    def _network(self, market: Market, nodal: Nodal) -> None:
        network, conditions, times = (
            market.inputs.network,
            each_array(market.conditions, market.clock.join_periods),
            market.clock.hourly.times,
        )
        buses, facilities = network.buses.to_numpy(), network.facilities.to_numpy()
        self._bulk(market, "lmp", buses, nodal.price, nodal.energy, np.round(nodal.price - nodal.energy, 9) + 0.0)
        reverse = np.where(nodal.shadow == 0, nodal.flow < 0, nodal.shadow < 0)
        limit, shadow = np.where(reverse, conditions.reverse, conditions.forward), np.abs(nodal.shadow)
        limit[np.isinf(limit)] = np.nan
        # A branch that is out has no row.
        flow = nodal.flow.copy()
        flow[..., : len(network.branches)][conditions.out] = np.nan
        self._bulk(market, "flows", facilities, flow, limit, shadow)

        for direction, binds in zip(DIRECTIONS, (nodal.shadow > 0, nodal.shadow < 0), strict=True):
            hour, facility = np.nonzero(binds.any(axis=1))
            bound = binds[hour, :, facility]
            mw, price = (np.where(bound, values[hour, :, facility], 0.0) for values in (limit, shadow))
            rows = {
                "time": times[hour],
                "facility": facilities[facility],
                "direction": direction,
                "minutes": 60 * bound.sum(axis=1) // market.per_hour,
                "limit_mw": mw.sum(axis=1) / bound.sum(axis=1),
                "shadow_price": price.mean(axis=1),
                "congestion_rent": (mw * price).mean(axis=1),
            }
            self._report.add("constraints", rows)

        island = self._note_islands(market, ~np.isnan(nodal.price[..., 0]))
        lacking, surplus = (np.fmax(sign * nodal.unserved, 0).mean(axis=1) for sign in (1, -1))
        hour, bus = at = np.nonzero(lacking + surplus)
        rows = {
            "time": times[hour],
            "bus": buses[bus],
            "island": [island.get(cell, "") for cell in zip(*at, strict=True)],
        }
        self._report.add("unserved", rows | {"unserved_mwh": lacking[at], "surplus_mwh": surplus[at]})
        place = "zone" if network.zonal else "bus"
        self._named["unserved"] |= {f"{place} {name}" for name in buses[lacking.any(axis=0)]}
        self._named["surplus"] |= {f"{place} {name}" for name in buses[surplus.any(axis=0)]}

    def _note_islands(self, market: Market, cleared: Bools) -> dict[tuple[int, int], str]:
        """Keep the spells, and return the island's name for each hour and bus that is cut off."""
        network, names = market.inputs.network, dict[tuple[int, int], str]()
        hour, starts = np.nonzero(cleared)[0], market.clock.hourly.interval_times(market.per_hour)[cleared]
        for topology, own in topologies(network, market.clock.join_periods(market.conditions.out)[cleared]):
            apart = np.flatnonzero(topology.names != "")
            if not len(apart):
                continue
            step, buses = HOUR // market.per_hour, network.buses.to_numpy()[apart]
            for spell in np.split(starts[own], np.flatnonzero(np.diff(starts[own]) > step) + 1):
                rows = {"start": spell[0], "end": spell[-1] + step, "island": topology.names[apart], "bus": buses}
                self._islands.append(pd.DataFrame(rows))
            names |= {(each, bus): topology.names[bus] for each in set(hour[own].tolist()) for bus in apart.tolist()}
            self._named["island"] |= {f"bus {name}" for name in buses}
        return names

    def _reserves(self, market: Market, reserved: ReserveAwards) -> None:
        required = market.clock.join_periods(market.requirements.mw)
        self._bulk(market, "reserves", RESERVES, reserved.price, required, reserved.mw.sum(axis=3), reserved.shortage)
        holding = np.where(reserved.mw.sum(axis=2) > 0, 0.0, np.nan)
        products = (reserved.mw[:, :, place] + holding for place in range(len(RESERVES)))
        self._bulk(market, "reserve_awards", market.resources.names, *products)
        short = np.nan_to_num(reserved.shortage)
        self._reserve_short_mwh += short.max(axis=2).mean(axis=1).tolist()
        self._named["shortage"] |= set(np.array(RESERVES)[short.any(axis=(0, 1))].tolist())

    def _commitment(self, market: Market, committed: Committed) -> None:
        times, resources = market.clock.hourly.times, market.resources
        hour, resource = at = np.nonzero(committed.decided)
        rows = {
            "time": times[hour],
            "resource": resources.names[resource],
            "online": committed.online[at],
            "startup": np.array([*TEMPERATURES, ""])[np.nan_to_num(committed.temperature[at], nan=-1).astype(int)],
            "startup_cost": committed.startup_cost[at],
            "running_cost": committed.running_cost[at],
        }
        self._report.add("commitment", rows)

        remaining, cleared = committed.remaining, ~np.isnan(committed.remaining)
        follows = np.append(False, remaining[1:] == remaining[:-1] - 1)
        first, last = np.flatnonzero(cleared & ~follows), np.flatnonzero(cleared & ~np.append(follows[1:], False))
        cost, bound = committed.cost[first], committed.bound[first]
        rows = {"start": times[first], "end": times[first] + HOUR * remaining[first], "kept_until": times[last] + HOUR}
        gap = 100 * ratio(cost - bound, np.abs(cost), 0.0)
        self._report.add("commitment_horizons", rows | {"cost": cost, "lower_bound": bound, "gap": gap})

        decided, offers = committed.decided, market.commitment_offers
        for start in first[np.isnan(committed.before.mw[first]).any(axis=1)]:
            unknown = np.isnan(market.initial_state(start).online) & np.isnan(committed.before.mw[start])
            self._named["state"] |= set(resources.names[unknown & decided[start]])
        varied = (decided & market.clock.by_hour(np.ptp(offers.startup, axis=2) > 0, np.any)).any(axis=0)
        untimed = (cooling_hours(resources)[1] == 0) & np.isnan(resources.number("cold_after_hours", np.nan))
        self._named["temperature"] |= set(resources.names[varied & untimed])
        if not decided.any():
            self._report.note(
                "Some or all days have no commitment offers. Offers are then taken as made, within ramps."
            )

    def absorb(self, later: "DispatchTables") -> None:
        self.on_a_network |= later.on_a_network
        self._named = {about: names | later._named[about] for about, names in self._named.items()}
        self._islands += later._islands
        self._reserve_short_mwh += later._reserve_short_mwh

    def finish(self) -> None:
        for about, names in self._named.items():
            if names:
                self._report.note(_NOTES[about].format(first_few(sorted(names), _NAMED)))
        if self._islands:
            spells = pd.concat(self._islands).sort_values(["bus", "start"], ignore_index=True)
            before = spells.shift()
            goes_on = (before["end"] == spells["start"]) & (before[["bus", "island"]] == spells[["bus", "island"]]).all(
                axis=1
            )
            whole = spells.groupby((~goes_on).cumsum()).agg(
                {"start": "min", "end": "max", "island": "first", "bus": "first"}
            )
            self._report.add("islands", whole.sort_values(["start", "island", "bus"]))

    def figures(self, result: Result) -> dict[str, Any]:
        """For the summary."""
        figures: dict[str, Any] = {}
        if self.on_a_network:
            constraints = result["constraints"]
            figures["congested_hours"] = int(constraints["time"].nunique())
            figures["congestion_rent"] = float(constraints["congestion_rent"].sum())
        if self._reserve_short_mwh:
            figures["reserve_shortage_mwh"] = math.fsum(self._reserve_short_mwh)
        if len(horizons := result["commitment_horizons"]):
            figures["starts"] = int((result["commitment"]["startup"] != "").sum())
            figures["commitment_gap_percent"] = float(horizons["gap"].max())
        return figures
