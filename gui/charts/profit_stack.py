"""An interval's laminations side by side in order of operating profit, marked by what became of each."""

import numpy as np
import pandas as pd
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush

from engine.replay.laminations import DISCARDED, MANDATORY, TAKEN
from gui import theme
from gui.charts.chart import Chart
from gui.model.formatting import money, number
from storage.text.labels import words

PRODUCT_ROLES = {"energy": "offered", "or10s": "or10s", "or10n": "or10n", "or30": "or30"}
_MARKS = {MANDATORY: "▩", TAKEN: "■", DISCARDED: "□"}


def draw(chart: Chart, rows: pd.DataFrame) -> None:
    """Call it between the chart's `begin` and `finish`."""
    for product, role in PRODUCT_ROLES.items():
        if (rows["product"] == product).any():
            chart.key(words(product), role)
    for fate, mark in _MARKS.items():
        chart.key(words(fate), "quiet", mark)
    for _, own in rows.groupby(["product", "fate"]):
        role, fate = PRODUCT_ROLES[own["product"].iloc[0]], own["fate"].iloc[0]
        brush = QBrush(theme.colour(role, {MANDATORY: 120, TAKEN: 255, DISCARDED: 22}[fate]))
        sides = {"x0": own["start"].to_numpy(), "x1": own["end"].to_numpy(), "y0": 0, "y1": own["gain"].to_numpy()}
        chart.plot.addItem(
            pg.BarGraphItem(**sides, brush=brush, pen=theme.colour(role).darker(135 if fate == TAKEN else 100))
        )
        if fate == MANDATORY:
            hatching = QBrush(theme.colour(role), Qt.BrushStyle.DiagCrossPattern)
            chart.plot.addItem(pg.BarGraphItem(**sides, brush=hatching, pen=pg.mkPen(None)))
    kept = rows["end"][rows["fate"] != DISCARDED]
    chart.rule(f"{number(kept.max(), trim=True)} MW chosen", kept.max() if len(kept) else np.nan, "published", True)

    def describe(x: float, _: float) -> str:
        found = rows[(rows["start"] <= x) & (x < rows["end"])]
        if found.empty:
            return ""
        row = found.iloc[0]
        span = f"{number(row['from_mw'], trim=True)} to {number(row['to_mw'], trim=True)} MW"
        fate = ". ".join(filter(None, [words(row["fate"]), row["reason"]]))
        return f"{words(row['product'])}, {span}, at {money(row['price'])}\nGain: {money(row['gain'])}/MWh\n{fate}"

    chart.describe, chart.data = (describe if len(rows) else None), rows
