"""Times given as a date and a period that is numbered through the day, such as the half-hours 1 to 48."""

from datetime import date

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats
from engine.market.time_axis import DAY, day_start
from storage.readers.values.dst import standard_zone
from storage.readers.values.durations import LENGTHS
from storage.readers.values.fields import Fields

_MINUTES_A_DAY = 24 * 60


def starts_and_minutes(
    fields: Fields, date_header: str, header: str, stated: Floats, timezone: str
) -> tuple[Floats, Floats]:
    """Periods are counted from midnight, so a day on which the clocks change has fewer or more of them."""
    fields.require(date_header, header)
    dates, number = fields.dates(date_header), fields.numbers(header)
    cause = "is not a period of the day. Number them from 1, which starts at midnight."
    fields.refuse((number < 1) | (number % 1 > 0), header, cause)
    if not fields.sound:
        return np.full(len(number), np.nan), stated
    days = list(map(date.fromisoformat, dates.categories))
    start, end = (
        np.array([day_start(day + later * DAY, timezone) for day in days], dtype=float)[dates.codes] for later in (0, 1)
    )
    length, top = (end - start) / 60, pd.Series(number).groupby(dates.codes).transform("max").to_numpy()
    minutes, final = stated, start == start.max()
    if np.isnan(stated).any():
        minutes = np.where(np.isnan(stated), _step(fields, header, length, top, final), stated)
    # A whole day's count on a day of another length is most likely standard time.
    as_usual = (top * minutes == _MINUTES_A_DAY) & (length != _MINUTES_A_DAY)
    beyond, zone = number * minutes > length, standard_zone(timezone)
    cause = "lies beyond the end of its day. Correct the number, or the length of the periods."
    fields.refuse(beyond & ~as_usual, header, cause)
    early = as_usual & ~beyond & (number == top) & ~final & (fields.sheet.choices.hour_numbers != "count")
    cause = (
        f"ends a day of 24 hours, but on this one the clocks change in {timezone}. Give each of its periods a row, "
        f"or, for data on standard time all year, set a timezone such as {zone}."
    )
    fields.refuse(early, header, cause, "hour_numbers", "count")
    fields.refuse(early | (beyond & as_usual), header, cause, "timezone", zone)
    return start + 60 * minutes * (number - 1), minutes


def _step(fields: Fields, header: str, length: Floats, top: Floats, final: Bools) -> float:
    """The one length that makes whole days of the numbers. The last day may be unfinished."""
    fitting = [step for step in LENGTHS if (top * step <= np.maximum(length, _MINUTES_A_DAY)).all()]
    whole = {step: (top * step == length) | (top * step == _MINUTES_A_DAY) for step in LENGTHS}
    shown = [step for step in LENGTHS if (whole[step] & ~final).any()]
    shown = shown or [step for step in fitting if whole[step].any()]
    first = np.arange(len(top)) == top.argmax()
    if len(shown) == 1:
        fields.note(f"column {header} numbers the {shown[0]}-minute periods of each day, counted from midnight.")
        return shown[0]
    if shown:
        cause = "is in a day with more periods than another has. Add a minutes column, or split the file by length."
        fields.refuse(first, header, cause)
    else:
        cause = "is a period of the day, and no day is whole enough to show their length. Say how long each row lasts."
        fields.refuse(first, header, cause, "values.minutes" * bool(fitting), *map(str, fitting))
    return np.nan
