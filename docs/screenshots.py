"""Take the manual's pictures from the synthetic demo: `uv run python docs/screenshots.py`."""

import os
import tempfile
import time
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QApplication

from gui.panels.panel import Tabs
from gui.preferences import Preferences
from gui.window import Window

PICTURES = Path(__file__).parent / "pictures"
SHOTS = (
    ("findings", "Findings", "Episodes", "economic_withholding"),
    ("prices", "Prices", "", "economic_withholding"),
    ("offers", "Offers", "Supply stack", "economic_withholding"),
    ("water", "Water", "", "water_allocation"),
    ("replay", "Replay", "", "economic_withholding"),
)
"""Each picture's name, panel and tab, and the kind of episode selected."""


def settle(window: Window) -> None:
    for _ in range(3):
        QApplication.processEvents()
        while not window.jobs.idle:
            QApplication.processEvents()
            time.sleep(0.01)


def take_all(window: Window) -> None:
    window.tasks.open_demo()
    settle(window)
    view = window.workspace.view
    assert view, window.notice.text
    window.status.message.setText("A synthetic market: every name and figure is invented.")
    PICTURES.mkdir(exist_ok=True)
    for name, panel, tab, kind in SHOTS:
        window.workspace.select_episode(view.episodes[view.episodes["kind"] == kind]["episode"].iloc[0])
        window.open_panel(panel)
        if isinstance(tabs := window.panels[panel], Tabs):
            tabs.open(tab)
        settle(window)
        window.grab().save(str(PICTURES / f"{name}.png"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(QT_QPA_PLATFORM="offscreen", OFFERLENS_HOME=home)
        application = QApplication([])
        application.setStyle("Fusion")
        application.setFont(QFont(["Inter", "Segoe UI"], 9))
        shown = Window(Preferences(QSettings(str(Path(home) / "preferences.ini"), QSettings.Format.IniFormat)))
        shown.set_scheme("Light")
        shown.resize(1366, 860)
        shown.show()
        take_all(shown)
        shown.close()
