"""The periods that a timed row may cover."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.arrays import Floats, Ints, ragged
from engine.market.tables import Table
from engine.market.time_axis import HOUR, local_time, local_times
from storage.db.group_keys import ranks, series_columns
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.limits import MAX_HOURLY_ROWS
from storage.readers.rows import Rows

LENGTHS = (5, 10, 15, 20, 30, 60)
NUMBERED = -np.inf
"""The `minutes` of a numbered interval, until its length is known."""
HOURLY_TABLES = ("commitment_offers", "commitment_references")
_LONGEST = 366 * 24 * 60


def series_names(table: Table) -> list[str]:
    """A rebid belongs to the series of the offer that it replaces."""
    return [name for name in series_columns(table) if name != "submitted_at"]


def series_of(rows: Rows) -> Ints:
    """A number for each row's series."""
    return np.asarray(pd.factorize(ranks(rows.frame, series_names(rows.table)))[0])


def minutes_past_the_hour(time: Floats, timezone: str) -> Floats:
    """Counted on the market's clock, which may be half an hour off UTC."""
    codes, distinct = pd.factorize(time, use_na_sentinel=False)
    local = local_times(distinct, timezone)
    past: Floats = np.nan_to_num(np.asarray(local.minute + local.second / 60, dtype=float))[codes]
    return past


def fits_the_grid(rows: Rows, timezone: str, report: ImportDiagnostics) -> bool:
    """Reports the times, and the stated lengths, that no period can have."""
    past, errors_before = minutes_past_the_hour(rows.frame["time"].to_numpy(), timezone), report.count
    _check(replace(rows, timezone=timezone), past, report)
    return report.count == errors_before and not (past % LENGTHS[0] > 0).any()


def _check(rows: Rows, past: Floats, report: ImportDiagnostics) -> None:
    time, given = rows.frame["time"].to_numpy(), rows.frame["minutes"].to_numpy()
    stated = ~np.isnan(given) & (given != NUMBERED)
    hourly = rows.table.name in HOURLY_TABLES
    off_grid = past % (60 if hourly else LENGTHS[0]) > 0
    rows.refuse(
        report,
        off_grid,
        "time",
        f"is not on the hour, but {rows.table.name} cover whole hours. Give the start of the hour."
        if hourly
        else "is not the start of a five-minute interval. Give the start of the period.",
    )
    if not stated.any():
        return
    given = np.where(stated, given, np.nan)
    hours = (given % 60 == 0) & (given >= 60) & (given <= _LONGEST)
    allowed = hours if hourly else hours | np.isin(given, LENGTHS)
    wanted = "" if hourly else "5, 10, 15, 20, 30, or "
    cause = f"is not a length that {rows.table.name} can cover. Give {wanted}a multiple of 60, up to a year."
    rows.refuse(report, stated & ~allowed, "minutes", cause)
    cause = "is given for a row with no time, which holds for all hours. Give a time, or clear the minutes."
    rows.refuse(report, allowed & np.isnan(time) & (given != 60), "minutes", cause)
    rows.refuse(
        report,
        allowed & ~off_grid & (past % np.where(allowed, np.minimum(given, 60), 60) > 0),
        "minutes",
        lambda row: (
            f"does not fit a row that starts at {local_time(time[row], rows.timezone):%H:%M}: periods of that "
            "length are counted from the start of the hour. Correct the time or the minutes."
        ),
    )


def in_hours(rows: Rows, report: ImportDiagnostics) -> Rows:
    """With the rows that last longer than an hour split."""
    minutes = rows.frame["minutes"].to_numpy()
    if not (minutes > 60).any():
        return rows
    hours = np.maximum(minutes // 60, 1).astype(np.int64)
    if hours.sum() > MAX_HOURLY_ROWS:
        cause = f"makes, with the others, over {MAX_HOURLY_ROWS:,} hourly rows. Use standing rows, or split the file."
        rows.refuse(report, minutes == minutes.max(), "minutes", cause)
        return rows
    piece, (row, later) = ranks(rows.frame, ["time", "minutes"]), ragged(hours)
    split = replace(rows, frame=rows.frame.assign(piece=piece)).take(row)
    frame = split.frame.assign(time=split.frame["time"] + HOUR * later, minutes=split.frame["minutes"].clip(upper=60))
    return replace(split, frame=frame)
