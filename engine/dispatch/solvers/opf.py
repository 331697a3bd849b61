"""The dispatch as a linear programme: a balance of energy, and any families of constraints. Every shortcut must agree
with it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from engine.arrays import Bools, Floats, Ints, totals
from engine.dispatch.solvers import marginal_prices, tie_breaking
from engine.dispatch.solvers.linear_program import NONE, Builder, LinearProgram, read
from engine.dispatch.solvers.problem import Problem, Solution

_LAST_RESORT = 100
"""Unserved load costs this many times the highest price there is, so that whatever can serve it does."""

Demand = list[tuple[Ints, Floats]]
"""Things to be priced, as the rows whose bounds one more MW of each would raise, and by how much."""


class Defined:
    """A family's part of one model. Only a family that adds rows late, or has results of its own, needs one."""

    demand: Demand | None = None

    def add_likely(self) -> None:
        """Add the rows that were left out and are likely to bind, once all columns are there."""

    def add_broken(self, x: Floats) -> bool:
        """Add the rows that were left out and that a solution breaks. False if there are none."""
        return False

    def add_loaded(self, x: Floats, share: float) -> None:
        """Add those that it takes to some share of their limits."""

    def enter(self, answer: Solution, x: Floats, prices: Floats) -> None:
        """Enter its results. `prices` are those of its `demand`."""


@dataclass(frozen=True)
class Family:
    """Constraints of one kind, as they apply to one problem."""

    name: str
    """A shortcut lists the families that it knows, and declines a row to which any other applies."""
    define: Callable[["DcOpf"], Defined | None]
    """Adds its columns and rows."""
    applies: Bools | bool = True
    """By row."""
    highest_price: float = 0.0
    capacity: Floats | float = 0.0
    """By row and resource, what a unit that is online may give in all, where that is more than its energy."""
    data: Any = None
    """What a shortcut that knows it needs."""


def penalty(problem: Problem, families: Sequence[Family]) -> float:
    """The cost of a MW that goes unserved."""
    limits = problem.settings.price_cap, problem.settings.price_floor, *(each.highest_price for each in families)
    return float(_LAST_RESORT * np.abs(problem.price).max(initial=max(map(abs, limits))))


