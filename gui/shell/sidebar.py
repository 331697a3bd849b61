"""The side bar: the panels, in the groups that the work falls into."""

from itertools import groupby

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from gui.shell.panel_registry import PANELS
from gui.widgets.labels import tip


class Sidebar(QListWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("sidebar")
        self.setAccessibleName("Panels")
        self._items: dict[str, QListWidgetItem] = {}
        for group, names in groupby(PANELS, lambda name: PANELS[name].group):
            if group:
                self._add_heading(group)
            for name in names:
                item = self._items[name] = QListWidgetItem(name, self)
                item.setSizeHint(QSize(0, 2 * self.fontMetrics().height() - 2))
                item.setToolTip(tip(f"{PANELS[name].purpose} ({PANELS[name].keys})"))
        self.setFixedWidth(max(map(self.fontMetrics().horizontalAdvance, PANELS)) + 36)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setCurrentRow(0)

    def _add_heading(self, group: str) -> None:
        item, font = QListWidgetItem(group, self), self.font()
        font.setPointSizeF(0.82 * font.pointSizeF())
        font.setCapitalization(QFont.Capitalization.AllUppercase)
        font.setWeight(QFont.Weight.DemiBold)
        item.setFont(font)
        item.setFlags(Qt.ItemFlag.NoItemFlags)
        item.setTextAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignBottom)
        item.setSizeHint(QSize(0, 2 * self.fontMetrics().height() - 2))

    @property
    def name(self) -> str:
        return self.currentItem().text()

    def turn_to(self, name: str) -> None:
        self.setCurrentItem(self._items[name])
