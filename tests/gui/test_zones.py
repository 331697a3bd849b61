"""The window on zones, ramps, storage and calibration. The markets are worked by hand in tests/storage/zonal.py."""

import pytest

from storage import api
from tests.engine.builder import ONTARIO, Sketch
from tests.gui.inspection import out_of_reach, unexplained
from tests.storage import zonal

pytestmark = pytest.mark.slow


def drawn(chart):
    return {each.name: each.values.tolist() for each in chart.series}


def opened(analyst, market, folder, rulebook=ONTARIO):
    case = zonal.case_of(market, folder)
    api.run(case, rulebook) if rulebook else api.dispatch(case)
    analyst.open(case)
    return analyst.workspace


def choose_zone(analyst, name):
    box = analyst.window.selection_bar.zone
    box.setCurrentText(name)
    box.activated.emit(box.currentIndex())
    analyst.wait()


def test_each_panel_shows_the_zone_of_the_finding_or_the_resource(analyst, tmp_path):
    workspace = opened(analyst, zonal.two_zones(), tmp_path)
    episodes = analyst.look_at("Findings", "Episodes")
    assert drawn(episodes.chart)["Simulated as offered"][:3] == pytest.approx([130, 400, 130])
    assert drawn(episodes.chart)["Competitive"][1] == pytest.approx(130)
    assert "Price in South" in episodes.evidence.toPlainText()

    prices = analyst.look_at("Prices", "Prices")
    assert drawn(prices.timeline)["Published"][:3] == [135, 410, 135]
    assert drawn(prices.error)["Simulated less published"][:3] == pytest.approx([-5, -10, -5])
    assert "median $5.00, largest $10.00" in prices.error.title.text()
    assert "Spike that the model misses" not in prices.timeline.legend
    workspace.select_subject(resource="Hydro")
    analyst.wait()
    assert drawn(prices.day)["Simulated as offered"] == [20, 20, 20]
    assert drawn(prices.timeline)["Spike that the model misses"] == [900]
    assert "Finding" not in prices.timeline.legend
    choose_zone(analyst, "All zones")
    assert drawn(prices.day)["Simulated as offered"][1] == pytest.approx((20 * 4000 + 400 * 280) / 4280)

    workspace.select_subject(resource="Peak")
    assert (
        "Published price in South × its loss factor of 0.9: $369.00" in analyst.look_at("Offers", "Unit").curve.legend
    )
    structure = analyst.look_at("Structure", "Measures")
    assert structure.hour.rows.set_index("participant").loc["Birch", ["pivotal", "zones"]].tolist() == [True, "South"]
    assert drawn(structure.timeline)["South"][0] == pytest.approx(100 * (210 + 100 - 280) / 280)
    assert (unexplained(analyst.window), out_of_reach(analyst.window)) == ([], [])
    analyst.click_row(structure.zones, 0)
    assert workspace.selection.zone == "North"


def test_a_zone_s_stack_meets_what_the_link_leaves_at_the_price(analyst, tmp_path):
    opened(analyst, zonal.two_zones(loss_share=0.05), tmp_path)
    panel = analyst.look_at("Offers", "Supply stack")
    assert panel.table.rows["price"].tolist() == pytest.approx([10, 130, 400])
    assert panel.account.text().startswith("Demand of 280 MW, less 95 MW that the links brought, leaves 185 MW. Offers")
    assert drawn(panel.chart)["Competitive offers"] == pytest.approx([10, 80, 130])
    assert {"Simulated $400.00", "Competitive price $130.00"} <= set(panel.chart.legend)
    choose_zone(analyst, "North")
    assert "plus 100 MW that the links took away, leaves 4,100 MW" in panel.account.text()
    assert {"Simulated $20.00", "Competitive price in South $130.00"} <= set(panel.chart.legend)
    choose_zone(analyst, "All zones")
    assert "plus 5 MW that the links lost" in panel.account.text()


def test_the_stack_says_what_a_ramp_keeps_idle(analyst, tmp_path):
    """An hour after it was out, Slow has reached 60 of its 200 MW."""
    workspace = opened(analyst, zonal.slow_to_return(), tmp_path)
    workspace.select_hour(workspace.selection.time + 3600)
    account = analyst.look_at("Offers", "Supply stack").account.text()
    assert account == "Ramps and other limits keep a net 140 MW idle below the price."


