"""The Replay panel, driven as an analyst would."""

import shutil
from datetime import date

import pyqtgraph as pg
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QMessageBox

from engine.replay.bids import Pair
from gui.charts.offer_curve import moved
from gui.panels.base import RunPanel
from gui.panels.replay import dialogs
from storage import api
from storage.db.case import Case
from storage.services import strategy_files
from tests.engine.replay.trials import MONDAY, body
from tests.paths import EXAMPLE_REPLAYS

LEFT = Qt.MouseButton.LeftButton


def settle(analyst):
    panel = analyst.window.panels["Replay"]
    analyst.qtbot.waitUntil(lambda: analyst.window.jobs.idle and not panel.pending, timeout=60_000)


def figure(analyst, caption):
    settle(analyst)
    outcome = analyst.window.panels["Replay"].outcome
    assert outcome.currentIndex() == 1, outcome.message.text()
    return outcome.tiles.figures[caption].text()


def choose(box, value):
    box.setCurrentIndex(box.findData(value))
    box.activated.emit(box.currentIndex())


@pytest.fixture
def panel(analyst, case, trial):
    with Case.open(case) as opened:
        opened.save_strategy(strategy_files.read(trial))
    analyst.open(case)
    panel = analyst.look_at("Replay")
    settle(analyst)
    return panel


def test_typing_moves_the_result_and_a_fault_is_shown_in_place(analyst, panel):
    assert (figure(analyst, "CMSC"), figure(analyst, "Operating profit")) == ("$72,000", "$648,000")
    assert panel.outcome.caveat.isVisible() and "Prices are taken as given" in panel.outcome.caveat.text()
    editor = panel.editor
    editor.text.selectAll()
    analyst.qtbot.keyClicks(editor.text, "1-24,{(20,0),(20,100)x")
    assert "line 1, column 22" in editor.error.text
    assert editor.text.extraSelections()[0].cursor.selectedText() == "x"
    assert not (panel.outcome.isEnabled() or panel.save.isEnabled() or panel.save_run.isEnabled())
    analyst.qtbot.keyClick(editor.text, Qt.Key.Key_Backspace)
    analyst.qtbot.keyClicks(editor.text, "},{(100,99,99)};")
    assert (figure(analyst, "Operating profit"), editor.error.text) == ("$240,000", "")
    assert panel.choice.currentText() == "trial (not saved)"


@pytest.mark.slow
def test_the_table_writes_the_text_and_refuses_what_breaks_a_rule(analyst, panel):
    pairs = panel.editor.tabs.open("Table")
    model = pairs.laminations.model
    for typed, said in ("29", "must not fall"), ("many", "not a figure"):
        model.setData(model.index(2, 0), typed)
        assert (said in panel.editor.error.text, panel.editor.text.toPlainText()) == (True, body())
    model.setData(model.index(2, 0), "46")
    assert figure(analyst, "CMSC") == "$0"
    model.setData(model.index(3, 1), "600")
    pairs.split.click()
    assert panel.editor.text.toPlainText().endswith("(46,450),(75,525),(75,600)},{(600,100,100)};\n")
    pairs.remove.click()
    assert panel.editor.strategy.bids(0, "energy")[0].laminations[-1] == (75, 525)


@pytest.mark.slow
def test_dragging_a_corner_is_one_edit_that_the_result_follows(analyst, panel, monkeypatch):
    monkeypatch.setitem(pg.CONFIG_OPTIONS, "mouseRateLimit", 0)  # or moves in quick succession are dropped
    curve, qtbot = panel.editor.curve, analyst.qtbot
    widget = curve.plot.getViewWidget()

    def at(price):
        return widget.mapFromScene(curve.plot.vb.mapViewToScene(QPointF(450, price)))

    qtbot.mouseMove(widget.viewport(), at(50))
    qtbot.mousePress(widget.viewport(), LEFT, pos=at(50))
    for price in 56, 62, 20:
        qtbot.mouseMove(widget.viewport(), at(price))
    qtbot.mouseRelease(widget.viewport(), LEFT, pos=at(20))
    assert "(45,300),(45,450),(75,500)" in panel.editor.text.toPlainText()
    assert (figure(analyst, "CMSC"), curve.dragging) == ("$0", False)
    panel.editor.undo.click()
    assert (figure(analyst, "CMSC"), panel.editor.text.toPlainText()) == ("$72,000", body())


