"""What a test leaves out, and why."""

from functools import reduce

import numpy as np

from engine.arrays import Bools, Ints
from engine.results.reasons import NotTriggered, Untestable, Verdict

ExemptionMasks = list[tuple[Bools, Verdict]]
"""Reasons for leaving something untested, each with a mask of what it applies to. The first that applies is given."""

NO_OFFERS = Untestable("no_offers", "The case has no offers for the hour")
NOTHING_OFFERED = NotTriggered("nothing_offered", "Nothing was offered")
OFFER_MISSING = Untestable(
    "offer_missing",
    "The case has no offer row for it in this hour",
    "That is missing data. To say that it offered nothing, import a row of 0 MW.",
)


def any_of(grounds: ExemptionMasks) -> Bools:
    """Masks of different shapes are broadcast."""
    return reduce(np.logical_or, (mask for mask, _ in grounds), np.array(False))


def take(grounds: ExemptionMasks, indices: Ints) -> ExemptionMasks:
    return [(mask[indices], verdict) for mask, verdict in grounds]
