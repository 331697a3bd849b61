"""How near the market as offered comes to the published prices: overall, in each zone, and in its spikes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Floats
from engine.dispatch.actuals import Actuals
from engine.formatting import counted, listed
from engine.market.alignment import AlignedTable
from engine.market.market import Market
from engine.market.tables import SYSTEM
from engine.market.time_axis import day_of
from engine.results.recorder import ResultRecorder
from engine.results.tables import RESULTS, Columns

SPIKE = 10
"""A published price is a spike when it is more than this many times the period's median, in the market and its zone."""
ERROR_PERCENT, POOR_PERCENT = "replication_error_percent", 5
"""The summary's key for the mean error as a share of the mean price, and the share above which it is poor."""
CALIBRATED_DAYS = "calibrated_days"


@dataclass
class Replication:
    errors: list[Floats] = field(default_factory=list)
    _compared: list[Floats] = field(default_factory=list)
    """The published prices that those are errors of."""
    _published: list[Floats] = field(default_factory=list)
    """By hour."""
    _peaks: list[Columns] = field(default_factory=list)

    def record(self, observed: Actuals, report: ResultRecorder) -> None:
        errors, compared = np.abs(_errors(observed))
        self.errors.append(errors)
        self._compared.append(compared)
        self._published.append(np.abs(observed.published_by_hour[~np.isnan(observed.error)]))
        self._peaks.append(_peaks(observed))
        if observed.market.inputs.network.zonal:
            report.add("zone_hours", _zone_hours(observed))

    def absorb(self, later: "Replication") -> None:
        self.errors += later.errors
        self._compared += later._compared
        self._published += later._published
        self._peaks += later._peaks

    def finish(self, report: ResultRecorder, timezone: str) -> None:
        published, peaks = np.concatenate(self._published), RESULTS["spikes"].joined(self._peaks)
        if not len(published) or not (usual := float(np.median(published))):
            return
        of_zone = peaks["published_price"].abs().groupby(peaks["location"].to_numpy()).transform("median")
        spikes = peaks[peaks["published_price"] > SPIKE * of_zone.clip(lower=usual)]
        spikes = spikes.assign(reproduced=spikes["price"] >= spikes["published_price"] / 2)
        report.add("spikes", spikes)
        if len(missed := spikes[~spikes["reproduced"]]):
            days, hours = (
                dict.fromkeys(str(day_of(time, timezone)) for time in missed["time"]),
                spikes["time"].nunique(),
            )
            report.note(
                f"The published price spikes to over {SPIKE} times its median in {counted(hours, 'hour')}. In "
                f"{missed['time'].nunique():,} of them, on {listed(days)}, the model stays below half of it, so "
                "something that the case lacks drove the price. No finding explains those spikes, and "
                "the lack of one clears nobody. The spikes table lists them."
            )

    def figures(self) -> dict[str, float]:
        """For the summary."""
        errors, published = np.concatenate(self.errors), np.concatenate(self._compared)
        if not len(errors):
            return {}
        mean = math.fsum(errors.tolist()) / len(errors)
        level = math.fsum(published.tolist()) / len(published)
        return {
            "replication_median_error": float(np.median(errors)),
            "replication_mean_error": mean,
            "replication_largest_error": float(errors.max()),
            "replication_within_a_dollar_percent": float(100 * (errors <= 1).mean()),
        } | ({ERROR_PERCENT: 100 * mean / level} if level else {})


def might_calibrate(summary: Mapping[str, Any], period: tuple[date, date] | None) -> bool:
    """A run that was not calibrated misses the published prices by enough for it to be worth a try, and the case's
    `period` has a day to learn from and another to try that on."""
    poor = summary.get(ERROR_PERCENT, 0) > POOR_PERCENT and CALIBRATED_DAYS not in summary
    return bool(poor and period and (date.fromisoformat(summary["to"]) - period[0]).days >= 2)


def _errors(observed: Actuals) -> Floats:
    """Simulated less published, and published: at every location that has both, and as finely as each was published."""
    market, outcome = observed.market, observed.simulator.hourly
    pairs = [(outcome.nodal.price, market.prices_of(market.inputs.network.buses))] if outcome.nodal else []
    errors = [_differences(market, *pair) for pair in pairs]
    if not any(each.size for each in errors) or SYSTEM not in market.inputs.network.buses:
        system = market.prices_of(pd.Index([SYSTEM]))
        errors.append(_differences(market, outcome.price[..., None], system))
    if not any(each.size for each in errors):
        # Zones' prices are all that a market with one price can then be held to.
        errors = [np.stack([observed.error, observed.published_by_hour])[:, ~np.isnan(observed.error)]]
    return np.hstack(errors)


def _differences(market: Market, simulated: Floats, published: AlignedTable) -> Floats:
    """`simulated` goes by hour, interval and location."""
    row, prices = map(market.clock.join_periods, (published.row_index, published.values("price", market.intervals)))
    fine = (row != row[:, :1]).any(axis=1)
    errors, prices = (
        np.concatenate([each.swapaxes(1, 2)[fine].ravel(), each.mean(axis=1)[~fine]])
        for each in (simulated - prices, prices)
    )
    return np.asarray(np.stack([errors, prices])[:, ~np.isnan(errors)])


def _peaks(observed: Actuals) -> Columns:
    """By hour and zone, the highest published price of any interval, beside the highest simulated one."""
    market, outcome = observed.market, observed.simulator.hourly
    locations, published, simulated = np.array([SYSTEM]), market.published_for_load[..., None], outcome.price[..., None]
    if market.inputs.network.zonal and outcome.nodal:
        locations, published = market.inputs.network.buses.to_numpy(), market.published_for_buses
        simulated = outcome.nodal.price
    published, simulated = (np.fmax.reduce(each, axis=1) for each in (market.clock.join_periods(published), simulated))
    hour, place = at = np.nonzero(~np.isnan(published + simulated))
    where = {"time": market.clock.hourly.times[hour], "location": locations.astype(object)[place]}
    return where | {"published_price": published[at], "price": simulated[at]}


def _zone_hours(observed: Actuals) -> dict[str, object]:
    market, added = observed.market, observed.simulator.missing_supply
    zones, by_hour = market.inputs.network.buses.to_numpy(), market.clock.by_hour
    price, published = by_hour(observed.simulated_by_zone), by_hour(observed.published_by_zone)
    return {
        "time": np.repeat(market.clock.hourly.times, len(zones)),
        "zone": np.tile(zones, len(price)),
        "demand_mw": by_hour(market.conditions.load.mean(axis=1)).ravel(),
        "price": price.ravel(),
        "published_price": published.ravel(),
        "replication_error": (price - published).ravel(),
        "missing_supply_mw": np.nan if added is None else by_hour(added).ravel(),
    }
