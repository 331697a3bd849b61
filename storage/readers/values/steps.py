"""The length of a row, as the stamps of its series or the numbering of its intervals show it."""

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints
from storage.db.group_keys import ranks


def common_steps(groups: Ints, past: Floats) -> Ints:
    """For each row, the longest step, up to an hour, on which every row of its group starts."""
    step = np.full(groups.max() + 1, 60)
    np.gcd.at(step, groups, past.astype(np.int64))
    return step[groups]


def hours_of(series: Ints, time: Floats, past: Floats) -> Ints:
    """A number for each hour of each series."""
    return np.asarray(pd.factorize(ranks(pd.DataFrame({"hour": time - past * 60}), ["hour"], within=series))[0])


def local_steps(series: Ints, hour: Ints, time: Floats, past: Floats) -> tuple[Ints, Bools]:
    """Each row's step, which may change from hour to hour, and whether three evenly spaced stamps prove it.

    An hour that proves no step of its own, as one with holes does not, follows the hours round it that do.
    """
    stamps = pd.DataFrame({"series": series, "time": time, "hour": hour, "own": common_steps(hour, past)})
    stamps = stamps.sort_values(["series", "time"]).drop_duplicates(["series", "time"])
    gap = -stamps.groupby("series")["time"].diff(-1) / 60
    even = (gap == stamps["own"]) & ((gap == gap.shift()) | (gap == gap.shift(-1)))
    hours = stamps.assign(even=even).groupby("hour", sort=False).agg({"series": "first", "own": "first", "even": "any"})
    proved = hours["own"].where(hours["even"]).groupby(hours["series"])
    around = np.gcd(*(side.fillna(0).astype(int).sort_index().to_numpy() for side in (proved.ffill(), proved.bfill())))
    step = np.gcd(hours["own"].sort_index().to_numpy(), around)[hour]
    return np.where(around[hour] > 0, step, common_steps(series, past)), around[hour] > 0


def numbered_step(hours: Floats, numbers: Floats) -> int:
    """The minutes of intervals, if their numbers prove it: they fill the hour, or start again in the next. Or 0.

    >>> [numbered_step(np.array(h), np.array(n)) for h, n in (([0, 0, 1], [1, 2, 1]), ([0, 0], [1, 2]), ([0], [7]))]
    [30, 0, 0]
    """
    seen = np.unique(numbers)
    count = len(seen)
    again = len(np.unique(hours)) > 1 and len(set(zip(hours, numbers, strict=True))) > count
    return 60 // count if seen[-1] == count and count in (2, 3, 4, 6, 12) and (again or count == 12) else 0
