"""The selection reaches one five-minute interval. The market is that of `folder`, which clears at $60 on 650 MW."""

from datetime import datetime

import pytest

from storage import api
from tests.gui.conftest import UNIT, write_tables
from tests.gui.test_network import TRIANGLE

DAY = datetime.fromisoformat("2025-01-06T00:00-05:00").timestamp()
NOON = DAY + 12 * 3600
SPIKE = NOON + 35 * 60


def by_interval(hours, usual, **other):
    """Rows of `time,value` for some hours, with other values at times written as `h12_35`."""
    times = [(hour, minute) for hour in hours for minute in range(0, 60, 5)]
    return [f"2025-01-06T{h:02}:{m:02},{other.get(f'h{h}_{m:02}', usual)}" for h, m in times]


def lines(header, rows, suffix=""):
    return "".join([f"{header}\n", *(f"{row}{suffix}\n" for row in rows)])


@pytest.fixture
def opened(analyst, folder, tmp_path):
    def open_with(tables, rulebook="Dispatch only"):
        api.import_files(tmp_path / "fine.olcase", write_tables(folder, tables))
        analyst.open(tmp_path / "fine.olcase")
        analyst.run(rulebook)
        return analyst

    return open_with


def test_a_click_beside_a_spike_selects_it_and_the_stack_shows_its_demand(opened):
    analyst = opened({"demand": lines("time,mw", by_interval(range(24), 650, h12_35=750))})
    chart, bar = analyst.look_at("Prices", "Prices").day, analyst.window.selection_bar
    analyst.click_chart(chart, SPIKE - 200, 80)
    assert analyst.workspace.selection.span == (SPIKE, SPIKE + 300)
    assert (bar.hour.currentText(), bar.interval.currentText()) == ("12:00  HE 13", "12:35")

    stack = analyst.look_at("Offers", "Supply stack").chart
    assert stack.title.text() == "Real time supply, Mon 2025-01-06, 12:35 to 12:40"
    assert "Simulated $120.00" in stack.legend
    analyst.workspace.select_subject(resource="Top")
    assert {"Simulated price $120.00", "The hour's mean $65.00"} <= set(analyst.look_at("Offers", "Unit").curve.legend)

    analyst.workspace.select_hour(SPIKE)
    assert "Simulated $65.00" in analyst.look_at("Offers", "Supply stack").chart.legend
    assert stack.title.text().endswith("12:00 (hour ending 13)")


@pytest.mark.slow
def test_the_bar_steps_by_interval_and_keeps_the_interval_in_another_hour(opened):
    analyst = opened({"demand": lines("time,mw", by_interval(range(3), 650))})
    analyst.workspace.select_hour(DAY + 3600)
    starts = []
    for key in "Alt+Right", "Alt+Left", "Alt+Shift+Right", "Alt+Right", "Alt+Shift+Left":
        analyst.press(key)
        starts.append((analyst.workspace.selection.interval[0] - DAY) / 60)
    assert starts == [60, 55, 115, 120, 60]
    analyst.window.selection_bar.interval.setCurrentText("Whole hour")
    analyst.window.selection_bar.interval.activated.emit(0)
    assert analyst.workspace.selection.span == (DAY + 3600, DAY + 7200)


@pytest.mark.slow
def test_an_hourly_case_has_no_intervals_to_choose(analyst, screened):
    analyst.open(screened)
    analyst.look_at("Findings")
    analyst.workspace.select_interval(SPIKE)
    analyst.press("Alt+Right")
    assert analyst.workspace.selection.span == (DAY + 13 * 3600, DAY + 14 * 3600)
    assert analyst.window.selection_bar.isVisible() and not analyst.window.selection_bar.interval.isVisible()


@pytest.fixture
def outage(opened):
    """The peaker is forced out from 12:15, so $120 replaces $60 for nine intervals: a mean of $105."""
    rows = by_interval([12], 0, h12_00=100, h12_05=100, h12_10=100)
    availability = lines("time,available_mw,resource,outage", rows, f",{UNIT},forced")
    return opened({"availability": availability}, "ontario-msp-2006")


@pytest.mark.slow
def test_an_hour_whose_offers_change_is_shown_by_its_dearest_interval(outage):
    outage.workspace.select_subject(resource=UNIT, time=SPIKE)
    panel = outage.look_at("Offers", "Supply stack")
    assert panel.chart.title.text().endswith("12:15 to 12:20, the hour's dearest interval")
    assert panel.table.rows["resource"].tolist() == ["Base", "Mid", "Top"]
    assert {"Simulated $120.00", "Competitive price $60.00 (the hour's mean)"} <= set(panel.chart.legend)
    outage.workspace.select_interval(NOON + 600)
    outage.wait()
    assert panel.table.rows["resource"].tolist() == ["Base", UNIT, "Mid", "Top"]
    assert "Simulated $60.00" in panel.chart.legend


