"""An exact shortcut for congested intervals: the dual simplex method, on many intervals at once.

Each pivot is a merit order. The balance is met by the cheapest laminations, and then the worst overload by those that
relieve it most cheaply for their effect on it, and so on until nothing is overloaded. An interval that this does not
settle beyond doubt is left to the LP.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, Ints, ratio, totals
from engine.dispatch.solvers import tie_breaking
from engine.dispatch.solvers.linear_program import NO_COST, ON_EDGE
from engine.dispatch.solvers.topology import Topology

_SMALLEST_PIVOT = 1e-8
_UNBOUNDED = 1e9
_BROKEN = 1e-8
_MAX_LIMITS, _MAX_PIVOTS = 200, 60
_AMPLE = 1.25
"""Times the need."""


@dataclass(frozen=True)
class CongestedIntervals:
    """The intervals of one topology in which one island is to be cleared, an interval a row."""

    topology: Topology
    price: Floats
    width: Floats
    bus: Ints
    """These three go by lamination."""
    given: Floats
    """By bus, the net injection with no lamination taken."""
    need: Floats
    uniform: Floats
    """The price with no limits, from which the search starts."""
    forward: Floats
    reverse: Floats

    def only(self, rows: Ints | slice, laminations: Ints | slice) -> "CongestedIntervals":
        price, width = (np.ascontiguousarray(each[rows, laminations]) for each in (self.price, self.width))
        bus = np.ascontiguousarray(self.bus[rows, laminations])
        of_rows = self.given[rows], self.need[rows], self.uniform[rows], self.forward[rows], self.reverse[rows]
        return CongestedIntervals(self.topology, price, width, bus, *of_rows)

    def merged(self) -> tuple["CongestedIntervals", Ints]:
        """By rising mean price, with the laminations that always tie at one bus as one. And the place of each."""
        order = np.lexsort((self.bus[0], self.price.mean(axis=0)))
        price, bus = self.price.take(order, axis=1), self.bus.take(order, axis=1)
        differs = np.append(True, ((price[:, 1:] != price[:, :-1]) | (bus[:, 1:] != bus[:, :-1])).any(axis=0))
        first, place = np.flatnonzero(differs), (np.cumsum(differs) - 1)[np.argsort(order)]
        width = np.add.reduceat(self.width.take(order, axis=1), first, axis=1)
        return replace(self, price=price.take(first, axis=1), width=width, bus=bus.take(first, axis=1)), place

    def by_bus(self, rows: Ints, values: Floats) -> Floats:
        buses = self.given.shape[1]
        cells = np.arange(len(rows))[:, None] * buses + self.bus[rows]
        return totals(cells, values, len(rows) * buses).reshape(len(rows), buses)

    def excess(self, rows: Ints, taken: Floats) -> tuple[Floats, Floats]:
        """By facility, the flow and how far it is beyond its limit."""
        flow = self.topology.flows(self.given[rows] + self.by_bus(rows, taken))
        return flow, np.maximum(flow - self.forward[rows], -flow - self.reverse[rows])


@dataclass(frozen=True)
class SimplexSolution:
    settled: Bools
    """The other rows mean nothing."""
    share: Floats
    """By lamination, how much of it is taken."""
    price: Floats
    """By bus."""
    shadow: Floats
    """By facility, and negative where the reverse limit binds."""
    flow: Floats


class Tableau:
    """For each interval still open. The columns are the laminations and then a slack for each row of the programme."""

    def __init__(self, case: CongestedIntervals) -> None:
        """It starts from the merit order, with the balance as its one row and a marginal lamination as its basis."""
        count, laminations = case.price.shape
        self.rows = np.arange(count)
        marginal = self.rows, np.abs(case.price - case.uniform[:, None]).argmin(axis=1)
        self.reduced = np.column_stack([case.price, np.zeros(count)]) - case.price[marginal][:, None]
        self.width = np.column_stack([case.width, np.zeros(count)])
        self.x = self.width * (self.reduced < 0)
        self.x[marginal] = case.need - self.x.sum(axis=1)
        self.entries, self.basic = np.ones((count, 1, laminations + 1)), marginal[1][:, None]
        self.facility, self.direction = np.zeros((count, 0), dtype=np.int64), np.zeros((count, 0))

    def keep(self, kept: Bools) -> None:
        for name, values in vars(self).items():
            setattr(self, name, values[kept])

    def add(self, factors: Floats, slack: Floats) -> None:
        """A row on the laminations, whose slack joins the basis."""
        count, rows, columns = self.entries.shape
        entries = np.zeros((count, rows + 1, columns + 1))
        entries[:, :rows, :columns], entries[:, rows, : factors.shape[1]] = self.entries, factors
        of_basic = np.take_along_axis(entries[:, rows], self.basic, axis=1)
        entries[:, rows, :columns] -= np.einsum("ir,irc->ic", of_basic, self.entries)
        entries[:, rows, columns] = 1.0
        self.entries, self.x = entries, np.column_stack([self.x, slack])
        self.width = np.column_stack([self.width, np.full(count, _UNBOUNDED)])
        self.reduced = np.column_stack([self.reduced, np.zeros(count)])
        self.basic = np.column_stack([self.basic, np.full(count, columns)])

    def restore(self) -> None:
        """Pivot until every basic column is within its bounds. An interval in which that fails is dropped."""
        failed, moving = np.zeros(len(self.rows), dtype=bool), np.arange(len(self.rows))
        for pivots in range(_MAX_PIVOTS + 1):
            basic = moving[:, None], self.basic[moving]
            value = self.x[basic]
            outside = np.minimum(np.maximum(value, 0), self.width[basic]) - value
            row = np.abs(outside).argmax(axis=1)
            change = outside[np.arange(len(row)), row]
            broken = (np.abs(change) > _BROKEN) & ~failed[moving]
            moving = moving[broken]
            if not len(moving) or pivots == _MAX_PIVOTS:
                failed[moving] = True
                break
            failed[moving] = ~self._pivot(moving, row[broken], change[broken])
        if failed.any():
            self.keep(~failed)

    def _pivot(self, at: Ints, row: Ints, change: Floats) -> Bools:
        """Bring the basic column of `row` to its bound. False where nothing is left to do that with."""
        each, own = np.arange(len(at)), slice(None) if len(at) == len(self.rows) else at
        entries, basic, x, reduced = self.entries[own], self.basic[own], self.x[own], self.reduced[own]
        line, leaving = entries[each, row], basic[each, row]
        room = self.width[own] * (1.0 - 2.0 * (x > 0))
        room[each[:, None], basic] = 0.0
        help_, effect = line * room * -np.sign(change)[:, None], np.abs(line)
        useful = (help_ > 0) & (effect > _SMALLEST_PIVOT)
        help_ *= useful
        # The small addition puts the strongest first among laminations that would cost nothing.
        with np.errstate(divide="ignore"):
            cost = (np.abs(reduced) + 1e-11) / (effect * useful)
        order = np.argsort(cost, axis=1)[:, : max(1, np.count_nonzero(useful, axis=1).max())]
        cells = order + each[:, None] * line.shape[1]
        enough = np.cumsum(help_.take(cells), axis=1) >= np.abs(change)[:, None] - _BROKEN / 2
        found, place = enough[:, -1], enough.argmax(axis=1)
        entering = order[each, place]

        step, flipped = np.zeros(line.shape), cells[np.arange(order.shape[1]) < place[:, None]]
        step.put(flipped, room.take(flipped))
        pivot = np.where(found, line[each, entering], 1.0)
        step[each, entering] = -(change + np.einsum("ic,ic->i", line, step)) / pivot
        x += step
        x[each[:, None], basic] -= np.einsum("irc,ic->ir", entries, step)
        x[each, leaving] = np.where(change > 0, 0.0, self.width[at, leaving])

        line /= pivot[:, None]
        entries -= entries[each, :, entering][:, :, None] * line[:, None]
        entries[each, row] = line
        reduced -= reduced[each, entering][:, None] * line
        self.x[own], self.entries[own], self.reduced[own], self.basic[at, row] = x, entries, reduced, entering
        return np.asarray(found)


def _at(by_bus: Floats, bus: Ints) -> Floats:
    """As `np.take_along_axis`, in a third of its time."""
    return np.asarray(by_bus.take(bus + np.arange(len(bus))[:, None] * by_bus.shape[1]))


def solve(case: CongestedIntervals) -> SimplexSolution:
    """The dearest laminations are seldom needed, so it is first tried without them."""
    case, place = case.merged()
    ample = (np.cumsum(case.width, axis=1) > _AMPLE * case.need[:, None]).all(axis=0)
    likely = ample.argmax() + 1 if ample.any() else case.width.shape[1]
    first = _solve(case.only(slice(None), slice(likely)))
    gain = _at(first.price, case.bus[:, likely:]) - case.price[:, likely:]
    settled = first.settled & ~((gain >= -NO_COST) & (case.width[:, likely:] > 0)).any(axis=1)
    found = replace(first, share=np.hstack([first.share, np.zeros(gain.shape)]), settled=settled)
    if gain.size and not settled.all():
        again = np.flatnonzero(~settled)
        for name, values in vars(_solve(case.only(again, slice(None)))).items():
            getattr(found, name)[again] = values
    return replace(found, share=found.share.take(place, axis=1))


def _solve(case: CongestedIntervals) -> SimplexSolution:
    count, laminations = case.price.shape
    taken, settled = np.zeros(case.price.shape), np.zeros(count, dtype=bool)
    price, shadow, flows = np.zeros(case.given.shape), np.zeros(case.forward.shape), np.zeros(case.forward.shape)
    tableau, marginal = Tableau(case), np.zeros(case.given.shape, dtype=bool)
    for _ in range(_MAX_LIMITS):
        tableau.restore()
        flow, excess = case.excess(tableau.rows, tableau.x[:, :laminations])
        worst = excess.argmax(axis=1)
        over = excess.max(axis=1) > ON_EDGE / 2

        rows, slacks = tableau.rows[~over], tableau.reduced[~over, laminations:]
        taken[rows], settled[rows] = tableau.x[~over, :laminations], (slacks[:, 1:] > -NO_COST).all(axis=1)
        np.add.at(shadow, (rows[:, None], tableau.facility[~over]), slacks[:, 1:] * tableau.direction[~over])
        price[rows], flows[rows] = -slacks[:, :1], flow[~over]
        basic = tableau.basic[~over]
        interval, place = np.nonzero(basic < laminations)
        marginal[rows[interval], case.bus[rows[interval], basic[interval, place]]] = True
        if not over.any():
            break
        tableau.keep(over)
        cell = np.flatnonzero(over), worst[over]
        direction = np.where(flow[cell] > case.forward[tableau.rows, cell[1]], 1.0, -1.0)
        factors = _at(case.topology.factors(cell[1]), case.bus[tableau.rows])
        tableau.add(direction[:, None] * factors, -excess[cell])
        tableau.facility = np.column_stack([tableau.facility, cell[1]])
        tableau.direction = np.column_stack([tableau.direction, direction])

    shadow[np.abs(shadow) <= NO_COST] = 0.0
    priced = np.flatnonzero(shadow.any(axis=0))
    price -= shadow[:, priced] @ case.topology.factors(priced)
    return _shared(case, SimplexSolution(settled, ratio(taken, case.width, 0.0), price, shadow, flows), marginal)


def _shared(case: CongestedIntervals, found: SimplexSolution, marginal: Bools) -> SimplexSolution:
    """Share the ties, and keep the intervals whose dispatch is proven optimal and whose prices are unique."""
    every, topology = np.arange(len(case.need)), case.topology
    gain = _at(found.price, case.bus) - case.price
    tied = np.abs(gain) <= NO_COST
    # What is tied at one bus acts as one lamination.
    size, used = (case.by_bus(every, case.width * share) for share in (tied, found.share * tied))
    flow = found.flow
    excess = np.maximum(flow - case.forward, -flow - case.reverse)
    # The prices are unique if the balance and each limit that is reached have a marginal bus that can move both ways.
    inside = (marginal & (used > ON_EDGE) & (used < size - ON_EDGE)).sum(axis=1)
    settled = found.settled & (inside == 1 + (excess >= -ON_EDGE).sum(axis=1))

    for row in np.flatnonzero(settled & ((size > 0).sum(axis=1) > 1 + (found.shadow != 0).sum(axis=1))):
        buses, held = np.flatnonzero(size[row]), found.shadow[row] != 0
        start, watched = used[row, buses], excess[row] >= -ON_EDGE
        while True:
            limits = np.flatnonzero(watched)
            matrix = np.vstack([topology.factors(limits)[:, buses], np.ones(len(buses))])
            below = np.append(np.where(held, 0.0, -case.reverse[row] - flow[row])[limits], 0.0)
            above = np.append(np.where(held, 0.0, case.forward[row] - flow[row])[limits], 0.0)
            now = matrix @ start
            width = size[row, buses]
            used[row, buses] = tie_breaking.evenest(matrix, now + below, now + above, width, start, width)
            moved = np.zeros((1, size.shape[1]))
            moved[0, buses] = used[row, buses] - start
            after = flow[row] + topology.flows(moved)[0] - topology.circulating
            broken = ~watched & (np.maximum(after - case.forward[row], -after - case.reverse[row]) > _BROKEN)
            if not broken.any():
                break
            watched |= broken

    share = (gain > NO_COST) + tied * _at(np.clip(ratio(used, size, 0.0), 0, 1), case.bus)
    taken = case.width * share
    flow, excess = case.excess(every, taken)
    spare = np.where(found.shadow > 0, case.forward - flow, np.where(found.shadow < 0, case.reverse + flow, 0.0))
    errors = np.column_stack([np.abs(taken.sum(axis=1) - case.need), excess.max(axis=1), spare.max(axis=1)])
    return SimplexSolution(settled & (errors.max(axis=1) <= ON_EDGE), share, found.price, found.shadow, flow)
