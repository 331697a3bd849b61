"""95% intervals. Events of one market share its fleet and its weather, so markets are what is resampled."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from engine.arrays import Floats

_RESAMPLES = 4000


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def ratio(parts: Floats, wholes: Floats) -> Estimate:
    """The sum of the markets' parts over that of their wholes, with a percentile bootstrap of the markets."""
    drawn = np.random.default_rng(0).integers(len(parts), size=(_RESAMPLES, len(parts)))
    part, whole = parts[drawn].sum(axis=1), wholes[drawn].sum(axis=1)
    low, high = np.percentile(part[whole > 0] / whole[whole > 0], [2.5, 97.5])
    return Estimate(parts.sum() / wholes.sum(), low, high)


def proportion(hits: Floats, tries: Floats) -> Estimate:
    """The same for counts, widened to the exact binomial interval: a bootstrap of no hits would claim certainty."""
    resampled = ratio(hits, tries)
    exact = stats.binomtest(int(hits.sum()), int(tries.sum())).proportion_ci()
    return Estimate(resampled.value, min(resampled.low, exact.low), max(resampled.high, exact.high))
