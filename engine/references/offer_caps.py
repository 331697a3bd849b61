"""PJM's four offer caps (the Ontario framework's Appendix A.1.2, "Level")."""

import numpy as np

from engine.arrays import Bools, Floats, Ints, Texts, known_mean, ratio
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
        self._unstated = (option == "frequent") & chosen["capped_percent"].isna().to_numpy()
        self.needs_capped_hours = bool(self._unstated.any())
        """Some unit has the option `frequent`, and the case does not say how often it was capped."""
        self._capped = Rolling(len(names), rules.integer("cap.frequent_days"))
        self._capped_days_held = DaysHeld(HistoryStandard.of(rules), rules.integer("cap.frequent_days"))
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

    def add_capped_hours(self, observed: Actuals, capped: Bools) -> None:
        """`capped` goes by period and resource. Run hours are the simulation's, as those are."""
        clock, mw = observed.market.clock, observed.simulator.hourly.mean_mw
        ordinals = clock.ordinals[clock.hourly.day]
        self._capped.add(ordinals, np.where(exceeds(mw, 0.0), clock.by_hour(capped, np.any), np.nan))
        self._capped_days_held.update_history(ordinals, mw)

    def capped_percent(self, ordinal: Ints, resource: Ints) -> Floats:
        """For some resources on some days, the share of past run hours that were capped, where it is to be worked out
        and enough are known. Otherwise NaN."""
        percent, wanted = np.full(len(resource), np.nan), self._unstated[resource]
        for day in np.unique(ordinal[wanted]).tolist():
            own = wanted & (ordinal == day)
            units, back = np.unique(resource[own], return_inverse=True)
            thin = self._capped_days_held.too_thin(day, *self._capped.seen(day, units))
            percent[own] = np.where(thin, np.nan, 100 * known_mean(self._capped.before(day)[units], axis=1))[back]
        return percent

    def options(self, ordinal: Ints, resource: Ints) -> Texts:
        """For some resources on some days. One whose share of capped hours is not known keeps its choice."""
        seldom = exceeds(self._rules.number("cap.frequent_percent"), self.capped_percent(ordinal, resource))
        return np.where(seldom, "cost", self.option[resource])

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
        rules, option, amount = self._rules, self.options(ordinal, resource), self._amount[resource]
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
