"""Take the manual's pictures, by following the tutorial on the synthetic demo: `uv run python docs/screenshots.py`."""

import os
import re
import tempfile
import time
from pathlib import Path

from PySide6.QtCore import QRect, QSettings, Qt
from PySide6.QtGui import QFont, QImage, QPainter
from PySide6.QtWidgets import QApplication, QPushButton

from gui.preferences import Preferences
from gui.shell.window import Window

DOCS = Path(__file__).parent
LABEL = "Synthetic market: every name and figure is invented"
LABEL_HEIGHT = 24


def settle(window: Window) -> None:
    """Wait for the work under way, and for the work that it starts."""
    for _ in range(3):
        QApplication.processEvents()
        while not window.jobs.idle:
            QApplication.processEvents()
            time.sleep(0.01)
    if window.notice.isVisible():
        raise SystemExit(f"The window complained: {window.notice.text}")


def select(window: Window, kind: str) -> None:
    episodes = window.workspace.view.episodes
    window.workspace.select_episode(episodes[episodes["kind"] == kind]["episode"].iloc[0])


def take(window: Window, name: str, panel: str, tab: str = "", press: str = "") -> None:
    window.open_panel(panel, tab)
    settle(window)
    if press:
        [button] = [button for button in window.findChildren(QPushButton) if button.text() == press]
        button.click()
        settle(window)
    # The last message may name a folder of this machine.
    window.status.message.setText("")
    QApplication.processEvents()
    if not labelled(window.grab().toImage()).save(str(DOCS / "pictures" / f"{name}.png")):
        raise SystemExit(f"{name}.png could not be written.")


def labelled(shot: QImage) -> QImage:
    """The label is part of the picture, so that it goes wherever that is copied."""
    picture = QImage(shot.width(), shot.height() + LABEL_HEIGHT, QImage.Format.Format_RGB32)
    picture.fill("#3b4350")
    with QPainter(picture) as painter:
        painter.drawImage(0, LABEL_HEIGHT, shot)
        painter.setPen("white")
        painter.drawText(QRect(0, 0, shot.width(), LABEL_HEIGHT), Qt.AlignmentFlag.AlignCenter, LABEL)
    return picture


def enter_the_reply(window: Window, folder: Path) -> None:
    tutorial = (DOCS / "first-investigation.md").read_text(encoding="utf-8")
    reply = folder / "positions.csv"
    reply.write_text(re.search(r"```csv\n(.*?)```", tutorial, re.DOTALL)[1], encoding="utf-8")
    again, was = window.workspace.view.run.rerun_request, window.workspace.selection
    window.tasks.import_reply([reply], was.participant, lambda: window.tasks.run(again))
    settle(window)
    window.workspace.select_subject(was.participant, was.resource, was.time)


def take_all(window: Window, folder: Path) -> None:
    window.tasks.open_demo()
    settle(window)
    overview = window.panels["Overview"]
    overview.period.setCurrentText("Dearest day")
    take(window, "overview", "Overview")
    overview.topics["dearest_hours"].links[0].follow()
    take(window, "causes", "Prices", "Causes")
    select(window, "water_allocation")
    take(window, "water", "Water")
    select(window, "economic_withholding")
    take(window, "data", "Data", "Overview")
    take(window, "prices", "Prices", "Prices")
    take(window, "findings", "Findings", "Episodes")
    take(window, "offers", "Offers", "Supply stack")
    take(window, "replay", "Replay")
    take(window, "break-evens", "Consultation", "Break-evens", press="Find the Break-evens")
    enter_the_reply(window, folder)
    take(window, "changes", "Consultation", "Changes")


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
        take_all(shown, Path(home))
        shown.close()
