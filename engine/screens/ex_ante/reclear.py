"""The market cleared again with mitigated offers: prices and payments before and after, for any ex-ante rulebook.

A rulebook calls `clear_again` once for each window of days, with all that it mitigated there.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.actuals import Actuals
from engine.dispatch.simulation import Change, Horizon, Outcome
from engine.dispatch.solvers.offer_stack import Replacement
from engine.dispatch.solvers.solution import each_array, gathered
from engine.market.market import Market
from engine.market.tables import SYSTEM
from engine.market.time_axis import TimeAxis
from engine.market.unit_commitment import TEMPERATURES, ThreePart
from engine.results.claims import Rebuild
from engine.results.recorder import ResultRecorder
from engine.screens.ex_ante.payments import Payments, paid_by_load
from engine.screens.replacement import offer_rows
from engine.tolerance import exceeds


@dataclass(frozen=True)
class MitigatedOffers:
    units: Bools
    """By period and resource: its offer is replaced."""
    curves: Rebuild
    commitment: ThreePart | None = None
    """By period and resource, what replaces those units' start-up and no-load offers. NaN keeps the offer."""
    unstarted: Bools | None = None
    """By period and resource: its fees kept it off. A dispatch with no commitment may run it, but none was paid."""

    def change(self, periods: Ints) -> Change:
        """For a simulation of some periods."""
        row, resource = np.nonzero(self.units[periods])
        return lambda stage: Replacement(row, resource, self.curves(stage, periods[row], resource))

    def hours(self, clock: TimeAxis) -> Ints:
        """Those in which some offer is replaced."""
        return np.flatnonzero(clock.by_hour(self.units, np.any).any(axis=1))

    def three_part(self, market: Market) -> ThreePart:
        """Everyone's commitment offers after mitigation."""
        offered = market.commitment_offers
        return offered if self.commitment is None else offered.replaced(self.units, self.commitment)

    def fees_paid(self, market: Market) -> ThreePart:
        """Everyone's commitment offers before mitigation, as far as they can have been paid."""
        return self._unpaid_at_levels(market.commitment_offers)

    def fees_due(self, market: Market) -> ThreePart:
        """The same after mitigation."""
        return self._unpaid_at_levels(self.three_part(market))

    def _unpaid_at_levels(self, fees: ThreePart) -> ThreePart:
        if self.unstarted is None or self.commitment is None:
            return fees
        return fees.replaced(self.unstarted, self.commitment)


def clear_again(
    observed: Actuals, report: ResultRecorder, offers: MitigatedOffers, recommit: Bools | bool = False
) -> None:
    """Where the run commits units, that commitment is held but on days with a period marked in `recommit`."""
    simulator, periods = observed.simulator, observed.market.clock
    clock, hours = periods.hourly, offers.hours(periods)
    if not len(hours):
        return
    before = [(np.arange(len(clock)), simulator.hourly)]
    after = [*before, (hours, simulator.run_hours(hours, offers.change(periods.periods_in(hours))))]
    if simulator.committing and (committed := simulator.hourly.committed):
        days = periods.day[offers.units.any(axis=1) & recommit]
        chosen = np.flatnonzero(periods.by_hour(simulator.whole_hours, np.all) & np.isin(clock.day, days))
        breaks = np.flatnonzero((np.diff(chosen) > 1) | (np.diff(clock.day[chosen]) > 0)) + 1
        for spell in filter(len, np.split(chosen, breaks)):
            # The run's own commitment saw the next day. Both sides are committed afresh, so that like meets like.
            state, effort, own = committed.before.row(spell[0]), simulator.committing.effort, periods.periods_in(spell)
            before.append((spell, simulator.run_hours(spell, horizon=Horizon(state, effort=effort))))
            horizon = Horizon(state, offers=offers.three_part(observed.market).rows(own), effort=effort)
            after.append((spell, simulator.run_hours(spell, offers.change(own), horizon=horizon)))
    record(observed, report, offers, gathered(before, len(clock)), gathered(after, len(clock)))


