"""What a cleared market pays, before any contract: energy at the local price, and what makes a unit's day whole."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.actuals import Actuals
from engine.dispatch.simulation import EVERY, Outcome
from engine.dispatch.solvers.offer_stack import Replacement
from engine.dispatch.solvers.solution import each_array
from engine.market.curves import Curves
from engine.market.market import Market
from engine.market.unit_commitment import TEMPERATURES, ThreePart
from engine.tolerance import exceeds


def paid_by_load(market: Market, outcome: Outcome) -> Floats:
    """By hour, for the demand that does not bid and was served. An outcome's price is weighted by that demand."""
    demand = market.clock.join_periods(market.demand)
    if demand.shape != outcome.price.shape:
        demand = demand.mean(axis=1, keepdims=True)
    return np.asarray((outcome.price * (demand - outcome.unserved)).mean(axis=1))


@dataclass(frozen=True)
class Payments:
    """By day and resource, over the hours that could be cleared. What a buyer pays is negative."""

    mwh: Floats
    energy: Floats
    make_whole: Floats
    """The day's cost as offered less its payment for energy, if that is positive. It is due to a unit that has a
    commitment offer or that the operator directed."""

    @classmethod
    def of(
        cls,
        observed: Actuals,
        outcome: Outcome,
        three_part: ThreePart,
        change: Replacement | None = None,
        at_least: Floats | None = None,
        units: Ints | slice = EVERY,
    ) -> "Payments":
        """`outcome` has a row for each hour, and `change` for each period.

        A directed unit is paid for the MW that it was told.
        `at_least`, by period and resource, is a price that is paid wherever the outcome's is lower. The figures are
        those of `units` alone.
        """
        market, clock = observed.market, observed.market.clock
        cleared = clock.by_period(~np.isnan(outcome.mean_price))[:, None]
        told = market.directed_mw[:, units]
        directed = ~np.isnan(told)
        mw, (period, unit) = clock.split_hours(outcome.mw[..., units]).copy(), np.nonzero(directed)
        mw[period, :, unit] = told[period, unit, None]
        mw[~cleared[:, 0]] = 0.0
        price = clock.split_hours(observed.simulator.paid_at(outcome, units))
        price = price if at_least is None else np.fmax(price, at_least[:, None, units])
        energy = (mw * np.where(np.isnan(price), 0.0, price)).mean(axis=1) * market.resources.sign[units]

        def daily(values: Floats) -> Floats:
            return np.where(days_cleared, np.add.reduceat(values * clock.length, starts), np.nan)

        starts = market.clock.day_edges[:-1]
        days_cleared = np.logical_or.reduceat(cleared, starts)
        three_part = each_array(three_part, lambda fees: fees[:, units])
        due = np.logical_or.reduceat(three_part.stated | directed, starts) & market.resources.generates[units]
        cost = np.zeros(energy.shape)
        if due.any():
            cost = _energy_cost(market, units, mw, due[market.clock.day], three_part, change)
            hourly = each_array(three_part, clock.by_hour)
            cost += clock.by_period(_commitment_cost(observed, outcome, units, clock.join_periods(mw), hourly))
        shortfall = np.where(due, np.maximum(daily(cost - energy), 0.0), 0.0)
        return cls(daily(mw.mean(axis=1)), daily(energy).round(6) + 0.0, shortfall.round(6) + 0.0)


def offered_cost(curves: Curves, mw: Floats, minimum: Floats, min_gen_cost: Floats) -> Floats:
    """By curve, the mean hourly cost of its outputs, which go by interval too."""
    output, start = np.clip(mw, 0, curves.total[:, None]), np.where(np.isnan(min_gen_cost), 0.0, minimum)
    above = np.mean([curves.area(np.minimum(start, end), end) for end in output.T], axis=0)
    return np.asarray(above + np.nan_to_num(min_gen_cost) * (output > 0).mean(axis=1))


def _energy_cost(
    market: Market, units: Ints | slice, mw: Floats, due: Bools, three_part: ThreePart, change: Replacement | None
) -> Floats:
    """By period and unit, the area under each `due` offer. A cost of minimum generation replaces its start."""
    cost, resource = np.zeros(three_part.no_load.shape), np.arange(len(market.resources))[units]

    def enter(period: Ints, unit: Ints, curves: Curves) -> None:
        minimum, at = market.resources.minimum[resource[unit]], (period, unit)
        cost[at] = offered_cost(curves, mw[period, :, unit], minimum, three_part.min_gen_cost[at])

    period, unit = np.nonzero((mw > 0).any(axis=1) & due)
    enter(period, unit, market.offers.of(period, resource[unit]))
    if change is not None:
        change = change.take(np.isin(change.resource, resource))
        enter(change.row, resource.searchsorted(change.resource), change.curves)
    return cost


def _commitment_cost(
    observed: Actuals, outcome: Outcome, units: Ints | slice, mw: Floats, three_part: ThreePart
) -> Floats:
    """By hour and unit, no-load and start-up. Where no commitment says how long a unit was off, a start is cold."""
    share = exceeds(mw, 0.0).mean(axis=1)
    online, before = share > 0, observed.running_before[units]
    temperature = np.full(online.shape, TEMPERATURES.index("cold"))
    if committed := outcome.committed:
        decided, on, started = committed.decided[:, units], committed.online[:, units], committed.temperature[:, units]
        online |= on & decided
        before = np.where(decided[0], on[0] & np.isnan(started[0]), before)
        temperature = np.where(np.isnan(started), temperature, started).astype(np.int64)
    starts = online & ~np.vstack([before, online[:-1]])
    startup = np.take_along_axis(three_part.startup, temperature[..., None], axis=2)[..., 0]
    hours_online = np.where(share > 0, share, online)
    return np.asarray(np.nan_to_num(three_part.no_load) * hours_online + np.nan_to_num(startup) * starts)
