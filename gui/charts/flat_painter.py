"""A painter that writes every shape in the page's own coordinates."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QPainter, QPainterPath
from shiboken6 import Shiboken

_BYTES = 32
"""Of a rectangle or a line: four doubles."""


def _unpacked(kind: type, first: Any, count: int | None) -> list[Any]:
    """pyqtgraph passes a list, or else the first of an array and its length."""
    if count is None:
        return list(first)
    address = Shiboken.getCppPointer(first)[0]
    return [Shiboken.wrapInstance(address + _BYTES * place, kind) for place in range(count)]


class FlatPainter(QPainter):
    """Qt would write a chart's own coordinates and a matrix. It keeps too few digits for seconds since 1970, and
    many programs that open SVG stretch a line's width with the matrix."""

    def _flat(self, draw: Callable[..., None], path: QPainterPath, *more: Any) -> None:
        on_page = self.transform().map(path)
        self.save()
        self.resetTransform()
        draw(on_page, *more)
        self.restore()

    def drawPath(self, path: QPainterPath) -> None:
        self._flat(super().drawPath, path)

    def fillPath(self, path: QPainterPath, brush: Any) -> None:
        self._flat(super().fillPath, path, brush)

    def drawRects(self, first: Any, count: int | None = None) -> None:
        for rectangle in _unpacked(QRectF, first, count):
            self.drawRect(rectangle)

    def drawRect(self, rectangle: QRectF) -> None:  # type: ignore[override]
        path = QPainterPath()
        path.addRect(rectangle)
        self.drawPath(path)

    def drawLines(self, first: Any, count: int | None = None) -> None:
        for line in _unpacked(QLineF, first, count):
            self.drawLine(line.p1(), line.p2())

    def drawLine(self, start: Any, end: Any) -> None:  # type: ignore[override]
        path = QPainterPath(start)
        path.lineTo(end)
        self.drawPath(path)
