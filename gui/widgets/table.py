"""A titled table that sorts, filters and copies into a spreadsheet."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QAction, QKeySequence, QShowEvent
from PySide6.QtWidgets import QAbstractItemView, QFrame, QLineEdit, QStackedWidget, QTableView

from gui.widgets.clipboard import copy_rows
from gui.widgets.frame_model import FrameModel
from gui.widgets.layout import column, label, row, yielding
from storage import presentation

_WIDEST_TEXT = 32
"""In characters. The last column takes whatever room is left."""
_PADDING = 18
_ROWS_ON_VIEW = 50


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
        self._marked: int | None = None
        self._following, self._filtered = False, filtered
        self._set_up_view()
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
        view.verticalScrollBar().valueChanged.connect(self._fit_rows)
        view.setSortingEnabled(True)
        view.selectionModel().selectionChanged.connect(self._moved)
        self.model.modelReset.connect(self._rearranged)
        copy, copy_all = QAction("Copy", view), QAction("Copy Whole Table", view)
        copy.setShortcut(QKeySequence.StandardKey.Copy)
        copy.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        copy.triggered.connect(self.copy)
        copy_all.triggered.connect(self._copy_all)
        view.addActions([copy, copy_all])
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)

    @property
    def rows(self) -> pd.DataFrame:
        """As filtered and sorted."""
        return self.model.frame.iloc[self.model.order]

    def set_title(self, title: str) -> None:
        self._title.setText(title)

    def set_rows(
        self,
        rows: pd.DataFrame,
        kinds: str | Mapping[str, str],
        timezone: str,
        columns: str = "",
        empty: str = "",
        titles: Mapping[str, str] | None = None,
        editable: Collection[str] = (),
    ) -> None:
        """`kinds` may be a table's name. `columns` are those shown, with spaces between, or else all."""
        shown = columns.split() or [str(name) for name in rows.columns]
        self._empty.setText(empty)
        self._pages.setCurrentIndex(int(rows.empty))
        unchanged = (shown, titles or {}, timezone) == (self.model.columns, self.model.titles, self.model.timezone)
        if unchanged and rows.reset_index(drop=True).equals(self.model.frame):
            return
        if shown != self.model.columns:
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
            self.view.selectRow(index.row())
        else:
            self.view.selectionModel().clear()
        self._following = False

    def _fit_columns(self) -> None:
        metrics, header, names = self.view.fontMetrics(), self.view.horizontalHeader(), self.model.columns
        widest = _WIDEST_TEXT * metrics.horizontalAdvance("n")
        stretch = bool(names) and not self.model.is_figure(names[-1])
        header.setStretchLastSection(False)
        for place, name in enumerate(names):
            most = widest // (2 if self._wrap else 3) if stretch and name == names[-1] else widest
            cells = min(max(map(metrics.horizontalAdvance, self.model.longest(name)), default=0), most)
            self.view.setColumnWidth(place, max(cells, metrics.horizontalAdvance(self.model.title(name))) + _PADDING)
        header.setStretchLastSection(stretch)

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
