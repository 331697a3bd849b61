"""The View menu: moving between panels, tabs, hours and episodes, and about the window, without a mouse."""

from functools import partial
from typing import TYPE_CHECKING, TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QActionGroup, QKeySequence
from PySide6.QtWidgets import QAbstractItemView, QApplication, QMenu, QTabWidget, QWidget

from gui import theme
from gui.model.workspace import selected_finding
from gui.shell.panel_registry import PANELS
from gui.widgets.focus import stops
from gui.widgets.layout import add
from gui.widgets.table import Table

if TYPE_CHECKING:
    from gui.shell.window import Window

Part = TypeVar("Part", bound=QWidget)


class Navigation:
    def __init__(self, window: "Window", menu: QMenu, scheme: str) -> None:
        self._window = window
        for name, panel in PANELS.items():
            add(menu, panel.title, partial(self.go_to, name), panel.keys)
        menu.addSeparator()
        add(menu, "Next &Tab", partial(self._turn_tab, 1), "Ctrl+PgDown", "Ctrl+Tab")
        add(menu, "Previous Ta&b", partial(self._turn_tab, -1), "Ctrl+PgUp", "Ctrl+Shift+Tab")
        add(menu, "Ne&xt Part of the Window", partial(self._next_part, 1), "F6")
        add(menu, "Pre&vious Part of the Window", partial(self._next_part, -1), "Shift+F6")
        add(menu, "F&ilter the Table", self._filter, QKeySequence.StandardKey.Find)
        menu.addSeparator()
        add(menu, "Next &Episode", partial(self._step_episode, 1), "F8")
        add(menu, "Previo&us Episode", partial(self._step_episode, -1), "Shift+F8")
        add(menu, "Next &Hour", partial(window.selection_bar.step, 1), "Alt+Right")
        add(menu, "Previous Hour", partial(window.selection_bar.step, -1), "Alt+Left")
        add(menu, "Wh&y Not Flagged?", window.ask_why_not, "Ctrl+Shift+Y")
        menu.addSeparator()
        colours, group = menu.addMenu("Co&lours"), QActionGroup(window)
        for each in theme.SCHEMES:
            action = group.addAction(add(colours, f"&{each}", partial(window.set_scheme, each)))
            action.setCheckable(True)
            action.setChecked(each == scheme)
        add(menu, "Reset the L&ayout", window.arrangement.reset)

    @property
    def _page(self) -> QWidget:
        return self._window.panels[self._window.panel_name]

    def _focus(self, widget: QWidget) -> None:
        widget.setFocus(Qt.FocusReason.ShortcutFocusReason)

    def go_to(self, name: str) -> None:
        """The keyboard waits on the side bar, from which Tab and F6 lead in: the panel may still be reading."""
        self._window.sidebar.setFocus()
        self._window.open_panel(name)

    def _turn_tab(self, step: int) -> None:
        every = [tabs for tabs in (self._page, *self._page.findChildren(QTabWidget)) if isinstance(tabs, QTabWidget)]
        if tabs := _holding_focus([each for each in every if each.isVisible()]):
            self._focus(tabs.tabBar())
            tabs.setCurrentIndex((tabs.currentIndex() + step) % tabs.count())

    def _next_part(self, step: int) -> None:
        """The bars, and then each table of the panel."""
        window, focus = self._window, QApplication.focusWidget()
        page = _reachable(self._page)
        tables = [stop for stop in page if isinstance(stop, QAbstractItemView)]
        parts = [_reachable(bar) for bar in (window.run_bar, window.sidebar, window.selection_bar)]
        landings = [*(part[0] for part in parts if part), *(tables or page[:1])]
        order = [*(stop for part in parts for stop in part), *page][::step]
        start = order.index(focus) + 1 if focus in order else 0
        self._focus(next(stop for stop in order[start:] + order if stop in landings))

    def _filter(self) -> None:
        if table := _holding_focus([each for each in self._page.findChildren(Table) if each.filter.isVisible()]):
            self._focus(table.filter)
            table.filter.selectAll()

    def _step_episode(self, step: int) -> None:
        workspace = self._window.workspace
        if workspace.view and (episodes := workspace.view.episodes["episode"].tolist()):
            finding = selected_finding(workspace.view, workspace.selection)
            place = 0 if finding is None else episodes.index(finding["episode"]) + step
            workspace.select_episode(episodes[place % len(episodes)])


def _reachable(part: QWidget) -> list[QWidget]:
    return [stop for stop in stops(part) if stop.isVisible() and stop.isEnabled()]


def _holding_focus(widgets: list[Part]) -> Part | None:
    """The one that holds the keyboard, or else the first from the top left."""
    focus = QApplication.focusWidget()

    def place(widget: QWidget) -> tuple[bool, int, int]:
        corner = widget.mapToGlobal(widget.rect().topLeft())
        return not (focus and widget.isAncestorOf(focus)), corner.y(), corner.x()

    return min(widgets, key=place, default=None)
