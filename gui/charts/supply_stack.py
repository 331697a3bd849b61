"""Offers in merit order, coloured by fuel or by owner."""

import numpy as np
import pandas as pd
import pyqtgraph as pg
from PySide6.QtCore import Qt

from gui.charts.chart import Chart, Range, pale

_FOOT = 7
"""In pixels, the strip along zero by which an offer at no price is seen."""
_OTHERS = "Others"


def draw(chart: Chart, stack: pd.DataFrame, colours: dict[str, str], participant: str) -> None:
    """The `colours` go by the stack's `group`. With a `participant`, the offers of all others are faded."""
    groups = stack["group"].where(stack["group"].isin(colours), _OTHERS)
    faded = (stack["participant"] != participant) & (participant in set(stack["participant"]))
    for name, colour in (colours | {_OTHERS: "faint"}).items():
        if (groups == name).any():
            chart.key(name, colour)
        for is_faded, own in stack[groups == name].groupby(faded):
            role = pale(colour, 0.5) if is_faded else colour
            labels = np.array(
                [", ".join(filter(None, names)) for names in own[["resource", "participant", "fuel"]].to_numpy()]
            )
            chart.bars("", own["from_mw"], own["to_mw"], own["price"], role, labels)
            pen = chart.pen(role, _FOOT)
            pen.setCapStyle(Qt.PenCapStyle.FlatCap)
            x = own[["from_mw", "to_mw"]].to_numpy(dtype=float).ravel()
            chart.plot.addItem(pg.PlotCurveItem(x, np.zeros(len(x)), pen=pen, connect="pairs"))


def view_of(stack: pd.DataFrame, mw: list[float], prices: list[float], whole: bool) -> tuple[Range, Range]:
    """The MW and the prices to open on, so that those given are on view. The first of each is the margin's.

    Offers run out to the cap and the floor, and would flatten the part that matters.
    """
    reach = float(np.nanmax([stack["to_mw"].max(), *mw, 1]))
    x = 0.0, 1.02 * reach
    if not (whole or np.isnan(mw[0])):
        x = max(np.nanmin(mw) - 0.22 * reach, 0), min(np.nanmax(mw) + 0.14 * reach, x[1])
    shown = stack["price"][(stack["to_mw"] > x[0]) & (stack["from_mw"] < x[1])]
    size = float(np.nanmax([*np.abs(prices), 30])) if not np.isnan(prices[0]) else float(np.fmax(shown.abs().max(), 30))
    top = np.nanmax([np.fmin(shown.max(), 1.6 * size), *prices, 30])
    bottom = np.nanmin([np.fmax(shown.min(), -0.3 * size), *prices, 0])
    return x, (float(bottom - 0.05 * (top - bottom)), float(top + 0.1 * (top - bottom)))
