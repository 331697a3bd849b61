"""Help beside each term. That every page's columns and figures have some is checked in test_panels."""

import pytest
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QHelpEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QToolTip

from engine.analysis.tables import ANALYSIS_TABLES
from engine.market.tables import TABLES
from engine.results.tables import RESULTS
from gui import theme
from gui.help.manual_window import ManualWindow
from gui.help.menu import Lookup
from gui.model import glossary
from gui.widgets.labels import explained
from tests.gui.test_manual import top_line


def hover(area, at):
    QApplication.sendEvent(area.viewport(), QHelpEvent(QEvent.Type.ToolTip, at, area.mapToGlobal(at)))
    said = QToolTip.text()
    QToolTip.hideText()
    return said


def test_every_column_of_every_table_is_explained():
    inputs = [(name, column.name) for name, table in TABLES.items() for column in table.columns]
    results = [(name, column) for name, table in (RESULTS | ANALYSIS_TABLES).items() for column in table.columns]
    assert [(table, column) for table, column in inputs + results if not glossary.column(column, table)] == []


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("Congestion rent", ["Congestion rent"]),
        ("pre dispatch laminations", ["Pre-dispatch", "Lamination"]),
        ("he cm", []),
        ("HE 17", ["HE"]),
        ("Business", []),
    ],
)
def test_the_longest_whole_term_is_found(text, terms):
    assert list(glossary.terms_in(text)) == terms


def test_a_name_in_a_tool_tip_stays_text():
    assert "&lt;b&gt;Birch" in explained("Offers of <b>Birch</b>")


@pytest.mark.slow
def test_a_heading_explains_itself_and_shift_f1_opens_the_glossary_there(analyst, screened):
    analyst.open(screened)
    table = analyst.look_at("Findings", "Episodes").episodes
    place, header = table.model.columns.index("cost_to_load"), table.view.horizontalHeader()
    assert "on the demand served" in hover(header, QPoint(header.sectionViewportPosition(place) + 5, 5))

    table.view.setFocus()
    table.view.setCurrentIndex(table.model.index(0, place))
    analyst.press("Shift+F1")
    found = analyst.window.findChild(Lookup).table
    assert found.rows["name"].iloc[found.view.currentIndex().row()] == "Cost to load"


@pytest.mark.slow
def test_each_step_of_an_investigation_turns_to_its_panel(analyst, screened):
    analyst.open(screened)
    analyst.window.commands.help.steps.trigger()
    steps, visited = analyst.window.findChild(Lookup).table, []
    for row in range(9):
        steps.view.scrollTo(cell := steps.model.index(row, 0))
        QTest.mouseClick(steps.view.viewport(), Qt.MouseButton.LeftButton, pos=steps.view.visualRect(cell).center())
        visited.append(analyst.window.panel_name)
    assert visited == ["Data", "Overview", "Prices", "Findings", "Offers", *["Consultation"] * 4]
    assert analyst.window.panels["Consultation"].pages["Log"].isVisible()


@pytest.mark.slow
def test_a_tests_name_and_the_words_of_the_evidence_explain_themselves(analyst, screened):
    analyst.open(screened)
    page = analyst.look_at("Findings", "Triggered")
    cell = page.table.model.index(0, page.table.model.columns.index("test"))
    assert "§3.1.2" in hover(page.table.view, page.table.view.visualRect(cell).center())
    word = page.evidence.document().find("Efficiency")
    assert "beyond the counterfactual one" in hover(page.evidence, page.evidence.cursorRect(word).center())


@pytest.mark.slow
def test_a_word_with_several_meanings_gets_that_of_its_table(analyst, screened):
    analyst.open(screened)
    for panel, tab, name, column, said in (
        ("Data", "History", "revisions", "parent", "revision on which it builds"),
        ("Data", "Tables", "table", "kind", "generator"),
        ("Rulebook", "Parameters", "table", "value", "for the next run"),
        ("Consultation", "Break-evens", "break_evens", "change", "break-even less"),
    ):
        table = getattr(analyst.look_at(panel, tab), name)
        assert said in table.meaning(table.model.columns.index(column)), tab


@pytest.mark.slow
def test_f1_opens_the_page_of_the_tab_on_view_and_it_follows_the_colours(analyst, qtbot):
    analyst.window.open_panel("Data", "Check")
    analyst.press("F1")
    [reader] = analyst.window.findChildren(ManualWindow)
    assert reader.isVisible() and reader.windowTitle() == "Checking the data – Offerlens manual"
    analyst.window.open_panel("Consultation", "Sweep")
    analyst.window.commands.help.manual.trigger()
    assert analyst.window.findChildren(ManualWindow) == [reader] and top_line(reader.view) == "Sweeps"
    for scheme in "Dark", "Light":
        analyst.window.set_scheme(scheme)
        qtbot.wait(1)
        assert theme.code("accent") in reader.view.toHtml() and top_line(reader.view) == "Sweeps"
