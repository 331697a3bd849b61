"""The docket, runs' names, chosen episodes and the operator's log in the window."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QInputDialog

from gui.dialogs import file_dialogs
from gui.dialogs.pack import PackDialog
from storage import api
from storage.db.case import Case
from storage.services.consultation.actions import EpisodeActions
from tests.gui.test_consultation import cells, press
from tests.paths import EXAMPLE_CASES
from tests.storage.three_units import screened as three_units


def test_the_docket_under_another_run(analyst, screened, monkeypatch):
    api.consult(screened, 1, status="sent", reply_by="2025-02-01")
    api.dispatch(screened)
    analyst.open(screened)
    page, bar = analyst.look_at("Consultation", "Episodes"), analyst.window.selection_bar
    assert [(row["status"], row["overdue"]) for row in cells(page.episodes)] == [("Sent", "Yes")]
    for button, name in (page.assign, "Ana"), (page.sign_off, "<b>Ben</b>"):
        monkeypatch.setattr(QInputDialog, "getItem", lambda *_, name=name: (name, True))
        press(analyst, button)
    assert [(row["assignee"], row["sign_off"]) for row in cells(page.episodes)] == [("Ana", "Signed")]
    assert "<b>Ben</b> signed it off" in page.remark.text()
    assert analyst.workspace.view.run.id == 2

    analyst.click_row(page.episodes, 0)
    assert (analyst.workspace.view.run.id, analyst.workspace.selection.participant) == (1, "Alder")
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("January", True))
    press(analyst, bar.name)
    assert bar.run.currentText() == "Run 1: January (ontario-msp-2006), 2025-01-06 to 2025-01-06, revision 1"
    assert cells(page.episodes)[0]["found_by"].startswith("1: January")


@pytest.mark.slow
def test_a_pack_of_the_episodes_that_are_ticked(analyst, tmp_path, monkeypatch):
    def untick(dialog):
        for place in 0, 1:
            dialog.episodes.item(place).setCheckState(Qt.CheckState.Unchecked)
        assert not dialog.save.isEnabled()
        dialog.episodes.item(1).setCheckState(Qt.CheckState.Checked)
        return dialog.save.isEnabled()

    monkeypatch.setattr(PackDialog, "exec", untick)
    monkeypatch.setattr(file_dialogs, "files_to_write", lambda *_: [tmp_path / "pack.xlsx"])
    monkeypatch.setattr(analyst.window.tasks, "export_for", lambda audience, *_, **__: asked.append(audience))
    asked, case = [], three_units(tmp_path / "three.olcase")
    with Case.open(case) as opened:
        EpisodeActions(opened, opened.run(), 2).admit("An uplift")
    analyst.open(case)
    press(analyst, analyst.look_at("Consultation", "Episodes").pack)
    assert [(each.participant, each.episodes) for each in asked] == [("Alder", (2,))]


@pytest.mark.slow
def test_the_operators_log_has_a_tab_only_once_it_is_imported(analyst, tmp_path):
    """At 02:00 A2 offers exactly its threshold of $140."""
    api.import_files(case := tmp_path / "gte.olcase", EXAMPLE_CASES / "iso-ne-gte" / "case")
    api.run(case, "iso-ne")
    analyst.open(case)
    tabs = analyst.look_at("Rulebook")
    place = list(tabs.pages).index("Against the operator")
    assert not tabs.isTabVisible(place)
    (log := tmp_path / "mitigation_log.csv").write_text("time,resource\n2025-01-06T02:00,A2\n", encoding="utf-8")
    analyst.window.tasks.import_files(case, [log])
    analyst.wait()
    assert tabs.isTabVisible(place)
    page = analyst.look_at("Rulebook", "Against the operator")
    assert [row["agreement"] for row in cells(page.hours)] == ["Rulebook only", "Operator only", "Rulebook only"]
    analyst.click_chart(page.chart, 0.5, 0)
    [marked] = page.tests.view.selectionModel().selectedRows()
    assert [cells(page.tests)[marked.row()][name] for name in ("value", "threshold", "outcome")] == [
        *("140.00", "140.00", "Not triggered")
    ]
