"""The market as offered beside a counterfactual, and the price impact test that compares them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints, Texts
from engine.dispatch.actuals import Actuals
from engine.dispatch.simulation import Change, Outcome
from engine.dispatch.solvers.offer_stack import Replacement
from engine.market.market import Market
from engine.results.reasons import NotTriggered, Triggered, Untestable, Verdict
from engine.results.recorder import ResultRecorder, Subjects
from engine.results.tables import key_of
from engine.screens.replacement import offer_rows
from engine.tolerance import exceeds, raised

ALONE, JOINTLY = "alone", "jointly"
"""One portfolio's offers are changed while its rivals' stay, or several portfolios' are changed together."""
_MOVE = (
    "As offered the price is {value:$}; in the counterfactual, {competitive@price:$}. The threshold is {threshold:$}."
)
_TRADE = (
    " Pre-dispatch moved from {ahead:$} to {competitive_ahead:$}, and net imports from {imports:mw} to "
    "{competitive_imports:mw}."
)
BOTH_SHORT = Untestable(
    "both_short",
    "Both runs are short of supply, so the price cap hides any impact",
    "Import the supply that the case lacks, such as imports, or check its demand.",
)


def cannot_clear(market: Market, subjects: Subjects, failed: Bools) -> list[tuple[Bools, Verdict]]:
    """Why the subjects that `failed` could not be cleared, as far as each one's own day shows."""
    clock = market.clock
    day = clock.day[clock.index(subjects.time)]

    def lacks(held: Bools) -> Bools:
        return np.asarray(failed & ~np.logical_or.reduceat(held.any(axis=1), clock.day_edges[:-1])[day])

    no_offers, no_demand = lacks(market.offers.stated), lacks(~np.isnan(market.demand))
    reason = "The market cannot be cleared again: the case lacks"
    return [
        (no_offers & no_demand, Untestable("no_offers_or_demand", f"{reason} offers and demand")),
        (no_offers, Untestable("no_offers", f"{reason} offers")),
        (no_demand, Untestable("no_demand", f"{reason} demand")),
        (failed, Untestable("not_cleared", f"{reason} offers or demand for part of the time")),
    ]


