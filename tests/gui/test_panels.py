"""What each panel shows, and that one selection moves them all."""

from datetime import datetime

import numpy as np
import pytest
from PySide6.QtCore import QUrl
from PySide6.QtWidgets import QLabel

from gui.charts.chart import Chart
from gui.panels.base import Panel
from storage import api
from tests.gui.conftest import run_pending_events
from tests.gui.inspection import out_of_reach, unexplained

ONE_AM = datetime.fromisoformat("2025-01-06T01:00-05:00").timestamp()


def series(chart):
    return {each.name: each for each in chart.series}


def assert_every_page_is_sound(analyst):
    for name, page in analyst.every_page():
        assert not analyst.window.notice.text, name
        if isinstance(page, Panel) and page.currentIndex() == 0:
            assert page.message.text() and "fault" not in page.message.text(), name
        elif isinstance(page, Panel):
            assert all(
                chart.series or chart.describe or chart.message.text()
                for chart in page.findChildren(Chart)
                if chart.isVisible()
            ), name
        assert (unexplained(analyst.window), out_of_reach(analyst.window)) == ([], []), name
        run_pending_events(analyst.qtbot)
        scrolled = analyst.window.panels.stack.currentWidget()
        assert scrolled.widget().size() == scrolled.viewport().size(), name
        assert analyst.window.width() == 1366 and analyst.window.height() == 740, name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("run", "page", "message"),
    [
        ("ontario-msp-2006", ["Water"], "energy-limited"),
        ("Dispatch only", ["Findings", "Episodes"], "Choose a rulebook"),
        (None, ["Offers", "Supply stack"], "not been cleared"),
    ],
)
def test_empty_panels_say_what_they_need(analyst, case, run, page, message):
    assert "Open a case" in analyst.look_at("Prices", "Prices").message.text()
    analyst.open(case)
    if run:
        analyst.run(run)
    assert message in analyst.look_at(*page).message.text()
    assert_every_page_is_sound(analyst)


@pytest.mark.slow
def test_every_page_shows_the_demo_under_each_rulebook_and_scheme(analyst, demo_case):
    analyst.open(demo_case)
    assert "synthetic" in analyst.window.windowTitle()
    # The report of a whole month would double the time of this test.
    reports = analyst.window.panels["Reports"]
    reports.first.setDate(reports.last.date())
    assert_every_page_is_sound(analyst)
    analyst.window.set_scheme("Dark")
    analyst.run("iso-ne")
    assert "General threshold" in analyst.look_at("Findings", "Funnel").chart.data["track"].iloc[0]
    assert_every_page_is_sound(analyst)


@pytest.mark.slow
def test_every_kind_of_finding_shows_its_three_tests(analyst, demo_case):
    analyst.open(demo_case)
    page, findings = analyst.look_at("Findings", "Episodes").evidence, analyst.workspace.view.findings
    wanted = {
        "economic_withholding": ["§3.1.2", "§3.1.4", "§3.1.5", "1. Pre-dispatch price", "Who gained"],
        "pricing_up": ["§3.1.2", "§3.1.4", "§3.1.5"],
        "physical_withholding": ["§3.1.3", "§3.1.4", "§3.1.5"],
        "import_pricing": ["§3.2.2", "§3.2.3", "§3.2.4"],
        "water_allocation": ["§3.3.2", "§3.3.3", "§3.3.4", "Other factors"],
    }
    pages = []
    for kind, said in wanted.items():
        for key in findings[(findings["kind"] == kind) & findings["reliable"]].groupby("episode")["key"].first():
            analyst.workspace.select_finding(key)
            analyst.wait()
            pages.append(page.toPlainText())
            assert [text for text in said if text not in pages[-1]] == [], kind
    assert len(pages) >= len(wanted)
    assert any("Over the whole outage" in text for text in pages)


def test_a_click_on_a_spike_moves_every_panel(analyst, screened):
    analyst.open(screened)
    analyst.workspace.select_subject(time=ONE_AM + 5 * 3600)
    analyst.click_chart(analyst.look_at("Prices", "Prices").timeline, ONE_AM + 1800, 100)
    bar = analyst.window.selection_bar
    assert [box.currentText() for box in (bar.hour, bar.participant, bar.resource)] == ["01:00  HE 2", "Alder", "=1+1"]

    stack = analyst.look_at("Offers", "Supply stack")
    assert stack.table.rows[["price", "to_mw"]].to_numpy().tolist() == [[10, 500], [60, 600], [120, 800], [150, 900]]
    competitive = series(stack.chart)["Competitive offers"]
    assert (competitive.values.tolist(), competitive.end.tolist()) == ([10, 30, 60, 120], [500, 600, 700, 900])
    curve = series(analyst.look_at("Offers", "Unit").curve)
    assert [set(curve[name].values) for name in ("Offer", "Reference", "MC")] == [{150}, {30}, {30}]

    analyst.click_chart(analyst.look_at("Offers", "Supply stack").chart, 700, 50)
    assert (analyst.workspace.selection.participant, analyst.workspace.selection.resource) == ("<b>Birch</b>", "Top")
    structure = analyst.look_at("Structure", "Measures")
    assert structure.hour.rows["participant"].iloc[structure.hour.view.currentIndex().row()] == "<b>Birch</b>"


