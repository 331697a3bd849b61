"""A chart drawn on paper: bars, stacks, steps, lines, a ranking or a waterfall."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen

from engine.arrays import Floats
from gui.reports.text import QUIET, RULE, Style, Typesetter
from storage.exports.figures import Figure, Range
from storage.exports.plots import Plot, Series

_TITLE, _SMALL, _FIGURE = Style(85, bold=True), Style(70, QUIET), Style(70)
_DASHES = {"threshold": Qt.PenStyle.DashLine}
_BACKDROP = "published"
"""Among steps, this role is shaded behind the others, with which it often coincides."""
_GAP, _LINE = 50, 12
_ROUND_STEPS = (1, 2, 3, 4, 6, 7, 10, 14, 20, 25)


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
    if plot.style == "ranking":
        _ranking(painter, typesetter, plot, QRectF(QPointF(box.left(), top + 1.3 * _SMALL.line), box.bottomRight()))
        return
    values = _reach(plot)
    marks = ticks(min(values, default=0), max(values, default=0))
    labels = [f"{mark:,.10g}".replace("-", "−") for mark in marks]
    left = box.left() + max(typesetter.width(label, _SMALL) for label in labels) + _GAP
    bottom = box.bottom() - _SMALL.line if plot.style == "waterfall" else _legend(painter, typesetter, plot, box)
    bottom -= _SMALL.line * (2 if plot.across else 1) + _GAP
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
    if plot.style == "waterfall":
        _waterfall(painter, typesetter, plot, axes)
        return
    _labels(painter, typesetter, plot, axes)
    if plot.style == "stack":
        _stack(painter, plot, axes)
        return
    for place, series in sorted(enumerate(plot.series), key=lambda each: each[1].role != _BACKDROP):
        if plot.style == "bars":
            _bars(painter, series, axes, place, len(plot.series))
        elif plot.style == "lines":
            _line(painter, series, axes)
        else:
            _steps(painter, series, axes)


def _stacked(plot: Plot) -> tuple[Floats, Floats]:
    """By series and label, where each piece of a stack starts and ends. What is negative goes down from nought."""
    values = np.nan_to_num(np.array([series.values for series in plot.series], dtype=float))
    ends = np.where(values < 0, values.clip(max=0).cumsum(axis=0), values.clip(min=0).cumsum(axis=0))
    return ends - values, ends


def _reach(plot: Plot) -> list[float]:
    """The figures that the axis must take in."""
    if plot.style == "waterfall":
        return [end for _, end, _ in plot.falls]
    if plot.style == "stack":
        return list(_stacked(plot)[1].ravel())
    return [end for series in plot.series for figure in series.values for end in _ends(figure) or ()]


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
            if plot.style not in ("steps", "lines"):
                painter.fillRect(swatch, QColor(series.colour))
            elif series.role == _BACKDROP and plot.style == "steps":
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
    if plot.style == "lines":
        every = next((step for step in _ROUND_STEPS if step >= every), every)
    for place in range(0, axes.slots, every):
        label = typesetter.shortened(plot.labels[place], _SMALL, every * slot)
        if every == 1 or axes.x(place + 0.5) + widths[place] / 2 <= axes.area.right() + _GAP:
            typesetter.put(painter, label, _SMALL, axes.x(place + 0.5), top, 0.5)
    typesetter.put(painter, plot.across, _SMALL, axes.area.center().x(), top + _SMALL.line, 0.5)


def _pen(series: Series, width: float) -> QPen:
    dashes = _DASHES.get(series.role, Qt.PenStyle.SolidLine)
    return QPen(QColor(series.colour), width, dashes, Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.MiterJoin)


def _pale(series: Series) -> QColor:
    colour = QColor(series.colour)
    return QColor(*(channel + (255 - channel) * 3 // 5 for channel in (colour.red(), colour.green(), colour.blue())))


def _bars(painter: QPainter, series: Series, axes: _Axes, place: int, count: int) -> None:
    """The part of a bar that is a range is paler."""
    colour, width = QColor(series.colour), min(0.75, 0.3 * axes.slots) / count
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


def _line(painter: QPainter, series: Series, axes: _Axes) -> None:
    path, joined = QPainterPath(), False
    for slot, figure in enumerate(series.values):
        if ends := _ends(figure):
            (path.lineTo if joined else path.moveTo)(QPointF(axes.x(slot + 0.5), axes.y(sum(ends) / 2)))
        joined = ends is not None
    pen = _pen(series, _LINE)
    pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
    painter.strokePath(path, pen)


def _column(axes: _Axes, slot: int, start: float, end: float, width: float) -> QRectF:
    left, right = (axes.x(slot + 0.5 + side * width / 2) for side in (-1, 1))
    return QRectF(QPointF(left, axes.y(start)), QPointF(right, axes.y(end))).normalized()


def _stack(painter: QPainter, plot: Plot, axes: _Axes) -> None:
    for series, starts, ends in zip(plot.series, *_stacked(plot), strict=True):
        for slot in np.flatnonzero(starts != ends).tolist():
            piece = _column(axes, slot, starts[slot], ends[slot], min(0.8, 0.15 * axes.slots))
            painter.fillRect(piece, QColor(series.colour))


def _waterfall(painter: QPainter, typesetter: Typesetter, plot: Plot, axes: _Axes) -> None:
    room = axes.area.width() / axes.slots - _GAP / 2
    for slot, ((start, end, colour), label, figure) in enumerate(
        zip(plot.falls, plot.labels, plot.figures, strict=True)
    ):
        bar, middle = _column(axes, slot, start, end, 0.62), axes.x(slot + 0.5)
        painter.fillRect(bar.adjusted(0, -2, 0, 2), QColor(colour))
        if slot + 1 < axes.slots:
            painter.setPen(QPen(QColor(QUIET), 3))
            painter.drawLine(QPointF(bar.right(), axes.y(end)), QPointF(axes.x(slot + 1.19), axes.y(end)))
        typesetter.put(painter, figure, _FIGURE, middle, bar.top() - _FIGURE.line, 0.5)
        for number, line in enumerate(typesetter.lines(label, _SMALL, room)[:3]):
            typesetter.put(painter, line, _SMALL, middle, axes.area.bottom() + _GAP / 3 + number * _SMALL.line, 0.5)


def _ranking(painter: QPainter, typesetter: Typesetter, plot: Plot, box: QRectF) -> None:
    """Each bar has its figure at its end, so there is no axis."""
    count = len(plot.series)
    bottom = _legend(painter, typesetter, plot, box) - _GAP if count > 1 else box.bottom()
    values = np.array([series.values for series in plot.series], dtype=float)
    lowest, highest = min(np.nanmin(values), 0), max(np.nanmax(values), 0)
    decimals = 0 if max(highest, -lowest) >= 20 else 1
    names = min(max(typesetter.width(label, _SMALL) for label in plot.labels), 0.45 * box.width()) + _GAP
    room = box.width() - names - typesetter.width(f"{highest:,.{decimals}f}", _FIGURE) - _GAP
    step = min((bottom - box.top()) / len(plot.labels), (count + 1.2) * _SMALL.line)

    def x(value: float) -> float:
        return float(box.left() + names + room * (value - lowest) / (highest - lowest or 1))

    for slot, label in enumerate(plot.labels):
        middle, thick = box.top() + (slot + 0.5) * step, 0.75 * step / count
        name = typesetter.shortened(label, _SMALL, names - _GAP + 2)
        typesetter.put(painter, name, _SMALL, box.left() + names - _GAP, middle - _SMALL.line / 2, 1)
        for place, (series, value) in enumerate(zip(plot.series, values[:, slot].tolist(), strict=True)):
            if not math.isnan(value):
                bar = QRectF(x(0), middle + (place - count / 2) * thick, x(value) - x(0), thick).normalized()
                painter.fillRect(bar, QColor(series.colour))
                if place == 0:
                    figure = f"{value:,.{decimals}f}".replace("-", "−")
                    typesetter.put(painter, figure, _FIGURE, bar.right() + 20, bar.center().y() - _FIGURE.line / 2)
