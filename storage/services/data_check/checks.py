"""Each check, on a few days of a case. Each gives rows for `intervals.joined`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats
from engine.market.alignment import equal, indexer
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.resources import Resources
from engine.market.source import Source
from engine.market.tables import CHARGE, REAL_TIME, TABLES
from engine.market.time_axis import HOUR, TimeAxis
from storage.db.group_keys import key_numbers, series_columns
from storage.db.snapshot import Snapshot
from storage.readers.assembly.stray_times import stray_spans
from storage.services.data_check.intervals import SUBJECTS, covered, flagged

BALANCE_SHARE, BALANCE_MW = 0.02, 1.0
"""Schedules may miss demand by the larger of these, for losses and rounding."""

COLUMNS = {"schedules": ["mw"]}
"""All that is read of the longest table, besides its key."""

_VALUES = {"demand": "mw", "prices": "price", "external_prices": "price"}
_ROUNDING = 1e-6
_CENT = 0.011
_FEW_RESOURCES = 8
_DAY = 24 * HOUR


def in_series(market: Market) -> Iterator[pd.DataFrame]:
    source, clock, resources = market.inputs.source, market.clock, market.resources
    for name, table in TABLES.items():
        first, last = source.span(name) or (np.inf, np.inf)
        if first >= clock.end or last < clock.start or not (name in SUBJECTS or "resource" in table.names):
            continue
        rows = _heads(source, name, clock.start - _DAY * (name in _VALUES), clock.end)
        dated = _where(rows, rows["time"].to_numpy() >= clock.start)
        if dated.empty:
            continue
        if name in SUBJECTS:
            yield covered(name, dated, "The series has no rows here, though it has before and after.")
        elif name == "offers" and rows["time"].notna().all():
            # One resource may well offer at some times only.
            yield covered(name, dated.drop(columns="resource"), "No resource has an offer at these times.")
        if name in _VALUES:
            yield from _duplicates(name, _where(rows, rows["time"].notna().to_numpy()), clock)
        if "resource" in table.names:
            absent = _where(dated, ~_is_valid(dated["resource"], resources))
            yield flagged("unknown_resource", name, absent, "No row of resources is valid for it on these days.")


def _heads(source: Source, name: str, start: float, end: float) -> pd.DataFrame:
    """A table's rows, with one for each curve."""
    return source.curves(name, start, end)[0] if TABLES[name].curve else source.rows(name, start, end)


def _where(rows: pd.DataFrame, chosen: Bools) -> pd.DataFrame:
    """Rows that lie together, as all or none do, are not copied."""
    first, count = int(chosen.argmax()) if len(chosen) else 0, np.count_nonzero(chosen)
    return rows.iloc[first : first + count] if chosen[first : first + count].all() else rows[chosen]


def _is_valid(names: "pd.Series[str]", resources: Resources) -> Bools:
    coded = pd.Categorical(names)
    valid = coded.categories.isin(resources.names[resources.active])
    return np.ones(len(names), dtype=bool) if valid.all() else np.asarray(valid.take(coded.codes))


