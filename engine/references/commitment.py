"""Reference levels for start-up and no-load: as given, or else from accepted offers where a rulebook keeps them, or
else from cost."""

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.observed import Observed
from engine.market.market import Market
from engine.market.units import TEMPERATURES, ThreePart
from engine.references.history import History, lower_of_mean_and_median
from engine.references.levels import References
from engine.references.rolling import Rolling

_PARTS = len(TEMPERATURES) + 2


class AcceptedCommitments:
    """Start-up offers in the hours in which a unit started, and the other parts in those in which it ran."""

    def __init__(self, history: History, resources: int) -> None:
        self._history, self._offers = history, Rolling(resources * _PARTS, history.rule.days)

    def remember(self, observed: Observed, hours: Bools) -> None:
        offers, clock = observed.market.commitment_offers, observed.market.clock
        if not offers.stated.any():
            return
        started = observed.running & ~np.vstack([observed.running_before, observed.running[:-1]])
        running = np.where(observed.running[..., None], np.dstack([offers.no_load, offers.min_gen_cost]), np.nan)
        parts = np.dstack([np.where(started[..., None], offers.startup, np.nan), running])
        self._offers.add(clock.ordinals[clock.day][hours], parts.reshape(len(clock), -1)[hours])

    def levels(self, market: Market) -> ThreePart:
        daily, history = [], self._history
        for ordinal in market.clock.ordinals.tolist():
            level, count = lower_of_mean_and_median(self._offers, ordinal)
            level = np.where(count >= history.rule.min_hours, level, np.nan).reshape(-1, _PARTS)
            daily.append(level * history.fuel_factor(market, ordinal)[:, None])
        parts = np.array(daily)[market.clock.day]
        return ThreePart(parts[..., :-2], parts[..., -2], parts[..., -1])


def commitment_levels(references: References, accepted: AcceptedCommitments | None = None) -> ThreePart:
    """By hour and resource, and NaN where there is none. Minimum generation has one only if offered or given."""
    market, costs = references.market, references.costs
    given = market.commitment_references
    if accepted and market.commitment_offers.stated.any():
        past, stated = accepted.levels(market), given.stated
        given = ThreePart(
            np.where(stated[..., None], given.startup, past.startup),
            np.where(stated, given.no_load, past.no_load),
            np.where(stated, given.min_gen_cost, past.min_gen_cost),
        )
    minimum = given.min_gen_cost.copy()
    hour, resource = at = np.nonzero(np.isnan(minimum) & ~np.isnan(market.commitment_offers.min_gen_cost))
    minimum[at] = minimum_at_level(references, hour, resource)
    return ThreePart(
        np.where(np.isnan(given.startup), costs.per_start[:, None], given.startup),
        np.where(np.isnan(given.no_load), costs.no_load, given.no_load),
        minimum,
    )


def minimum_at_level(references: References, hour: Ints, resource: Ints) -> Floats:
    """An hour at minimum output, all of it at the level that holds there."""
    market = references.market
    mw = np.minimum(market.resources.minimum[resource], market.offers.quantity[hour, resource])
    return np.where(mw > 0, mw * references.at(hour, resource, mw).level, 0.0)
