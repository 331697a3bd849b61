"""Tables, charts and the time axis."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication

from gui.charts.axes import Axis
from gui.charts.chart import Chart
from gui.model import formatting
from gui.widgets.table import Table
from tests.gui.conftest import run_pending_events

ZONE = "America/Toronto"


def instant(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.fixture
def table(qtbot):
    table = Table()
    qtbot.addWidget(table)
    rows = pd.DataFrame({"resource": ["b", "=1+1", "C", "a"], "price": [9.0, 1234.5, np.nan, -20.0]})
    table.set_rows(rows, {"price": "price"}, ZONE)
    return table


def cells(table, column):
    return [table.model.index(row, column).data() for row in range(table.model.rowCount())]


def test_figures_sort_as_numbers_with_the_missing_last(table):
    table.view.sortByColumn(1, Qt.SortOrder.DescendingOrder)
    assert cells(table, 1) == ["$1,234.50", "$9.00", "−$20.00", "–"]
    table.view.sortByColumn(0, Qt.SortOrder.AscendingOrder)
    assert cells(table, 0) == ["=1+1", "a", "b", "C"]


def test_the_marked_row_stays_marked_through_sorting_and_is_not_announced(table, qtbot):
    with qtbot.assertNotEmitted(table.chosen):
        table.mark([False, False, False, True])
        table.view.sortByColumn(1, Qt.SortOrder.AscendingOrder)
    assert table.view.currentIndex().data() == "a"
    with qtbot.waitSignal(table.chosen) as announced:
        table.view.selectRow(1)
    assert announced.args[0]["resource"] == "b"


def test_the_filter_takes_its_words_literally(table):
    table.filter.setText("1+1")
    assert cells(table, 0) == ["=1+1"]
    table.filter.setText("c")
    assert cells(table, 0) == ["C"]


def test_copied_rows_keep_text_as_text_and_figures_plain(table):
    table.copy()
    assert QGuiApplication.clipboard().text() == "Resource\tPrice\nb\t9\n'=1+1\t1234.5\nC\t\na\t-20\n"


@pytest.fixture
def chart(qtbot):
    chart = Chart("$/MWh")
    qtbot.addWidget(chart)
    chart.resize(600, 300)
    chart.show()
    return chart


def draw(chart, subject):
    start = instant("2025-11-02T00:00-04:00") + 3600 * np.arange(4)
    chart.begin("Prices", ZONE)
    chart.steps("Published", start, start + 3600, [10, 20, 30, np.nan], "published")
    chart.finish("Nothing", subject)
    return start


def test_the_read_out_tells_the_two_one_oclocks_apart(chart):
    start = draw(chart, "day")
    assert chart.read_at(start[1] + 60, 0) == "Sun 2025-11-02 01:00 (UTC-4)\nPublished: $20.00/MWh"
    assert chart.read_at(start[2] + 60, 0) == "Sun 2025-11-02 01:00 (UTC-5)\nPublished: $30.00/MWh"
    assert chart.read_at(start[3] + 60, 0) == ""


def test_zoom_lasts_until_the_subject_changes_or_it_is_reset(chart):
    start = draw(chart, "day")
    whole = [start[0], start[0] + 4 * 3600]
    for act, expected in (
        (lambda: draw(chart, "day"), [start[1], start[2]]),
        (chart.reset, whole),
        (lambda: draw(chart, "another day"), whole),
    ):
        chart.plot.setXRange(start[1], start[2], padding=0)
        act()
        assert chart.plot.viewRange()[0] == expected


def test_a_chart_copies_as_data_and_as_a_picture(chart):
    draw(chart, "day")
    chart.copy_data()
    assert (
        QGuiApplication.clipboard().text().splitlines()[1]
        == "Published\t2025-11-02 00:00\t2025-11-02 01:00 (UTC-4)\t10"
    )
    chart.copy_picture()
    assert QGuiApplication.clipboard().pixmap().width() == pytest.approx(chart.width(), abs=5)


def test_day_ticks_stay_on_midnight_across_a_clock_change(qapp):
    axis = Axis("bottom")
    axis.timezone = ZONE
    [(spacing, ticks)] = axis.tickValues(instant("2025-03-07T12:00-05:00"), instant("2025-03-11T12:00-04:00"), 300)
    assert axis.tickStrings(ticks, 1, spacing) == ["8 Mar", "9 Mar", "10 Mar", "11 Mar"]
    assert np.diff(ticks).tolist() == [24 * 3600, 23 * 3600, 24 * 3600]


def test_a_missing_figure_is_never_shown_as_zero():
    assert {formatting.cell(np.nan, "x", kind, ZONE) for kind in ("price", "money", "mw", "percent", "time")} == {"–"}


def test_text_gives_way_to_figures_and_wrapped_rows_grow(qtbot):
    rows = pd.DataFrame({"name": ["A long name " * 12], "amount": [123_456_789.0]})
    for wrap in False, True:
        qtbot.addWidget(table := Table(wrap=wrap))
        table.set_rows(rows, {"amount": "money"}, "UTC")
        table.show()
        for width in 700, 300:
            table.resize(width, 400)
            run_pending_events(qtbot)
            view, metrics = table.view, table.view.fontMetrics()
            assert view.horizontalHeader().length() <= view.viewport().width()
            assert view.columnWidth(1) > metrics.horizontalAdvance("$123,456,789")
            assert (view.rowHeight(0) > 2 * metrics.height()) == wrap
