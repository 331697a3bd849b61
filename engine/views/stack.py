"""The offers of a zone or of the whole market against the demand that they met, laid out for a chart."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, known_mean
from engine.dispatch.actuals import Actuals
from engine.market.alignment import indexer
from engine.market.market import Market
from engine.market.tables import PRE_DISPATCH
from engine.views.intervals import Span, within
from engine.views.offers import as_ranked, charge_bids, laminations, stacked

HALF_A_CENT, NOTICEABLE_MW = 0.005, 0.5
CONGESTION, RESERVE, MINIMUMS, STORED_ENERGY, OTHER_LIMITS = "congestion", "reserve", "minimums", "stored", "other"
"""What keeps MW out of merit."""


@dataclass(frozen=True)
class Cleared:
    """What a run stored of a zone, or of the whole market, for the intervals of one span."""

    price: "pd.Series[float]"
    """By time."""
    mw: pd.DataFrame
    """By time and resource."""
    local: pd.DataFrame
    """Prices by time and bus or zone. It has no columns for a run with one price."""
    reserve: "pd.Series[float]"
    """By resource, the mean MW that it held."""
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
    bids_taken: float = 0.0
    """The MW of bids that are in merit."""
    unserved: float = 0.0
    """A surplus is negative."""
    held: dict[str, float] = field(default_factory=dict)
    """By cause, the MW that ran though offered above the price, less those that did not though offered below it."""
    local_prices: tuple[float, float] = (np.nan, np.nan)
    """The lowest and the highest of the prices of which `price` is a mean: by location, and next by interval."""
    interval_prices: tuple[float, float] = (np.nan, np.nan)

    @property
    def left(self) -> float:
        """The demand that is left for these offers to meet."""
        met_otherwise = np.nansum([self.missing_supply, self.fixed_imports, self.by_links, self.unserved])
        return float(self.demand + self.bids_taken - met_otherwise)

    @property
    def in_merit(self) -> float:
        """The same, less what is out of merit: where the stack has the price."""
        return self.left - sum(self.held.values())

    @property
    def meets_price(self) -> bool:
        """Whether the outline of the stack passes through that demand at that price."""
        stack = stacked(self.offers)
        before = stack["price"][stack["to_mw"] < self.in_merit - NOTICEABLE_MW].max()
        after = stack["price"][stack["from_mw"] > self.in_merit + NOTICEABLE_MW].min()
        inside = (stack["from_mw"] < self.in_merit - NOTICEABLE_MW) & (stack["to_mw"] > self.in_merit + NOTICEABLE_MW)
        low, high = (stack["price"][inside].iloc[0],) * 2 if inside.any() else (before, after)
        return not (self.price < low - HALF_A_CENT or self.price > high + HALF_A_CENT)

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
        ahead = _in_merit(replace(_step(stage, span[0], "", float(forecast), price), missing_supply=added))
        offers, bids = (rows[~rows["resource"].isin(traders)] for rows in (final.offers, final.bids))
        final = replace(final, offers=offers, bids=bids, fixed_imports=injected[own & resources.trades].sum())
    if network.zonal:
        by_links = demand - np.nansum([cleared.missing_supply, cleared.unserved]) - injected[own].sum()
        final = replace(final, by_links=by_links)
    return _as_dispatched(market, period, final, mw + resources.draw, cleared, zone), ahead


def _in_merit(step: Step) -> Step:
    """For a step whose dispatch is not stored. A bid at the price takes what the offers below it leave."""
    offers, bids = stacked(step.offers), stacked(step.bids)
    supply = offers["width"][offers["price"] < step.price + HALF_A_CENT].sum()
    least, most = (bids["width"][bids["price"] > step.price + margin].sum() for margin in (HALF_A_CENT, -HALF_A_CENT))
    step = replace(step, bids_taken=float(np.clip(supply - step.left, least, most)))
    return replace(step, unserved=max(step.left - offers["width"].sum(), 0.0))


def _within_merit(rows: pd.DataFrame, taken: pd.DataFrame, gain: Floats) -> pd.DataFrame:
    """By resource and time, the MW nearest to those `taken` that a price allows. `gain` goes by lamination."""
    least, most = (
        pd.DataFrame(rows[["mw"]].to_numpy(dtype=float) * (gain > margin), rows["resource"], taken.columns)
        .groupby(level=0, sort=False)
        .max()
        for margin in (HALF_A_CENT, -HALF_A_CENT)
    )
    return taken.clip(least, most)


def _as_dispatched(market: Market, period: int, step: Step, mw: pd.DataFrame, cleared: Cleared, zone: str) -> Step:
    """What is out of merit at the mean price, but not at its own location's, is put down to congestion."""
    resources, price = market.resources, cleared.price.reindex(mw.index).to_numpy()
    if np.isnan(price).all():
        return step
    own = np.broadcast_to(price, (len(resources), len(price)))
    if not zone and len(cleared.local.columns):
        local = cleared.local.reindex(mw.index, columns=market.inputs.network.buses)
        own = np.where(market.bus[:, None] >= 0, local.to_numpy().T[market.bus], own)
        step = replace(step, local_prices=(local.mean().min(), local.mean().max()))
    held = dict.fromkeys((CONGESTION, RESERVE, MINIMUMS, STORED_ENERGY, OTHER_LIMITS), 0.0)
    supplied, bought = 0.0, 0.0
    for rows, sign in (step.offers, 1), (step.bids, -1):
        # Storage is on both sides, and its dispatch is negative while it charges.
        taken = (mw * np.where(resources.stores, sign, 1)).clip(lower=0).T.loc[rows["resource"].unique()]
        offered, at = rows[["price"]].to_numpy(dtype=float), resources.index.get_indexer(taken.index)
        at_mean = _within_merit(rows, taken, sign * (price - offered))
        at_own = _within_merit(rows, taken, sign * (own[indexer(rows["resource"], resources.index)] - offered))
        held[CONGESTION] += sign * (at_own - at_mean).sum().mean()
        out = sign * (taken - at_own).mean(axis=1).to_numpy()
        reserve = np.clip(out, -cleared.reserve.reindex(taken.index).fillna(0).to_numpy(), 0)
        least = np.fmax(market.must_run[period, at], resources.minimum[at])
        minimums = out * ((sign > 0) & (out > 0) & (taken.max(axis=1).to_numpy() < least + NOTICEABLE_MW))
        rest, stores = out - reserve - minimums, resources.stores[at]
        parts = {RESERVE: reserve, MINIMUMS: minimums, STORED_ENERGY: rest[stores], OTHER_LIMITS: rest[~stores]}
        for cause, part in parts.items():
            held[cause] += part.sum()
        supplied += sign * taken.sum().mean()
        bought += (sign < 0) * at_mean.sum().mean()
    return replace(
        step,
        unserved=float(step.left - supplied),
        bids_taken=float(bought),
        held=held,
        interval_prices=(float(np.nanmin(price)), float(np.nanmax(price))),
    )
