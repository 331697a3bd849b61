"""Who set the simulated price, and which fuels met demand."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.analysis.causes.days import Days
from engine.analysis.price_setters import OFFER, STORED, price_setters
from engine.analysis.tables import ANALYSIS_TABLES
from engine.arrays import Floats, Ints, column_totals
from engine.market import spans
from engine.market.resources import IMPORT, Resources
from engine.market.spans import Span
from engine.market.tables import SYSTEM
from engine.market.time_axis import HOUR, day_of
from engine.progress import Progress, no_progress
from storage.services.cleared import Cleared

NOT_AN_OFFER = {"cap": "(price cap)", "floor": "(price floor)", "unknown": "(no single offer)"}
"""What stands for a name where no offer has the price."""
_MEANS = ("offer", "price", "published_price")
NO_FUEL, IMPORTS = "(fuel not stated)", "imports"


def setters_by_day(
    cleared: Cleared, start: float, end: float, progress: Progress = no_progress
) -> Iterator[pd.DataFrame]:
    """The rows of `price_setters`, each with its location's `load_mw`."""
    start, end = max(start, cleared.span[0]), min(end, cleared.span[1])
    for days in cleared.inputs.windows(*spans.days_of((start, end), cleared.timezone)) if start < end else ():
        clearing = Days(cleared.inputs, cleared.request).clearing(*days)
        window = clearing.market.clock.start, clearing.market.clock.end
        stored, commitment = (
            [each for table in STORED for each in cleared.blocks(table, *window)],
            cleared.table("commitment", *window),
        )
        for day in sorted({each.start for each in stored}):
            progress(max(0, day - start) / (end - start), "Finding who set the price")
            own = {each.table: each for each in stored if each.start == day}
            rows = price_setters(clearing, own, commitment)
            yield rows[
                (rows["time"] + (own["lmp"].end - day) / len(own["lmp"].values()) > start) & (rows["time"] < end)
            ]


def setters(
    cleared: Cleared, start: float = -np.inf, end: float = np.inf, progress: Progress = no_progress
) -> Iterator[pd.DataFrame]:
    """The `price_setters` table, in at least one piece."""
    table = ANALYSIS_TABLES["price_setters"]
    yield table.frame()
    for rows in setters_by_day(cleared, start, end, progress):
        yield table.frame(rows.drop(columns="load_mw"))


def setters_at(cleared: Cleared, span: Span, location: str, progress: Progress = no_progress) -> pd.DataFrame:
    """Those of one location, or of the whole market if the model has no such location."""
    pieces = [ANALYSIS_TABLES["price_setters"].frame().assign(load_mw=0.0)]
    for rows in setters_by_day(cleared, *span, progress):
        own = rows[rows["location"] == location]
        pieces.append(own if len(own) else for_system(rows))
    return pd.concat(pieces, ignore_index=True)


def shares_of(rows: pd.DataFrame) -> pd.DataFrame:
    """`price_setter_shares` from rows of `setters_by_day`. Where locations have their own prices, `system` weights
    them by their load. `price` is the mean of the prices that were set."""
    return _shares([_sums(rows)])


def setter_shares(
    cleared: Cleared, start: float = -np.inf, end: float = np.inf, progress: Progress = no_progress
) -> pd.DataFrame:
    """The same for a period of any length."""
    return _shares([_sums(rows) for rows in setters_by_day(cleared, start, end, progress)])


def named(rows: pd.DataFrame, by: str) -> "pd.Series[str]":
    """The `resource`, `participant` or `fuel` of each setter, with words where there is none."""
    return rows[by].replace("", NO_FUEL).where(rows["set_by"] == OFFER, rows["set_by"].map(NOT_AN_OFFER))


def for_system(rows: pd.DataFrame) -> pd.DataFrame:
    """Setters as those of the whole market: each location counts in its interval by its share of load."""
    if (rows["location"] == SYSTEM).all():
        return rows
    weight = rows["share"] * rows["load_mw"].fillna(0).clip(lower=1e-9)
    share = 100 * weight / weight.groupby(rows["time"]).transform("sum")
    same = ["time", "resource", "participant", "fuel", "set_by"]
    sums = rows[same].assign(share=share, **{name: rows[name] * share for name in _MEANS})
    sums = sums.groupby(same, as_index=False).sum(skipna=False)
    return sums.assign(location=SYSTEM, **{name: sums[name] / sums["share"] for name in _MEANS})[sums["share"] > 1e-6]


def _sums(rows: pd.DataFrame) -> pd.DataFrame:
    if rows["location"].nunique() > 1:
        rows = pd.concat([for_system(rows), rows], ignore_index=True)
    rows = rows.assign(paid=rows["share"] * rows["price"])
    each = pd.concat(rows.assign(by=by, name=named(rows, by)) for by in ("participant", "fuel"))
    return each.groupby(["location", "by", "name"], as_index=False)[["share", "paid"]].sum()


def _shares(sums: list[pd.DataFrame]) -> pd.DataFrame:
    table = ANALYSIS_TABLES["price_setter_shares"]
    if not sum(map(len, sums)):
        return table.frame()
    rows = pd.concat(sums).groupby(["location", "by", "name"], as_index=False).sum()
    whole = rows.groupby(["location", "by"])["share"].transform("sum")
    rows = rows.assign(price=rows.pop("paid") / rows["share"], share=100 * rows["share"] / whole)
    rows = rows.assign(local=rows["location"] != SYSTEM).sort_values(
        ["local", "location", "by", "share"], ascending=[True, True, False, False], kind="stable"
    )
    return table.frame(rows[rows["share"] > 1e-6].drop(columns="local").round(9))


def output_by_fuel(cleared: Cleared, start: float = -np.inf, end: float = np.inf) -> pd.DataFrame:
    """By hour, the simulated output."""
    pieces = [ANALYSIS_TABLES["output_by_fuel"].frame()]
    for day in cleared.blocks("dispatch", start, end):
        resources = cleared.inputs.resources_on(day_of(day.start, cleared.timezone))
        pieces.append(by_fuel(resources, np.arange(day.start, day.end, HOUR), day.values()))
    found = pd.concat(pieces)
    return found[(found["time"] + HOUR > start) & (found["time"] < end)].reset_index(drop=True)


def by_fuel(resources: Resources, hours: Ints, mw: Floats) -> pd.DataFrame:
    """What generators and imports supply, from MW by step and resource. Storage counts while it discharges."""
    fuel = np.where(resources.kind == IMPORT, IMPORTS, np.where(resources.fuel == "", NO_FUEL, resources.fuel))
    group, fuels = pd.factorize(fuel[~resources.buys], sort=True)
    supplied = np.maximum(mw[:, ~resources.buys], 0).reshape(len(hours), -1, len(group)).mean(axis=1)
    rows = {"time": np.repeat(hours, len(fuels)), "fuel": np.tile(fuels, len(hours))}
    rows["mw"] = column_totals(supplied, group, len(fuels)).round(6).ravel()
    return ANALYSIS_TABLES["output_by_fuel"].frame(rows).dropna(subset="mw")
