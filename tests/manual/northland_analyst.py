"""Run where the package is installed: calls the commands on standard input, uses the window, and prints what it saw.

It is one process, because starting Python takes longer than all the work.
"""

import io
import json
import sys
import time
from contextlib import redirect_stdout
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication

import main
from gui.preferences import Preferences
from gui.shell.window import Window


def printed(words):
    with redirect_stdout(io.StringIO()) as out:
        try:
            main.main(words)
        except SystemExit as end:
            assert end.code == 0, words
    return out.getvalue()


def in_the_window():
    window = Window(Preferences(QSettings("preferences.ini", QSettings.Format.IniFormat)))

    def wait():
        QApplication.processEvents()
        while not window.jobs.idle:
            time.sleep(0.01)
            QApplication.processEvents()

    window.show()
    printed(["import", "window.olcase", "docs/example"])
    window.tasks.open(Path("window.olcase"))
    wait()
    choice = window.run_bar.choice
    choice.setCurrentIndex(choice.findData("northland"))
    window.run_bar.run.click()
    wait()
    window.open_panel("Findings")
    episodes = window.panels["Findings"].tabs.open("Episodes")
    wait()
    seen = {"rulebooks": list(map(choice.itemData, range(choice.count()))), "evidence": episodes.evidence.toPlainText()}
    window.close()
    return seen


if __name__ == "__main__":
    application = QApplication([])
    print(json.dumps({" ".join(words): printed(words) for words in json.load(sys.stdin)} | in_the_window()))
