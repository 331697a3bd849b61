"""A titled table that sorts, filters and copies into a spreadsheet."""

from bisect import bisect_right
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, QItemSelectionModel, QModelIndex, QObject, QPoint, QRect, Qt, Signal
from PySide6.QtGui import QAction, QHelpEvent, QKeyEvent, QKeySequence, QShowEvent
from PySide6.QtWidgets import QAbstractItemView, QApplication, QFrame, QLineEdit, QStackedWidget, QTableView, QToolTip

from engine.parameters import Clause, Rulebook
from gui.help import glossary
from gui.model.figures import CODED
from gui.widgets.clipboard import copy_rows
from gui.widgets.frame_model import FrameModel
from gui.widgets.labels import explained, tip
from gui.widgets.layout import column, label, row, yielding
from storage import presentation

_NARROWEST_TEXT, _WIDEST_TEXT = 13, 24
"""In characters. The second holds only in a table that must scroll sideways anyhow."""
_PADDING = 18
_ROWS_ON_VIEW = 50
_WORDED = (*CODED, "test", "product", "reason", "meaning", "formula", "explanation", "parameter", "title")
_ON_TO_THE_ROWS = (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Down)


def shared_out(room: int, least: list[int], wanted: list[int], usual: int) -> list[int]:
    """Columns' widths. The widest give way first, and where none can give enough, the table scrolls.

    >>> shared_out(300, [50, 40, 40], [50, 90, 900], 80), shared_out(100, [50, 40, 40], [50, 90, 900], 80)
    ([50, 90, 160], [50, 80, 80])
    """

    def up_to(most: int) -> list[int]:
        return [max(low, min(high, most)) for low, high in zip(least, wanted, strict=True)]

    fitting = bisect_right(range(max(wanted) + 1), room, key=lambda most: sum(up_to(most)))
    return up_to(fitting - 1 if fitting else usual)


