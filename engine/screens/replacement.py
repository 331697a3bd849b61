"""Offers rebuilt at their reference levels, for a counterfactual or for mitigation."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Floats, Ints, Texts
from engine.dispatch.solvers.offer_stack import Replacement
from engine.market.curves import Curves, TimedCurves
from engine.market.market import Market
from engine.references.levels import References, Segments


def at_levels(
    references: References,
    offers: TimedCurves,
    period: Ints,
    resource: Ints,
    level: Callable[[Segments], Floats],
    never_raise: bool,
    restore_to: Floats | float = 0.0,
) -> Curves:
    """Each unit-period's whole curve at its levels, stretched to `restore_to` MW where that is more than was offered.

    A piece with no level keeps its offer, and the curve ends where there is neither. Later pieces are lifted so
    that the curve never falls.
    """
    pieces = references.segments(period, resource, np.maximum(offers.quantity[period, resource], restore_to), offers)
    offer, wanted = offers.price_at(pieces.period, pieces.resource, pieces.middle), level(pieces)
    curves = pieces.priced(np.fmin(offer, wanted) if never_raise else np.where(np.isnan(wanted), offer, wanted))
    price = np.maximum.accumulate(curves.price, axis=1)
    return Curves(price, np.maximum.accumulate(np.where(np.isnan(price), 0.0, curves.mw), axis=1))


def offer_rows(market: Market, periods: Ints, change: Replacement, more: dict[str, Texts]) -> dict[str, object]:
    """Changed offers as rows of a result table, with `more` columns by curve. `periods` goes by row of the change."""
    curve, price, mw = change.curves.laminations()
    by_curve = {"time": market.clock.times[periods[change.row]], "resource": market.resources.names[change.resource]}
    rows = {name: values[curve] for name, values in (by_curve | more).items()}
    return {**rows, "minutes": market.clock.minutes, "price": price, "mw": mw}
