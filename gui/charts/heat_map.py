"""Values by day and row as a coloured grid, drawn on a chart whose x is time."""

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QRectF

from engine.arrays import Bools, Floats
from engine.market.time_axis import TimeAxis
from gui import theme
from gui.charts.chart import Chart
from gui.charts.marks import Bars
from gui.model import formatting

_KEY_STEPS = 5


def colour_scale(chart: Chart, low: float, high: float, unit: str, open_ended: bool = False) -> pg.ColorMap:
    """The one scale for magnitudes, with its steps in the legend."""
    scale = pg.colormap.get("viridis")
    for share in np.linspace(0, 1, _KEY_STEPS if high > low else 1):
        value = formatting.in_unit(round(low + share * (high - low), 0 if high - low > 20 else 2), unit)
        more = " or more" if open_ended and share == 1 else ""
        chart.key(value.replace(".00", "") + more, scale.mapToQColor(share).name())
    return scale


def draw(chart: Chart, clock: TimeAxis, values: Floats, levels: tuple[float, float], unit: str) -> None:
    """`values` go by day and row, and row r fills y from r to r + 1. What is missing is left blank."""
    scale = colour_scale(chart, *levels, unit, open_ended=bool(np.nanmax(values) > levels[1]))
    share = np.clip((np.nan_to_num(values) - levels[0]) / ((levels[1] - levels[0]) or 1.0), 0, 1)
    pixels = scale.getLookupTable(nPts=256, alpha=True)[np.rint(255 * share).astype(int)]
    pixels[np.isnan(values), 3] = 0
    _place(chart, clock, pixels)


def draw_classes(chart: Chart, clock: TimeAxis, classes: dict[str, tuple[Bools, str]]) -> None:
    """Each class has a mask by day and row, and a role of the theme. Rows are ruled apart."""
    days, rows = next(iter(classes.values()))[0].shape
    pixels = np.zeros((days, rows, 4), dtype=np.uint8)
    for name, (mask, role) in classes.items():
        colour = theme.colour(role)
        pixels[mask] = colour.red(), colour.green(), colour.blue(), colour.alpha()
        chart.key(name, role)
    _place(chart, clock, pixels)
    # A year has more days than the picture has pixels, and the odd day out is the one that matters.
    shown = np.full((days, rows), -1)
    for number, (mask, _) in enumerate(classes.values()):
        shown[mask] = number
    usual = [np.bincount(row + 1).argmax() - 1 for row in shown.T]
    edges = np.linspace(clock.start, clock.end, days + 1)
    for number, (_, role) in enumerate(classes.values()):
        day, row = np.nonzero((shown == number) & (shown != usual))
        if len(day):
            chart.plot.addItem(
                Bars(edges[day], edges[day + 1], row.astype(float), (row + 1).astype(float), theme.colour(role))
            )
    for edge in range(rows + 1):
        chart.plot.addItem(pg.InfiniteLine(edge, angle=0, pen=chart.pen("paper", 7)))


def _place(chart: Chart, clock: TimeAxis, pixels: NDArray[np.uint8]) -> None:
    image = pg.ImageItem(pixels, axisOrder="col-major", levels=(0, 255))
    image.setRect(QRectF(clock.start, 0, clock.end - clock.start, pixels.shape[1]))
    chart.plot.addItem(image)
    chart.tick_by_day()


def cell_at(clock: TimeAxis, rows: int, x: float, y: float) -> tuple[int, int] | None:
    """The day and row under a point."""
    day = int(np.floor((x - clock.start) / (clock.end - clock.start) * len(clock.days)))
    return (day, int(y)) if 0 <= day < len(clock.days) and 0 <= y < rows else None
