"""Reference levels for start-up and no-load: as given, or else from cost. They never come from past offers."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.market.units import ThreePart
from engine.references.levels import References


def commitment_levels(references: References) -> ThreePart:
    """By hour and resource, and NaN where there is none. Minimum generation has one only if offered or given."""
    market, costs = references.market, references.costs
    given, minimum = market.commitment_references, market.commitment_references.min_gen_cost.copy()
    hour, resource = at = np.nonzero(np.isnan(minimum) & ~np.isnan(market.commitment_offers.min_gen_cost))
    minimum[at] = minimum_at_level(references, hour, resource)
    return ThreePart(
        np.where(np.isnan(given.startup), costs.per_start[:, None], given.startup),
        np.where(np.isnan(given.no_load), costs.no_load, given.no_load),
        minimum,
    )


def minimum_at_level(references: References, hour: Ints, resource: Ints) -> Floats:
    """An hour at minimum output, all of it at the level that holds there."""
    market = references.market
    mw = np.minimum(market.resources.minimum[resource], market.offers.quantity[hour, resource])
    return np.where(mw > 0, mw * references.at(hour, resource, mw).level, 0.0)
