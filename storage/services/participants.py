"""Each firm over any period: its offers and outages, how often it set the price, and what it could have done."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.analysis import participants as figures
from engine.arrays import Floats
from engine.market.tables import SYSTEM
from engine.market.time_axis import HOUR, hour_starts
from engine.progress import Progress, no_progress, subrange
from storage.services import competitive_benchmark, price_formation
from storage.services.cleared import Cleared
from storage.services.docket import docket, once_each, relied_on

TABLES = tuple(table.name for table in figures.PARTICIPANT_TABLES)
NO_AVAILABILITY = "The case does not say what each unit had available, so its outages are not known."
_EACH = ["time", "participant"]
_GAPS = ["output_gap_low_mw", "output_gap_high_mw"]


@dataclass(frozen=True)
class Supply:
    """What needs no dispatch."""

    edges: Floats
    bands: pd.DataFrame
    """The table `offers_by_band`."""
    outages: pd.DataFrame
    states_availability: bool


def supply(cleared: Cleared, start: float = -np.inf, end: float = np.inf, progress: Progress = no_progress) -> Supply:
    """An outage is cut off at the ends of the period. The bands are the same for every period of one run."""
    hours = cleared.table("hours")
    edges = figures.band_edges(hours["published_price"].fillna(hours["price"]).to_numpy())
    bands, out, stated = [figures.BANDS.frame()], [], False
    for observed in competitive_benchmark.days_again(cleared, start, end, progress):
        market = observed.market
        bands.append(_during(figures.offers_by_band(market, edges), start, end))
        out.append(_during(figures.outage_hours(market), start, end))
        stated |= bool(market.availability_stated.any()) and not market.settings.availability_assumed
    spells = figures.outage_spells(pd.concat(out)) if stated else figures.OUTAGE_SPELLS.frame()
    return Supply(edges, pd.concat(bands, ignore_index=True), spells, stated)


def _during(rows: pd.DataFrame, start: float, end: float) -> pd.DataFrame:
    return rows[(rows["time"] + HOUR > start) & (rows["time"] < end)]


def price_setting(
    cleared: Cleared, start: float = -np.inf, end: float = np.inf, progress: Progress = no_progress
) -> pd.DataFrame:
    """By `time` (an hour), `location` and `participant`, the `price_setting` percentage of that hour. It has the
    whole market, and any zones."""
    pieces = [pd.DataFrame({"time": [], "location": [], "participant": [], "price_setting": []})]
    for day in price_formation.setters_by_day(cleared, start, end, progress):
        rows = day
        if (day["location"] != SYSTEM).all():
            rows = pd.concat([price_formation.for_system(day), *[day] * cleared.inputs.network.zonal])
        rows = rows.assign(time=hour_starts(rows["time"], cleared.span[0]))
        share = 100 * rows["share"] / rows.groupby(["time", "location"])["share"].transform("sum")
        each = rows.assign(price_setting=share).groupby(["time", "location", "participant"], as_index=False)
        pieces.append(each[["price_setting"]].sum())
    return pd.concat(pieces, ignore_index=True)


def by_hour(suppliers: pd.DataFrame, setting: pd.DataFrame, zone: str = "") -> pd.DataFrame:
    """Rows of `market_power` and `price_setting` as one for each hour and participant, in a zone or in all.

    Over all zones, a firm's ability and incentive are those of the zone where they are highest.
    """
    each = (suppliers[suppliers["location"] == zone] if zone else suppliers).groupby(_EACH)
    rows = each[["ability", "incentive"]].max().join(each[_GAPS].sum(min_count=1)).reset_index()
    setting = setting[setting["location"] == (zone or SYSTEM)].astype(rows.dtypes[_EACH])
    # A load can set the price with no offer to sell.
    rows = rows.merge(setting[setting["participant"] != ""].drop(columns="location"), "outer", _EACH)
    return rows.assign(price_setting=rows["price_setting"].fillna(0.0).where(rows["time"].isin(setting["time"])))


def over_period(hourly: pd.DataFrame) -> pd.DataFrame:
    """By participant, from rows of `by_hour`: the share of all hours, the median ability and incentive, and MWh."""
    each, hours = hourly.groupby("participant"), hourly.dropna(subset="price_setting")["time"].nunique()
    gaps = each[_GAPS].sum(min_count=1).rename(columns=lambda name: f"{name}h")
    setting = each["price_setting"].sum(min_count=1) / max(hours, 1)
    return each[["ability", "incentive"]].median().join(gaps).assign(price_setting=setting)


def table(
    name: str, cleared: Cleared, start: float, end: float, progress: Progress = no_progress
) -> tuple[pd.DataFrame, list[str]]:
    """One of `TABLES`, and what must be said with it."""
    whole = name == figures.SUMMARY.name
    offered = supply(cleared, start, end, subrange(progress, 0, 0.2) if whole else progress)
    notes = [] if offered.states_availability else [NO_AVAILABILITY]
    if not whole:
        return (offered.bands, []) if name == figures.BANDS.name else (offered.outages, notes)
    power = competitive_benchmark.benchmark(cleared, start, end, subrange(progress, 0.2, 0.7), prices=False)
    setting = price_setting(cleared, start, end, subrange(progress, 0.7, 1))
    structure = _during(cleared.table("structure_by_participant", start - HOUR, end), start, end)
    each, hours = structure.groupby("participant"), max(structure["time"].nunique(), 1)
    rows = (each[["offered_mw", "share"]].sum() / hours).join(
        over_period(by_hour(power.suppliers, setting)), how="outer"
    )
    episodes = once_each(relied_on(docket(cleared.case)))
    episodes = episodes[
        (episodes["start"] < min(end, cleared.span[1])) & (episodes["end"] > max(start, cleared.span[0]))
    ]
    lost = offered.outages.groupby("participant")["lost_mwh"].sum()
    rows = rows.assign(
        pivotal_hours=each["pivotal"].sum().where(each["rsi"].count() > 0),
        outage_mwh=lost.reindex(rows.index, fill_value=0.0) if offered.states_availability else np.nan,
        episodes=episodes.groupby("participant").size().reindex(rows.index, fill_value=0),
    )
    if not any(run.rulebook for run in cleared.case.runs()):
        rows["episodes"] = np.nan
    rows = figures.SUMMARY.frame(rows.sort_values("offered_mw", ascending=False, kind="stable").reset_index())
    return rows, [power.on_incentive, *competitive_benchmark.on_proxies(cleared), *notes]
