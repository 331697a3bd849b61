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

    @classmethod
    def of(
        cls, observed: Actuals, hour: Ints, owner: Ints, change: Change | None = None, extra_mw: Floats | None = None
    ) -> "Counterfactual":
        return cls(observed, hour, owner, observed.simulator.run_hours(hour, change, extra_mw))

    def rows(self, chosen: Ints | Bools) -> "Counterfactual":
        rows = np.arange(len(self.hour))[chosen]
        return replace(self, hour=self.hour[rows], owner=self.owner[rows], competitive=self.competitive.rows(rows))

    @cached_property
    def keys(self) -> Texts:
        """By row, its identity in the result tables. Portfolios that were changed jointly share one."""
        market, clock = self.market, self.market.clock.hourly
        times = clock.times[clock.day_edges[clock.day[self.hour]] if self.daily else self.hour].tolist()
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
    def impact(self) -> Floats:
        return self.offered.mean_price - self.competitive.mean_price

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
        return np.asarray((self.offered.short & self.competitive.short).any(axis=1))

    def moved(self, percent: float, amount: float) -> Bools:
        """What `impact_test` would find in real time, with nothing reported."""
        return exceeds(self.offered.mean_price, raised(self.competitive.mean_price, percent, amount))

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
            "price": offered.mean_price,
            "competitive_price": competitive.mean_price,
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
        price, otherwise = (
            (side.pre_dispatch_price if in_pre_dispatch else side.mean_price)[rows] for side in (offered, competitive)
        )
        short = (offered.pre_dispatch_short & competitive.pre_dispatch_short if in_pre_dispatch else self.both_short)[
            rows
        ]
        if at_bus_of is not None:
            price, otherwise = (side[rows, at_bus_of] for side in self.at_buses)
            short_at = self.observed.simulator.short_at
            short = np.asarray((short_at(offered) & short_at(competitive)).any(axis=1))[rows, at_bus_of]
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
