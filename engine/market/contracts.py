"""What output is paid when contracts, regulated prices and rebates stand between it and the market price."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, column_totals, highest, ratio
from engine.market.alignment import equal, indexer
from engine.market.resources import Resources


@dataclass(frozen=True)
class Contracts:
    """The contracts in force, one an element."""

    resource: Ints
    price: Floats
    share: Floats
    above_mw: Floats
    group: Ints
    rebate: Bools
    exempting: Bools
    """NUG and OPA contracts."""
    resource_count: int

    @classmethod
    def of(cls, rows: pd.DataFrame, resources: Resources) -> "Contracts":
        named = pd.factorize(rows["group"])[0]
        group = pd.factorize(np.where(equal(rows["group"], ""), -1 - np.arange(len(rows)), named))[0]
        # A group's limit need be stated on only one of its rows.
        limit = rows["above_mw"].to_numpy()
        limit = np.where(np.isnan(limit), highest(group, limit, len(rows))[group], limit)
        return cls(
            resource=indexer(rows["resource"], resources.index),
            price=rows["price"].to_numpy(),
            share=rows["share"].fillna(1.0).to_numpy(),
            above_mw=np.where(np.isnan(limit), np.inf, limit),
            group=group,
            rebate=equal(rows["kind"], "rebate"),
            exempting=rows["kind"].isin(["nug", "opa"]).to_numpy(),
            resource_count=len(resources),
        )

    def _by_resource(self, values: Floats | Bools) -> Floats:
        return column_totals(values, self.resource, self.resource_count)

    @property
    def nug_or_opa(self) -> Bools:
        return np.asarray(self._by_resource(self.exempting[None])[0] > 0)

    @property
    def wholly_fixed(self) -> Bools:
        """The resources none of whose output can earn the market price."""
        fixed = self.share * (~self.rebate & np.isinf(self.above_mw))
        return np.asarray(self._by_resource(fixed[None])[0] >= 1 - 1e-9)

    def revenue(self, mw: Floats, price: Floats) -> tuple[Floats, Floats]:
        """By row and resource: the hour's revenue, and the MW left out of it because their fixed price is unknown.

        `price` has one column, or one for each resource.
        """
        output, market_price = mw[:, self.resource], np.broadcast_to(price, mw.shape)[:, self.resource]
        # A resource with two contracts in one group counts once towards the group's limit.
        once = np.unique(self.group * self.resource_count + self.resource, return_index=True)[1]
        pooled = column_totals(output[:, once], self.group[once], len(self.group))[:, self.group]
        covered = self.share * output * np.minimum(1.0, ratio(self.above_mw, np.maximum(pooled, 0), 1.0))
        paid = np.where(self.rebate, np.fmin(self.price, market_price), np.nan_to_num(self.price))
        revenue = mw * price + self._by_resource(covered * (paid - market_price))
        return revenue, self._by_resource(covered * np.isnan(self.price))
