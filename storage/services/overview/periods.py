"""The periods that an overview is usually wanted for."""

import numpy as np
import pandas as pd

from engine.errors import Refusal
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.tables import REAL_TIME
from engine.market.time_axis import DAY, local_times
from engine.progress import Progress
from engine.run.request import RunRequest, with_defaults
from engine.storage_horizon import Days
from storage.db.case import Case
from storage.services.cleared import Cleared


def _whole(inputs: Inputs) -> Days:
    if not (period := inputs.usual_period):
        raise Refusal("The case has no offers, demand or prices with a time. Import some.")
    return period


def stage(inputs: Inputs) -> str:
    """That which a run would clear. With nothing to clear, real time, unless all prices are for one other stage."""
    if inputs.days("demand") and len(inputs.table("resources")):
        return with_defaults(inputs, RunRequest()).stage or REAL_TIME
    priced = inputs.source.stages("prices")
    return priced.pop() if len(priced) == 1 and "" not in priced else REAL_TIME


def latest(inputs: Inputs, days: int = 1) -> Days:
    first, last = _whole(inputs)
    return max(first, last - DAY * (days - 1)), last


def dearest(case: Case, days: int, progress: Progress) -> Days:
    """So many days in a row with the highest mean price: the published one, or the model's where there is none."""
    inputs, pieces = case.inputs(), []
    first, last = _whole(inputs)
    for window in inputs.windows(first, last):
        progress((window[0] - first) / (last - first + DAY), "Reading the prices")
        market = Market.of(inputs, *window, stage(inputs))
        pieces.append(
            pd.Series(market.clock.by_hour(market.published_for_load.mean(axis=1)), market.clock.hourly.times)
        )
    if (prices := pd.concat(pieces)).isna().all():
        prices = Cleared.covering(case, first, last, progress).table("hours").set_index("time")["price"]
    daily = prices.groupby(local_times(prices.index, inputs.settings.timezone).date).mean()
    daily = daily.reindex([first + DAY * offset for offset in range((last - first).days + 1)])
    days = min(days, len(daily))
    means = daily.rolling(days, min_periods=1).mean().to_numpy()[days - 1 :]
    start = first + DAY * int(np.nan_to_num(means, nan=-np.inf).argmax())
    return start, start + DAY * (days - 1)
