"""Flagged rows joined into unbroken segments of time, so that a problem that lasts a year is one line and not 8,760."""

from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Floats
from storage.db.group_keys import key_numbers, ranks

_SEGMENT = ["problem", "table", "subject", "series", "wording"]
_OF_A_SERIES = ("stage", "lead_hours", "product", "kind")
SUBJECTS = {"demand": "zone", "prices": "location", "external_prices": "market", "schedules": "resource"}
"""The tables whose series should run unbroken, and the column that names each."""
COVERED = "covered"
"""No problem: a segment in which a series has rows. Its gaps lie between these."""
_NONE = pd.DataFrame(
    dict.fromkeys(_SEGMENT, pd.Series(dtype="str")) | dict.fromkeys(("start", "end", "size"), np.zeros(0))
)


def flagged(problem: str, table: str, rows: pd.DataFrame, wording: str, size: Floats | float = 0.0) -> pd.DataFrame:
    """Rows of an input table as segments. `wording` has a {} for the largest `size` of the segment."""
    if rows.empty:
        return _NONE
    subject = _subject(table, rows)
    start = rows["time"].to_numpy() if "time" in rows else np.full(len(rows), np.nan)
    minutes = rows["minutes"].to_numpy() if "minutes" in rows else 60
    columns: dict[str, Any] = {"subject": rows[subject].array if subject else "", "series": _series(rows)}
    columns |= {"problem": problem, "table": table, "wording": wording}
    return pd.DataFrame(columns | {"start": start, "end": start + 60 * minutes, "size": size})


def covered(table: str, rows: pd.DataFrame, wording: str) -> pd.DataFrame:
    """The segments that a table's dated rows cover. Neighbours are joined as numbers first, which is faster."""
    columns = [name for name in (_subject(table, rows), *_OF_A_SERIES) if name and name in rows]
    series = ranks(rows, columns)
    # Small integers sort in linear time.
    series = series.astype(np.min_scalar_type(series.max()))
    order = np.argsort(series, kind="stable")
    start = rows["time"].to_numpy()[order]
    end = start + 60 * rows["minutes"].to_numpy()[order]
    apart = (np.diff(series[order]) != 0) | (start[1:] < start[:-1]) | (start[1:] > end[:-1])
    first = np.flatnonzero(np.append(True, apart))
    minutes = (np.maximum.reduceat(end, first) - start[first]) / 60
    named = {name: rows[name].array.take(order[first]) for name in columns}
    return flagged(COVERED, table, pd.DataFrame(named | {"time": start[first], "minutes": minutes}), wording)


def _subject(table: str, rows: pd.DataFrame) -> str | None:
    return next((name for name in (SUBJECTS.get(table), "resource", "participant") if name in rows), None)


def _series(rows: pd.DataFrame) -> "pd.Categorical[str] | str":
    """Words for what sets a row's series apart from the others of its subject."""
    names = [name for name in _OF_A_SERIES if name in rows]
    if not names:
        return ""
    number = key_numbers(rows, names)
    first = np.unique(number, return_index=True)[1]
    distinct = zip(*(rows[name].array.take(first) for name in names), strict=True)
    words = [
        " ".join(
            value.replace("_", "-") if isinstance(value, str) else f"{value:g} h ahead"
            for value in values
            if value == value and value not in ("", "energy", "market")
        )
        for values in distinct
    ]
    codes, labels = pd.factorize(np.array(words, dtype=object))
    return pd.Categorical.from_codes(codes[number], pd.Index(labels, dtype="str"))


def joined(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows that touch or overlap, joined."""
    group = rows.groupby(_SEGMENT, observed=True, sort=False).ngroup().to_numpy()
    order = np.lexsort((rows["start"].to_numpy(), group))
    rows, group = rows.take(order).reset_index(drop=True), group[order]
    reached = rows["end"].groupby(group).cummax().shift()
    begins = (np.diff(group, prepend=-1) != 0) | (rows["start"] > reached)
    begins |= rows["start"].isna() & rows["start"].shift().notna()
    segment = rows[["end", "size"]].groupby(begins.cumsum()).max()
    segments: pd.DataFrame = rows[begins].assign(end=segment["end"].to_numpy(), size=segment["size"].to_numpy())
    return segments.astype(dict.fromkeys(_SEGMENT, "str"))


def gaps(segments: pd.DataFrame) -> pd.DataFrame:
    before = segments.groupby(_SEGMENT)["end"].shift()
    return segments.assign(problem="gap", start=before, end=segments["start"])[before.notna()]
