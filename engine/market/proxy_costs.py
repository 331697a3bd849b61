"""What a unit of some technology might cost to run, from low to high: heat rate × fuel price + variable cost."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints
from engine.market.fuels import HYDRO, STORAGE, words_of
from engine.market.market import Market
from engine.market.resources import Resources
from engine.market.tables import MMBTU_IN


@dataclass(frozen=True)
class ProxyCosts:
    """Per MWh, by period and resource. NaN where a unit has no proxy."""

    low: Floats
    high: Floats

    @classmethod
    def of(cls, market: Market) -> "ProxyCosts":
        """Only where the cost is not known. They stay out of `Market.costs`, so no rule takes one for a cost."""
        rows, resources, clock = market.inputs.table("proxy_costs"), market.resources, market.clock
        if rows.empty:
            none = np.broadcast_to(np.nan, (len(clock), len(resources)))
            return cls(none, none)
        own = rows.reset_index(drop=True).reindex(_row_of_each(rows, resources))
        daily = market.inputs.fuel_prices.on(clock.ordinals, resources)
        to_mmbtu = (own["fuel_exchange_rate"].fillna(1.0) / own["fuel_unit"].map(MMBTU_IN).astype(float)).to_numpy()

        def cost(end: str, other: str) -> Floats:
            stated = own[f"fuel_price_{end}"].fillna(own[f"fuel_price_{other}"]).to_numpy()
            heat_rate, om = own[f"heat_rate_{end}"].to_numpy(), own[f"om_{end}"] * own["om_exchange_rate"].fillna(1.0)
            fuel = np.where(heat_rate == 0, 0.0, heat_rate * np.where(np.isnan(stated), daily, stated) * to_mmbtu)
            return np.where(market.costs.known, np.nan, (fuel + om.to_numpy())[clock.day])

        # Gas has traded below zero, and the least efficient unit is then the cheapest.
        ends = cost("low", "high"), cost("high", "low")
        return cls(np.minimum(*ends), np.maximum(*ends))

    @property
    def known(self) -> Bools:
        return ~np.isnan(self.high)


def stores_energy(resources: Resources) -> Bools:
    """Water and stored energy are worth what they can earn later, which no running cost shows."""
    return np.asarray(resources.energy_limited | np.isin(resources.fuel_class, (HYDRO, STORAGE)))


def _row_of_each(rows: pd.DataFrame, resources: Resources) -> Ints:
    """By resource, the row of its fuel and technology, or else its fuel's row that names none, or else -1."""
    keys = zip(rows["fuel"], rows["technology"], strict=True)
    place = {(words_of(fuel), words_of(technology)): row for row, (fuel, technology) in enumerate(keys)}
    units = zip(map(words_of, resources.fuel), map(words_of, resources.text("technology")), strict=True)
    found = [place.get((fuel, technology), place.get((fuel, words_of("")), -1)) for fuel, technology in units]
    return np.where(resources.generates & ~stores_energy(resources), np.array(found, dtype=np.int64), -1)