class Table(QFrame):
    chosen = Signal(object)
    """The row, as a Series, to which the analyst moved."""

    def __init__(self, title: str = "", wrap: bool = False, filtered: bool = True) -> None:
        """With `wrap`, rows grow to show all their text. A short table need not be `filtered`."""
        super().__init__()
        self.setObjectName("card")
        self.model, self.view, self._wrap = FrameModel(), QTableView(), wrap
        self._title, self._empty = yielding(label(title, "heading")), label(style="quiet", wrap=True)
        self._count = label(style="quiet")
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._empty.setMargin(16)
        self.filter = QLineEdit(placeholderText="Filter", clearButtonEnabled=True)
        self.filter.setFixedWidth(110)
        self.filter.textChanged.connect(self.model.set_filter)
        self.filter.setAccessibleName("Filter")
        self.filter.hide()
        self._about: str | None = ""
        self._tests: Mapping[str, Clause] = {}
        self._widths: list[int] = []
        """What each column would like. Empty once the analyst has set one by hand."""
        self._marked: int | None = None
        self._following, self._filtered, self._column = False, filtered, 0
        self._set_up_view()
        self.set_title(title)
        for watched in self.filter, self.view.viewport(), self.view.horizontalHeader().viewport():
            watched.installEventFilter(self)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.view)
        self._pages.addWidget(self._empty)
        head = row(self._title, self._count, self.filter, grow=self._title, margin=5)
        self.setLayout(column(head, self._pages, grow=self._pages, gap=0, margin=2))

    def _set_up_view(self) -> None:
        view, header = self.view, self.view.horizontalHeader()
        view.setModel(self.model)
        view.setShowGrid(False)
        view.setWordWrap(self._wrap)
        view.setAlternatingRowColors(True)
        view.setTabKeyNavigation(False)
        view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        view.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        view.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        view.verticalHeader().hide()
        view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + 8)
        header.setHighlightSections(False)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorClearable(True)
        header.setStretchLastSection(True)
        # The stretched column has its final width only after the signal.
        header.sectionResized.connect(self._fit_rows, Qt.ConnectionType.QueuedConnection)
        header.sectionResized.connect(self._resized)
        view.verticalScrollBar().valueChanged.connect(self._fit_rows)
        view.setSortingEnabled(True)
        view.selectionModel().selectionChanged.connect(self._moved)
        view.selectionModel().currentColumnChanged.connect(self._note_column)
        self.model.modelReset.connect(self._rearranged)
        copy, copy_all = QAction("Copy", view), QAction("Copy Whole Table", view)
        copy.setShortcut(QKeySequence.StandardKey.Copy)
        copy.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        copy.triggered.connect(self.copy)
        copy_all.triggered.connect(self._copy_all)
        sort = QAction("Sort by This Column", view)
        sort.setShortcut("F4")
        sort.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        sort.triggered.connect(self._sort_by_current)
        view.addActions([copy, copy_all, sort])
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)

    @property
    def rows(self) -> pd.DataFrame:
        """As filtered and sorted."""
        return self.model.frame.iloc[self.model.order]

    def set_title(self, title: str) -> None:
        self._title.setText(title)
        self.view.setAccessibleName(title)

    def explain_tests(self, rulebook: Rulebook | None) -> None:
        """Each test's name then gives its title, clause and formula on hovering."""
        self._tests = rulebook.tests if rulebook else {}

    def meaning(self, place: int) -> str:
        """What the glossary says of a column."""
        return "" if self._about is None else glossary.column(self.model.columns[place], self._about)

    @property
    def current_meaning(self) -> str:
        return self.meaning(place) if (place := self.view.currentIndex().column()) >= 0 else ""

    def _heading_tip(self, at: QPoint) -> str:
        if (place := self.view.horizontalHeader().logicalIndexAt(at)) < 0:
            return ""
        meaning = self.meaning(place)
        terms = glossary.terms_in(f"{self.model.title(self.model.columns[place])}. {meaning}")
        return tip(meaning, {term: said for term, said in terms.items() if said not in meaning}) if meaning else ""

    def _cell_tip(self, at: QPoint) -> str:
        """The program's own words are explained. Other cells are left to the model."""
        index = self.view.indexAt(at)
        if self._about is None or not index.isValid() or self.model.columns[index.column()] not in _WORDED:
            return ""
        name, text = self.model.columns[index.column()], str(index.data())
        if name == "test":
            test = self._tests.get(text)
            return explained(f"{test.title} ({test.clause})\n{test.formula}" if test else text)
        if name == "parameter" and "meaning" in self.model.frame:
            text = self.rows["meaning"].iloc[index.row()]
        return explained(text) if name == "parameter" or glossary.terms_in(text) else ""

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and watched is not self.filter:
            said = self._cell_tip(event.pos()) if watched is self.view.viewport() else self._heading_tip(event.pos())
            if said:
                QToolTip.showText(event.globalPos(), said, self.view)
            return bool(said)
        if event.type() == QEvent.Type.Resize and watched is self.view.viewport():
            self._share_width()
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() in _ON_TO_THE_ROWS:
            self.view.setFocus(Qt.FocusReason.ShortcutFocusReason)
            self.view.selectRow(max(self.view.currentIndex().row(), 0))
            return True
        return False

    def _sort_by_current(self) -> None:
        header, place = self.view.horizontalHeader(), self._column
        rising = (header.sortIndicatorSection(), header.sortIndicatorOrder()) == (place, Qt.SortOrder.AscendingOrder)
        self.view.sortByColumn(place, Qt.SortOrder.DescendingOrder if rising else Qt.SortOrder.AscendingOrder)

    def set_rows(
        self,
        rows: pd.DataFrame,
        kinds: str | Mapping[str, str],
        timezone: str,
        columns: str = "",
        empty: str = "",
        titles: Mapping[str, str] | None = None,
        editable: Collection[str] = (),
        about: str | None = "",
    ) -> None:
        """`kinds` may be a table's name. `columns` are those shown, with spaces between, or else all.

        `about` names the table for the glossary where `kinds` does not. With None nothing is explained.
        """
        self._about = kinds if isinstance(kinds, str) else about
        shown = columns.split() or [str(name) for name in rows.columns]
        self._empty.setText(empty)
        self._pages.setCurrentIndex(int(rows.empty))
        unchanged = (shown, titles or {}, timezone) == (self.model.columns, self.model.titles, self.model.timezone)
        if unchanged and rows.reset_index(drop=True).equals(self.model.frame):
            return
        if shown != self.model.columns:
            self._column = 0
            self.view.sortByColumn(-1, Qt.SortOrder.AscendingOrder)
        self._marked = None
        known = presentation.kinds(kinds) if isinstance(kinds, str) else kinds
        self.model.set_frame(rows, shown, known, titles or {}, timezone, editable)
        self._fit_columns()

    def mark(self, rows: ArrayLike) -> None:
        """Follow the selection to the first of the frame's rows in a mask, without announcing it."""
        mask = np.asarray(rows, dtype=bool)
        if self._marked is None or not mask[self._marked]:
            self._marked = int(mask.argmax()) if mask.any() else None
            self._show_marked()

    def copy(self) -> None:
        """The selected rows, or else all."""
        spans = [np.arange(span.top(), span.bottom() + 1) for span in self.view.selectionModel().selection().toList()]
        if spans:
            copy_rows(self.model.as_data(np.unique(np.concatenate(spans))))
        else:
            self._copy_all()

    def _copy_all(self) -> None:
        copy_rows(self.model.as_data(np.arange(len(self.model.order))))

    def _note_column(self, current: QModelIndex) -> None:
        if current.isValid():
            self._column = current.column()

    def _moved(self) -> None:
        current = self.view.currentIndex()
        if current.isValid() and self.view.selectionModel().hasSelection() and not self._following:
            self._marked = int(self.model.order[current.row()])
            chosen: pd.Series[Any] = self.model.frame.iloc[self._marked]
            self.chosen.emit(chosen)

    def _rearranged(self) -> None:
        shown, total = len(self.model.order), len(self.model.frame)
        self._count.setText("" if not total else f"{total:,}" if shown == total else f"{shown:,} of {total:,}")
        self.filter.setVisible(self._filtered and (total > 1 or bool(self.filter.text())))
        self._show_marked()
        self._fit_rows()

    def _show_marked(self) -> None:
        self._following = True
        place = np.flatnonzero(self.model.order == self._marked)
        if len(place):
            index = self.model.index(int(place[0]), 0)
            if not self.view.viewport().rect().contains(self.view.visualRect(index).topLeft()):
                self.view.scrollTo(index, QAbstractItemView.ScrollHint.PositionAtCenter)
            # The cursor keeps its column, so that the keyboard can go on sorting or editing there.
            cursor, flag = index.siblingAtColumn(self._column), QItemSelectionModel.SelectionFlag
            self.view.selectionModel().setCurrentIndex(cursor, flag.ClearAndSelect | flag.Rows)
        else:
            self.view.selectionModel().clear()
        self._following = False

    def _fit_columns(self) -> None:
        advance, model = self.view.fontMetrics().horizontalAdvance, self.model
        texts = ([model.title(name), *model.longest(name)] for name in model.columns)
        self._widths = [max(map(advance, each)) + _PADDING for each in texts]
        self._share_width()

    def _resized(self) -> None:
        if self.view.horizontalHeader().underMouse() and QApplication.mouseButtons() != Qt.MouseButton.NoButton:
            self._widths = []

    def _share_width(self) -> None:
        if not self._widths or len(self._widths) != len(self.model.columns):
            return
        advance, model = self.view.fontMetrics().horizontalAdvance, self.model
        least = [
            min(width, max(advance("n" * _NARROWEST_TEXT), advance(model.title(name))) + _PADDING)
            if model.is_text(name)
            else width
            for name, width in zip(model.columns, self._widths, strict=True)
        ]
        # Room for a scroll bar is always left, or its coming would rewrap the rows and send it away again.
        room = self.view.width() - self.view.verticalScrollBar().sizeHint().width() - 2
        header = self.view.horizontalHeader()
        header.setStretchLastSection(False)
        for place, width in enumerate(shared_out(room, least, self._widths, advance("n" * _WIDEST_TEXT))):
            self.view.setColumnWidth(place, width)
        header.setStretchLastSection(not model.is_figure(model.columns[-1]))

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._fit_rows()

    def _fit_rows(self) -> None:
        if not (self._wrap and self.isVisible()):
            return
        metrics, top = self.view.fontMetrics(), max(self.view.rowAt(0), 0)
        for place in range(top, min(top + _ROWS_ON_VIEW, self.model.rowCount())):
            heights = (
                metrics.boundingRect(
                    QRect(0, 0, self.view.columnWidth(at) - _PADDING + 1, 0),
                    Qt.TextFlag.TextWordWrap,
                    self.model.index(place, at).data(),
                ).height()
                for at in range(self.model.columnCount())
            )
            self.view.setRowHeight(place, max(heights) + 8)
