"""The window with no mouse. That Tab reaches every control of every page is checked in test_panels."""

from collections import Counter

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QAbstractButton, QApplication, QLabel, QMenu

from gui.help.menu import Lookup
from gui.widgets.focus import Ring
from tests.gui.inspection import on_view, tab_order


def twice(keys):
    return [key for key, count in Counter(each.toString() for each in keys).items() if key and count > 1]


def test_no_key_means_two_things_and_all_are_listed(analyst, screened):
    window = analyst.window
    menus = [action.menu() for action in window.menuBar().actions()]
    shortcuts = [keys for menu in menus for action in menu.actions() for keys in action.shortcuts()]
    assert twice(shortcuts) == []
    for menu in window.menuBar().findChildren(QMenu):
        assert twice(QKeySequence.mnemonic(action.text()) for action in menu.actions()) == [], menu.title()
    analyst.open(screened)
    for name in "Welcome", "Findings":
        analyst.look_at(name)
        marked = [*on_view(window, QAbstractButton), *(each for each in on_view(window, QLabel) if each.buddy())]
        texts = [each.text() for each in (*marked, *window.menuBar().actions())]
        assert twice(map(QKeySequence.mnemonic, texts)) == [], name

    analyst.press("Ctrl+/")
    listed = {keys for each in window.findChild(Lookup).table.rows["keys"] for keys in each.split(" or ")}
    assert {keys.toString(QKeySequence.SequenceFormat.NativeText) for keys in shortcuts} <= listed


@pytest.mark.slow
def test_from_a_run_to_its_evidence_by_keys_alone(analyst, case):
    window = analyst.window
    analyst.open(case)
    analyst.press("Ctrl+R", "Alt+Right")
    assert window.selection_bar.hour.currentText() == "02:00  HE 3"
    analyst.press("F8")
    assert window.selection_bar.hour.currentText() == "01:00  HE 2"

    analyst.press("Ctrl+5", "Ctrl+F")
    stack = window.panels["Offers"].pages["Supply stack"].table
    analyst.qtbot.keyClicks(QApplication.focusWidget(), "birch")
    analyst.press("Return")
    assert analyst.workspace.selection.resource == "Mid"
    assert [ring.parent() for ring in on_view(window, Ring)] == [stack.view]
    analyst.press("F4", "F4")
    assert stack.rows["resource"].tolist() == ["Top", "Mid"]
    analyst.press("Ctrl+PgDown")
    assert window.panels["Offers"].pages["Unit"].isVisible()


@pytest.mark.slow
def test_tab_goes_as_one_reads_and_f6_goes_by_parts(analyst, screened):
    window = analyst.window
    analyst.open(screened)
    episodes = analyst.look_at("Findings", "Episodes")
    run, chosen, tabs = window.run_bar, window.selection_bar, window.panels["Findings"].tabs.tabBar()
    wanted = [run.choice, run.first, run.last, run.run, window.sidebar, chosen.run, chosen.day, chosen.resource, tabs]
    wanted += [episodes.episodes.view, episodes.evidence]
    order = tab_order(window)
    start = order.index(run.choice)
    assert [each for each in order[start:] + order[:start] if each in wanted] == wanted

    window.sidebar.setFocus()
    for part in chosen.run, episodes.episodes.view:
        analyst.press("F6")
        assert QApplication.focusWidget() is part


@pytest.mark.slow
def test_passing_over_a_status_records_nothing(analyst, screened):
    analyst.open(screened)
    page = analyst.look_at("Consultation", "Episodes")
    page.status.setFocus()
    analyst.press("Down")
    for key in Qt.Key.Key_Down, Qt.Key.Key_Down, Qt.Key.Key_Return:
        analyst.qtbot.keyClick(page.status.view(), key)
    analyst.wait()
    assert page.record.rows["text"].tolist() == ["Sent"]
