"""The synthetic market's arrays as input tables."""

from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints
from engine.market.market import OUTAGES
from engine.market.tables import PRE_DISPATCH, REAL_TIME, TABLES, Tables
from engine.synthetic import contracts, node
from engine.synthetic.conditions import Conditions
from engine.synthetic.config import TIMEZONE
from engine.synthetic.fleet import NEIGHBOURS, REFERENCE_BUS
from engine.synthetic.network import Pocket
from engine.synthetic.offers import Book, usual_fees
from engine.synthetic.operator import Published

_RESERVE_SHARE = 0.06
_WIND_LINE_LIMIT = 0.75
"""The line out of the North cannot carry more than this share of its wind farms' capacity."""


def _table(name: str, *parts: dict[str, Any]) -> pd.DataFrame:
    frames = [TABLES[name].canonical(part) for part in parts]
    return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)


def undated(conditions: Conditions, pocket: Pocket) -> Tables:
    """The tables that are not cut into periods."""
    shape, fleet = conditions.shape, conditions.fleet
    settings = {
        "name": f"Synthetic market (seed {shape.seed})",
        "synthetic": "true",
        "timezone": TIMEZONE,
        "interval_minutes": str(shape.interval_minutes),
        "reference_bus": REFERENCE_BUS,
        "holidays": " ".join(day.isoformat() for day in shape.holidays),
    }
    quotes = []
    for fuel, prices in conditions.fuel_prices.items():
        quoted = shape.working | (np.diff(prices, prepend=np.nan) != 0)
        quotes.append({"date": shape.clock.dates[quoted], "fuel": fuel, "price": prices[quoted]})
    return {
        "market": _table("market", {"key": list(settings), "value": list(settings.values())}),
        "resources": fleet.resources.rows,
        "costs": fleet.costs(),
        "fuel_prices": _table("fuel_prices", *quotes),
        "contracts": contracts.contracts(fleet, shape.scale),
        "positions": contracts.positions(fleet, shape.scale),
        **pocket.undated(conditions),
    }


def dated(conditions: Conditions, book: Book, published: Published, pocket: Pocket, hours: slice) -> Tables:
    shape, fleet = conditions.shape, conditions.fleet
    times, names = shape.clock.times[hours], fleet.resources.names
    intervals = {"time": shape.clock.interval_times(shape.per_hour)[hours].ravel(), "minutes": shape.interval_minutes}
    now, ahead = intervals | {"stage": REAL_TIME}, {"time": times, "stage": PRE_DISPATCH}
    reserve = {"reserve_mw": round(_RESERVE_SHARE * fleet.firm_mw, -1)}

    def by_unit(chosen: Bools, **columns: Any) -> dict[str, Any]:
        hour, unit = at = np.nonzero(np.broadcast_to(chosen, (len(times), len(fleet))))
        values = {name: column[at] for name, column in columns.items()}
        return {"time": times[hour], "resource": names[unit], **values}

    available = conditions.available[hours]
    schedule = published.schedule[hours]
    constrained = _constrained(conditions, hours, schedule)
    reason = np.where(conditions.constrained_on[hours] > schedule, "reliability", "economic").astype(object)
    outage = np.array([*OUTAGES, ""], dtype=object)[conditions.outage[hours]]
    planned_ahead = fleet.resources.energy_limited | fleet.resources.trades
    neighbours = {
        "time": np.repeat(times, len(NEIGHBOURS)),
        "market": np.tile(NEIGHBOURS, len(times)),
        "price": np.round(conditions.neighbour_prices[hours], 2).ravel(),
    }
    return {
        "offers": _offers(conditions, book, hours),
        "commitment_offers": _commitment_offers(conditions, book, hours),
        "demand": _table(
            "demand",
            now | reserve | {"mw": published.demand[hours].ravel()},
            ahead | reserve | {"mw": published.pre_dispatch_demand[hours]},
        ),
        "prices": _table(
            "prices",
            now | {"price": published.price[hours].ravel()},
            ahead | {"price": published.pre_dispatch_price[hours]},
            *node.prices(shape, published.price, hours),
            pocket.prices(conditions, hours),
        ),
        "schedules": _table(
            "schedules",
            by_unit(fleet.resources.active, mw=schedule, dispatch_mw=constrained, reason=reason) | {"stage": REAL_TIME},
            by_unit(planned_ahead, mw=published.pre_dispatch_schedule[hours]) | {"stage": PRE_DISPATCH},
        ),
        "availability": _table(
            "availability", by_unit(available < fleet.capacity, available_mw=available, outage=outage)
        ),
        "external_prices": _table("external_prices", neighbours),
    }


def _constrained(conditions: Conditions, hours: slice, schedule: Floats) -> Floats:
    """The constrained schedule where it differs from the market's."""
    fleet = conditions.fleet
    behind_line = np.intersect1d(fleet.having("technology", "wind"), fleet.having("zone", "North"))
    mw = np.maximum(schedule, conditions.constrained_on[hours])
    mw[:, behind_line] = np.minimum(mw[:, behind_line], np.round(_WIND_LINE_LIMIT * fleet.capacity[behind_line], 1))
    return np.where(mw == schedule, np.nan, mw)


def _offers(conditions: Conditions, book: Book, hours: slice) -> pd.DataFrame:
    """A resource whose offer never changes has a standing one, which goes with the first hours."""
    times, names = conditions.shape.clock.times.astype(float), conditions.fleet.resources.names

    def laminations(time: Floats, unit: Ints, price: Floats, mw: Floats) -> dict[str, Any]:
        wide = np.diff(mw, axis=1, prepend=0.0) > 0
        wide[:, 0] |= ~wide.any(axis=1)
        curve, step = np.nonzero(wide)
        return {"time": time[curve], "resource": names[unit[curve]], "price": price[curve, step], "mw": mw[curve, step]}

    standing = ((book.price == book.price[0]) & (book.mw == book.mw[0])).all(axis=(0, 2))
    hour, unit = (axis.ravel() for axis in np.meshgrid(np.r_[hours], np.flatnonzero(~standing), indexing="ij"))
    parts = [laminations(times[hour], unit, book.price[hour, unit], book.mw[hour, unit])]
    if hours.start == 0:
        unit = np.flatnonzero(standing)
        parts.append(laminations(np.full(len(unit), np.nan), unit, book.price[0, unit], book.mw[0, unit]))
    if earlier := {at: mw for at, mw in book.pre_dispatch_mw.items() if hours.start <= at[0] < hours.stop}:
        hour, unit = np.array(list(earlier)).T
        rows = laminations(times[hour], unit, book.price[hour, unit], np.array(list(earlier.values())))
        parts.append(rows | {"stage": PRE_DISPATCH})
    return _table("offers", *parts)


def _commitment_offers(conditions: Conditions, book: Book, hours: slice) -> pd.DataFrame:
    """Standing ones go with the first hours."""
    fleet, times = conditions.fleet, conditions.shape.clock.times.astype(float)
    start_up, no_load = usual_fees(conditions)
    rows = [(np.nan, unit, 1.0) for unit in np.flatnonzero(start_up).tolist() if hours.start == 0]
    rows += [
        (times[hour], unit, factor)
        for (hour, unit), factor in book.start_up_factor.items()
        if hours.start <= hour < hours.stop
    ]
    time, place, on_start_up = np.array(rows).reshape(-1, 3).T
    unit = place.astype(np.int64)
    fees = {"startup_cold": np.round(on_start_up * start_up[unit]), "no_load": np.floor(no_load[unit])}
    return _table("commitment_offers", {"time": time, "resource": fleet.resources.names[unit], **fees})
