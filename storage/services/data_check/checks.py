"""Each check, on a few days of a case. Each gives rows for `intervals.joined`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.arrays import Floats
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.tables import CHARGE, REAL_TIME, TABLES
from engine.market.time_axis import HOUR, TimeAxis
from storage.db.group_keys import series_columns
from storage.db.snapshot import Snapshot, key_numbers
from storage.readers.assembly.stray_times import stray_spans
from storage.services.data_check.intervals import SUBJECTS, covered, flagged

BALANCE_SHARE, BALANCE_MW = 0.02, 1.0
"""Schedules may miss demand by the larger of these, for losses and rounding."""

_VALUES = {"demand": "mw", "prices": "price", "external_prices": "price"}
_ROUNDING = 1e-6
_CENT = 0.011


def in_series(snapshot: Snapshot, market: Market) -> Iterator[pd.DataFrame]:
    clock, resources = market.clock, market.resources
    for name, table in TABLES.items():
        first, last = snapshot.span(name) or (np.inf, np.inf)
        if first >= clock.end or last < clock.start or not (name in SUBJECTS or "resource" in table.names):
            continue
        rows = _heads(snapshot, name, clock.start, clock.end)
        dated = rows[rows["time"].notna()]
        if dated.empty:
            continue
        if name in SUBJECTS:
            yield covered(name, dated, "The series has no rows here, though it has before and after.")
        elif name == "offers" and len(dated) == len(rows):
            # One resource may well offer at some times only.
            yield covered(name, dated.drop(columns="resource"), "No resource has an offer at these times.")
        if name in _VALUES:
            for minutes in np.unique(dated["minutes"])[1:]:
                yield _covered_twice(name, dated, minutes, clock)
            yield _repeated_days(snapshot, name, clock)
        if "resource" in table.names:
            absent = dated[~dated["resource"].isin(resources.names[resources.active])]
            yield flagged("unknown_resource", name, absent, "No row of resources is valid for it on these days.")


def _heads(snapshot: Snapshot, name: str, start: float, end: float) -> pd.DataFrame:
    """A table's rows, with one for each curve."""
    return snapshot.curves(name, start, end)[0] if TABLES[name].curve else snapshot.rows(name, start, end)


def _covered_twice(name: str, rows: pd.DataFrame, minutes: float, clock: TimeAxis) -> pd.DataFrame:
    """Rows of one length that are not the mean of the shorter rows that fill their period."""
    key, value = [*series_columns(TABLES[name]), "time"], _VALUES[name]
    short = rows[rows["minutes"] < minutes]
    short = short.assign(time=short["time"] - (short["time"] - clock.start) % (60 * minutes), filled=short["minutes"])
    short = short.assign(mean=short[value] * short["minutes"] / minutes)
    means = short.groupby(key, dropna=False, observed=True, as_index=False)[["mean", "filled"]].sum()
    both = rows[rows["minutes"] == minutes].merge(means[means["filled"] == minutes], on=key)
    off = (both[value] - both["mean"]).abs().to_numpy()
    wording = "The period is given whole and by interval, and the two differ by up to {}. The intervals count."
    return flagged("duplicate", name, both[off > _CENT], wording, off[off > _CENT])


