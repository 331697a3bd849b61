"""Places that no link or branch joins to the main grid. No limit binds there, yet no supply can come in."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints, column_totals, ratio
from engine.dispatch.actuals import Actuals
from engine.dispatch.solvers.topology import topologies


@dataclass(frozen=True)
class CutOff:
    """Each is taken to lie behind a link of 0 MW. The main grid has the most load. Arrays go by hour and interval."""

    place: Ints
    """And by bus, the first of the buses that are joined to it."""
    premium: Floats
    """And by bus, how far the price of energy in its place lies above the main grid's. It is 0 in the main grid."""
    main_price: Floats

    @classmethod
    def of(cls, observed: Actuals) -> "CutOff | None":
        """None where the network is always whole."""
        market, nodal = observed.market, observed.simulator.hourly.nodal
        if nodal is None or not market.inputs.network.has_locations:
            return None
        shape, conditions = nodal.price.shape, market.conditions
        steps = shape[0] * shape[1]
        parted = [
            (np.unique(topology.names, return_index=True, return_inverse=True)[1:], rows)
            for topology, rows in topologies(market.inputs.network, conditions.out.reshape(steps, -1))
            if (topology.names != "").any()
        ]
        if not parted:
            return None
        load, energy = np.maximum(conditions.load, 0.0).reshape(steps, -1), nodal.energy.reshape(steps, -1)
        place, premium, main = np.zeros(load.shape, dtype=np.int64), np.zeros(load.shape), np.full(steps, np.nan)
        for (first, part), rows in parted:
            mw, paid = (column_totals(values[rows], part, len(first)) for values in (load, load * energy))
            price = ratio(paid, mw)
            # Of two parts with the same load the cheaper is the main one, so that no name decides.
            main[rows] = price[np.arange(len(rows)), np.lexsort((price, -mw))[:, 0]]
            place[rows], premium[rows] = first[part], np.nan_to_num(price - main[rows, None])[:, part]
        return cls(place.reshape(shape), premium.reshape(shape), main.reshape(shape[:2]))
