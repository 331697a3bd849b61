"""An episode's charts. They show the participant's own offers and output, and clearing prices: never a supply stack."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from engine.market.tables import REAL_TIME
from storage.exports.evidence.exhibits import Exhibit
from storage.exports.figures import currency_sign
from storage.exports.formulas import Workings
from storage.exports.formulas.sheet import Sheet
from storage.exports.plots import Plot, Series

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
    per_mwh = f"{currency_sign(wording.settings)}/MWh"
    if first.hours == 1 and not all(each.lacks("competitive_price") for each in exhibits):
        rows = range(workings.row_of[first.key].number, workings.row_of[exhibits[-1].key].number + 1)
        title = "Pre-dispatch price" if first.kind == "import_pricing" else "Market price"
        yield _plot(title, "bars", "Hour beginning", per_mwh, workings.findings, rows, "hour", _PRICES)
    for exhibit in exhibits:
        day = wording.day(exhibit.time)
        if hours := water.prices_of.get(exhibit.key):
            yield _plot(
                f"Market price, {day}", "steps", "Hour beginning", per_mwh, water.prices, hours, "hour", _PRICES
            )
        for (key, plant, stage), hours in water.hours_of.items():
            if key == exhibit.key and stage == REAL_TIME:
                yield _plot(
                    f"{plant}: output, {day}", "steps", "Hour beginning", "MW", water.hours, hours, "hour", _WATER
                )

    clock = wording.clock(first.time)
    if first.kind == "physical_withholding" and len(units := first.units.loc[list(workings.bands_of[first.key])]):
        series = [Series(name, role, units[column].tolist()) for column, (name, role) in _QUANTITIES.items()]
        yield Plot(f"Quantities at {clock}", "bars", "", "MW", list(units.index), series)
    priced = priced_units(workings, first)[:MAX_UNITS]
    for resource, bands in workings.bands_of[first.key].items():
        if resource in priced:
            rows = range(bands[0].row.number, bands[-1].row.number + 1)
            style: Literal["bars", "steps"] = "steps" if len(bands) > 1 else "bars"
            yield _plot(
                f"{resource}: offer at {clock}", style, "Band (MW)", per_mwh, bands[0].row.sheet, rows, "band", _BANDS
            )


def priced_units(workings: Workings, exhibit: Exhibit) -> list[str]:
    """Those whose offer prices were tested, with the most MW offered first."""
    tests = exhibit.tests
    priced = set(tests.loc[(tests["test"] != "conduct.physical") & tests["to_mw"].notna(), "resource"])
    names = [name for name in workings.bands_of[exhibit.key] if name in priced]
    return sorted(names, key=lambda name: -exhibit.units["offered_mw"][name])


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
