"""The dispatch as a linear programme, with a network and reserves. Every shortcut must agree with it."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from engine.arrays import Bools, Floats, Ints, totals
from engine.dispatch import next_mw, ties
from engine.dispatch.problem import Answer, Problem, ReserveOffers
from engine.dispatch.programme import NONE, ON_EDGE, Builder, Programme, read
from engine.dispatch.stack import WATTS
from engine.market.resources import GENERATOR
from engine.market.tables import RESERVES

_LAST_RESORT = 100
"""Unserved load costs this many times the highest price there is, so that whatever can serve it does."""

_SERVES = np.tril(np.ones((len(RESERVES), len(RESERVES))))
"""By requirement and product."""


class Model:
    """Of some steps, each a row of `steps` with one interval. Costs are per hour, so the duals are prices.

    Only a few limits ever bind, so a facility gets its rows when a solution first reaches its limit.
    """

    def __init__(self, steps: Problem, unstoppable: Floats | float = 0.0) -> None:
        """`unstoppable`, by step and bus, is output that other rows may force beyond what is firm."""
        self.steps, self.builder = steps, Builder()
        self._topologies = [(topology, rows) for topology, (rows, _) in steps.topologies]
        self._given = steps.given[:, 0]
        self._limits = steps.conditions.forward[:, 0], steps.conditions.reverse[:, 0]
        self._injections: list[tuple[Ints, Ints, Floats]] = []
        self._watched = np.zeros(len(steps.network.facilities), dtype=bool)

        self._balance = np.empty(self._given.shape, dtype=np.int64)
        for topology, rows in self._topologies:
            need = -topology.by_island(self._given[rows])
            self._balance[rows] = self.builder.rows(need, need)[:, topology.island]
        self._raised: list[tuple[Ints, Floats]] = [(self._balance, np.ones(self._balance.shape))]
        """The rows that one more MW of load raises, and by how much, by step and bus."""

        settings = steps.settings
        highest = np.abs(steps.price).max(initial=max(abs(settings.price_cap), abs(settings.price_floor)))
        if steps.reserve:
            highest = steps.reserve.required.shortage_price.max(initial=highest)
        self.penalty = _LAST_RESORT * highest
        self.energy = self.builder.columns(steps.price, 0, steps.width)
        self.unserved = self.builder.columns(self.penalty, 0, steps.load[:, 0])
        self.surplus = self.builder.columns(self.penalty, 0, steps.forced[:, 0] + unstoppable)
        buses = np.arange(self._given.shape[1])
        self.inject(self.energy, steps.bus[steps.stack.resource], 1.0)
        self.inject(self.unserved, buses, 1.0)
        self.inject(self.surplus, buses, -1.0)
        if steps.reserve:
            self._add_reserve(steps.reserve)

    def inject(self, columns: Ints, bus: Ints, mw: Floats | float) -> None:
        """Each unit of some columns, which go by step, puts `mw` in at a bus."""
        bus, factor = np.broadcast_to(bus, columns.shape), np.broadcast_to(mw, columns.shape)
        self._injections.append((columns, bus, factor))
        self.builder.put(np.take_along_axis(self._balance, bus, axis=1), columns, factor)

    def put_energy(self, rows: Ints, factor: float = 1.0) -> None:
        """Add each resource's laminations to its row, by step and resource."""
        self.builder.put(np.take_along_axis(rows, self.steps.stack.resource, axis=1), self.energy, factor)

    def put_reserve(self, rows: Ints, products: int) -> None:
        """The same for its reserve of the best few products."""
        if offers := self.steps.reserve:
            own = np.take_along_axis(rows, offers.stack.resource, axis=1)
            self.builder.put(own, self.reserve, offers.product < products)

    def _add_reserve(self, offers: ReserveOffers) -> None:
        steps, builder, required = self.steps, self.builder, offers.required.mw[:, 0]
        self.reserve = builder.columns(np.nan_to_num(offers.stack.price), 0, offers.stack.width / WATTS)
        # The spare MW lets the next MW of a requirement fall short too.
        self._shortage = builder.columns(offers.required.shortage_price[:, 0], 0, np.nan_to_num(required + 1))
        self._required = builder.rows(low=required)
        builder.put(self._required, self._shortage)
        for place, serving in enumerate(_SERVES):
            builder.put(self._required[:, place, None], self.reserve, serving[offers.product])

        # A load holds reserve by standing ready to give up what it is served.
        offered = offers.stack.by_resource(offers.stack.width / WATTS, len(steps.resources))
        room = np.maximum(offers.available - np.maximum(steps.firm, 0), steps.offered)
        self.capacity = builder.rows(high=np.where(steps.resources.buys, steps.offered, room), where=offered > 0)
        self.put_energy(self.capacity)
        self.put_reserve(self.capacity, len(RESERVES))

    def _flows(self, x: Floats | None) -> Floats:
        injection = self._given.copy()
        if x is not None:
            for columns, bus, mw in self._injections:
                cells = np.arange(len(bus))[:, None] * injection.shape[1] + bus
                injection += totals(cells, read(x, columns) * mw, injection.size).reshape(injection.shape)
        flows = np.empty(self._limits[0].shape)
        for topology, rows in self._topologies:
            flows[rows] = topology.flows(injection[rows])
        return flows

    def _excess(self, x: Floats) -> Floats:
        """By facility, the most by which it is beyond its limit in any step."""
        flows, (forward, reverse) = self._flows(x), self._limits
        return np.asarray(np.maximum(flows - forward, -flows - reverse).max(axis=0))

    def watch(self, facilities: Bools) -> bool:
        """Give some facilities their rows. False if all had them."""
        new = np.flatnonzero(facilities & ~self._watched)
        if not len(new):
            return False
        self._watched[new] = True
        base, (forward, reverse) = self._flows(None), self._limits
        for facility in new:
            limit = self.builder.rows((-reverse - base)[:, facility], (forward - base)[:, facility])[:, None]
            factors = np.empty(self._given.shape)
            for topology, rows in self._topologies:
                factors[rows] = topology.factors(np.array([facility]))
            for columns, bus, mw in self._injections:
                self.builder.put(limit, columns, np.take_along_axis(factors, bus, axis=1) * mw)
            self._raised.append((np.broadcast_to(limit, factors.shape), factors))
        return True

    def watch_loaded(self, x: Floats, share: float) -> None:
        """Watch the facilities that a solution loads to some share of their limits."""
        flows, (forward, reverse) = self._flows(x), self._limits
        self.watch(np.asarray(((flows >= share * forward) | (-flows >= share * reverse)).any(axis=0)))

    def optimum(self, solve: Callable[[Programme], tuple[Floats, Floats]] = Programme.solve) -> tuple[Floats, Floats]:
        """What `solve` finds, once it overloads nothing."""
        while True:
            found = solve(self.builder.built())
            if not self.watch(self._excess(found[0]) > ON_EDGE):
                return found

    def solve(self, answer: Answer, at: tuple[Ints, Ints]) -> None:
        """Enter the steps in their places of an answer."""
        steps, settings = self.steps, self.steps.settings
        vertex, duals = self.optimum()
        x, broken = vertex, True
        while broken:
            programme = self.builder.built()
            x = ties.shared(programme, vertex, np.pad(duals, (0, len(programme.low) - len(duals))))
            excess = self._excess(x)
            broken = bool((excess[~self._watched] > ON_EDGE).any())
            self.watch(excess >= -ON_EDGE)
        programme = self.builder.built()
        duals = np.pad(duals, (0, len(programme.low) - len(duals)))
        prices = next_mw.prices(programme, x, duals, self._demands(len(duals)), _LAST_RESORT * self.penalty)

        price, of_reserve = prices[: self._given.size].reshape(self._given.shape), prices[self._given.size :]
        answer.take(at, steps, read(x, self.energy))
        answer.price[at] = np.clip(price, settings.price_floor, settings.price_cap)
        answer.short[at] = ((price > self.penalty / 2) & (steps.load[:, 0] > 0)).any(axis=1)
        answer.unserved[at] = read(x, self.unserved) - read(x, self.surplus)
        answer.flow[at] = flows = self._flows(x)
        answer.shadow[at] = self._shadow_prices(flows, answer.price[at])
        if steps.reserve and answer.reserved:
            offers, taken, count = steps.reserve, read(x, self.reserve), len(steps.resources)
            held = [
                offers.stack.by_resource(taken * (offers.product == place), count) for place in range(len(RESERVES))
            ]
            bought = np.where(steps.buys_reserve, 0.0, np.nan)[:, None]
            answer.reserved.mw[at] = np.round(np.stack(held, axis=1), 6) + bought[..., None]
            of_reserve = np.minimum(of_reserve.reshape(-1, len(RESERVES)), settings.price_cap)
            answer.reserved.price[at] = np.round(of_reserve, 9) + bought
            answer.reserved.shortage[at] = np.round(read(x, self._shortage), 6) + 0 * offers.required.mw[:, 0]
            answer.worth[(*at, GENERATOR)] += (taken * np.nan_to_num(offers.stack.price)).sum(axis=1)

    def _demands(self, height: int) -> sparse.csr_array:
        """One more MW at each step's buses, and then of each step's reserve products."""
        places = np.arange(self._given.size).reshape(self._given.shape)
        entries, count = [(places, rows, by) for rows, by in self._raised], places.size
        if self.steps.reserve:
            places = count + np.arange(self._required.size).reshape(self._required.shape)
            count += places.size
            for rows, serving in zip(self._required.T, _SERVES, strict=True):
                entries.append((places, rows[:, None] + 0 * places, serving + 0 * places))
        place, row, by = (np.concatenate([part.ravel() for part in parts]) for parts in zip(*entries, strict=True))
        there = (row != NONE) & (by != 0)
        return sparse.csr_array((by[there], (place[there], row[there])), shape=(count, height))

    def _shadow_prices(self, flows: Floats, price: Floats) -> Floats:
        forward, reverse = flows >= self._limits[0] - 100 * ON_EDGE, -flows >= self._limits[1] - 100 * ON_EDGE
        shadow = np.zeros(flows.shape)
        for topology, rows in self._topologies:
            for step in rows[(forward | reverse)[rows].any(axis=1)]:
                side, facilities = np.nonzero([forward[step], reverse[step]])
                direction = np.where(side == 0, 1.0, -1.0)
                found = next_mw.shadow_prices(topology, price[step], facilities, direction)
                np.add.at(shadow[step], facilities, direction * found)
        return shadow
