"""Allocating a day's water: the ideal, and the least change that earns a target (Ontario framework, 3.3.2, 3.3.3)."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Floats
from engine.tolerance import exceeds, reaches

_COMPARISONS = np.greater, np.equal
_FINEST_PRICE_STEP = 1e-4


def ideal(price: Floats, energy: Floats, lowest: Floats, highest: Floats) -> Floats:
    """By hour and plant: each plant's energy put into the dearest hours. Hours of one price share pro rata.

    `price` goes by hour, or by hour and plant.

    >>> ideal(np.array([80.0, 100, 100]), np.array([1.0]), np.zeros((3, 1)), np.ones((3, 1))).ravel().tolist()
    [0.0, 0.5, 0.5]
    """
    room, price = highest - lowest, np.broadcast_to(price.reshape(len(price), -1), highest.shape)
    dearer, alike = np.zeros((2, *room.shape))
    zones: dict[bytes, list[int]] = {}
    for plant, own in enumerate(price.T):
        zones.setdefault(own.tobytes(), []).append(plant)
    for plants in zones.values():
        own = price[:, plants[0]]
        dearer[:, plants], alike[:, plants] = ((each(own, own[:, None]) @ room)[:, plants] for each in _COMPARISONS)
    left = energy - lowest.sum(axis=0) - dearer
    return np.asarray(lowest + room * np.clip(np.divide(left, alike, out=np.zeros_like(room), where=alike > 0), 0, 1))


def reallocate(
    actual: Floats, price: Floats, lowest: Floats, highest: Floats, target: float, ahead: Floats | None = None
) -> tuple[Floats, float]:
    """The schedule of the same energy that earns `target` with the least sum of squared changes, and the shortfall.

    For storage, `ahead` gives by hour the least and the most MWh by which the schedule may by then have run ahead of
    the actual one.

    The optimum is clip(actual + λ + μ × price). For any μ the energy balance gives λ exactly, and revenue is then
    piecewise linear and rising in μ. Table 2 of the framework:

    >>> revised, slack = reallocate(np.array([1.0, 0, 0]), np.array([80.0, 100, 100]), np.zeros(3), np.ones(3), 90)
    >>> revised.round(9).tolist(), slack
    ([0.5, 0.25, 0.25], 0.0)
    """
    energy = float(actual.sum())
    if reaches(float(actual @ price), target):
        return actual.copy(), 0.0
    centred = price - price.mean()

    def schedule(mu: float) -> Floats:
        if ahead is None:
            return _balanced(actual + mu * centred, lowest, highest, energy)
        return _held(actual + mu * centred, lowest, highest, energy, actual.cumsum()[:, None] + ahead)

    if ahead is None:
        best = ideal(price, np.array([energy]), lowest[:, None], highest[:, None])[:, 0]
    else:
        # Beyond this μ the smallest difference of price outweighs any change of schedule.
        step = max(np.diff(np.unique(price)).min(initial=1.0), _FINEST_PRICE_STEP)
        best = schedule(2 * float((highest - lowest).max()) / step)
    most = float(best @ price)
    if not exceeds(most, target):
        # Only hours of one price can still trade water, and the least change settles how.
        for level in np.unique(price) if ahead is None else ():
            tied = price == level
            best[tied] = _balanced(actual[tied], lowest[tied], highest[tied], float(best[tied].sum()))
        return best, max(target - most, 0.0) * bool(exceeds(target, most))

    def surplus(mu: float) -> float:
        return float(schedule(mu) @ price) - target

    upper = 1.0
    while surplus(upper) < 0 and upper < 1e15:
        upper *= 4
    return schedule(upper if surplus(upper) <= 0 else _root(surplus, upper, 4 * np.spacing(abs(target)))), 0.0


def _root(rising: Callable[[float], float], high: float, rounding: float) -> float:
    """Where a piecewise linear function, negative at 0 and positive at `high`, is 0.

    The chord is exact once both ends lie on one piece, and halving by turns brings them there. That takes less time
    than importing scipy.optimize, which the Ontario rules need for nothing else.

    >>> _root(lambda x: max(x - 3, 10 * x - 21), 64.0, 0.0)
    2.1
    """
    low, below, above = 0.0, rising(0.0), rising(high)
    while below < 0 and low < (low + high) / 2 < high:
        for chord in True, False:
            trial = low + (high - low) * (below / (below - above) if chord else 0.5)
            if abs(value := rising(trial)) <= rounding:
                return trial
            low, below, high, above = (trial, value, high, above) if value < 0 else (low, below, trial, value)
    return low


def _held(wish: Floats, lowest: Floats, highest: Floats, energy: float, so_far: Floats) -> Floats:
    """As `_balanced`, with the running total kept between the two columns of `so_far`.

    The limit that is broken by most holds exactly at the optimum, and so parts the hours into two such problems.
    """
    schedule, spells = np.empty(len(wish)), [(0, len(wish), 0.0, energy)]
    while spells:
        start, stop, before, after = spells.pop()
        hours = slice(start, stop)
        schedule[hours] = _balanced(wish[hours], lowest[hours], highest[hours], after - before)
        total = before + schedule[hours].cumsum()[:-1]
        allowed = np.clip(total, *so_far[start : stop - 1].T)
        if (broken := np.abs(total - allowed)).max(initial=0.0) > 1e-9:
            worst = int(broken.argmax())
            spells += [
                (start, start + worst + 1, before, allowed[worst]),
                (start + worst + 1, stop, allowed[worst], after),
            ]
    return schedule


def _balanced(wish: Floats, lowest: Floats, highest: Floats, energy: float) -> Floats:
    """clip(wish + λ) for the λ at which it adds up to `energy`."""
    corners = np.sort(np.concatenate([lowest - wish, highest - wish]))
    sums = np.clip(wish + corners[:, None], lowest, highest).sum(axis=1)
    return np.clip(wish + np.interp(energy, sums, corners), lowest, highest)
