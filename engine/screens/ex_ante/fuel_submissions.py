"""A participant's own fuel price in its reference levels, and the lock-out for leaving one undocumented."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats
from engine.dispatch.actuals import Actuals
from engine.market.costs import Costs
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.time_axis import DAY, day_of
from engine.parameters import Rulebook
from engine.references.history import History
from engine.references.levels import References
from engine.results.reasons import Caveat
from engine.results.recorder import ResultRecorder
from engine.tolerance import reaches

_TABLE = "fuel_price_submissions"
_USED = Caveat("own_fuel_price", "The levels of {names@own} are its costs at the fuel price it submitted.")
Exposure = Callable[[Actuals], Floats]
"""By period and resource, 1 where an undocumented price would be an incident, 0 where not, and NaN if not known."""


@dataclass(frozen=True)
class Incident:
    day: date
    locked_from: date
    locked_to: date

    def locks(self, day: date) -> bool:
        return self.locked_from <= day <= self.locked_to


class FuelSubmissions:
    """It must see the blocks in order. Incidents are sought in the whole case, however short the period screened."""

    def __init__(self, rules: Rulebook, inputs: Inputs, exposure: Exposure) -> None:
        self._rules, self._inputs, self._exposure = rules, inputs, exposure
        self._incidents: dict[str, list[Incident]] = defaultdict(list)
        self._unjudged: dict[str, date] = {}
        self._holidays = sorted(inputs.settings.holidays)
        rows = inputs.table(_TABLE)
        days = [day_of(time, inputs.settings.timezone) for time in rows["time"]]
        deadlines = {day: self._deadline(day).isoformat() for day in set(days)}
        late = np.array([not on or on > deadlines[day] for day, on in zip(days, rows["documented_on"], strict=True)])
        self._undocumented = rows.assign(day=days)[late.astype(bool)]
        self._days_to_judge: list[date] = sorted(set(self._undocumented["day"]))

    def references(self, history: History, observed: Actuals, report: ResultRecorder) -> References:
        """Cost-based at the submitted price wherever one is accepted."""
        market, inputs = observed.market, self._inputs
        if inputs.table(_TABLE).empty:
            return References(history, market)
        while self._days_to_judge and self._days_to_judge[0] <= market.clock.last:
            self._judge(self._days_to_judge.pop(0), observed)
        price = market.grid(_TABLE, "resource", market.resources.index).by_period("price")
        index = inputs.fuel_prices.on(market.clock.ordinals, market.resources)[market.clock.day]
        used, remarks = ~np.isnan(price), []
        ignored = {
            "locked_out": ("it is locked out for want of documents", self._locked(market, used, report)),
            "low_fuel_price": ("it is not above the case's price for that fuel", reaches(index, price)),
            "no_heat_rate": ("the case has no heat-rate curve to apply it to", ~market.costs.burns_fuel),
            "levels_given": ("its reference levels are given", market.given_levels.stated),
        }
        for code, (why, applies) in ignored.items():
            caveat = Caveat(code, f"The fuel price submitted for {{names@own}} was ignored: {why}.")
            remarks.append((used & applies, caveat))
            for name in market.resources.names[(used & applies).any(axis=0)]:
                report.note(f"A fuel price submitted for {name} was ignored: {why}.")
            used = used & ~applies
        own = np.where(used, price, np.nan)
        costs = Costs.of(
            inputs.in_force("costs", market.clock.first), inputs.fuel_prices, market.resources, market.clock, own
        )
        references = References(history, market, costs, used)
        references.remarks += [*remarks, (used, _USED)]
        return references

    def _deadline(self, day: date) -> date:
        days = self._rules.integer("lock_out.business_days")
        return date.fromisoformat(str(np.busday_offset(day, days, roll="backward", holidays=self._holidays)))

    def _judge(self, day: date, like: Actuals) -> None:
        """A resource's submissions for one market day are one incident. One that was locked out is none."""
        rows = self._undocumented[self._undocumented["day"] == day]
        rows = rows[[not any(each.locks(day) for each in self._incidents[name]) for name in rows["resource"]]]
        if rows.empty:
            return
        market = Market.of(self._inputs, day, day, like.market.stage)
        exposed = self._exposure(Actuals(replace(like.simulator, market=market, committing=None)))
        periods = market.clock.index(rows["time"])
        exposure = pd.Series(exposed[periods, market.resources.index.get_indexer(pd.Index(rows["resource"]))])
        for name, own in exposure.groupby(rows["resource"].to_numpy()):
            past = self._incidents[str(name)]
            if not (own == 1).any():
                if own.isna().any():
                    self._unjudged[str(name)] = day
                continue
            since = _months_after(day, -self._rules.integer("lock_out.counted_months"))
            again = any(each.day > since for each in past)
            months = self._rules.integer("lock_out.later_months" if again else "lock_out.first_months")
            start = self._deadline(day) + DAY
            past.append(Incident(day, start, _months_after(start, months) - DAY))

    def _locked(self, market: Market, submitted: Bools, report: ResultRecorder) -> Bools:
        locked = np.zeros(submitted.shape, dtype=bool)
        for resource in np.flatnonzero(submitted.any(axis=0)):
            name = market.resources.names[resource]
            for each in self._incidents[name]:
                during = np.array([each.locks(day) for day in market.clock.days])[market.clock.day]
                if (during & submitted[:, resource] & ~locked[:, resource]).any():
                    report.note(
                        f"{name} is locked out of fuel price adjustments from {each.locked_from} to {each.locked_to}: "
                        f"its price for {each.day} was not documented in time."
                    )
                locked[:, resource] |= during
            if name in self._unjudged:
                report.note(
                    f"The fuel price of {name} for {self._unjudged[name]} was not documented in time, but the case "
                    "lacks the offers or demand to say whether that was an incident. No lock-out follows from it."
                )
        return locked


def _months_after(day: date, months: int) -> date:
    return (pd.Timestamp(day) + pd.DateOffset(months=months)).date()
