"""Links: controllable ties between zones, with limits and losses."""

from dataclasses import replace

import numpy as np
import scipy

from engine.arrays import Floats, Ints
from engine.dispatch.solvers.linear_program import NONE, Builder, infeasible, read
from engine.dispatch.solvers.opf import DcOpf, Defined, Family
from engine.dispatch.solvers.problem import Solution
from engine.dispatch.solvers.radial import LINKS, link_shadow_prices
from engine.dispatch.solvers.solution import each_array
from engine.dispatch.solvers.sparse_blocks import labelled
from engine.dispatch.time_steps import Rows
from engine.market.links import Links, Segments
from engine.market.market import Market

_WASTED = 1e-5


def links(market: Market, rows: Rows) -> Family | None:
    if not len(market.inputs.network.link_ends):
        return None
    figures = each_array(market.links, rows.of)
    return Family(LINKS, lambda model: _Flows(model, figures), data=figures)


class _Flows(Defined):
    """A column for each segment of each link's flow.

    Where prices are negative, a programme gains by losing energy. It would fill the segments out of order, or send
    power both ways at once. No line does that, so such a step is first held to the cheapest flows that are real.
    """

    def __init__(self, model: DcOpf, figures: Links) -> None:
        network, conditions = model.steps.network, model.steps.conditions
        figures = replace(
            each_array(figures, lambda values: model.of(values, np.mean)),
            forward=conditions.forward[:, 0, network.links],
            reverse=conditions.reverse[:, 0, network.links],
        )
        self._model, self._held = model, np.zeros((len(model.row), len(network.link_ends)), dtype=bool)
        self._real: dict[int, Floats] = {}
        self._links: list[tuple[Segments, Ints]] = []
        for link, (start, end) in enumerate(network.link_ends):
            segments = Segments.of(Links(*(values[:, link] for values in vars(figures).values())))
            columns = model.builder.columns(0.0, segments.lower, segments.upper)
            model.inject(columns, start, -segments.direction * segments.sent)
            model.inject(columns, end, segments.direction * segments.delivered)
            model.link_flows.append((columns, segments.direction))
            self._links.append((segments, columns))

    def add_broken(self, x: Floats) -> bool:
        wasted = np.zeros(self._held.shape)
        for link, (segments, columns) in enumerate(self._links):
            taken = read(x, columns)
            beyond = taken - segments.filled(taken @ segments.direction)
            wasted[:, link] = (beyond * segments.direction * (segments.sent - segments.delivered)).sum(axis=1)
        wasteful = np.argwhere((wasted > _WASTED) & ~self._held).tolist()
        for step, link in wasteful:
            if step not in self._real:
                self._real[step] = self._real_flows(step)
            self._hold(step, link, round(self._real[step][link], 5))
        return len(wasteful) > 0

    def _real_flows(self, step: int) -> Floats:
        """By link, from the step's own part of the programme with a switch between each segment and the next."""
        builder = Builder.copy_of(self._model.builder)
        for segments, columns in self._links:
            own, upper, forward = columns[step], segments.upper[step], segments.direction > 0
            # A switch is on once the flow has passed its edge, going forward.
            passed = builder.columns(0.0, 0.0, np.ones(len(own) - 1), whole=True)
            for side, low, high in (slice(None, -1), 0.0, np.inf), (slice(1, None), -np.inf, 0.0):
                start = np.where(forward[side], 0.0, upper[side])
                rows = builder.rows(low - start, high - start)
                builder.put(rows, own[side], segments.direction[side])
                builder.put(rows, passed, -upper[side])
            ordered = builder.rows(low=np.zeros(len(own) - 2))
            builder.put(ordered, passed[:-1])
            builder.put(ordered, passed[1:], -1.0)
        whole = builder.built()
        of_row, of_column = labelled(whole.matrix)
        used = np.concatenate([columns[step] for _, columns in self._links])
        rows, kept = (np.flatnonzero(np.isin(labels, of_column[used[used != NONE]])) for labels in (of_row, of_column))
        found = scipy.optimize.milp(
            whole.cost[kept],
            integrality=whole.integrality[kept].astype(int),
            bounds=scipy.optimize.Bounds(whole.lower[kept], whole.upper[kept]),
            constraints=(whole.matrix[rows][:, kept], whole.row_lower[rows], whole.row_upper[rows]),
            # With presolve, HiGHS prints to standard output.
            options={"mip_rel_gap": 0.0, "presolve": False},
        )
        if found.x is None:
            raise infeasible()
        x = np.zeros(len(whole.cost))
        x[kept] = found.x
        return np.array([read(x, columns[step]) @ segments.direction for segments, columns in self._links])

    def _hold(self, step: int, link: int, flow: float) -> None:
        """The link may then move only within the segment that holds its flow."""
        segments, columns = self._links[link]
        filled = segments.filled(np.full(len(self._held), flow))[step]
        used = np.flatnonzero(filled > _WASTED)
        first_forward = int((segments.direction > 0).argmax())
        idle = first_forward if segments.upper[step, first_forward] > 0 else first_forward - 1
        outermost = np.arange(len(filled)) == (used[-1 if flow > 0 else 0] if len(used) else idle)
        rows = self._model.builder.rows(filled, filled, where=~outermost & (columns[step] != NONE))
        self._model.builder.put(rows, columns[step])
        self._held[step, link] = True

    def enter(self, answer: Solution, x: Floats, prices: Floats) -> None:
        (row, interval), network = self._model.at, self._model.steps.network
        for link, (segments, columns) in enumerate(self._links):
            flow, ends = read(x, columns) @ segments.direction, answer.price[row, interval][:, network.link_ends[link]]
            answer.flow[row, interval, network.links.start + link] = flow
            answer.shadow[row, interval, network.links.start + link] = link_shadow_prices(segments, flow, ends)