class DcOpf:
    """Of some intervals of a problem, each a step. Costs are per hour, so the duals are prices."""

    def __init__(
        self,
        problem: Problem,
        families: Sequence[Family],
        row: Ints,
        interval: Ints | None,
        forced_mw: Floats | float = 0.0,
        steps: Problem | None = None,
    ) -> None:
        """With no `interval`, each step is a whole row. `forced_mw`, by step and bus, is output that other
        constraints may force beyond what is firm. `steps` are those intervals where their offers have been narrowed."""
        self.row, self._interval, self.builder = row, interval, Builder()
        self.steps = steps = steps or (problem.whole_rows() if interval is None else problem.steps(row, interval))
        self.topologies = [(topology, rows) for topology, (rows, _) in steps.topologies]
        self.given = steps.given[:, 0]
        self.injections: list[tuple[Ints, Ints, Floats]] = []
        self.output_rows: list[tuple[Ints, float]] = []
        """By step and resource, the rows that hold a resource's whole output, with its factor in them."""
        self.spinning: list[tuple[Ints, Ints, Bools]] = []
        """Columns with their resources, and which of them need the unit to be online."""
        self.link_flows: list[tuple[Ints, Floats]] = []
        """For each link, its columns by step and segment, and the direction of each segment."""

        self._balance = np.empty(self.given.shape, dtype=np.int64)
        for topology, rows in self.topologies:
            need = -topology.by_island(self.given[rows])
            self._balance[rows] = self.builder.rows(need, need)[:, topology.island]
        self.load: Demand = [(self._balance, np.ones(self._balance.shape))]
        """By step and bus."""

        self.penalty = penalty(steps, families)
        self.energy = self.builder.columns(steps.price, 0, steps.width)
        self.unserved = self.builder.columns(self.penalty, 0, steps.load[:, 0])
        self.surplus = self.builder.columns(self.penalty, 0, steps.forced[:, 0] + forced_mw)
        buses = np.arange(self.given.shape[1])
        self.inject(self.energy, steps.bus[steps.stack.resource], 1.0)
        self.inject(self.unserved, buses, 1.0)
        self.inject(self.surplus, buses, -1.0)
        self.parts = [part for family in families if (part := family.define(self))]

    @property
    def at(self) -> tuple[Ints, Ints]:
        """Each step's row and interval."""
        assert self._interval is not None
        return self.row, self._interval

    def of(self, values: Any, combine: Callable[..., Any]) -> Any:
        """Values by row and interval, by step. A step that is a whole row combines those of its intervals."""
        return combine(values, axis=1) if self._interval is None else values[self.row, self._interval]

    def inject(self, columns: Ints, bus: Ints, mw: Floats | float) -> None:
        """Each unit of some columns, which go by step, puts `mw` in at a bus."""
        bus, factor = np.broadcast_to(bus, columns.shape), np.broadcast_to(mw, columns.shape)
        self.injections.append((columns, bus, factor))
        self.builder.put(np.take_along_axis(self._balance, bus, axis=1), columns, factor)

    def buses(self) -> Floats:
        """By column, a bus at which it injects, or -1."""
        found = np.full(self.builder.width + 1, -1.0)
        for columns, bus, _ in self.injections:
            found[columns] = bus
        return found[:-1]

    def injected(self, x: Floats) -> Floats:
        """By step and bus, the net injection of a solution."""
        injection = self.given.copy()
        for columns, bus, mw in self.injections:
            cells = np.arange(len(bus))[:, None] * injection.shape[1] + bus
            injection += totals(cells, read(x, columns) * mw, injection.size).reshape(injection.shape)
        return injection

    def put_energy(self, rows: Ints, factor: float = 1.0) -> None:
        """Add each resource's laminations to its row, by step and resource."""
        self.builder.put(np.take_along_axis(rows, self.steps.stack.resource, axis=1), self.energy, factor)

    def put_output(self, rows: Ints, factor: float = 1.0) -> None:
        """The same, and the minimum output of a unit that a commitment puts online."""
        self.put_energy(rows, factor)
        self.output_rows.append((rows, factor))

    def add_loaded(self, x: Floats, share: float) -> None:
        for part in self.parts:
            part.add_loaded(x, share)

    def _add_broken(self, x: Floats) -> bool:
        return sum(part.add_broken(x) for part in self.parts) > 0

    def optimum(
        self, solve: Callable[[LinearProgram], tuple[Floats, Floats]] = LinearProgram.solve
    ) -> tuple[Floats, Floats]:
        """What `solve` finds, once it breaks nothing."""
        for part in self.parts:
            part.add_likely()
        while True:
            found = solve(self.builder.built())
            if not self._add_broken(found[0]):
                return found

    def solve(
        self, answer: Solution, solve: Callable[[LinearProgram], tuple[Floats, Floats]] = LinearProgram.solve
    ) -> None:
        """Enter the steps in their places of an answer."""
        steps, settings, at = self.steps, self.steps.settings, self.at
        vertex, duals = self.optimum(solve)
        flows = np.concatenate([np.zeros(0, dtype=np.int64), *(each[each != NONE] for each, _ in self.link_flows)])
        x, broken = vertex, True
        while broken:
            programme = self.builder.built()
            x = tie_breaking.shared(programme, vertex, np.pad(duals, (0, len(programme.row_lower) - len(duals))), flows)
            broken = self._add_broken(x)
            self.add_loaded(x, 1.0)
        programme = self.builder.built()
        duals = np.pad(duals, (0, len(programme.row_lower) - len(duals)))
        demands = [_as_matrix(each or [], len(duals)) for each in (self.load, *(part.demand for part in self.parts))]
        # Every optimum gives the same prices. Ties shared over links may end some watts off an edge; a vertex cannot.
        exact, beyond = vertex if len(flows) else x, _LAST_RESORT * self.penalty
        prices = marginal_prices.prices(programme, exact, duals, scipy.sparse.vstack(demands, "csr"), beyond)
        of_load, *of_parts = np.split(prices, np.cumsum([each.shape[0] for each in demands[:-1]], dtype=int))

        price = of_load.reshape(self.given.shape)
        answer.take(at, steps, read(x, self.energy))
        answer.price[at] = np.clip(price, settings.price_floor, settings.price_cap)
        answer.short[at] = ((price > self.penalty / 2) & (steps.load[:, 0] > 0)).any(axis=1)
        answer.unserved[at] = read(x, self.unserved) - read(x, self.surplus)
        for part, own in zip(self.parts, of_parts, strict=True):
            part.enter(answer, x, own)


def _as_matrix(demand: Demand, height: int) -> "scipy.sparse.csr_array":
    """A row for each thing to be priced, and a column for each row of the programme."""
    if not demand:
        return scipy.sparse.csr_array((0, height))
    count = demand[0][1].size
    row, by = (np.concatenate([part.ravel() for part in parts]) for parts in zip(*demand, strict=True))
    place, there = np.tile(np.arange(count), len(demand)), (row != NONE) & (by != 0)
    return scipy.sparse.csr_array((by[there], (place[there], row[there])), shape=(count, height))
