"""A stack of pages, each built when it is first asked for: building them all would hold up the window's opening."""

from collections.abc import Callable, Iterator, Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QScrollArea, QSplitter, QStackedWidget, QWidget


def _scrolling(page: QWidget) -> QScrollArea:
    """On a screen too small for it a page scrolls, and does not push the window past the screen's edge."""
    # A splitter asks only for the page's least size. With a layout, wrapped text would ask for its best height.
    holder = QSplitter()
    holder.addWidget(page)
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(holder)
    return area


class Pages(Mapping[str, QWidget]):
    def __init__(self, factories: dict[str, Callable[[], QWidget]], built: Callable[[str, QWidget], None]) -> None:
        """`built` is called with each new page, which has missed all that happened before."""
        self.stack = QStackedWidget()
        self._factories, self._built = factories, built
        self._made: dict[str, QWidget] = {}

    def turn_to(self, name: str) -> None:
        page = self[name]
        self.stack.setCurrentIndex(list(self._made.values()).index(page))

    def __getitem__(self, name: str) -> QWidget:
        if name not in self._made:
            self._made[name] = self._factories[name]()
            self.stack.addWidget(_scrolling(self._made[name]))
            self._built(name, self._made[name])
        return self._made[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._factories)

    def __len__(self) -> int:
        return len(self._factories)
