"""Charts of more hours than pixels lose nothing, and panels do not work the same thing out twice."""

import threading
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QLabel

from engine.market.time_axis import HOUR, TimeAxis
from gui import theme
from gui.charts import by_day, heat_map
from gui.charts.axes import Axis
from gui.charts.chart import Chart, pale
from gui.charts.marks import thinned
from gui.model.run_view import RunView
from gui.panels.base import InputsPanel
from storage import api
from storage.db.case import Case
from storage.services import running

YEAR = TimeAxis(date(2025, 1, 1), date(2025, 12, 31), "UTC")


@pytest.fixture
def chart(qtbot):
    chart = Chart("$/MWh")
    qtbot.addWidget(chart)
    chart.resize(300, 300)
    with qtbot.waitActive(chart):
        chart.show()
        chart.activateWindow()
    chart.begin("A year")
    return chart


def lit(chart, role, x, y):
    """Whether that colour is on screen within two pixels of a point."""
    widget = chart.plot.getViewWidget()
    picture = widget.grab().toImage()
    at = widget.mapFromScene(chart.plot.vb.mapViewToScene(QPointF(x, y)))
    near = range(-2, 3)
    return any(picture.pixelColor(at.x() + dx, at.y() + dy) == theme.colour(role) for dx in near for dy in near)


