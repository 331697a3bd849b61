"""Gains over whole outages, laid out so that none is added twice."""

from typing import Any

import pandas as pd


def once(outages: pd.DataFrame) -> pd.DataFrame:
    """A gain is the whole portfolio's, so an owner's outages that overlap measure much the same one.

    The longest keeps it. The others have none, and name that one's unit in `gain_counted_with`.
    """
    kept: list[dict[Any, Any]] = []
    counted_with = pd.Series("", outages.index, dtype="str")
    longest_first = outages.sort_values(["hours", "profit_gain"], ascending=False, kind="stable")
    for place, row in zip(longest_first.index, longest_first.to_dict("records"), strict=True):
        own = (each for each in kept if each["participant"] == row["participant"])
        if other := next((each for each in own if each["start"] < row["end"] and row["start"] < each["end"]), None):
            counted_with[place] = other["resource"]
        else:
            kept.append(row)
    return outages.assign(profit_gain=outages["profit_gain"].where(counted_with == ""), gain_counted_with=counted_with)
