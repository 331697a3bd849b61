"""What is kept from one start to the next: the layout, the colours and the recent cases."""

import pytest
from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtGui import QDesktopServices
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMenu, QSplitter

from gui import theme
from storage import api


def share_of_the_stack(analyst):
    sizes = analyst.look_at("Offers", "Supply stack").findChild(QSplitter).sizes()
    return round(sizes[0] / sum(sizes), 1)


@pytest.mark.slow
def test_the_window_opens_as_it_was_left_until_it_is_reset(start, screened):
    first = start()
    first.open(screened)
    usual = share_of_the_stack(first)
    divider = first.look_at("Offers", "Supply stack").findChild(QSplitter)
    divider.moveSplitter(sum(divider.sizes()) // 2, 1)
    first.look_at("Offers", "Reference drift")
    first.window.set_scheme("Dark")
    first.window.close()
    theme.apply("Light")

    second = start()
    second.open(screened)
    assert second.look_at("Offers").pages["Reference drift"].isVisible()
    assert second.window.palette().window().color().lightness() < 128
    assert share_of_the_stack(second) == 0.5 != usual
    second.window.window_state.reset()
    assert share_of_the_stack(second) == usual


def test_the_window_is_never_put_off_the_screen(analyst, preferences):
    window = analyst.window
    window.setGeometry(QRect(9000, 9000, 1366, 740))
    window.window_state.keep_window()
    window.window_state.place_window()
    assert window.screen().geometry().contains(window.geometry().topLeft())


@pytest.mark.slow
def test_damaged_preferences_are_passed_over(start, screened, preferences):
    for key, value in {
        "Offers/divider0": "9 nonsense",
        "Offers/tabs0": "Gone",
    }.items():
        preferences.set_layout(key, str(value))
    analyst = start()
    analyst.open(screened)
    assert analyst.look_at("Offers").currentIndex() == 0


def test_a_recent_case_that_has_gone_says_so_and_can_be_forgotten(analyst, case, tmp_path, preferences):
    gone, menu = tmp_path / "R&D.olcase", QMenu()
    preferences.recent = [gone]
    analyst.open(case)
    analyst.window.commands.recent.fill(menu)
    here, missing, _, forget, _ = menu.actions()
    assert "small.olcase" in here.text() and missing.text() == "&2  R&&D.olcase  (not found)"
    missing.trigger()
    assert "R&D.olcase is no longer in" in analyst.window.notice.text and not gone.exists()
    forget.trigger()
    assert preferences.recent == [case]


@pytest.mark.slow
def test_the_stage_is_that_of_the_run_on_view_and_never_of_another_case(analyst, case, folder, tmp_path):
    api.import_files(other := tmp_path / "other.olcase", folder)
    stage = analyst.window.run_bar.stage
    analyst.open(case)
    stage.setCurrentText("Day-ahead")
    analyst.run("Dispatch only")
    for path, wanted in (other, "Automatic"), (case, "Day-ahead"):
        analyst.open(path)
        assert stage.currentText() == wanted


@pytest.mark.slow
def test_a_column_keeps_the_width_that_it_was_dragged_to_until_the_layout_is_reset(start, screened):
    def tables_of(analyst):
        analyst.open(screened)
        return analyst.look_at("Data", "Overview").tables.view

    first = start()
    view = tables_of(first)
    usual, window = view.columnWidth(0), first.window.windowHandle()
    edge = view.horizontalHeader().viewport().mapTo(first.window, QPoint(usual - 1, 8))
    QTest.mouseMove(window, edge)
    QTest.mousePress(window, Qt.MouseButton.LeftButton, pos=edge)
    QTest.mouseMove(window, edge + QPoint(70, 0))
    QTest.mouseRelease(window, Qt.MouseButton.LeftButton, pos=edge + QPoint(70, 0))
    first.window.close()

    second = start()
    view = tables_of(second)
    assert view.columnWidth(0) == usual + 70
    second.window.window_state.reset()
    assert view.columnWidth(0) <= usual


@pytest.mark.slow
def test_the_folder_of_an_export_can_be_opened_until_the_next_task(analyst, screened, tmp_path, monkeypatch):
    opened, button = [], analyst.window.statusBar().open_folder
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()) or True)
    analyst.open(screened)
    assert not button.isVisible()
    (folder := tmp_path / "sent #1").mkdir()
    analyst.window.tasks.export(folder / "findings.csv")
    analyst.wait()
    assert button.isVisible()
    button.click()
    assert opened == [folder.as_posix()]
    analyst.run("Dispatch only")
    assert not button.isVisible()


@pytest.mark.parametrize(("standing", "days"), [("", (6, 6)), ("G,,5,9\n", (1, 9))])
@pytest.mark.sweep(1)
def test_a_new_case_offers_to_run_only_the_days_that_have_offers(analyst, tmp_path, standing, days):
    files = {
        "resources": "resource,participant,capacity_mw\nG,P,9\n",
        "demand": "time,mw\n2025-01-01T00:00Z,1\n2025-01-06T00:00Z,1\n2025-01-09T00:00Z,1\n",
        "offers": "resource,time,price,mw\nG,2025-01-06T00:00Z,3,9\n" + standing,
    }
    (folder := tmp_path / "files").mkdir()
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    api.import_files(path := tmp_path / "long.olcase", folder)
    analyst.open(path)
    assert (analyst.window.run_bar.first.day.day, analyst.window.run_bar.last.day.day) == days


def test_an_import_turns_to_overview_whatever_tab_was_left_open(analyst, case, folder, tmp_path):
    analyst.open(case)
    analyst.look_at("Data", "Tables")
    analyst.window.tasks.import_files(tmp_path / "other.olcase", [folder])
    analyst.wait()
    assert analyst.window.panels["Overview"].isVisible()
