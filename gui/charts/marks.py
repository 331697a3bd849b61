"""Lines and bars that stay quick, and lose nothing, when there are more of them than pixels."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter, QPen

from engine.arrays import Floats

_POINTS_A_COLUMN = 4


def thinned(x: Floats, y: Floats, width: float) -> tuple[Floats, Floats]:
    """Of each column of that width, a line's first, lowest, highest and last points. Its breaks (NaN) stay.

    These light the same pixels as the whole line. `x` must not fall.

    >>> thinned(np.arange(7.0), np.array([3.0, 2, 1, 5, 9, 6, 4]), 10)[1].tolist()
    [3.0, 1.0, 9.0, 4.0]
    """
    column, missing = x // width, np.isnan(y)
    begins = np.append(True, (column[1:] != column[:-1]) | (missing[1:] != missing[:-1]))
    first, group = np.flatnonzero(begins), np.cumsum(begins) - 1
    kept = begins | np.append(begins[1:], True)
    for extreme in np.fmin, np.fmax:
        at = np.flatnonzero(y == extreme.reduceat(y, first)[group])
        kept[at[np.diff(group[at], prepend=-1) > 0]] = True
    return x[kept], y[kept]


class Line(pg.GraphicsObject):  # type: ignore[misc]
    """A long line from left to right. Only what is on view is drawn, and no finer than the pixels can show."""

    def __init__(self, x: Floats, y: Floats, pen: QPen) -> None:
        super().__init__()
        self._whole = self._thinned = x, y
        self._pen, self._pixel = pen, 0.0

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        pixel, view = 1 / abs(painter.deviceTransform().m11()), self.boundingRect()
        # A pan changes the scale by a rounding error.
        if abs(pixel - self._pixel) > 1e-6 * pixel:
            x, y = self._whole
            crowded = len(x) > _POINTS_A_COLUMN * (x[-1] - x[0]) / pixel
            self._thinned, self._pixel = thinned(x, y, pixel) if crowded else self._whole, pixel
        x, y = self._thinned
        left, right = np.searchsorted(x, [view.left(), view.right()])
        shown = slice(max(left - 1, 0), right + 1)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(self._pen)
        painter.drawPath(pg.arrayToQPath(x[shown], y[shown], connect="finite"))


class Bars(pg.BarGraphItem):  # type: ignore[misc]
    """A bar narrower than a pixel could fall between two. With `keep_thin` it is then outlined, and so seen."""

    def __init__(
        self, start: Floats, end: Floats, base: Floats | float, top: Floats, colour: QColor, keep_thin: bool = True
    ) -> None:
        super().__init__(x0=start, x1=end, y0=base, y1=top, brush=colour, pen=pg.mkPen(None))
        self._narrowest = float((end - start).min()) if keep_thin else np.inf
        self._colour, self._outlined = colour, False

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        if (thin := self.pixelWidth() > self._narrowest) != self._outlined:
            self._outlined = thin
            self.setOpts(pen=pg.mkPen(self._colour if thin else None))
