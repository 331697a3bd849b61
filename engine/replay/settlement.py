"""Credits and congestion management settlement credits (CMSC), by interval and product."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.market.tables import PRODUCTS
from engine.replay.dispatch import Instructions
from engine.replay.history import PER_HOUR, History
from engine.replay.offers import Offers


@dataclass(frozen=True)
class Settlement:
    """Money for the interval. What a load pays for energy is a negative credit."""

    credit: Floats
    cmsc: Floats
    operating_profit: Floats
    """On what was delivered, with the offer taken for its cost, and with CMSC."""


def metered(offers: Offers, history: History) -> Floats:
    """The metered energy on which the strategy is settled; NaN where it is taken to follow its dispatch."""
    return history.metered if offers.strategy.use_metered else np.full(len(history), np.nan)


def settle(offers: Offers, history: History, instructions: Instructions) -> Settlement:
    nodal, limits = offers.strategy.settlement == "nodal", history.settings
    prices = np.clip(history.shadow, limits.price_floor, limits.price_cap) if nodal else history.market
    delivered, meter = instructions.dispatch.copy(), metered(offers, history)
    delivered[:, 0] = np.where(np.isnan(meter), delivered[:, 0], meter)
    credit, cmsc, profit = np.zeros((3, *delivered.shape))
    for product in map(PRODUCTS.index, offers.strategy.products):
        # A price is missing only where the product is not offered, and so has no MW.
        price = np.nan_to_num(prices[:, product])
        scheduled, dispatched, actual = _operating_profits(
            offers, product, price, instructions.schedule, instructions.dispatch, delivered
        )
        credit[:, product] = offers.sign(product) * price * delivered[:, product]
        cmsc[:, product] = 0 if nodal else scheduled - np.maximum(dispatched, actual)
        profit[:, product] = actual + cmsc[:, product]
    return Settlement(credit / PER_HOUR, cmsc / PER_HOUR, profit / PER_HOUR)


def _operating_profits(offers: Offers, product: int, price: Floats, *quantities: Floats) -> list[Floats]:
    """For an hour at each quantity. MW beyond the offer have no stated cost, and count for nothing."""
    curves, none = offers.of(product), np.zeros(len(offers))
    within = (np.clip(mw[:, product], 0, curves.total) for mw in quantities)
    return [offers.sign(product) * (price * mw - curves.area(none, mw)) for mw in within]
