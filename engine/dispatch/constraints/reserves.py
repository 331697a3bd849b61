"""Operating reserve, bought together with energy."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints
from engine.dispatch.solvers.linear_program import read
from engine.dispatch.solvers.offer_stack import WATTS, Stack
from engine.dispatch.solvers.opf import DcOpf, Defined, Family
from engine.dispatch.solvers.problem import Solution
from engine.dispatch.solvers.solution import ReserveAwards
from engine.dispatch.time_steps import Rows
from engine.market.market import Market
from engine.market.reserves import Requirements, bought
from engine.market.resources import GENERATOR
from engine.market.tables import RESERVES

_SERVES = np.tril(np.ones((len(RESERVES), len(RESERVES))))
"""By requirement and product."""
_SPINNING = 0
"""The product that needs a unit to be online."""


@dataclass(frozen=True)
class _Offers:
    """By row."""

    stack: Stack
    """Of all products, and empty in periods in which no reserve is bought."""
    product: Ints
    """By lamination too: a place in `RESERVES`."""
    available: Floats
    """By resource too: the most that a seller can give of energy and reserve together."""
    required: Requirements


def reserves(market: Market, rows: Rows) -> Family | None:
    if not market.offers_reserve:
        return None
    buying = bought(market.reserve_offers, market.requirements)[rows.periods]
    if not buying.any():
        return None
    stacks, required = [Stack.of(offers, rows.periods) for offers in market.reserve_offers], market.requirements
    price, width, resource = map(
        np.hstack, zip(*((each.price, each.width, each.resource) for each in stacks), strict=True)
    )
    mw = np.where(buying[:, None, None], rows.of(required.mw, np.fmax.reduce), np.nan)
    offers = _Offers(
        Stack(price, width * buying[:, None], resource),
        np.hstack([np.full(each.width.shape, index) for index, each in enumerate(stacks)]),
        market.availability[rows.periods],
        Requirements(mw, rows.of(required.shortage_price)),
    )
    holds = (offers.stack.by_resource(offers.stack.width / WATTS, len(market.resources)) > 0) & ~market.resources.buys
    return Family(
        "reserves",
        lambda model: _Reserves(model, offers),
        applies=np.asarray(~np.isnan(mw).all(axis=(1, 2))),
        highest_price=offers.required.shortage_price.max(),
        capacity=offers.available * holds,
    )


class _Reserves(Defined):
    def __init__(self, model: DcOpf, offers: _Offers) -> None:
        self._model, self._stack, self._product = model, offers.stack.take(model.row), offers.product[model.row]
        builder, steps, stack = model.builder, model.steps, self._stack
        self._required, shortage_price = (model.of(each, np.fmax.reduce) for each in vars(offers.required).values())
        self._held = builder.columns(np.nan_to_num(stack.price), 0, stack.width / WATTS)
        # The spare MW lets the next MW of a requirement fall short too.
        self._shortage = builder.columns(shortage_price, 0, np.nan_to_num(self._required + 1))
        met = builder.rows(low=self._required)
        builder.put(met, self._shortage)
        for index, serving in enumerate(_SERVES):
            builder.put(met[:, index, None], self._held, serving[self._product])
        self.demand = [
            (rows[:, None] + 0 * met, serving + 0 * met) for rows, serving in zip(met.T, _SERVES, strict=True)
        ]

        # A load holds reserve by standing ready to give up what it is served.
        offered = stack.by_resource(stack.width / WATTS, len(steps.resources))
        room = np.maximum(offers.available[model.row] - np.maximum(steps.firm, 0), steps.offered)
        capacity = builder.rows(high=np.where(steps.resources.buys, steps.offered, room), where=offered > 0)
        model.put_output(capacity)
        builder.put(np.take_along_axis(capacity, stack.resource, axis=1), self._held)
        model.spinning.append((self._held, stack.resource, self._product == _SPINNING))

    def enter(self, answer: Solution, x: Floats, prices: Floats) -> None:
        at, steps, taken = self._model.at, self._model.steps, read(x, self._held)
        if answer.reserved is None:
            by_product = (*answer.short.shape, len(RESERVES))
            shapes = by_product, (*by_product, len(steps.resources)), by_product
            answer.reserved = ReserveAwards(*(np.full(shape, np.nan) for shape in shapes))
        held = [
            self._stack.by_resource(taken * (self._product == each), len(steps.resources))
            for each in range(len(RESERVES))
        ]
        buying = np.where(np.isnan(self._required).all(axis=1, keepdims=True), np.nan, 0.0)
        price = np.minimum(prices.reshape(-1, len(RESERVES)), steps.settings.price_cap)
        answer.reserved.mw[at] = np.round(np.stack(held, axis=1), 6) + buying[..., None]
        answer.reserved.price[at] = np.round(price, 9) + buying
        answer.reserved.shortage[at] = np.round(read(x, self._shortage), 6) + 0 * self._required
        answer.offered_cost[(*at, GENERATOR)] += (taken * np.nan_to_num(self._stack.price)).sum(axis=1)
