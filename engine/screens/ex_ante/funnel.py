"""What the steps of every ex-ante rulebook report alike: who is left out of a test, and how many hours are left."""

import numpy as np

from engine.arrays import Bools, Ints
from engine.market.market import Market
from engine.results.reasons import Untestable
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.exemptions import ExemptionMasks, any_of, take

NOT_CLEARED = Untestable("not_cleared", "The hour could not be cleared, so it is not known which limits bind")


def tested(
    report: ResultRecorder, test: str, market: Market, left_out: ExemptionMasks, in_mw: bool = False
) -> tuple[Ints, Ints]:
    """The periods and generators to which a test applies. The others are reported, `in_mw` with their whole offer."""
    shape = market.availability.shape
    period, resource = at = np.nonzero(np.broadcast_to(market.resources.generates & market.resources.active, shape))
    grounds = [(np.broadcast_to(mask, shape)[at], verdict) for mask, verdict in left_out]
    out = np.flatnonzero(any_of(grounds))
    whole = (np.zeros(len(out)), market.offers.quantity[at][out]) if in_mw else (None, None)
    report.test(test, Subjects.units(market, period[out], resource[out], *whole), take(grounds, out))
    return np.delete(period, out), np.delete(resource, out)


def funnel(report: ResultRecorder, market: Market, track: str, **steps: Bools) -> None:
    """Each step marks, by period and resource, what it leaves. The hours with any such period are counted."""
    left = {step: market.clock.by_hour(np.asarray(units.any(axis=1)), np.any) for step, units in steps.items()}
    report.funnel(track, "hours", all=len(next(iter(left.values()))), **left)
