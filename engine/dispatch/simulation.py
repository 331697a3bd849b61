"""Offers, then pre-dispatch, then real time: the one path for the market as offered and for every counterfactual."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints, known_mean, ratio
from engine.dispatch.clearing import Cleared, clear
from engine.dispatch.stack import Replacement, Stack
from engine.market.market import Market
from engine.market.resources import EXPORT, GENERATOR, IMPORT, LOAD
from engine.market.tables import PRE_DISPATCH, REAL_TIME

Change = Callable[[Market], Replacement]
"""The changed offers, given the stage whose offers they replace."""


@dataclass(frozen=True)
class Outcome(Cleared):
    pre_dispatch_price: Floats
    """By row. NaN where no trade was fixed ahead."""
    net_imports: Floats

    def rows(self, rows: Ints) -> "Outcome":
        return Outcome(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    @cached_property
    def hourly_price(self) -> Floats:
        return np.asarray(self.price.mean(axis=1))

    @cached_property
    def hourly_mw(self) -> Floats:
        return np.asarray(self.mw.mean(axis=1))

    @property
    def cost(self) -> Floats:
        """By row and interval, the offered cost of generation and imports, per hour."""
        return self.worth[..., GENERATOR] + self.worth[..., IMPORT]

    @property
    def net_cost(self) -> Floats:
        """By row, the hour's offered cost less the value of the bids served."""
        return np.asarray((self.cost - self.worth[..., EXPORT] - self.worth[..., LOAD]).mean(axis=1))


@dataclass(frozen=True)
class Simulator:
    market: Market
    always_pre_dispatch: bool = False
    """Fix trade ahead of real time even on days for which the case has no pre-dispatch demand."""
    solver: str = "auto"

    @cached_property
    def as_offered(self) -> Outcome:
        return self.run(np.arange(len(self.market.clock)))

    @cached_property
    def demand(self) -> Floats:
        """Demand by hour and interval. An hour with no offer at all is missing, not short."""
        market = self.market
        return np.where(market.offers.stated[:, ~market.resources.buys].any(axis=1)[:, None], market.demand, np.nan)

    @cached_property
    def _two_steps(self) -> Bools:
        market = self.market
        if market.stage != REAL_TIME or not market.resources.trades.any():
            return np.zeros(len(market.clock), dtype=bool)
        return market.at(PRE_DISPATCH).named("demand") | self.always_pre_dispatch

    def run(self, hours: Ints, change: Change | None = None, extra_mw: Floats | None = None) -> Outcome:
        """Clear one hour per row, with changed offers and with `extra_mw` of energy that takes any price.

        Imports and exports answer the change in pre-dispatch, and are then fixed while the hour's intervals clear.
        """
        market, resources = self.market, self.market.resources
        extra = np.zeros((len(hours), 1)) if extra_mw is None else extra_mw[:, None]
        fixed = self._two_steps[hours][:, None] & resources.trades
        stack, demand = self._stack(market, hours, change), self.demand[hours] - extra
        if not fixed.any():
            only = clear(stack, demand, resources, market.settings, self.solver)
            return self._outcome(only, only.mw, only.worth, np.full(len(hours), np.nan))

        ahead = market.at(PRE_DISPATCH)
        forecast = ahead.demand[hours]
        forecast = np.where(np.isnan(forecast), known_mean(self.demand[hours], axis=1)[:, None], forecast) - extra
        first = clear(self._stack(ahead, hours, change), forecast, resources, market.settings, self.solver)
        traded = np.where(fixed[:, None], first.mw, 0.0)
        second = clear(stack.without(fixed), demand - traded @ resources.sign, resources, market.settings, self.solver)

        # Imports that real time has no use for are cut back pro rata.
        importing = resources.kind == IMPORT
        kept = np.maximum(1 + ratio(np.minimum(second.unserved, 0), traded[..., importing].sum(axis=2), 0.0), 0)
        mw = second.mw + traded * np.where(importing, kept[..., None], 1.0)
        worth, stepped = second.worth.copy(), fixed.any(axis=1)
        worth[stepped, :, IMPORT] += (first.worth[..., IMPORT] * kept)[stepped]
        worth[stepped, :, EXPORT] += first.worth[stepped, :, EXPORT]
        return self._outcome(second, mw, worth, np.where(stepped, first.price[:, 0], np.nan))

    def _stack(self, market: Market, hours: Ints, change: Change | None) -> Stack:
        stack = Stack.of(market.offers, hours)
        return stack.replaced(change(market), len(market.resources)) if change else stack

    def _outcome(self, last: Cleared, mw: Floats, worth: Floats, pre_dispatch_price: Floats) -> Outcome:
        resources = self.market.resources
        net_imports = mw[..., resources.trades].mean(axis=1) @ resources.sign[resources.trades]
        return Outcome(last.price, mw, worth, np.maximum(last.unserved, 0), last.short, pre_dispatch_price, net_imports)
