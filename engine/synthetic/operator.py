"""The market operator: it forecasts load, clears pre-dispatch and real time, and publishes the results."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.dispatch.clearing import DispatchResult, clear
from engine.dispatch.solvers.offer_stack import Stack, watts
from engine.market.settings import Settings
from engine.progress import Progress, no_progress
from engine.synthetic import weather
from engine.synthetic.conditions import Conditions
from engine.synthetic.config import wander
from engine.synthetic.offers import LAMINATIONS, Book

_UNIT_HOURS_AT_ONCE = 25_000
_UNPUBLISHED = 0.0025
"""Losses and ramp limits, as a share of load. They are in no table, so no simulation matches every price."""


@dataclass(frozen=True)
class Published:
    demand: Floats
    """By hour and interval, as is the next."""
    price: Floats
    schedule: Floats
    """By hour and resource."""
    pre_dispatch_demand: Floats
    pre_dispatch_price: Floats
    pre_dispatch_schedule: Floats


def operate(conditions: Conditions, book: Book, calm: Bools, progress: Progress = no_progress) -> Published:
    """Trade is fixed in pre-dispatch. `calm` marks the hours with no surge of load."""
    shape, resources = conditions.shape, conditions.fleet.resources
    demand = np.round(weather.by_interval(shape, conditions.load, calm), 1)
    forecast = np.round(weather.forecast(shape, conditions.load), 1)
    true_demand = demand * (1 + _UNPUBLISHED * wander(shape.random("losses"), 9, demand.size).reshape(demand.shape))
    size = len(demand), len(resources)
    out = Published(demand, np.empty(demand.shape), np.empty(size), forecast, np.empty(len(demand)), np.empty(size))

    def cleared(hours: slice, need: Floats, pre_dispatch: bool) -> DispatchResult:
        widths = book.widths(hours, conditions.available, pre_dispatch)
        widths[:, resources.trades] *= pre_dispatch
        price = book.price[hours].reshape(len(need), -1)
        owner = np.broadcast_to(np.repeat(np.arange(len(resources)), LAMINATIONS), price.shape)
        return clear(Stack(price, watts(widths.reshape(price.shape)), owner), need, resources, Settings())

    step = max(1, _UNIT_HOURS_AT_ONCE // len(resources))
    for start in range(0, len(demand), step):
        progress(start / len(demand), "Clearing the synthetic market")
        hours = slice(start, start + step)
        ahead = cleared(hours, forecast[hours, None], pre_dispatch=True)
        traded = ahead.mw[:, 0] * resources.trades
        now = cleared(hours, true_demand[hours] - (traded @ resources.sign)[:, None], pre_dispatch=False)
        out.pre_dispatch_price[hours], out.pre_dispatch_schedule[hours] = ahead.price[:, 0], np.round(ahead.mw[:, 0], 1)
        out.price[hours], out.schedule[hours] = now.price, np.round(now.mw.mean(axis=1) + traded, 1)
    return out
