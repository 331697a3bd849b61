"""Where to begin: recent cases, the demo, and a place to drop files."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShowEvent
from PySide6.QtWidgets import QLabel, QListWidget, QListWidgetItem, QWidget

from engine import VERSION
from gui import theme
from gui.shell.icon import icon
from gui.shell.menus import Commands
from gui.shell.recent_files import NOT_FOUND
from gui.widgets.labels import tip
from gui.widgets.layout import add, boxed, button, column, label, row

_PURPOSE = "See why an electricity market's price was what it was, and screen its offers for market power."
_DROP = (
    "Drop files anywhere on this window: an operator's reports as published, "
    "your own tables as CSV or a workbook, a folder or zip of them, or a case (.olcase) to open."
)


class WelcomePanel(QWidget):
    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self._recent = commands.recent
        buttons = [
            button("Try the &Demo", commands.demo.trigger, primary=True),
            button("&Import Files…", commands.import_files.trigger),
            button("&Open a Case…", commands.open.trigger),
            button("&Where to Start", commands.help.steps.trigger),
        ]
        for each in buttons:
            each.setMinimumHeight(32)
        drop, mark = label(_DROP, "drop", wrap=True), QLabel()
        drop.setAlignment(Qt.AlignmentFlag.AlignCenter)
        drop.setMargin(28)
        mark.setPixmap(icon().pixmap(48))
        self.recent = self._make_list()
        self._recent_box = boxed(column(label("Recent cases", "heading"), self.recent, margin=8), "card")
        page = boxed(
            column(
                None,
                row(mark, label("Offerlens", "title"), None, gap=12),
                label(_PURPOSE),
                row(*buttons),
                drop,
                self._recent_box,
                label(f"Version {VERSION}. Everything stays on this computer. The demo market is synthetic.", "quiet"),
                None,
                gap=14,
            )
        )
        page.setFixedWidth(self.fontMetrics().horizontalAdvance(_PURPOSE) * 6 // 5)
        self.setLayout(row(None, page, None))
        self._recent.changed.connect(self._list)

    def _make_list(self) -> QListWidget:
        cases = QListWidget()
        cases.setSpacing(3)
        cases.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        cases.setAccessibleName("Recent cases")
        cases.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        cases.itemActivated.connect(lambda item: self._recent.open(_path(item)))
        add(cases, "Remove from This List", self._forget, QKeySequence.StandardKey.Delete)
        cases.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        return cases

    def _forget(self) -> None:
        for item in self.recent.selectedItems():
            self._recent.remove(_path(item))

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._list()

    def _list(self) -> None:
        cases = self._recent.cases
        self.recent.clear()
        for path, there in cases.items():
            item = QListWidgetItem(f"{path.name}    {'in' if there else f'{NOT_FOUND} in'} {path.parent}", self.recent)
            item.setData(Qt.ItemDataRole.UserRole, str(path))
            item.setToolTip(tip(f"{path}\nDouble-click to open it."))
            if not there:
                item.setForeground(theme.colour("faint"))
        self.recent.setFixedHeight(min(len(cases), 6) * (self.recent.sizeHintForRow(0) + 6) + 6 if cases else 0)
        self._recent_box.setVisible(bool(cases))


def _path(item: QListWidgetItem) -> Path:
    return Path(item.data(Qt.ItemDataRole.UserRole))