def record(observed: Actuals, report: ResultRecorder, offers: MitigatedOffers, before: Outcome, after: Outcome) -> None:
    """For a rulebook that clears both sides itself. Each has a row for every hour of the block."""
    market, every = observed.market, np.arange(len(observed.market.clock))
    change, three_part = offers.change(every)(market), offers.three_part(market)
    report.add("mitigated_offers", offer_rows(market, every, change, {}))
    if offers.commitment is not None:
        _commitment_offers(market, report, offers.units & three_part.stated, three_part)
    _prices(market, report, market.clock.by_hour(offers.units, np.any), before, after)
    was = Payments.of(observed, before, offers.fees_paid(market))
    now = Payments.of(observed, after, offers.fees_due(market), change)
    _payments(market, report, offers.units, was, now)


def _differ(one: Floats, other: Floats) -> Bools:
    return exceeds(np.abs(one - other), 0.0)


def _commitment_offers(market: Market, report: ResultRecorder, units: Bools, offers: ThreePart) -> None:
    """One row an hour, from its first period that was mitigated."""
    by_hour = units.reshape(-1, market.clock.per_hour, units.shape[1])
    hour, resource = np.nonzero(by_hour.any(axis=1))
    period = hour * market.clock.per_hour + by_hour.argmax(axis=1)[hour, resource]
    own = each_array(offers, lambda values: values[period, resource])
    rows = {"time": market.clock.hourly.times[hour], "resource": market.resources.names[resource]}
    rows |= {f"startup_{name}": own.startup[:, index] for index, name in enumerate(TEMPERATURES)}
    report.add("mitigated_commitment_offers", rows | {"no_load": own.no_load, "min_gen_cost": own.min_gen_cost})


def _prices(market: Market, report: ResultRecorder, units: Bools, before: Outcome, after: Outcome) -> None:
    was, now = (side.nodal.price.mean(axis=1) if side.nodal else side.mean_price[:, None] for side in (before, after))
    locations = market.inputs.network.buses.to_numpy() if before.nodal else np.array([SYSTEM])
    hour, location = at = np.nonzero(_differ(was, now))
    rows = {"time": market.clock.hourly.times[hour], "location": locations[location]}
    report.add("mitigation_prices", rows | {"price": was[at], "mitigated_price": now[at], "change": (now - was)[at]})

    hours = np.union1d(hour, np.flatnonzero(units.any(axis=1)))
    paid, paid_after = (np.round(paid_by_load(market, side)[hours], 6) for side in (before, after))
    report.add(
        "mitigation_hours",
        {
            "time": market.clock.hourly.times[hours],
            "resources": market.resources.listed(units[hours]),
            "price": before.mean_price[hours],
            "mitigated_price": after.mean_price[hours],
            "load_payment": paid,
            "mitigated_load_payment": paid_after,
            "change": np.round(paid_after - paid, 6) + 0.0,
        },
    )


def _payments(market: Market, report: ResultRecorder, units: Bools, was: Payments, now: Payments) -> None:
    hours = np.add.reduceat(units * market.clock.length, market.clock.day_edges[:-1])
    moved = _differ(was.mwh, now.mwh) | _differ(was.energy, now.energy) | _differ(was.make_whole, now.make_whole)
    day, resource = at = np.nonzero(moved | (hours > 0))
    report.add(
        "mitigation_payments",
        {
            "date": np.asarray(market.clock.dates)[day],
            "participant": market.resources.portfolio[resource],
            "resource": market.resources.names[resource],
            "hours_mitigated": hours[at],
            "mwh": was.mwh[at],
            "mitigated_mwh": now.mwh[at],
            "payment": was.energy[at],
            "mitigated_payment": now.energy[at],
            "make_whole": was.make_whole[at],
            "mitigated_make_whole": now.make_whole[at],
            "change": np.round(now.energy + now.make_whole - was.energy - was.make_whole, 6)[at] + 0.0,
        },
    )
