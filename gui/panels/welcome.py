"""Where to begin: recent cases, the demo, and a place to drop files."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QPushButton, QWidget

from engine import VERSION
from gui.widgets.layout import boxed, column, label, row, tip

_DROP = (
    "Drop files here: a case folder or zip, a workbook, ISO New England's offer reports with a load file, "
    "or a case (.olcase) to open."
)


class Welcome(QWidget):
    case_chosen = Signal(Path)

    def __init__(self, demo: QAction, import_files: QAction, open_case: QAction) -> None:
        super().__init__()
        buttons = []
        for text, action in ("Try the Demo", demo), ("Import Files…", import_files), ("Open a Case…", open_case):
            buttons.append(QPushButton(text))
            buttons[-1].setMinimumHeight(32)
            buttons[-1].clicked.connect(action.trigger)
        buttons[0].setObjectName("primary")
        drop = label(_DROP, "drop", wrap=True)
        drop.setAlignment(Qt.AlignmentFlag.AlignCenter)
        drop.setMargin(36)
        self.recent = QListWidget()
        self.recent.setSpacing(3)
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.recent.itemActivated.connect(self._chosen)
        self._recent_box = boxed(column(label("Recent cases", "heading"), self.recent, margin=8), "card")
        self._recent_box.setMaximumHeight(220)
        page = boxed(
            column(
                None,
                label("Offerlens", "title"),
                label("Screen an electricity market's offers for market power, and see why each finding stands."),
                row(*buttons),
                drop,
                self._recent_box,
                label(f"Version {VERSION}. Everything stays on this computer. The demo market is synthetic.", "quiet"),
                None,
                gap=14,
            )
        )
        page.setFixedWidth(620)
        self.setLayout(row(None, page, None))

    def set_recent(self, paths: list[Path]) -> None:
        self.recent.clear()
        for path in paths:
            item = QListWidgetItem(f"{path.name}    in {path.parent}", self.recent)
            item.setData(Qt.ItemDataRole.UserRole, str(path))
            item.setToolTip(tip(str(path)))
        self._recent_box.setVisible(bool(paths))

    def _chosen(self, item: QListWidgetItem) -> None:
        self.case_chosen.emit(Path(item.data(Qt.ItemDataRole.UserRole)))
