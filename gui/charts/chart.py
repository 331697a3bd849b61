"""The one chart: a title, a legend, axes with units, a hover read-out, zoom, copying and saving."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QPen
from PySide6.QtWidgets import QFrame, QLabel, QStackedWidget, QToolButton

from engine.arrays import Floats, Texts
from gui import theme
from gui.charts.axes import Axis
from gui.charts.marks import Area, Bars, Line
from gui.charts.saving import Picture
from gui.charts.series import Series
from gui.model import formatting, glossary
from gui.widgets.clipboard import copy_rows
from gui.widgets.labels import tip
from gui.widgets.layout import add, column, label, row, small_button, yielding

Range = tuple[float, float]

_FEW_POINTS, _MANY_POINTS = 300, 1200
"""Past the first a line is drawn thin, and past the second plain: wide, smoothed pens are slow."""
_MANY_DOTS = 100
_BROAD, _BROAD_STRENGTH = 4, 0.5
"""A published price is a broad grey line. A simulated one is thin, so both show where they agree."""
_SPIKE_PIXELS = 10
_DASHES = {False: Qt.PenStyle.SolidLine, True: Qt.PenStyle.DashLine}


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=float)


def pale(role: str, strength: float = 0.3) -> str:
    """A role's colour, faded into the paper. A translucent line would darken wherever it crossed itself."""
    own, paper = (np.array(theme.colour(each).getRgb()) for each in (role, "paper"))
    return QColor(*np.rint(strength * own + (1 - strength) * paper).astype(int).tolist()).name()


