"""The profit test: what a whole portfolio gained over the counterfactual (Ontario framework, 3.1.5 and 3.3.4)."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints, totals
from engine.compare import exceeds
from engine.market.curves import EDGE, Curves
from engine.market.market import Market
from engine.results import NOT_TRIGGERED, TRIGGERED, UNTESTABLE
from engine.screens.comparison import Comparison, cannot_clear
from engine.screens.report import Report, Subjects, Verdict

CostCurves = Callable[[Ints, Ints, Floats], Curves]
"""Reference curves for some hours and resources, up to some MW."""

_SUM = "Revenue differs by {revenue:$}, cost by {cost:$} and disclosed positions by {positions:$}: a gain of {value:$}."
_UNKNOWN = Verdict(
    UNTESTABLE,
    "A unit whose output changes has no cost, reference level or contract price",
    "Import one for {unknown}.",
)
_GAIN = Verdict(TRIGGERED, "The portfolio gained", _SUM)
_NO_GAIN = Verdict(NOT_TRIGGERED, "The portfolio did not gain", _SUM)
_NO_GAIN_BUT_CMSC = Verdict(NOT_TRIGGERED, _NO_GAIN.reason, _SUM + " Its constrained schedule earned {cmsc:$} of CMSC.")


@dataclass(frozen=True)
class Gains:
    """As offered less counterfactual, by row and resource. Other portfolios' resources hold zeros."""

    mw: Floats
    competitive_mw: Floats
    revenue: Floats
    cost: Floats
    positions: Floats
    """By row alone."""
    cmsc: Floats
    """By row: the congestion credits actually earned, or NaN with no constrained schedule. No part of the gain."""
    cleared: Bools

    @cached_property
    def total(self) -> Floats:
        return np.where(self.cleared, (self.revenue - self.cost).sum(axis=1) + self.positions, np.nan)

    def rows(self, rows: Bools) -> "Gains":
        return Gains(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    def summed(self, group: Ints, count: int) -> "Gains":
        """Rows added up by group: the hours of a day."""

        def added(values: Floats) -> Floats:
            sums = np.zeros((count, *values.shape[1:]))
            np.add.at(sums, group, values)
            return sums

        stated = totals(group, ~np.isnan(self.cmsc), count) > 0
        cmsc = np.where(stated, added(np.nan_to_num(self.cmsc)), np.nan)
        parts = map(added, (self.mw, self.competitive_mw, self.revenue, self.cost, self.positions))
        mw, competitive_mw, revenue, cost, positions = parts
        return Gains(mw, competitive_mw, revenue, cost, positions, cmsc, totals(group, ~self.cleared, count) == 0)


def gains(
    comparison: Comparison,
    cost_curves: CostCurves,
    by_interval: bool = False,
    import_prices: Floats | None = None,
    moved_mw: Floats | None = None,
) -> Gains:
    """Revenue less cost over each row's portfolio, with its contracts and disclosed positions.

    Two arrays go by row and resource. `import_prices` is the reference offer price of each flagged import, which is
    paid its offer where that is above the price. `moved_mw` is water moved into the hour in the counterfactual, and
    NaN for a unit whose plant is not reallocated.
    """
    market, own = comparison.market, comparison.own
    cleared = ~np.isnan(comparison.impact)
    counted = (own & cleared[:, None])[:, None]
    offered = np.where(counted, comparison.offered.mw, 0.0)
    competitive = np.where(counted, comparison.competitive.mw, 0.0)
    if moved_mw is not None:
        competitive = competitive + np.nan_to_num(moved_mw)[:, None]
    prices = [np.nan_to_num(side.price) for side in (comparison.offered, comparison.competitive)]

    earned, unpriced = _revenue(market, offered, prices[0], by_interval)
    otherwise, still_unpriced = _revenue(market, competitive, prices[1], by_interval)
    revenue = np.where(np.abs(unpriced - still_unpriced) > EDGE, np.nan, earned - otherwise)
    if import_prices is not None:
        row, resource = np.nonzero(~np.isnan(import_prices) & own)
        for sign, mw, price, most in (
            (1, offered, prices[0], np.inf),
            (-1, competitive, prices[1], import_prices[row, resource]),
        ):
            scheduled = mw[row, :, resource].mean(axis=1)
            offer = np.minimum(market.binding_offers.price_at(comparison.hour[row], resource, scheduled), most)
            revenue[row, resource] += sign * scheduled * np.fmax(offer - price[row].mean(axis=1), 0)

    changed = (np.abs(offered - competitive) > EDGE).any(axis=1)
    if moved_mw is not None:
        # A plant uses the same water in both runs, so a cost that is not known cancels over the day.
        changed &= np.isnan(moved_mw) | market.costs.known[comparison.hour]
    row, resource = np.nonzero(changed)
    most = np.full(len(row), np.nan) if import_prices is None else import_prices[row, resource]
    cost = np.zeros(own.shape)
    outputs = competitive[row, :, resource], offered[row, :, resource]
    cost[row, resource] = _cost_increase(market, cost_curves, comparison.hour[row], resource, *outputs, most)

    positions = -market.sold_forward[comparison.hour, comparison.owner] * np.nan_to_num(comparison.impact) + 0.0
    return Gains(offered.mean(axis=1), competitive.mean(axis=1), revenue, cost, positions, _cmsc(comparison), cleared)


def _revenue(market: Market, mw: Floats, price: Floats, by_interval: bool) -> tuple[Floats, Floats]:
    if not by_interval:
        mw, price = mw.mean(axis=1, keepdims=True), price.mean(axis=1, keepdims=True)
    revenue, unpriced = market.contracts.revenue(mw.reshape(price.size, mw.shape[2]), price.ravel())
    return revenue.reshape(mw.shape).mean(axis=1) * market.resources.sign, unpriced.reshape(mw.shape).mean(axis=1)


def _cost_increase(
    market: Market, cost_curves: CostCurves, hour: Ints, resource: Ints, start: Floats, end: Floats, most: Floats
) -> Floats:
    """From one output to another, both by interval: by the cost function, or else under the reference curve.

    Traders and loads have neither as a rule, and are taken at their own offers and bids, up to `most`.
    """
    costs, resources = market.costs, market.resources
    at = hour[:, None], resource[:, None]
    increase = costs.hourly(*at, end) - costs.hourly(*at, start)
    uncosted, generates = ~costs.known[hour, resource], resources.generates[resource]
    units, others = uncosted & generates, uncosted & ~generates
    levels = cost_curves(hour[units], resource[units], np.maximum(start, end)[units].max(axis=1, initial=0.0))
    offers = market.binding_offers.of(hour[others], resource[others])
    for chosen, curves in (units, levels), (others, Curves(np.fmin(offers.price, most[others, None]), offers.mw)):
        for interval in range(start.shape[1]):
            increase[chosen, interval] = curves.area(start[chosen, interval], end[chosen, interval])
    return np.asarray(increase.mean(axis=1) * resources.sign[resource])


def _cmsc(comparison: Comparison) -> Floats:
    """Operating profit on the market schedule less that on the constrained one, at the price and the unit's offer."""
    market = comparison.market
    row, resource = np.nonzero(comparison.own & ~np.isnan(market.constrained_schedule[comparison.hour]))
    at = comparison.hour[row], resource
    scheduled, constrained = market.schedule[at], market.constrained_schedule[at]
    offers = market.offers.curves.take(market.binding_offers.number[at])
    credit = comparison.observed.price[at[0]] * (scheduled - constrained) - offers.area(constrained, scheduled)
    rows = len(comparison.hour)
    return np.where(
        np.bincount(row, minlength=rows) > 0, totals(row, credit * market.resources.sign[resource], rows), np.nan
    )


def test(report: Report, name: str, market: Market, subjects: Subjects, gained: Gains) -> Bools:
    """The gain exceeds nothing. Each resource's part in it is reported too."""
    triggered = report.test(
        name,
        subjects,
        [
            (~gained.cleared, cannot_clear(market)),
            (np.isnan(gained.total), _UNKNOWN),
            (exceeds(gained.total, 0.0), _GAIN),
            (~np.isnan(gained.cmsc), _NO_GAIN_BUT_CMSC),
            (True, _NO_GAIN),
        ],
        keep=True,
        value=gained.total,
        threshold=0.0,
        revenue=gained.revenue.sum(axis=1),
        cost=gained.cost.sum(axis=1),
        positions=gained.positions,
        cmsc=gained.cmsc,
        unknown=np.array(market.resources.listed(np.isnan(gained.revenue - gained.cost)), dtype=object),
    )
    itemise(report, name, market, subjects, gained)
    return triggered


def itemise(report: Report, name: str, market: Market, subjects: Subjects, gained: Gains) -> None:
    row, resource = at = np.nonzero(((gained.mw != 0) | (gained.competitive_mw != 0)) & gained.cleared[:, None])
    hedged = np.flatnonzero(gained.positions)

    def whose(rows: Ints) -> dict[str, object]:
        return {"time": subjects.time[rows], "participant": subjects.participants[subjects.who[rows]], "test": name}

    figures = {
        "resource": market.resources.names[resource],
        "mw": gained.mw[at],
        "competitive_mw": gained.competitive_mw[at],
        "revenue_gain": gained.revenue[at],
        "cost_increase": gained.cost[at],
        "profit_gain": gained.revenue[at] - gained.cost[at],
    }
    report.add("gains", whose(row) | figures)
    sold = gained.positions[hedged]
    report.add("gains", whose(hedged) | {"resource": "(positions)", "revenue_gain": sold, "profit_gain": sold})
