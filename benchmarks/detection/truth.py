"""What each exercise cost load: the bill with everything that was planted, less the bill with all but that one."""

from dataclasses import dataclass

import numpy as np

from benchmarks.detection.clearing import Market
from benchmarks.detection.planting import Exercise
from engine.arrays import Bools, Floats


@dataclass(frozen=True)
class Harm:
    exercise: Exercise
    hours: slice
    """Its whole days, which the arrays below cover."""
    acted: Bools
    """By hour and unit of the exercise."""
    overcharge: Floats
    """By hour."""


def harm(honest: Market, planted: Market, exercise: Exercise) -> Harm:
    """Hours in which the bill fell are set against the others of their day, and a day's fall counts as nothing."""
    first, last = exercise.periods.start // honest.per_day, (exercise.periods.stop - 1) // honest.per_day
    periods, units = honest.periods(first, last - first + 1), list(exercise.units)
    with_it, without = planted.part(periods), planted.part(periods)
    for changed, original in zip(without.book.arrays(), honest.book.arrays(), strict=True):
        changed[:, units] = original[periods, units]
    acted = with_it.book.differs(without.book)[:, units].reshape(-1, honest.per_hour, len(units)).any(axis=1)
    acted |= exercise.all_day and acted.any()

    energy, make_whole = (own - other for own, other in zip(with_it.bill(), without.bill(), strict=True))
    active = acted.any(axis=1).reshape(-1, 24)
    spread = active / np.maximum(active.sum(axis=1, keepdims=True), 1)
    hourly = energy.reshape(-1, 24, honest.per_hour).sum(axis=2) + make_whole[:, None] * spread
    rises = np.maximum(hourly, 0)
    kept = np.maximum(hourly.sum(axis=1), 0) / np.maximum(rises.sum(axis=1), 1e-9)
    return Harm(exercise, slice(24 * first, 24 * (last + 1)), acted, (rises * kept[:, None]).ravel())