def _repeated_days(snapshot: Snapshot, name: str, clock: TimeAxis) -> pd.DataFrame:
    """Days that vary, and yet repeat the day before figure for figure, as when one was pasted over the other."""
    day = 24 * HOUR
    rows = snapshot.rows(name, clock.start - day, clock.end)
    rows = rows[rows["time"].notna()]
    series = key_numbers(rows, series_columns(TABLES[name])).to_numpy()
    since, values = (rows["time"].to_numpy() - clock.start).astype(np.int64), rows[_VALUES[name]].to_numpy()
    # One number names a row: its series, its length and its time.
    identity = (series * 61 + rows["minutes"].to_numpy(dtype=np.int64)) * (clock.end - clock.start + day) + since
    own, order = np.flatnonzero(since >= 0), np.argsort(identity, kind="stable")
    before = order[np.searchsorted(identity, identity[own] - day, sorter=order)]
    differs = (identity[before] != identity[own] - day) | (values[before] != values[own])
    of_day = series[own] * len(clock.days) + clock.day[since[own] // clock.seconds]
    same = np.bincount(of_day, differs)[of_day] == 0
    # A price that rests on two or three levels, as reserve prices do, may well repeat.
    varied = pd.Series(values[own[same]]).groupby(of_day[same]).transform("nunique").to_numpy() >= 12
    return flagged("duplicate", name, rows.take(own[same][varied]), "Every figure is that of the day before.")


def repeated_positions(snapshot: Snapshot) -> pd.DataFrame:
    rows = snapshot.rows("positions")
    return flagged("duplicate", "positions", rows[rows.duplicated()], "Identical rows, which are added up.")


def strays(snapshot: Snapshot, times: Floats) -> Iterator[pd.DataFrame]:
    """`times` are those of all the tables."""
    wording = "It is far from all the case's other times. The year may be mistyped."
    for start, end in stray_spans(times):
        for name in filter(snapshot.span, TABLES):
            rows = _heads(snapshot, name, start, end)
            if len(dated := rows[rows["time"].notna()]):
                yield flagged("stray_date", name, dated, wording)


def unknown_in_standing_rows(snapshot: Snapshot, inputs: Inputs) -> Iterator[pd.DataFrame]:
    for name, table in TABLES.items():
        if "resource" in table.names and snapshot.holds(name):
            rows = _heads(snapshot, name, 0, 0)
            unknown = rows[~rows["resource"].isin(inputs.table("resources")["resource"])]
            yield flagged("unknown_resource", name, unknown, "It is not in the resources table.")


def in_offers(snapshot: Snapshot, market: Market) -> Iterator[pd.DataFrame]:
    if not snapshot.holds("offers"):
        return
    resources = market.resources
    heads, curves = snapshot.curves("offers", market.clock.start, market.clock.end)
    index = resources.index.get_indexer(pd.Index(heads["resource"].astype(object)))
    known = np.append(resources.active, False)[index]
    heads, index = heads[known], index[known]
    if heads.empty:
        return
    curve = heads["curve"].to_numpy(dtype=np.int64)
    excess = curves.total[curve] - resources.capacity[index]
    # Some markets take bands that add up to more than a unit has, and cut them at the availability for that time.
    time = heads["time"].to_numpy()
    at = market.clock.index(np.nan_to_num(time, nan=market.clock.start)), index
    cut = ~np.isnan(time) & market.availability_stated[at] & (market.availability[at] <= resources.capacity[index])
    charges = np.asarray(heads["product"] == CHARGE)
    above = (excess > _ROUNDING) & ~cut & ~charges
    wording = "Up to {} MW more is offered than its capacity_mw."
    yield flagged("above_capacity", "offers", heads[above], wording, excess[above])

    steps = np.diff(curves.price, axis=1)
    fall, rise = (np.fmax.reduce(sign * steps, axis=1, initial=0.0)[curve] for sign in (-1, 1))
    bids = resources.buys[index] & np.asarray(heads["product"] == "energy") | charges
    for wrong, size, wording in (
        (~bids & (fall > 0), fall, "The price falls by up to {} from one lamination to the next, though it sells."),
        (bids & (rise > 0), rise, "The price rises by up to {} from one lamination to the next, though it buys."),
    ):
        yield flagged("falling_prices", "offers", heads[wrong], wording, size[wrong])


def partly_offered(market: Market) -> Iterator[pd.DataFrame]:
    """The periods with demand in which a resource has no offer, though it has one elsewhere in the hour."""
    clock = market.clock
    if clock.minutes < 60:
        missing = market.offer_missing & ~np.isnan(market.demand).all(axis=1, keepdims=True)
        period, resource = np.nonzero(missing & clock.over_hour(market.offers.stated, np.any))
        rows = {
            "time": clock.times[period] * 1.0,
            "minutes": clock.minutes,
            "resource": market.resources.names[resource],
        }
        yield flagged("gap", "offers", pd.DataFrame(rows), "It has offers for only a part of the hour.")


def imbalances(snapshot: Snapshot, window: Market, stages: set[str]) -> Iterator[pd.DataFrame]:
    """Hours whose schedules miss their demand. `stages` are those that the schedules name."""
    clock = window.clock
    first, last = snapshot.span("schedules") or (np.inf, np.inf)
    if not snapshot.holds("demand") or first >= clock.end or last < clock.start:
        return
    for stage in sorted({stage or REAL_TIME for stage in stages}):
        market = window.at(stage)
        scheduled, demand = ~np.isnan(market.schedule), clock.by_hour(market.demand.mean(axis=1))
        if not scheduled.any():
            continue
        surplus = clock.by_hour(np.nansum(market.schedule * market.resources.sign, axis=1)) - demand
        # The dispatch stands in for a resource that offers and has no schedule, and may make up the difference.
        open_ = clock.by_hour(~scheduled & (market.offers.quantity > 0), np.any)
        sellers, buyers = (open_ & ~market.resources.buys).any(axis=1), (open_ & market.resources.buys).any(axis=1)
        off = np.abs(surplus) > np.maximum(BALANCE_SHARE * np.abs(demand), BALANCE_MW)
        off &= clock.by_hour(scheduled.sum(axis=1), np.min) > 0
        hours = pd.DataFrame({"time": clock.hourly.times.astype(float), "stage": stage})
        for wrong, wording in (
            (off & (surplus < 0) & ~sellers, "Schedules fall short of demand by up to {} MW. Imports may be missing."),
            (off & (surplus > 0) & ~buyers, "Schedules exceed demand by up to {} MW. Exports may be missing."),
        ):
            yield flagged("unmet_demand", "schedules", hours[wrong], wording, np.abs(surplus[wrong]))
