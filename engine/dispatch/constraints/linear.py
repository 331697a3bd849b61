"""The analyst's own constraints: a weighted sum of resources' dispatch and links' flows stays within a limit."""

import numpy as np

from engine.arrays import Floats
from engine.dispatch.solvers.linear_program import NO_COST, NONE, read
from engine.dispatch.solvers.opf import DcOpf, Defined, Family
from engine.dispatch.solvers.problem import Solution
from engine.dispatch.solvers.radial import LINEAR_CONSTRAINTS
from engine.dispatch.time_steps import Rows
from engine.market.linear_constraints import weights
from engine.market.market import Market

_BREACH = 10
"""A limit that cannot be kept is exceeded, at this many times the cost of leaving load unserved."""


def linear_constraints(market: Market, rows: Rows) -> Family | None:
    if market.inputs.table("linear_constraints").empty:
        return None
    network = market.inputs.network
    of_injection, of_links = weights(market, np.arange(len(network.facilities))[network.constraints])
    return Family(LINEAR_CONSTRAINTS, lambda model: _Sums(model, of_injection, of_links), data=(of_injection, of_links))


class _Sums(Defined):
    def __init__(self, model: DcOpf, of_injection: Floats, of_links: Floats) -> None:
        """The weights go by constraint, and by resource or link."""
        self._model, self._weights, steps, builder = model, (of_injection, of_links), model.steps, model.builder
        self._untaken = steps.firm - steps.offered * steps.resources.buys
        rows = builder.rows(
            high=steps.conditions.forward[:, 0, steps.network.constraints] - self._untaken @ of_injection.T
        )
        builder.put(rows, builder.columns(_BREACH * model.penalty, 0, np.where(rows == NONE, 0, 1e6)), -1.0)
        for own, unit_weights, link_weights in zip(rows.T, of_injection, of_links, strict=True):
            for weight in np.unique(unit_weights[unit_weights != 0]):
                model.put_output(np.where(unit_weights == weight, own[:, None], NONE), weight)
            for (columns, direction), weight in zip(model.link_flows, link_weights, strict=True):
                builder.put(own[:, None], columns, weight * direction)
        self._rows, self.demand = rows, [(rows, np.ones(rows.shape))]

    def enter(self, answer: Solution, x: Floats, prices: Floats) -> None:
        model, (of_injection, _) = self._model, self._weights
        programme, cell = model.builder.built(), (*model.at, model.steps.network.constraints)
        # The sum leaves out the column that exceeds the limit, so that a breach shows.
        total = read(programme.matrix @ np.where(programme.cost == _BREACH * model.penalty, 0.0, x), self._rows)
        answer.flow[cell] = np.where(self._rows == NONE, np.nan, total + self._untaken @ of_injection.T)
        span = model.steps.settings.price_cap - model.steps.settings.price_floor
        saved = np.minimum(-prices.reshape(self._rows.shape), span)
        answer.shadow[cell] = np.where(saved > NO_COST, saved, 0.0)
