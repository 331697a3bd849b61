"""The inputs of one hour, unit or plant, laid out for a chart. Nothing here decides a test."""

from datetime import date

import numpy as np
import pandas as pd

from engine.dispatch.actuals import Actuals
from engine.market.alignment import indexer
from engine.market.curves import TimedCurves
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.references.waer import Allocation, Horizons
from engine.storage_horizon import StorageHorizon


def _laminations(market: Market, curves: TimedCurves, time: int) -> pd.DataFrame:
    resources, every = market.resources, np.arange(len(market.resources))
    period = np.full(len(every), market.clock.index(time))
    resource, price, mw = curves.of(period, every).laminations()
    return pd.DataFrame(
        {
            "resource": resources.names[resource],
            "participant": resources.portfolio[resource],
            "price": price,
            "mw": mw,
        }
    )


def laminations(market: Market, time: int) -> pd.DataFrame:
    """A period's offers and bids, cut off at availability: resource, participant, price, and cumulative mw."""
    return _laminations(market, market.offers, time)


def as_ranked(market: Market, rows: pd.DataFrame, charging: bool = False) -> pd.DataFrame:
    """Laminations at the prices by which the dispatch ranks them, which are after loss factors."""
    factor = market.resources.charge_loss_factor if charging else market.resources.loss_factor
    return rows.assign(price=rows["price"] / factor[indexer(rows["resource"], market.resources.index)])


def charge_bids(market: Market, time: int) -> pd.DataFrame:
    """The laminations that storage bids to charge, as they are ranked."""
    return as_ranked(market, _laminations(market, market.charge_bids, time), charging=True)


def stacked(offers: pd.DataFrame, falling: bool = False) -> pd.DataFrame:
    """Laminations in merit order, each with the MW at which it starts and ends in the stack.

    >>> offers = pd.DataFrame({"resource": ["A", "A", "B"], "price": [10, 30, 20], "mw": [50, 80, 40]})
    >>> stacked(offers)[["resource", "from_mw", "to_mw"]].to_numpy().tolist()
    [['A', 0.0, 50.0], ['B', 50.0, 90.0], ['A', 90.0, 120.0]]
    """
    width = offers["mw"] - offers.groupby("resource")["mw"].shift(fill_value=0)
    ordered = offers.assign(width=width.astype(float)).sort_values("price", ascending=not falling, kind="stable")
    top = ordered["width"].cumsum()
    return ordered.assign(from_mw=top - ordered["width"], to_mw=top).reset_index(drop=True)


def offer_history(inputs: Inputs, resource: str, first: date, last: date, stage: str) -> pd.DataFrame:
    """By period: a resource's lowest and highest offer price, and the MW that it offered, had and was scheduled."""
    windows = []
    for begin, end in inputs.windows(first, last):
        market = Market.of(inputs, begin, end, stage)
        index, periods = market.resources.index.get_loc(resource), np.arange(len(market.clock))
        curves = market.binding_offers.of(periods, np.full(len(periods), index))
        prices = np.where(curves.widths > 0, curves.price, np.nan)
        columns = {
            "time": market.clock.times,
            "minutes": market.clock.minutes,
            "lowest": np.fmin.reduce(prices, axis=1),
            "highest": np.fmax.reduce(prices, axis=1),
            "offered_mw": np.where(market.binding_offers.stated[:, index], curves.total, np.nan),
            "available_mw": market.availability[:, index],
            "scheduled_mw": market.schedule[:, index],
        }
        windows.append(pd.DataFrame(columns))
    return pd.concat(windows, ignore_index=True)


def water_hours(day: Actuals, plant: str, horizon: StorageHorizon) -> pd.DataFrame:
    """Over the horizon that holds a day: the price, and an energy-limited plant's actual and ideal schedules."""
    horizons = Horizons.around(day, horizon)
    if plant not in horizons.names:
        return pd.DataFrame(columns=["time", "price", "actual_mw", "ideal_mw", "simulated"], dtype=float)
    allocation, place = Allocation.of(horizons), horizons.names.get_loc(plant)
    return pd.DataFrame(
        {
            "time": horizons.clock.times,
            "price": allocation.price[:, place],
            "actual_mw": allocation.actual[:, place],
            "ideal_mw": allocation.ideal[:, place],
            "simulated": horizons.hourly(lambda _, plants: plants.unscheduled)[:, place] > 0,
        }
    )
