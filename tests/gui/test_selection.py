"""The selection stays where the analyst put it, and what is said of it is true."""

from datetime import datetime

import pytest
from PySide6.QtCore import QDate

from storage import api
from tests.gui.conftest import UNIT

NOON = datetime.fromisoformat("2025-01-06T12:00-05:00").timestamp()


@pytest.mark.slow
def test_another_day_keeps_the_hour_of_the_clock(analyst, folder, tmp_path):
    days = ("2025-11-01", 24), ("2025-11-02", 25)
    rows = "".join(f"{day},{hour + 1},650\n" for day, hours in days for hour in range(hours))
    (folder / "demand.csv").write_text("date,hour_ending,mw\n" + rows)
    api.import_files(tmp_path / "long.olcase", folder)
    analyst.open(tmp_path / "long.olcase")
    analyst.run("Dispatch only")
    analyst.workspace.select_hour(datetime.fromisoformat("2025-11-01T15:00-04:00").timestamp())
    analyst.window.selection_bar.day.setDate(QDate(2025, 11, 2))
    assert analyst.workspace.selection.time == datetime.fromisoformat("2025-11-02T15:00-05:00").timestamp()


@pytest.mark.slow
def test_another_run_keeps_the_selection_and_the_tab(analyst, screened):
    analyst.open(screened)
    analyst.run("iso-ne")
    analyst.workspace.select_subject(resource="Top", time=NOON)
    selection, why_not = analyst.workspace.selection, analyst.look_at("Findings", "Why not?")
    analyst.window.selection_bar.run.activated.emit(1)
    analyst.wait()
    assert (analyst.workspace.view.run.id, analyst.workspace.selection, why_not.isVisible()) == (1, selection, True)
    analyst.run("ontario-msp-2006")
    assert (analyst.workspace.selection.resource, why_not.isVisible()) == (UNIT, False)


@pytest.mark.slow
def test_a_name_with_a_semicolon_is_known_to_be_flagged(analyst, folder, tmp_path):
    for file in folder.iterdir():
        file.write_text(file.read_text().replace(UNIT, "Peak; east"))
    api.import_files(tmp_path / "named.olcase", folder)
    analyst.open(tmp_path / "named.olcase")
    analyst.run("ontario-msp-2006")
    why_not = analyst.look_at("Findings", "Why not?")
    assert why_not.answer.text().startswith("Flagged")
    analyst.workspace.select_subject(resource="Base")
    analyst.wait()
    assert why_not.answer.text().startswith("Not flagged")


def test_the_triggered_tests_follow_the_resource(analyst, screened):
    analyst.open(screened)
    table = analyst.look_at("Findings", "Triggered").table
    for resource in "", UNIT:
        analyst.workspace.select_subject("Alder", resource)
        analyst.wait()
        assert table.rows["resource"].iloc[table.view.currentIndex().row()] == resource


@pytest.mark.slow
def test_a_run_is_current_again_once_an_edit_is_undone(analyst, screened):
    analyst.open(screened)
    inputs, stale = analyst.look_at("Data", "Tables"), analyst.window.selection_bar.stale
    inputs.choice.setCurrentText("costs")
    analyst.wait()
    model = inputs.table.model
    model.setData(model.index(0, model.columns.index("marginal_cost")), "31")
    analyst.wait()
    assert "changed" in stale.text()
    analyst.window.commands.undo.trigger()
    analyst.wait()
    assert stale.text() == ""


@pytest.mark.slow
def test_with_no_demand_it_is_not_known_who_is_pivotal(analyst, folder, tmp_path):
    (folder / "demand.csv").write_text("time,mw\n2025-01-06T01:00,650\n")
    api.import_files(tmp_path / "gap.olcase", folder)
    analyst.open(tmp_path / "gap.olcase")
    analyst.run("Dispatch only")
    model = analyst.look_at("Structure", "Measures").hour.model

    def pivotal():
        return [model.index(row, model.columns.index("pivotal")).data() for row in range(2)]

    assert pivotal() == ["Yes", "Yes"]
    analyst.workspace.select_hour(NOON)
    analyst.wait()
    assert pivotal() == ["–", "–"]
