"""A scenario: some changes to one day's offers, costs, outages and demand."""

import math
from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from engine.analysis.overlays import Edit, Edits, with_rows
from engine.arrays import Ints, ratio
from engine.errors import Refusal
from engine.market.market import Market
from engine.market.time_axis import HOUR

OFFER, COST, OUTAGE, DEMAND = INPUTS = ("offer", "cost", "outage", "demand")
MEANINGS = {
    OFFER: "The whole offer, as price@MW with rising prices and cumulative MW, such as 30@100 45@150",
    COST: "The marginal cost per MWh, all day",
    OUTAGE: "The MW left available",
    DEMAND: "The MW of demand added, or taken away if negative",
}


def offer_text(laminations: Any) -> str:
    return " ".join(f"{price:.10g}@{mw:.10g}" for price, mw in laminations)


@dataclass(frozen=True)
class Change:
    input: str
    resource: str
    value: str
    first_hour: int
    last_hour: int
    """Hours ending, counted from 1 through the market day, both included."""

    def _figure(self, text: str) -> float:
        try:
            if math.isfinite(figure := float(text.replace("−", "-").replace("$", ""))):
                return figure
        except ValueError:
            pass
        raise self._refusal("cannot be read")

    def _refusal(self, problem: str) -> Refusal:
        whose = f" of {self.resource}" if self.resource else ""
        return Refusal(f"The {self.input}{whose}, {self.value!r}, {problem}. It is: {MEANINGS[self.input]}.")

    @property
    def figure(self) -> float:
        return self._figure(self.value)

    @property
    def laminations(self) -> list[tuple[float, float]]:
        pairs = [word.partition("@") for word in self.value.replace(",", " ").split()]
        return [(self._figure(price), self._figure(mw)) for price, _, mw in pairs]

    def typed(self, name: str, text: str) -> "Change":
        """A copy with its value, or one of its hours, replaced by typed text."""
        if name == "value":
            return replace(self, value=text.strip())
        if self.input == COST:
            raise Refusal("A cost holds for the whole day, so its hours cannot be changed.")
        if not text.strip().isdecimal():
            raise Refusal(f"{text!r} is not an hour ending. Type a whole number, such as 15.")
        return replace(self, first_hour=int(text)) if name == "first_hour" else replace(self, last_hour=int(text))

    def check(self, market: Market) -> None:
        resources, hours = market.resources, len(market.clock.hourly)
        if self.input not in INPUTS:
            raise Refusal(f"A scenario cannot change {self.input!r}. Choose {', '.join(INPUTS)}.")
        if not 1 <= self.first_hour <= self.last_hour <= hours:
            asked = f"hours ending {self.first_hour} to {self.last_hour}"
            raise Refusal(f"{market.clock.first} has no {asked}. Choose them in order, from 1 to {hours}.")
        if self.input == DEMAND:
            if (market.clock.join_periods(market.demand)[self.first_hour - 1 : self.last_hour] + self.figure < 0).any():
                raise self._refusal("takes away more than there is")
            return
        if self.resource not in resources.names[resources.active]:
            raise Refusal(f"The market of {market.clock.first} has no resource {self.resource!r}. Check its name.")
        index = resources.index.get_loc(self.resource)
        capacity, settings = resources.capacity[index], market.settings
        if self.input == OFFER:
            pairs = self.laminations
            sign = resources.sign[index]
            if (
                not pairs
                or pairs[0][1] < 0
                or any(b[1] <= a[1] or sign * (b[0] - a[0]) < 0 for a, b in pairwise(pairs))
            ):
                raise self._refusal("is out of order" + (" (a bid's prices fall)" if sign < 0 else ""))
            if not all(settings.price_floor <= price <= settings.price_cap for price, _ in pairs):
                raise self._refusal(
                    f"goes outside the prices allowed, {settings.price_floor:g} to {settings.price_cap:g}"
                )
        elif not 0 <= self.figure <= capacity and self.input == OUTAGE:
            raise self._refusal(f"is not between 0 and its capacity of {capacity:g} MW")

    def _edits(self, market: Market) -> dict[str, Edit]:
        if self.input == COST:
            return {"costs": self._costed}
        times = market.clock.hourly.times[self.first_hour - 1 : self.last_hour]
        table = {OFFER: "offers", OUTAGE: "availability", DEMAND: "demand"}[self.input]
        if self.input == OFFER:
            price, mw = np.tile(self.laminations, (len(times), 1)).T
            added = {"time": np.repeat(times, len(self.laminations)), "price": price, "mw": mw}
        elif self.input == OUTAGE:
            whole = self.figure >= market.resources.capacity[market.resources.index.get_loc(self.resource)]
            added = {"time": times, "available_mw": self.figure, "outage": "" if whole else "forced"}
        own = partial(self._more_demand, times) if self.input == DEMAND else partial(self._put, table, times, added)
        # What was published no longer describes these hours, so the simulation stands in for it.
        return {table: own} | dict.fromkeys(("prices", "schedules"), lambda rows: rows[~_within(rows, times)])

    def _costed(self, rows: pd.DataFrame) -> pd.DataFrame:
        own = rows["resource"] == self.resource
        if not own.any():
            return with_rows("costs", rows, {"resource": [self.resource], "marginal_cost": self.figure})
        curve = {name: rows[name].mask(own) for name in ("a", "b", "c", "om")}
        return rows.assign(marginal_cost=rows["marginal_cost"].mask(own, self.figure), **curve)

    def _put(self, table: str, times: Ints, added: dict[str, Any], rows: pd.DataFrame) -> pd.DataFrame:
        own = (rows["resource"] == self.resource) & _within(rows, times)
        if "product" in rows:
            own &= rows["product"] == "energy"
        return with_rows(table, rows[~own], {**added, "resource": self.resource})

    def _more_demand(self, times: Ints, rows: pd.DataFrame) -> pd.DataFrame:
        """Zones share it in proportion to their demand."""
        interval = [rows["time"], rows["minutes"], rows["stage"], rows["lead_hours"], rows["zone"] == ""]
        together = rows["mw"].groupby(interval, dropna=False)
        share = ratio(rows["mw"].to_numpy(), together.transform("sum").to_numpy())
        share = np.where(np.isnan(share), 1 / together.transform("size").to_numpy(), share)
        return rows.assign(mw=rows["mw"] + self.figure * share * _within(rows, times))


