"""The figures of one interval, or of one whole hour, laid out for display. Nothing here decides a test."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.dispatch.actuals import Actuals
from engine.market.market import Market
from engine.market.time_axis import HOUR

Span = tuple[int, int]
"""The start and the end of an interval or of an hour."""


def overlapping(rows: pd.DataFrame, span: Span) -> pd.DataFrame:
    """The rows that cover some of a span. One with no `minutes` lasts an hour, and one with no `time` always holds."""
    return rows[~((rows["time"] >= span[1]) | (rows["time"] + 60 * rows["minutes"].fillna(60) <= span[0]))]


def unbroken(hours: NDArray[Any], time: float) -> Span:
    """The start and end of the unbroken hours around an instant: as a rule, the whole period.

    Charts open on it, since a mistyped year would otherwise shrink the real days to a hairline.
    """
    segments = np.split(hours, np.flatnonzero(np.diff(hours) > HOUR) + 1)
    own = next((each for each in segments if time < each[-1] + HOUR), segments[-1])
    return int(own[0]), int(own[-1]) + HOUR


def within(market: Market, values: NDArray[Any], span: Span) -> NDArray[Any]:
    """Take values by period and interval, and return those of a span, by interval."""
    seconds, (start, end) = HOUR // market.per_hour, (time - market.clock.start for time in span)
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])[start // seconds : -(-end // seconds)]


def _published(observed: Actuals, zone: str) -> Floats:
    """By period and interval, of a zone or of the whole market."""
    market, network = observed.market, observed.market.inputs.network
    if zone:
        return market.published_for_buses[..., network.buses.get_loc(zone)]
    return market.published_for_load if network.zonal else market.published


def _simulated(observed: Actuals, zone: str) -> Floats:
    outcome, network = observed.simulator.as_offered, observed.market.inputs.network
    return outcome.nodal.price[..., network.buses.get_loc(zone)] if zone and outcome.nodal else outcome.price


def published(observed: Actuals, zone: str) -> "pd.Series[float]":
    """By the start of each interval."""
    market = observed.market
    return pd.Series(_published(observed, zone).ravel(), market.clock.interval_times(market.intervals).ravel())


def price(observed: Actuals, span: Span, zone: str = "") -> float:
    """The mean published price, or the simulated one where none was published."""
    mean = float(within(observed.market, _published(observed, zone), span).mean())
    return float(within(observed.market, _simulated(observed, zone), span).mean()) if np.isnan(mean) else mean


def for_load(observed: Actuals, lmp: pd.DataFrame) -> "pd.Series[float]":
    """By time, the mean of a day's stored prices at the buses or zones, weighted by their load."""
    market = observed.market
    buses, times = market.inputs.network.buses, market.clock.interval_times(market.intervals).ravel()
    load = pd.DataFrame(market.conditions.load.reshape(len(times), -1).clip(min=0), times, buses)
    prices = lmp.pivot(index="time", columns="location", values="price").reindex(columns=buses)
    load = load.reindex(prices.index)
    return (prices * load).sum(axis=1) / load.sum(axis=1)


def with_one_set_of_offers(observed: Actuals, span: Span, zone: str = "") -> Span:
    """The span itself, or its dearest interval if offers change within it, since no one curve then describes it."""
    market, seconds = observed.market, observed.market.clock.seconds
    if span[1] - span[0] <= seconds or not market.rebids[market.clock.index(span[0])].any():
        return span
    # To clear a day of zones again can take all the days before it, since ramps tie them together.
    for source in (_published, _simulated) if market.inputs.network.zonal else (_simulated, _published):
        if not np.isnan(prices := within(market, source(observed, zone), span)).all():
            break
    start = span[0] + seconds * int(np.nan_to_num(prices, nan=-np.inf).argmax())
    return start, start + seconds
