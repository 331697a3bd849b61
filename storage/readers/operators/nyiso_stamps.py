"""The local time stamps of NYISO's price and load files."""

import re
from datetime import date

import numpy as np
import pandas as pd

from engine.arrays import Floats, ragged
from engine.market.tables import Column
from engine.market.time_axis import HOUR
from storage.readers.operators.common import NYISO
from storage.readers.values.dst import Series, both_readings, from_times
from storage.readers.values.fields import Fields

STAMP, CLOCK, NAME_HEADER = "Time Stamp", "Time Zone", "Name"
STEP = 300
LONGEST_SPAN = 1800
"""Seconds. A stamp comes with each dispatch, and the operator sometimes skips a few."""


def instants(fields: Fields, names: "pd.Categorical[str]", file_name: str) -> Floats:
    """The repeated hour is settled by the Time Zone column, or without one by the order of each name's rows."""
    fields.require(STAMP)
    moments = fields.times(STAMP)
    _check_day(fields, [moment.date() if moment else None for moment in moments], file_name)

    def read_in(zone: str) -> Floats:
        pairs = [both_readings(moment, zone) if moment else (np.nan, np.nan) for moment in moments]
        return fields.each(STAMP, np.array(pairs, dtype=float))

    if CLOCK not in fields.sheet.columns:
        time = _by_step_back(read_in(NYISO.timezone), names)
        series = Series(pd.DataFrame({"name": names}))
        return from_times(fields, STAMP, NYISO.timezone, series) if time is None else time
    fields.require(CLOCK)
    clock = fields.text(CLOCK, Column("clock", "text", choices=("EST", "EDT")))
    time = np.where(np.asarray(clock == "EDT"), read_in("Etc/GMT+4")[:, 0], read_in("Etc/GMT+5")[:, 0])
    fields.refuse(
        ~np.isnan(time) & np.asarray(clock != "") & (read_in(NYISO.timezone) != time[:, None]).all(axis=1),
        CLOCK,
        "is not New York's clock at that time. Correct it, or the Time Stamp.",
    )
    return time


def _by_step_back(readings: Floats, names: "pd.Categorical[str]") -> Floats | None:
    """Stamps off the grid come only once in the repeated hour. They follow the one step back of their name's rows."""
    first, second = readings.T
    twice = np.flatnonzero(first < second)
    night = [names.codes[twice], first[twice] // (24 * HOUR)]
    back = (pd.Series(first[twice]).groupby(night).diff() < 0).groupby(night)
    if not len(twice) or (first > second).any() or (back.sum() != 1).any() or (back.size() < 3).any():
        return None
    later = np.isin(np.arange(len(first)), twice[back.cumsum().to_numpy() > 0])
    return np.asarray(np.where(later, second, first))


def by_interval(spans: pd.DataFrame, name: str, value: str) -> pd.DataFrame:
    """The mean of each five minutes that spans from `start` to `end` cover wholly, indexed by the first of them."""
    start, end = spans["start"].to_numpy(), spans["end"].to_numpy()
    first = start // STEP
    span, later = ragged((np.ceil(end / STEP) - first).astype(np.int64))
    opens = (first[span] + later) * STEP
    share = (np.minimum(end[span], opens + STEP) - np.maximum(start[span], opens)) / STEP
    pieces = spans.take(span).assign(time=opens, share=share).dropna(subset=value).reset_index(names="row")
    pieces[value] *= pieces["share"]
    means = pieces.groupby([name, "time"], observed=True, as_index=False).agg(
        {value: "sum", "share": "sum", "row": "first"}
    )
    whole = means[np.isclose(means["share"], 1)].set_index("row")
    return whole.assign(**{value: whole[value].round(6)}, minutes=STEP // 60)


def _check_day(fields: Fields, days: list[date | None], file_name: str) -> None:
    """A spreadsheet set to day-first dates turns 12/01/2019 into 12 January. Only the file's name still knows."""
    named = re.match(r"(\d{4})(\d\d)(\d\d)", file_name)
    if not named or named[2] == named[3]:
        return
    swapped = int(named[1]), int(named[3]), int(named[2])
    found = {(day.year, day.month, day.day) for day in days if day}
    # A day of five-minute prices ends with the next day's midnight.
    if swapped in found and len(found) <= 2 and tuple(map(int, named.groups())) not in found:
        fields.refuse(
            np.arange(len(fields.sheet.lines)) == 0,
            STAMP,
            f"has day and month the other way round from the file's name, {named[0]}: a spreadsheet may have swapped "
            "them. Import the file as published, or correct the dates or the name.",
        )
