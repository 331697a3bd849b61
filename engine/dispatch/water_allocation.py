"""Allocating a day's water: the ideal, and the least change that earns a target (Ontario framework, 3.3.2, 3.3.3)."""

import numpy as np
import scipy

from engine.arrays import Floats
from engine.tolerance import exceeds, reaches


def ideal(price: Floats, energy: Floats, lowest: Floats, highest: Floats) -> Floats:
    """By hour and plant: each plant's energy put into the dearest hours. Hours of one price share pro rata.

    >>> ideal(np.array([80.0, 100, 100]), np.array([1.0]), np.zeros((3, 1)), np.ones((3, 1))).ravel().tolist()
    [0.0, 0.5, 0.5]
    """
    room = highest - lowest
    dearer, alike = (price[None] > price[:, None]) @ room, (price[None] == price[:, None]) @ room
    left = energy - lowest.sum(axis=0) - dearer
    return np.asarray(lowest + room * np.clip(np.divide(left, alike, out=np.zeros_like(room), where=alike > 0), 0, 1))


def reallocate(actual: Floats, price: Floats, lowest: Floats, highest: Floats, target: float) -> tuple[Floats, float]:
    """The schedule of the same energy that earns `target` with the least sum of squared changes, and the shortfall.

    The optimum is clip(actual + λ + μ × price). For any μ the energy balance gives λ exactly, and revenue is then
    piecewise linear and rising in μ. Table 2 of the framework:

    >>> revised, slack = reallocate(np.array([1.0, 0, 0]), np.array([80.0, 100, 100]), np.zeros(3), np.ones(3), 90)
    >>> revised.round(9).tolist(), slack
    ([0.5, 0.25, 0.25], 0.0)
    """
    energy = float(actual.sum())
    if reaches(float(actual @ price), target):
        return actual.copy(), 0.0
    best = ideal(price, np.array([energy]), lowest[:, None], highest[:, None])[:, 0]
    most = float(best @ price)
    if not exceeds(most, target):
        # Only hours of one price can still trade water, and the least change settles how.
        for level in np.unique(price):
            tied = price == level
            best[tied] = _balanced(actual[tied], lowest[tied], highest[tied], float(best[tied].sum()))
        return best, max(target - most, 0.0) * bool(exceeds(target, most))

    centred = price - price.mean()

    def schedule(mu: float) -> Floats:
        return _balanced(actual + mu * centred, lowest, highest, energy)

    def surplus(mu: float) -> float:
        return float(schedule(mu) @ price) - target

    upper = 1.0
    while surplus(upper) < 0 and upper < 1e15:
        upper *= 4
    return schedule(
        upper if surplus(upper) <= 0 else scipy.optimize.brentq(surplus, 0.0, upper, xtol=1e-15, maxiter=500)
    ), 0.0


def _balanced(wish: Floats, lowest: Floats, highest: Floats, energy: float) -> Floats:
    """clip(wish + λ) for the λ at which it adds up to `energy`."""
    corners = np.sort(np.concatenate([lowest - wish, highest - wish]))
    sums = np.clip(wish + corners[:, None], lowest, highest).sum(axis=1)
    return np.clip(wish + np.interp(energy, sums, corners), lowest, highest)
