"""Runs and imports happen off the window's thread, and one that is stopped or fails leaves the case as it was."""

import os
import subprocess
import sys
import threading

import pytest

from engine import run as engine_run
from storage import api, exports
from storage.services import importing
from tests.paths import ROOT


class Gate:
    """Holds a function at its first word of progress until the test lets it go on."""

    def __init__(self, monkeypatch, module, name):
        self.reached, self.opened, self.thread = threading.Event(), threading.Event(), None
        real = getattr(module, name)

        def held(*arguments):
            progress = next(filter(callable, arguments))
            self.thread = threading.current_thread()
            progress(0.5, "Half way")
            self.reached.set()
            assert self.opened.wait(30)
            return real(*arguments)

        monkeypatch.setattr(module, name, held)


def test_cancel_stops_a_run(analyst, case, monkeypatch, qtbot):
    analyst.open(case)
    before, gate, status = case.read_bytes(), Gate(monkeypatch, engine_run, "run"), analyst.window.status
    analyst.window.run_bar.run.click()
    qtbot.waitUntil(lambda: status.message.text() == "Half way…")
    assert gate.thread is not threading.main_thread()
    assert status.bar.value() > 0 and not analyst.window.run_bar.run.isEnabled()
    status.cancel.click()
    gate.opened.set()
    analyst.wait()
    assert status.message.text().startswith("Cancelled")
    assert case.read_bytes() == before
    assert analyst.window.run_bar.run.isEnabled() and not status.cancel.isVisible()


def test_an_export_of_two_files_writes_both_or_neither(analyst, screened, tmp_path):
    analyst.open(screened)
    outs = [tmp_path / "first.xlsx", tmp_path / "missing" / "second.xlsx"]
    analyst.window.tasks.export_for(exports.Audience(), outs)
    analyst.wait()
    assert [out.exists() for out in outs] == [False, False]
    assert analyst.window.status.message.text() == "Not done. Nothing was changed."


def test_a_cancelled_import_leaves_no_case(analyst, folder, tmp_path, monkeypatch):
    gate = Gate(monkeypatch, importing, "read_files")
    analyst.window.tasks.import_files(tmp_path / "cases.olcase", [folder])
    assert gate.reached.wait(30)
    analyst.window.status.cancel.click()
    gate.opened.set()
    analyst.wait()
    assert analyst.workspace.case is None
    assert list(tmp_path.glob("*cases*")) == []


def test_a_failed_run_is_told_calmly(analyst, case, monkeypatch):
    analyst.open(case)
    before = case.read_bytes()
    monkeypatch.setattr(engine_run, "run", lambda *_: 1 / 0)
    analyst.run("ontario-msp-2006")
    assert "ZeroDivisionError" in analyst.window.notice.text and "Traceback" not in analyst.window.notice.text
    assert case.read_bytes() == before


def test_a_stale_answer_never_paints(analyst, screened, monkeypatch):
    analyst.open(screened)
    stack, painted = analyst.look_at("Offers", "Supply stack"), []
    monkeypatch.setattr(stack, "draw", lambda view, selection, data: painted.append(selection.time))
    for _ in range(3):
        analyst.window.selection_bar.step(1)
    analyst.wait()
    assert painted == [analyst.workspace.selection.time]


CLOSING = """
import sys
from pathlib import Path
from PySide6.QtWidgets import QApplication
from gui import application
from gui.shell import window

shown = window.Window.show

def show(self):
    shown(self)
    self.tasks.show_panel.connect(lambda _: self.commands.run.trigger())
    self.tasks.progressed.connect(lambda *_: (print("closing"), self.close()))

window.Window.show = show
sys.exit(application.launch(Path(sys.argv[1])))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="the window would write its settings to the registry")
@pytest.mark.slow
def test_closing_in_mid_run_exits_cleanly(demo_case, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", CLOSING, str(demo_case)],
        cwd=ROOT,
        env=os.environ | {"XDG_CONFIG_HOME": str(tmp_path), "HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (done.returncode, done.stdout) == (0, "closing\n")
    assert "Traceback" not in done.stderr and "QThread" not in done.stderr
    assert len(api.read_table(demo_case, "runs")) == 1
