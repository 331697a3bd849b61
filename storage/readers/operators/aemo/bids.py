"""A trading day's bids as offers and availability. Prices are in one table, and each period's MW in another."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, ragged
from engine.errors import Refusal
from engine.formatting import listed
from engine.market.tables import CHARGE, TABLES
from storage.db.group_keys import ranks, repeats
from storage.readers.operators.aemo.clock import FIVE_MINUTE_SETTLEMENT, HALF_HOUR, INTERVAL, opening
from storage.readers.operators.aemo.data_model import BANDS, PRICES
from storage.readers.operators.common import laminations

_BIDDER = ["DUID", "DIRECTION"]
_TERMS = [*BANDS, "MAXAVAIL", "FIXEDLOAD", "ROCUP", "ROCDOWN"]
_ROWS_AT_ONCE = 150_000


def priced(periods: pd.DataFrame, versions: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The periods with their `version`, or -1, and the versions. Prices hold all day, so any of the day's will do."""
    key = [*_BIDDER, "OFFERDATE"]
    versions = versions.sort_values("OFFERDATE", na_position="first", kind="stable").drop_duplicates(
        key, keep="last", ignore_index=True
    )
    numbered = versions[key].assign(version=versions.index)
    exact = periods[key].merge(numbered, "left", key)["version"]
    latest = periods[_BIDDER].merge(numbered.drop_duplicates(_BIDDER, keep="last"), "left", _BIDDER)["version"]
    own = (exact.notna() & periods["OFFERDATE"].notna().to_numpy()).to_numpy()
    return periods.assign(version=exact.fillna(latest).fillna(-1).to_numpy(dtype=int), own=own), versions


