"""What lies behind each cause: the units, zones and facilities whose inputs changed, and by how many MW."""

import numpy as np
import pandas as pd

from engine.analysis.causes.blend import Pairs, Side
from engine.analysis.causes.offer_changes import ALL_PARTS, LOSS_FACTOR, PARTS
from engine.analysis.causes.shapley import CAUSES, DEMAND, NETWORK
from engine.analysis.tables import ANALYSIS_TABLES
from engine.arrays import Floats, Ints, ratio, totals
from engine.market.network import ONE_BUS
from engine.market.tables import DIRECTIONS, SYSTEM

_KEY = ["cause", "subject", "participant", "fuel"]
_LEAST_MW = 0.005


def contributions(pairs: Pairs, weight: Floats, prices: Floats) -> pd.DataFrame:
    """Weighted sums, for `table`. `prices` go by side, pair and resource, or have one column for all."""
    return pd.concat([_resources(pairs, weight, prices), _demand(pairs, weight), _limits(pairs, weight)])


def _resources(pairs: Pairs, weight: Floats, prices: Floats) -> pd.DataFrame:
    """A change tightens the market by the MW that it takes from supply, on average over the prices between the two."""
    resources, changes = pairs.now.market.resources, pairs.offers
    low, high = (np.broadcast_to(each, changes.change.shape) for each in np.sort(prices, axis=0))
    figures = {}
    for name, parts in ("against_", LOSS_FACTOR), ("", ALL_PARTS):
        every = np.arange(len(changes.width))
        price, mw = changes.version(every, np.full(len(every), parts))
        figures[f"{name}mw"] = weight @ mw.sum(axis=1)[changes.change]
        figures[f"{name}value"] = weight @ np.nansum(price * mw, axis=1)[changes.change]

    def supply(at: tuple[Ints, ...], parts: Ints) -> Floats:
        price, mw = changes.version(changes.change[at], parts)
        top, gap = high[at][:, None], (high[at] - low[at])[:, None]
        taken = np.where(gap > 0, np.clip(ratio(top - price, gap), 0, 1), price <= top)
        return np.asarray(np.nansum(mw * (taken - resources.buys[at[1], None]), axis=1))

    pieces: list[pd.DataFrame] = []
    for cause in np.unique(pairs.cause_of_parts):
        own = (pairs.cause_of_parts == cause) @ PARTS
        pair, resource = at = np.nonzero(changes.changed[changes.change] & own)
        parts, none = own[resource], np.zeros(len(pair), dtype=np.int64)
        # The mean of its effect when it comes first and when it comes last.
        lost = supply(at, none) - supply(at, parts) + supply(at, ALL_PARTS - parts) - supply(at, none + ALL_PARTS)
        names = {"subject": resources.names, "participant": resources.portfolio, "fuel": resources.fuel}
        tightening = totals(resource, weight[pair] * lost / 2, len(resources))
        pieces.append(pd.DataFrame(names | figures | {"cause": CAUSES[cause], "tightening_mw": tightening})[own > 0])
    return pd.concat(pieces)


def _demand(pairs: Pairs, weight: Floats) -> pd.DataFrame:
    network = pairs.now.market.inputs.network

    def mw(side: Side) -> Floats:
        load = side.by_interval(side.market.conditions.load) if network.zonal else side.demand[..., None]
        return np.asarray(weight @ load.mean(axis=1))

    old, new = mw(pairs.before), mw(pairs.now)
    return _rows(DEMAND, list(network.buses) if network.zonal else [SYSTEM], old, new, new - old)


def _limits(pairs: Pairs, weight: Floats) -> pd.DataFrame:
    """A branch that is out has a limit of nothing."""
    network = pairs.now.market.inputs.network
    if network is ONE_BUS:
        return pd.DataFrame()

    def mw(side: Side) -> Floats:
        conditions = side.market.conditions
        limits = np.array([side.by_interval(each) for each in (conditions.forward, conditions.reverse)])
        limits[:, :, :, : len(network.branches)][:, side.by_interval(conditions.out)] = 0.0
        return np.asarray((limits.mean(axis=2) * weight[:, None]).sum(axis=1).ravel())

    old, new = mw(pairs.before), mw(pairs.now)
    with np.errstate(invalid="ignore"):
        fall = np.where(old == new, 0.0, old - new)
    return _rows(NETWORK, [f"{name} ({way})" for way in DIRECTIONS for name in network.facilities], old, new, fall)


def _rows(cause: int, subjects: list[str], old: Floats, new: Floats, tightening: Floats) -> pd.DataFrame:
    rows = pd.DataFrame({"subject": subjects, "against_mw": old, "mw": new, "tightening_mw": tightening})
    return rows.assign(cause=CAUSES[cause], participant="", fuel="")


def table(pieces: list[pd.DataFrame]) -> pd.DataFrame:
    """Within each cause, the largest change first."""
    with np.errstate(invalid="ignore"):
        sums = pd.concat(pieces).groupby(_KEY, as_index=False).sum(min_count=1)
    for side in "against_", "":
        sums[f"{side}price"] = ratio(sums.pop(f"{side}value").to_numpy(), sums[f"{side}mw"].to_numpy())
    size = sums["tightening_mw"].abs()
    sums = sums.iloc[np.lexsort((-size, sums["cause"].map(CAUSES.index)))].drop(sums.index[size < _LEAST_MW])
    return ANALYSIS_TABLES["price_cause_units"].frame(sums.replace([np.inf, -np.inf], np.nan).round(6))
