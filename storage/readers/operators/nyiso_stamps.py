"""The local time stamps of NYISO's price and load files."""

import re
from datetime import date

import numpy as np
import pandas as pd

from engine.arrays import Floats
from engine.market.tables import Column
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
        return from_times(fields, STAMP, NYISO.timezone, Series(pd.DataFrame({"name": names})))
    fields.require(CLOCK)
    clock = fields.text(CLOCK, Column("clock", "text", choices=("EST", "EDT")))
    time = np.where(np.asarray(clock == "EDT"), read_in("Etc/GMT+4")[:, 0], read_in("Etc/GMT+5")[:, 0])
    fields.refuse(
        ~np.isnan(time) & np.asarray(clock != "") & (read_in(NYISO.timezone) != time[:, None]).all(axis=1),
        CLOCK,
        "is not New York's clock at that time. Correct it, or the Time Stamp.",
    )
    return time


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
