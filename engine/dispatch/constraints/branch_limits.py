"""The limits of a network's branches and interfaces."""

from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats
from engine.dispatch.solvers import marginal_prices
from engine.dispatch.solvers.linear_program import ON_EDGE
from engine.dispatch.solvers.opf import DcOpf, Defined, Family
from engine.dispatch.solvers.problem import Solution
from engine.dispatch.solvers.select import BRANCH_LIMITS
from engine.dispatch.time_steps import Rows
from engine.market.market import Market


def branch_limits(market: Market, rows: Rows) -> Family | None:
    network = market.inputs.network
    if not len(network.branches):
        return None
    bound_last = np.zeros(len(network.facilities), dtype=bool)
    return Family(BRANCH_LIMITS, lambda model: _Limits(model, bound_last))


class _Limits(Defined):
    """Only a few limits ever bind, so a facility gets its rows when a solution first reaches its limit."""

    def __init__(self, model: DcOpf, bound_last: Bools) -> None:
        """`bound_last` marks those that bound in the steps before, and is left marking those of these."""
        self._model, self._bound_last = model, bound_last
        conditions, own = model.steps.conditions, np.arange(len(bound_last)) < model.steps.network.links.start
        self._limits = tuple(np.where(own, limit[:, 0], np.inf) for limit in (conditions.forward, conditions.reverse))
        self._monitored = np.zeros(len(bound_last), dtype=bool)
        self._last: tuple[Floats, Floats] | None = None

    def _flows(self, injection: Floats) -> Floats:
        flows = np.empty(self._limits[0].shape)
        for topology, rows in self._model.topologies:
            flows[rows] = topology.flows(injection[rows])
        return flows

    @cached_property
    def _unloaded(self) -> Floats:
        """The flows with every column at 0."""
        return self._flows(self._model.given)

    def _flows_of(self, x: Floats) -> Floats:
        """One solution is asked about several times in a row."""
        if self._last is None or self._last[0] is not x:
            self._last = x, self._flows(self._model.injected(x))
        return self._last[1]

    def _beyond(self, x: Floats, share: float) -> Floats:
        """By facility, the most by which it is beyond some share of its limit in any step."""
        flows, (forward, reverse) = self._flows_of(x), self._limits
        return np.asarray(np.maximum(flows - share * forward, -flows - share * reverse).max(axis=0))

    def add_likely(self) -> None:
        self._monitor(self._bound_last)

    def add_broken(self, x: Floats) -> bool:
        broken = (self._beyond(x, 1.0) > ON_EDGE) & ~self._monitored
        self._monitor(broken)
        # The dispatch that follows a commitment would otherwise break them again.
        self._bound_last |= broken
        return bool(broken.any())

    def add_loaded(self, x: Floats, share: float) -> None:
        self._monitor(self._beyond(x, share) >= -ON_EDGE)

    def _monitor(self, facilities: Bools) -> None:
        model, (forward, reverse) = self._model, self._limits
        for facility in np.flatnonzero(facilities & ~self._monitored):
            base = self._unloaded
            limit = model.builder.rows((-reverse - base)[:, facility], (forward - base)[:, facility])[:, None]
            factors = np.empty(model.given.shape)
            for topology, rows in model.topologies:
                factors[rows] = topology.factors(np.array([facility]))
            for columns, bus, mw in model.injections:
                model.builder.put(limit, columns, np.take_along_axis(factors, bus, axis=1) * mw)
            model.load.append((np.broadcast_to(limit, factors.shape), factors))
        self._monitored |= facilities

    def enter(self, answer: Solution, x: Floats, prices: Floats) -> None:
        model = self._model
        flows, price = self._flows_of(x), answer.price[model.at]
        forward, reverse = flows >= self._limits[0] - 100 * ON_EDGE, -flows >= self._limits[1] - 100 * ON_EDGE
        shadow = np.zeros(flows.shape)
        for topology, rows in model.topologies:
            for step in rows[(forward | reverse)[rows].any(axis=1)]:
                side, facilities = np.nonzero([forward[step], reverse[step]])
                direction = np.where(side == 0, 1.0, -1.0)
                found = marginal_prices.shadow_prices(topology, price[step], facilities, direction)
                np.add.at(shadow[step], facilities, direction * found)
        answer.flow[model.at], answer.shadow[model.at] = flows, shadow
        self._bound_last[:] = shadow.any(axis=0)
