"""What must hold of any page on view."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractButton, QAbstractItemView, QAbstractSpinBox, QComboBox, QTabBar, QWidget

from gui.widgets.labels import tip
from gui.widgets.table import Table
from gui.widgets.tiles import Tiles


def on_view(window, kind):
    return [each for each in window.findChildren(kind) if each.isVisible()]


def unexplained(window):
    """The column headings and headline figures that have no help."""
    tables, tiles = on_view(window, Table), on_view(window, Tiles)
    columns = [name for each in tables for place, name in enumerate(each.model.columns) if not each.meaning(place)]
    tips = {caption: figure.parent().toolTip() for each in tiles for caption, figure in each.figures.items()}
    return columns + [caption for caption, said in tips.items() if said in ("", tip(caption))]


def tab_order(window):
    found, widget = [], window.nextInFocusChain()
    while widget is not window:
        takes_tab = widget.focusPolicy() & Qt.FocusPolicy.TabFocus and not widget.focusProxy()
        if takes_tab and widget.isVisible() and widget.isEnabled():
            found.append(widget)
        widget = widget.nextInFocusChain()
    return found


def out_of_reach(window):
    """The controls that Tab does not reach, apart from those inside another that it does."""
    reached, controls = tab_order(window), QAbstractButton | QAbstractItemView | QAbstractSpinBox | QComboBox | QTabBar
    return [
        each
        for each in on_view(window.centralWidget(), QWidget)
        if isinstance(each, controls) and each.isEnabled() and not any(stop.isAncestorOf(each) for stop in reached)
    ]