def test_a_corner_stops_at_its_neighbours_and_the_markets_limits():
    bid = Pair(90, 10), Pair(40, 20)
    assert moved(bid, 0, Pair(5000, 50), True, (-100, 2000)) == ((2000, 19.9), (40, 20))
    assert moved(bid, 1, Pair(95, 0), True, (-100, 2000)) == ((90, 10), (90, 10.1))


@pytest.mark.slow
def test_a_click_on_the_dispatch_chooses_the_interval_whose_laminations_are_shown(analyst, panel):
    analyst.click_chart(panel.outcome.dispatch.top, MONDAY + 36.5 * 3600, 200)
    page = panel.outcome.tabs.open("Laminations")
    settle(analyst)
    assert "Tue 2025-01-07 12:" in page.chart.title.text()
    assert page.table.rows["gain"].tolist() == [40, 25, 20, -5]
    page.day.setDate(page.day.date().addDays(-1))
    assert page.table.rows["fate"].tolist() == ["Taken", "Taken", "Discarded", "Discarded"]
    assert "Discarded. It would lose money" in page.chart.read_at(400, 0)
    page.run.setCurrentIndex(1)
    page.later.click()
    assert page.table.rows["fate"].tolist() == ["Taken", "Taken", "Taken", "Discarded"]


@pytest.mark.slow
def test_settings_offer_sets_and_comparison(analyst, panel):
    editor = panel.editor
    editor.add_set.click()
    editor.days["Tue"].click()
    editor.text.setPlainText(body(pairs="{(20,0),(20,100)}"))
    assert figure(analyst, "MWh dispatched") == f"{24 * 300 + 24 * 100:,}"
    choose(editor.settings.choices["settlement"], "nodal")
    choose(panel.against, "trial")
    page = panel.outcome.tabs.open("Reports")
    choose(page.choice, "replay_comparison")
    settle(analyst)
    assert page.table.rows.set_index("figure").loc["CMSC"].tolist() == [0, 72_000, -72_000]
    choose(editor.settings.choices["location"], "system")
    editor.products.setCurrentIndex(3)
    editor.text.setPlainText("1-24,{(1,0),(1,9)};")
    assert "reserve_ramp_rate" in editor.error.text
    analyst.qtbot.keyClicks(editor.settings.figures["reserve_ramp_rate"], "5")
    settle(analyst)
    assert "no market price for it" in panel.outcome.message.text() and editor.isVisible()


@pytest.mark.slow
def test_edits_survive_a_look_at_real_and_inferred_offers(analyst, panel, monkeypatch, tmp_path):
    panel.editor.text.setPlainText("1-24,{(2")
    monkeypatch.setattr(dialogs, "resource", lambda *_: "G")
    monkeypatch.setattr(dialogs, "file_to_write", lambda *_: tmp_path / "out.toml")
    offers, inferred, *_, write = panel.new.menu().actions()
    offers.trigger()
    assert (figure(analyst, "CMSC"), figure(analyst, "From actual output")) == ("$12,000", "0.0 MW")
    inferred.trigger()
    settle(analyst)
    assert "explains 100%" in panel.notice.text
    write.trigger()
    assert strategy_files.read(tmp_path / "out.toml").name == "G as inferred"
    choose(panel.choice, "trial")
    assert panel.editor.text.toPlainText() == "1-24,{(2"


