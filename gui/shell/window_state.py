"""The window's size and place, its dividers and its tabs: kept from one start to the next, and reset on demand."""

from collections.abc import Callable
from functools import partial
from zlib import crc32

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QMainWindow, QSplitter, QTabWidget, QWidget

from gui.preferences import Preferences
from gui.widgets.column_widths import ColumnWidths
from gui.widgets.layout import Splitter

_ROOMY = QSize(1500, 900)
_FRAME = QSize(20, 60)
"""Enough for any system's title bar and borders, whose size is not known until the window is shown."""


class WindowState:
    def __init__(self, window: QMainWindow, preferences: Preferences) -> None:
        self._window, self._preferences = window, preferences
        self._resets: list[Callable[[], None]] = []

    def place_window(self) -> None:
        """Put the window where it was left, unless no screen is there now."""
        window = self._window
        if not (window.restoreGeometry(self._preferences.geometry) and _on_a_screen(window.geometry())):
            self._place_by_default()

    def _place_by_default(self) -> None:
        window, room = self._window, self._window.screen().availableGeometry()
        place = QRect(room.topLeft(), (room.size() - _FRAME).boundedTo(_ROOMY))
        place.moveCenter(room.center())
        window.setWindowState(Qt.WindowState.WindowNoState)
        window.setGeometry(place)
        if place.size() != _ROOMY:
            window.setWindowState(Qt.WindowState.WindowMaximized)

    def keep_window(self) -> None:
        self._preferences.geometry = self._window.saveGeometry()

    def adopt(self, panel: str, page: QWidget) -> None:
        """Put a new page as it was left, and note each change from now on."""
        parts = [page, *page.findChildren(QWidget)]
        for number, splitter in enumerate(part for part in parts if isinstance(part, Splitter)):
            key = f"{panel}/divider{number}"
            if shares := self._sizes(key, splitter.count()):
                splitter.share_out(shares)
            splitter.splitterMoved.connect(partial(self._keep_shares, key, splitter))
            self._resets.append(splitter.share_out)
        for number, tabs in enumerate(part for part in parts if isinstance(part, QTabWidget)):
            key = f"{panel}/tabs{number}"
            names = [tabs.tabText(place) for place in range(tabs.count())]
            if (name := self._preferences.layout(key)) in names:
                tabs.setCurrentIndex(names.index(name))
            tabs.currentChanged.connect(partial(self._keep_tab, key, names))
            self._resets.append(partial(tabs.setCurrentIndex, 0))
        for number, fitting in enumerate(page.findChildren(ColumnWidths)):
            key = f"{panel}/table{number}"
            fitting.recall = partial(self._widths, key)
            fitting.set_by_hand.connect(partial(self._keep_widths, key))
            fitting.measure()
            self._resets.append(fitting.measure)

    def _sizes(self, key: str, count: int) -> list[int]:
        """The saved sizes, or none unless there are `count` of them and all are valid."""
        sizes = self._preferences.layout(key).split()
        sound = len(sizes) == count and all(size.isdecimal() and len(size) < 7 for size in sizes)
        return list(map(int, sizes)) if sound else []

    def _widths(self, key: str, columns: list[str]) -> list[int]:
        return self._sizes(_with_columns(key, columns), len(columns))

    def _keep_widths(self, key: str, columns: list[str], widths: list[int]) -> None:
        self._preferences.set_layout(_with_columns(key, columns), " ".join(map(str, widths)))

    def _keep_shares(self, key: str, splitter: QSplitter, *_: int) -> None:
        self._preferences.set_layout(key, " ".join(map(str, splitter.sizes())))

    def _keep_tab(self, key: str, names: list[str], place: int) -> None:
        self._preferences.set_layout(key, names[place])

    def reset(self) -> None:
        self._preferences.forget_layout()
        for reset in self._resets:
            reset()
        self._place_by_default()


def _with_columns(key: str, columns: list[str]) -> str:
    """One table may show several sets of columns, and each set has widths of its own."""
    return f"{key}-{crc32(' '.join(columns).encode())}"


def _on_a_screen(place: QRect) -> bool:
    """Whether a window there has its title bar on a screen, and is no larger than all the screens together."""
    screen = QGuiApplication.screenAt(QRect(place.topLeft(), QSize(place.width(), 20)).center())
    return screen is not None and screen.virtualSize().expandedTo(place.size()) == screen.virtualSize()