def _within(rows: pd.DataFrame, times: Ints) -> "pd.Series[bool]":
    return rows["time"].between(times[0], times[-1] + HOUR, inclusive="left")


@dataclass(frozen=True)
class Scenario:
    name: str
    day: date
    participant: str
    """Whose profit is followed."""
    changes: tuple[Change, ...] = ()

    def with_change(self, change: Change) -> "Scenario":
        """Add a change. It replaces any earlier change to the same input, resource and hours."""
        others = (each for each in self.changes if replace(each, value=change.value) != change)
        return replace(self, changes=(*others, change))

    def edits(self, market: Market) -> Edits:
        """The changes as edits to tables, checked against the day's market. A later change overrides an earlier."""
        steps: dict[str, list[Edit]] = {}
        for change in self.changes:
            change.check(market)
            for table, edit in change._edits(market).items():
                steps.setdefault(table, []).append(edit)
        return {table: partial(reduce, lambda rows, edit: edit(rows), edits) for table, edits in steps.items()}

    def as_data(self) -> dict[str, Any]:
        return asdict(self) | {"day": self.day.isoformat()}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Scenario":
        changes = tuple(Change(**change) for change in data["changes"])
        return cls(data["name"], date.fromisoformat(data["day"]), data["participant"], changes)

    def rows(self) -> pd.DataFrame:
        """For the `scenarios` table."""
        changes = pd.DataFrame([asdict(change) for change in self.changes], columns=list(Change.__annotations__))
        return changes.assign(scenario=self.name, date=self.day.isoformat(), participant=self.participant)
