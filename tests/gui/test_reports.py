import threading

import openpyxl
import pytest
from PySide6.QtWidgets import QFileDialog, QMessageBox

from gui.dialogs.pack import PackDialog
from gui.reports import pdf
from storage import api
from tests.gui.conftest import RIVAL, UNIT
from tests.storage.exports.programs import everything_in


def save_as(monkeypatch, path):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(path), ""))


@pytest.mark.slow
def test_a_pack_is_written_off_the_windows_thread_with_the_analysts_letter(
    analyst, screened, preferences, tmp_path, monkeypatch
):
    def fill_in(dialog):
        dialog.letter.setPlainText("Dear {nobody}")
        dialog.accept()
        assert "{nobody}" in dialog.notice.text
        dialog.letter.setPlainText("Good morning, {participant}.")
        dialog.ranges.click()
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

    monkeypatch.setattr(PackDialog, "exec", lambda dialog: True)
    save_as(monkeypatch, tmp_path / "ranges.pdf")
    analyst.window.commands.pack.trigger()
    analyst.wait()
    text = everything_in(tmp_path / "ranges.pdf")
    assert ("Good morning, Alder." in text, "$120 to $130" in text, "$120.00" in text) == (True, True, False)


@pytest.mark.slow
def test_the_internal_and_the_anonymous_report(analyst, screened, tmp_path, monkeypatch):
    commands = analyst.window.commands
    assert not commands.pack.isEnabled() and not commands.anonymous.isEnabled()
    analyst.open(screened)
    for action, named, cost in (
        (commands.export, True, "$39,000"),
        (commands.anonymous, False, "$30,000 to $40,000"),
        (commands.anonymous_exact, False, "$39,000"),
    ):
        save_as(monkeypatch, tmp_path / f"{named}.pdf")
        action.trigger()
        analyst.wait()
        text = everything_in(tmp_path / f"{named}.pdf")
        assert ("Alder" in text, RIVAL in text, cost in text) == (named, named, True)


@pytest.fixture
def asked(monkeypatch):
    """The questions put so far. Each is answered with the default button, until `replace` is set."""

    class Asked(list):
        replace = False

    def answer(box):
        questions.append(box.text())
        replace = next(button for button in box.buttons() if "Replace" in button.text())
        (replace if questions.replace else box.defaultButton()).click()

    questions = Asked()
    monkeypatch.setattr(QMessageBox, "exec", answer)
    return questions


@pytest.mark.slow
@pytest.mark.parametrize(
    ("action", "name"),
    [("pack", "a.xlsx"), ("export", "a.xlsx"), ("templates", "a.xlsx"), ("save_copy", "a.olcase"), ("", "a.toml")],
)
def test_another_file_is_replaced_only_once_that_is_confirmed(analyst, screened, monkeypatch, asked, action, name):
    def write():
        if action:
            getattr(analyst.window.commands, action).trigger()
        else:
            analyst.look_at("Rulebook", "Parameters").save.click()
        analyst.wait()

    (out := screened.with_name(name)).write_text("A reply")
    monkeypatch.setattr(PackDialog, "exec", lambda dialog: True)
    save_as(monkeypatch, out)
    analyst.open(screened)
    write()
    assert (asked, out.read_bytes()) == ([f"Replace {name}?"], b"A reply")
    asked.replace = True
    write()
    assert (len(asked), out.read_bytes() == b"A reply") == (2, False)
    if action in ("pack", "export"):
        write()
        assert (len(asked), list(api.read_table(screened, "log")["detail"].str.count(name)).count(1)) == (2, 2)


@pytest.mark.slow
def test_a_pack_from_changed_inputs_waits_until_the_analyst_insists(analyst, screened, tmp_path, monkeypatch):
    def insist(dialog):
        assert "changed since run 1" in dialog.notice.text
        assert not dialog.save.isEnabled()
        dialog.stale.click()
        return dialog.save.isEnabled()

    analyst.open(screened)
    (tmp_path / "costs.csv").write_text("resource,marginal_cost\nBase,11\n")
    api.import_files(screened, tmp_path / "costs.csv")
    save_as(monkeypatch, tmp_path / "pack")
    for answer, written in (lambda dialog: True, False), (insist, True):
        monkeypatch.setattr(PackDialog, "exec", answer)
        analyst.window.commands.pack.trigger()
        analyst.wait()
        assert (tmp_path / "pack.xlsx").exists() == written


def test_the_market_report_is_previewed_and_saved_with_no_run(analyst, case, tmp_path, monkeypatch):
    panel = analyst.look_at("Reports")
    assert not panel.save_pdf.isEnabled()
    analyst.open(case)
    analyst.look_at("Reports")
    assert [each.isEnabled() for each in panel.others] == [False] * 3
    assert (panel.preview.document.title, panel.choice.currentText()) == ("Market report, 6 January 2025", "Other days")
    assert f"{RIVAL} set it 100% of the time" in " ".join(panel.preview.document.texts())

    panel.form.setCurrentIndex(1)
    panel.choice.activated.emit(panel.choice.findText("January 2025"))
    analyst.wait()
    assert (panel.first.day.day, panel.last.day.day) == (1, 31)
    assert "Birch" not in " ".join(panel.preview.document.texts())
    save_as(monkeypatch, tmp_path / "board")
    panel.save_pdf.click()
    analyst.wait()
    text = everything_in(tmp_path / "board.pdf")
    assert ("Market report, January 2025" in text, "Birch" in text) == (True, False)
    assert f"Page 1 of {len(panel.preview.sheets.pages)}" in text


def test_the_workings_are_a_kind_of_file(analyst, screened, tmp_path, monkeypatch):
    analyst.open(screened)
    export = analyst.look_at("Reports").others[0]
    for kind, has_them in ("Workbook (*.xlsx)", False), ("Workbook with the workings (*.xlsx)", True):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, kind=kind, **__: (str(tmp_path / "a"), kind))
        export.click()
        analyst.wait()
        assert ("Live results" in openpyxl.load_workbook(tmp_path / "a.xlsx", read_only=True)) == has_them
