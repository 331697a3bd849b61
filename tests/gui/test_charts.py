"""Waterfalls, stacked areas and bands, and charts as files."""

from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QFileDialog, QMessageBox

from gui import theme
from gui.charts.chart import Chart, pale
from gui.charts.fuel_colours import fuel_colours
from gui.charts.waterfall import Waterfall


def shown(qtbot, chart):
    qtbot.addWidget(chart)
    chart.resize(600, 400)
    with qtbot.waitExposed(chart):
        chart.show()
    return chart


def pixel_of(chart, x, y):
    return chart.plot.getViewWidget().mapFromScene(chart.plot.vb.mapViewToScene(QPointF(x, y)))


def colour_at(chart, x, y):
    picture = chart.plot.getViewWidget().grab().toImage()
    return picture.pixelColor(pixel_of(chart, x, y)).name()


def test_each_bar_of_a_waterfall_starts_where_the_last_ended_and_can_be_clicked(qtbot):
    chart, chosen = shown(qtbot, Waterfall()), []
    chart.chosen.connect(chosen.append)
    chart.draw("Why", ("Usual", 30), {"Demand": 50, "Wind": -90, "Error": 15}, ("Today", 5), unexplained=["Error"])
    assert chart.rows[["low", "high"]].to_numpy().tolist() == [[0, 30], [30, 80], [-10, 80], [-10, 5], [0, 5]]
    assert chart.rows["text"].tolist() == ["$30.00", "+$50.00", "−$90.00", "+$15.00", "$5.00"]
    assert [colour_at(chart, 2, -row) for row in (2, 3)] == [theme.code("fall"), theme.code("faint")]
    for row in 0, 2:
        qtbot.mouseClick(
            chart.plot.getViewWidget().viewport(), Qt.MouseButton.LeftButton, pos=pixel_of(chart, 20, -row)
        )
    assert chosen == ["Wind"]


@pytest.mark.parametrize("hours", [10, 10_000])
def test_areas_stack_up_and_down_from_zero_and_leave_gaps_empty(qtbot, hours):
    chart, start = shown(qtbot, Chart("MW")), 3600.0 * np.r_[:hours, 2 * hours : 3 * hours]
    layers = {name: np.full(len(start), mw) for name, mw in {"Gas": 50, "Battery": -20, "Coal": 100}.items()}
    chart.begin("Output")
    chart.areas(start, start + 3600, layers, fuel_colours(layers))
    chart.finish()
    seen = [colour_at(chart, 1800 * hours, mw) for mw in (-13, 63, 137)] + [colour_at(chart, 5400 * hours, 63)]
    assert seen == [theme.code(role) for role in ("storage", "coal", "gas", "paper")]
    assert "Gas: 50 MW" in chart.read_at(1, 0)


def test_a_published_price_still_shows_where_the_simulated_one_is_the_same(qtbot):
    chart, start = shown(qtbot, Chart("$/MWh")), 3600.0 * np.arange(2000)
    chart.begin("Prices")
    for name, role in ("Published", "published"), ("Simulated", "offered"):
        chart.steps(name, start, start + 3600, np.full(len(start), 50), role)
    chart.finish(y=(0, 93))
    picture, at = chart.plot.getViewWidget().grab().toImage(), pixel_of(chart, start[1000], 50)
    across = {picture.pixelColor(at.x(), at.y() + offset).name() for offset in range(-3, 4)}
    assert {theme.code("offered"), pale("published", 0.5)} <= across


def test_a_chart_saves_in_each_form_and_never_over_a_case(qtbot, tmp_path, monkeypatch, case):
    monkeypatch.setenv("OFFERLENS_HOME", str(tmp_path))
    chart = shown(qtbot, Waterfall())
    chart.draw("<b>Birch</b> & Co", ("Usual", 30), {"Demand": 50}, ("Today", 80))
    [save] = [action for action in chart.actions() if action.text().startswith("Save")]
    kept = case.rename(tmp_path / "case.png").read_bytes()
    for name in "a.png", "a.svg", "a.pdf", "case.png":
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, name=name, **__: (str(tmp_path / name), ""))
        save.trigger()
    assert QImage(str(tmp_path / "a.png")).width() > 500
    assert (
        b"/Image" not in (pdf := (tmp_path / "a.pdf").read_bytes()).replace(b"/ImageB /ImageC", b"")
        and pdf[:4] == b"%PDF"
    )
    drawing = ElementTree.parse(tmp_path / "a.svg")
    assert {"<b>Birch</b> & Co", "+$50.00", "Demand"} <= {each.text for each in drawing.iterfind(".//{*}text")}
    stroked = [
        each
        for each in drawing.iterfind(".//{*}g")
        if each.get("stroke") != "none" and each.find("{*}path") is not None
    ]
    assert {each.get("transform") for each in stroked} == {"matrix(1,0,0,1,0,0)"}
    assert ((tmp_path / "case.png").read_bytes(), chart.findChild(QMessageBox).isVisible()) == (kept, True)
