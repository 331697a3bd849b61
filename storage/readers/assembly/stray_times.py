"""A few hours far from all the others, as when a year was mistyped."""

import numpy as np

from engine.arrays import Floats
from engine.market.time_axis import HOUR

_APART_DAYS = 300
"""Under a year, so that a short case shows a slip of one year too."""
_MAX_HOURS = 25


def stray_spans(times: Floats) -> list[tuple[float, float]]:
    """The start and end of each group of a day's hours or fewer, that is far from the rest and at most half as large.

    >>> stray_spans(np.array([0, 3600, 7200, 900_000_000.0]))
    [(900000000.0, 900003600.0)]
    """
    hours = np.unique(times[~np.isnan(times)] // HOUR)
    groups = np.split(hours, np.flatnonzero(np.diff(hours) > _APART_DAYS * 24) + 1)
    most = min(_MAX_HOURS, max(map(len, groups)) / 2)
    return [(float(own[0] * HOUR), float((own[-1] + 1) * HOUR)) for own in groups if 0 < len(own) <= most]
