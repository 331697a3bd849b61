"""The manual, in a window of its own: contents or search results beside a page."""

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget

from gui import theme
from gui.help import manual
from gui.help.page_view import PageView
from gui.help.panel_pages import page_for
from gui.panels.base import Tabs
from gui.widgets.layout import GAP, add, beside, boxed, button, column, label, row

_PLACE = Qt.ItemDataRole.UserRole


class ManualWindow(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self._behind: list[tuple[str, int]] = []
        """The pages that Back returns to, each with how far it was scrolled. `_ahead` holds those for Forward."""
        self._ahead: list[tuple[str, int]] = []
        self._drawn_in = ""
        self.search, self.count = QLineEdit(placeholderText="Search the manual"), label(style="quiet")
        self.search.setClearButtonEnabled(True)
        self.search.setAccessibleName("Search the manual")
        self.places, self.view = QListWidget(), PageView()
        self.places.setObjectName("sidebar")
        self.places.setAccessibleName("Contents")
        self.places.setWordWrap(True)
        self.places.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.places.setSpacing(2)
        self.places.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.back = button("&Back", lambda: self._step(self._behind, self._ahead))
        self.forward = button("&Forward", lambda: self._step(self._ahead, self._behind))
        body = beside((boxed(column(self.search, self.places)), 1), (self.view, 3))
        self.setLayout(column(body, row(self.count, None, self.back, self.forward), grow=body, margin=GAP))
        for text, act, keys in (
            ("Back", self.back.click, QKeySequence.StandardKey.Back),
            ("Forward", self.forward.click, QKeySequence.StandardKey.Forward),
            ("Search", self._start_search, QKeySequence.StandardKey.Find),
            ("Close", self.close, "Esc"),
        ):
            add(self, text, act, keys).setShortcutContext(Qt.ShortcutContext.WindowShortcut)
        self.search.textChanged.connect(self._list)
        self.search.returnPressed.connect(self._next_result)
        self.places.currentItemChanged.connect(self._chosen)
        self.view.followed.connect(self.turn_to)
        self.resize(min(1100, parent.width() - 40), min(800, parent.height() - 40))
        self._list()

    def turn_to(self, name: str, anchor: str = "") -> None:
        if self._drawn_in:
            self._behind.append(self._here())
        self._ahead.clear()
        self._draw(name)
        self.view.go_to(anchor)
        self.view.mark(self.search.text())

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        restyled = event.type() in (QEvent.Type.PaletteChange, QEvent.Type.StyleChange)
        if restyled and self._drawn_in not in ("", theme.code("accent")):
            self._return_to(*self._here())

    def _here(self) -> tuple[str, int]:
        return self.view.page.name, self.view.verticalScrollBar().value()

    def _draw(self, name: str) -> None:
        self._drawn_in = theme.code("accent")
        self.view.draw(manual.page(name))
        self.setWindowTitle(f"{self.view.page.title} – Offerlens manual")
        self.back.setEnabled(bool(self._behind))
        self.forward.setEnabled(bool(self._ahead))
        self._select_page()

    def _return_to(self, name: str, scrolled: int) -> None:
        self._draw(name)
        self.view.go_to("")
        self.view.mark(self.search.text())
        self.view.verticalScrollBar().setValue(scrolled)

    def _step(self, source: list[tuple[str, int]], other: list[tuple[str, int]]) -> None:
        other.append(self._here())
        self._return_to(*source.pop())

    def _list(self) -> None:
        self.places.blockSignals(True)
        self.places.clear()
        self.places.blockSignals(False)
        if query := self.search.text().strip():
            found = manual.search(query)
            for section, excerpt in found:
                where = " ▸ ".join(dict.fromkeys((manual.page(section.page).title, section.heading)))
                self._add(where, f"{section.page}#{section.anchor}").setToolTip(excerpt)
            self.count.setText(f"Sections with all of these words: {len(found) or 'none'}")
        else:
            for group, names in manual.contents().items():
                if group:
                    heading = self._add(group.upper(), "")
                    heading.setFlags(Qt.ItemFlag.NoItemFlags)
                    heading.setTextAlignment(Qt.AlignmentFlag.AlignBottom)
                    heading.setSizeHint(QSize(0, 2 * self.fontMetrics().height()))
                for name in names:
                    self._add(manual.page(name).title, name)
            self.count.clear()
            self.view.mark("")
            self._select_page()

    def _add(self, text: str, place: str) -> QListWidgetItem:
        item = QListWidgetItem(text, self.places)
        item.setData(_PLACE, place)
        return item

    def _select_page(self) -> None:
        for place in range(self.places.count()):
            if self.places.item(place).data(_PLACE) == self.view.page.name:
                self.places.blockSignals(True)
                self.places.setCurrentRow(place)
                self.places.blockSignals(False)

    def _chosen(self, item: QListWidgetItem | None) -> None:
        if item:
            self.turn_to(*item.data(_PLACE).split("#"))

    def _start_search(self) -> None:
        self.search.setFocus()
        self.search.selectAll()

    def _next_result(self) -> None:
        if self.search.text().strip() and self.places.count():
            self.places.setCurrentRow((self.places.currentRow() + 1) % self.places.count())


def show_manual(window: QWidget, panel: str, page: QWidget) -> None:
    """Open the manual where it explains a panel's tab on view. A window has one manual, which keeps its history."""
    tabs = page if isinstance(page, Tabs) else page.findChild(Tabs)
    tab = list(tabs.pages)[tabs.currentIndex()] if tabs else ""
    shown = window.findChild(ManualWindow) or ManualWindow(window)
    shown.setWindowState(shown.windowState() & ~Qt.WindowState.WindowMinimized)
    shown.show()
    shown.search.clear()
    shown.turn_to(*page_for(panel, tab))
    shown.view.setFocus()
    shown.raise_()
    shown.activateWindow()
