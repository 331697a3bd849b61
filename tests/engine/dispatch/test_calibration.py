"""The supply that a case lacks, learned from earlier days."""

import numpy as np

from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.run import simulator
from tests.engine.builder import Sketch


def ladder(*published):
    """Steps of 100 MW at $10, $20 and so on. Demand of 450 MW at noon clears at $50."""
    market = Sketch()
    for step in range(1, 9):
        market.honest(f"G{step}", f"Owner {step}", 100, 10 * step)
    for day, price in enumerate(published):
        market.demand(450, start=24 * day + 12).prices(price, start=24 * day + 12)
    return market


def test_the_missing_supply_is_added_once_it_has_been_seen_to_help():
    seen = ladder(30, 30, 30, 30).clear(calibrate=True)
    assert seen.column("lmp", "price") == [50, 50, 30, 30]


def test_supply_that_is_taken_away_is_no_surplus():
    seen = ladder(70, 70, 70).clear(calibrate=True)
    assert seen.column("lmp", "price") == [50, 50, 70]
    assert "nowhere to go" not in seen.notes


def test_a_day_uses_none_of_its_own_prices_and_no_later_ones():
    for last in 10, 80:
        assert ladder(30, 30, 30, last, last).clear(calibrate=True, first=3, last=3).column("lmp", "price") == [30]


def test_it_is_dropped_where_it_did_not_help():
    assert ladder(30, 70, 30, 70, 30).clear(calibrate=True).column("lmp", "price") == [50] * 5


def test_it_is_on_both_sides_of_a_counterfactual():
    """With 200 MW more, G3's place is taken by G4 at $40. Without them the two prices would be $60 and $50."""
    market = ladder(30, 30, 30, 40).offer("G3", 84, (500, 100))
    seen = market.explain(day=3, calibrate=True, parameters={"screen.price": 0})
    assert seen.figures("counterfactuals", "price competitive_price", hour=84) == [40, 30]


def test_every_finding_and_hour_shows_the_supply_that_was_added():
    """The $30 step is half taken at 250 MW, which is 200 fewer than demand."""
    market = ladder(30, 30, 30, 40).offer("G3", 84, (500, 100))
    market.rows["resources"][0]["participant"] = "Owner 3"
    seen = market.run(calibrate=True, parameters={"screen.price": 0, "impact.amount": 5})
    assert seen.figures("findings", "missing_supply_mw") == seen.figures("hours", "missing_supply_mw", hour=84) == [200]
    assert "200 MW of supply" in seen.one("findings")["caveats"]
    assert "dropped on 2 of 4 days (2025-01-06, 2025-01-07)" in seen.notes


def test_a_day_is_cleared_alike_whichever_days_were_cleared_before_it():
    market = ladder(*np.random.default_rng(3).choice([20, 30, 50, 70], 45).tolist())
    inputs, request = Inputs(market.source()), market.request(None, calibrate=True)
    whole = market.clear(calibrate=True).column("lmp", "price")
    assert len(set(whole)) > 1
    for day in 44, 31, 25, 9, 38, 17:
        cleared = simulator(Market.of(inputs, market.day(day), market.day(day)), request).as_offered
        assert cleared.price[12, 0] == whole[day]
