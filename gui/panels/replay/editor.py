"""The offer editor. The table and the curve write to the text, the one copy of an offer, and share its undo."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtGui import QTextCharFormat, QTextCursor, QTextOption
from PySide6.QtWidgets import QComboBox, QPlainTextEdit, QTabBar, QTextEdit, QWidget

from engine.errors import Refusal
from engine.market.tables import PRODUCTS
from engine.replay import bids
from engine.replay.bids import Bid, BidError, Pair
from engine.replay.strategy import DAYS, ENERGY, Day, Strategy
from gui import theme
from gui.charts.offer_curve import OfferCurve
from gui.charts.profit_stack import PRODUCT_ROLES
from gui.model.replay import Catalogue, Fields
from gui.panels.base import Tabs
from gui.panels.replay.pairs import Pairs
from gui.panels.replay.settings import Settings
from gui.widgets.layout import above, column, row, small_button
from gui.widgets.notice import Notice
from storage.text.labels import words

_EXAMPLES = {True: "1-24,,{(30,0),(30,200),(45,300)},{(300,3,10)};", False: "1-24,,{(5,0),(5,50)};"}
"""For energy, and for reserve."""


class Editor(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.fields: Fields = {}
        self.strategy: Strategy | None = None
        """None while the fields hold an error."""
        self._limits = 0.0, 0.0
        self._bids: tuple[Bid, ...] = ()
        self.sets, self.hours, self.products = QComboBox(), QComboBox(), QTabBar(drawBase=False, expanding=False)
        self.days = {day: small_button(day[:2], f"Use this offer set on {day}") for day in DAYS}
        self.add_set = small_button("+", "Add an offer set, as a copy of this one")
        self.remove_set = small_button("−", "Remove this offer set")
        self.undo = small_button("Undo", "Undo the last change to this offer")
        self.text, self.curve, self.pairs, self.settings = QPlainTextEdit(), OfferCurve(), Pairs(), Settings()
        self.error = Notice(most_lines=4)
        self.tabs = Tabs({"Text": self.text, "Table": self.pairs, "Settings": self.settings})
        self._lay_out()
        self._connect()

    def _lay_out(self) -> None:
        for product in PRODUCTS:
            self.products.addTab(words(product))
        self.text.setStyleSheet('QPlainTextEdit { font-family: Consolas, Menlo, "DejaVu Sans Mono", monospace; }')
        self.text.setObjectName("card")
        self.text.setTabChangesFocus(True)
        self.text.setWordWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        self.text.setAccessibleName("Bid body")
        self.hours.setToolTip("The line that the curve and the table show")
        self.hours.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.tabs.setCornerWidget(self.undo)
        self.undo.setEnabled(False)
        sets = row(self.sets, self.add_set, self.remove_set, None, *self.days.values(), gap=1)
        body = above((self.curve, 1), (self.tabs, 1))
        self.setLayout(column(sets, row(self.products, None, self.hours), body, self.error, grow=body, gap=4))

    def _connect(self) -> None:
        for day, button in self.days.items():
            button.setCheckable(True)
            button.setObjectName("toggle")
            button.clicked.connect(partial(self._toggle_day, day))
        self.sets.activated.connect(self._turn)
        self.products.currentChanged.connect(self._turn)
        self.hours.activated.connect(self.redraw)
        self.add_set.clicked.connect(self._add_set)
        self.remove_set.clicked.connect(self._remove_set)
        self.undo.clicked.connect(self.text.undo)
        self.text.undoAvailable.connect(self.undo.setEnabled)
        self.text.textChanged.connect(self._typed)
        self.text.cursorPositionChanged.connect(self._follow_cursor)
        self.curve.dragged.connect(self._dragged)
        self.pairs.edited.connect(self._write)
        self.pairs.refused.connect(lambda reason: self.error.say([reason], fault=True))
        self.settings.changed.connect(self._set)

    def load(self, fields: Fields, catalogue: Catalogue) -> None:
        self.fields = fields
        self.offer(catalogue)
        self._list_sets(0)

    def offer(self, catalogue: Catalogue) -> None:
        """Offer the case's locations and resources, and apply its price limits."""
        self._limits = catalogue.case.settings.price_floor, catalogue.case.settings.price_cap
        self.settings.set_fields(self.fields, catalogue.locations, catalogue.resources)

    @property
    def _product(self) -> str:
        return PRODUCTS[self.products.currentIndex()]

    @property
    def _falling(self) -> bool:
        return self._product == ENERGY and self.fields["kind"] == "load"

    @property
    def _offer_set(self) -> Fields:
        found: Fields = self.fields["offer_sets"][self.sets.currentIndex()]
        return found

    def _list_sets(self, current: int) -> None:
        self.sets.clear()
        self.sets.addItems([f"Offer set {number + 1}" for number in range(len(self.fields["offer_sets"]))])
        self.sets.setCurrentIndex(current)
        self.remove_set.setEnabled(self.sets.count() > 1)
        self._turn()

    def _turn(self) -> None:
        """Turn to another set of offers, or to another product."""
        for day, button in self.days.items():
            button.setChecked(day in self._offer_set["days"])
        self.text.setPlaceholderText(f"Nothing is offered. Type a line such as\n{_EXAMPLES[self._product == ENERGY]}")
        self.hours.clear()
        with QSignalBlocker(self.text):
            self.text.setPlainText(self._offer_set[self._product])
        self.undo.setEnabled(False)
        self.check()

    def _add_set(self) -> None:
        self.fields["offer_sets"].append(self._offer_set | {"days": []})
        self._list_sets(self.sets.count())

    def _remove_set(self) -> None:
        del self.fields["offer_sets"][self.sets.currentIndex()]
        self._list_sets(0)

    def _toggle_day(self, day: Day, *_: bool) -> None:
        """A day that is given to this set is taken from the others."""
        for each in self.fields["offer_sets"]:
            wanted = each is self._offer_set and self.days[day].isChecked()
            each["days"] = [name for name in DAYS if (wanted if name == day else name in each["days"])]
        self.check()

    def _set(self, key: str, value: object) -> None:
        self.fields[key] = value
        self.check()

    def _typed(self) -> None:
        self._offer_set[self._product] = self.text.toPlainText()
        self.check()
        self._follow_cursor()

    def _follow_cursor(self) -> None:
        """The curve shows the line that is being typed in."""
        if self._bids and self.text.hasFocus() and not self.curve.dragging:
            before = self.text.toPlainText()[: self.text.textCursor().position()]
            line = min(before.removesuffix(";").count(";"), len(self._bids) - 1)
            if line != self.hours.currentIndex():
                self.hours.setCurrentIndex(line)
                self.redraw()

    def _dragged(self, laminations: Sequence[Pair], going_on: bool) -> None:
        self._write(self._bids[self.hours.currentIndex()].with_laminations(laminations), going_on)

    def _write(self, bid: Bid, going_on: bool = False) -> None:
        """Replace the line on view. A whole drag is one step to undo."""
        lines, cursor = list(self._bids), QTextCursor(self.text.document())
        lines[self.hours.currentIndex()] = bid
        body = bids.write(lines) + "\n"
        try:
            bids.read(body, self._product == ENERGY, self._falling)
        except BidError as error:
            self.error.say([f"{error.problem} Nothing was changed."], fault=True)
            return
        # The cursor's own move must not turn the curve to another line.
        self.text.clearFocus()
        (cursor.joinPreviousEditBlock if going_on else cursor.beginEditBlock)()
        cursor.select(QTextCursor.SelectionType.Document)
        cursor.insertText(body)
        cursor.endEditBlock()

    def check(self) -> None:
        try:
            self._bids = bids.read(self.text.toPlainText(), self._product == ENERGY, self._falling)
            self._underline(None)
        except BidError as error:
            self._bids = ()
            self._underline(error.position)
        try:
            self.strategy = Strategy.of(self.fields)
            self.error.say([])
        except Refusal as error:
            self.strategy = None
            self.error.say([str(error)], fault=True)
        if self._bids or not self.text.extraSelections():
            line = self.hours.currentIndex()
            widest = max(range(len(self._bids)), key=lambda at: self._bids[at].last - self._bids[at].first, default=0)
            self.hours.clear()
            self.hours.addItems([f"Hour{'s' * (bid.first < bid.last)} {bid.hours}" for bid in self._bids])
            self.hours.setCurrentIndex(min(line, len(self._bids) - 1) if line >= 0 else widest)
        self.hours.setVisible(bool(self._bids))
        self.redraw()
        self.changed.emit()

    def _underline(self, position: int | None) -> None:
        marks = []
        if position is not None:
            mark, looks, cursor = QTextEdit.ExtraSelection(), QTextCharFormat(), QTextCursor(self.text.document())
            looks.setBackground(theme.colour("finding"))
            looks.setForeground(theme.colour("paper"))
            cursor.setPosition(min(position, len(self.text.toPlainText()) - 1))
            cursor.movePosition(QTextCursor.MoveOperation.Right, QTextCursor.MoveMode.KeepAnchor)
            mark.cursor, mark.format = cursor, looks
            marks.append(mark)
        self.text.setExtraSelections(marks)

    def redraw(self) -> None:
        bid = self._bids[self.hours.currentIndex()] if self._bids else None
        faulty = bool(self.text.extraSelections())
        empty = "Correct the text to see this offer." if faulty else "Nothing is offered. Type a line under Text."
        self.pairs.set_bid(bid, empty)
        if not self.curve.dragging:
            title = words(self._product) + (f", hours ending {bid.hours}" if bid else "")
            subject = self.fields["name"], self.sets.currentIndex(), title
            role, laminations = PRODUCT_ROLES[self._product], bid.laminations if bid else ()
            self.curve.draw(title, laminations, role, self._falling, self._limits, subject, empty)
