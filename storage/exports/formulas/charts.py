"""An episode's charts. They show the participant's own offers and output, and clearing prices: never a supply stack."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import pandas as pd

from engine.market.tables import REAL_TIME
from engine.parameters import CAPACITY
from engine.results.tables import TRIGGERED
from storage.exports.evidence.exhibits import Exhibit
from storage.exports.formulas import Workings
from storage.exports.formulas.sheet import Sheet
from storage.exports.plots import Plot, Series, with_missing_supply

MAX_UNITS = 6
"""Whose offers an episode's charts show."""
_PRICES = {
    "published_price": ("Published", "published"),
    "price": ("Simulated, as offered", "offered"),
    "competitive_price": ("Simulated, competitive", "competitive"),
}
_BANDS = {"offer": ("Offer", "offered"), "threshold": ("Threshold", "threshold"), "level": ("Reference", "competitive")}
_WATER = {
    "actual_mw": ("Actual", "offered"),
    "ideal_mw": ("Ideal", "published"),
    "revised_mw": ("Reallocated", "competitive"),
}
_QUANTITIES = {
    "restored_mw": ("In the counterfactual", "competitive"),
    "available_mw": ("Available", "published"),
    "offered_mw": ("Offered", "offered"),
}


def of_episode(workings: Workings, exhibits: list[Exhibit]) -> Iterator[Plot]:
    first, wording, water = exhibits[0], workings.wording, workings.water
    per_mwh = wording.per_mwh
    if first.hours == 1 and not all(each.lacks("competitive_price") for each in exhibits):
        rows = range(workings.row_of[first.key].number, workings.row_of[exhibits[-1].key].number + 1)
        title = "Pre-dispatch price" if first.pre_dispatch else _price_in(exhibits)
        yield _plot(
            title, "bars", _calibrated("Hour beginning", exhibits), per_mwh, workings.findings, rows, "hour", _PRICES
        )
    for exhibit in exhibits:
        day, across = wording.period(exhibit.time, exhibit.end), "Day" if exhibit.days > 1 else "Hour beginning"
        if hours := water.prices_of.get(exhibit.key):
            title = f"{_price_in([exhibit])}, {day}"
            yield _plot(title, "steps", _calibrated(across, [exhibit]), per_mwh, water.prices, hours, "hour", _PRICES)
        for (key, plant, stage), hours in water.hours_of.items():
            if key == exhibit.key and stage == REAL_TIME:
                yield _plot(f"{plant}: output, {day}", "steps", across, "MW", water.hours, hours, "hour", _WATER)

    if first.subject == CAPACITY and workings.bands_of[first.key]:
        # The chart is of the period in which the most was kept back.
        time: Any = (first.periods["restored_mw"] - first.periods["offered_mw"]).groupby(level=0).sum().idxmax()
        units = first.periods.loc[[(when, name) for name, when in workings.bands_of[first.key] if when == time], :]
        series = [Series(name, role, units[column].tolist()) for column, (name, role) in _QUANTITIES.items()]
        yield Plot(f"Quantities at {wording.clock(time)}", "bars", "", "MW", [n for _, n in units.index], series)
    for resource, time in sorted(priced_units(workings, first)[:MAX_UNITS]):
        bands = workings.bands_of[first.key][resource, time]
        rows, title = (
            range(bands[0].row.number, bands[-1].row.number + 1),
            f"{resource}: offer at {wording.clock(time)}",
        )
        style: Literal["bars", "steps"] = "steps" if len(bands) > 1 else "bars"
        yield _plot(title, style, "Band (MW)", per_mwh, bands[0].row.sheet, rows, "band", _BANDS)


def _price_in(exhibits: list[Exhibit]) -> str:
    zones = list(dict.fromkeys(each.zone for each in exhibits))
    return "Price in each hour's zone" if len(zones) > 1 else f"Price in {zones[0]}" if zones[0] else "Market price"


def _calibrated(across: str, exhibits: list[Exhibit]) -> str:
    added = pd.Series([each.missing_supply_mw for each in exhibits])
    return with_missing_supply(across, added) if added.notna().any() else across


def priced_units(workings: Workings, exhibit: Exhibit) -> list[tuple[str, Any]]:
    """The units whose offer prices triggered, the largest first, each with the first period in which it did."""
    tests = exhibit.tests[exhibit.tests["to_mw"].notna() & (exhibit.tests["outcome"] == TRIGGERED)]
    priced = tests[tests["test"].isin([name for name, spec in exhibit.specs.items() if spec.subject != CAPACITY])]
    first = {(name, time) for name, time in priced.groupby("resource")["time"].min().items()}
    units = [key for key in workings.bands_of[exhibit.key] if key in first]
    return sorted(units, key=lambda key: -exhibit.units["offered_mw"][key[0]])


def _plot(
    title: str,
    style: Literal["bars", "steps"],
    across: str,
    unit: str,
    sheet: Sheet,
    rows: range,
    label: str,
    columns: dict[str, tuple[str, str]],
) -> Plot:
    spans = {column: sheet.span(column, rows) for column in columns if column in sheet.kinds}
    series = [
        Series(*columns[column], list(span.value), span.text)
        for column, span in spans.items()
        if not np.all(pd.isna(span.value))
    ]
    labels = sheet.span(label, rows)
    return Plot(title, style, across, unit, list(labels.value), series, labels.text)
