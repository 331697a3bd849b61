"""Lines, bars and areas that stay quick, and lose nothing, when there are more of them than pixels."""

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


class _AcrossTheView(pg.GraphicsObject):  # type: ignore[misc]
    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()


class Line(_AcrossTheView):
    """A long line from left to right. Only what is on view is drawn, and no finer than the pixels can show."""

    def __init__(self, x: Floats, y: Floats, pen: QPen, breadth: int = 1) -> None:
        """A broad line is drawn several times, a pixel apart, which is far quicker than with a wide pen."""
        super().__init__()
        self._whole = self._thinned = x, y
        self._pen, self._breadth, self._pixel = pen, breadth, 0.0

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
        path, dot = pg.arrayToQPath(x[shown], y[shown], connect="finite"), 1 / abs(painter.deviceTransform().m22())
        for offset in np.arange(self._breadth) - (self._breadth - 1) // 2:
            painter.drawPath(path.translated(offset * pixel, offset * dot))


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


def column_means(edges: Floats, values: Floats, columns: Floats) -> Floats:
    """The mean in each column of values that hold from edge to edge, over the part of it that has any.

    >>> column_means(np.arange(5.0), np.array([2.0, 4, np.nan, 8]), np.array([0.0, 2, 4])).tolist()
    [3.0, 8.0]
    """
    known = np.diff(edges) * ~np.isnan(values)
    total, width = (
        np.diff(np.interp(columns, edges, np.append(0, np.cumsum(each))))
        for each in (known * np.nan_to_num(values), known)
    )
    means: Floats = total / np.where(width > 0, width, np.nan)
    return means


class Area(_AcrossTheView):
    """The space between two lines of steps. Where there are more steps than pixels, each pixel has their mean."""

    def __init__(self, start: Floats, end: Floats, low: Floats, high: Floats, colour: QColor) -> None:
        super().__init__()
        gaps = np.flatnonzero(start[1:] - end[:-1] > 1e-6) + 1
        self._edges = np.append(np.insert(start, gaps, end[gaps - 1]), end[-1])
        missing = np.isnan(low + high)
        self._sides = [np.insert(np.where(missing, np.nan, side), gaps, np.nan) for side in (low, high)]
        self._colour = colour

    def paint(self, painter: QPainter, *_: Any) -> None:
        pixel, view = 1 / abs(painter.deviceTransform().m11()), self.boundingRect()
        left, right = np.searchsorted(self._edges, [view.left(), view.right()])
        edges = self._edges[(left := max(left - 1, 0)) : right + 1]
        if len(edges) < 2:
            return
        sides = [side[left : left + len(edges) - 1] for side in self._sides]
        if len(edges) > view.width() / pixel:
            columns = np.arange(max(edges[0], view.left()), min(edges[-1], view.right()) + pixel, pixel)
            edges, sides = columns, [column_means(edges, side, columns) for side in sides]
        x, (low, high) = np.repeat(edges, 2)[1:-1], (np.repeat(np.nan_to_num(side), 2) for side in sides)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.fillPath(pg.arrayToQPath(np.append(x, x[::-1]), np.append(high, low[::-1])), self._colour)
