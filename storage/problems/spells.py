"""Faulty rows as unbroken spells, so that a fault that lasts a year is one line and not 8,760."""

from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Floats

_SPELL = ["problem", "table", "subject", "series", "wording"]
SUBJECTS = {"demand": "zone", "prices": "location", "external_prices": "market", "schedules": "resource"}
"""The tables whose series should run unbroken, and the column that names each."""
COVERED = "covered"
"""No problem: a spell in which a series has rows. Its gaps lie between these."""


def flagged(problem: str, table: str, rows: pd.DataFrame, wording: str, size: Floats | float = 0.0) -> pd.DataFrame:
    """Rows of an input table as spells. `wording` has a place for the largest `size` of the spell."""
    subject = next((name for name in (SUBJECTS.get(table), "resource", "participant") if name in rows), None)
    start = rows["time"].to_numpy() if "time" in rows else np.full(len(rows), np.nan)
    minutes = rows["minutes"].to_numpy() if "minutes" in rows else 60
    columns: dict[str, Any] = {"subject": rows[subject].array if subject else "", "series": _series(rows)}
    columns |= {"problem": problem, "table": table, "wording": wording}
    return pd.DataFrame(columns | {"start": start, "end": start + 60 * minutes, "size": size})


def _series(rows: pd.DataFrame) -> "pd.Categorical[str] | str":
    """Words for what sets a row's series apart from the others of its subject."""
    names = [name for name in ("stage", "lead_hours", "product", "kind") if name in rows]
    if not names:
        return ""
    number = rows.groupby(names, dropna=False, observed=True, sort=False).ngroup().to_numpy()
    distinct = rows[names].take(np.unique(number, return_index=True)[1]).to_numpy()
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
    group = rows.groupby(_SPELL, observed=True, sort=False).ngroup().to_numpy()
    order = np.lexsort((rows["start"].to_numpy(), group))
    rows, group = rows.take(order).reset_index(drop=True), group[order]
    reached = rows["end"].groupby(group).cummax().shift()
    begins = (np.diff(group, prepend=-1) != 0) | (rows["start"] > reached)
    begins |= rows["start"].isna() & rows["start"].shift().notna()
    spell = rows[["end", "size"]].groupby(begins.cumsum()).max()
    spells: pd.DataFrame = rows[begins].assign(end=spell["end"].to_numpy(), size=spell["size"].to_numpy())
    return spells.astype(dict.fromkeys(_SPELL, "str"))


def gaps(covered: pd.DataFrame) -> pd.DataFrame:
    before = covered.groupby(_SPELL)["end"].shift()
    return covered.assign(problem="gap", start=before, end=covered["start"])[before.notna()]
