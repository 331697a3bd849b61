"""Who set the price: the offers that would supply the next MW at each location, read off a stored dispatch."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, ratio, totals
from engine.dispatch.constraints import network_of
from engine.dispatch.simulation import Simulator
from engine.dispatch.solvers.offer_stack import WATTS
from engine.dispatch.solvers.topology import Topology, topologies
from engine.market.alignment import indexer
from engine.market.linear_constraints import weights
from engine.market.links import Links, Segments
from engine.market.network import ONE_BUS
from engine.market.tables import SYSTEM
from engine.market.time_axis import HOUR
from engine.results.tables import ResultChunk

STORED = ("lmp", "dispatch", "flows", "reserves", "reserve_awards")
"""The tables of a day that are read."""
OFFER, CAP, FLOOR, UNKNOWN = SET_BY = ("offer", "cap", "floor", "unknown")

_SAME_PRICE = 1e-4
_A_CENT = 0.0099
"""Prices are published rounded, so one this near to an offer may be that offer's."""
_A_WATT = 2e-6
_FREE = 1e9
"""The weight of a link beside those of laminations, which are their MW."""
_NO_SHARE = 1e-6


@dataclass(frozen=True)
class _Marginal:
    """Laminations that hold their resource's next MW at just the price that it is paid."""

    step: Ints
    resource: Ints
    offer: Floats
    """After its loss factor."""
    mw: Floats


def price_setters(simulator: Simulator, stored: Mapping[str, ResultChunk], commitment: pd.DataFrame) -> pd.DataFrame:
    """For one day of the simulator's market. Beside the table's own columns it has each location's `load_mw`."""
    return _Day(simulator, stored, commitment).rows()


def at_published_price(simulator: Simulator, times: Floats, location: str) -> tuple[str, pd.DataFrame]:
    """Where the model misses, the published price may still be just that of one firm's offer in the zone.

    It gives the zone, which is the dearest unless `location` is one, and the `time`, `resource` and `participant` of
    such offers. `times` are those of intervals of the simulator's market.
    """
    market, network = simulator.market, simulator.market.inputs.network
    period, interval = at = np.nonzero(np.isin(starts := market.clock.interval_times(market.intervals), times))
    price, inside, name = market.published_for_load[at], np.full(len(market.resources), network is ONE_BUS), SYSTEM
    if network.zonal:
        prices = market.published_for_buses[at]
        zone = network.buses.get_loc(location) if location in network.buses else np.nansum(prices, axis=0).argmax()
        price, inside, name = prices[:, zone], market.zone == zone, str(network.buses[zone])
    stack = simulator.stack(market, period)
    equal = (np.abs(stack.price - price[:, None]) < _A_CENT) & (stack.width > 0) & stack.of_resources(inside)
    step, column = np.nonzero(equal)
    resources, own = market.resources, stack.resource[0, column]
    rows = {"time": starts[period, interval][step], "resource": resources.names[own]}
    found = pd.DataFrame(rows | {"participant": resources.portfolio[own]}).drop_duplicates()
    return name, found[found.groupby("time")["participant"].transform("nunique") == 1]


