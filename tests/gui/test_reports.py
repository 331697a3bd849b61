import threading

import openpyxl
from PySide6.QtWidgets import QFileDialog

from gui.pack_dialog import PackDialog
from gui.reports import pdf
from tests.exports.programs import everything_in
from tests.gui.conftest import RIVAL, UNIT


def save_as(monkeypatch, path):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(path), ""))


def test_a_pack_is_written_off_the_windows_thread_with_the_analysts_letter(
    analyst, screened, preferences, tmp_path, monkeypatch
):
    def fill_in(dialog):
        dialog.letter.setPlainText("Dear {nobody}")
        dialog.accept()
        assert "{nobody}" in dialog.notice.text
        dialog.letter.setPlainText("Good morning, {participant}.")
        return True

    threads, draw = [], pdf.draw
    monkeypatch.setattr(pdf, "draw", lambda *given: (threads.append(threading.current_thread()), draw(*given)))
    monkeypatch.setattr(PackDialog, "exec", fill_in)
    save_as(monkeypatch, tmp_path / "pack")
    analyst.open(screened)
    analyst.window.commands.pack.trigger()
    analyst.wait()

    assert len(threads) == 1 and threads != [threading.main_thread()]
    assert "2 clearing prices equal a rival's offer" in analyst.window.notice.text
    assert preferences.letter == "Good morning, {participant}."
    assert "costs" in openpyxl.load_workbook(tmp_path / "pack.xlsx")
    text = everything_in(tmp_path / "pack.pdf")
    assert ("Good morning, Alder." in text, UNIT in text, "Birch" in text) == (True, True, False)

    monkeypatch.setattr(PackDialog, "exec", lambda dialog: dialog.ranges.click() or True)
    save_as(monkeypatch, tmp_path / "ranges.pdf")
    analyst.window.commands.pack.trigger()
    analyst.wait()
    text = everything_in(tmp_path / "ranges.pdf")
    assert ("Good morning, Alder." in text, "$120 to $130" in text, "$120.00" in text) == (True, True, False)


def test_the_internal_and_the_anonymous_report(analyst, screened, tmp_path, monkeypatch):
    commands = analyst.window.commands
    assert not commands.pack.isEnabled() and not commands.anonymous.isEnabled()
    analyst.open(screened)
    for action, named in (commands.export, True), (commands.anonymous, False):
        save_as(monkeypatch, tmp_path / f"{named}.pdf")
        action.trigger()
        analyst.wait()
        text = everything_in(tmp_path / f"{named}.pdf")
        assert ("Alder" in text, RIVAL in text, "$39,000" in text) == (named, named, True)
