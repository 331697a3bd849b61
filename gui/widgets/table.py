"""A titled table that sorts, filters and copies into a spreadsheet."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, QItemSelectionModel, QModelIndex, QObject, QPoint, Qt, Signal
from PySide6.QtGui import QHelpEvent, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractItemView, QFrame, QLineEdit, QStackedWidget, QTableView, QToolTip

from engine.parameters import Rulebook
from gui.model import glossary
from gui.model.formatting import CODED, formula
from gui.widgets.clipboard import copy_rows
from gui.widgets.column_widths import ColumnWidths
from gui.widgets.frame_model import FrameModel
from gui.widgets.labels import explained, tip
from gui.widgets.layout import add, column, label, row, yielding
from storage.text import labels

_WORDED = (*CODED, "test", "product", "reason", "meaning", "formula", "explanation", "parameter", "title")
_ON_TO_THE_ROWS = (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Down)


class Table(QFrame):
    chosen = Signal(object)
    """The row, as a Series, to which the analyst moved."""

    def __init__(self, title: str = "", wrap: bool = False, filtered: bool = True) -> None:
        """With `wrap`, rows grow to show all their text. A short table need not be `filtered`."""
        super().__init__()
        self.setObjectName("card")
        self.model, self.view = FrameModel(), QTableView()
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
        self._rulebook: Rulebook | None = None
        self._marked: int | None = None
        self._following, self._filtered, self._column = False, filtered, 0
        self._set_up_view(wrap)
        self._widths = ColumnWidths(self.view, self.model)
        self.set_title(title)
        for watched in self.filter, self.view.viewport(), self.view.horizontalHeader().viewport():
            watched.installEventFilter(self)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.view)
        self._pages.addWidget(self._empty)
        head = row(self._title, self._count, self.filter, grow=self._title, margin=5)
        self.setLayout(column(head, self._pages, grow=self._pages, gap=0, margin=2))

    def _set_up_view(self, wrap: bool) -> None:
        view, header = self.view, self.view.horizontalHeader()
        view.setModel(self.model)
        view.setShowGrid(False)
        view.setWordWrap(wrap)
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
        view.setSortingEnabled(True)
        view.selectionModel().selectionChanged.connect(self._moved)
        view.selectionModel().currentColumnChanged.connect(self._note_column)
        self.model.modelReset.connect(self._rearranged)
        add(view, "Copy", self.copy, QKeySequence.StandardKey.Copy)
        add(view, "Copy Whole Table", self._copy_all)
        add(view, "Sort by This Column", self._sort_by_current, "F4")
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)

    @property
    def rows(self) -> pd.DataFrame:
        """The rows on view, filtered and sorted."""
        return self.model.frame.iloc[self.model.order]

    def set_title(self, title: str) -> None:
        self._title.setText(title)
        self.view.setAccessibleName(title)

    def explain_tests(self, rulebook: Rulebook | None) -> None:
        """Each test is then shown by its title, and gives its clause and formula on hovering."""
        self._rulebook = rulebook
        self.model.test_titles = {name: test.title for name, test in rulebook.tests.items()} if rulebook else {}

    def meaning(self, position: int) -> str:
        """What the glossary says of a column."""
        return "" if self._about is None else glossary.column(self.model.columns[position], self._about)

    @property
    def current_meaning(self) -> str:
        return self.meaning(position) if (position := self.view.currentIndex().column()) >= 0 else ""

    def _heading_tip(self, at: QPoint) -> str:
        if (position := self.view.horizontalHeader().logicalIndexAt(at)) < 0:
            return ""
        meaning = self.meaning(position)
        terms = glossary.terms_in(f"{self.model.title(self.model.columns[position])}. {meaning}")
        return (
            tip(meaning, {term: message for term, message in terms.items() if message not in meaning})
            if meaning
            else ""
        )

    def _cell_tip(self, at: QPoint) -> str:
        """The program's own words are explained. Other cells are left to the model."""
        index = self.view.indexAt(at)
        if self._about is None or not index.isValid():
            return ""
        name, text = self.model.columns[index.column()], str(index.data())
        if name not in _WORDED and not name.startswith("rulebook_"):
            return ""
        if name == "test":
            test = self._rulebook.tests.get(self.rows["test"].iloc[index.row()]) if self._rulebook else None
            return explained(f"{test.title} ({test.clause})\n{formula(test, self._rulebook)}" if test else text)
        if name == "parameter" and "meaning" in self.model.frame:
            text = self.rows["meaning"].iloc[index.row()]
        return explained(text) if name == "parameter" or glossary.terms_in(text) else ""

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and watched is not self.filter:
            message = self._cell_tip(event.pos()) if watched is self.view.viewport() else self._heading_tip(event.pos())
            if message:
                QToolTip.showText(event.globalPos(), message, self.view)
            return bool(message)
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() in _ON_TO_THE_ROWS:
            self.view.setFocus(Qt.FocusReason.ShortcutFocusReason)
            self.view.selectRow(max(self.view.currentIndex().row(), 0))
            return True
        return False

    def _sort_by_current(self) -> None:
        header, position = self.view.horizontalHeader(), self._column
        rising = (header.sortIndicatorSection(), header.sortIndicatorOrder()) == (position, Qt.SortOrder.AscendingOrder)
        self.view.sortByColumn(position, Qt.SortOrder.DescendingOrder if rising else Qt.SortOrder.AscendingOrder)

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
        known = labels.kinds(kinds) if isinstance(kinds, str) else kinds
        self.model.set_frame(rows, shown, known, titles or {}, timezone, editable)
        self._widths.measure()

    def mark(self, rows: ArrayLike, rather: ArrayLike = True) -> None:
        """Follow the selection to the first of the frame's rows in a mask, without announcing it.

        Those also in `rather` come before the others.
        """
        mask = np.asarray(rows, dtype=bool)
        if self._marked is None or not mask[self._marked]:
            self._marked = int((mask * (1 + np.asarray(rather, dtype=int))).argmax()) if mask.any() else None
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

    def _show_marked(self) -> None:
        self._following = True
        position = np.flatnonzero(self.model.order == self._marked)
        if len(position):
            index = self.model.index(int(position[0]), 0)
            if not self.view.viewport().rect().contains(self.view.visualRect(index).topLeft()):
                self.view.scrollTo(index, QAbstractItemView.ScrollHint.PositionAtCenter)
            # The cursor keeps its column, so that the keyboard can go on sorting or editing there.
            cursor, flag = index.siblingAtColumn(self._column), QItemSelectionModel.SelectionFlag
            self.view.selectionModel().setCurrentIndex(cursor, flag.ClearAndSelect | flag.Rows)
        else:
            self.view.selectionModel().clear()
        self._following = False
