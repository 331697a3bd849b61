"""A waterfall: how a level becomes another through named changes, one to a row."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
import pyqtgraph as pg
from PySide6.QtCore import Signal

from gui import theme
from gui.charts.chart import Chart
from gui.model import formatting

Level = tuple[str, float]
_HALF = 0.33
"""Half a bar's height, in rows."""


class Waterfall(Chart):
    chosen = Signal(str)
    """The name of the change that was clicked."""

    def __init__(self, unit: str = "$/MWh") -> None:
        super().__init__("", unit)
        self._unit = unit
        self.rows = pd.DataFrame(columns=["name", "low", "high", "value", "text", "role"])
        """From the top down: the starting level, each change, and the ending level."""
        self.plot.setMouseEnabled(x=True, y=False)
        self.clicked.connect(self._choose)

    def draw(
        self,
        title: str,
        start: Level,
        changes: Mapping[str, float],
        end: Level,
        selected: str = "",
        unexplained: Collection[str] = (),
        level_role: str = "published",
    ) -> None:
        """The changes named in `unexplained`, such as a model's error, are grey whichever way they go."""
        self.begin(title)
        steps = np.array(list(changes.values()), dtype=float)
        reached = start[1] + np.cumsum(np.append(0, np.nan_to_num(steps)))
        roles = ["faint" if name in unexplained else "fall" if step < 0 else "rise" for name, step in changes.items()]
        signed = ["+" * (step >= 0.005) + self._figure(step) for step in changes.values()]
        self.rows = rows = pd.DataFrame(
            {
                "name": [start[0], *changes, end[0]],
                "low": [min(start[1], 0), *np.minimum(reached[:-1], reached[1:]), min(end[1], 0)],
                "high": [max(start[1], 0), *np.maximum(reached[:-1], reached[1:]), max(end[1], 0)],
                "value": [start[1], *steps, end[1]],
                "text": [self._figure(start[1]), *signed, self._figure(end[1])],
                "role": [level_role, *roles, level_role],
            }
        )
        if np.isnan([start[1], end[1]]).any():
            self.finish("One of the two levels is not known.")
            return
        self._draw_bars(reached, selected)
        for name, role in ("Raised it", "rise"), ("Lowered it", "fall"), ("Not explained", "faint"):
            if role in roles:
                self.key(name, role)
        self.describe = self._read
        self.data = pd.DataFrame({"Step": rows["name"], formatting.unit_name(self._unit): rows["value"]})
        low, high = rows["low"].min(), rows["high"].max()
        room = (high - low) or 1.0
        self.finish(x=(low - 0.02 * room * (low < 0), high + 0.24 * room), y=(0.5 - len(rows), 0.5))

    def _draw_bars(self, reached: np.ndarray, selected: str) -> None:
        rows, places = self.rows, -np.arange(len(self.rows), dtype=float)
        if selected in (names := rows["name"].tolist()):
            at, looks = places[names.index(selected)], {"brush": theme.colour("accent", 36), "pen": pg.mkPen(None)}
            self.plot.addItem(pg.LinearRegionItem((at - 0.5, at + 0.5), "horizontal", movable=False, **looks))
        joins = np.column_stack([places[:-1] - _HALF, places[1:] + _HALF]).ravel()
        self.plot.addItem(pg.PlotCurveItem(np.repeat(reached, 2), joins, pen=self.pen("quiet", None), connect="pairs"))
        for role, own in rows.assign(place=places).groupby("role"):
            sides = {"x0": own["low"].to_numpy(), "x1": own["high"].to_numpy(), "y": own["place"].to_numpy()}
            colour = theme.colour(str(role))
            self.plot.addItem(pg.BarGraphItem(**sides, height=2 * _HALF, brush=colour, pen=colour))
        for place, high, text in zip(places, rows["high"], rows["text"], strict=True):
            self.text(text, high, place, "ink")
        self.name_rows(list(zip(places, rows["name"], strict=True)))

    def _figure(self, value: float) -> str:
        return formatting.money(value) if self._unit.startswith("$") else formatting.number(value, trim=True)

    def _read(self, x: float, y: float) -> str:
        if not 0 <= (at := round(-y)) < len(self.rows):
            return ""
        return f"{self.rows['name'][at]}: {formatting.in_unit(self.rows['value'][at], self._unit)}"

    def _choose(self, x: float, y: float) -> None:
        if 0 < (at := round(-y)) < len(self.rows) - 1:
            self.chosen.emit(self.rows["name"][at])
