"""The analyst's whole path through a real window."""

from datetime import datetime

import openpyxl
import pandas as pd
import pytest
from PySide6.QtCore import QDate
from PySide6.QtWidgets import QFileDialog, QInputDialog

from gui.panels.findings.notes import notes_of
from tests.outside import MARKETS, needs_market_data

ONE_AM = datetime.fromisoformat("2025-01-06T01:00-05:00").timestamp()


def notes(analyst):
    return " ".join(note.text for note in notes_of(analyst.workspace.view))


def answer_save_dialog(monkeypatch, path, kind=""):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(path), kind))


def drop(analyst, *paths):
    analyst.drag(*paths, drop=True)


def test_import_run_select_and_export(analyst, folder, tmp_path, monkeypatch):
    window = analyst.window
    answer_save_dialog(monkeypatch, tmp_path / "new")
    drop(analyst, folder)
    assert (window.panel_name, analyst.workspace.case.path) == ("Overview", tmp_path / "new.olcase")
    tests = analyst.look_at("Data", "Overview").tests.rows.set_index("test")["data"]
    assert tests["Price impact"] == "Has its tables"
    assert "energy-limited resources" in tests["Conduct: water allocation"]

    analyst.run("ontario-msp-2006")
    assert window.panel_name == "Findings"
    analyst.workspace.select_subject(time=ONE_AM + 7200)
    episodes = analyst.look_at("Findings", "Episodes")
    assert "Alder" not in episodes.evidence.toPlainText()

    analyst.click_row(episodes.episodes, 0)
    selection = analyst.workspace.selection
    assert (selection.time, selection.participant, selection.resource) == (ONE_AM, "Alder", "=1+1")
    page = episodes.evidence.toPlainText()
    for said in "Economic withholding", "§3.1.2", "$150.00 exceeds", "§3.1.4", "$110.00", "§3.1.5", "$27,000.00":
        assert said in page

    answer_save_dialog(monkeypatch, tmp_path / "out", "Workbook (*.xlsx)")
    window.commands.export.trigger()
    analyst.wait()
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx")["Findings"]
    found = next(row for row in sheet.iter_rows(values_only=True) if "Alder" in row)
    assert {120, 60, 27_000} <= set(found)

    answer_save_dialog(monkeypatch, tmp_path / "out.csv")
    monkeypatch.setattr(QInputDialog, "getItem", lambda *_, **__: ("lmp", True))
    window.commands.export.trigger()
    analyst.wait()
    assert pd.read_csv(tmp_path / "out.csv")["price"].tolist() == [60, 120, *[60] * 22]


@pytest.mark.slow
def test_any_hour_and_unit_can_be_asked_why_not(analyst, screened):
    analyst.open(screened)
    analyst.workspace.select_subject(resource="Top", time=ONE_AM)
    analyst.press("Ctrl+Shift+Y")
    analyst.wait()
    panel = analyst.look_at("Findings", "Why not?")
    assert panel.answer.text().startswith("Not flagged")
    economic = panel.table.rows.query("test == 'conduct.economic'")
    assert economic[["resource", "value", "outcome"]].to_numpy().tolist() == [["Top", 120, "not_triggered"]]
    assert "does not exceed the unit's cost" in economic["reason"].iloc[0]

    analyst.workspace.select_subject(resource="=1+1")
    analyst.wait()
    assert panel.answer.text().startswith("Flagged")


def test_a_refused_import_is_explained_in_place_and_changes_nothing(analyst, case, tmp_path):
    analyst.open(case)
    before = case.read_bytes()
    (tmp_path / "demand.csv").write_text("time,mw\n2025-01-07T00:00,lots\n")
    drop(analyst, tmp_path / "demand.csv")
    assert "demand.csv, row 2, column mw" in analyst.window.notice.text
    assert case.read_bytes() == before


@pytest.mark.slow
def test_a_file_that_is_no_case_leaves_the_open_one_on_view(analyst, screened, tmp_path):
    drop(analyst, screened)
    (tmp_path / "other.olcase").write_text("not a case")
    drop(analyst, tmp_path / "other.olcase")
    assert "not an Offerlens case" in analyst.window.notice.text
    assert analyst.workspace.case.path == screened


def test_an_edited_cost_removes_the_finding_and_undo_brings_it_back(analyst, screened):
    analyst.open(screened)
    inputs = analyst.look_at("Data", "Tables")
    inputs.choice.setCurrentText("costs")
    analyst.wait()
    model = inputs.table.model
    cell = model.index(inputs.table.rows["resource"].tolist().index("=1+1"), model.columns.index("marginal_cost"))
    model.setData(cell, "dear")
    analyst.wait()
    assert "marginal_cost" in analyst.window.notice.text

    model.setData(cell, "150")
    analyst.wait()
    assert "Inputs changed" in analyst.window.selection_bar.stale.text()
    findings = []
    for step in None, analyst.window.commands.undo, analyst.window.commands.redo:
        if step:
            step.trigger()
            analyst.wait()
        analyst.run("ontario-msp-2006")
        findings.append(len(analyst.workspace.view.findings))
    assert findings == [0, 1, 0]

    analyst.window.selection_bar.run.activated.emit(3)
    analyst.wait()
    assert (analyst.workspace.view.run.id, len(analyst.workspace.view.findings)) == (1, 1)


def test_recent_cases_are_offered_at_the_next_start(analyst, case, preferences):
    analyst.open(case)
    analyst.window.commands.close.trigger()
    welcome = analyst.look_at("Welcome")
    assert preferences.recent == [case]
    welcome.recent.itemActivated.emit(welcome.recent.item(0))
    analyst.wait()
    assert analyst.workspace.case.path == case


@needs_market_data
@pytest.mark.slow
def test_the_heat_wave_day_of_iso_new_england(analyst, tmp_path, monkeypatch):
    answer_save_dialog(monkeypatch, tmp_path / "isone.olcase")
    drop(analyst, *MARKETS.glob("isone/hbrealtime*"), *MARKETS.glob("isone/system_load*"))
    analyst.window.run_bar.first.setDate(QDate(2025, 6, 24))
    analyst.run("iso-ne")
    assert "hours ending 17 to 20" in notes(analyst)
    simulated = analyst.look_at("Prices", "Prices").timeline.series[0]
    assert simulated.values[[3, 11, 14, 20]] == pytest.approx([49.21, 181.93, 261.68, 371.66])
    analyst.workspace.select_hour(simulated.start[15])
    assert analyst.look_at("Structure", "Measures").hour.rows["pivotal"].sum() == 12


@pytest.mark.slow
def test_a_run_says_when_it_took_an_earlier_ones_results_and_can_be_made_afresh(analyst, screened):
    analyst.open(screened)
    for command, reused in (analyst.window.commands.run, 1), (analyst.window.commands.run_afresh, None):
        command.trigger()
        analyst.wait()
        assert analyst.workspace.view.summary.get("reused_run") == reused
        assert ("from run 1" in notes(analyst)) == bool(reused)