def _duplicates(name: str, rows: pd.DataFrame, clock: TimeAxis) -> Iterator[pd.DataFrame]:
    """`rows` are dated, and begin with the day before."""
    series, values = key_numbers(rows, series_columns(TABLES[name])), rows[_VALUES[name]].to_numpy()
    since, minutes = (rows["time"].to_numpy() - clock.start).astype(np.int64), rows["minutes"].to_numpy(dtype=np.int64)
    own, seconds = np.flatnonzero(since >= 0), clock.end - clock.start + _DAY

    wording = "The period is given whole and by interval, and the two differ by up to {}. The intervals count."
    for length in np.flatnonzero(np.bincount(minutes[own]))[1:]:
        # Rows that are not the mean of the shorter rows that fill their period.
        whole, short = own[minutes[own] == length], own[minutes[own] < length]
        short = short[np.isin(series[short], series[whole], kind="table")]
        number, periods = pd.factorize(series[short] * seconds + since[short] - since[short] % (60 * length))
        place = pd.Index(periods).get_indexer(pd.Index(series[whole] * seconds + since[whole]))
        filled = np.append(np.bincount(number, minutes[short]), 0)[place]
        mean = np.append(np.bincount(number, np.nan_to_num(values[short]) * minutes[short] / length), 0)[place]
        off = np.where(filled == length, np.abs(values[whole] - mean), 0.0)
        yield flagged("duplicate", name, rows.take(whole[off > _CENT]), wording, off[off > _CENT])

    # Days that repeat the day before figure for figure, as when one was pasted over the other.
    identity = (series * 61 + minutes) * seconds + since
    order = np.argsort(identity, kind="stable")
    own = order[since[order] >= 0]
    before = order[np.searchsorted(identity[order], identity[own] - _DAY)]
    differs = (identity[before] != identity[own] - _DAY) | (values[before] != values[own])
    of_day = series[own] * len(clock.days) + clock.day[since[own] // clock.seconds]
    if not (same := np.bincount(of_day, differs)[of_day] == 0).any():
        return
    # A price that rests on two or three levels, as reserve prices do, may well repeat.
    varied = pd.Series(values[own[same]]).groupby(of_day[same]).transform("nunique").to_numpy() >= 12
    yield flagged("duplicate", name, rows.take(own[same][varied]), "Every figure is that of the day before.")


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


def in_offers(market: Market) -> Iterator[pd.DataFrame]:
    resources = market.resources
    heads, curves = market.inputs.source.curves("offers", market.clock.start, market.clock.end)
    heads = _where(heads, _is_valid(heads["resource"], resources))
    if heads.empty:
        return
    index = indexer(heads["resource"], resources.index)
    curve, charges = heads["curve"].to_numpy(dtype=np.int64), equal(heads["product"], CHARGE)
    excess = curves.total[curve] - resources.capacity[index]
    if len(above := np.flatnonzero((excess > _ROUNDING) & ~charges)):
        # Some markets take bands that add up to more than a unit has, and cut them at the availability for that time.
        time, unit = heads["time"].to_numpy()[above], index[above]
        at = market.clock.index(np.nan_to_num(time, nan=market.clock.start)), unit
        cut = ~np.isnan(time) & market.availability_stated[at] & (market.availability[at] <= resources.capacity[unit])
        wording = "Up to {} MW more is offered than its capacity_mw."
        yield flagged("above_capacity", "offers", heads.take(above[~cut]), wording, excess[above[~cut]])

    steps = np.diff(np.ascontiguousarray(curves.price.T), axis=0)
    fall, rise = (np.fmax.reduce(sign * steps, axis=0, initial=0.0) for sign in (-1, 1))
    bids = resources.buys[index] & equal(heads["product"], "energy") | charges
    for side, size, wording in (
        (~bids, fall, "The price falls by up to {} from one lamination to the next, though it sells."),
        (bids, rise, "The price rises by up to {} from one lamination to the next, though it buys."),
    ):
        wrong = side & (size > 0).take(curve)
        yield flagged("falling_prices", "offers", _where(heads, wrong), wording, size[curve[wrong]])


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
    clock, buys = window.clock, window.resources.buys
    first, last = snapshot.span("schedules") or (np.inf, np.inf)
    if not snapshot.holds("demand") or first >= clock.end or last < clock.start:
        return
    for stage in sorted({stage or REAL_TIME for stage in stages}):
        market = window.at(stage)
        scheduled, demand = ~np.isnan(market.schedule), clock.by_hour(market.demand.mean(axis=1))
        if not scheduled.any():
            continue
        surplus = clock.by_hour(np.nansum(market.schedule * market.resources.sign, axis=1)) - demand
        off = np.abs(surplus) > np.maximum(BALANCE_SHARE * np.abs(demand), BALANCE_MW)
        off &= clock.by_hour(scheduled.sum(axis=1), np.min) > 0
        for astray, side, wording in (
            (off & (surplus < 0), ~buys, "Schedules fall short of demand by up to {} MW. Imports may be missing."),
            (off & (surplus > 0), buys, "Schedules exceed demand by up to {} MW. Exports may be missing."),
        ):
            if (wrong := _beyond_dispatch(market, side, astray)).any():
                hours = pd.DataFrame({"time": clock.hourly.times[wrong].astype(float), "stage": stage})
                yield flagged("unmet_demand", "schedules", hours, wording, np.abs(surplus[wrong]))


def _beyond_dispatch(market: Market, side: Bools, hours: Bools) -> Bools:
    """Those hours in which no resource of a side offers and has no schedule, so the dispatch cannot make it up."""
    if not hours.any():
        return hours
    clock, resources, unscheduled = market.clock, market.resources, np.isnan(market.schedule) & side
    # Where only some resources have schedules, the largest few others usually settle it, and are quicker to lay out.
    few = unscheduled.all(axis=0) & resources.active & ~resources.share_forecasts
    few[np.argsort(-resources.capacity * few)[_FEW_RESOURCES:]] = False
    if few.any():
        part = Market(market.inputs, clock, resources.take(few), market.stage)
        hours = hours & ~clock.by_hour(part.offers.quantity > 0, np.any).any(axis=1)
    if hours.any():
        hours = hours & ~clock.by_hour(unscheduled & (market.offers.quantity > 0), np.any).any(axis=1)
    return hours
