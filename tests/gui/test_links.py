"""How one panel leads to another, and an empty one to what fills it."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QTextDocumentFragment

from gui.model.empty import Remedy
from gui.widgets.labels import Link, LinkLabel
from tests.gui.conftest import RIVAL


def offered(panel):
    return [remedy for remedy, button in panel.buttons.items() if button.isVisible()]


def test_a_link_calls_back_and_a_name_is_never_markup(qtbot):
    followed = []
    label = LinkLabel(Link(RIVAL, lambda: followed.append(1)), " & <a href='1'>", Link("x", lambda: followed.append(2)))
    qtbot.addWidget(label)
    label.show()
    assert QTextDocumentFragment.fromHtml(label.text()).toPlainText() == "<b>Birch</b> & <a href='1'>x"
    start = label.rect().center()
    start.setX(8)
    qtbot.mouseClick(label, Qt.MouseButton.LeftButton, pos=start)
    assert followed == [1]


def test_an_empty_panel_has_the_button_that_fills_it_and_stays_on_view(analyst, case):
    stack = analyst.look_at("Offers", "Supply stack")
    assert offered(stack) == [Remedy.OPEN, Remedy.IMPORT]
    analyst.open(case)
    analyst.workspace.open_panel("Offers", "Supply stack")
    assert offered(stack) == [Remedy.CLEAR]
    stack.buttons[Remedy.CLEAR].click()
    analyst.wait()
    assert (analyst.workspace.view.run.rulebook, stack.isVisible(), stack.currentIndex()) == (None, True, 1)

    funnel = analyst.look_at("Findings", "Funnel")
    assert offered(funnel) == [Remedy.SCREEN]
    funnel.buttons[Remedy.SCREEN].click()
    analyst.wait()
    assert (len(analyst.workspace.view.episodes), funnel.isVisible(), funnel.currentIndex()) == (1, True, 1)


def test_arrow_keys_pass_over_the_side_bars_headings(analyst):
    sidebar, visited = analyst.window.sidebar, []
    sidebar.currentRowChanged.disconnect()
    for _ in range(sidebar.count()):
        analyst.qtbot.keyClick(sidebar, Qt.Key.Key_Down)
        visited.append(sidebar.name)
    assert set(visited) == set(analyst.window.panels) - {"Welcome"}


def test_a_note_leads_to_whom_it_names_and_tabs_that_the_rulebook_cannot_fill_are_hidden(analyst, screened):
    analyst.open(screened)
    analyst.workspace.view.notes.append(f"{RIVAL} holds Top, but not Topaz, on 2025-01-06.")
    findings = analyst.look_at("Findings")
    shown = {name for place, name in enumerate(findings.tabs.pages) if findings.tabs.isTabVisible(place)}
    assert set(findings.tabs.pages) - shown == {"Not reliable", "Mitigation", "Timeline"}
    findings.headline.links[0].follow()
    analyst.wait()
    links = findings.tabs.pages["Notes"].said.links[-3:]
    assert [link.text for link in links] == [RIVAL, "Top", "2025-01-06"]
    links[1].follow()
    assert (analyst.window.panels["Offers"].pages["Unit"].isVisible(), analyst.workspace.selection.resource) == (
        True,
        "Top",
    )
