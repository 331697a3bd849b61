"""Resources and links that are worked out from an operator's lists, afresh with each import."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.market.tables import TABLES, Table
from storage.readers.joining.kept_tables import KeptTables
from storage.readers.rows import Origin, Rows


def iso_dates(days: "pd.Series[int]") -> "pd.Series[str]":
    """From days since 1970."""
    return pd.Series(days.to_numpy(dtype=np.int64).astype("datetime64[D]").astype(str), days.index, dtype="str")


def as_of(wanted: pd.DataFrame, dated: pd.DataFrame, subject: str, earliest: bool = True) -> pd.DataFrame:
    """For each wanted subject and `day`, the last row of `dated` that had begun, or else its `earliest`."""
    types: dict[str, Any] = {subject: "str", "day": float}
    left = wanted[[subject, "day"]].astype(types).assign(row=np.arange(len(wanted))).sort_values("day")
    right = dated.astype(types)
    if earliest:
        right["day"] = right["day"].mask(right["day"] == right.groupby(subject)["day"].transform("min"), -np.inf)
    found = pd.merge_asof(left, right.sort_values("day", kind="stable"), on="day", by=subject)
    return found.sort_values("row").drop(columns="row").set_axis(wanted.index)


def as_versions(daily: pd.DataFrame) -> pd.DataFrame:
    """From a row for each resource and `day` to one for each change. A resource's first has no start."""
    daily = daily.sort_values(["resource", "day"], ignore_index=True)
    facts = daily.drop(columns="day")
    same = (facts == facts.shift()) | (facts.isna() & facts.shift().isna())
    versions = facts.assign(valid_from=iso_dates(daily["day"]).where(same["resource"], ""))
    return versions[~same.all(axis=1)]


def over_held(name: str, now: pd.DataFrame, held: pd.DataFrame, kept: KeptTables) -> Rows:
    """A held cell that is neither empty nor what was derived last time is the analyst's, and stays."""
    table = TABLES[name]
    before, now = table.canonical(kept.before(name)), table.canonical(now)
    kept.keep(name, now)
    subject = table.subject
    keys = pd.concat([now, held[held[subject].isin(now[subject])]]).drop_duplicates(list(table.key))
    keys = keys.sort_values(list(table.key), ignore_index=True)
    new, old, own = (_in_force(table, keys, rows) for rows in (now, before, held))
    for column in (each for each in table.columns if each.name not in table.key):
        cells, was = own[column.name], old[column.name]
        edited = cells.notna() & (cells != was) & (was.notna() | (cells != column.default))
        new[column.name] = new[column.name].mask(edited, cells)
    new[list(table.key)] = keys[list(table.key)]
    if "valid_to" in new:
        new = new[(new["valid_to"] == "") | (new["valid_to"] >= new["valid_from"])]
    origin = Origin(f"The {name} that the operator's files show", published=True)
    return replace(Rows.of(table, new, origin, np.arange(len(new)) + 1), derived=True)


def _in_force(table: Table, keys: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    def dated(frame: pd.DataFrame) -> pd.DataFrame:
        starts = frame["valid_from"] if "valid_from" in frame else pd.Series("", frame.index, dtype="str")
        return frame.assign(day=("0" + starts.str.replace("-", "")).astype(float))

    return as_of(dated(keys), dated(rows), table.subject)[table.names]