@pytest.mark.slow
def test_a_saved_run_reopens_here_and_other_panels_say_what_it_is(analyst, panel, case):
    api.dispatch(case)
    name = panel.editor.tabs.open("Settings").name
    name.setText("<b>Mine</b>")
    name.editingFinished.emit()
    panel.save.click()
    settle(analyst)
    assert (panel.choice.currentText(), panel.save.isEnabled()) == ("<b>Mine</b>", False)
    panel.last.setDate(panel.first.date())
    panel.outcome.dispatch.picked.emit(MONDAY + 7500)
    panel.save_run.click()
    settle(analyst)
    page = panel.outcome.tabs.open("Laminations")
    settle(analyst)
    assert page.time.currentText() == "02:05"
    assert api.read_table(case, "replay_totals")["operating_profit"].tolist() == [324_000]

    choose(panel.choice, "trial")
    panel.last.setDate(panel.first.date().addDays(1))
    analyst.window.tasks.close()
    analyst.open(case)
    analyst.look_at("Replay")
    assert figure(analyst, "Operating profit") == "$324,000"
    assert panel.choice.currentText() == "<b>Mine</b>"
    assert analyst.window.run_bar.request().last == date(2025, 1, 7)
    stack = analyst.look_at("Offers", "Supply stack")
    assert "is a replay" in stack.message.text()
    analyst.window.selection_bar.run.activated.emit(1)
    settle(analyst)
    assert stack.currentIndex() == 1


@pytest.mark.slow
def test_a_case_with_no_resources_or_no_prices(analyst, tmp_path):
    folder = EXAMPLE_REPLAYS / "replay-4c"
    api.import_files(tmp_path / "bare.olcase", folder / "case" / "market.csv")
    analyst.open(tmp_path / "bare.olcase")
    assert "A replay needs prices" in analyst.look_at("Replay").message.text()
    api.import_files(tmp_path / "bare.olcase", folder / "case")
    api.replay(tmp_path / "bare.olcase", folder / "strategy.toml")
    analyst.open(tmp_path / "bare.olcase")
    analyst.look_at("Replay")
    # Example 4C's prices stand for an hour: one interval at 250, 100 and 150 MW, and eleven at 300, 100 and 100.
    assert figure(analyst, "Credits") == f"${(16_300 + 11 * 18_700) / 12:,.0f}"
    for _, page in analyst.every_page():
        assert not (isinstance(page, RunPanel) and page.applies) or "is a replay" in page.message.text()
    assert analyst.window.notice.text == ""


@pytest.mark.slow
def test_edits_outlast_another_case_and_closing_asks(analyst, panel, case, tmp_path, prompts, monkeypatch):
    panel.editor.text.selectAll()
    analyst.qtbot.keyClicks(panel.editor.text, "1-24,{(2")
    for path, text in (shutil.copy(case, tmp_path / "other.olcase"), body()), (case, "1-24,{(2"):
        analyst.open(path)
        analyst.look_at("Replay")
        assert panel.editor.text.toPlainText() == text
    analyst.look_at("Data")
    with monkeypatch.context() as patch:
        patch.setattr(QMessageBox, "exec", lambda box: box.defaultButton().click())
        assert not analyst.window.close()
    assert (analyst.window.isVisible(), analyst.window.panel_name) == (True, "Replay")
    assert analyst.window.close()
    assert [text.split("\n")[2:] for text in prompts] == [["trial, in node.olcase"]]


@pytest.mark.slow
def test_closing_does_not_ask_about_what_can_be_had_again(analyst, case, tmp_path, prompts, monkeypatch):
    monkeypatch.setattr(dialogs, "file_to_write", lambda *_: tmp_path / "kept.toml")
    analyst.open(case)
    panel = analyst.look_at("Replay")
    settle(analyst)
    assert panel.may_close()
    write = panel.new.menu().actions()[-1].trigger
    for price, keep in (21, panel.save.click), (22, write), (23, panel.save_run.click):
        panel.editor.text.selectAll()
        analyst.qtbot.keyClicks(panel.editor.text, f"1-24,{{({price},0),({price},100)}},{{(100,99,99)}};")
        keep()
        settle(analyst)
        assert panel.may_close()
    assert prompts == []
