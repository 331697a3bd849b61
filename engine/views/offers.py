"""The inputs of one hour, unit or plant, laid out for a chart. Nothing here decides a test."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from engine.arrays import known_mean
from engine.dispatch.actuals import Actuals
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.tables import PRE_DISPATCH
from engine.references.waer import Allocation, Horizons
from engine.storage_horizon import StorageHorizon


def laminations(market: Market, time: int) -> pd.DataFrame:
    """A period's offers and bids, cut off at availability: resource, participant, price, and cumulative mw."""
    resources, every = market.resources, np.arange(len(market.resources))
    period = np.full(len(every), market.clock.index(time))
    resource, price, mw = market.offers.of(period, every).laminations()
    return pd.DataFrame(
        {
            "resource": resources.names[resource],
            "participant": resources.portfolio[resource],
            "price": price,
            "mw": mw,
        }
    )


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


@dataclass(frozen=True)
class Step:
    """One step of a period's clearing, as offered."""

    offers: pd.DataFrame
    bids: pd.DataFrame
    demand: float
    """The period's mean, before any trade that was fixed ahead."""
    fixed_imports: float
    """The net imports fixed in pre-dispatch; NaN where trade clears in this step."""
    price: float

    @classmethod
    def both(cls, observed: Actuals, time: int) -> tuple["Step", "Step | None"]:
        """The run's own stage, and the pre-dispatch that came before it if trade was fixed there."""
        market, outcome = observed.market, observed.simulator.as_offered
        period, resources = int(market.clock.index(time)), market.resources
        demand = float(known_mean(market.demand[period]))

        def step(rows: pd.DataFrame, demand: float, fixed_imports: float, price: float) -> Step:
            bids = rows["resource"].isin(resources.names[resources.buys])
            return cls(rows[~bids], rows[bids], demand, fixed_imports, price)

        rows = laminations(market, time)
        if np.isnan(outcome.pre_dispatch_price[period]):
            return step(rows, demand, np.nan, outcome.mean_price[period]), None
        ahead = market.at(PRE_DISPATCH)
        forecast = float(np.nan_to_num(ahead.demand[period, 0], nan=observed.simulator.mean_demand[period]))
        internal = rows[~rows["resource"].isin(resources.names[resources.trades])]
        return (
            step(internal, demand, outcome.net_imports[period], outcome.mean_price[period]),
            step(laminations(ahead, time), forecast, np.nan, outcome.pre_dispatch_price[period]),
        )

    def with_offers(self, changed: pd.DataFrame) -> pd.DataFrame:
        """The offers, with some resources' whole curves replaced."""
        kept = self.offers[~self.offers["resource"].isin(changed["resource"])]
        return pd.concat([kept, changed[list(kept.columns)]], ignore_index=True)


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
