"""PJM's four offer caps (the Ontario framework's Appendix A.1.2, "Level")."""

import numpy as np

from engine.arrays import Bools, Floats, Ints, Texts, ratio
from engine.dispatch.actuals import Actuals
from engine.market.inputs import Inputs
from engine.parameters import Rulebook
from engine.references.rolling import Rolling
from engine.references.standard import DaysHeld, HistoryStandard
from engine.tolerance import exceeds, raised, reaches


class OfferCaps:
    """Each resource's option is in the `offer_caps` table, or else the rulebook's default. Arrays go by resource."""

    def __init__(self, rules: Rulebook, inputs: Inputs) -> None:
        self._rules = rules
        names = np.unique(inputs.table("resources")["resource"].to_numpy(dtype=object))
        chosen = inputs.table("offer_caps").set_index("resource").reindex(names)
        option = chosen["option"].fillna(rules.choice("cap.option")).to_numpy(dtype=object)
        seldom = exceeds(rules.number("cap.frequent_percent"), chosen["capped_percent"].to_numpy())
        self.option: Texts = np.where((option == "frequent") & seldom, "cost", option)
        self._amount = chosen["amount"].to_numpy()
        self.needs_history = bool((self.option == "price").any())
        self._mw, self._price = (Rolling(len(names), rules.integer("cap.price_days")) for _ in range(2))
        self._standard = HistoryStandard.of(rules)
        self._days_held = DaysHeld(self._standard, rules.integer("cap.price_days"))

    @property
    def exempt(self) -> Bools:
        return np.asarray(self.option == "exempt")

    def update_history(self, observed: Actuals) -> None:
        """An hour was in economic merit order if the offer for its schedule was no higher than the system's price."""
        if not self.needs_history:
            return
        market, schedule, price = observed.market, observed.schedule, observed.price_at_resource
        ran = exceeds(schedule, 0.0) & ~self._standard.far_above_cost(observed)
        period, resource = at = np.nonzero(ran & (self.option == "price") & ~np.isnan(price))
        in_merit = np.zeros(schedule.shape)
        in_merit[at] = schedule[at] * reaches(
            observed.price[period], market.offers.price_at(period, resource, schedule[at])
        )
        clock = market.clock
        ordinals, mw = clock.ordinals[clock.hourly.day], clock.by_hour(in_merit)
        self._mw.add(ordinals, mw)
        self._price.add(ordinals, ratio(clock.by_hour(in_merit * np.nan_to_num(price)), mw))
        self._days_held.update_history(ordinals, clock.by_hour(schedule))

    def thin(self, ordinal: Ints, resource: Ints) -> Bools:
        """For some resources on some days, whether the cap is derived from too few past prices."""
        thin = np.asarray(self.option[resource] == "price")
        for day in np.unique(ordinal[thin]).tolist():
            own = thin & (ordinal == day)
            thin[own] = self._days_held.too_thin(day, *self._price.seen(day, resource[own]))
        return thin

    def on_cost(self, cost: Floats) -> Floats:
        return raised(cost, self._rules.number("cap.cost_percent"), np.inf)

    def _average_price(self, ordinal: int) -> Floats:
        mw = self._mw.before(ordinal)
        later = np.cumsum(mw[:, ::-1] > 0, axis=1)[:, ::-1]
        weight = mw * (later <= self._rules.integer("cap.price_hours"))
        return ratio(np.nansum(weight * self._price.before(ordinal), axis=1), weight.sum(axis=1))

    def at(self, ordinal: Ints, resource: Ints, cost: Floats) -> Floats:
        """The cap of some resources on some days, given their incremental cost. NaN where an input is missing."""
        rules, option, amount = self._rules, self.option[resource], self._amount[resource]
        average = np.full(len(resource), np.nan)
        for day in np.unique(ordinal[option == "price"]):
            average[ordinal == day] = self._average_price(day)[resource[ordinal == day]]
        caps = {
            "price": average,
            "cost": self.on_cost(cost),
            "frequent": cost + np.fmax(rules.number("cap.frequent_amount"), amount),
            "agreed": amount,
        }
        return np.select([option == name for name in caps], list(caps.values()), np.nan)
