"""Searching for the first step at which a condition holds, when each evaluation is costly."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from itertools import chain

Gauges = Mapping[tuple[Hashable, ...], float]
"""Figures that may pass through zero where the answer changes, grouped by the first part of their names.

They are followed in straight lines, and only say where to look next.
"""

_FIRST_STRIDE, _GROWTH = 256, 4
_MAX_GUESSES = 10


def first_true(look: Callable[[int], tuple[bool, Gauges]], most: int, at_zero: Gauges) -> int | None:
    """A step at which something holds and one less at which it does not, as near to 0 as widening strides find.

    >>> first_true(lambda step: (step >= 1234, {}), 5000, {}), first_true(lambda step: (False, {}), 5000, {})
    (1234, None)
    """
    seen = {0: at_zero}

    def holds(step: int) -> bool:
        answer, seen[step] = look(step)
        return answer

    if most < 1 or not holds(most):
        return None
    low, high = 0, min(_FIRST_STRIDE, most)
    while high < most and not holds(high):
        low, high = high, min(high * _GROWTH, most)
    guessed = 0
    while high - low > 1:
        guess = _guess(seen, low, high) if guessed < _MAX_GUESSES else None
        middle, guessed = (guess, guessed + 1) if guess else ((low + high) // 2, guessed)
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def _guess(seen: Mapping[int, Gauges], low: int, high: int) -> int | None:
    """Where a whole group first runs out, or else the middle one of the places where a gauge does."""
    other = max((step for step in seen if step < low), default=high)
    groups = defaultdict(list)
    for name, gauge in seen[low].items():
        slope = (seen[other].get(name, math.nan) - gauge) / (other - low)
        if slope and math.isfinite(slope) and (root := round(low - gauge / slope, 3)) >= low:
            groups[name[0]].append(root)
    for roots, share in (map(max, groups.values()), 0.0), (chain(*groups.values()), 0.5):
        if within := sorted({root for root in roots if root <= high}):
            return min(max(math.ceil(within[int(len(within) * share)]), low + 1), high - 1)
    return None
