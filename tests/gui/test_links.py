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
