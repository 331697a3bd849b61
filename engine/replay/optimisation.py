"""Joint optimisation of energy and reserve by operating profit, for many intervals at once.

The limits on reserve are nested, so taking laminations in order of gain is optimal. With reserve chosen so, profit is
concave in energy: the best energy within a ramp is the best of all, moved to the ramp's nearer end. Only that last step
depends on the interval before.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.market.tables import PRODUCTS
from engine.replay.offers import Offers
from engine.tolerance import exceeds, reaches

_RESERVES = range(1, len(PRODUCTS))
_THIRTY_MINUTE = PRODUCTS.index("or30")
_GAIN_DECIMALS = 7
"""Gains are rounded to sort, so that equal ones stay in the order of their products."""


def gains(offers: Offers, product: int, price: Floats) -> Floats:
    """By interval and lamination, the operating profit of one more MW for an hour."""
    return np.asarray(np.round(offers.sign(product) * (price[:, None] - offers.of(product).price), _GAIN_DECIMALS))


@dataclass(frozen=True)
class ReserveStack:
    """By interval, the reserve laminations in order of gain. `mw` is what pays, and is within the reserve ramp."""

    gain: Floats
    mw: Floats
    product: Ints

    @classmethod
    def of(cls, offers: Offers, prices: Floats, loaded: Bools) -> "ReserveStack":
        """`loaded` says, by interval and reserve, whether the unit has reached that reserve's loading point."""
        widths = [offers.of(product).widths * loaded[:, product - 1, None] for product in _RESERVES]
        gain = np.hstack([gains(offers, product, prices[:, product]) for product in _RESERVES])
        order = np.argsort(-gain, axis=1, kind="stable")
        gain, mw = (np.take_along_axis(each, order, axis=1) for each in (gain, np.hstack(widths)))
        product = np.repeat(_RESERVES, [each.shape[1] for each in widths])[order]
        rate = offers.strategy.reserve_ramp_rate or 0.0
        mw = mw * reaches(gain, 0)
        mw = np.where(product == _THIRTY_MINUTE, mw, _first(mw * (product != _THIRTY_MINUTE), 10 * rate))
        return cls(gain, _first(mw, 30 * rate), product)

    def within(self, room: Floats) -> Floats:
        """By interval and reserve, the MW taken when all together may fill `room`."""
        taken = _first(self.mw, room[:, None])
        return np.column_stack([(taken * (self.product == product)).sum(axis=1) for product in _RESERVES])


def _first(widths: Floats, limit: Floats | float) -> Floats:
    """Of each lamination, the part that lies within the first `limit` MW of its row."""
    return np.diff(np.minimum(np.cumsum(widths, axis=1), limit), axis=1, prepend=0.0)


def best_energy(offers: Offers, prices: Floats, reserve: ReserveStack) -> Floats:
    """The most profitable energy if the ramp were no limit. Zero gain is taken, and a tie goes to energy."""
    curves, best = offers.of(0), np.zeros(len(offers))
    for gain, top, width in zip(gains(offers, 0, prices[:, 0]).T, curves.mw.T, curves.widths.T, strict=True):
        if offers.strategy.buys:
            # A load consumes at a loss as far as the reserve that this lets it sell makes the loss good.
            carried = (reserve.mw * reaches(reserve.gain, -gain[:, None])).sum(axis=1)
            reach = np.where(reaches(gain, 0), top, carried)
        else:
            better = (reserve.mw * exceeds(reserve.gain, gain[:, None])).sum(axis=1)
            reach = np.where(reaches(gain, 0), offers.most - better, 0.0)
        best += np.clip(reach - (top - width), 0, width)
    return best


def room_for_reserve(offers: Offers, energy: Floats) -> Floats:
    """A generator holds reserve in what it does not produce, and a load in what it consumes."""
    return energy if offers.strategy.buys else np.maximum(offers.most - energy, 0)
