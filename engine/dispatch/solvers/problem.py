"""A dispatch that needs more than a merit order, and the form in which each way of solving it answers."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints, column_totals, ratio, totals
from engine.dispatch.solvers.offer_stack import WATTS, Stack
from engine.dispatch.solvers.solution import DispatchResult, Nodal, ReserveAwards, each_array
from engine.dispatch.solvers.topology import Topology, topologies
from engine.market.network import ONE_BUS, LoadAndLimits, Network
from engine.market.resources import GENERATOR, KINDS, Resources
from engine.market.settings import Settings


@dataclass(frozen=True)
class Problem:
    resources: Resources
    settings: Settings
    network: Network
    bus: Ints
    """By resource."""
    stack: Stack
    firm: Floats
    """By row and resource, the MW put in (or, if negative, taken out) whatever the price. They are not in the stack."""
    conditions: LoadAndLimits

    def steps(self, row: Ints, interval: Ints) -> "Problem":
        """Some intervals, each as a row of its own."""
        conditions = each_array(self.conditions, lambda values: values[row, interval, None])
        return replace(self, stack=self.stack.take(row), firm=self.firm[row], conditions=conditions)

    def whole_rows(self) -> "Problem":
        """Each row as one interval, with its mean demand and its tightest limits."""
        now = self.conditions
        forward, reverse = (limit.min(axis=1, keepdims=True) for limit in (now.forward, now.reverse))
        load, out = now.load.mean(axis=1, keepdims=True), now.out.max(axis=1, keepdims=True)
        return replace(self, conditions=LoadAndLimits(load, forward, reverse, out))

    def by_bus(self, of_resources: Floats) -> Floats:
        used = np.flatnonzero(of_resources.any(axis=0))
        return column_totals(of_resources.take(used, axis=1), self.bus[used], len(self.network.buses))

    def injected(self, mw: Floats) -> Floats:
        """By row and bus, from the whole milliwatts sold or bought. It is rounded, to be alike on any processor."""
        signs = (self.bus[:, None] == np.arange(len(self.network.buses))) * self.resources.sign[:, None]
        return np.asarray((mw @ signs).round(9))

    @cached_property
    def width(self) -> Floats:
        return self.stack.width / WATTS

    @cached_property
    def price(self) -> Floats:
        return np.nan_to_num(self.stack.price)

    @cached_property
    def offered(self) -> Floats:
        """By row and resource, the MW in the stack."""
        return self.stack.by_resource(self.width, len(self.resources))

    @cached_property
    def load(self) -> Floats:
        """By row, interval and bus: what goes unserved if it must."""
        return np.maximum(self.conditions.load, 0) + self.by_bus(np.maximum(-self.firm, 0))[:, None]

    @cached_property
    def forced(self) -> Floats:
        """By row, interval and bus: what is surplus if it must be."""
        return np.maximum(-self.conditions.load, 0) + self.by_bus(np.maximum(self.firm, 0))[:, None]

    @cached_property
    def given(self) -> Floats:
        """By row, interval and bus, the net injection with no offer taken and no bid given up."""
        bid = self.offered * self.resources.buys if self.resources.buys.any() else np.zeros(self.firm.shape)
        return self.forced - self.load - self.by_bus(bid)[:, None]

    @cached_property
    def topologies(self) -> list[tuple[Topology, tuple[Ints, Ints]]]:
        """Each with the rows and intervals that have it. Those with no demand have none."""
        row, interval = at = np.nonzero(~np.isnan(self.conditions.load[..., 0]))
        return [(each, (row[own], interval[own])) for each, own in topologies(self.network, self.conditions.out[at])]


@dataclass
class Solution:
    """By row and interval. It starts as NaN and is filled in."""

    mw: Floats
    offered_cost: Floats
    price: Floats
    """By bus, within the floor and the cap."""
    short: Bools
    unserved: Floats
    flow: Floats
    shadow: Floats
    rounded: Bools
    """Its MW need no more rounding."""
    reserved: ReserveAwards | None = None

    @classmethod
    def empty(cls, problem: Problem) -> "Solution":
        rows, intervals, buses = problem.conditions.load.shape
        resources, facilities = len(problem.resources), len(problem.network.facilities)

        def blank(*shape: int) -> Floats:
            return np.full((rows, intervals, *shape), np.nan)

        return cls(
            mw=blank(resources),
            offered_cost=blank(len(KINDS)),
            price=blank(buses),
            short=np.zeros((rows, intervals), dtype=bool),
            unserved=blank(buses),
            flow=blank(facilities),
            shadow=blank(facilities),
            rounded=np.zeros((rows, intervals), dtype=bool),
        )

    def take(self, at: tuple[Ints, Ints], steps: Problem, taken: Floats) -> None:
        """Enter the MW taken of each lamination in the steps. What is taken of a bid is given up."""
        resources, resource = steps.resources, steps.stack.resource
        cleared = np.where(resources.buys[resource], steps.width - taken, taken)
        self.mw[at], self.rounded[at] = steps.stack.by_resource(cleared, len(resources)), False
        cells = np.arange(len(taken))[:, None] * len(KINDS) + resources.kind[resource]
        self.offered_cost[at] = totals(cells, cleared * steps.price, len(taken) * len(KINDS)).reshape(-1, len(KINDS))

    def add(self, resources: Resources, mw: Floats, offered_cost: Floats, other_costs: Floats) -> None:
        """Enter what did not come from the stack. All go by row and resource, and money is per hour."""
        used = np.flatnonzero(mw.any(axis=0))
        self.mw[..., used] += mw[:, None, used]
        self.rounded &= ~mw.any(axis=1, keepdims=True)
        used = np.flatnonzero(offered_cost.any(axis=0))
        self.offered_cost += column_totals(offered_cost[:, used], resources.kind[used], len(KINDS))[:, None]
        self.offered_cost[..., GENERATOR] += other_costs.sum(axis=1)[:, None]

    def cleared(self, problem: Problem) -> DispatchResult:
        mw, unserved = self.mw, np.round(self.unserved, 6) + 0.0
        rough = ~self.rounded if self.rounded.any() else slice(None)
        mw[rough] = mw[rough].round(9) + 0.0
        price, lacking = np.round(self.price, 9) + 0.0, np.maximum(unserved, 0).sum(axis=2)
        total = np.where(lacking > 0, lacking, unserved.sum(axis=2))
        if problem.network is ONE_BUS:
            return DispatchResult(price[..., 0], mw, self.offered_cost, total, self.short, reserved=self.reserved)
        energy, load = np.full(price.shape, np.nan), np.maximum(problem.conditions.load, 0)
        for topology, at in problem.topologies:
            energy[at] = topology.as_lines.at_reference(price[at], load[at], problem.network.reference)
        mean = price.mean(axis=2)
        for weight in load, np.maximum(np.round(load - np.maximum(unserved, 0), 5), 0):
            weighted = ratio((price * weight).sum(axis=2), weight.sum(axis=2))
            mean = np.where(np.isnan(weighted), mean, weighted)
        nodal = Nodal(price, np.round(energy, 9), unserved, np.round(self.flow, 6) + 0.0, np.round(self.shadow, 9))
        return DispatchResult(
            np.round(mean, 9), mw, self.offered_cost, total, self.short, nodal=nodal, reserved=self.reserved
        )
