"""Stamps that do not fall on a period's edge, as when a dispatch runs late or runs twice."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.arrays import Floats, Ints, ragged
from engine.formatting import counted
from storage.db.group_keys import ranks
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.rows import Rows
from storage.readers.values.durations import LENGTHS, minutes_past_the_hour, series_of

_GRID = 60 * LENGTHS[0]
_GRACE = 60
"""A stamp that is fewer seconds late than this counts as on time."""


def on_time(rows: Rows, report: ImportDiagnostics) -> Rows:
    """With the stamps that are a moment late put back. A second one in that minute is a run of its own."""
    time = rows.frame["time"].to_numpy()
    late = time % _GRID
    if not ((late > 0) & (late < _GRACE)).any():
        return rows
    first = pd.Series(time).groupby([series_of(rows), time - late]).transform("min").to_numpy()
    moved = (late > 0) & (late < _GRACE) & (time == first)
    if moved.any():
        report.note(
            f"{rows.origins[0].place}: a stamp less than a minute after the edge of a period counts as on it "
            f"({counted(int(moved.sum()), 'row')})."
        )
    return replace(rows, frame=rows.frame.assign(time=np.where(moved, time - late, time)))


def with_whole_ends(rows: Rows) -> Rows:
    """Some series name each period by its last second or minute, as in 00:59:59."""
    short = np.unique(-rows.frame["time"].dropna() % _GRID).tolist()
    return replace(rows, frame=rows.frame.assign(time=rows.frame["time"] + short[0])) if short in ([1], [60]) else rows


def is_off_grid(rows: Rows) -> bool:
    return bool((rows.frame["time"] % _GRID > 0).any())


def usual_minutes(rows: Rows, timezone: str) -> int:
    """The longest step on whose edges most of the stamps fall."""
    past = minutes_past_the_hour(np.unique(rows.frame["time"].dropna()), timezone)
    return next((step for step in LENGTHS[::-1] if (past % step == 0).mean() > 0.75), LENGTHS[0])


def weighted_by_time(rows: Rows, minutes: int, ending: bool, timezone: str, report: ImportDiagnostics) -> Rows:
    """One row for each period of `minutes`, from rows whose `time` is a stamp that begins, or ends, its span.

    A figure is the mean over the part of the period that is covered. A curve or a text is the one that held longest.
    """
    rows, step = on_time(rows, report), 60 * minutes
    frame, table, stamps = rows.frame, rows.table, rows.frame["time"].to_numpy()
    rows.refuse(report, np.isnan(stamps), "time", "has no time, among rows that are weighted by it. Give it one.")
    if np.isnan(stamps).any() or not len(stamps):
        return rows
    # Periods are counted from the market's hour. With time run backwards, a stamp that ends its span begins it.
    zero, sign = stamps[0] - round(60 * minutes_past_the_hour(stamps[:1], timezone)[0]), -1 if ending else 1
    series, since = series_of(rows), sign * (stamps - zero)
    row, start, seconds, period = _cut(series, since, _span_ends(series, since, step), step)
    pieces = frame.take(row).reset_index(drop=True).assign(time=zero + sign * start - step * ending, minutes=minutes)
    longest = pd.Series(seconds).groupby(period).idxmax().to_numpy()
    figures = [
        each.name for each in table.columns if each.kind == "number" and each.name not in (*table.key, "minutes")
    ]
    if not table.curve:
        stamped = frame.assign(series=series)
        clash = stamped.duplicated(["series", "time"]) & ~stamped.duplicated(["series", "time", *figures])
        cause = "is the stamp of an earlier row too, which has other figures. Delete one."
        replace(rows, timezone=timezone).refuse(report, clash, "time", cause)
        seconds = np.where(stamped.duplicated(["series", "time"]).to_numpy()[row], 0.0, seconds)
        pieces = pieces.assign(**{name: _mean(pieces[name].to_numpy(), seconds, period) for name in figures})
    if count := int((since % step > 0).sum()):
        how = (
            "the curve that held longest counts" if table.curve else "figures were weighted by the time that they held"
        )
        report.note(
            f"{rows.origins[0].place}: where stamps fall inside a {minutes}-minute period, {how} "
            f"({counted(count, 'row')})."
        )
    kept = np.flatnonzero(since[row] == since[row][longest][period]) if table.curve else np.sort(longest)
    return replace(rows, frame=pieces.astype({"minutes": float})).take(kept)


def covered_means(spans: pd.DataFrame, name: str, figure: str, step: int) -> pd.DataFrame:
    """The mean of each period that spans from `start` to `end` cover wholly, indexed by the first of them."""
    spans = spans.dropna(subset=figure)
    row, start, seconds, period = _cut(
        pd.factorize(spans[name])[0], spans["start"].to_numpy(), spans["end"].to_numpy(), step
    )
    means = _mean(spans[figure].to_numpy()[row], seconds, period).round(6)
    pieces = spans[[name]].take(row).assign(time=start, **{figure: means}, minutes=step // 60)
    first = np.unique(period, return_index=True)[1]
    return pieces.take(first[np.isclose(np.bincount(period, seconds), step)])


def _cut(series: Ints, since: Floats, until: Floats, step: int) -> tuple[Ints, Floats, Floats, Ints]:
    """Spans cut at the periods' edges: each piece's span, its period's start, its seconds, and its period's label."""
    first = (since // step).astype(np.int64)
    row, later = ragged(np.ceil(until / step).astype(np.int64) - first)
    start = (first[row] + later) * float(step)
    seconds = np.minimum(until[row], start + step) - np.maximum(since[row], start)
    period = pd.factorize(ranks(pd.DataFrame({"start": start}), ["start"], within=series[row]))[0]
    return row, start, seconds, period


def _span_ends(series: Ints, since: Floats, step: int) -> Floats:
    """A stamp holds until the next of its series. Before a hole, it holds only to the end of its own period."""
    stamps = pd.DataFrame({"series": series, "since": since})
    distinct = stamps.drop_duplicates().sort_values(["series", "since"])
    gap = -distinct.groupby("series")["since"].diff(-1)
    usual = gap.groupby(distinct["series"]).transform("quantile", 0.5, interpolation="lower")
    held = (gap < 2 * np.maximum(usual, step)) & (gap <= max(3600, step))
    distinct["until"] = (distinct["since"] + gap).where(held, (distinct["since"] // step + 1) * step)
    return stamps.merge(distinct, how="left")["until"].to_numpy()


def _mean(figures: Floats, seconds: Floats, period: Ints) -> Floats:
    weights = np.where(np.isnan(figures), 0.0, seconds)
    covered = np.bincount(period, weights)
    share = weights / np.where(covered > 0, covered, np.nan)[period]
    return np.bincount(period, np.nan_to_num(figures) * share).astype(float).round(9)[period]
