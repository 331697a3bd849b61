"""Looking across the period: adjacent findings as episodes, and how persistently each test triggers."""

from typing import Any

import numpy as np
import pandas as pd

from engine.market.time_axis import HOUR, hour_of, hour_starts, local_times
from engine.parameters import AREA, PROFIT, Rulebook
from engine.results.tables import NOT_TRIGGERED, RESULTS, TRIGGERED, Result

_KEEPS_TRIGGERING_DAYS = 3
_STRONG = 3.0
"""Times what a test allows."""


def _spells(rows: pd.DataFrame, by: list[str]) -> "pd.Series[int]":
    """Number the unbroken runs of `time` to `end` among rows sorted by `by` and time."""
    begins = (rows[by] != rows[by].shift()).any(axis=1) | (rows["time"] > rows["end"].shift())
    return begins.astype(int).cumsum()


def is_counted(rows: pd.DataFrame) -> "pd.Series[bool]":
    """The findings or episodes that belong in rankings, totals and packs."""
    return rows["reliable"] | rows["admitted"]


def ranked(findings: pd.DataFrame, spell: "pd.Series[Any]") -> pd.DataFrame:
    """An episode for each spell: those that count first, and the costliest to load first among them.

    Where a rulebook measures the strength of its evidence, a cost counts in full only if that is strong.
    """
    each = findings.assign(end=findings["time"] + HOUR * findings["hours"]).groupby(spell)
    episodes = each.agg(
        start=("time", "min"),
        end=("end", "max"),
        participant=("participant", "first"),
        resources=(
            "resources",
            lambda lists: "; ".join(sorted({name for names in lists for name in names.split("; ")})),
        ),
        kind=("kind", "min"),
        findings=("kind", "size"),
        hours=("hours", "sum"),
        highest_price=("price", "max"),
        largest_impact=("impact", "max"),
        reliable=("reliable", "first"),
        admitted=("admitted", "first"),
        strength=("strength", "max"),
    ).join(each[["cost_to_load", "efficiency_loss", "profit_gain"]].sum(skipna=False))
    weighed = episodes["cost_to_load"] * (episodes["strength"] / _STRONG).clip(upper=1).fillna(1)
    episodes = episodes.assign(counts=is_counted(episodes), weighed=weighed).sort_values(
        ["counts", "weighed", "start"], ascending=[False, False, True], kind="stable"
    )
    return episodes.drop(columns=["counts", "weighed"])


def group(result: Result, rules: Rulebook) -> None:
    """Add `episodes`, and number each finding's."""
    findings = result["findings"]
    if findings.empty:
        return
    sorts = findings["kind"].map(lambda kind: rules.kind(kind).same_as or kind)
    rows = findings.assign(sort=sorts, end=findings["time"] + HOUR * findings["hours"])
    by = ["participant", "sort", "reliable"]
    rows = rows.sort_values([*by, "time"], kind="stable")
    spell = _spells(rows, by)
    episodes = ranked(rows, spell)
    episodes["episode"] = np.arange(1, len(episodes) + 1)
    result.tables["episodes"] = RESULTS["episodes"].frame(episodes.assign(status="new"))
    result.tables["findings"] = findings.assign(episode=spell.map(episodes["episode"]).astype(float))


def persistence(result: Result, rules: Rulebook, timezone: str) -> None:
    """Add `persistence`, and a note on anyone who keeps moving the price at no gain."""
    # To be in a constrained area is no conduct, and is stored only beside a conduct test.
    tests = result["tests"][["participant", "test", "outcome", "time", "minutes"]].drop_duplicates()
    tests = tests[~tests["test"].isin(rules.tests_of(AREA))]
    tests = tests.assign(daily=tests["test"].isin([name for name, test in rules.tests.items() if test.period == "day"]))
    no_gain = {name: f"impact_without_{name}" for name in rules.tests_of(PROFIT)}
    unprofitable = tests[(tests["outcome"] == NOT_TRIGGERED) & tests["test"].isin(no_gain)]
    rows = pd.concat([tests[tests["outcome"] == TRIGGERED], unprofitable.replace({"test": no_gain})])
    if rows.empty:
        return
    by = ["participant", "test"]
    rows = rows.assign(time=hour_starts(rows["time"], hour_of(rows["time"].iloc[0], timezone)))
    rows = (
        rows[[*by, "time", "daily", "minutes"]]
        .drop_duplicates([*by, "time"])
        .sort_values([*by, "time"], ignore_index=True)
    )
    local = local_times(rows["time"], timezone)
    next_day = (local.tz_localize(None).normalize() + pd.Timedelta(days=1)).tz_localize(
        timezone, ambiguous=np.ones(len(rows), dtype=bool), nonexistent="shift_forward"
    )
    rows["end"] = np.where(rows["daily"], next_day.as_unit("s").astype("int64"), rows["time"] + HOUR)
    rows["end"] = np.fmax(rows["end"], rows["time"] + 60 * rows["minutes"])
    rows = rows.assign(day=local.date, hours=(rows["end"] - rows["time"]) / HOUR, spell=_spells(rows, by))
    rows["length"] = rows.groupby("spell")["hours"].transform("sum")
    rows["later_days"] = np.maximum(np.round(rows["hours"] / 24) - 1, 0)
    table = rows.groupby(by, as_index=False).agg(
        hours=("hours", "sum"),
        days=("day", "nunique"),
        later_days=("later_days", "sum"),
        spells=("spell", "nunique"),
        longest_hours=("length", "max"),
        first=("time", "min"),
        last=("time", "max"),
    )
    # A week or a month counts all its days, but is only one occasion.
    occasions = table["days"]
    table = table.assign(days=occasions + table.pop("later_days"))
    result.tables["persistence"] = RESULTS["persistence"].frame(table)
    habitual = table[table["test"].isin(no_gain.values()) & (occasions >= _KEEPS_TRIGGERING_DAYS)]
    for participant, days in habitual[["participant", "days"]].to_numpy():
        result["notes"].loc[len(result["notes"])] = (
            f"{participant} triggered the conduct and impact tests on {days:.0f} days without triggering the profit "
            "test. Its contracts or its constrained schedule may hold the gain: ask for them."
        )
