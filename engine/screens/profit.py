"""The profit test: what a whole portfolio gained over the counterfactual."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints, Texts, marked, row_totals, totals
from engine.dispatch import charging
from engine.market.curves import EDGE, Curves
from engine.market.market import Market
from engine.results.reasons import Caveat, NotTriggered, Triggered, Untestable, Verdict
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.counterfactual import Counterfactual, cannot_clear
from engine.tolerance import exceeds

CostCurves = Callable[[Ints, Ints, Floats], Curves]
"""Reference curves for some periods and resources, up to some MW."""

_SUM = (
    "Revenue differs by {revenue@cleared:$}, cost by {cost@history:$} and disclosed positions by "
    "{positions@cleared:$}: a gain of {value:$}."
)
_UNKNOWN = Untestable(
    "unknown_cost",
    "A unit whose output changes has no cost, reference level or contract price",
    "Between the price floor and the cap, that leaves a gain of {least:$} to {most:$}. Import one for {unknown@own}.",
)
BOUNDED = Caveat(
    "bounded", "The cost or contract price of {names@own} is not known, so the gain is the least that it can be."
)
_WHATEVER = "whatever the cost or contract price of {unknown@own}, between the price floor and the cap."
_GAIN_AT_LEAST = Triggered("gain_at_least", "The portfolio gained", f"The gain is at least {{value:$}}, {_WHATEVER}")
_GAIN_AT_MOST = NotTriggered(
    "gain_at_most", "The portfolio did not gain", f"The gain is at most {{value:$}}, {_WHATEVER}"
)
_GAIN = Triggered("gain", "The portfolio gained", _SUM)
_NO_GAIN = NotTriggered("no_gain", "The portfolio did not gain", _SUM)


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
    bounds: Floats
    """By row: the least and the most that the resources whose revenue or cost is not known can have gained."""
    counterfactual: Texts

    @cached_property
    def unknown(self) -> Bools:
        return np.isnan(self.revenue - self.cost)

    @cached_property
    def _range(self) -> Floats:
        """To a hundredth of a cent, so that what is left of large sums that cancel is no gain."""
        known = np.nansum(self.revenue - self.cost, axis=1) + self.positions
        return np.where(self.cleared[:, None], (known[:, None] + self.bounds).round(4) + 0.0, np.nan)

    @property
    def least(self) -> Floats:
        return self._range[:, 0]

    @property
    def most(self) -> Floats:
        return self._range[:, 1]

    @cached_property
    def total(self) -> Floats:
        """With an unknown in it, the bound that is nearer to nothing; NaN if it could be a gain or a loss."""
        return np.where(exceeds(self.least, 0.0), self.least, np.where(exceeds(self.most, 0.0), np.nan, self.most))

    @property
    def columns(self) -> dict[str, object]:
        """For the `counterfactuals` table."""
        return {"profit_gain": self.total, "cmsc": self.cmsc}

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
        cleared = totals(group, ~self.cleared, count) == 0
        keys = self.counterfactual[np.unique(group, return_index=True)[1]]
        return Gains(mw, competitive_mw, revenue, cost, positions, cmsc, cleared, added(self.bounds), keys)


def gains(
    comparison: Counterfactual,
    cost_curves: CostCurves,
    by_interval: bool = False,
    import_prices: Floats | None = None,
    moved_mw: Floats | None = None,
    curve_set: Ints | None = None,
) -> Gains:
    """Revenue less cost over each row's portfolio, with its contracts and disclosed positions.

    It is worked out for each period, at that period's offers, and added up by the hour.

    `import_prices`, by each period of the rows and by resource, is the reference offer price of each flagged import,
    which is paid its offer where that is above the price. `moved_mw`, by row and resource, is water moved into the
    hour in the counterfactual, and NaN for a unit whose plant is not reallocated. `curve_set`, by row, is given
    to `cost_curves` in place of the period.
    """
    market, clock, period = comparison.market, comparison.market.clock, comparison.periods
    cleared = ~np.isnan(comparison.impact)
    own, sides = clock.by_period(comparison.own & cleared[:, None]), (comparison.offered, comparison.competitive)
    # MW go by interval for each of these, the few cells of the portfolios.
    row, resource = at = marked(own)
    offered, competitive = (clock.split_hours(side.mw)[row, :, resource] for side in sides)
    same_water = np.zeros(len(row), dtype=bool)
    if moved_mw is not None:
        # Water is moved from the plant's actual schedule, which its offers may not reproduce.
        moved, hour = clock.by_period(moved_mw)[at], row // clock.per_hour
        same_water, actual = ~np.isnan(moved), clock.by_hour(comparison.observed.schedule[period])
        shift = (actual[hour, resource] - _mean(comparison.offered.mw[hour, :, resource]))[same_water, None]
        offered[same_water] += shift
        competitive[same_water] = competitive[same_water] + shift + moved[same_water, None]

    def of_all(mw: Floats) -> Floats:
        """By period, interval and resource, with one interval for all unless each is paid its own price."""
        mw = mw if by_interval else _mean(mw)[:, None]
        spread = np.zeros((len(own), mw.shape[1], own.shape[1]))
        spread[row, :, resource] = mw
        return spread

    # A plant uses the same water in both runs, so a cost that is not known cancels over the day.
    changed = (np.abs(offered - competitive) > EDGE).any(axis=1)
    changed &= ~same_water | market.costs.known[period[row], resource]
    start, end = competitive[changed], offered[changed]
    offered, competitive = of_all(offered), of_all(competitive)
    price, competitive_price = (
        clock.split_hours(np.nan_to_num(comparison.observed.simulator.paid_at(side))) for side in sides
    )
    rise = clock.split_hours(np.nan_to_num(comparison.offered.price - comparison.competitive.price)).mean(axis=1)
    if comparison.seen_by is not None and comparison.offered.nodal:
        local = np.subtract(*(comparison.observed.simulator.prices_at(side) for side in sides))
        rise = clock.split_hours(np.nan_to_num(local[np.arange(len(local)), :, comparison.seen_by])).mean(axis=1)

    earned, unpriced = _revenue(market, period, offered, price, by_interval)
    otherwise, still_unpriced = _revenue(market, period, competitive, competitive_price, by_interval)
    revenue, unpriced = earned - otherwise, unpriced - still_unpriced
    levels = np.full(own.shape, np.nan) if import_prices is None else np.where(own, import_prices, np.nan)
    revenue += _guarantee(market, period, offered, price, np.where(np.isnan(levels), np.nan, np.inf))
    revenue -= _guarantee(market, period, competitive, competitive_price, levels)

    row, resource = at = row[changed], resource[changed]
    dearest, cheapest = np.zeros((2, *own.shape))
    asked = (period if curve_set is None else clock.by_period(curve_set))[row]

    def curves(chosen: Bools, mw: Floats) -> Curves:
        return cost_curves(asked[chosen], resource[chosen], mw)

    cheapest[at], dearest[at] = _cost_increase(market, curves, period[row], resource, start, end, levels[at])

    # A price that is not known lies between the floor and the cap.
    no_price, no_cost = np.abs(unpriced) > EDGE, dearest != cheapest
    paid = [unpriced * no_price * limit for limit in (market.settings.price_floor, market.settings.price_cap)]
    unknown = clock.over_hour(no_price | no_cost, np.any)
    ends = revenue + np.minimum(*paid) - dearest, revenue + np.maximum(*paid) - cheapest
    return Gains(
        mw=clock.by_hour(offered.mean(axis=1)),
        competitive_mw=clock.by_hour(competitive.mean(axis=1)),
        revenue=clock.by_hour(np.where(no_price, np.nan, revenue)),
        cost=clock.by_hour(np.where(no_cost, np.nan, dearest)),
        positions=clock.by_hour(-market.sold_forward[period, clock.by_period(comparison.owner)] * rise) + 0.0,
        cmsc=cmsc(comparison),
        cleared=cleared,
        bounds=clock.by_hour(np.column_stack([end.sum(axis=1, where=unknown) for end in ends])),
        counterfactual=comparison.keys,
    )


def _mean(mw: Floats) -> Floats:
    """Over each row's intervals, added in the order that a whole dispatch's are."""
    return np.asarray(row_totals(mw) / mw.shape[1])


def _guarantee(market: Market, period: Ints, mw: Floats, price: Floats, most: Floats) -> Floats:
    """By row and resource: what an import earns beyond the price by being paid its offer, up to `most` if not NaN."""
    row, resource = at = np.nonzero(~np.isnan(most))
    if not len(row):
        return np.zeros(most.shape)
    scheduled, hoep = mw.mean(axis=1), market.clock.over_hour(price.mean(axis=1))
    offer = np.full(most.shape, np.nan)
    offer[at] = np.minimum(market.binding_offers.price_at(period[row], resource, scheduled[at]), most[at])
    revenue = market.contracts.revenue
    return revenue(scheduled, np.fmax(offer, hoep))[0] - revenue(scheduled, hoep)[0]


def _revenue(market: Market, period: Ints, mw: Floats, price: Floats, by_interval: bool) -> tuple[Floats, Floats]:
    if not by_interval:
        # At the hour's mean, a unit that trips would seem to earn, before its trip, the price that came after it.
        changes, means = market.rebids[period, None], (each.mean(axis=1, keepdims=True) for each in (mw, price))
        mw, price = (np.where(changes, each, market.clock.over_hour(each)) for each in means)
    revenue, unpriced = market.contracts.revenue(mw.reshape(-1, mw.shape[2]), price.reshape(-1, price.shape[2]))
    return revenue.reshape(mw.shape).mean(axis=1) * market.resources.sign, unpriced.reshape(mw.shape).mean(axis=1)


def _cost_increase(
    market: Market,
    cost_curves: Callable[[Bools, Floats], Curves],
    period: Ints,
    resource: Ints,
    start: Floats,
    end: Floats,
    most: Floats,
) -> tuple[Floats, Floats]:
    """The least and the most from one output to another, both by interval: by the cost function, or else under the
    reference curve. They differ only over MW that have neither, which cost from the price floor to the cap.

    Traders and loads have neither as a rule, and are taken at their own offers and bids, up to `most`. So is what
    storage charges.
    """
    costs, resources, forgone = market.costs, market.resources, np.zeros(len(period))
    if (stores := resources.stores[resource]).any():
        bids = market.charge_bids.of(period[stores], resource[stores])
        was, now = (charging.area(bids, -mw[stores]) for mw in (start, end))
        forgone[stores] = (was - now).mean(axis=1)
        start, end = (np.where(stores[:, None], np.maximum(mw, 0), mw) for mw in (start, end))
    at = period[:, None], resource[:, None]
    limits = market.settings.price_floor, market.settings.price_cap
    increase = np.tile(costs.hourly(*at, end) - costs.hourly(*at, start), (len(limits), 1, 1))
    uncosted, generates = ~costs.known[period, resource], resources.generates[resource]
    units, others = uncosted & generates, uncosted & ~generates
    levels = cost_curves(units, np.maximum(start, end)[units].max(axis=1, initial=0.0))
    offers = market.binding_offers.of(period[others], resource[others])
    for chosen, curves in (units, levels), (others, Curves(np.fmin(offers.price, most[others, None]), offers.mw)):
        for side, limit in enumerate(limits if chosen.any() else ()):
            filled = Curves(np.nan_to_num(curves.price, nan=limit), curves.mw)
            for interval, (low, high) in enumerate(zip(start[chosen].T, end[chosen].T, strict=True)):
                area = filled.area(low, high)
                increase[side, chosen, interval] = np.where(np.isnan(area), (high - low) * limit, area)
    increase *= resources.sign[resource, None]
    return increase.min(axis=0).mean(axis=1) + forgone, increase.max(axis=0).mean(axis=1) + forgone


def cmsc(comparison: Counterfactual) -> Floats:
    """Operating profit on the market schedule less that on the constrained one, at the price and the unit's offer."""
    market = comparison.market
    row, resource = np.nonzero(comparison.marked(~np.isnan(market.constrained_schedule)))
    at = comparison.periods[row], resource
    scheduled, constrained = market.schedule[at], market.constrained_schedule[at]
    offers = market.offers.curves.take(market.binding_offers.number[at])
    credit = comparison.observed.zone_price[at[0], market.zone[resource]] * (scheduled - constrained) - offers.area(
        constrained, scheduled
    )
    rows, row, credit = len(comparison.owner), row // market.clock.per_hour, credit * market.clock.length
    return np.where(
        np.bincount(row, minlength=rows) > 0, totals(row, credit * market.resources.sign[resource], rows), np.nan
    )


