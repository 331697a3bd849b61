"""How long each timed row lasts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, ragged
from engine.formatting import counted
from engine.market.settings import Settings
from engine.market.tables import REAL_TIME
from engine.market.time_axis import HOUR, local_time, local_times
from storage.db.group_keys import ranks, series_columns
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.limits import MAX_HOURLY_ROWS
from storage.readers.rows import Rows

LENGTHS = (5, 10, 15, 20, 30, 60)
_HOURLY_TABLES = ("offers", "reference_levels", "commitment_offers", "commitment_references")
_INTERVAL_TABLES = ("prices", "demand", "schedules")
"""Those whose real-time rows are as likely to last an interval as an hour."""
_LONGEST = 366 * 24 * 60


def with_minutes(rows: Rows, given: Floats, settings: Settings, report: ImportDiagnostics) -> Rows | None:
    """The rows with their `minutes` filled in and long ones split into hours, or None if some are at fault.

    `given` is NaN where the file does not say.
    """
    time = rows.frame["time"].to_numpy()
    past = _minutes_past_the_hour(time, settings.timezone)
    faults_before = report.count
    _check(rows, given, past, settings.timezone, report)
    if report.count > faults_before or (past % LENGTHS[0] > 0).any():
        return None
    minutes = np.where(np.isnan(given), 60.0, given)
    if (np.isnan(given) & (past > 0)).any():
        unsaid = np.flatnonzero(np.isnan(given) & ~np.isnan(time))
        minutes[unsaid] = _steps(rows.take(unsaid), past[unsaid], settings, report)
    if (settings.interval_minutes or 60) < 60 and rows.table.name in _INTERVAL_TABLES:
        _note_lone_hours(rows, np.isnan(given) & ~np.isnan(time), settings, report)
    return _in_hours(rows, minutes, report)


def lengths_before(ends: Floats, series: Ints, timezone: str) -> Floats:
    """For times that mark the ends of periods: the minutes of each, which is the step of its series."""
    series = pd.factorize(series)[0]
    step = np.full(series.max() + 1, 60)
    np.gcd.at(step, series, _minutes_past_the_hour(ends, timezone).astype(np.int64))
    return step[series].astype(float)


def _minutes_past_the_hour(time: Floats, timezone: str) -> Floats:
    """By the market's clock, which may be half an hour off UTC."""
    codes, distinct = pd.factorize(time, use_na_sentinel=False)
    local = local_times(distinct, timezone)
    past: Floats = np.nan_to_num(np.asarray(local.minute + local.second / 60, dtype=float))[codes]
    return past


def _check(rows: Rows, given: Floats, past: Floats, timezone: str, report: ImportDiagnostics) -> None:
    time, message = rows.frame["time"].to_numpy(), ~np.isnan(given)
    hourly = rows.table.name in _HOURLY_TABLES
    rows = replace(rows, frame=rows.frame.assign(minutes=given), timezone=timezone)
    grain = 60 if hourly else LENGTHS[0]
    off_grain = past % grain > 0
    rows.refuse(
        report,
        off_grain,
        "time",
        f"is not on the hour, but {rows.table.name} cover whole hours. Give the start of the hour."
        if hourly
        else "is not the start of a five-minute interval. Give the start of the period.",
    )
    if not message.any():
        return
    hours = (given % 60 == 0) & (given >= 60) & (given <= _LONGEST)
    allowed = hours if hourly else hours | np.isin(given, LENGTHS)
    wanted = "" if hourly else "5, 10, 15, 20, 30, or "
    rows.refuse(
        report,
        message & ~allowed,
        "minutes",
        f"is not a length that {rows.table.name} can cover. Give {wanted}a multiple of 60, up to a year.",
    )
    rows.refuse(
        report,
        allowed & np.isnan(time) & (given != 60),
        "minutes",
        "is given for a row with no time, which holds for all hours. Give a time, or clear the minutes.",
    )
    rows.refuse(
        report,
        allowed & ~off_grain & (past % np.where(allowed, np.minimum(given, 60), 60) > 0),
        "minutes",
        lambda row: (
            f"does not fit a row that starts at {local_time(time[row], timezone):%H:%M}: periods of that length are "
            "counted from the start of the hour. Correct the time or the minutes."
        ),
    )


def _steps(rows: Rows, past: Floats, settings: Settings, report: ImportDiagnostics) -> Floats:
    """A row alone on its hour covers the hour. Any other covers the step of its series."""
    series = pd.factorize(ranks(rows.frame, series_columns(rows.table)))[0]
    step = np.full(series.max() + 1, 60)
    np.gcd.at(step, series, past.astype(np.int64))
    starts = pd.DataFrame({"hour": rows.frame["time"] - past * 60})
    hour = pd.factorize(ranks(starts, ["hour"], within=series))[0]
    divided = (np.bincount(hour, weights=past) > 0)[hour]
    place, name = rows.origins[0].place, rows.table.name
    if alone := int((~divided & (step[series] < 60)).sum()):
        report.note(
            f"{place}: where a series of {name} with shorter steps has one row in an hour, that row was taken to "
            f"cover the whole hour ({counted(alone, 'row')}). A minutes column can say otherwise."
        )
    for length in sorted(set(step.tolist()) - {60, settings.interval_minutes}):
        report.note(
            f"{place}: some {name} were taken to cover {length} minutes each, the step of their series, though the "
            f"market's interval_minutes is {settings.interval_minutes}."
        )
    return np.where(divided, step[series], 60.0)


def _note_lone_hours(rows: Rows, unsaid: Bools, settings: Settings, report: ImportDiagnostics) -> None:
    """A series on the hour with no two rows an hour apart shows no step, so its length is an assumption."""
    frame = rows.frame[unsaid & rows.frame["stage"].isin(("", REAL_TIME)).to_numpy()]
    if frame.empty:
        return
    series, time = pd.factorize(ranks(frame, series_columns(rows.table)))[0], frame["time"].to_numpy()
    order = np.lexsort((time, series))
    stepped = series[order][1:][(np.diff(series[order]) == 0) & (np.diff(time[order]) == HOUR)]
    divided = series[_minutes_past_the_hour(time, settings.timezone) > 0]
    if lone := int((~np.isin(series, np.union1d(stepped, divided))).sum()):
        report.note(
            f"{rows.origins[0].place}: a row of {rows.table.name} on the hour, with no neighbour to show its length, "
            f"was taken to cover the whole hour ({counted(lone, 'row')}), though the market's interval_minutes is "
            f"{settings.interval_minutes}. A minutes column can say otherwise."
        )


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
