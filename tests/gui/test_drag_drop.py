"""Files dropped anywhere on the window."""

import pytest
from PySide6.QtCore import Qt

from storage import api


def test_a_drag_says_what_a_drop_would_do(analyst, case, folder):
    veil = analyst.window.drops.veil
    analyst.drag(folder / "offers.csv", folder / "demand.csv")
    assert veil.isVisible() and veil.text() == "Start a new case with 2 files"
    analyst.drag(case, drop=True)
    assert not veil.isVisible() and analyst.workspace.case.path == case
    analyst.drag(folder / "offers.csv")
    assert veil.text() == "Import offers.csv into small.olcase"


@pytest.mark.slow
def test_a_file_is_taken_over_any_widget_and_never_moved(analyst, screened, tmp_path):
    analyst.open(screened)
    stack, file = analyst.look_at("Offers", "Supply stack"), tmp_path / "demand.csv"
    places = stack.chart, stack.table.view, stack.table.filter, analyst.window.run_bar.first, analyst.window.sidebar
    for mw, place in enumerate(places, start=700):
        analyst.look_at("Offers")
        file.write_text(f"time,mw\n2025-01-06T00:00,{mw}\n")
        assert analyst.drag(file, drop=True, over=place) == Qt.DropAction.CopyAction
        assert api.read_table(screened, "demand")["mw"].max() == mw, place
