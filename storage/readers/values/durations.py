"""How long each timed row lasts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.arrays import Floats, Ints, ragged
from engine.formatting import counted
from engine.market.settings import Settings
from engine.market.tables import REAL_TIME, Table
from engine.market.time_axis import HOUR, local_time, local_times
from storage.db.group_keys import ranks, series_columns
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.limits import MAX_HOURLY_ROWS
from storage.readers.rows import Rows

LENGTHS = (5, 10, 15, 20, 30, 60)
_HOURLY_TABLES = ("commitment_offers", "commitment_references")
_INTERVAL_TABLES = ("prices", "demand", "schedules")
"""The tables whose real-time rows are as likely to last an interval as an hour."""
_LONGEST = 366 * 24 * 60


def with_minutes(rows: Rows, given: Floats, settings: Settings, report: ImportDiagnostics) -> Rows | None:
    """The rows with their `minutes` filled in and long ones split into hours, or None if any has an error.

    `given` is NaN where the file does not say.
    """
    time = rows.frame["time"].to_numpy()
    past = minutes_past_the_hour(time, settings.timezone)
    errors_before = report.count
    _check(rows, given, past, settings.timezone, report)
    if report.count > errors_before or (past % LENGTHS[0] > 0).any():
        return None
    minutes, unstated = np.where(np.isnan(given), 60.0, given), np.flatnonzero(np.isnan(given) & ~np.isnan(time))
    in_intervals = (settings.interval_minutes or 60) < 60 and rows.table.name in _INTERVAL_TABLES
    if len(unstated) and (past.any() or in_intervals):
        minutes[unstated] = _inferred(rows.take(unstated), past[unstated], in_intervals, report)
    return _in_hours(rows, minutes, report)


def lengths_before(ends: Floats, table: Table, frame: pd.DataFrame, timezone: str) -> Floats:
    """The minutes of rows whose times mark their ends: the step of each row's series. A standing row gets NaN."""
    return np.where(np.isnan(ends), np.nan, _steps(_series(table, frame), minutes_past_the_hour(ends, timezone)))


def interval_length(numbers: Floats) -> int:
    """The minutes of intervals that are numbered within their hours. Only a count that restarts shows an hour's end.

    >>> [interval_length(np.array(numbers)) for numbers in ([1, 2, 1, 2], [1, 2, 3, 4, 1], [1, 2], [3, 3])]
    [30, 15, 5, 5]
    """
    seen = tuple(np.unique(numbers))
    return {(1, 2): 30, (1, 2, 3, 4): 15}.get(seen, 5) if len(numbers) > len(seen) else 5


def series_of(rows: Rows) -> Ints:
    return _series(rows.table, rows.frame)


def _series(table: Table, frame: pd.DataFrame) -> Ints:
    """A number for each row's series. A rebid belongs to the series of the offer that it replaces."""
    columns = [name for name in series_columns(table) if name in frame and name != "submitted_at"]
    return np.asarray(pd.factorize(ranks(frame, columns))[0])


def _steps(series: Ints, past: Floats) -> Ints:
    """For each row, the longest step, up to an hour, on which every row of its series starts."""
    step = np.full(series.max() + 1, 60)
    np.gcd.at(step, series, past.astype(np.int64))
    return step[series]


def minutes_past_the_hour(time: Floats, timezone: str) -> Floats:
    """Counted on the market's clock, which may be half an hour off UTC."""
    codes, distinct = pd.factorize(time, use_na_sentinel=False)
    local = local_times(distinct, timezone)
    past: Floats = np.nan_to_num(np.asarray(local.minute + local.second / 60, dtype=float))[codes]
    return past


def _check(rows: Rows, given: Floats, past: Floats, timezone: str, report: ImportDiagnostics) -> None:
    time, stated = rows.frame["time"].to_numpy(), ~np.isnan(given)
    hourly = rows.table.name in _HOURLY_TABLES
    rows = replace(rows, frame=rows.frame.assign(minutes=given), timezone=timezone)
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
            f"does not fit a row that starts at {local_time(time[row], timezone):%H:%M}: periods of that length are "
            "counted from the start of the hour. Correct the time or the minutes."
        ),
    )


def _inferred(rows: Rows, past: Floats, in_intervals: bool, report: ImportDiagnostics) -> Ints:
    """Each row covers the step of its series. Outside tables of curves, a row alone on its hour covers the hour."""
    series, time = _series(rows.table, rows.frame), rows.frame["time"].to_numpy()
    step = _steps(series, past)
    hour = pd.factorize(ranks(pd.DataFrame({"hour": time - past * 60}), ["hour"], within=series))[0]
    alone = (np.bincount(hour, weights=past) == 0)[hour] & (step < 60)
    minutes = step if rows.table.curve else np.where(alone, 60, step)

    def note(which: str, taken: str, count: int) -> None:
        if count:
            report.note(
                f"{rows.origins[0].place}: a row of {rows.table.name} {which} was taken to cover {taken} "
                f"({counted(count, 'row')}). A minutes column can say otherwise."
            )

    for length in np.unique(step[step < 60]).tolist():
        own, which = step == length, f"in a series with {length}-minute steps"
        note(which, f"{length} minutes", int((own & ~alone).sum()))
        taken = f"only its first {length} minutes" if rows.table.curve else "the whole hour"
        note(f"that is alone on its hour, {which},", taken, int((own & alone).sum()))
    if in_intervals:
        order = np.lexsort((time, series))
        hourly = series[order][1:][(np.diff(series[order]) == 0) & (np.diff(time[order]) == HOUR)]
        lone = (step == 60) & ~np.isin(series, hourly) & rows.frame["stage"].isin(("", REAL_TIME)).to_numpy()
        note("with no neighbour to show its length, in a market of shorter intervals,", "the whole hour", lone.sum())
    return minutes


def _in_hours(rows: Rows, minutes: Floats, report: ImportDiagnostics) -> Rows | None:
    rows = replace(rows, frame=rows.frame.assign(minutes=minutes))
    if not (minutes > 60).any():
        return rows
    hours = np.maximum(minutes // 60, 1).astype(np.int64)
    if hours.sum() > MAX_HOURLY_ROWS:
        cause = f"makes, with the others, over {MAX_HOURLY_ROWS:,} hourly rows. Use standing rows, or split the file."
        rows.refuse(report, minutes == minutes.max(), "minutes", cause)
        return None
    piece, (row, later) = ranks(rows.frame, ["time", "minutes"]), ragged(hours)
    split = replace(rows, frame=rows.frame.assign(piece=piece)).take(row)
    frame = split.frame.assign(time=split.frame["time"] + HOUR * later, minutes=split.frame["minutes"].clip(upper=60))
    return replace(split, frame=frame)
