"""Each unit's dispatch: where it started, where it was sent, and the limits that the dispatch really used."""

import numpy as np
import pandas as pd

from engine.market.tables import REAL_TIME, TABLES
from storage.readers.operators.aemo.clock import INTERVAL
from storage.readers.operators.aemo.regions import pricing_run

_KEY = ["resource", "time"]


def tables(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Schedules and availability. They name their stage, and so prevail over the bids' availability."""
    rows = rows.assign(resource=rows["DUID"], time=rows["SETTLEMENTDATE"] - INTERVAL, minutes=5.0, stage=REAL_TIME)
    physical = rows[rows["INTERVENTION"] > 0].drop_duplicates(_KEY, keep="last")
    rows = pricing_run(rows).drop_duplicates(_KEY, keep="last", ignore_index=True)
    instructed = rows[_KEY].merge(physical, "left", _KEY)["TOTALCLEARED"]
    schedules = rows.assign(mw=rows["TOTALCLEARED"], dispatch_mw=instructed, initial_mw=rows["INITIALMW"])
    limits = rows.assign(
        # A scheduled unit has a forecast of 0.
        available_mw=np.fmin(rows["AVAILABILITY"], rows["UIGF"].where(rows["UIGF"] > 0)).clip(0),
        ramp_up_mw_per_minute=(rows["RAMPUPRATE"] / 60).round(6),
        ramp_down_mw_per_minute=(rows["RAMPDOWNRATE"] / 60).round(6),
    )
    return TABLES["schedules"].canonical(schedules), TABLES["availability"].canonical(
        limits.dropna(subset="available_mw")
    )


def with_fixed_loads(dispatched: pd.DataFrame, bid: pd.DataFrame) -> pd.DataFrame:
    """The dispatch's availability, for units whose bids fix their output. Its own table does not say that they do."""
    fixed = (
        dispatched[_KEY]
        .merge(bid.dropna(subset="must_run_mw").drop_duplicates(_KEY), "left", _KEY)["must_run_mw"]
        .to_numpy()
    )
    return dispatched.assign(
        must_run_mw=fixed, available_mw=np.where(np.isnan(fixed), dispatched["available_mw"], fixed)
    )
