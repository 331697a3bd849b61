"""A DataFrame behind a table view. Sorting and filtering are done on arrays: a sort proxy is too slow."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal

from engine.arrays import Bools, Ints
from engine.results.tables import NUMERIC_KINDS
from gui import theme
from gui.model import formatting
from gui.widgets.labels import tip, unbroken
from storage.text import labels

_Index = QModelIndex | QPersistentModelIndex
_SAMPLED = 20
_TOP = QModelIndex()
_Role = Qt.ItemDataRole


class FrameModel(QAbstractTableModel):
    edited = Signal(int, str, str)
    """The row's place in the frame, the column, and the text typed."""

    def __init__(self) -> None:
        super().__init__()
        self.frame = pd.DataFrame()
        self.columns: list[str] = []
        self.order: Ints = np.zeros(0, dtype=np.int64)
        """The frame's rows that pass the filter, as sorted."""
        self._kinds: Mapping[str, str] = {}
        self.titles: Mapping[str, str] = {}
        self.test_titles: Mapping[str, str] = {}
        self._editable: Collection[str] = ()
        self._values: list[Any] = []
        self.timezone, self._filter, self._sorted_by, self._ascending = "UTC", "", "", True

    def set_frame(
        self,
        frame: pd.DataFrame,
        columns: list[str],
        kinds: Mapping[str, str],
        titles: Mapping[str, str],
        timezone: str,
        editable: Collection[str],
    ) -> None:
        self.beginResetModel()
        self.frame, self.columns, self.titles = frame.reset_index(drop=True), columns, titles
        floats = pd.api.types.is_float_dtype
        self._kinds = {name: kinds.get(name, "count" if floats(frame[name]) else "text") for name in columns}
        self.timezone, self._editable = timezone, editable
        self._values = [self.frame[name].to_numpy() for name in columns]
        self._arrange()
        self.endResetModel()

    def set_filter(self, text: str) -> None:
        """Keep the rows in which every word is found in some column of text, dates or times."""
        self.beginResetModel()
        self._filter = text
        self._arrange()
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.beginResetModel()
        self._sorted_by = self.columns[column] if 0 <= column < len(self.columns) else ""
        self._ascending = order == Qt.SortOrder.AscendingOrder
        self._arrange()
        self.endResetModel()

    def _arrange(self) -> None:
        order = np.arange(len(self.frame))
        if self._sorted_by in self.columns:
            values = self.frame[self._sorted_by]
            values = values if pd.api.types.is_numeric_dtype(values) else values.astype("str").str.casefold()
            order = values.sort_values(ascending=self._ascending, kind="stable").index.to_numpy()
        if self._filter.strip():
            order = order[self._matching()[order]]
        self.order = order

    def _matching(self) -> Bools:
        words = self._filter.casefold().split()
        found = np.zeros((len(words), len(self.frame)), dtype=bool)
        for name in self.columns:
            if not self.is_figure(name):
                codes, distinct = pd.factorize(self.frame[name], use_na_sentinel=False)
                texts = [self._shown(value, name).casefold() for value in distinct]
                found |= np.array([[word in text for text in texts] for word in words], dtype=bool)[:, codes]
        return np.asarray(found.all(axis=0))

    def is_text(self, name: str) -> bool:
        """Whether a column may be cut off or wrapped. Figures and times never are."""
        return self._kinds[name] == "text"

    def is_figure(self, name: str) -> bool:
        return self._kinds[name] in NUMERIC_KINDS and self._kinds[name] != "time"

    def _shown(self, value: Any, name: str) -> str:
        if name == "test" and value in self.test_titles:
            return self.test_titles[value]
        return formatting.cell(value, name, self._kinds[name], self.timezone)

    def longest(self, name: str) -> list[str]:
        """A column's widest cells, found without printing them all."""
        values = self.frame[name].dropna()
        if values.empty:
            return []
        if pd.api.types.is_numeric_dtype(values):
            extremes = [values.min(), values.max(), *values.head(_SAMPLED)]
        else:
            extremes = sorted(values.unique(), key=lambda value: len(str(value)))[-_SAMPLED:]
        return [self._shown(value, name) for value in extremes]

    def title(self, name: str) -> str:
        return self.titles.get(name, labels.words(name))

    def as_data(self, rows: Ints) -> pd.DataFrame:
        """Some rows for a spreadsheet: figures in full, with no units."""
        cells = self.frame.iloc[self.order[rows]][self.columns].copy()
        for name in self.columns:
            if not self.is_figure(name):
                cells[name] = ["" if pd.isna(value) else self._shown(value, name) for value in cells[name]]
        return cells.set_axis([self.title(name) for name in self.columns], axis=1)

    def rowCount(self, parent: _Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: _Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        side = Qt.AlignmentFlag.AlignRight if self.is_figure(self.columns[column]) else Qt.AlignmentFlag.AlignLeft
        return side | Qt.AlignmentFlag.AlignVCenter

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        if role == _Role.DisplayRole:
            return self.title(self.columns[section])
        return self._alignment(section) if role == _Role.TextAlignmentRole else None

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        if role == _Role.TextAlignmentRole:
            return self._alignment(index.column())
        if role not in (_Role.DisplayRole, _Role.EditRole, _Role.ToolTipRole, _Role.ForegroundRole):
            return None
        name, value = self.columns[index.column()], self._values[index.column()][self.order[index.row()]]
        if role == _Role.ForegroundRole:
            if name == "outcome":
                return theme.colour(theme.OUTCOMES.get(value, "ink"))
            if name == "basis":
                return theme.colour({"assumed": "threshold", "changed": "accent"}.get(value, "ink"))
            if name == "sign_off":
                return theme.colour("threshold") if value == "lapsed" else None
            alarming = name in ("marked", "pivotal", "triggered", "flagged", "overdue")
            return theme.colour("finding") if alarming and value else None
        if role == _Role.EditRole:
            return labels.plain_number(value) if isinstance(value, float) else str(value)
        text = unbroken(self._shown(value, name))
        return text if role == _Role.DisplayRole else tip(text) if len(text) > 12 else None

    def flags(self, index: _Index) -> Qt.ItemFlag:
        editable = index.isValid() and self.columns[index.column()] in self._editable
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable if editable else super().flags(index)

    def setData(self, index: _Index, value: Any, role: int = _Role.EditRole) -> bool:
        """The frame changes only when whoever hears of the edit has accepted it and set a new one."""
        if value != self.data(index, _Role.EditRole):
            self.edited.emit(int(self.order[index.row()]), self.columns[index.column()], str(value))
        return False