def beside_cmsc(applies: Bools | bool, verdict: Verdict, gained: Gains) -> list[tuple[Bools | bool, Verdict]]:
    """A verdict of no gain, which also tells of `cmsc` where there is a constrained schedule."""
    detail = f"{verdict.detail} Its constrained schedule earned {{cmsc:$}} of CMSC.".strip()
    telling = replace(verdict, code=f"{verdict.code}_with_cmsc", detail=detail)
    return [(applies & ~np.isnan(gained.cmsc), telling), (applies, verdict)]


def test(report: ResultRecorder, name: str, market: Market, subjects: Subjects, gained: Gains) -> Bools:
    """The gain exceeds nothing. Each resource's part in it is reported too."""
    bounded: Bools = np.any(gained.unknown, axis=1)
    triggered = report.test(
        name,
        subjects,
        [
            *cannot_clear(market, subjects, ~gained.cleared),
            (np.isnan(gained.total), _UNKNOWN),
            (bounded & exceeds(gained.total, 0.0), _GAIN_AT_LEAST),
            (bounded, _GAIN_AT_MOST),
            (exceeds(gained.total, 0.0), _GAIN),
            *beside_cmsc(True, _NO_GAIN, gained),
        ],
        keep=True,
        value=gained.total,
        threshold=0.0,
        revenue=gained.revenue.sum(axis=1),
        cost=gained.cost.sum(axis=1),
        positions=gained.positions,
        cmsc=gained.cmsc,
        unknown=np.array(market.resources.listed(gained.unknown), dtype=object),
        least=gained.least,
        most=gained.most,
    )
    itemise(report, name, market, subjects, gained)
    return triggered


def itemise(report: ResultRecorder, name: str, market: Market, subjects: Subjects, gained: Gains) -> None:
    row, resource = at = np.nonzero(((gained.mw != 0) | (gained.competitive_mw != 0)) & gained.cleared[:, None])
    hedged = np.flatnonzero(gained.positions)

    def whose(rows: Ints) -> dict[str, object]:
        owner, keys = subjects.participants[subjects.who[rows]], gained.counterfactual[rows]
        return {"time": subjects.time[rows], "participant": owner, "test": name, "counterfactual": keys}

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
