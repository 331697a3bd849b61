"""The supply that a case lacks, learned from earlier days."""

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
