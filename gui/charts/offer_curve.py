"""An offer curve whose corners can be dragged."""

from collections.abc import Hashable, Sequence
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QSignalBlocker, Qt, Signal

from engine.arrays import Floats
from engine.replay.bids import LARGEST, Pair
from gui import theme
from gui.charts.chart import Chart
from gui.charts.series import Series

_THINNEST_MW = 0.1


def moved(
    laminations: Sequence[Pair], index: int, to: Pair, falling: bool, limits: tuple[float, float]
) -> tuple[Pair, ...]:
    """One corner moved as far as its neighbours and the limits on price allow, so that the curve stays valid."""
    ends = limits[::-1] if falling else limits
    before = laminations[index - 1] if index else Pair(ends[0], 0.0)
    after = laminations[index + 1] if index + 1 < len(laminations) else Pair(ends[1], LARGEST)
    price = sorted((before.price, to.price, after.price))[1]
    least, most = round(before.mw + _THINNEST_MW, 6), round(after.mw - _THINNEST_MW, 6)
    mw = float(np.clip(to.mw, least, most)) if least <= most else laminations[index].mw
    return *laminations[:index], Pair(price, mw), *laminations[index + 1 :]


def _rounded(value: float, pixel: float, most_decimals: int) -> float:
    """Round to the precision that a drag with the mouse can have."""
    return round(value, int(np.clip(-np.floor(np.log10(3 * pixel)), 0, most_decimals)))


class OfferCurve(Chart):
    dragged = Signal(object, bool)
    """Carries the laminations, and whether this move continues the same drag."""

    def __init__(self) -> None:
        super().__init__("$/MWh", "MW")
        self.handles: list[pg.TargetItem] = []
        self.dragging = False
        self._laminations: tuple[Pair, ...] = ()
        self._falling, self._limits = False, (0.0, 0.0)
        self._line = pg.PlotCurveItem()

    def draw(
        self,
        title: str,
        laminations: Sequence[Pair],
        role: str,
        falling: bool,
        limits: tuple[float, float],
        subject: Hashable,
        empty: str,
    ) -> None:
        self.begin(title)
        self._laminations, self._falling, self._limits, self.handles = tuple(laminations), falling, limits, []
        if not laminations:
            self.finish(empty)
            return
        self._line = pg.PlotCurveItem(pen=self.pen(role, 2), antialias=True)
        self.plot.addItem(self._line)
        self._trace()
        self.key("Bid" if falling else "Offer", role, "━")
        self.key("Drag a corner to change its price and MW", role, "●")
        for index, (price, mw) in enumerate(laminations):
            looks = {"pen": theme.colour("paper"), "brush": theme.colour(role), "hoverBrush": theme.colour("ink")}
            handle = pg.TargetItem((mw, price), size=12, symbol="o", hoverPen=theme.colour("paper"), **looks)
            handle.setCursor(Qt.CursorShape.SizeAllCursor)
            handle.sigPositionChanged.connect(partial(self._move, index))
            handle.sigPositionChangeFinished.connect(self._drop)
            self.plot.addItem(handle)
            self.handles.append(handle)
        prices: Floats = self.series[0].values
        low, high = min(prices.min(), 0.0), max(prices.max(), 0.0)
        room = 0.25 * (high - low) or 10.0
        x, y = (0.0, 1.15 * laminations[-1].mw), (low - room * (0.2 if prices.min() >= 0 else 1), high + room)
        (left, right), (bottom, top) = self.plot.viewRange()
        on_view = left <= laminations[-1].mw <= right and bottom <= prices.min() and prices.max() <= top
        self.finish(subject=subject, x=x, y=y)
        if not on_view:
            self.reset()

    def _trace(self) -> None:
        prices, tops = np.array(self._laminations, dtype=float).T
        self.series = [Series("Bid" if self._falling else "Offer", np.r_[0.0, tops[:-1]], tops, prices)]
        self._line.setData(*self.series[0].outline())

    def _move(self, index: int, handle: pg.TargetItem) -> None:
        """A move of a few pixels along one axis is a tremor, and leaves that figure as it was."""
        (wide, tall), was = self.plot.vb.viewPixelSize(), self._laminations[index]
        x, y = handle.pos().x(), handle.pos().y()
        to = Pair(
            was.price if abs(y - was.price) < 2 * tall else _rounded(y, tall, 2),
            was.mw if abs(x - was.mw) < 4 * wide else _rounded(x, wide, 1),
        )
        self._laminations = moved(self._laminations, index, to, self._falling, self._limits)
        with QSignalBlocker(handle):
            handle.setPos(self._laminations[index].mw, self._laminations[index].price)
        if self._laminations[index] != was:
            self._trace()
            going_on, self.dragging = self.dragging, True
            self.dragged.emit(self._laminations, going_on)

    def _drop(self) -> None:
        self.dragging = False