class _Day:
    """Arrays go by step, a step being one interval of the day."""

    def __init__(self, simulator: Simulator, stored: Mapping[str, ResultChunk], commitment: pd.DataFrame) -> None:
        self.simulator, self.market, self.stored = simulator, simulator.market, stored
        lmp, market = stored["lmp"], simulator.market
        network = network_of(market, simulator.uniform_price)
        self.network = network if "flows" in stored else ONE_BUS
        self.price, self.mw = lmp.values(), stored["dispatch"].values()
        self.times = lmp.start + np.arange(len(self.price)) * (lmp.end - lmp.start) // len(self.price)
        self.period = market.clock.index(self.times)
        self.interval = (self.times - market.clock.times[self.period]) * market.intervals // market.clock.seconds
        self.bus = np.zeros(len(market.resources), np.int64) if self.network is ONE_BUS else np.maximum(market.bus, 0)
        self.flow = self.shadow = np.zeros((len(self.price), len(self.network.facilities)))
        if "flows" in stored:
            self.flow, _, self.shadow = map(np.nan_to_num, stored["flows"].columns())
        self.held = simulator.fixed_ahead[self.period]
        """By step and resource: it cannot move."""
        off = commitment[~commitment["online"]]
        for time, resource in zip(off["time"], indexer(off["resource"], market.resources.index), strict=True):
            self.held[slice(*np.searchsorted(self.times, [time, time + HOUR])), resource] = True

    def at(self, values: Floats) -> Floats:
        return np.asarray(values[self.period, self.interval])

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        """By facility, the weight in a linear constraint of what each resource puts in, and of each link's flow."""
        of_resources, of_links = weights(self.market, np.arange(len(self.network.facilities)))
        return of_resources * self.market.resources.sign, of_links

    @cached_property
    def paid(self) -> Floats:
        """By step and resource, the price at its bus, less that of any linear constraint that names it."""
        price = self.price[:, self.bus]
        return price - self.shadow @ self._weights[0] if self.shadow[:, self.network.constraints].any() else price

    @cached_property
    def marginal(self) -> _Marginal:
        market, resources, settings = self.market, self.market.resources, self.market.settings
        periods, row = np.unique(self.period, return_inverse=True)
        stack, paid = self.simulator.stack(market, periods), self.paid
        of_column, price = stack.resource[0], np.clip(stack.price, settings.price_floor, settings.price_cap)
        equal = free = np.abs(price[row] - paid[:, of_column]) < _SAME_PRICE
        for forgone in self._reserve_forgone():
            equal = equal | (np.abs(price[row] - (paid - forgone)[:, of_column]) < _SAME_PRICE)
        step, column = np.nonzero(equal & (stack.width > 0)[row] & ~self.held[:, of_column])
        resource, own = of_column[column], row[step]

        # What is taken of a bid is given up, and storage first gives up all that it bid to charge.
        mw, offered = self.mw[step, resource], market.offers.quantity[self.period[step], resource]
        taken = np.where(resources.buys[resource], offered - mw, mw + resources.draw[resource])
        if resources.stores.any():
            taken += market.charge_bids.quantity[self.period[step], resource]
        order = np.lexsort((stack.price, stack.resource), axis=1)
        width = np.take_along_axis(stack.width, order, axis=1) / WATTS
        opens = np.searchsorted(np.sort(of_column), of_column)
        ends, below = np.cumsum(width, axis=1), np.empty(width.shape)
        np.put_along_axis(below, order, ends - width, axis=1)
        left = taken - (below - (ends - width)[:, opens])[own, column]
        size = stack.width[own, column] / WATTS
        holds = (left > -_A_WATT) & (left < size - _A_WATT)
        if not (plain := free[step, column]).all():
            # Where another unit makes the next MW with no loss of reserve, such a unit sets only the price of reserve.
            level = pd.MultiIndex.from_arrays([step, paid[step, resource].round(4)])
            holds &= plain | ~level.isin(level[holds & plain])
        return _Marginal(step[holds], resource[holds], price[own, column][holds], size[holds])

    def _reserve_forgone(self) -> list[Floats]:
        """For each product, by step and resource: what it would lose by holding one MW less, to make one more."""
        if "reserve_awards" not in self.stored:
            return []
        awards, prices = self.stored["reserve_awards"].columns(), self.stored["reserves"].values().T
        at = self.period[:, None], np.arange(len(self.market.resources))
        return [
            np.where(held > 0, price[:, None] - offers.price_at(*at, held), np.nan)
            for offers, held, price in zip(self.market.reserve_offers, awards, prices, strict=True)
        ]

    def _links(self) -> tuple[Floats, Bools]:
        """By step, link and bus, what one more MW on the link puts in; and whether it carries one end's price to the
        other. It does not where it is full, nor where its flow rests on the edge of a step in its losses."""
        network, steps = self.network, np.arange(len(self.price))
        carried = np.zeros((len(steps), len(network.link_ends), len(network.buses)))
        free = np.zeros(carried.shape[:2], dtype=bool)
        for link, ends in enumerate(network.link_ends):
            facility, conditions = network.links.start + link, self.market.conditions
            figures = vars(self.market.links) | {"forward": conditions.forward[..., network.links]}
            figures["reverse"] = conditions.reverse[..., network.links]
            own = Links(*(np.nan_to_num(self.at(each)[:, link], posinf=np.inf) for each in figures.values()))
            segments, worth = Segments.of(own), self.shadow @ self._weights[1][:, link]
            earned = self.price[:, ends[1:]] * segments.delivered - self.price[:, ends[:1]] * segments.sent
            gap = np.where(segments.upper > segments.lower, np.abs(earned - worth[:, None]), np.inf)
            free[:, link] = (gap.min(axis=1) < _SAME_PRICE) & (self.shadow[:, facility] == 0)
            at = steps, gap.argmin(axis=1)
            carried[:, link, ends] = np.column_stack([-segments.sent[at], segments.delivered[at]])
        return carried, free

    def _responses(self, topology: Topology, step: int, own: Ints, links: Floats, free: Ints) -> Floats:
        """By bus and marginal lamination, the MW that it adds for one more MW of load there, with every binding limit
        still just met. Laminations that are alike share in proportion to their MW, as they do in the dispatch."""
        found, settings, network, price = self.marginal, self.market.settings, self.network, self.price[step]
        binding = np.flatnonzero(self.shadow[step])
        binding = binding[(binding < network.links.start) | (binding >= network.links.stop)]
        by_bus = np.vstack([np.eye(topology.islands)[:, topology.island], topology.factors(binding)])
        of_units, of_links = by_bus[:, self.bus[found.resource[own]]], by_bus @ links.T
        if len(binding) and binding[-1] >= network.links.stop:
            of_units[topology.islands :] += self._weights[0][binding][:, found.resource[own]]
            of_links[topology.islands :] += self._weights[1][binding][:, free]
        # Load that goes unserved, or energy that is spilt, is at the margin too.
        limited = np.flatnonzero((price >= settings.price_cap) | (price <= settings.price_floor))
        limited = limited[~np.isin(limited, self.bus[found.resource[own]])]
        moves = np.hstack([of_units, by_bus[:, limited], of_links])
        root = np.sqrt(np.concatenate([found.mw[own], np.full(len(limited), _NO_SHARE), np.full(len(links), _FREE)]))
        response = (root[:, None] * np.linalg.lstsq(moves * root, by_bus, rcond=1e-12)[0]).T
        met = np.abs(response @ moves.T - by_bus.T).max(axis=1, initial=0) < 1e-4
        paid = np.append(self.paid[step, found.resource[own]], price[limited])
        met &= np.abs(response[:, : len(paid)] @ paid - price) < 100 * _SAME_PRICE
        # Where demand ends on an edge, no one set of limits explains every bus, and a bus has an offer's own price.
        alike = (np.abs(paid[: len(own)] - price[:, None]) < _SAME_PRICE) & (
            topology.island[self.bus[found.resource[own]]] == topology.island[:, None]
        )
        shared = ratio(alike * found.mw[own], (alike * found.mw[own]).sum(axis=1, keepdims=True), 0.0)
        return np.where(met[:, None], response[:, : len(own)], shared)

    def _shares(self) -> tuple[Ints, Ints, Ints, Floats]:
        """Step, bus, marginal lamination and response."""
        found, steps, buses = self.marginal, len(self.price), len(self.network.buses)
        cleared, apart = ~np.isnan(self.price[:, 0]), np.zeros(steps, dtype=bool)
        pieces: list[tuple[Ints, Ints, Ints, Floats]] = []
        if self.network is not ONE_BUS:
            (carried, free), edges = self._links(), np.searchsorted(found.step, np.arange(steps + 1))
            out = self.market.conditions.out[self.period, self.interval]
            for topology, own_steps in topologies(self.network, out):
                apart[own_steps] = (topology.islands > 1) | self.shadow[own_steps].any(axis=1)
                apart[own_steps] |= np.ptp(self.price[own_steps], axis=1) > _SAME_PRICE
                for step in own_steps[(apart & cleared)[own_steps]].tolist():
                    own, links = np.arange(edges[step], edges[step + 1]), np.flatnonzero(free[step])
                    response = self._responses(topology, step, own, carried[step, links], links)
                    bus, place = at = np.nonzero(np.abs(response) > _NO_SHARE)
                    pieces.append((np.full(len(bus), step), bus, own[place], response[at]))
        plain = np.flatnonzero(~apart[found.step])
        share = (found.mw / totals(found.step, found.mw, steps)[found.step])[plain]
        each, bus = np.repeat(np.arange(len(plain)), buses), np.tile(np.arange(buses), len(plain))
        pieces.append((found.step[plain][each], bus, plain[each], share[each]))
        step, bus, place, response = map(np.concatenate, zip(*pieces, strict=True))
        return step, bus, place, response

    def rows(self) -> pd.DataFrame:
        market, found, settings, buses = self.market, self.marginal, self.market.settings, len(self.network.buses)
        step, bus, place, response = self._shares()
        cell = step * buses + bus
        total = totals(cell, np.abs(response), self.price.size)
        unset = np.flatnonzero((total == 0) & ~np.isnan(self.price.ravel()))
        left, none = self.price.ravel()[unset], np.full(len(unset), np.nan)
        why = np.select([left >= settings.price_cap, left <= settings.price_floor], [CAP, FLOOR], UNKNOWN)
        share, cell = (
            np.append(100 * np.abs(response) / total[cell], np.full(len(unset), 100.0)),
            np.append(cell, unset),
        )
        resource, resources = np.append(found.resource[place], np.full(len(unset), -1)), market.resources
        names = {"resource": resources.names, "participant": resources.portfolio, "fuel": resources.fuel}
        load, published = market.demand[..., None], market.published_for_load[..., None]
        if self.network.has_locations:
            load, published = market.conditions.load, market.published_for_buses
        rows = {
            "time": self.times[cell // buses].astype(float),
            "location": self.network.buses.to_numpy()[cell % buses],
            **{name: np.append(texts, "")[resource] for name, texts in names.items()},
            "share": np.round(share, 9),
            "set_by": np.append(np.full(len(place), OFFER), why),
            "offer": np.append(found.offer[place], none),
            "response": np.append(np.round(response, 9), none),
            "price": self.price.ravel()[cell],
            "published_price": self.at(published).ravel()[cell],
            "load_mw": np.maximum(self.at(load), 0).ravel()[cell],
        }
        order = np.lexsort((-share, cell))
        return pd.DataFrame({name: values[order] for name, values in rows.items()})
