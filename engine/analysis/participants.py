"""What each firm offered, by band of price, and when its units were out."""

import numpy as np
import pandas as pd

from engine.arrays import Floats, totals
from engine.dispatch.solvers.offer_stack import WATTS, Stack
from engine.market.fuels import SOLAR, STORAGE, WIND
from engine.market.market import OUTAGES, Market
from engine.market.time_axis import HOUR
from engine.results.tables import declared
from engine.tolerance import exceeds

BANDS = declared(
    "offers_by_band",
    "The MW that a participant offered in an hour, above one price and up to another",
    "time:time participant above_price:price up_to_price:price mw:mw",
)
OUTAGE_SPELLS = declared(
    "outage_spells",
    "Some hours on end in which a generator was out or derated",
    "start:time end:time participant resource outage hours:count capacity_mw:mw lost_mw:mw lost_mwh:mw",
)
SUMMARY = declared(
    "participants",
    "A participant over the period",
    """participant offered_mw:mw share:percent pivotal_hours:count price_setting:percent ability:price incentive:price
    output_gap_low_mwh:mw output_gap_high_mwh:mw outage_mwh:mw episodes:count""",
)
PARTICIPANT_TABLES = BANDS, OUTAGE_SPELLS, SUMMARY
UNSTATED = "not stated"
_UNSTATED_SHARE = 0.5
"""A unit whose outages the case does not name counts as out with less than this share of its capacity available."""


def band_edges(prices: Floats) -> Floats:
    """Round prices around the market's usual one, so that they suit any currency.

    >>> band_edges(np.array([-5.0, 30.0, 45.0, 900.0])).tolist(), band_edges(np.array([2.1e5])).tolist()[1:4]
    ([0.0, 20.0, 50.0, 100.0, 200.0, 1000.0], [100000.0, 200000.0, 500000.0])
    """
    usual = np.median(prices[prices > 0]) if (prices > 0).any() else 50.0
    ladder = np.outer(10.0 ** np.arange(-2, 12), [1, 2, 5]).ravel()
    nearest = int(np.abs(np.log(ladder[3:-4] / usual)).argmin()) + 3
    return np.append(0.0, ladder[nearest + np.array([-1, 0, 1, 2, 4])])


def offers_by_band(market: Market, edges: Floats) -> pd.DataFrame:
    """Of generators and imports, up to their availability."""
    resources, clock = market.resources, market.clock
    stack = Stack.of(market.binding_offers, np.arange(len(clock)))
    shape = len(clock.hourly), len(resources.portfolios), len(edges) + 1
    hour = np.arange(len(clock))[:, None] // clock.per_hour
    cell = (hour * shape[1] + stack.of_resources(resources.owner)) * shape[2] + np.searchsorted(edges, stack.price)
    mw = totals(cell, stack.width * stack.of_resources(~resources.buys) / WATTS, int(np.prod(shape)))
    mw = mw.reshape(shape) / clock.per_hour
    hour, owner, band = at = np.nonzero(mw)
    rows = {
        "time": clock.hourly.times[hour],
        "participant": resources.portfolios[owner],
        "above_price": np.append(np.nan, edges)[band],
        "up_to_price": np.append(edges, np.nan)[band],
        "mw": mw[at].round(6),
    }
    return BANDS.frame(rows)


def outage_hours(market: Market) -> pd.DataFrame:
    """A row for each generator and hour. Wind, sun and charge come and go, so only their stated outages count."""
    resources, clock = market.resources, market.clock
    lost = np.maximum(resources.capacity - market.availability, 0) * resources.generates
    steady = ~np.isin(resources.fuel_class, (WIND, SOLAR, STORAGE))
    out = (market.outage >= 0) | (steady & exceeds(lost, _UNSTATED_SHARE * resources.capacity))
    mw, kind = clock.by_hour(lost * out), clock.by_hour(market.outage, np.max)
    hour, unit = at = np.nonzero(exceeds(mw, 0.0))
    return pd.DataFrame(
        {
            "time": clock.hourly.times[hour],
            "participant": resources.portfolio[unit],
            "resource": resources.names[unit],
            "outage": np.array([*OUTAGES, UNSTATED], dtype=object)[kind[at]],
            "capacity_mw": resources.capacity[unit],
            "mw": mw[at],
        }
    )


def outage_spells(hours: pd.DataFrame) -> pd.DataFrame:
    """From `outage_hours`, the latest first."""
    hours, same = hours.sort_values(["resource", "time"]), ["participant", "resource", "outage"]
    begins = hours["time"].diff().ne(HOUR) | hours[same].ne(hours[same].shift()).any(axis=1)
    spells = hours.groupby(begins.cumsum()).agg(
        **{name: (name, "first") for name in (*same, "capacity_mw")},
        start=("time", "min"),
        hours=("time", "size"),
        lost_mw=("mw", "mean"),
        lost_mwh=("mw", "sum"),
    )
    spells = spells.assign(end=spells["start"] + HOUR * spells["hours"])
    return OUTAGE_SPELLS.frame(spells.sort_values(["start", "lost_mw"], ascending=False))