@pytest.mark.parametrize("seed", range(10))
def test_thinning_keeps_the_ends_and_extremes_of_every_column_and_every_break(seed):
    chance = np.random.default_rng(seed)
    x, y = np.sort(chance.integers(0, 300, 2000)).astype(float), chance.integers(0, 9, 2000).astype(float)
    y[chance.random(2000) < 0.01] = np.nan

    def pieces(x, y):
        missing = pd.Series(np.isnan(y))
        unbroken = (missing != missing.shift()).cumsum()
        return pd.Series(y).groupby([x // 7.5, unbroken]).agg(["first", "min", "max", "last"])

    kept = thinned(x, y, 7.5)
    pd.testing.assert_frame_equal(pieces(*kept), pieces(x, y))
    assert len(kept[0]) <= 4 * len(pieces(x, y))


def test_one_hours_spike_and_a_gap_show_in_a_year_at_every_zoom(chart):
    price, spike, gap = np.full(len(YEAR), 30.0), YEAR.times[5000], YEAR.times[2000]
    price[5000], price[1500:2500] = 900, np.nan
    chart.steps("Published", YEAR.times, YEAR.times + HOUR, price, "published")
    chart.finish(including=[0])
    grey = pale("published", 0.5)
    assert lit(chart, grey, spike, 900) and lit(chart, grey, YEAR.times[1000], 30)
    assert not lit(chart, grey, gap, 30)
    for hours in 2000, 24, 0.2:
        chart.plot.setXRange(spike + HOUR / 2 - hours * HOUR, spike + HOUR / 2 + hours * HOUR, padding=0)
        assert lit(chart, grey, spike + HOUR / 2, 900)
    assert not lit(chart, grey, spike + HOUR / 2, 500)
    assert len(chart.series[0].values) == 8760


def test_bars_of_one_hour_show_in_a_year(chart):
    hours = YEAR.times[100::701]
    chart.bars("Short", hours, hours + HOUR, np.full(len(hours), 10), "threshold")
    chart.finish(x=(YEAR.start, YEAR.end), including=[0])
    assert all(lit(chart, "threshold", hour, 6.7) for hour in hours)


def test_each_missing_day_shows_in_a_years_coverage(chart):
    missing = np.zeros((365, 1), dtype=bool)
    missing[10::23] = True
    heat_map.draw_classes(chart, YEAR, {"None": (missing, "threshold"), "All": (~missing, "offered")})
    chart.describe = lambda x, y: ""
    chart.finish(x=(YEAR.start, YEAR.end), y=(0, 1))
    assert all(lit(chart, "threshold", YEAR.start + (day + 0.5) * 24 * HOUR, 0.53) for day in range(10, 365, 23))


def test_the_year_is_named_on_the_first_month_and_on_january(qapp):
    axis = Axis("bottom")
    axis.timezone = "UTC"
    [(spacing, ticks)] = axis.tickValues(YEAR.end - 70 * 24 * HOUR, YEAR.end + 40 * 24 * HOUR, 300)
    assert axis.tickStrings(ticks, 1, spacing) == ["Nov 2025", "Dec", "Jan 2026", "Feb"]


def test_keys_zoom_about_the_selection_and_pan(chart, qtbot):
    chart.steps("MC", [0], [800], [10], "cost")
    chart.shade(100, 300)
    chart.finish()
    chart.zoom_along_time()
    chart.focusNextChild()
    heights = chart.plot.viewRange()[1]
    for key, shown in ("Plus", [100, 500]), ("Right", [200, 600]), ("Minus", [200, 1000]), ("Home", [0, 800]):
        qtbot.keyClick(chart.focusWidget(), getattr(Qt.Key, f"Key_{key}"))
        assert chart.plot.viewRange() == [shown, heights]
    assert any("<b>MC</b>" in each.toolTip() for each in chart.findChildren(QLabel))


@pytest.mark.slow
def test_a_new_hour_moves_the_mark_and_only_new_colours_draw_the_prices_again(analyst, screened):
    analyst.open(screened)
    analyst.window.set_scheme("Light")
    chart = analyst.look_at("Prices", "Prices").timeline
    drawn = list(chart.plot.items)
    analyst.window.selection_bar.step(3)
    analyst.wait()
    four = datetime.fromisoformat("2025-01-06T04:00-05:00").timestamp()
    assert chart.plot.items == drawn
    assert [each.getRegion() for each in drawn if hasattr(each, "getRegion")] == [(four, four + HOUR)]
    analyst.window.set_scheme("Dark")
    analyst.wait()
    assert lit(chart, "finding", four - 2.5 * HOUR, 120)


@pytest.mark.slow
def test_a_long_period_has_its_daily_mean(analyst, case, tmp_path, monkeypatch):
    monkeypatch.setattr(by_day, "MAX_DAYS_BY_HOUR", 1)
    demand = tmp_path / "demand.csv"
    rows = (f"2025-01-07T{hour:02}:00,{450 if hour < 12 else 600}\n" for hour in range(24))
    demand.write_text("time,mw\n" + "".join(rows), encoding="utf-8")
    api.import_files(case, demand)
    analyst.open(case)
    analyst.run("Dispatch only")
    [mean] = (
        each for each in analyst.look_at("Structure", "Measures").timeline.series if each.name == "Market, daily mean"
    )
    # 900 MW are offered: 250 beyond 650 on the first day, and on the second 100% for half of it and 50% for the rest.
    assert mean.values == pytest.approx([100 * 250 / 650, 75])


def test_a_plant_changes_hands_on_its_day(tmp_path, folder):
    rest = (folder / "resources.csv").read_text(encoding="utf-8").splitlines()[2:]
    (folder / "resources.csv").write_text(
        "resource,participant,fuel,capacity_mw,valid_from,valid_to\n"
        "Base,Alder,coal,500,,\nBase,Cedar,coal,500,2025-01-08,2025-01-09\n" + "".join(f"{row},,\n" for row in rest),
        encoding="utf-8",
    )
    api.import_files(path := tmp_path / "sold.olcase", folder)
    api.run(path, "ontario-msp-2006")
    with Case.open(path) as case:
        view = RunView(path, case.run())
    days = (view.resources(view.clock.start + day * 24 * HOUR) for day in range(5))
    assert [each.portfolio[each.names == "Base"][0] for each in days] == ["Alder", "Alder", "Cedar", "Cedar", "Alder"]


def test_the_inputs_are_read_once_for_each_revision(analyst, case):
    read = []

    class Counting(InputsPanel):
        def read(self, request, progress):
            read.append(request.revision)

        def present(self, request, data):
            pass

    panel = Counting(analyst.workspace, analyst.window.jobs)
    analyst.qtbot.addWidget(panel)
    panel.show()
    analyst.open(case)
    analyst.run("Dispatch only")
    analyst.window.tasks.edit("costs", pd.DataFrame({"resource": ["Base"], "marginal_cost": ["11"]}))
    analyst.wait()
    assert read == [1, 2]


def test_a_day_is_cleared_once_for_all_its_hours(screened):
    with Case.open(screened) as case:
        view = RunView(screened, case.run())
    with view.observed(view.clock.start) as first, view.observed(view.clock.start + 5 * HOUR) as later:
        assert first is later
        # The fixture works these out.
        assert later.simulator.as_offered.mean_price[:2].tolist() == [60, 120]


def test_a_hollow_dot_never_hides_a_full_one(chart):
    chart.points("Finding", [0], [1], [10], "finding")
    chart.points("Not reliable", [0], [1], [10], "offered", hollow=True)
    chart.finish()
    assert lit(chart, "finding", 0.5, 10)


@pytest.mark.slow
def test_a_slow_panel_says_how_far_it_has_got(analyst, screened, monkeypatch):
    leave, explain = threading.Event(), running.explain

    def slowly(case, run, day, progress, *rest):
        progress(0.4, "Reading history")
        assert leave.wait(30)
        return explain(case, run, day, progress, *rest)

    monkeypatch.setattr(running, "explain", slowly)
    analyst.open(screened)
    analyst.window.open_panel("Findings")
    page = analyst.window.panels["Findings"].tabs.open("Why not?")
    analyst.qtbot.waitUntil(lambda: page.message.text().endswith("Reading history (40%)"))
    leave.set()
    analyst.wait()
    assert page.answer.isVisible() and page.answer.text().startswith("Flagged")


def test_an_axis_title_is_centred_whenever_it_is_set(chart):
    chart.y_unit = "A much longer unit"
    chart.begin("Another")
    axis = chart.plot.getAxis("left")
    assert axis.label.mapRectToParent(axis.label.boundingRect()).center().y() == pytest.approx(axis.height() / 2, abs=1)
