"""Reference levels for start-up and no-load: as given, or else from accepted offers where a rulebook keeps them, or
else from cost."""

import numpy as np

from engine.arrays import Bools, Floats, Ints, known_mean, ratio
from engine.dispatch.actuals import Actuals
from engine.market.market import Market
from engine.market.unit_commitment import TEMPERATURES, ThreePart
from engine.references.history import History, lower_of_mean_and_median
from engine.references.levels import References
from engine.references.rolling import Rolling
from engine.references.standard import judged_by_cost
from engine.tolerance import exceeds

_PARTS = len(TEMPERATURES) + 2


class AcceptedCommitments:
    """Start-up offers in the hours in which a unit started, and the other parts in those in which it ran."""

    def __init__(self, history: History, resources: int) -> None:
        self._history, self._offers = history, Rolling(resources * _PARTS, history.rule.days)

    def update_history(self, observed: Actuals, periods: Bools) -> None:
        offers, clock = observed.market.commitment_offers, observed.market.clock
        if not offers.stated.any():
            return
        running = np.where(observed.running[..., None], np.dstack([offers.no_load, offers.min_gen_cost]), np.nan)
        parts = np.dstack([np.where(observed.starts[..., None], offers.startup, np.nan), running])
        parts[self._far_above_cost(observed)] = np.nan
        parts, hours = clock.by_hour(parts.reshape(len(clock), -1), known_mean), clock.by_hour(periods, np.all)
        self._offers.add(clock.ordinals[clock.hourly.day][hours], parts[hours])

    def _far_above_cost(self, observed: Actuals) -> Bools:
        """By period and resource. A fee's excess is spread over an hour's output; a start's, over the shortest run."""
        market, standard = observed.market, self._history.rule.standard
        offers, costs, resources = market.commitment_offers, market.costs, market.resources
        start = (offers.startup.max(axis=2) - costs.per_start) / np.maximum(resources.number("min_run_hours", 1.0), 1.0)
        at_minimum = offers.no_load + offers.min_gen_cost - costs.running(resources.minimum)
        excess = np.fmax(start, np.fmax(at_minimum, offers.no_load - costs.no_load))
        beyond = exceeds(
            ratio(excess, market.clock.over_hour(observed.schedule)), standard.competitive_margin
        ) & judged_by_cost(market)
        return beyond | standard.far_above_cost(observed)

    def thin(self, market: Market) -> tuple[Bools, Bools]:
        """By period and resource: the level of its start, and of its running, comes from too little history."""
        daily, series = [], np.arange(len(market.resources) * _PARTS)
        for ordinal in market.clock.ordinals.tolist():
            hours, days = self._offers.seen(ordinal, series)
            used = hours >= self._history.rule.min_hours
            daily.append((used & self._history.days_held.too_thin(ordinal, hours, days)).reshape(-1, _PARTS))
        thin = np.array(daily)[market.clock.day] & ~market.commitment_references.stated[..., None]
        return np.any(thin[..., :-2], axis=2), np.any(thin[..., -2:], axis=2)

    def levels(self, market: Market) -> ThreePart:
        daily, history = [], self._history
        for ordinal in market.clock.ordinals.tolist():
            level, count = lower_of_mean_and_median(self._offers, ordinal)
            level = np.where(count >= history.rule.min_hours, level, np.nan).reshape(-1, _PARTS)
            daily.append(level * history.fuel_factor(market, ordinal)[:, None])
        parts = np.array(daily)[market.clock.day]
        return ThreePart(parts[..., :-2], parts[..., -2], parts[..., -1])


def commitment_levels(references: References, accepted: AcceptedCommitments | None = None) -> ThreePart:
    """By period and resource, and NaN where there is none. Minimum generation has one only if offered or given."""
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
    period, resource = at = np.nonzero(np.isnan(minimum) & ~np.isnan(market.commitment_offers.min_gen_cost))
    minimum[at] = minimum_at_level(references, period, resource)
    return ThreePart(
        np.where(np.isnan(given.startup), costs.by_temperature, given.startup),
        np.where(np.isnan(given.no_load), costs.no_load, given.no_load),
        minimum,
    )


def minimum_at_level(references: References, period: Ints, resource: Ints) -> Floats:
    """An hour at minimum output, all of it at the level that holds there."""
    market = references.market
    mw = np.minimum(market.resources.minimum[resource], market.offers.quantity[period, resource])
    return np.where(mw > 0, mw * references.at(period, resource, mw).level, 0.0)
