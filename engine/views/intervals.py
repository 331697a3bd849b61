"""The figures of one interval, or of one whole hour, laid out for display. Nothing here decides a test."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.arrays import known_mean
from engine.dispatch.actuals import Actuals
from engine.market.market import Market
from engine.market.time_axis import HOUR
from engine.views.offers import Step

Span = tuple[int, int]
"""The start and the end of an interval or of an hour."""


def overlapping(rows: pd.DataFrame, span: Span) -> pd.DataFrame:
    """The rows that cover some of a span. One with no `minutes` lasts an hour, and one with no `time` always holds."""
    return rows[~((rows["time"] >= span[1]) | (rows["time"] + 60 * rows["minutes"].fillna(60) <= span[0]))]


def within(market: Market, values: NDArray[Any], span: Span) -> NDArray[Any]:
    """Take values by period and interval, and return those of a span, by interval."""
    seconds, (start, end) = HOUR // market.per_hour, (time - market.clock.start for time in span)
    return values.reshape(-1, *values.shape[2:])[start // seconds : -(-end // seconds)]


def price(observed: Actuals, span: Span) -> float:
    """The mean published price, or the simulated one where none was published."""
    published = float(within(observed.market, observed.market.published, span).mean())
    if np.isnan(published):
        return float(within(observed.market, observed.simulator.as_offered.price, span).mean())
    return published


def with_one_set_of_offers(observed: Actuals, span: Span) -> Span:
    """The span itself, or its dearest interval if offers change within it, since no one curve then describes it."""
    market, seconds = observed.market, observed.market.clock.seconds
    if span[1] - span[0] <= seconds or not market.rebids[market.clock.index(span[0])].any():
        return span
    prices = within(market, observed.simulator.as_offered.price, span)
    if np.isnan(prices).all():
        prices = within(market, market.published, span)
    start = span[0] + seconds * int(np.nan_to_num(prices, nan=-np.inf).argmax())
    return start, start + seconds


def clearing_steps(observed: Actuals, span: Span) -> tuple[Step, Step | None]:
    """As `Step.both`, with the demand and the price of a span in which offers do not change."""
    market, (final, ahead) = observed.market, Step.both(observed, span[0])
    demand, prices = (within(market, values, span) for values in (market.demand, observed.simulator.as_offered.price))
    return replace(final, demand=float(known_mean(demand)), price=float(prices.mean())), ahead
