"""Inferring an energy offer from output and prices.

A unit that is not ramping stands where its offer meets the price. So its offer is the rising step curve nearest to
those points: an isotonic regression, with steps joined until those that are left matter.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, totals
from engine.errors import Refusal
from engine.market.time_axis import HOUR, local_times
from engine.replay.bids import HOURS, MAX_PAIRS, Bid, Pair, Ramp
from engine.replay.dispatch import FILTER_SHARE
from engine.replay.history import INTERVAL, MINUTES, History
from engine.replay.strategy import DAYS
from engine.tolerance import exceeds

_MIN_POINTS = 24
_WORTH_A_SPLIT = 0.2
"""Hours or days get offers of their own only if that takes this share off the squared error."""
_WORTH_A_STEP = 0.002
"""And a step must explain this share of what is left unexplained."""


@dataclass(frozen=True)
class _Points:
    """Moments at which a unit stood where it chose to. A load's prices are negated, so that its curve rises too."""

    price: Floats
    mw: Floats
    hour_ending: Ints
    weekend: Bools

    def __len__(self) -> int:
        return len(self.price)

    def take(self, chosen: Bools) -> "_Points":
        return _Points(*(values[chosen] for values in vars(self).values()))

    def blocks(self) -> Ints:
        """Each point's step in the isotonic regression."""
        from scipy.optimize import isotonic_regression  # slow to import, and seldom needed

        _, index, counts = np.unique(self.price, return_inverse=True, return_counts=True)
        edges = isotonic_regression(totals(index, self.mw, len(counts)) / counts, weights=counts).blocks
        return np.asarray(np.searchsorted(edges, index, side="right") - 1)

    def error(self) -> float:
        block = self.blocks()
        means = totals(block, self.mw, block.max() + 1) / np.bincount(block)
        return float(((self.mw - means[block]) ** 2).sum())


def unexplained(history: History, buys: bool) -> float:
    """The mean squared error of the best single curve against the history's shadow prices."""
    points = _observe(history, buys)[0]
    return points.error() / len(points) if len(points) else np.inf


def infer(history: History, buys: bool) -> tuple[dict[tuple[str, ...], list[Bid]], list[str]]:
    """The energy lines for each set of days, and what could not be known."""
    points, rates = _observe(history, buys)
    if len(points) < _MIN_POINTS or not exceeds(points.mw.max(), 0):
        raise Refusal(
            f"An offer cannot be inferred from fewer than {_MIN_POINTS} steady readings of output with a price, or "
            "from a unit that never ran. Import its schedules, or choose a longer period."
        )
    top = float(points.mw.max())
    least = FILTER_SHARE * top
    up, down = rates or (float(np.ceil(top / MINUTES)),) * 2
    sets: dict[tuple[str, ...], _Points] = {DAYS: points}
    if _gain(points, points.weekend, least):
        sets = {DAYS[:5]: points.take(~points.weekend), DAYS[5:]: points.take(points.weekend)}
    lines: dict[tuple[str, ...], list[Bid]] = {days: [] for days in sets}
    for days, own in sets.items():
        for first, last, part in _by_hours(own, HOURS[0], HOURS[-1], least):
            if steps := _steps(part, least):
                prices = np.array([price for price, _ in steps]) * (-1 if buys else 1)
                prices = np.clip(prices, history.settings.price_floor, history.settings.price_cap)
                curve = [Pair(price, mw) for price, (_, mw) in zip(prices.tolist(), steps, strict=True)]
                lines[days].append(Bid(first, last, (), (Ramp(curve[-1].mw, up, down),)).with_laminations(curve))
    if not any(lines.values()):
        raise Refusal("The unit ran too seldom, at any price, for an offer to be inferred. Choose another period.")
    notes = [
        "An inferred offer is one that would explain the output, and may not be the one that was made. It shows no MW "
        "that never ran, and no price beyond those seen. Reserve, water limits and start-up costs all bend it.",
        "Its ramp rates are the fastest seen within an hour."
        if rates
        else "Output is known only by the hour, which hides ramp rates, so they are set too fast to matter.",
    ]
    return lines, notes


