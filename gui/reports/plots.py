"""A chart drawn on paper: bars, or a step for each label."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen

from gui.reports.text import QUIET, RULE, Style, Typesetter
from storage.exports.figures import Figure, Range
from storage.exports.plots import COLOURS, Plot, Series

_TITLE, _SMALL = Style(85, bold=True), Style(70, QUIET)
_DASHES = {"threshold": Qt.PenStyle.DashLine}
_BACKDROP = "published"
"""Among steps, this role is shaded behind the others, with which it often coincides."""
_GAP, _LINE = 50, 12


def _ends(figure: Figure) -> tuple[float, float] | None:
    if isinstance(figure, Range):
        return figure.low, figure.high
    return None if isinstance(figure, str) or math.isnan(figure) else (figure, figure)


def ticks(lowest: float, highest: float) -> list[float]:
    """Round numbers that take in nought and both ends.

    >>> ticks(12, 335), ticks(-7, 9)
    ([0, 100, 200, 300, 400], [-10, -5, 0, 5, 10])
    """
    lowest, highest = min(lowest, 0), max(highest, 0) if lowest < 0 else max(highest, 1)
    size = 10 ** math.floor(math.log10((highest - lowest) / 5))
    step = next(size * each for each in (1, 2, 5, 10, 20) if size * each * 5 >= highest - lowest)
    return [step * number for number in range(math.floor(lowest / step), math.ceil(highest / step) + 1)]


@dataclass(frozen=True)
class _Axes:
    area: QRectF
    lowest: float
    highest: float
    slots: int

    def x(self, slot: float) -> float:
        return self.area.left() + self.area.width() * slot / self.slots

    def y(self, value: float) -> float:
        return self.area.bottom() - self.area.height() * (value - self.lowest) / (self.highest - self.lowest)


def draw(painter: QPainter, typesetter: Typesetter, plot: Plot, box: QRectF) -> None:
    top = box.top()
    for line in typesetter.lines(plot.title, _TITLE, box.width())[:2]:
        typesetter.put(painter, line, _TITLE, box.left(), top)
        top += _TITLE.line
    typesetter.put(painter, plot.unit, _SMALL, box.left(), top)
    values = [end for series in plot.series for figure in series.values for end in _ends(figure) or ()]
    marks = ticks(min(values, default=0), max(values, default=0))
    labels = [f"{mark:,.10g}".replace("-", "−") for mark in marks]
    left = box.left() + max(typesetter.width(label, _SMALL) for label in labels) + _GAP
    bottom = _legend(painter, typesetter, plot, box) - _SMALL.line * (2 if plot.across else 1) - _GAP
    axes = _Axes(
        QRectF(QPointF(left, top + 1.7 * _SMALL.line), QPointF(box.right(), bottom)),
        marks[0],
        marks[-1],
        len(plot.labels),
    )

    for mark, label in zip(marks, labels, strict=True):
        painter.setPen(QPen(QColor(RULE if mark else QUIET), 4))
        painter.drawLine(QPointF(left, axes.y(mark)), QPointF(box.right(), axes.y(mark)))
        typesetter.put(painter, label, _SMALL, left - _GAP / 2, axes.y(mark) - _SMALL.line / 2, 1)
    _labels(painter, typesetter, plot, axes)
    for place, series in sorted(enumerate(plot.series), key=lambda each: each[1].role != _BACKDROP):
        if plot.style == "bars":
            _bars(painter, series, axes, place, len(plot.series))
        else:
            _steps(painter, series, axes)


def _legend(painter: QPainter, typesetter: Typesetter, plot: Plot, box: QRectF) -> float:
    """Draw the legend, and return the height of its top."""
    rows: list[list[tuple[Series, float]]] = [[]]
    x, key = box.left(), 1.6 * _SMALL.size
    for series in plot.series:
        width = key + typesetter.width(series.name, _SMALL) + 2 * _GAP
        if rows[-1] and x + width - 2 * _GAP > box.right():
            rows.append([])
            x = box.left()
        rows[-1].append((series, x))
        x += width
    top = box.bottom() - len(rows) * _SMALL.line
    for number, row in enumerate(rows):
        for series, x in row:
            y = top + number * _SMALL.line
            swatch = QRectF(x, y + _SMALL.line / 4, key - 25, _SMALL.line / 2)
            if plot.style == "bars":
                painter.fillRect(swatch, QColor(COLOURS[series.role]))
            elif series.role == _BACKDROP:
                painter.fillRect(swatch, _pale(series))
            else:
                painter.setPen(_pen(series, _LINE))
                painter.drawLine(QPointF(x, swatch.center().y()), QPointF(swatch.right(), swatch.center().y()))
            typesetter.put(painter, series.name, _SMALL, x + key, y)
    return top


def _labels(painter: QPainter, typesetter: Typesetter, plot: Plot, axes: _Axes) -> None:
    """As many as have room. Names are shortened instead, since none can be told from its neighbours."""
    slot, top = axes.area.width() / axes.slots, axes.area.bottom() + _GAP / 3
    widths = [typesetter.width(label, _SMALL) for label in plot.labels]
    every = math.ceil((max(widths) + 3 * _GAP) / slot) if plot.across else 1
    for place in range(0, axes.slots, every):
        label = typesetter.shortened(plot.labels[place], _SMALL, every * slot)
        if every == 1 or axes.x(place + 0.5) + widths[place] / 2 <= axes.area.right() + _GAP:
            typesetter.put(painter, label, _SMALL, axes.x(place + 0.5), top, 0.5)
    typesetter.put(painter, plot.across, _SMALL, axes.area.center().x(), top + _SMALL.line, 0.5)


def _pen(series: Series, width: float) -> QPen:
    dashes = _DASHES.get(series.role, Qt.PenStyle.SolidLine)
    return QPen(QColor(COLOURS[series.role]), width, dashes, Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.MiterJoin)


def _pale(series: Series) -> QColor:
    colour = QColor(COLOURS[series.role])
    return QColor(*(channel + (255 - channel) * 3 // 5 for channel in (colour.red(), colour.green(), colour.blue())))


def _bars(painter: QPainter, series: Series, axes: _Axes, place: int, count: int) -> None:
    """The part of a bar that is a range is paler."""
    colour, width = QColor(COLOURS[series.role]), min(0.75, 0.3 * axes.slots) / count
    for slot, figure in enumerate(series.values):
        if ends := _ends(figure):
            start = slot + 0.5 + (place - count / 2) * width
            for end, shade in zip(sorted(ends, key=abs, reverse=True), (_pale(series), colour), strict=True):
                corners = QPointF(axes.x(start), axes.y(end)), QPointF(axes.x(start + 0.92 * width), axes.y(0))
                if shade is colour or ends[0] != ends[1]:
                    painter.fillRect(QRectF(*corners).normalized(), shade)


def _steps(painter: QPainter, series: Series, axes: _Axes) -> None:
    path, joined, shaded = QPainterPath(), False, series.role == _BACKDROP
    for slot, figure in enumerate(series.values):
        if ends := _ends(figure):
            start, end = (QPointF(axes.x(edge), axes.y(sum(ends) / 2)) for edge in (slot, slot + 1))
            if shaded:
                path.addRect(QRectF(start, QPointF(end.x(), axes.y(0))).normalized())
            else:
                (path.lineTo if joined else path.moveTo)(start)
                path.lineTo(end)
        joined = ends is not None
    if shaded:
        painter.fillPath(path.simplified(), _pale(series))
    else:
        painter.strokePath(path, _pen(series, _LINE))
