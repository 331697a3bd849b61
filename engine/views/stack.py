"""The offers of a zone or of the whole market against the demand that they met, laid out for a chart."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.arrays import Bools, known_mean
from engine.dispatch.actuals import Actuals
from engine.market.market import Market
from engine.market.tables import PRE_DISPATCH
from engine.views.intervals import Span, within
from engine.views.offers import as_ranked, charge_bids, laminations

_HALF_A_CENT = 0.005


@dataclass(frozen=True)
class Cleared:
    """What a run stored of a zone, or of the whole market, for the intervals of one span."""

    price: "pd.Series[float]"
    """By time."""
    mw: pd.DataFrame
    """By time and resource."""
    missing_supply: float
    unserved: float


@dataclass(frozen=True)
class Step:
    """One step of a period's clearing, as offered. Prices are after loss factors, and MW are the span's means."""

    offers: pd.DataFrame
    bids: pd.DataFrame
    demand: float
    price: float
    missing_supply: float = np.nan
    fixed_imports: float = np.nan
    """The net imports fixed in pre-dispatch; NaN where trade clears in this step."""
    by_links: float = np.nan
    """What the links brought, after losses. For the whole market, that leaves their losses alone."""
    held: float = np.nan
    """The MW that ran though offered above the price, less those that did not though offered below it."""

    @property
    def net_demand(self) -> float:
        """What is left for these offers to meet."""
        return float(self.demand - np.nansum([self.missing_supply, self.fixed_imports, self.by_links]))

    def with_offers(self, changed: pd.DataFrame) -> pd.DataFrame:
        """The offers, with some resources' whole curves replaced."""
        kept = self.offers[~self.offers["resource"].isin(changed["resource"])]
        return pd.concat([kept, changed[list(kept.columns)]], ignore_index=True)


def in_zone(market: Market, zone: str) -> Bools:
    """By resource. With no zone named, all are."""
    return np.asarray((market.resources.text("zone") == zone) | (not zone))


def ranked_in(market: Market, rows: pd.DataFrame, zone: str) -> pd.DataFrame:
    """Those of some laminations that are a zone's, as the dispatch ranks them."""
    return as_ranked(market, rows[rows["resource"].isin(market.resources.names[in_zone(market, zone)])])


def _step(market: Market, time: int, zone: str, demand: float, price: float) -> Step:
    resources, rows = market.resources, ranked_in(market, laminations(market, time), zone)
    buys, charging = rows["resource"].isin(resources.names[resources.buys]), charge_bids(market, time)
    charging = charging[charging["resource"].isin(resources.names[in_zone(market, zone)])]
    return Step(rows[~buys], pd.concat([rows[buys], charging], ignore_index=True), demand, price)


def clearing_steps(observed: Actuals, span: Span, zone: str, cleared: Cleared) -> tuple[Step, Step | None]:
    """For a span in which offers do not change: the run's own stage, and the whole market's pre-dispatch before it
    if trade was fixed there."""
    market, simulator = observed.market, observed.simulator
    resources, network, period = market.resources, market.inputs.network, int(market.clock.index(span[0]))
    load = market.conditions.load[..., network.buses.get_loc(zone)] if zone else market.demand
    demand, own = float(known_mean(within(market, load, span))), in_zone(market, zone)
    final = _step(market, span[0], zone, demand + resources.draw[own].sum(), cleared.price.mean())
    final, ahead = replace(final, missing_supply=cleared.missing_supply), None
    mw = cleared.mw.reindex(columns=resources.index).fillna(0.0)
    injected = mw.mean().to_numpy() * resources.sign
    if resources.trades.any() and not np.isnan(price := simulator.as_offered.pre_dispatch_price[period]):
        stage, traders = market.at(PRE_DISPATCH), resources.names[resources.trades]
        forecast = np.nan_to_num(stage.demand[period, 0], nan=market.clock.over_hour(market.demand)[period].mean())
        added = np.nan if simulator.missing_supply is None else np.nansum(simulator.missing_supply[period])
        ahead = replace(_step(stage, span[0], "", float(forecast), price), missing_supply=added)
        offers, bids = (rows[~rows["resource"].isin(traders)] for rows in (final.offers, final.bids))
        final = replace(final, offers=offers, bids=bids, fixed_imports=injected[own & resources.trades].sum())
    if network.zonal:
        by_links = demand - np.nansum([cleared.missing_supply, cleared.unserved]) - injected[own].sum()
        final = replace(final, by_links=by_links)
    if zone or not network.has_locations:
        final = replace(final, held=_held(market, final, mw + resources.draw, cleared.price))
    return final, ahead


def _held(market: Market, step: Step, mw: pd.DataFrame, prices: "pd.Series[float]") -> float:
    """Ramps, minimums, stored energy, reserve and linear constraints all show as MW that are out of merit."""
    stores, held = market.resources.stores, 0.0
    price = prices.reindex(mw.index).to_numpy()
    for rows, sign in (step.offers, 1), (step.bids, -1):
        # Storage is on both sides, and its dispatch is negative while it charges.
        taken = (mw * np.where(stores, sign, 1)).clip(lower=0).T.loc[rows["resource"].unique()]
        gain = sign * (price - rows[["price"]].to_numpy(dtype=float))
        least, most = (
            pd.DataFrame(rows[["mw"]].to_numpy(dtype=float) * (gain > margin), rows["resource"], mw.index)
            .groupby(level=0, sort=False)
            .max()
            for margin in (_HALF_A_CENT, -_HALF_A_CENT)
        )
        held += sign * (taken - taken.clip(least, most)).sum().mean()
    return float(held)
