"""Operating reserve: what is offered of each product, and what is required."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.market.curves import TimedCurves


@dataclass(frozen=True)
class Requirements:
    """By period, interval and product."""

    mw: Floats
    """To be met by that product and the better ones together. NaN where there is no such requirement."""
    shortage_price: Floats
    """What the market would pay at most for one MW of it."""


def bought(offers: list[TimedCurves], required: Requirements) -> Bools:
    """By period: reserve is both offered and required, so the dispatch buys it with energy."""
    offered = np.any([product.stated.any(axis=1) for product in offers], axis=0)
    return np.asarray(offered & ~np.isnan(required.mw).all(axis=(1, 2)))
