"""Hourly figures laid out for a chart: by the hour, or as daily means where the hours would run together."""

import numpy as np
import pandas as pd

from engine.arrays import Floats
from engine.market.time_axis import HOUR, TimeAxis
from gui.charts.chart import Chart

MAX_DAYS_BY_HOUR = 62


def is_crowded(span: tuple[int, int]) -> bool:
    return span[1] - span[0] > MAX_DAYS_BY_HOUR * 24 * HOUR + HOUR


def laid_out(hourly: pd.DataFrame, clock: TimeAxis, daily: bool) -> tuple[Floats, Floats, pd.DataFrame]:
    """The start and the end of each step, and its figures. `hourly` is indexed by time."""
    times = hourly.index.to_numpy(dtype=float)
    if not daily:
        return times, times + HOUR, hourly
    midnights = np.append(clock.times, clock.end)[clock.day_edges].astype(float)
    means = hourly.groupby(np.searchsorted(midnights, times, "right") - 1).mean()
    return midnights[means.index], midnights[means.index + 1], means


def draw_range(
    chart: Chart, name: str, start: Floats, end: Floats, low: "pd.Series[float]", high: "pd.Series[float]"
) -> None:
    """A band where proxy costs leave a figure open, and otherwise a line."""
    if ranged := (low < high).any():
        chart.band(f"{name}, range of the proxies", start, end, low, high, "competitive")
    chart.steps("Its low end" if ranged else name, start, end, low, "competitive")
