"""Where the keyboard is: one ring for every kind of widget, and the order in which Tab moves it."""

from collections.abc import Iterator
from itertools import pairwise
from typing import cast

from PySide6.QtCore import QEvent, QObject, QRectF, Qt, Slot
from PySide6.QtGui import QPainter, QPaintEvent, QPen, QRegion
from PySide6.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QGridLayout,
    QLayout,
    QScrollArea,
    QSplitter,
    QTabWidget,
    QWidget,
)

from gui import theme

_WIDTH = 2


class Ring(QWidget):
    """Drawn just inside its parent. The style's own marks are faint, and a style sheet removes most of them."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        parent.installEventFilter(self)
        self._fit(parent)
        self.show()

    def _fit(self, parent: QWidget) -> None:
        edge = parent.rect()
        self.setGeometry(edge)
        self.setMask(QRegion(edge).subtracted(QRegion(edge.adjusted(2 * _WIDTH, 2 * _WIDTH, -2 * _WIDTH, -2 * _WIDTH))))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize and isinstance(watched, QWidget):
            self._fit(watched)
        return False

    def paintEvent(self, event: QPaintEvent) -> None:
        filled = self.parent().objectName() == "primary"  # type: ignore[union-attr]
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(theme.colour("ink" if filled else "accent"), _WIDTH))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(1, 1, -1, -1), 3, 3)


class FocusRing(QObject):
    """Rings whatever the keyboard has moved to. A click, or the opening of a window, rings nothing."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._moved)

    @Slot(QWidget, QWidget)
    def _moved(self, old: QWidget | None, new: QWidget | None) -> None:
        for ring in old.findChildren(Ring) if old else []:
            ring.hide()
        if not new:
            return
        window, by_keyboard = new.window(), Qt.WidgetAttribute.WA_KeyboardFocusChange
        if QApplication.mouseButtons() != Qt.MouseButton.NoButton:
            window.setAttribute(by_keyboard, False)
        elif window.testAttribute(by_keyboard) and new is not window:
            (new.findChild(Ring, options=Qt.FindChildOption.FindDirectChildrenOnly) or Ring(new)).show()


def _laid_out(layout: QLayout) -> Iterator[QWidget]:
    indexes = list(range(layout.count()))
    if isinstance(layout, QGridLayout):
        indexes.sort(key=lambda index: cast(tuple[int, ...], layout.getItemPosition(index)))
    for item in filter(None, map(layout.itemAt, indexes)):
        if inner := item.layout():
            yield from _laid_out(inner)
        elif widget := item.widget():
            yield widget


def stops(widget: QWidget) -> Iterator[QWidget]:
    """The widgets inside one that Tab can reach, visible or not, from left to right and top to bottom."""
    inside: list[QWidget | None]
    if isinstance(widget, QTabWidget):
        inside = [widget.tabBar(), widget.cornerWidget(), *map(widget.widget, range(widget.count()))]
    elif isinstance(widget, QScrollArea):
        inside = [widget.widget()]
    elif widget.focusPolicy() & Qt.FocusPolicy.TabFocus:
        yield widget
        # The import dialog puts lists in a table's cells.
        inside = [widget.viewport()] if isinstance(widget, QAbstractItemView) else []
    elif isinstance(widget, QSplitter):
        inside = list(map(widget.widget, range(widget.count())))
    elif layout := widget.layout():
        inside = list(_laid_out(layout))
    else:
        inside = list(widget.findChildren(QWidget, options=Qt.FindChildOption.FindDirectChildrenOnly))
    for each in filter(None, inside):
        yield from stops(each)


def order_tabs(*parts: QWidget) -> None:
    """Make Tab follow the layout. Qt's own order is that in which the widgets were made."""
    for first, second in pairwise(stop for part in parts for stop in stops(part)):
        QWidget.setTabOrder(first, second)
