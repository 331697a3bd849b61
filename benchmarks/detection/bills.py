"""What load pays in a synthetic market. It is worked out from the generator's own results, by no rulebook."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.synthetic.market import SyntheticMarket
from engine.synthetic.network import POCKET_SHARE
from engine.synthetic.offers import usual_fees


def daily_bill(market: SyntheticMarket) -> Floats:
    """Energy at the price where it is used, and what importers, called units and units that ask fees are guaranteed."""
    conditions, book, published = market.conditions, market.book, market.published
    starts, mw = conditions.shape.clock.day_edges[:-1], published.schedule
    price, demand = published.price.mean(axis=1), published.demand.mean(axis=1)
    energy = demand * ((1 - POCKET_SHARE) * price + POCKET_SHARE * market.pocket.price)

    shortfall = as_offered(book.price, book.mw, mw) - price[:, None] * mw
    imports = np.maximum(shortfall[:, conditions.fleet.having("kind", "import")], 0).sum(axis=1)
    called = np.maximum(conditions.constrained_on, mw)
    calls = np.maximum(as_offered(book.price, book.mw, called) - price[:, None] * called - shortfall, 0).sum(axis=1)
    start_up, no_load = (np.tile(fee, (len(mw), 1)) for fee in usual_fees(conditions))
    asks = start_up[0] > 0
    for fees, factors in (start_up, book.start_up_factor), (no_load, book.no_load_factor):
        for at, factor in factors.items():
            fees[at] *= factor
    whole = make_whole(mw[:, asks], shortfall[:, asks], start_up[:, asks], no_load[:, asks], starts)
    return np.add.reduceat(energy + imports + calls, starts) + whole


def as_offered(price: Floats, edges: Floats, mw: Floats) -> Floats:
    """The area under each offer up to its schedule. Laminations lie along the last axis."""
    return (np.diff(np.minimum(edges, mw[..., None]), prepend=0.0) * price).sum(axis=-1)


def make_whole(mw: Floats, shortfall: Floats, start_up: Floats, no_load: Floats, day_starts: Ints) -> Floats:
    """By day, what units' fees and energy offers come to beyond their revenue. Arrays go by hour and unit."""
    running = mw > 0
    starting = running & ~np.vstack([running[:1], running[:-1]])
    owed = np.add.reduceat(shortfall + start_up * starting + no_load * running, day_starts)
    return np.maximum(owed, 0).sum(axis=1)
