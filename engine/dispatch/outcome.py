"""What a simulation finds: the dispatch, and the pre-dispatch that fixed its trade."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.solvers.solution import DispatchResult, each_array
from engine.market.resources import EXPORT, GENERATOR, IMPORT, LOAD
from engine.market.unit_commitment import State


@dataclass(frozen=True)
class Outcome(DispatchResult):
    pre_dispatch_price: Floats
    """By row. NaN where no trade was fixed ahead."""
    pre_dispatch_short: Bools
    net_imports: Floats

    def rows(self, rows: Ints) -> "Outcome":
        return each_array(self, lambda values: values[rows])

    def by_hour(self, rows: int) -> "Outcome":
        """With the intervals of each so many rows as those of one."""
        if rows == 1:
            return self

        def grouped(values: Any) -> Any:
            return values.reshape(len(values) // rows, rows, *values.shape[1:])

        def joined(values: Any) -> Any:
            return values.reshape(len(values) // rows, rows * values.shape[1], *values.shape[2:])

        hours = each_array(replace(self, committed=None), lambda values: joined(values) if values.ndim > 1 else values)
        committed = self.committed and replace(
            each_array(self.committed, lambda values: values[::rows]),
            online=grouped(self.committed.online).any(axis=1),
            temperature=np.fmax.reduce(grouped(self.committed.temperature), axis=1),
            startup_cost=grouped(self.committed.startup_cost).sum(axis=1),
            running_cost=grouped(self.committed.running_cost).mean(axis=1),
            after=each_array(self.committed.after, lambda values: values[rows - 1 :: rows]),
            remaining=self.committed.remaining[::rows] / rows,
        )
        return replace(
            hours,
            committed=committed,
            pre_dispatch_price=grouped(self.pre_dispatch_price).mean(axis=1),
            pre_dispatch_short=grouped(self.pre_dispatch_short).any(axis=1),
            net_imports=grouped(self.net_imports).mean(axis=1),
        )

    def state_after(self, row: int) -> State | None:
        """What a row of a commitment leaves for the next to start from."""
        return self.committed.after.row(row) if self.committed else None

    @cached_property
    def mean_price(self) -> Floats:
        return np.asarray(self.price.mean(axis=1))

    @cached_property
    def mean_mw(self) -> Floats:
        return np.asarray(self.mw.mean(axis=1))

    @property
    def cost(self) -> Floats:
        """By row and interval, the offered cost of generation and imports, per hour."""
        return self.offered_cost[..., GENERATOR] + self.offered_cost[..., IMPORT]

    @property
    def net_cost(self) -> Floats:
        """By row, the period's offered cost less the value of the bids served."""
        return np.asarray((self.cost - self.offered_cost[..., EXPORT] - self.offered_cost[..., LOAD]).mean(axis=1))
