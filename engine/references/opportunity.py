"""What stored energy could earn at another time: the opportunity cost in a hydro or storage unit's reference level."""

import numpy as np

from engine.arrays import Bools, Floats, ratio
from engine.dispatch.actuals import Actuals
from engine.market.fuels import HYDRO, STORAGE
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.tables import DAY_AHEAD, REAL_TIME
from engine.references.rolling import Rolling


class OpportunityCosts:
    """A unit with energy for n hours at full output would spend it in the n dearest. One MWh less then loses the
    price of the cheapest of those."""

    def __init__(self, days: int, inputs: Inputs) -> None:
        self.days = days
        self._loading, self._price = (Rolling(inputs.table("resources")["resource"].nunique(), days) for _ in range(2))

    def update_history(self, observed: Actuals) -> None:
        market, clock, limited = observed.market, observed.market.clock, _limited(observed.market)
        if self.days and limited.any():
            loading = ratio(np.maximum(observed.schedule, 0.0), market.resources.capacity)
            ordinals = clock.ordinals[clock.hourly.day]
            self._loading.add(ordinals, clock.by_hour(loading))
            self._price.add(ordinals, clock.by_hour(np.where(limited, observed.price_at_resource, np.nan)))

    def of(self, market: Market) -> Floats:
        """By period and resource, and NaN for any other unit. In real time, that day's day-ahead prices count too."""
        clock, limited = market.clock, _limited(market)
        daily = np.full((len(clock.days), len(limited)), np.nan)
        if not (self.days and limited.any()):
            return daily[clock.day]
        ahead = np.full((len(clock.hourly), len(limited)), np.nan)
        if market.stage == REAL_TIME and (named := market.at(DAY_AHEAD).named("prices")).any():
            published = market.at(DAY_AHEAD).published_at_resource * market.resources.loss_factor
            ahead = clock.by_hour(np.where(named[:, None], published, np.nan))
        for day, ordinal in enumerate(clock.ordinals.tolist()):
            loading, price = self._loading.before(ordinal)[limited], self._price.before(ordinal)[limited]
            known = ~np.isnan(loading + price)
            share = ratio(np.where(known, loading, 0.0).sum(axis=1), known.sum(axis=1).astype(float))
            today = ahead[clock.hourly.periods_of(day), limited].T
            daily[day, limited] = np.fmax(_last_taken(np.where(known, price, np.nan), share), _last_taken(today, share))
        return daily[clock.day]


def _limited(market: Market) -> Bools:
    resources = market.resources
    return np.asarray(resources.generates & (resources.energy_limited | resources.has_fuel((HYDRO, STORAGE))))


def _last_taken(prices: Floats, share: Floats) -> Floats:
    """By row, the lowest price among the dearest `share` of its hours, which are at least one.

    >>> _last_taken(np.array([[20.0, 90.0, np.nan, 60.0, 40.0]] * 3), np.array([0.0, 0.5, np.nan])).tolist()
    [90.0, 60.0, nan]
    """
    falling = -np.sort(-np.column_stack([prices, np.full(len(prices), np.nan)]), axis=1)
    taken = np.ceil(np.round(np.nan_to_num(np.minimum(share, 1.0)) * (~np.isnan(prices)).sum(axis=1), 6))
    return np.where(np.isnan(share), np.nan, falling[np.arange(len(prices)), np.maximum(taken, 1).astype(np.int64) - 1])