@pytest.mark.slow
def test_the_merit_order_marks_the_block_that_reaches_the_price(analyst, case, tmp_path):
    offers = "time,resource,price,mw\n2025-01-06T01:00,=1+1,0,10\n2025-01-06T01:00,=1+1,150,100\n"
    (tmp_path / "offers.csv").write_text(offers)
    api.import_files(case, tmp_path / "offers.csv")
    api.run(case, "ontario-msp-2006")
    analyst.open(case)
    table = analyst.look_at("Offers", "Supply stack").table
    assert table.rows["price"][table.rows["resource"] == "=1+1"].tolist() == [0, 150]
    assert table.rows.iloc[table.view.currentIndex().row()][["resource", "price"]].tolist() == ["=1+1", 150]


@pytest.mark.slow
def test_structure_charts_each_measure(analyst, screened):
    analyst.open(screened)
    structure = analyst.look_at("Structure", "Measures")
    # 900 MW are offered against 650; Alder holds 600 and keeps 100 MW that cost $30 out at 01:00.
    for name, value in {
        "Supply cushion": 100 * 250 / 650,
        "Residual supply index": 300 / 650,
        "Pivotal suppliers": 2,
        "HHI": (200 / 3) ** 2 + (100 / 3) ** 2,
        "Price-cost mark-up": 50,
        "Output gap": 100,
    }.items():
        structure.measure.setCurrentText(name)
        analyst.wait()
        assert series(structure.timeline)["Market"].values[1] == pytest.approx(value), name
        assert (np.diff(series(structure.duration)["Market"].values) <= 0).all()


@pytest.mark.slow
def test_water_shows_the_reallocation_of_the_chosen_plant_day(analyst, demo_case):
    analyst.open(demo_case)
    water = analyst.look_at("Water")
    row = water.low.rows["triggered"].tolist().index(True)
    plant = water.low.rows["resource"].iloc[row]
    analyst.click_row(water.low, row)
    assert water.schedules.title.text().startswith(plant)
    schedules, price = series(water.schedules), series(water.price)["Published"].values
    actual, revised, ideal = (schedules[name].values for name in ("Actual", "Revised", "Ideal"))
    assert [revised.sum(), ideal.sum()] == pytest.approx([actual.sum()] * 2)
    assert actual @ price < revised @ price <= ideal @ price
    assert "common_cause" in water.factors.rows["factor"].tolist()


@pytest.mark.slow
def test_names_are_never_taken_for_markup(analyst, screened):
    analyst.open(screened)
    analyst.workspace.select_subject(resource="Top")
    for _, page in analyst.every_page():
        for label in page.findChildren(QLabel):
            assert "<b>Birch" not in label.text() or label.textFormat().name == "PlainText"
    stack = analyst.look_at("Offers", "Supply stack")
    stack.colour.setCurrentText("Owner")
    stack.colour.activated.emit(1)
    analyst.wait()
    legend = [label.text() for label in stack.chart.findChildren(QLabel)]
    assert any("&lt;b&gt;Birch" in text for text in legend)


def test_data_shows_where_hours_are_missing(analyst, case, tmp_path):
    (tmp_path / "demand.csv").write_text("time,mw\n2025-01-07T03:00,650\n")
    analyst.window.tasks.import_files(case, [tmp_path / "demand.csv"])
    analyst.wait()
    overview = analyst.look_at("Data", "Overview")
    assert overview.gaps.rows[["table", "start", "hours"]].to_numpy().tolist() == [["demand", ONE_AM + 23 * 3600, 3]]
    assert overview.chart.data["demand"].tolist() == pytest.approx([100, 100 / 24])


def test_data_counts_the_tests_that_each_rulebook_can_run(analyst, case):
    """With no imports, pre-dispatch or water, Ontario keeps two conduct tests, impact and profit. PJM has none."""
    analyst.open(case)
    ready = analyst.look_at("Data", "Overview").ready.figures
    assert [ready[name].text()[:7] for name in ("ontario-msp-2006", "pjm-tps")] == ["4 of 10", "0 of 3 "]


@pytest.mark.slow
def test_the_evidence_of_a_large_portfolio_is_short_until_asked(analyst, case, tmp_path):
    """Alder gains ten more units of 1 MW, which run in every hour."""
    units = [f"Small {letter}" for letter in "ABCDEFGHIJ"]
    for name, head, row in (
        ("resources", "resource,participant,fuel,capacity_mw", "Alder,gas,1"),
        ("costs", "resource,marginal_cost", "5"),
        ("offers", "resource,price,mw", "5,1"),
    ):
        (tmp_path / f"{name}.csv").write_text("\n".join([head, *(f"{unit},{row}" for unit in units)]))
    api.import_files(case, *tmp_path.glob("*.csv"))
    analyst.open(case)
    analyst.run("ontario-msp-2006")
    page = analyst.look_at("Findings", "Episodes").evidence
    assert page.toPlainText().count("Small") == 5 and "Show all 12" in page.toPlainText()
    page.anchorClicked.emit(QUrl("#all"))
    assert page.toPlainText().count("Small") == 10
