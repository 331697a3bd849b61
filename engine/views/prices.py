"""Published prices and load at one location, laid out for a chart."""

import math
from datetime import date

import numpy as np
import pandas as pd

from engine.arrays import Floats
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.tables import REAL_TIME
from engine.market.time_axis import TimeAxis
from engine.progress import Progress, no_progress


def _price(market: Market, location: str) -> Floats:
    if location:
        return market.prices_of(pd.Index([location])).by_period("price")[:, 0]
    return np.asarray(market.published_for_load.mean(axis=1))


def _load(market: Market, location: str) -> Floats:
    """Real time's, for a stage that has none of its own."""
    if location:
        mw = market.grid("demand", "zone", pd.Index([location])).by_period("mw")[:, 0]
    else:
        mw = market.demand.mean(axis=1)
    if np.isnan(mw).all() and market.stage != REAL_TIME:
        return _load(Market(market.inputs, market.clock, market.resources, REAL_TIME), location)
    return mw


def by_hour(
    inputs: Inputs, days: tuple[date, date], stage: str, location: str, load_of: str, progress: Progress = no_progress
) -> pd.DataFrame:
    """The `published_price` at a location and the `demand_mw` of a zone. No name means the whole market."""
    pieces, windows = [], inputs.windows(*days, 64)
    for number, window in enumerate(windows):
        progress(number / len(windows), "Reading prices")
        market = Market.of(inputs, *window, stage, 60)
        figures = {"published_price": _price(market, location), "demand_mw": _load(market, load_of)}
        pieces.append(pd.DataFrame({"time": market.clock.times} | figures))
    return pd.concat(pieces, ignore_index=True)


def by_interval(inputs: Inputs, day: date, stage: str, location: str) -> "pd.Series[float]":
    """A day's published prices by the start of each, as finely as they were published."""
    clock = TimeAxis(day, day, inputs.settings.timezone)
    rows = inputs.source.rows("prices", clock.start, clock.end)
    lengths = rows["minutes"][rows["stage"].isin(["", stage]) & rows["time"].notna()]
    market = Market.of(inputs, day, day, stage, math.gcd(60, *lengths.unique().astype(int).tolist()))
    return pd.Series(_price(market, location), market.clock.times)
