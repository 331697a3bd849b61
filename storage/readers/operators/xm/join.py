"""From XM's tables to input tables. A plant offers one price for a day, for all of its capacity."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from engine.arrays import Floats
from engine.formatting import counted, listed
from engine.market.tables import TABLES
from engine.market.time_axis import HOUR
from engine.progress import Progress
from storage.db.group_keys import among
from storage.readers.assembly.names import spelt_as
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.existing_case import ExistingCase
from storage.readers.joining.derived_rows import as_of, as_versions, over_held
from storage.readers.joining.extracts import Extract, Joined, Stream, as_rows, gathered, once_each
from storage.readers.joining.kept_tables import KeptTables
from storage.readers.rows import Rows

HOURS = [str(hour) for hour in range(24)]
_KILO = 1000
_BEHIND_UTC = 5 * HOUR
_KEY = ["resource", "day"]
_DAYS_AT_ONCE = 100


def join(extracts: Sequence[Extract], held: ExistingCase, others: Sequence[Rows], report: ImportDiagnostics) -> Joined:
    report.note("XM's prices per kWh were converted to COP per MWh, and its kW and kWh to MW.")
    rows = []
    if len(prices := gathered(extracts, "pool price")):
        rows.append(_hourly("prices", "price", once_each(prices, ["day"], "pool prices", report), _KILO))
    if len(demand := gathered(extracts, "demand")):
        days = once_each(demand, ["day", "retailer", "segment"], "demand", report).groupby("day")
        totals = days[HOURS].sum(min_count=1).join(days[["place", "line"]].first()).reset_index()
        rows.append(_hourly("demand", "mw", totals, 1 / _KILO))

    kept = KeptTables(held, "XM")
    before = _with_capacity(kept.before("offers"), kept.before("capacity"))
    new = {name: gathered(extracts, name) for name in ("offers", "capacity")}
    if len(new["offers"]):
        new["offers"] = once_each(new["offers"].dropna(subset="price"), _KEY, "offers", report)
    if len(new["capacity"]):
        new["capacity"] = new["capacity"].dropna(subset="capacity")
    offered, capacity = (kept.updated(name, each, _KEY) for name, each in new.items())
    offers = _with_capacity(offered, capacity)
    if not any(map(len, new.values())):
        return Joined(rows)
    if offered.empty or capacity.empty:
        report.note(
            "XM's offers have no MW, so they enter the case once it has both Precio Oferta and Capacidad Efectiva."
        )
    elif early := sorted(set(offered["resource"][~among(offered, offers, _KEY)])):
        count = counted(len(offered) - len(offers), "daily offer")
        report.note(f"{count} came before the plant's first capacity and could not be used: {listed(early)}.")
    if offers.empty:
        return Joined(rows, kept=kept.changed)
    rows.append(over_held("resources", _resources(offers), held.table("resources"), kept))
    report.note(
        "XM's files give no availability, so each plant offers all its capacity. Plants with no offer are left out."
    )
    due = ~among(offers, before, [*_KEY, "price", "capacity"]) | among(offers, new["offers"], _KEY)
    return Joined(rows, {}, kept.changed, partial(_stream, offers[due]))


def _starts(days: "pd.Series[int]") -> Floats:
    return ((days.to_numpy(dtype=float)[:, None] * 24 + np.arange(24)) * HOUR + _BEHIND_UTC).ravel()


def _hourly(table: str, column: str, days: pd.DataFrame, factor: float) -> Rows:
    hours = days[["place", "line"]].take(np.arange(len(days)).repeat(24))
    hours = hours.assign(time=_starts(days["day"]), **{column: (days[HOURS].to_numpy().ravel() * factor).round(6)})
    return as_rows(table, hours.dropna(subset=column))


def _with_capacity(offers: pd.DataFrame, capacity: pd.DataFrame) -> pd.DataFrame:
    """A plant's capacity holds until the next is given. Its agent is the one that made the offer."""
    if offers.empty or capacity.empty:
        return pd.DataFrame()
    plants = as_of(offers, capacity, "resource", earliest=False)
    agent = offers["participant"].mask(offers["participant"] == "", plants["participant"])
    return plants.assign(day=offers["day"], price=offers["price"], participant=agent).dropna(subset="capacity")


def _resources(offers: pd.DataFrame) -> pd.DataFrame:
    technology, fuel = offers["technology"].str.lower(), offers["fuel"].str.lower()
    hydro = technology.str.startswith("hidr") | (fuel == "agua")
    fuel = fuel.mask(hydro, "hydro").mask(technology.str.startswith(("solar", "eolic", "eólic")), technology)
    daily = offers[_KEY].assign(
        participant=offers["participant"].mask(offers["participant"] == "", offers["resource"]),
        fuel=fuel,
        energy_limited=np.where(hydro, "true", "false"),
        capacity_mw=offers["capacity"] / _KILO,
    )
    return as_versions(daily)


def _stream(offers: pd.DataFrame, resources: pd.DataFrame, progress: Progress) -> Stream:
    offers = offers.assign(resource=spelt_as(offers["resource"], resources["resource"]))
    blocks = offers.groupby(offers["day"] // _DAYS_AT_ONCE)
    for number, (_, days) in enumerate(blocks):
        progress(number / len(blocks), "Storing offers")
        curves = days.assign(price=(days["price"] * _KILO).round(4), mw=days["capacity"] / _KILO)
        hours = TABLES["offers"].canonical(curves).take(np.arange(len(days)).repeat(24))
        yield "offers", hours.assign(time=_starts(days["day"])).reset_index(drop=True)