def test_who_can_relieve_a_link_and_a_linear_constraint(analyst, tmp_path):
    """Half of the link's flow and all of Mid's output may come to 500 MW. The load is 4,000 of 4,280 MW in North."""
    market = zonal.two_zones()
    for member, weight in ("Tie", 0.5), ("Mid", 1):
        market.add("linear_constraints", constraint="Corridor", member=member, weight=weight, limit_mw=500)
    workspace = opened(analyst, market, tmp_path, None)
    workspace.select_hour(market.origin)
    panel, south = analyst.look_at("Network", "Diagram"), -4000 / 4280
    assert panel.currentIndex(), panel.message.text()
    assert panel.diagram.title.text().startswith("Simulated prices by zone")
    assert panel.diagram.read_at(*panel.diagram.picture.position.mean(axis=0)) == (
        "Link Tie: 100 MW from North to South\nLimit 100 MW, shadow price $110.00"
    )
    relief = panel.relief.rows.set_index("resource")
    assert relief.loc["Mid", ["by", "relief_mw"]].tolist() == ["More", pytest.approx(-30 * south)]
    workspace.select_facility("Corridor")
    analyst.wait()
    factors = panel.relief.rows.set_index("resource")["shift_factor"]
    assert factors[["Mid", "Peak"]].tolist() == pytest.approx([1 + south / 2, south / 2])
    analyst.click_chart(panel.diagram, *panel.diagram.picture.position[1])
    assert workspace.selection.zone == "South"
    congestion = analyst.look_at("Network", "Congestion")
    assert congestion.facilities.rows[["facility", "hours"]].to_numpy().tolist() == [["Tie", 3]]


def test_storage_bids_in_the_stack_and_has_its_charge_drawn(analyst, tmp_path):
    """It starts with 50 MWh, keeps 80% of the 20 MW that it buys at $10, and sells 20 MW at $90."""
    market = Sketch().honest("Cheap", "Alder", 100, 10).honest("Dear", "Alder", 100, 90)
    market.unit("Cell", "Birch", 20, 60, fuel="storage", kind="storage", storage_mwh=100, efficiency=0.8)
    market.offer("Cell", None, (30, 20), product="charge").demand(50, 150, 150)
    opened(analyst, market, tmp_path, None).select_hour(market.origin)
    stack = analyst.look_at("Offers", "Supply stack")
    assert drawn(stack.chart)["Bids"] == [30]
    assert stack.account.text() == "Demand of 50 MW, plus 20 MW of bids that cleared, leaves 70 MW."
    panel = analyst.look_at("Offers", "Storage")
    assert drawn(panel.charge)["As each interval begins"][:3] == pytest.approx([50, 66, 46])
    assert panel.units.rows[["charged_mwh", "discharged_mwh"]].to_numpy().tolist() == [[20, 40]]
    assert unexplained(analyst.window) == []


def test_poor_replication_offers_a_calibration_whose_mw_then_show(analyst, tmp_path):
    opened(analyst, zonal.lacking_supply(), tmp_path)
    window = analyst.window
    assert window.calibration_offer.isVisible()
    assert not window.run_bar.calibrate.isChecked()
    window.calibration_offer.accept.click()
    analyst.wait()
    assert not window.calibration_offer.isVisible()
    assert window.run_bar.request().calibrate
    assert window.selection_bar.run.currentText().endswith("calibrated. Missing supply 300 MW")

    episodes = analyst.look_at("Findings", "Episodes")
    assert "300 MW\nMissing supply" in episodes.evidence.toPlainText()
    prices, stack = analyst.look_at("Prices", "Prices"), analyst.look_at("Offers", "Supply stack")
    for chart in episodes.chart, prices.timeline, prices.day, stack.chart:
        assert "Missing supply 300 MW" in chart.legend
    assert prices.timeline.read_at(analyst.workspace.selection.time, 0).endswith("Missing supply: 300 MW")
    assert stack.account.text() == "Demand of 1,000 MW, less 300 MW of missing supply, leaves 700 MW."
    window.tasks.view_run(analyst.workspace.case.runs[0])
    analyst.wait()
    assert not window.run_bar.request().calibrate


def test_a_link_that_is_forced_for_part_of_an_hour_shows_its_limit_that_way(analyst, tmp_path):
    """It must carry 40 MW to North in the first half hour, and brings 100 MW to South in the second."""
    market = Sketch().honest("N", "Alder", 500, 20, zone="North").honest("S", "Birch", 500, 80, zone="South")
    for hour, limit in (0, -40), (0.5, 100):
        ends = {"from_zone": "North", "to_zone": "South"}
        market.add("links", hour, link="Tie", minutes=30, limit_mw=limit, reverse_limit_mw=200, **ends)
    market.demand(200, 200, zone="North", minutes=30).demand(200, 200, zone="South", minutes=30)
    workspace = opened(analyst, market, tmp_path, None)
    panel = analyst.look_at("Network", "Diagram")
    assert panel.diagram.picture.flows.loc["Tie", ["mw", "limit_mw"]].tolist() == [30, 30]
    workspace.select_interval(market.origin)
    analyst.wait()
    assert panel.diagram.picture.flows.loc["Tie", ["mw", "limit_mw"]].tolist() == [-40, 200]
    assert panel.binding.rows["direction"].tolist() == ["forward"]
