"""A table's columns share its width, and rows of wrapped text grow to hold it. No figure or time is ever cut."""

from bisect import bisect_right
from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QRect, Qt, Signal
from PySide6.QtWidgets import QApplication, QTableView

from gui.widgets.frame_model import FrameModel

_NARROWEST_TEXT, _USUAL_TEXT = 13, 24
"""In characters."""
_PADDING = 18
_ROWS_ON_VIEW = 50


def shared_out(room: int, least: list[int], wanted: list[int], usual: int) -> list[int]:
    """Share out the room among columns. The widest shrink first, and if that is not enough the table scrolls.

    >>> shared_out(300, [50, 40, 40], [50, 90, 900], 80), shared_out(100, [50, 40, 40], [50, 90, 900], 80)
    ([50, 90, 160], [50, 80, 80])
    """

    def up_to(most: int) -> list[int]:
        return [max(low, min(high, most)) for low, high in zip(least, wanted, strict=True)]

    fitting = bisect_right(range(max(wanted) + 1), room, key=lambda most: sum(up_to(most)))
    return up_to(fitting - 1 if fitting else usual)


class ColumnWidths(QObject):
    set_by_hand = Signal(list, list)
    """The columns, and the widths that the analyst gave them."""

    def __init__(self, view: QTableView, model: FrameModel) -> None:
        super().__init__(view)
        self._view, self._model, self._header = view, model, view.horizontalHeader()
        self._wanted: list[int] = []
        """Empty once the analyst has set a width by hand."""
        self.recall: Callable[[list[str]], list[int]] = lambda _: []
        """The widths that these columns were last given by hand, if any."""
        self._placing = False
        self._header.sectionResized.connect(self._resized)
        # The stretched column has its final width only after the signal.
        self._header.sectionResized.connect(self._fit_rows, Qt.ConnectionType.QueuedConnection)
        view.verticalScrollBar().valueChanged.connect(self._fit_rows)
        model.modelReset.connect(self._fit_rows)
        view.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._share_width()
        elif event.type() == QEvent.Type.Show:
            self._fit_rows()
        return False

    def measure(self) -> None:
        """Measure the columns again after the rows have changed."""
        advance, model = self._view.fontMetrics().horizontalAdvance, self._model
        texts = ([model.title(name), *model.longest(name)] for name in model.columns)
        self._wanted = [max(map(advance, each)) + _PADDING for each in texts]
        if widths := self.recall(model.columns):
            self._wanted = []
            self._place(widths)
        self._share_width()

    def _resized(self) -> None:
        dragging = self._header.underMouse() and QApplication.mouseButtons() != Qt.MouseButton.NoButton
        if dragging and not self._placing:
            self._wanted, columns = [], self._model.columns
            self.set_by_hand.emit(columns, [self._view.columnWidth(index) for index in range(len(columns))])

    def _share_width(self) -> None:
        view, model, wanted = self._view, self._model, self._wanted
        if not wanted or len(wanted) != len(model.columns):
            return
        advance = view.fontMetrics().horizontalAdvance
        narrowest, usual = advance("n" * _NARROWEST_TEXT), advance("n" * _USUAL_TEXT)
        least = [
            min(width, max(narrowest, advance(model.title(name))) + _PADDING) if model.is_text(name) else width
            for name, width in zip(model.columns, wanted, strict=True)
        ]
        # Room for a scroll bar is always left, or its coming would rewrap the rows and send it away again.
        room = view.width() - view.verticalScrollBar().sizeHint().width() - 2
        if view.wordWrap() and sum(wanted) > room:
            # The longest text decides a row's height, so the others make way for it.
            wanted = [width if width == max(wanted) else min(width, usual) for width in wanted]
        self._place(shared_out(room, least, wanted, usual))

    def _place(self, widths: list[int]) -> None:
        self._placing = True
        self._header.setStretchLastSection(False)
        for index, width in enumerate(widths):
            self._view.setColumnWidth(index, width)
        self._header.setStretchLastSection(not self._model.is_figure(self._model.columns[-1]))
        self._placing = False

    def _fit_rows(self) -> None:
        view, model = self._view, self._model
        if not (view.wordWrap() and view.isVisible()):
            return
        metrics, top = view.fontMetrics(), max(view.rowAt(0), 0)
        rooms = [QRect(0, 0, view.columnWidth(at) - _PADDING + 1, 0) for at in range(model.columnCount())]
        for index in range(top, min(top + _ROWS_ON_VIEW, model.rowCount())):
            heights = (
                metrics.boundingRect(room, Qt.TextFlag.TextWordWrap, model.index(index, at).data()).height()
                for at, room in enumerate(rooms)
            )
            view.setRowHeight(index, max(heights) + 8)
