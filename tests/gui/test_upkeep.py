"""The data check, the way back, Save a Copy, read-only cases, and two windows on one case."""

import pandas as pd
import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from gui.dialogs import file_dialogs
from gui.shell.window import Window
from storage import api
from tests.gui.conftest import Analyst
from tests.unprivileged import read_only_copy


def cost(resource, value):
    return pd.DataFrame({"resource": [resource], "marginal_cost": [str(value)]})


def costs(case):
    held = api.read_table(case, "costs").set_index("resource")["marginal_cost"]
    return held["Base"], held["Mid"]


def do(analyst, task, *arguments):
    task(*arguments)
    analyst.wait()


@pytest.fixture
def colleague(qtbot, preferences, case):
    window = Window(preferences)
    qtbot.addWidget(window)
    other = Analyst(qtbot, window)
    other.open(case)
    return other


def test_each_problem_leads_to_its_rows(analyst, case, tmp_path):
    (tmp_path / "demand.csv").write_text("time,mw\n2025-01-08T05:00,700\n2025-01-08T06:00,710\n")
    (tmp_path / "offers.csv").write_text(
        "resource,time,price,mw\nMid,2025-01-06T07:00,60,90\nMid,2025-01-06T09:00,60,130\n"
    )
    api.import_files(case, tmp_path / "demand.csv", tmp_path / "offers.csv")
    analyst.open(case)
    inputs = analyst.window.panels["Data"].pages["Tables"]
    for place, (table, day, count, mw) in enumerate(
        [("demand", "2025-01-08", 2, 700), ("offers", "2025-01-06", 3, 130)]
    ):
        check = analyst.look_at("Data", "Check")
        assert check.table.rows["problem"].tolist() == ["Gap", "Above capacity"]
        analyst.click_row(check.table, place)
        do(analyst, check.show_rows.click)
        assert inputs.isVisible()
        assert (inputs.choice.currentText(), str(inputs.day.day), len(inputs.table.rows)) == (table, day, count)
        (marked,) = inputs.table.view.selectionModel().selectedRows()
        assert inputs.table.rows["mw"].iloc[marked.row()] == mw


def test_history_says_what_was_replaced_and_restores_it(analyst, case):
    analyst.open(case)
    do(analyst, analyst.window.tasks.edit, "costs", cost("Base", 11))
    history = analyst.look_at("Data", "History")
    assert "in costs for Base came with revision 1" in " ".join(history.notes.rows["note"])
    assert not history.restore.isEnabled()
    analyst.click_row(history.revisions, 1)
    do(analyst, history.restore.click)
    assert costs(case) == (10, 60)
    assert history.revisions.rows["in_force"].tolist() == [True, False, True]
    do(analyst, analyst.window.commands.undo.trigger)
    assert costs(case) == (11, 60)


def test_undo_never_takes_back_another_windows_change(analyst, colleague, case):
    analyst.open(case)
    mine, theirs = analyst.window.tasks, colleague.window.tasks
    do(analyst, mine.edit, "costs", cost("Base", 11))
    do(colleague, theirs.catch_up)
    do(colleague, theirs.edit, "costs", cost("Mid", 61))
    # A run brings this window up to date without a word.
    analyst.run("iso-ne")
    do(analyst, mine.undo)
    assert costs(case) == (11, 61)
    do(analyst, mine.edit, "costs", cost("Base", 12))
    for _ in range(2):
        do(analyst, mine.undo)
    assert costs(case) == (11, 61)


def test_an_edit_to_a_stale_table_is_refused_and_the_window_catches_up(analyst, colleague, case):
    analyst.open(case)
    do(colleague, colleague.window.tasks.edit, "costs", cost("Base", 11))
    do(analyst, analyst.window.tasks.edit, "costs", cost("Base", 12))
    assert "Another window or program has changed" in analyst.window.notice.text
    assert (costs(case), analyst.workspace.case.revision) == ((11, 60), 2)


def test_a_window_that_comes_to_the_front_shows_what_was_added(analyst, case, monkeypatch):
    analyst.open(case)
    api.dispatch(case)
    monkeypatch.setattr(Window, "isActiveWindow", lambda _: True)
    do(analyst, QApplication.sendEvent, analyst.window, QEvent(QEvent.Type.ActivationChange))
    assert len(analyst.workspace.case.runs) == 1


@pytest.mark.slow
def test_a_read_only_case_opens_and_a_copy_of_it_can_be_changed(analyst, screened, monkeypatch):
    analyst.open(screened)
    analyst.look_at("Data", "Overview")
    with read_only_copy(screened) as (locked, free):
        analyst.open(locked)
        assert "(read-only)" in analyst.window.windowTitle()
        assert len(analyst.workspace.view.findings) == 1
        do(analyst, analyst.window.tasks.edit, "costs", cost("Base", 11))
        assert "Save a copy" in analyst.window.notice.text
        monkeypatch.setattr(file_dialogs, "copy_target", lambda *_: free / "mine.olcase")
        do(analyst, analyst.window.commands.save_copy.trigger)
        analyst.open(free / "mine.olcase")
        do(analyst, analyst.window.tasks.edit, "costs", cost("Base", 11))
        assert (costs(locked), costs(free / "mine.olcase")) == ((10, 60), (11, 60))
