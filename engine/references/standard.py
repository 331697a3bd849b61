"""The standard that history must meet before a reference level rests on it: competitive, and long enough."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints, marked
from engine.dispatch.actuals import Actuals
from engine.market.fuels import HYDRO, STORAGE
from engine.market.market import Market
from engine.parameters import Rulebook, shared_parameters
from engine.references.rolling import Rolling
from engine.tolerance import exceeds


@dataclass(frozen=True)
class HistoryStandard:
    competitive_margin: float
    history_days: int
    level_hours: int
    level_days: int
    price_taking_percent: float

    @classmethod
    def of(cls, rules: Rulebook | None = None) -> "HistoryStandard":
        rules = rules or shared_parameters()
        names = "history_days", "level_hours", "level_days"
        past, hours, days = (rules.integer(f"reliability.{name}") for name in names)
        margin, percent = map(rules.number, ("reference.competitive_margin", "reliability.price_taking_percent"))
        return cls(margin, past, hours, days, percent)

    def far_above_cost(self, observed: Actuals) -> Bools:
        """By period and resource, whether an offer accepted in that hour was too far above cost to count as history."""
        market = observed.market
        far = np.zeros(market.availability.shape, dtype=bool)
        if not market.inputs.table("costs").empty:
            offers, costs = market.offers, market.costs
            # Most offers are within the margin even at their dearest, against their lowest cost.
            dearest = np.fmax.reduce(offers.curves.price.T.copy()).take(offers.number)
            may = (
                dearest - costs.linear - 2 * np.minimum(costs.quadratic, 0) * offers.quantity > self.competitive_margin
            )
            period, resource = at = marked(may & exceeds(observed.schedule, 0.0) & judged_by_cost(market))
            mw = np.minimum(observed.schedule[at], market.offers.quantity[at])
            excess = market.offers.price_at(period, resource, mw) - market.costs.marginal(period, resource, mw)
            far[at] = exceeds(excess, self.competitive_margin)
        return market.clock.over_hour(far, np.any)


def judged_by_cost(market: Market) -> Bools:
    """By period and resource. Stored energy is worth what it can earn later, which no running cost shows."""
    resources = market.resources
    return np.asarray(market.costs.known & ~resources.energy_limited & ~resources.has_fuel((HYDRO, STORAGE)))


class DaysHeld:
    """The days that gave any history. A stray old row does not make the empty days after it count."""

    def __init__(self, standard: HistoryStandard, window: int) -> None:
        self._standard, self._window = standard, window
        self._days = Rolling(1, window)

    def update_history(self, ordinals: Ints, values: Floats) -> None:
        """`values` go by observation and series, and `ordinals` gives each observation's day."""
        if len(days := np.unique(ordinals[~np.isnan(values).all(axis=1)])):
            self._days.add(days, days[:, None].astype(float))

    def before(self, ordinal: int) -> int:
        return len(np.unique(self._days.before(ordinal)))

    def too_thin(self, ordinal: int, hours: Ints, days: Ints) -> Bools:
        """Whether each of a day's levels has too little history, given the hours and the days that it rests on."""
        standard = self._standard
        short = self.before(ordinal) < min(standard.history_days, self._window)
        return np.asarray(short | (hours < standard.level_hours) | (days < standard.level_days))
