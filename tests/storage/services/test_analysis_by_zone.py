"""What-if and "why not?" on zonal, ramped and calibrated runs, worked by hand in tests/storage/zonal.py."""

import pytest

from engine.analysis.scenario import OFFER, Change, Scenario
from storage import api
from storage.db.case import Case
from storage.services import analysis
from tests.engine.builder import ONTARIO
from tests.storage import zonal

pytestmark = pytest.mark.slow


def what_if(market, folder, day, participant, change, **options):
    case = zonal.case_of(market, folder)
    api.run(case, ONTARIO, **options)
    with Case.open(case) as opened:
        return case, analysis.outcomes(opened, opened.run(), [Scenario("", market.day(day), participant, (change,))])


def test_a_scenario_is_paid_its_zone_s_price_after_loss_factors(tmp_path):
    """Birch sold 120 MW at 0.9 × $400, and would sell 150 MW at 0.9 × $130. Its 10 MW sold forward save $270 each."""
    market = zonal.two_zones().add("positions", participant="Birch", kind="forward", mw=10, price=50)
    hour = what_if(market, tmp_path, 0, "Birch", Change(OFFER, "Peak", "72@100", 2, 2))[1].iloc[1]
    assert hour[["bus", "findings", "scenario_findings"]].tolist() == ["South", 1, 0]
    assert hour[["bus_price", "scenario_bus_price", "profit", "scenario_profit"]].tolist() == pytest.approx(
        [400, 130, 120 * 360 - 450 - 70 * 72, 150 * 117 - 450 - 100 * 72 + 2700]
    )


def test_a_scenario_ramps_from_the_day_before(tmp_path):
    """Out for the day's first hour as well, Slow falls from 170 MW to nothing, and is back in the fifth."""
    _, hours = what_if(zonal.slow_to_return(), tmp_path, 1, "Alder", Change(OFFER, "Slow", "500@200", 1, 1))
    assert hours["price"].head(5).tolist() == [40, 100, 100, 100, 40]
    assert hours["scenario_price"].head(5).tolist() == [100, 100, 100, 100, 40]
    assert hours["findings"].head(3).tolist() == [0, 1, 0]


def test_a_scenario_and_why_not_keep_the_missing_supply(tmp_path):
    """With it, Mid's $55.50 sets the price. On the offers alone Top's $205.50 would."""
    change = Change(OFFER, "Peak", "30@100", 13, 13)
    case, hours = what_if(zonal.lacking_supply(), tmp_path, 3, "Alder", change, calibrate=True)
    assert hours.iloc[12][["price", "scenario_price", "findings", "scenario_findings"]].tolist() == [150, 55.5, 1, 0]
    tests = api.read_table(case, "tests", time="2025-01-09T12:00").set_index("test")
    assert tests.loc["impact", ["value", "outcome"]].tolist() == [150, "triggered"]


def test_an_offer_at_the_floor_is_not_taken_for_a_cost(tmp_path):
    market = zonal.two_zones().unit("Wind", "Dogwood", 10, -1000, fuel="wind", zone="North")
    _, hours = what_if(market, tmp_path, 0, "Dogwood", Change(OFFER, "Wind", "50@10", 1, 1))
    assert hours.iloc[0][["profit", "profit_change"]].tolist() == [200, -200]
