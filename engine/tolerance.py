"""The one comparison that every rule uses, so that binary rounding never decides a test."""

import numpy as np

from engine.arrays import Bools, Floats, Numbers

# Far above the rounding error of a day's sums, far below a cent or a kilowatt.
_ABSOLUTE, _RELATIVE = 1e-7, 1e-12


def exceeds(value: Numbers, threshold: Numbers) -> Bools:
    """Strictly greater. False where either is missing.

    >>> 37.59 > 25.06 * 1.5, bool(exceeds(37.59, 25.06 * 1.5))
    (True, False)
    """
    return np.asarray(value > threshold + _allowance(threshold))


def reaches(value: Numbers, threshold: Numbers) -> Bools:
    """Greater or equal. False where either is missing."""
    return np.asarray(value >= threshold - _allowance(threshold))


def _allowance(threshold: Numbers) -> Numbers:
    """It stays finite, so that an infinite threshold stays infinite."""
    size: Numbers = np.minimum(np.abs(threshold), 1e300)
    size *= _RELATIVE
    size += _ABSOLUTE
    return size


def raised(base: Numbers, percent: float, amount: float) -> Floats:
    """The base after the lesser of two increases. Either may be infinite.

    >>> raised(np.array([40.0, 20.0, -10.0]), percent=300, amount=100)
    array([140.,  80.,  20.])
    """
    return np.asarray(base + np.minimum(np.abs(base) * percent / 100 if percent < np.inf else np.inf, amount))