def _observe(history: History, buys: bool) -> tuple[_Points, tuple[float, float] | None]:
    """The points, and the fastest rates up and down if output is known by the interval."""
    clock = local_times(history.times, history.settings.timezone)
    rows = pd.DataFrame(
        {
            "price": history.shadow[:, 0] * (-1 if buys else 1),
            "mw": history.actual,
            "capability": history.capability,
            "hour_ending": clock.hour + 1,
            "weekend": clock.day_of_week >= 5,
        }
    )
    moves = rows["mw"].diff().to_numpy()
    # A move into a new hour may be a change of offer, and tells nothing of the ramp.
    within = np.nan_to_num(moves[clock.minute > 0])
    rates = None
    if np.nan_to_num(moves[clock.minute % 15 > 0]).any():
        fastest = [each or np.abs(within).max() for each in (max(within.max(), 0), max(-within.min(), 0))]
        up, down = (max(round(float(each) / MINUTES, 2), 0.01) for each in fastest)
        rates = up, down
        rows = rows[np.abs(moves) <= min(FILTER_SHARE * np.nanmax(history.actual), min(fastest) / 2)]
    else:
        rows = rows.groupby(np.arange(len(rows)) // (HOUR // INTERVAL)).mean()
    # A unit held down by a derate would have gone further.
    derated = (rows["capability"] < rows["mw"].quantile(0.95)) & (rows["mw"] >= (1 - FILTER_SHARE) * rows["capability"])
    rows = rows[~derated].dropna(subset=["price", "mw"])
    mw, ending = rows["mw"].clip(lower=0).to_numpy(), rows["hour_ending"].to_numpy(dtype=np.int64)
    return _Points(rows["price"].to_numpy().round(2), mw, ending, rows["weekend"].to_numpy(dtype=bool)), rates


def _gain(points: _Points, side: Bools, least: float) -> float:
    """The squared error saved by giving each side its own curve, or 0 if that is not worth it."""
    if min(side.sum(), (~side).sum()) < _MIN_POINTS:
        return 0.0
    whole = points.error()
    saved = whole - points.take(side).error() - points.take(~side).error()
    return saved if saved > _WORTH_A_SPLIT * whole and saved > _MIN_POINTS * least**2 else 0.0


def _by_hours(points: _Points, first: int, last: int, least: float) -> list[tuple[int, int, _Points]]:
    """Hours in a row that share one curve. The best stretch is set apart, as a day's peak is, and so on within each."""
    ending = points.hour_ending
    stretches = [(start, end) for start in range(first + 1, last + 1) for end in range(start, last + 1)]
    gains = [_gain(points, (ending >= start) & (ending <= end), least) for start, end in stretches]
    if not any(gains):
        return [(first, last, points)]
    start, end = stretches[int(np.argmax(gains))]
    found = []
    for low, high in (first, start - 1), (start, end), (end + 1, last):
        if len(part := points.take((ending >= low) & (ending <= high))):
            found += _by_hours(part, low, high, least)
    return found


def _steps(points: _Points, least: float) -> list[tuple[float, float]]:
    """The price and the cumulative MW of each lamination."""
    block = points.blocks()
    counts, sums = np.bincount(block).astype(float), totals(block, points.mw, block.max() + 1)
    starts, worth = np.arange(len(counts)), _WORTH_A_STEP * points.error()
    while len(counts) > 1:
        rises = np.diff(sums / counts)
        costs = rises**2 * counts[1:] * counts[:-1] / (counts[1:] + counts[:-1])
        slight = (rises < least) | (costs < worth)
        if not slight.any() and len(counts) < MAX_PAIRS:
            break
        join = int(np.where(slight | ~slight.any(), costs, np.inf).argmin())
        counts[join], sums[join] = counts[join : join + 2].sum(), sums[join : join + 2].sum()
        counts, sums, starts = (np.delete(each, join + 1) for each in (counts, sums, starts))
    step = np.searchsorted(starts, block, side="right") - 1
    found: list[tuple[float, float]] = []
    for number in range(len(starts)):
        own, reached = points.take(step == number), found[-1][1] if found else 0.0
        mw, lowest = round(float(np.median(own.mw)), 1), float(own.price.min())
        if mw - reached >= least:
            below = float(points.price[step < number].max()) if number else lowest - 1
            found.append((_roundest(below, lowest), mw))
    return found


def _roundest(above: float, at_most: float) -> float:
    """The data only bracket a price, and people offer round ones.

    >>> _roundest(44.2, 45.7), _roundest(44.21, 44.29)
    (45.0, 44.25)
    """
    for cents in 1000, 500, 100, 50, 10, 5, 1:
        if (price := float(np.floor(round(at_most * 100 / cents, 6))) * cents / 100) > above:
            return price
    return at_most