@pytest.mark.slow
def test_why_not_gives_the_intervals_tests_with_the_hours(outage):
    panel = outage.look_at("Findings", "Why not?")
    for minute, triggered, sentence in (35, True, "A conduct"), (5, False, "No conduct"):
        start = NOON + 60 * minute
        outage.workspace.select_subject(resource=UNIT, time=start, interval=True)
        outage.wait()
        rows = panel.table.rows
        own = rows[(rows["test"] == "conduct.physical") & (rows["resource"] == UNIT)]
        assert (*set(own["time"]), *set(own["minutes"]), "triggered" in set(own["outcome"])) == (start, 5, triggered)
        assert rows[rows["test"] == "impact"][["time", "minutes", "value"]].to_numpy().tolist() == [[NOON, 60, 105]]
        assert panel.answer.text().endswith(f"{sentence} test triggered in this interval.")

        shown = api.read_table(outage.workspace.case.path, "tests", time=f"2025-01-06T12:{minute:02}")
        assert set(zip(shown["time"].dt.minute, shown["minutes"], strict=True)) == {(minute, 5), (0, 60)}


@pytest.mark.slow
def test_the_network_in_one_congested_interval(analyst, tmp_path):
    """At 150 MW the triangle's A-C binds at $90, and earns 80 × $90 / 12 in five minutes. At 90 MW it does not."""
    demand = lines("time,mw", by_interval([0], 90, h0_35=150))
    api.import_files(tmp_path / "grid.olcase", write_tables(tmp_path / "grid", TRIANGLE | {"demand": demand}))
    analyst.open(tmp_path / "grid.olcase")
    analyst.run("Dispatch only")
    analyst.workspace.select_interval(analyst.workspace.selection.time + 35 * 60)
    grid = analyst.look_at("Network", "Diagram")
    assert grid.diagram.picture.prices["price"].tolist() == pytest.approx([20, 50, 80])
    assert grid.binding.rows[["shadow_price", "congestion_rent"]].to_numpy().ravel() == pytest.approx([90, 600])
    assert grid.relief.rows["mw"].tolist() == pytest.approx([60])
    assert analyst.look_at("Network", "Congestion").prices.rows["price"].tolist() == pytest.approx([80, 50, 20])
    analyst.press("Alt+Right")
    assert analyst.look_at("Network", "Diagram").binding.rows.empty
    assert grid.diagram.picture.prices["price"].tolist() == pytest.approx([20] * 3)


@pytest.mark.slow
def test_reserve_held_for_one_interval_is_a_twelfth_of_the_hours_mean(opened, offerlens):
    offers = "resource,price,mw,product\nBase,10,500,\nMid,60,100,\nTop,120,200,\nTop,3,100,or10s\n"
    required = lines("time,mw,product", by_interval([12], 0, h12_35=60), ",or10s")
    demand = lines("time,mw", by_interval([12], 550))
    analyst = opened({"offers": offers, "reserve_requirements": required, "demand": demand})
    panel = analyst.look_at("Network", "Reserves")
    assert panel.awards.rows["or10s_mw"].tolist() == pytest.approx([5])
    analyst.click_chart(panel.prices, SPIKE + 150, 2)
    assert panel.awards.rows["or10s_mw"].tolist() == pytest.approx([60])

    show = "show", analyst.workspace.case.path, "reserve_awards", "--time"
    assert [row["or10s_mw"] for row in offerlens(*show, "2025-01-06T12:37").rows] == ["60"]
    assert offerlens(*show, "2025-01-06T12:40").rows == []


@pytest.mark.slow
def test_a_what_if_starts_from_the_offer_of_the_selected_interval(opened):
    """Mid raises its offer from $60 to $70 at 12:35, for five minutes."""
    offers = (
        "resource,time,minutes,price,mw\nBase,,,10,500\nMid,,,60,100\nTop,,,120,200\nMid,2025-01-06T12:35,5,70,100\n"
    )
    analyst = opened({"offers": offers}, "ontario-msp-2006")
    analyst.workspace.select_subject(resource="Mid", time=SPIKE, interval=True)
    page = analyst.look_at("Consultation", "What if")
    page.add["offer"].click()
    analyst.wait()
    assert page.changes.rows[["first_hour", "last_hour", "value"]].to_numpy().tolist() == [[13, 13, "70@100"]]
    assert len(page.outcome.rows) == 24


@pytest.mark.slow
def test_a_unit_s_rebids_are_listed_with_their_reasons(opened):
    offers = lines(
        "resource,time,minutes,price,mw,submitted_at,reason",
        [
            "Top,2025-01-06T12:00,60,20,50,2025-01-05T10:00,Daily offer",
            "Top,2025-01-06T12:00,60,900,50,2025-01-06T11:40,<b>Mill</b> trip",
            "Top,2025-01-06T14:00,60,30,50,2025-01-06T13:00,Mill back",
        ],
    )
    analyst = opened({"offers-2": offers})
    analyst.workspace.select_hour(NOON)
    analyst.workspace.select_subject(resource="Top")
    table = analyst.look_at("Offers", "Unit").rebids
    assert table.model.frame[["reason", "mw", "in_force"]].to_numpy().tolist() == [
        ["<b>Mill</b> trip", 0, True],
        ["Daily offer", 50, False],
    ]
    assert table.isVisible()
    analyst.workspace.select_hour(DAY)
    assert not analyst.look_at("Offers", "Unit").rebids.isVisible()