@dataclass(frozen=True)
class Counterfactual:
    """One row for each hour and portfolio. Both sides are simulated, so that model error is charged to nobody."""

    observed: Actuals
    hour: Ints
    owner: Ints
    competitive: Outcome
    name: str = ""
    """What was changed. It tells apart the counterfactuals of one portfolio and hour."""
    basis: str = ALONE
    daily: bool = False
    """A day's hours make one counterfactual."""
    began: int | None = None
    """The instant from which its hours make one, if that is over several days."""
    seen_by: Ints | None = None
    """By row, a resource in whose zone the price is taken. With none it is the market's."""

    @classmethod
    def of(
        cls, observed: Actuals, hour: Ints, owner: Ints, change: Change | None = None, extra_mw: Floats | None = None
    ) -> "Counterfactual":
        return cls(observed, hour, owner, observed.simulator.run_hours(hour, change, extra_mw, episode=owner))

    def rows(self, chosen: Ints | Bools) -> "Counterfactual":
        rows = np.arange(len(self.hour))[chosen]
        seen_by = None if self.seen_by is None else self.seen_by[rows]
        competitive = self.competitive.rows(rows)
        return replace(self, hour=self.hour[rows], owner=self.owner[rows], competitive=competitive, seen_by=seen_by)

    def in_zone_of(self, units: Bools) -> "Counterfactual":
        """Where links part the market, with each row's price that of its `units`' zone in which it moved most."""
        return replace(self, seen_by=self.most_moved(units)) if self.market.inputs.network.zonal else self

    def most_moved(self, units: Bools) -> Ints:
        """Among equal impacts, the unit that sees the highest price, then the lowest published one: never by name."""
        offered, competitive = np.round(np.nan_to_num(self.at_buses), 6)
        published = np.nan_to_num(self.market.clock.by_hour(self.market.published_near_resource)[self.hour], nan=np.inf)
        return np.lexsort((-published, offered, np.round(offered - competitive, 6), units))[:, -1]

    @cached_property
    def keys(self) -> Texts:
        """By row, its identity in the result tables. Portfolios that were changed jointly share one."""
        market, clock = self.market, self.market.clock.hourly
        times = clock.times[clock.day_edges[clock.day[self.hour]] if self.daily else self.hour].tolist()
        times = times if self.began is None else [self.began] * len(times)
        changed = market.resources.portfolios[self.owner] if self.basis == ALONE else [""] * len(times)
        keys = [key_of(*row, market.stage, self.name, self.basis) for row in zip(times, changed, strict=True)]
        return np.array(keys, dtype=object)

    def offers(self, change: Replacement) -> dict[str, object]:
        """For the `competitive_offers` table. The rows of `change` are those of `periods`."""
        owners = {"participant": self.market.resources.portfolio[change.resource]}
        keys = {"counterfactual": self.market.clock.by_period(self.keys)[change.row]}
        return offer_rows(self.market, self.periods, change, owners | keys)

    def among(self, marked: Bools) -> Bools:
        """From a mask by period and resource, each row's own resources that are marked in any period of its hour."""
        return np.asarray(self.market.clock.by_hour(marked[self.periods], np.any) & self.own)

    def holding(self, marked: Bools) -> "Counterfactual":
        """The rows whose portfolio holds a marked resource."""
        return self.rows(np.flatnonzero(self.among(marked).any(axis=1)))

    @property
    def market(self) -> Market:
        return self.observed.market

    @cached_property
    def periods(self) -> Ints:
        """All those of each row's hour."""
        return self.market.clock.periods_in(self.hour)

    @property
    def first_period(self) -> Ints:
        """For what holds all day."""
        return self.hour * self.market.clock.per_hour

    def marked(self, marked: Bools) -> Bools:
        """From a mask by period and resource, the rows' own by each of `periods`."""
        return np.asarray(marked[self.periods] & self.market.clock.by_period(self.own))

    @cached_property
    def demand(self) -> Floats:
        return np.asarray(self.market.clock.join_periods(self.market.demand)[self.hour].mean(axis=1))

    @cached_property
    def offered(self) -> Outcome:
        return self.observed.simulator.hourly.rows(self.hour)

    @cached_property
    def own(self) -> Bools:
        """By row and resource: it belongs to the row's portfolio."""
        return np.asarray(self.market.resources.owner == self.owner[:, None])

    @property
    def subjects(self) -> Subjects:
        return Subjects.portfolio_hours(self.market, self.hour, self.owner)

    @cached_property
    def prices(self) -> tuple[Floats, Floats]:
        """By row, the hour's price: as offered, and in the counterfactual."""
        if self.seen_by is None:
            return self.offered.mean_price, self.competitive.mean_price
        offered, competitive = (side[np.arange(len(side)), self.seen_by] for side in self.at_buses)
        return offered, competitive

    @cached_property
    def impact(self) -> Floats:
        return self.prices[0] - self.prices[1]

    @cached_property
    def at_buses(self) -> tuple[Floats, Floats]:
        """By row and resource, the hour's price at its own bus: as offered, and in the counterfactual."""
        offered, competitive = (
            np.broadcast_to(self.observed.simulator.prices_at(side).mean(axis=1), self.own.shape)
            for side in (self.offered, self.competitive)
        )
        return offered, competitive

    @property
    def both_short(self) -> Bools:
        """By row: in some interval both runs are at the cap for want of MW, which hides any impact there."""
        if self.seen_by is not None:
            return np.asarray(self._both_short_at()[np.arange(len(self.hour)), self.seen_by])
        return np.asarray((self.offered.short & self.competitive.short).any(axis=1))

    def _both_short_at(self) -> Bools:
        """The same by row and resource."""
        short_at = self.observed.simulator.short_at
        return np.asarray((short_at(self.offered) & short_at(self.competitive)).any(axis=1))

    def zones(self, resource: Ints | None) -> Texts | str:
        """The names of some resources' zones, where links part the market."""
        network = self.market.inputs.network
        return network.buses.to_numpy()[self.market.zone[resource]] if network.zonal and resource is not None else ""

    def moved(self, percent: float, amount: float) -> Bools:
        """What `impact_test` would find in real time, with nothing reported."""
        return exceeds(self.prices[0], raised(self.prices[1], percent, amount))

    def steps(self, test: str) -> dict[str, object]:
        """For the `counterfactuals` table."""
        offered, competitive = self.offered, self.competitive
        return {
            "time": self.market.clock.hourly.times[self.hour],
            "participant": self.market.resources.portfolios[self.owner],
            "test": test,
            "counterfactual": self.keys,
            "basis": self.basis,
            "demand_mw": self.demand,
            "pre_dispatch_price": offered.pre_dispatch_price,
            "competitive_pre_dispatch_price": competitive.pre_dispatch_price,
            "net_imports_mw": offered.net_imports,
            "competitive_net_imports_mw": competitive.net_imports,
            "price": self.prices[0],
            "competitive_price": self.prices[1],
            "zone": self.zones(self.seen_by),
        }

    def impact_test(
        self,
        report: ResultRecorder,
        test: str,
        percent: float,
        amount: float,
        subjects: Subjects | None = None,
        in_pre_dispatch: bool = False,
        rows: Ints | slice = slice(None),
        at_bus_of: Ints | None = None,
    ) -> Bools:
        """The price as offered exceeds the counterfactual's, raised by the lesser of `percent` and `amount`.

        `subjects` other than the rows' own portfolios come with the row of each in `rows`, and resources with
        their own places in `at_bus_of`.
        """
        offered, competitive = self.offered, self.competitive
        if at_bus_of is not None:
            price, otherwise = (side[rows, at_bus_of] for side in self.at_buses)
            short = self._both_short_at()[rows, at_bus_of]
        elif in_pre_dispatch:
            price, otherwise = offered.pre_dispatch_price[rows], competitive.pre_dispatch_price[rows]
            short = (offered.pre_dispatch_short & competitive.pre_dispatch_short)[rows]
        else:
            price, otherwise, short = self.prices[0][rows], self.prices[1][rows], self.both_short[rows]
        threshold = raised(otherwise, percent, amount)
        traded = ~np.isnan(offered.pre_dispatch_price[rows]) & (not in_pre_dispatch)
        beyond, subjects = exceeds(price, threshold), subjects or self.subjects
        return report.test(
            test,
            subjects,
            [
                *cannot_clear(self.market, subjects, np.isnan(price)),
                (beyond & traded, Triggered("beyond_with_trade", "The price exceeds its threshold", _MOVE + _TRADE)),
                (beyond, Triggered("beyond", "The price exceeds its threshold", _MOVE)),
                (short, BOTH_SHORT),
                (traded, NotTriggered("within_with_trade", "The price is within its threshold", _MOVE + _TRADE)),
                (True, NotTriggered("within", "The price is within its threshold", _MOVE)),
            ],
            keep=True,
            value=price,
            threshold=threshold,
            competitive=otherwise,
            ahead=offered.pre_dispatch_price[rows],
            competitive_ahead=competitive.pre_dispatch_price[rows],
            imports=offered.net_imports[rows],
            competitive_imports=competitive.net_imports[rows],
        )
