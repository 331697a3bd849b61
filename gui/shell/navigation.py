"""The commands of the View menu that move between panels, tabs, intervals and episodes without a mouse."""

from functools import partial
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QAbstractItemView, QApplication, QMenu, QTabWidget, QWidget

from gui.model.workspace import Workspace, selected_finding
from gui.shell.panel_registry import PANELS
from gui.shell.selection_bar import SelectionBar
from gui.shell.sidebar import Sidebar
from gui.widgets.focus import stops
from gui.widgets.layout import add
from gui.widgets.pages import Pages
from gui.widgets.table import Table

Part = TypeVar("Part", bound=QWidget)


class Navigation:
    def __init__(
        self,
        menu: QMenu,
        workspace: Workspace,
        panels: Pages,
        run_bar: QWidget,
        sidebar: Sidebar,
        selection_bar: SelectionBar,
    ) -> None:
        self._workspace, self._panels, self._sidebar = workspace, panels, sidebar
        self._bars = run_bar, sidebar, selection_bar
        for name, panel in PANELS.items():
            add(menu, panel.title, partial(self.go_to, name), panel.keys)
        menu.addSeparator()
        add(menu, "Next Tab", partial(self._turn_tab, 1), "Ctrl+PgDown", "Ctrl+Tab")
        add(menu, "Previous Ta&b", partial(self._turn_tab, -1), "Ctrl+PgUp", "Ctrl+Shift+Tab")
        add(menu, "Ne&xt Part of the Window", partial(self._next_part, 1), "F6")
        add(menu, "Previous Part of the Window", partial(self._next_part, -1), "Shift+F6")
        add(menu, "F&ilter the Table", self._filter, QKeySequence.StandardKey.Find)
        menu.addSeparator()
        add(menu, "Next Episode", partial(self._step_episode, 1), "F8")
        add(menu, "Previo&us Episode", partial(self._step_episode, -1), "Shift+F8")
        add(menu, "Next Interval", partial(selection_bar.step, 1), "Alt+Right")
        add(menu, "Previous Interval", partial(selection_bar.step, -1), "Alt+Left")
        add(menu, "Next &Hour", partial(selection_bar.step_hour, 1), "Alt+Shift+Right")
        add(menu, "Previous Hour", partial(selection_bar.step_hour, -1), "Alt+Shift+Left")

    @property
    def _page(self) -> QWidget:
        return self._panels[self._sidebar.name]

    def _focus(self, widget: QWidget) -> None:
        widget.setFocus(Qt.FocusReason.ShortcutFocusReason)

    def go_to(self, name: str) -> None:
        """The focus goes to the side bar, because the panel may still be loading. Tab and F6 lead on into it."""
        self._sidebar.setFocus()
        self._sidebar.turn_to(name)

    def _turn_tab(self, step: int) -> None:
        every = [tabs for tabs in (self._page, *self._page.findChildren(QTabWidget)) if isinstance(tabs, QTabWidget)]
        if tabs := _holding_focus([each for each in every if each.isVisible()]):
            self._focus(tabs.tabBar())
            shown = [place for place in range(tabs.count()) if tabs.isTabVisible(place)]
            tabs.setCurrentIndex(shown[(shown.index(tabs.currentIndex()) + step) % len(shown)])

    def _next_part(self, step: int) -> None:
        """Move the focus through the bars, and then through each table of the panel."""
        focus, page = QApplication.focusWidget(), _reachable(self._page)
        tables = [stop for stop in page if isinstance(stop, QAbstractItemView)]
        parts = [_reachable(bar) for bar in self._bars]
        landings = [*(part[0] for part in parts if part), *(tables or page[:1])]
        order = [*(stop for part in parts for stop in part), *page][::step]
        start = order.index(focus) + 1 if focus in order else 0
        self._focus(next(stop for stop in order[start:] + order if stop in landings))

    def _filter(self) -> None:
        if table := _holding_focus([each for each in self._page.findChildren(Table) if each.filter.isVisible()]):
            self._focus(table.filter)
            table.filter.selectAll()

    def _step_episode(self, step: int) -> None:
        workspace = self._workspace
        if workspace.view and (episodes := workspace.view.episodes["episode"].tolist()):
            finding = selected_finding(workspace.view, workspace.selection)
            position = 0 if finding is None else episodes.index(finding["episode"]) + step
            workspace.select_episode(episodes[position % len(episodes)])


def _reachable(part: QWidget) -> list[QWidget]:
    return [stop for stop in stops(part) if stop.isVisible() and stop.isEnabled()]


def _holding_focus(widgets: list[Part]) -> Part | None:
    """The widget that has the focus, or else the first from the top left."""
    focus = QApplication.focusWidget()

    def position(widget: QWidget) -> tuple[bool, int, int]:
        corner = widget.mapToGlobal(widget.rect().topLeft())
        return not (focus and widget.isAncestorOf(focus)), corner.y(), corner.x()

    return min(widgets, key=position, default=None)
