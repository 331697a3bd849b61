"""Plain text set in lines. Lengths are in tenths of a point."""

from dataclasses import dataclass

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QTextLayout, QTextOption

INK, QUIET, ACCENT, RULE, SHADE, NOTICE = "#1D232B", "#5D6673", "#1F3A5F", "#D8DCE2", "#F1F3F6", "#FDF6E3"
_FAMILIES = ["Arial", "Liberation Sans", "Helvetica", "DejaVu Sans"]


@dataclass(frozen=True)
class Style:
    size: int
    colour: str = INK
    bold: bool = False
    leading: float = 1.36

    @property
    def line(self) -> float:
        return self.size * self.leading


class Typesetter:
    """Each document has its own, because a font belongs to one thread."""

    def __init__(self) -> None:
        self._fonts: dict[Style, tuple[QFont, QFontMetricsF]] = {}

    def _font(self, style: Style) -> tuple[QFont, QFontMetricsF]:
        if style not in self._fonts:
            font = QFont(_FAMILIES)
            font.setPixelSize(style.size)
            font.setBold(style.bold)
            font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
            # A ligature would keep a search of the PDF from finding the word.
            font.setFeature(QFont.Tag("liga"), 0)
            self._fonts[style] = font, QFontMetricsF(font)
        return self._fonts[style]

    def width(self, text: str, style: Style) -> float:
        return self._font(style)[1].horizontalAdvance(text)

    def lines(self, text: str, style: Style, width: float) -> list[str]:
        found = []
        for paragraph in text.splitlines() or [""]:
            if self.width(paragraph, style) <= width:
                found.append(paragraph)
                continue
            layout, option = QTextLayout(paragraph, self._font(style)[0]), QTextOption()
            option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
            layout.setTextOption(option)
            # Qt counts in UTF-16.
            units = paragraph.encode("utf-16-le")
            layout.beginLayout()
            while (line := layout.createLine()).isValid():
                line.setLineWidth(width)
                start = 2 * line.textStart()
                found.append(units[start : start + 2 * line.textLength()].decode("utf-16-le").rstrip())
            layout.endLayout()
        return found

    def can_draw(self, text: str, style: Style) -> bool:
        """Qt tries every installed font, and draws glyph 0, a box, for a letter that none has."""
        layout = QTextLayout(text, self._font(style)[0])
        layout.beginLayout()
        layout.createLine()
        layout.endLayout()
        return not any(0 in run.glyphIndexes() for run in layout.glyphRuns())

    def shortened(self, text: str, style: Style, width: float) -> str:
        return self._font(style)[1].elidedText(text, Qt.TextElideMode.ElideRight, width)

    def put(self, painter: QPainter, text: str, style: Style, x: float, top: float, anchor: float = 0) -> None:
        """One line. `anchor` is 0 where `x` is its left end, and 1 where it is its right."""
        painter.setFont(self._font(style)[0])
        painter.setPen(QColor(style.colour))
        painter.drawText(QPointF(x - anchor * self.width(text, style), top + style.line / 2 + 0.35 * style.size), text)