class Chart(QFrame):
    """Draw between `begin` and `finish`."""

    clicked = Signal(float, float)

    def __init__(self, y_unit: str, x_unit: str = "", y_title: str = "") -> None:
        """With no `x_unit`, x is time."""
        super().__init__()
        self.setObjectName("card")
        self.y_unit, self._x_unit, self._y_title = y_unit, x_unit, y_title
        self.series: list[Series] = []
        self._asides: list[Series] = []
        self._reach: list[float] = []
        """How far stacked series go, which none of them shows alone."""
        self.describe: Callable[[float, float], str] | None = None
        """Takes over the read-out of a chart that is not made of series."""
        self.data: pd.DataFrame | None = None
        """The rows that such a chart copies."""
        self._timezone = "UTC"
        self._keys: list[tuple[str, str]] = []
        """The legend's entries, as text and as markup."""
        self._subject: Hashable = None
        self._shaded: pg.LinearRegionItem | None = None
        self._drawn: Hashable = None
        self._home: tuple[Range, Range] = (0, 1), (0, 1)
        self._axes = {side: Axis(side) for side in ("left", "bottom")}
        self._widget = pg.PlotWidget(axisItems=self._axes, enableMenu=False)
        self._widget.setMinimumSize(120, 70)
        self._widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plot = self._widget.getPlotItem()
        self.plot.hideButtons()
        self.plot.disableAutoRange()
        self.plot.showGrid(x=False, y=True, alpha=0.5)
        self.plot.setContentsMargins(0, 4, 10, 0)
        self._axes["left"].setWidth(66)
        self._axes["left"].setZValue(-1000)  # Its grid lines go behind the data.
        # Left to itself pyqtgraph moves the items as it starts to paint, which makes it paint again.
        self.plot.vb.sigRangeChanged.connect(self.plot.vb.prepareForPaint)
        self._widget.scene().sigMouseMoved.connect(self._hovered)
        self._widget.scene().sigMouseClicked.connect(self._pressed)
        self._lay_out()

    def _lay_out(self) -> None:
        self.title, self.message = yielding(label(style="heading")), label(style="quiet", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._legend = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText)
        self.readout = label()
        self.readout.setParent(self._widget)
        self.readout.setObjectName("card")
        self.readout.setMargin(4)
        self.readout.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.readout.hide()
        self._pages = QStackedWidget()
        self._pages.addWidget(self._widget)
        self._pages.addWidget(self.message)
        add(self, "Zoom In", lambda: self._zoom(0.5), "+", "=")
        add(self, "Zoom Out", lambda: self._zoom(2), "-")
        add(self, "Pan Left", lambda: self._pan(-0.25), "Left")
        add(self, "Pan Right", lambda: self._pan(0.25), "Right")
        add(self, "Reset Zoom", self.reset, "Home")
        add(self, "Copy Picture", self.copy_picture)
        add(self, "Copy Data", self.copy_data)
        add(self, "Save as PNG, SVG or PDF…", lambda: self._picture().ask_and_save(self))
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self._menu = small_button("···", "Zoom, copy or save. Scroll to zoom, drag to pan, double-click to reset")
        self._menu.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._menu.setStyleSheet("QToolButton { border: 0; padding: 0 4px; } ::menu-indicator { width: 0; }")
        self._menu.addActions(self.actions())
        self._zone = label(style="quiet")
        self._zone.setAlignment(Qt.AlignmentFlag.AlignTop)
        head, keys = row(self.title, self._menu, grow=self.title), row(self._legend, self._zone, grow=self._legend)
        self.setLayout(column(head, keys, self._pages, grow=self._pages, gap=1, margin=6))

    def shows(self, content: Hashable) -> bool:
        """Whether it was last begun with this `content`, in today's colours, and so need not be drawn again."""
        return self._drawn == (content, theme.code("paper"))

    def begin(self, title: str, timezone: str = "UTC", content: Hashable = None) -> None:
        self.plot.clear()
        self._shaded, self._drawn = None, (content, theme.code("paper"))
        self.series, self._keys, self.describe, self.data, self._timezone = [], [], None, None, timezone
        self._asides, self._reach = [], []
        self.title.setText(title)
        self._widget.setBackground(theme.colour("paper"))
        self._axes["bottom"].timezone = None if self._x_unit else timezone
        units = {"left": self._y_title or self.y_unit, "bottom": self._x_unit}
        # A line of its own for the zone would cost every chart of time a fifth of its height.
        self._zone.setText("" if self._x_unit else f"{formatting.zone_name(timezone)} time")
        for side, axis in self._axes.items():
            axis.setPen(theme.colour("rule"))
            axis.setTickPen(theme.colour("rule"))
            axis.setTextPen(theme.colour("quiet"))
            axis.setLabel(escape(formatting.unit_name(units[side])), color=theme.code("quiet"))
            axis.showLabel(bool(units[side]))
            axis.resizeEvent()  # Nothing else centres a new title, and clears the picture of the old axis.

    def pen(self, role: str, width: float | None, dashed: bool = False) -> QPen:
        """The width follows the screen's scale, as type does. With none it is one dot of the screen, the quickest."""
        dots = width * self.devicePixelRatioF() if width else 1
        pen: QPen = pg.mkPen(theme.colour(role), width=dots, style=_DASHES[dashed])
        return pen

    def key(self, name: str, role: str, mark: str = "■") -> None:
        """An entry of the legend."""
        text = escape(name).replace(" ", "&nbsp;").replace("-", "&#8209;")
        self._keys.append((name, f'<span style="color:{theme.code(role)}">{mark}</span>&nbsp;{text}'))

    @property
    def legend(self) -> list[str]:
        return [name for name, _ in self._keys]

    def _picture(self) -> Picture:
        zone = f'<span style="color:{theme.code("quiet")}">{escape(self._zone.text()).replace(" ", "&nbsp;")}</span>'
        return Picture(self._widget, self.title.text(), f"{self._legend.text()} &nbsp; {zone}")

    def _add(self, series: Series, role: str, mark: str) -> bool:
        """A series with nothing in it is left out of the legend too."""
        if np.isnan(series.values).all():
            return False
        self.series.append(series)
        if series.name and mark:
            self.key(series.name, role, mark)
        return True

    def steps(
        self, name: str, start: ArrayLike, end: ArrayLike, values: ArrayLike, role: str, dashed: bool = False
    ) -> None:
        series = Series(name, _floats(start), _floats(end), _floats(values))
        broad = self._is_published_price(role)
        role = pale(role, _BROAD_STRENGTH) if broad else role
        if self._add(series, role, "▬" if broad else "╍" if dashed else "━"):
            (x, y), count = series.outline(), len(series.values)
            if broad and count >= _FEW_POINTS:
                self.plot.addItem(Line(x, y, self.pen(role, None), round((_BROAD - 1) * self.devicePixelRatioF())))
                return
            pen = self.pen(role, _BROAD if broad else 1.7 if count < _FEW_POINTS else None, dashed)
            if count < _MANY_POINTS or (np.diff(x) < -1e-6).any():
                self.plot.addItem(pg.PlotCurveItem(x, y, pen=pen, connect="finite", antialias=count < _MANY_POINTS))
            else:
                self.plot.addItem(Line(x, y, pen))

    def _is_published_price(self, role: str) -> bool:
        return role == "published" and self.y_unit == "$/MWh"

    def bars(
        self,
        name: str,
        start: ArrayLike,
        end: ArrayLike,
        values: ArrayLike,
        role: str,
        labels: Texts | None = None,
        alpha: int = 255,
        base: float = 0.0,
    ) -> None:
        series = Series(name, _floats(start), _floats(end), _floats(values), labels)
        if self._add(series, role, "■"):
            seen = np.abs(series.values - base) > 0
            if seen.any():
                sides = series.start[seen], series.end[seen], base, series.values[seen]
                bars = Bars(*sides, theme.colour(role, alpha), keep_thin=not self._x_unit)
                bars.setZValue(-2)
                self.plot.addItem(bars)

    def areas(
        self, start: ArrayLike, end: ArrayLike, layers: Mapping[str, ArrayLike], roles: Mapping[str, str]
    ) -> None:
        """Layers stacked from zero in the order of `roles`. What is negative, such as charging, stacks downwards."""
        left, right = _floats(start), _floats(end)
        levels = {np.maximum: np.zeros(len(left)), np.minimum: np.zeros(len(left))}
        for name in (name for name in roles if name in layers):
            values = _floats(layers[name])
            if np.nan_to_num(values).any() and self._add(Series(name, left, right, values), roles[name], "■"):
                for side, level in levels.items():
                    if (part := side(np.nan_to_num(values), 0)).any():
                        self.plot.addItem(Area(left, right, level, level + part, theme.colour(roles[name])))
                        levels[side] = level + part
        self._reach += [levels[np.maximum].max(initial=0), levels[np.minimum].min(initial=0)]

    def band(
        self, name: str, start: ArrayLike, end: ArrayLike, low: ArrayLike, high: ArrayLike, role: str = "quiet"
    ) -> None:
        """A range, such as the usual one, behind the lines."""
        left, right, bottom, top = map(_floats, (start, end, low, high))
        if self._add(Series(f"{name}, top", left, right, top), role, ""):
            self._add(Series(f"{name}, bottom", left, right, bottom), role, "")
            self.key(name, pale(role))
            area = Area(left, right, bottom, top, theme.colour(role, 50))
            area.setZValue(-5)
            self.plot.addItem(area)

    def points(
        self,
        name: str,
        start: ArrayLike,
        end: ArrayLike,
        values: ArrayLike,
        role: str,
        labels: Texts | None = None,
        hollow: bool = False,
    ) -> None:
        series = Series(name, _floats(start), _floats(end), _floats(values), labels)
        if self._add(series, role, "○" if hollow else "●"):
            brush, pen = theme.colour("paper" if hollow else role), pg.mkPen(theme.colour(role if hollow else "paper"))
            middle = (series.start + series.end) / 2
            size = 9 if len(middle) < _MANY_DOTS else 7
            dots = pg.ScatterPlotItem(middle, series.values, size=size, brush=brush, pen=pen, antialias=True)
            # Where they crowd, a hollow dot must not hide a full one.
            dots.setZValue(0 if hollow else 1)
            self.plot.addItem(dots)

    def aside(self, name: str, start: ArrayLike, end: ArrayLike, mw: ArrayLike) -> None:
        """MW that the read-out gives, and that are not drawn."""
        self._asides.append(Series(name, _floats(start), _floats(end), _floats(mw)))

    def flat_bars(self, places: ArrayLike, lengths: ArrayLike, roles: list[str]) -> None:
        brushes = [theme.colour(role) for role in roles]
        bars = pg.BarGraphItem(
            x0=0, y=_floats(places), height=0.7, width=_floats(lengths), brushes=brushes, pen=pg.mkPen(None)
        )
        self.plot.addItem(bars)

    def text(self, text: str, x: float, y: float, role: str, anchor: Range = (0, 0.5)) -> None:
        """`anchor` is the place in the text that lies at the point."""
        item = pg.TextItem(text, theme.colour(role), anchor=anchor)
        item.setPos(x, y)
        self.plot.addItem(item)

    def call_out(self, text: str, x: float, y: float) -> None:
        """Ring a point, and name it above and to the left."""
        ring = pg.ScatterPlotItem([x], [y], size=13, brush=None, pen=self.pen("ink", 1.6), antialias=True)
        name = pg.TextItem(text, theme.colour("ink"), anchor=(1.06, 1.3), fill=theme.colour("paper", 225))
        name.setPos(x, y)
        for item in ring, name:
            item.setZValue(5)
            self.plot.addItem(item)

    def rule(self, name: str, at: float, role: str, upright: bool = False, dashed: bool = True) -> None:
        """A line right across the chart."""
        if np.isnan(at):
            return
        if self._is_published_price(role) and not upright:
            self.key(name, role := pale(role, _BROAD_STRENGTH), "▬")
            pen = self.pen(role, _BROAD)
        else:
            self.key(name, role, "┃" if upright else "╍" if dashed else "━")
            pen = self.pen(role, 1.3, dashed)
        line = pg.InfiniteLine(at, angle=90 if upright else 0, pen=pen)
        # A broad line would hide the thin ones, but bars must not hide it.
        line.setZValue(-1 if pen.widthF() >= _BROAD else 0)
        self.plot.addItem(line)

    def shade(self, start: float, end: float) -> None:
        """Mark the selection, or move its mark."""
        if self._shaded is None:
            brush, pen = theme.colour("accent", 36), pg.mkPen(theme.colour("accent", 90))
            self._shaded = pg.LinearRegionItem(movable=False, brush=brush, pen=pen)
            self._shaded.setZValue(-10)
            self.plot.addItem(self._shaded)
        self._shaded.setRegion((start, end))

    def name_rows(self, names: Sequence[tuple[float, str]]) -> None:
        """Label the vertical axis with names in place of numbers."""
        self._axes["left"].setTicks([list(names)])
        self.plot.showGrid(x=False, y=False)
        widest = max((self.fontMetrics().horizontalAdvance(name) for _, name in names), default=0)
        self._axes["left"].setWidth(widest + 34)

    def finish(
        self,
        empty: str = "",
        subject: Hashable = None,
        x: Range | None = None,
        y: Range | None = None,
        including: Sequence[float] = (),
        refit: bool = False,
    ) -> None:
        """`empty` is said if nothing was drawn. The analyst's zoom lasts as long as the `subject` stays the same.

        With `refit` only the zoom along x lasts, for a chart whose figures change under one subject.
        """
        drawn = bool(self.series or self.describe)
        self.message.setText("" if drawn else empty)
        self._pages.setCurrentIndex(int(not drawn))
        self._legend.setText(" &nbsp; ".join(markup for _, markup in self._keys) if drawn else "")
        self._legend.setToolTip(tip("", glossary.terms_in("; ".join([*self.legend, self._y_title]))))
        self._menu.setEnabled(drawn)
        for action in self.actions():
            action.setEnabled(drawn)
        self._zone.setVisible(drawn)
        if not drawn:
            self._subject = None
            return
        if x is None:
            x = min(each.start.min() for each in self.series), max(each.end.max() for each in self.series)
            x = x[0], x[1] if x[1] > x[0] else x[0] + 1
        if y is None:
            values = np.concatenate([_floats([*including, *self._reach]), *(each.values for each in self.series)])
            low, high = np.nanmin(values), np.nanmax(values)
            margin = 0.06 * (high - low) or 1.0
            y = low - margin * (low != 0), high + margin
        self._home = x, y
        if subject is None or subject != self._subject:
            self.reset()
        elif refit:
            self.plot.setYRange(*y, padding=0)
        self._subject = subject

    def reveal(self, x: float) -> None:
        """Pan, if need be, so that x is on view."""
        low, high = self.plot.viewRange()[0]
        if not low <= x <= high:
            self.plot.setXRange(x - (high - low) / 2, x + (high - low) / 2, padding=0)

    def _zoom(self, scale: float) -> None:
        """Zoom about the selection if that is on view, since it is what the analyst wants a closer look at."""
        view, shown = self.plot.vb, self.plot.vb.viewRect()
        centre = shown.center()
        if self._shaded and shown.left() <= (at := np.mean(self._shaded.getRegion())) <= shown.right():
            centre.setX(at)
        view.scaleBy([scale if moves else 1 for moves in view.mouseEnabled()], centre)

    def _pan(self, share: float) -> None:
        self.plot.vb.translateBy(x=share * self.plot.vb.viewRect().width())

    def zoom_along_time(self, *others: "Chart") -> None:
        """The wheel and dragging move x alone, in step with some other charts."""
        for chart in (self, *others):
            chart.plot.setMouseEnabled(x=True, y=False)
        for chart in others:
            chart.plot.setXLink(self.plot)

    def tick_by_day(self) -> None:
        self._axes["bottom"].finest = 24 * 3600

    def reset(self) -> None:
        self.plot.setRange(xRange=self._home[0], yRange=self._home[1], padding=0)

    def copy_picture(self) -> None:
        QGuiApplication.clipboard().setImage(self._picture().image())

    def copy_data(self) -> None:
        if self.data is not None:
            copy_rows(self.data)
            return
        unit = formatting.unit_name(self._x_unit) or self._timezone
        pieces = [
            pd.DataFrame(
                {
                    "Series": each.name if each.labels is None else each.labels,
                    f"From ({unit})": self._x_cells(each.start),
                    f"To ({unit})": self._x_cells(each.end),
                    formatting.unit_name(self.y_unit): each.values,
                }
            )
            for each in self.series
        ]
        copy_rows(pd.concat(pieces))

    def _x_cells(self, values: Floats) -> Any:
        return values if self._x_unit else [formatting.moment(value, self._timezone) for value in values]

    def read_at(self, x: float, y: float) -> str:
        if self.describe:
            return self.describe(x, y)
        found = [(each, value) for each in self.series if (value := each.at(x))]
        if not found:
            return ""
        start = max(each.start[(each.start <= x) & (x < each.end)][0] for each, _ in found)
        where = (
            formatting.in_unit(x, self._x_unit)
            if self._x_unit
            else formatting.moment(start, self._timezone, "%a %Y-%m-%d %H:%M")
        )
        lines = [f"{name}: {formatting.in_unit(value, self.y_unit)}" for _, (name, value) in found]
        asides = filter(None, (each.at(x) for each in self._asides))
        return "\n".join([where, *lines, *(f"{name}: {formatting.in_unit(mw, 'MW')}" for name, mw in asides)])

    def _inside(self, position: QPointF) -> tuple[float, float] | None:
        if not self.plot.vb.sceneBoundingRect().contains(position):
            return None
        point = self.plot.vb.mapSceneToView(position)
        return point.x(), point.y()

    def _hovered(self, position: QPointF) -> None:
        point = self._inside(position)
        self.readout.setText(self.read_at(*point) if point else "")
        self.readout.adjustSize()
        room, size = self._widget.size(), self.readout.size()
        left = (
            position.x() + 14 if position.x() + 14 + size.width() < room.width() else position.x() - 14 - size.width()
        )
        self.readout.move(max(int(left), 0), max(min(int(position.y()) + 10, room.height() - size.height()), 0))
        self.readout.setVisible(bool(self.readout.text()))

    def _pressed(self, event: Any) -> None:
        point = self._inside(event.scenePos())
        if point and event.button() == Qt.MouseButton.LeftButton:
            if event.double():
                self.reset()
            else:
                self.clicked.emit(*point)

    def snapped(self, x: float, candidates: ArrayLike, pixels: int = 5) -> float:
        """The nearest candidate if a click fell within a few pixels of it, since an hour may be narrower than one."""
        near = _floats(candidates)
        if not len(near):
            return x
        nearest = float(near[np.abs(near - x).argmin()])
        return nearest if abs(nearest - x) <= pixels * self.plot.vb.viewPixelSize()[0] else x

    def snapped_to_spike(self, x: float, pixels: int = 4) -> float:
        """The middle of a spike or a dip that a click narrowly missed, since an interval may be one pixel wide."""
        across, up = self.plot.vb.viewPixelSize()
        for series in self.series:
            height = np.nan_to_num(np.abs(series.values - np.nanmedian(series.values)))
            distance = np.maximum(series.start - x, x - series.end)
            tallest = np.where(distance <= pixels * across, height, 0)
            if tallest.max() > height[distance.argmin()] + _SPIKE_PIXELS * up:
                index = np.where(tallest == tallest.max(), distance, np.inf).argmin()
                return float(series.start[index] + series.end[index]) / 2
        return x

    def leaveEvent(self, event: QEvent) -> None:
        self.readout.hide()
        super().leaveEvent(event)
