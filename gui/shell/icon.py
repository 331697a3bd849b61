"""The application's icon: an offer curve under a lens. It is drawn at each size, so that it is sharp at all."""

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPen, QPixmap

_SIZES = (16, 24, 32, 48, 64, 96, 128, 256)
_CURVE = ((34, 70), (49, 70), (49, 57), (63, 57), (63, 38), (76, 38))


def _drawn(size: int) -> QPixmap:
    """Draw the icon on a coloured tile, which shows on a light task bar and a dark one alike."""
    picture = QPixmap(size, size)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(size / 128, size / 128)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor("#0b63a5"))
        painter.drawRoundedRect(0, 0, 128, 128, 26, 26)
        painter.setBrush(Qt.GlobalColor.white)
        painter.drawEllipse(QPointF(56, 56), 41, 41)
        painter.setPen(QPen(QColor("white"), 15, c=Qt.PenCapStyle.RoundCap))
        painter.drawLine(84, 84, 108, 108)
        painter.setPen(QPen(QColor("#d55e00"), 9, j=Qt.PenJoinStyle.MiterJoin))
        painter.drawPolyline([QPointF(*corner) for corner in _CURVE])
    return picture


def icon() -> QIcon:
    made = QIcon()
    for size in _SIZES:
        made.addPixmap(_drawn(size))
    return made
