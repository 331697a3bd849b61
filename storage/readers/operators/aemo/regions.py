"""Each region's price, its demand, and its forecast of wind and solar."""

from datetime import date

import numpy as np
import pandas as pd

from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.joining.extracts import as_rows, once_each
from storage.readers.operators.aemo.clock import FIVE_MINUTE_SETTLEMENT, HALF_HOUR, INTERVAL, number_of
from storage.readers.operators.aemo.data_model import with_columns
from storage.readers.rows import Rows

_CAPS = {
    2002: 10_000, 2010: 12_500, 2012: 12_900, 2013: 13_100, 2014: 13_500, 2015: 13_800, 2016: 14_000, 2017: 14_200,
    2018: 14_500, 2019: 14_700, 2020: 15_000, 2021: 15_100, 2022: 15_500, 2023: 16_600, 2024: 17_500, 2025: 20_300,
    2026: 23_200,
}  # fmt: skip
"""The market price cap from 1 July of each year (National Electricity Rules, clause 3.9.4)."""


def price_cap(last_day: int, held: str) -> dict[str, str]:
    """The cap on the last day, unless the case has a higher one or one of the analyst's."""
    cap = max((cap for year, cap in _CAPS.items() if number_of(date(year, 7, 1)) <= last_day), default=_CAPS[2002])
    return {"price_cap": str(cap)} if held in ("", *(str(each) for each in _CAPS.values() if each < cap)) else {}


def pricing_run(rows: pd.DataFrame) -> pd.DataFrame:
    """When AEMO intervenes it dispatches twice, and prices come from the run without the intervention."""
    return rows[rows["INTERVENTION"].fillna(0) == 0]


def prices(rows: pd.DataFrame, report: ImportDiagnostics) -> list[Rows]:
    if rows.empty:
        return []
    rows = _timed(with_columns(rows, "DISPATCHPRICE"), ["RRP"], "prices", report)
    return [as_rows("prices", rows.rename(columns={"REGIONID": "location", "RRP": "price"}))]


def demand(rows: pd.DataFrame, report: ImportDiagnostics) -> list[Rows]:
    if rows.empty:
        return []
    rows = with_columns(rows, "DISPATCHREGIONSUM")
    solar, wind = (rows[f"SS_{fuel}_AVAILABILITY"].fillna(rows[f"SS_{fuel}_UIGF"]) for fuel in ("SOLAR", "WIND"))
    total = (solar + wind).fillna(rows["UIGF"])
    rows = rows.assign(solar_mw=solar.clip(lower=0), wind_and_solar_mw=total.clip(lower=0).round(6))
    rows = _timed(rows, ["TOTALDEMAND", "solar_mw", "wind_and_solar_mw"], "demand", report)
    rows = rows.rename(columns={"REGIONID": "zone", "TOTALDEMAND": "mw"})
    # Rows with no forecast lack those columns, and so leave the case's as they are.
    forecast = rows["wind_and_solar_mw"].notna()
    parts = rows[forecast], rows[~forecast].drop(columns=["solar_mw", "wind_and_solar_mw"])
    return [as_rows("demand", part) for part in parts if len(part)]


def _timed(rows: pd.DataFrame, values: list[str], what: str, report: ImportDiagnostics) -> pd.DataFrame:
    """One row for each region and period. The dispatch's own tables prevail over the settlement's rounded copies."""
    rows = pricing_run(rows[rows["REGIONID"] != ""])
    end, copied = rows["SETTLEMENTDATE"], rows["PERIODID"].notna() | (rows["PERIODTYPE"] != "")
    early = (rows["day"] < FIVE_MINUTE_SETTLEMENT) & (end <= FIVE_MINUTE_SETTLEMENT * 86_400 - 36_000)
    of_dispatch = rows["INTERVENTION"].notna()
    halves = early & ~of_dispatch & (end % HALF_HOUR == 0).groupby([rows["place"], early, of_dispatch]).transform("all")
    seconds = np.where(halves, HALF_HOUR, INTERVAL)
    rows = rows[["REGIONID", *values, "place", "line"]].assign(time=end - seconds, minutes=seconds / 60)
    key = ["REGIONID", "time", "minutes"]
    ranked = [once_each(part, key, what, report) for part in (rows[copied], rows[~copied])]
    return pd.concat(ranked).drop_duplicates(key, keep="last")
