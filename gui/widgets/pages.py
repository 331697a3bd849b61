"""A stack of pages, each built when it is first asked for: building them all would hold up the window's opening."""

from collections.abc import Callable, Iterator, Mapping

from PySide6.QtWidgets import QStackedWidget, QWidget


class Pages(Mapping[str, QWidget]):
    def __init__(self, makers: dict[str, Callable[[], QWidget]], built: Callable[[], None]) -> None:
        """`built` is called after each new page, which has missed all that happened before."""
        self.stack = QStackedWidget()
        self._makers, self._built = makers, built
        self._made: dict[str, QWidget] = {}

    def __getitem__(self, name: str) -> QWidget:
        if name not in self._made:
            self._made[name] = self._makers[name]()
            self.stack.addWidget(self._made[name])
            self._built()
        return self._made[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)
