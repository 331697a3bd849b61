"""New York's tests of reserve, regulation and offer parameters, and its levels by time of day. Worked by hand."""

import pytest

from tests.engine.builder import EXEMPT, NO, ONLY_ABOVE, UNTESTABLE, YES, Sketch, around
from tests.engine.screens.nyiso.test_nyiso_network import NYISO, alone


@pytest.mark.parametrize(("level", "offer", "outcomes"), [(1, 5, [EXEMPT, YES, YES]), (30, 80, ONLY_ABOVE)])
def test_regulation_offers(level, offer, outcomes):
    market = alone(100).add("reference_levels", resource="G", price=level, mw=50, product="regulation")
    for hour, price in enumerate(around(offer)):
        market.offer("G", hour, (price, 50), product="regulation")
    assert market.explain(NYISO).outcomes("conduct.regulation") == outcomes


@pytest.mark.parametrize("product", ["or30", "regulation"])
def test_a_level_comes_from_the_offers_accepted_in_similar_hours(product):
    """The mean of $4, $5 and $12 is $7 and their median $5. The $90 was not accepted, and the $2 is a peak hour's."""
    market = alone(100).offer("G", 24, (20.01, 50), product=product)
    for hour, price, mw in (0, 4, 50), (1, 5, 50), (2, 12, 50), (3, 90, 0), (12, 2, 50):
        market.offer("G", hour, (price, 50), product=product).schedule("G", mw, start=hour, product=product)
    test = "conduct.reserve" if product == "or30" else "conduct.regulation"
    assert market.run(NYISO, first=1, last=1).figures("tests", "threshold outcome", test=test) == [20, YES]


@pytest.mark.parametrize("ramp", [None, 50])
def test_the_price_of_reserve_must_rise_by_more_than_100_dollars(ramp):
    """G alone offers reserve. The level is that which the dispatch accepted the day before."""
    market = alone(100).demand(10, start=-24).offer("G", -24, (10, 50), product="or30")
    market.add("reserve_requirements", product="or30", mw=20).honest("SLOW", "Elm", 900, 9, ramp_up_mw_per_minute=ramp)
    for hour, price in enumerate(around(110)):
        market.offer("G", hour, (price, 50), product="or30")
    seen = market.run(NYISO)
    assert seen.outcomes("impact.reserve") == ONLY_ABOVE
    assert seen.figures("tests", "value threshold", test="impact.reserve", hour=2) == [110.01, 110]


def changed(before, now):
    market = Sketch().honest("BASE", "Birch", 1000, 5).honest("G", "Alder", 200, 40, **before).demand(1050, 900, 900)
    return market.unit("G", "Alder", 200, valid_from=market.day(0).isoformat(), **now)


@pytest.mark.parametrize(
    ("test", "column", "level", "edge", "step"),
    [
        ("conduct.time_based", "min_run_hours", 1, 4, 0.01),
        ("conduct.other_parameters", "min_mw", 20, 40, 0.01),
        ("conduct.other_parameters", "ramp_up_mw_per_minute", 8, 4, -0.01),
    ],
)
def test_the_thresholds_of_offer_parameters(test, column, level, edge, step):
    seen = [changed({column: level}, {column: value}).explain(NYISO) for value in (edge, edge + step)]
    assert [each.outcomes(test, 1, resource="G")[0] for each in seen] == [NO, YES]


def test_times_that_rise_together_and_a_time_with_no_past():
    market = changed({"min_run_hours": 1, "min_down_hours": 1}, {"min_run_hours": 4, "min_down_hours": 3.5})
    assert market.run(NYISO).rows("tests", test="conduct.time_based").empty
    seen = market.run(NYISO, parameters={"parameters.total_hours": 5})
    assert seen.column("tests", "code", test="conduct.time_based", hour=0) == ["together"] * 2
    assert changed({}, {"min_run_hours": 9}).explain(NYISO).outcomes("conduct.time_based", 1) == [UNTESTABLE]


def test_a_unit_that_goes_from_20_mw_for_an_hour_to_100_mw_for_a_day():
    """It is needed for 50 MW in the first hour, and starts for $100, all that it is owed at its old parameters.
    At its new ones the price is $5 throughout, so it loses $35 on 100 MW in each of three hours."""
    market = changed({"min_mw": 20, "min_run_hours": 1}, {"min_mw": 100, "min_run_hours": 24})
    market.add("commitment_offers", resource="G", startup_cold=100, no_load=0)
    seen = market.add("initial_states", resource="G", online="false").run(NYISO)
    assert [seen.outcomes(test, 1) for test in ("conduct.time_based", "conduct.other_parameters")] == [[YES], [YES]]
    assert seen.figures("tests", "value threshold outcome", test="impact.parameters_payment") == [10600, 300, YES]
    assert seen.figures("tests", "outcome", test="impact.parameters_price") == [NO]


def test_parameters_that_keep_a_unit_off_raise_the_price():
    """150 MW for three hours would cost $35 × 450 more than BASE's, so TOP serves the 50 MW that G did at $40."""
    market = changed({"min_mw": 20, "min_run_hours": 1}, {"min_mw": 150, "min_run_hours": 24})
    market.honest("TOP", "Elm", 100, 200).add("commitment_offers", resource="G", startup_cold=100, no_load=0)
    seen = market.add("initial_states", resource="G", online="false").run(NYISO)
    assert seen.figures("tests", "value threshold outcome", test="impact.parameters_price") == [200, 140, YES]


def test_a_level_from_prices_keeps_peak_hours_apart():
    """Its offers before are not known. It ran at $20 by night and at $60 by day."""
    market = Sketch().unit("G", "Alder", 100).offer("G", 24, (500, 100)).offer("G", 36, (500, 100))
    for hour, price in (0, 20), (12, 60):
        market.schedule("G", 100, start=hour).prices(price, start=hour)
    assert market.run(NYISO, first=1, last=1).column("tests", "threshold", test="conduct.energy") == [80, 160]
