"""One line of a bid body as tables."""

from dataclasses import replace

import pandas as pd
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.replay.bids import LARGEST, MAX_PAIRS, Bid, Pair, Ramp
from gui.widgets.layout import beside, column, row, small_button
from gui.widgets.table import Table

_KINDS = {"price": "price", "mw": "mw", "up": "mw", "down": "mw"}


class Pairs(QWidget):
    edited = Signal(object)
    """The line as changed. Its rules are checked where it is read again."""
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.laminations, self.ramps = Table("Laminations", filtered=False), Table("Ramps, MW a minute", filtered=False)
        self.split = small_button("Split", "Split the selected lamination in two")
        self.remove = small_button("Remove", "Remove the selected lamination")
        self._bid: Bid | None = None
        self.laminations.model.edited.connect(self._edit_lamination)
        self.ramps.model.edited.connect(self._edit_ramp)
        self.split.clicked.connect(self._split)
        self.remove.clicked.connect(self._remove)
        tables = beside((self.laminations, 4), (self.ramps, 5))
        self.setLayout(column(tables, row(self.split, self.remove, None, gap=2), grow=tables, gap=2))

    def set_bid(self, bid: Bid | None, empty: str) -> None:
        self._bid = bid
        pairs = pd.DataFrame(list(bid.laminations) if bid else [], columns=list(Pair._fields), dtype=float)
        ramps = pd.DataFrame(list(bid.ramps) if bid else [], columns=list(Ramp._fields), dtype=float)
        for table, rows in (self.laminations, pairs), (self.ramps, ramps):
            table.set_rows(rows, _KINDS, "UTC", empty=empty, titles={"mw": "To MW"}, editable=_KINDS, about="offers")
        self.ramps.setVisible(len(ramps) > 0)
        self.split.setEnabled(0 < len(pairs) < MAX_PAIRS - 1)
        self.remove.setEnabled(len(pairs) > 1)

    def _figure(self, text: str) -> float | None:
        try:
            if abs(figure := float(text.replace("−", "-").replace("$", ""))) <= LARGEST:
                return figure
        except ValueError:
            pass
        self.refused.emit(f"{text!r} is not a figure. Type one such as 45.5. Nothing was changed.")
        return None

    def _edit_lamination(self, index: int, name: str, text: str) -> None:
        if self._bid and (figure := self._figure(text)) is not None:
            pairs = list(self._bid.laminations)
            pairs[index] = pairs[index]._replace(**{name: figure})
            self.edited.emit(self._bid.with_laminations(pairs))

    def _edit_ramp(self, index: int, name: str, text: str) -> None:
        if self._bid and (figure := self._figure(text)) is not None:
            ramps = list(self._bid.ramps)
            ramps[index] = ramps[index]._replace(**{name: figure})
            self.edited.emit(replace(self._bid, ramps=tuple(ramps)))

    def _selected(self) -> int:
        """The index of the selected lamination, or of the last if none is selected."""
        index, order = self.laminations.view.currentIndex().row(), self.laminations.model.order
        return int(order[index]) if index >= 0 else len(order) - 1

    def _split(self) -> None:
        if self._bid:
            index, pairs = self._selected(), list(self._bid.laminations)
            middle = round((self._bid.pairs[index].mw + pairs[index].mw) / 2, 3)
            pairs.insert(index, Pair(pairs[index].price, middle))
            self.edited.emit(self._bid.with_laminations(pairs))

    def _remove(self) -> None:
        if self._bid:
            pairs = list(self._bid.laminations)
            del pairs[self._selected()]
            self.edited.emit(self._bid.with_laminations(pairs))
