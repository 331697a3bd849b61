"""The manual inside the program."""

import re

import pytest
from PySide6.QtCore import QPoint, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QTextDocument
from PySide6.QtWidgets import QWidget

from gui.help import manual, panel_pages
from gui.help.manual_window import ManualWindow
from gui.help.page_view import as_html
from gui.shell.panel_registry import PANELS
from tests.manual.pages import DOCS, PAGES


@pytest.fixture
def reader(qtbot):
    qtbot.addWidget(parent := QWidget())
    parent.resize(1200, 700)
    (window := ManualWindow(parent)).show()
    yield window


def click_link(qtbot, view, words):
    found = view.document().find(words)
    assert found.charFormat().isAnchor()
    found.setPosition(found.selectionStart() + 1)
    view.setTextCursor(found)
    qtbot.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=view.cursorRect(found).center())


def top_line(view):
    return view.cursorForPosition(QPoint(30, 10)).block().text()


def invented(text):
    return manual.Page("invented", DOCS / "invented.md", text, ())


@pytest.mark.parametrize("panel", PANELS)
def test_every_panel_has_a_page(panel):
    assert panel in panel_pages.PAGES, "Name its page in gui/help/panel_pages.py"
    for key in panel_pages.PAGES:
        if key.split("/")[0] == panel:
            name, anchor = panel_pages.page_for(panel, key.partition("/")[2])
            assert name in PAGES and anchor in ["", *(each.anchor for each in manual.page(name).sections)], key


def test_the_contents_have_every_page_once_and_each_link_finds_its_heading():
    listed = [name for names in manual.contents().values() for name in names]
    assert sorted(listed) == sorted([*PAGES, "CHANGELOG"])
    assert manual.contents()["Start"][0] == "install"
    drawn = {name: as_html(manual.page(name)) for name in listed}
    for name, html in drawn.items():
        for file, anchor in re.findall(r'href="([^"#]*)#([^"]+)"', html):
            assert f'name="{anchor}"' in drawn[file.split("/")[-1].removesuffix(".md") or name], (name, file, anchor)
        assert not re.search(r'href="\w+:', html)


def test_a_link_turns_to_its_heading_and_back_returns(reader, qtbot):
    reader.turn_to("window")
    click_link(qtbot, reader.view, "before and after")
    assert reader.view.page.name == "rulebooks"
    assert reader.view.cursorRect(reader.view.document().find("Before and after mitigation")).top() < 600
    assert reader.places.currentItem().text() == "Rulebooks"
    reader.turn_to("importing", "clock-changes")
    assert top_line(reader.view) == "Clock changes"
    reader.back.click()
    reader.back.click()
    assert reader.view.page.name == "window" and not reader.back.isEnabled()
    reader.forward.click()
    reader.forward.click()
    assert top_line(reader.view) == "Clock changes"


def test_pictures_fit_the_page_and_tables_are_tables(reader, qtbot):
    reader.turn_to("README")
    view, kind = reader.view, QTextDocument.ResourceType.ImageResource
    for width in 1100, 800:
        reader.resize(width, 600)
        qtbot.wait(1)
        picture = view.document().resource(kind, QUrl("docs/pictures/findings.png"))
        assert view.width() - 100 < picture.width() < view.viewport().width()
    assert view.document().find("Faster by").currentTable().columns() == 3


def test_search_finds_the_section_and_marks_its_words(reader, qtbot):
    reader.turn_to("README")
    reader.search.setText("CLOCK chang")
    qtbot.keyClick(reader.search, Qt.Key.Key_Return)
    assert "clock chang" in reader.places.currentItem().text().lower()
    assert {mark.cursor.selectedText().lower() for mark in reader.view.extraSelections()} == {"clock", "chang"}
    reader.search.setText("clock (zzz[")
    assert reader.places.count() == 0 and reader.count.text().endswith("none")
    reader.search.clear()
    assert reader.places.count() > len(PAGES) and not reader.view.extraSelections()
    assert all(re.search(r"\brsi|_rsi", f"{each.heading} {each.text}", re.I) for each, _ in manual.search("RSI"))


def test_nothing_outside_the_manual_is_a_link_or_is_read(reader, monkeypatch, tmp_path):
    opened, view = [], reader.view
    monkeypatch.setattr(QDesktopServices, "openUrl", opened.append)
    reader.grab().save(str(outside := tmp_path / "outside.png"))
    addresses = "https://example.invalid/a", "//example.invalid/a", "mailto:a@example.invalid", "../main.py"
    for address in (*addresses, outside.as_posix()):
        view.draw(invented(f"[words]({address}) <a href='{address}'>raw</a> ![picture]({address})"))
        assert view.toPlainText().startswith(f"words ({address}) <a href=")
        assert not view.document().find("words").charFormat().isAnchor()
        assert view.document().resource(QTextDocument.ResourceType.ImageResource, QUrl(address)).width() == 1
        view.anchorClicked.emit(QUrl(address))
    assert opened == []
    view.anchorClicked.emit(QUrl("example"))
    assert opened == [QUrl.fromLocalFile(DOCS / "example")]


@pytest.mark.slow
def test_each_tab_that_has_a_page_exists(analyst):
    for panel, tab in (key.split("/") for key in panel_pages.PAGES if "/" in key):
        page = analyst.window.panels[panel]
        assert tab in getattr(page, "tabs", page).pages
