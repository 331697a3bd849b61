"""The starts that did not happen: a unit that stood idle as offered, and would have been committed at its levels.

A run is worth the dearest scheduled offers that it displaces, and no more than the price at its bus. The price alone
would flatter a large unit, whose start lowers it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.actuals import Actuals
from engine.market.curves import EDGE, Curves
from engine.market.unit_commitment import ThreePart
from engine.references.downtime import temperature
from engine.references.levels import References, Segments
from engine.screens.ex_ante.payments import offered_cost
from engine.screens.replacement import at_levels
from engine.tolerance import exceeds, reaches

_OUTPUTS = np.linspace(0, 1, 11)
"""Those that are tried, as shares of the way from a unit's minimum to all that it offers."""


@dataclass(frozen=True)
class PricedOut:
    """A run is sought within one market day, on the offers that open each hour."""

    observed: Actuals
    references: References
    levels: ThreePart
    hours_offline: Floats
    """By hour and resource."""

    def starts(self) -> Bools:
        """By period and resource: the first hour of the best run at its levels, in each idle spell of a day that has
        a run which pays at its levels and none which pays as offered. If one did, something else kept the unit off."""
        market, clock = self.observed.market, self.observed.market.clock
        free, found = self._free(), np.zeros(self.hours_offline.shape, dtype=bool)
        hour, resource = at = np.nonzero(free & self._promising(free))
        if not len(hour):
            return clock.by_period(found)
        period, offered = hour * clock.per_hour, market.commitment_offers
        # Mitigation may raise a part that was offered below its level, but that starts no unit.
        mitigated = offered.replaced(offered.stated, self.levels.at_most(offered))
        curves = market.offers.of(period, resource)
        least = np.minimum(market.resources.minimum[resource], curves.total)
        mw = least[:, None] + (curves.total - least)[:, None] * _OUTPUTS
        worth = self._displaced(period, resource, mw)
        kind = temperature(market.resources, self.hours_offline)[at]

        gains, fees = np.full((2, 2, *free.shape), np.nan)
        sides = (
            (curves, offered),
            (at_levels(self.references, market.offers, period, resource, self._firm, True), mitigated),
        )
        for side, (energy, parts) in enumerate(sides):
            running = _costs(energy, mw, least, parts.min_gen_cost[period, resource])
            gains[side][at] = (worth - running).max(axis=1) - parts.no_load[period, resource]
            fees[side][at] = parts.startup[period, resource, kind]

        shortest = np.ceil(np.maximum(market.resources.number("min_run_hours", 1.0), 1.0)).astype(np.int64)
        for unit, spell, goes_on in self._spells(free, np.unique([clock.day[period], resource], axis=1)):
            as_offered, at_its_levels = (
                _best_runs(gains[side, spell, unit], shortest[unit], goes_on) - fees[side, spell, unit]
                for side in range(2)
            )
            if exceeds(at_its_levels, 0.0).any() and not exceeds(as_offered, 0.0).any():
                found[spell[np.nanargmax(np.round(at_its_levels, 6))], unit] = True
        return clock.by_period(found)

    def _free(self) -> Bools:
        """By hour and resource: it is idle, and could be online with its minimum down time kept on both sides."""
        observed, market = self.observed, self.observed.market
        clock, resources = market.clock.hourly, market.resources
        running, hours = market.clock.by_hour(observed.running, np.any), np.arange(len(clock))[:, None]
        next_run = np.minimum.accumulate(np.where(running, hours, np.inf)[::-1], axis=0)[::-1]
        next_run = np.where(next_run < clock.day_edges[clock.day + 1, None], next_run, np.inf)
        rested = np.minimum(self.hours_offline, next_run - hours - 1) >= resources.number("min_down_hours", 0.0)
        offers = reaches(market.offers.quantity, resources.minimum) & (market.offers.quantity > 0)
        able = market.clock.by_hour((offers & market.commitment_offers.stated) | self._unknown(), np.all)
        return np.asarray(~running & rested & able & resources.generates & resources.active & ~resources.energy_limited)

    def _unknown(self) -> Bools:
        return np.isnan(self.observed.schedule + self.observed.price_at_resource)

    def _promising(self, free: Bools) -> Bools:
        """By hour and resource: on that day the price passes the level of its first MW, or the offer for it."""
        market, clock = self.observed.market, self.observed.market.clock
        free = free & ~clock.by_hour(self._unknown(), np.any)
        hour, resource = at = np.nonzero(free)
        first = hour * clock.per_hour, resource, np.full(len(hour), 2 * EDGE)
        cheapest = np.fmin(market.offers.price_at(*first), self.references.at(*first).level)
        passes = np.zeros(free.shape, dtype=bool)
        passes[at] = exceeds(clock.by_hour(self.observed.price_at_resource)[at], cheapest)
        return np.asarray(free & np.logical_or.reduceat(passes, clock.hourly.day_edges[:-1])[clock.hourly.day])

    def _firm(self, pieces: Segments) -> Floats:
        """A level that no finding can rest on is no ground to say that a unit would have run."""
        where = pieces.period, pieces.resource, pieces.middle
        return np.where(self.references.thin(*where), np.nan, self.references.at(*where).level)

    def _displaced(self, period: Ints, resource: Ints, mw: Floats) -> Floats:
        """By row and output, what an hour of it saves on the offers that were scheduled."""
        market, saved = self.observed.market, np.zeros(mw.shape)
        factor, sellers = market.resources.loss_factor, np.flatnonzero(~market.resources.buys)
        ceiling = market.clock.over_hour(self.observed.price_at_resource)[period, resource] / factor[resource]
        schedule = np.maximum(np.nan_to_num(market.clock.over_hour(self.observed.schedule)), 0.0)
        for each in np.unique(period):
            rows = period == each
            taken = market.binding_offers.of(np.full(len(sellers), each), sellers).clipped(schedule[each, sellers])
            price, width = (values[taken.widths > 0] for values in (taken.price / factor[sellers, None], taken.widths))
            order = np.argsort(-price)
            edges, area = (np.append(0.0, np.cumsum(values[order])) for values in (width, price * width))
            dearer = np.minimum(edges[np.searchsorted(-price[order], -ceiling[rows])][:, None], mw[rows])
            rest = np.interp(mw[rows], edges, area) - np.interp(dearer, edges, area)
            saved[rows] = dearer * ceiling[rows, None] + rest
        return np.asarray(saved * factor[resource, None])

    def _spells(self, free: Bools, unit_days: Ints) -> Iterator[tuple[int, Ints, bool]]:
        """Each unbroken spell of free hours in some units' days, and whether it reaches the end of its day."""
        edges = self.observed.market.clock.hourly.day_edges
        for day, unit in unit_days.T.tolist():
            hours = edges[day] + np.flatnonzero(free[edges[day] : edges[day + 1], unit])
            for spell in np.split(hours, np.flatnonzero(np.diff(hours) > 1) + 1):
                yield unit, spell, bool(spell[-1] + 1 == edges[day + 1])


def _costs(curves: Curves, mw: Floats, minimum: Floats, min_gen_cost: Floats) -> Floats:
    return np.column_stack([offered_cost(curves, output[:, None], minimum, min_gen_cost) for output in mw.T])


def _best_runs(gains: Floats, shortest: int, goes_on: bool) -> Floats:
    """For a start in each hour, the most that a run gains. An hour that is unknown, or tomorrow's, gains nothing and
    loses as much as the worst.

    >>> _best_runs(np.array([-5.0, 30.0, 10.0]), 2, True).tolist()
    [35.0, 40.0, 5.0]
    >>> _best_runs(np.array([-5.0, 30.0, 10.0]), 2, False).tolist()
    [35.0, 40.0, -inf]
    """
    worst = np.fmin.reduce(gains, initial=0.0)
    hourly = np.append(np.where(np.isnan(gains), worst, gains), np.full(shortest, worst if goes_on else -np.inf))
    total = np.append(0.0, np.cumsum(hourly))
    return np.asarray(np.maximum.accumulate(total[::-1])[::-1][shortest:][: len(gains)] - total[: len(gains)])
