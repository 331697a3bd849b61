"""The window on a case in pesos."""

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QLabel, QTextBrowser

from gui.charts.chart import Chart
from gui.widgets.table import Table
from storage import api
from tests.gui.inspection import on_view
from tests.paths import EXAMPLE_CASES
from tests.storage.pesos import RATE, in_pesos


@pytest.fixture
def pesos(tmp_path):
    api.import_files(tmp_path / "pesos.olcase", in_pesos(EXAMPLE_CASES / "period-rebid" / "case", tmp_path / "pesos"))
    return tmp_path / "pesos.olcase"


def answer_with(rate):
    def answer():
        dialog = QApplication.activeModalWidget()
        assert not dialog.run.isEnabled()
        dialog.rates["CAD"].setValue(rate)
        dialog.run.click() if rate else dialog.reject()

    QTimer.singleShot(0, answer)


def words_on_view(window):
    said = [each.text() for each in on_view(window, QLabel)]
    said += [each.toPlainText() for each in on_view(window, QTextBrowser)]
    said += [chart.plot.getAxis(side).labelText for chart in on_view(window, Chart) for side in ("left", "bottom")]
    for model in (table.model for table in on_view(window, Table)):
        cells = ((row, column) for row in range(model.rowCount()) for column in range(model.columnCount()))
        said += [model.data(model.index(*cell)) for cell in cells]
    return " ".join(" ".join(said).split())


@pytest.mark.slow
def test_run_asks_for_the_rate_and_every_page_is_then_in_pesos(analyst, pesos, case):
    analyst.open(pesos)
    answer_with(0)
    analyst.run("ontario-msp-2006")
    assert analyst.workspace.view is None
    answer_with(RATE)
    analyst.run("ontario-msp-2006")
    pages = {name: words_on_view(analyst.window) for name, _ in analyst.every_page()}
    assert [name for name, said in pages.items() if "$" in said] == []
    for words in "about COP 160 million", "1 CAD = 3,280 COP", "COP 492,000", "COP/MWh":
        assert words in pages["Findings", "Episodes"]

    analyst.open(case)
    assert analyst.window.run_bar.rulebook.rate == 1
    analyst.run("ontario-msp-2006")
    assert "COP" not in words_on_view(analyst.window)