def tables(
    periods: pd.DataFrame, versions: pd.DataFrame, day: int, kinds: "pd.Series[str]"
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """The offers and the availability of some units at a time, from what `priced` gives."""
    periods = _timed(periods, versions, day)
    both = periods.groupby("DUID")["DIRECTION"].agg(lambda ways: {"GEN", "LOAD"} <= set(ways.unique()))
    if wrong := [str(name) for name in both.index[both] if kinds[name] != "storage"]:
        raise Refusal(f"{listed(wrong)} bids both to generate and to consume. Make its kind storage in resources.")
    group = periods.groupby("DUID")["count"].sum().cumsum() // _ROWS_AT_ONCE
    for _, some in periods.groupby(periods["DUID"].map(group)):
        rows, in_force = _by_interval(some)
        kind = rows["DUID"].map(kinds).to_numpy()
        charges = (kind == "storage") & (rows["DIRECTION"] == "LOAD").to_numpy()
        offers = _offers(rows, versions, charges | (kind == "load"), charges, in_force)
        yield offers, _availability(rows[in_force & ~charges], kind[in_force & ~charges] == "storage")


def _timed(periods: pd.DataFrame, versions: pd.DataFrame, day: int) -> pd.DataFrame:
    """With the `time` and `count` of each row's intervals, and the `first` in which its bid could be dispatched."""
    end, number = periods["INTERVAL_DATETIME"], periods["PERIODID"]
    applied, last = end.notna(), periods["PERIODIDTO"].fillna(number)
    most = last[~applied].max()
    step = HALF_HOUR if most == 48 or (most < 48 and day < FIVE_MINUTE_SETTLEMENT) else INTERVAL
    # The summary of applied bids has only the last interval of each half-hour.
    span = HALF_HOUR if end.nunique() > 1 and not (end % HALF_HOUR > 0).any() else INTERVAL
    first = (versions["FIRSTDISPATCH"] - INTERVAL).to_numpy()[periods["version"]]
    first = np.where(periods["own"] & ~np.isnan(first), first, periods["OFFERDATE"])
    return periods.assign(
        time=(end - span).fillna(opening(day) + (number - 1) * step),
        count=np.where(applied, span, (last - number + 1).clip(lower=0) * step).astype(int) // INTERVAL,
        first=np.where(applied | np.isnan(first), -np.inf, first),
    )


def _by_interval(periods: pd.DataFrame) -> tuple[pd.DataFrame, Bools]:
    """For each interval, the bid in force and the earlier ones that changed it, with a mask of those in force.

    A rebid repeats the whole day, and some units make hundreds. Each keeps at least its first interval.
    """
    row, place = ragged(periods["count"].to_numpy())
    time = periods["time"].to_numpy()[row] + place * INTERVAL
    bidder, sent = ranks(periods, _BIDDER)[row], np.nan_to_num(periods["OFFERDATE"].to_numpy())[row]
    order = np.lexsort((sent, time, bidder))
    row, time, bidder, sent = row[order], time[order], bidder[order], sent[order]
    slot = np.cumsum(~(repeats(bidder) & (np.diff(time, prepend=0) == 0)))
    begun = periods["first"].to_numpy()[row] <= time
    position = np.arange(len(row))
    counting = np.full(slot[-1] + 1, -1)
    np.maximum.at(counting, slot[begun], position[begun])
    # Of a bid that two files repeat, the later copy stays.
    repeated = np.append((np.diff(slot) == 0) & (np.diff(sent) == 0), False) & (position != counting[slot])
    known = np.flatnonzero((position <= counting[slot]) & ~repeated)
    in_force, row, time, slot = known == counting[slot[known]], row[known], time[known], slot[known]
    if not in_force.all():
        changed = ~(repeats(slot) & repeats(ranks(periods, _TERMS)[row]))
        opens = ~pd.Series(ranks(periods, [*_BIDDER, "OFFERDATE"])[row]).duplicated().to_numpy()
        kept = in_force | changed | opens
        in_force, row, time = in_force[kept], row[kept], time[kept]
    return periods.take(row).reset_index(drop=True).assign(time=time), in_force


def _offers(rows: pd.DataFrame, versions: pd.DataFrame, buys: Bools, charges: Bools, in_force: Bools) -> pd.DataFrame:
    """A buyer's dearest band is served first. Bands often add up to more than the MW that may be dispatched."""
    version: Ints = rows["version"].to_numpy()
    prices, sizes = versions[PRICES].to_numpy()[version], np.nan_to_num(rows[BANDS].to_numpy())
    prices[buys], sizes[buys] = prices[buys, ::-1], sizes[buys, ::-1]
    # The availability table limits the rest. Their bands stay whole, in case a later list shows the unit to be a load.
    limit = np.where(charges | ~in_force, _available(rows), np.inf)
    row, price, mw = laminations(prices, sizes.cumsum(axis=1), limit)
    heads = {
        "resource": rows["DUID"].to_numpy(),
        "time": rows["time"].to_numpy(),
        "minutes": 5.0,
        "product": np.where(charges, CHARGE, "energy"),
        "submitted_at": rows["OFFERDATE"].to_numpy(),
        "reason": np.where(rows["own"], versions["REBIDEXPLANATION"].to_numpy()[version], ""),
    }
    return TABLES["offers"].canonical(heads).take(row).assign(price=price, mw=mw).reset_index(drop=True)


def _available(rows: pd.DataFrame) -> Floats:
    return rows["FIXEDLOAD"].where(rows["FIXEDLOAD"] > 0, rows["MAXAVAIL"]).to_numpy()


def _availability(rows: pd.DataFrame, stores: Bools) -> pd.DataFrame:
    """A store's two bids each have ramp rates, and those of one direction do not bind it."""
    limits = rows[["time"]].assign(
        resource=rows["DUID"],
        minutes=5.0,
        available_mw=_available(rows),
        must_run_mw=rows["FIXEDLOAD"].where(rows["FIXEDLOAD"] > 0),
        ramp_up_mw_per_minute=np.where(stores, np.nan, rows["ROCUP"]),
        ramp_down_mw_per_minute=np.where(stores, np.nan, rows["ROCDOWN"]),
    )
    return TABLES["availability"].canonical(limits)


def turned(offers: pd.DataFrame) -> pd.DataFrame:
    """Curves with their blocks in the opposite order: those of a load that was taken for a generator."""
    curve = ranks(offers, TABLES["offers"].key)
    sizes = offers["mw"] - offers["mw"].groupby(curve).shift(fill_value=0.0)
    return offers[::-1].assign(mw=sizes[::-1].groupby(curve[::-1]).cumsum().round(6)).reset_index(drop=True)
