"""A made-up market as input tables. One function writes the honest market and the planted one, so no column tells."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.detection.clearing import Market
from benchmarks.detection.fleet import FOSSIL, NEIGHBOURS
from benchmarks.detection.honest import POCKET_SHARE, TIMEZONE, Honest
from engine.arrays import Bools, Floats
from engine.market.tables import PRE_DISPATCH, TABLES, Tables

EXACT, ROUGH, NO_COSTS = COSTS = "exact", "rough", "none"
_HUB, _POCKET, _FEED = "Hub", "Port", "Port feed"
_REASONS = np.array(["Change in forecast", "Plant conditions", "Fuel cost", "Change in price"], dtype=object)


def costs(honest: Honest, state: str) -> Tables:
    """True heat rates priced at the published index; the same wrong by a tenth, each unit up or down; or nothing."""
    if state == NO_COSTS:
        return {}
    units = honest.market.units
    wrong, burns = honest.cost_error if state == ROUGH else 1.0, units["technology"].isin(FOSSIL)
    figures = {
        "marginal_cost": units["rate"].mask(burns),
        "a": units["idle_fuel"].where(burns),
        "b": units["rate"].where(burns),
        "c": (units["rate"] * units["slope"] / (2 * units["capacity_mw"])).where(burns),
        "om": units["om"].where(burns),
        "startup_cost": units["startup_cost"].where(burns),
    }
    rows = pd.DataFrame({name: wrong * values for name, values in figures.items()}).assign(resource=units["resource"])
    return {"costs": TABLES["costs"].canonical(rows[~units["technology"].isin(["import", "reservoir"])])}


def all_but_costs(honest: Honest, market: Market) -> Tables:
    book, cleared, units, per_hour = market.book, market.cleared, market.units, market.per_hour
    names, capacity = units["resource"].to_numpy(), units["capacity_mw"].to_numpy()
    times = market.start + np.arange(len(market.demand)) * 3600.0 / per_hour
    each_period, on_the_hour = {"time": times, "minutes": 60 / per_hour}, np.arange(len(times)) % per_hour == 0

    def by_unit(chosen: Bools, **columns: Any) -> dict[str, Any]:
        period, unit = at = np.nonzero(np.broadcast_to(chosen, book.available.shape))
        return {"time": times[period], "resource": names[unit]} | {name: each[at] for name, each in columns.items()}

    told = np.round(cleared.output / book.delivers, 1)
    instructed = np.maximum(told, market.called)
    schedules = by_unit(
        np.array(True),
        mw=told,
        dispatch_mw=instructed,
        metered_mw=np.round(instructed * book.delivers * honest.meter_error, 1),
        reason=np.array(["economic", "reliability"], dtype=object)[(instructed > told).astype(int)],
    )
    hourly = np.round(told.reshape(-1, per_hour, len(units)).mean(axis=1), 1).repeat(per_hour, axis=0)
    ahead = by_unit(on_the_hour[:, None] & units["fuel"].isin(["hydro", ""]).to_numpy(), mw=hourly)
    wind = (units["technology"] == "wind").to_numpy()
    cause = np.select([wind | (book.available == capacity), honest.planned > 0, book.available == 0], [0, 1, 2], 3)
    starts, minutes = _rows_for(book.available, per_hour)
    outage = np.array(["", "planned", "forced", "derate"], dtype=object)[cause]
    rivers = by_unit(on_the_hour[:, None] & ~np.isnan(honest.river_limit), max_mw=honest.river_limit)
    usual_limit = np.median(market.feed_limit)
    changed = on_the_hour & (market.feed_limit != usual_limit)
    dates = pd.to_datetime(times[:: market.per_day], unit="s").strftime("%Y-%m-%d")
    settings = {"synthetic": "true", "timezone": TIMEZONE, "price_cap": "2000", "reference_bus": _HUB}
    parts: dict[str, list[Any]] = {
        "market": [{"key": list(settings), "value": list(settings.values())}],
        "resources": [_resources(units)],
        "offers": [_offers(market, times)],
        "commitment_offers": [
            by_unit(on_the_hour[:, None] & (book.start_up > 0), startup_cold=book.start_up, no_load=book.no_load)
        ],
        "availability": [by_unit(starts, available_mw=book.available, outage=outage, minutes=minutes)],
        "schedules": [schedules | {"minutes": 60 / per_hour}, ahead | {"stage": PRE_DISPATCH}],
        "demand": [each_period | {"mw": honest.reported_demand}],
        "prices": [
            each_period | {"location": location, "price": price}
            for location, price in (("system", cleared.price), (_HUB, cleared.price), (_POCKET, cleared.pocket_price))
        ],
        "external_prices": [
            {"time": times[on_the_hour], "market": name, "price": prices[on_the_hour]}
            for name, prices in zip(NEIGHBOURS, honest.neighbours.T, strict=True)
        ],
        "fuel_prices": [{"date": dates, "fuel": fuel, "price": price} for fuel, price in honest.fuel_index.items()],
        "plant_limits": [{"time": rivers["time"], "plant": rivers["resource"], "max_mw": rivers["max_mw"]}],
        "buses": [
            {"bus": [_HUB, _POCKET], "zone": ["Inland", "Coast"], "load_share": [1 - POCKET_SHARE, POCKET_SHARE]}
        ],
        "branches": [
            {"branch": [_FEED], "from_bus": _HUB, "to_bus": _POCKET, "reactance": 0.03, "limit_mw": usual_limit}
        ],
        "facility_limits": [{"facility": _FEED, "time": times[changed], "limit_mw": market.feed_limit[changed]}],
        "load_pockets": [{"facility": _FEED, "resource": names[units["in_pocket"]]}],
    }
    tables = {name: pd.concat(map(TABLES[name].canonical, each), ignore_index=True) for name, each in parts.items()}
    for name in "offers", "schedules", "availability", "commitment_offers":
        # As a case gives them. Plain text would make a run several times slower.
        tables[name] = tables[name].astype({each.name: "category" for each in TABLES[name].columns if not each.numeric})
    return tables


def _resources(units: pd.DataFrame) -> pd.DataFrame:
    trades, burns = units["technology"] == "import", units["technology"].isin(FOSSIL)
    rows = units[["resource", "participant", "fuel", "capacity_mw"]].assign(
        kind=np.where(trades, "import", "generator"),
        min_mw=np.round(0.3 * units["capacity_mw"]).where(burns),
        min_run_hours=np.where(burns, np.where(units["technology"] == "gas turbine", 1, 4), np.nan),
        bus=np.where(units["in_pocket"], _POCKET, _HUB),
        zone=np.where(units["in_pocket"], "Coast", "Inland"),
        plant=units["resource"],
        energy_limited=np.where(units["fuel"] == "hydro", "true", "false"),
        intertie="",
    )
    rows.loc[trades, "intertie"] = list(NEIGHBOURS)
    return rows


def _rows_for(values: Floats, per_hour: int) -> tuple[Bools, Floats]:
    """By period and unit, where a row starts and its minutes: one for the hour, unless something changes within it."""
    by_hour = values.reshape(len(values) // per_hour, per_hour, values.shape[1], -1)
    varies = (by_hour != by_hour[:, :1]).any(axis=(1, 3)).repeat(per_hour, axis=0)
    return varies | (np.arange(len(values)) % per_hour == 0)[:, None], np.where(varies, 60 / per_hour, 60)


def _offers(market: Market, times: Floats) -> dict[str, Any]:
    book = market.book
    starts, minutes = _rows_for(np.dstack([book.price, book.mw, book.notice]), market.per_hour)
    wide = np.diff(book.mw, prepend=0.0) > 0
    wide[..., 0] |= ~wide.any(axis=2)
    period, unit, _ = at = np.nonzero(wide & starts[..., None])
    notice, noon_before = book.notice[period, unit], times[period // market.per_day * market.per_day] - 12 * 3600
    submitted = np.where(notice > 0, times[period] - 60 * notice, noon_before)
    # The reason that is given says nothing of the true one.
    reason = np.where(notice > 0, _REASONS[(submitted // 300 + unit).astype(int) % len(_REASONS)], "")
    return {
        "resource": market.units["resource"].to_numpy()[unit],
        "time": times[period],
        "minutes": minutes[period, unit],
        "price": book.price[at],
        "mw": book.mw[at],
        "submitted_at": submitted,
        "reason": reason,
    }
