"""Physical withholding (section 3.1.3)."""

from datetime import date

import pytest
from pytest import approx

from engine.market.inputs import WINDOW_DAYS
from tests.engine.builder import EXEMPT, NO, ONLY_ABOVE, UNTESTABLE, YES, Sketch, around, figure_a

TEST = "conduct.physical"


def test_figure_f():
    """G2 runs and G3 sets the price. Alder gains 500 × 140 and forgoes 100 × 30."""
    seen = figure_a().offer("G1", 0, (30, 0)).run()
    found = seen.figures("findings", "resources kind price competitive_price profit_gain efficiency_loss")
    assert found == ["G1", "physical_withholding", 200, 60, 67_000, 3000]


def fleet(*sizes, price=80):
    market = Sketch().prices(*[price] * 3)
    for number, mw in enumerate(sizes):
        market.honest(f"G{number}", "Alder", mw, 30)
    return market


def test_a_unit_whose_availability_is_assumed_is_not_cleared_of_withholding():
    market = fleet(300).add("market", key="availability_assumed", value="true")
    assert "availability" in market.run().column("gaps", "lacking")
    assert market.explain().outcomes(TEST, resource="G0") == [UNTESTABLE] * 3


def unoffered(market, name, capacity, gaps):
    for hour, gap in enumerate(gaps):
        market.offer(name, hour, (30, capacity - gap))
    return market


def forced(market, name, capacity, gaps, outage="forced"):
    return market.available(name, *(capacity - gap for gap in gaps), outage=outage)


@pytest.mark.parametrize(("capacity", "limit"), [(301, 60.2), (900, 100)])
def test_a_unit_may_leave_a_fifth_or_100_mw_unoffered(capacity, limit):
    seen = unoffered(fleet(capacity), "G0", capacity, around(limit)).explain()
    assert seen.outcomes(TEST, resource="G0") == ONLY_ABOVE
    assert seen.figures("tests", "value threshold", test=TEST, resource="G0", hour=2) == approx([limit + 0.01, limit])


@pytest.mark.parametrize(("capacity", "limit"), [(301, 150.5), (900, 200)])
def test_a_unit_may_lose_half_or_200_mw_to_an_outage(capacity, limit):
    seen = forced(fleet(capacity), "G0", capacity, around(limit)).explain()
    assert seen.outcomes(TEST, resource="G0", saying="unit's outage") == ONLY_ABOVE


@pytest.mark.parametrize(("size", "limit"), [(300, 90), (900, 200)])
def test_a_portfolio_may_leave_a_tenth_or_200_mw_unoffered(size, limit):
    market = unoffered(fleet(size, size, size), "G0", size, around(limit / 2))
    seen = unoffered(market, "G1", size, [limit / 2] * 3).explain()
    assert seen.outcomes(TEST, saying="portfolio's unoffered") == ONLY_ABOVE


def test_a_portfolio_may_lose_fifteen_percent_to_outages():
    market = forced(forced(fleet(500, 500), "G0", 500, around(75)), "G1", 500, [75] * 3)
    seen = market.explain()
    assert seen.outcomes(TEST, saying="portfolio's outage") == ONLY_ABOVE
    assert seen.column("tests", "resource", outcome=YES) == [""]


@pytest.mark.parametrize("keep_back", [unoffered, forced])
def test_a_portfolio_that_triggers_has_its_units_restored(keep_back):
    """Neither unit triggers alone. Without their 160 MW the price is $200, and Alder forgoes nothing at $30."""
    market = Sketch().honest("G0", "Alder", 500, 30).honest("G1", "Alder", 500, 30).honest("PEAK", "Birch", 500, 200)
    seen = keep_back(keep_back(market, "G0", 500, [80]), "G1", 500, [80]).demand(950).run()
    assert seen.column("tests", "resource", test=TEST) == [""]
    assert seen.figures("findings", "resources profit_gain") == ["G0; G1", approx(840 * 170)]


def test_planned_mw_leave_both_sides_of_the_portfolio_tests():
    """Against 1,000 MW the 80 would pass, and with the planned 500 counted as lost both hours would trigger."""
    market = forced(forced(fleet(500, 500), "G0", 500, [70, 80]), "G1", 500, [500, 500], "planned")
    assert market.explain().outcomes(TEST, 2, saying="portfolio's outage") == [NO, YES]


def test_kinds_of_outage():
    market = fleet(100).prices(80, 80, 80, start=3)
    for hour, kind in enumerate(["forced", "derate", "extension", "planned", "segregated", ""]):
        market.available("G0", 0, start=hour, outage=kind)
    assert market.explain().outcomes(TEST, 6, resource="G0") == [YES, YES, YES, EXEMPT, EXEMPT, UNTESTABLE]
    presumed = market.explain(parameters={"physical.unstated_outage": "forced"})
    assert presumed.outcomes(TEST, 6, resource="G0")[5] == YES


def test_the_range_withheld_must_be_inframarginal():
    market = Sketch().honest("G", "Alder", 100, 70).prices(*around(70))
    assert unoffered(market, "G", 100, [100] * 3).explain().outcomes(TEST, resource="G") == ONLY_ABOVE


def test_only_inframarginal_mw_count_towards_the_limit():
    """Only up to 70 MW cost less than the price, so offers of 50 MW keep back just 20."""
    market = Sketch().unit("G", "Alder", 100).prices(80, 80, 80)
    market.add("reference_levels", resource="G", price=30, mw=70).add(
        "reference_levels", resource="G", price=99, mw=100
    )
    assert unoffered(market, "G", 100, around(50)).explain().outcomes(TEST, resource="G") == ONLY_ABOVE


def test_the_price_must_exceed_fifty_dollars():
    market = unoffered(Sketch().honest("G", "Alder", 100, 30).prices(*around(50)), "G", 100, [100] * 3)
    assert market.explain().outcomes(TEST, resource="G") == [EXEMPT, EXEMPT, YES]


@pytest.mark.parametrize(("day", "outcome"), [(-91, UNTESTABLE), (-90, YES), (-1, YES), (0, UNTESTABLE)])
def test_one_offer_in_the_ninety_days_before_suffices(day, outcome):
    market = fleet(10).unit("G", "Birch", 100, cost=30).offer("G", 24 * day + 9, (30, 100))
    assert market.available("G", 0, outage="forced").explain().outcomes(TEST, 1, resource="G") == [outcome]


def test_what_is_missing_is_not_withheld():
    market = (
        fleet(10)
        .unit("NO_FUEL", "Birch", 100, cost=30, fuel="")
        .unit("NO_COST", "Cedar", 100)
        .offer("NO_COST", 0, (0, 0))
    )
    market.unit("NO_OFFER", "Elm", 100, cost=30).schedule("NO_OFFER", 100).available("NO_FUEL", 100, start=1)
    seen = market.explain()
    assert seen.outcomes(TEST, 2, resource="NO_FUEL") == [UNTESTABLE, YES]
    assert seen.outcomes(TEST, 2, resource="NO_OFFER") == [UNTESTABLE, UNTESTABLE]
    assert seen.outcomes(TEST, 1, resource="NO_COST") == [UNTESTABLE]


def test_a_retired_unit_withholds_nothing():
    seen = fleet(10).unit("OLD", "Birch", 100, cost=30, valid_to="2025-01-05").explain()
    assert seen.outcomes(TEST, 1, resource="OLD") == [EXEMPT]


def test_physical_comes_before_economic_with_every_unit_listed():
    seen = figure_a().offer("G1", 0, (30, 0)).offer("BASE1", 0, (10, 490), (900, 500)).run()
    assert seen.figures("findings", "kind resources") == ["physical_withholding", "BASE1; G1"]


def test_a_standing_offer_counts_through_an_outage_as_old_as_the_case():
    seen = figure_a(48).available("G1", *[0] * 48, outage="forced").run()
    assert seen.column("findings", "hour") == list(range(48))


def long_outage(before, after, **options):
    """Hour 0 gains $67,000. In the other hours the price is $12 with G1 or without it, and nothing is gained."""
    market = figure_a(**options).demand(*[900] * before, start=-before).demand(*[900] * (after + 5), start=1)
    return market.available("G1", *[0] * (before + 1 + after), start=-before, outage="forced")


def test_profit_over_the_whole_outage_runs_past_the_period():
    """It spans several blocks. In the last hour G2 sets $60, not G1 $30; the first has no demand."""
    market = long_outage(30, 500).available("G1", 0, start=-31, outage="forced")
    market.rows["demand"][-6]["mw"] = 1050
    outage = market.run(last=0).one("outages")
    assert outage[["hours", "hours_cleared", "profit_gain", "whole"]].tolist() == [532, 531, 67_000 + 15_000, True]
    assert [outage["start"], outage["end"]] == [market.origin - 31 * 3600, market.origin + 501 * 3600]


def test_an_outage_is_followed_across_a_long_day():
    seen = long_outage(2, 60, day_0=date(2025, 11, 1), timezone="America/Toronto").run()
    assert seen.figures("outages", "hours profit_gain") == [63, 67_000]


def test_an_outage_is_followed_no_further_than_its_parameter_allows():
    market, parameters = long_outage(0, 100), {"physical.outage_days": 1}
    assert market.run(parameters=parameters).figures("outages", "hours whole") == [48, False]


def test_each_outage_is_reported_once_even_across_blocks():
    market = figure_a(24 * (WINDOW_DAYS + 2)).available("G1", *[0] * 4, start=24 * WINDOW_DAYS - 2, outage="forced")
    seen = market.available("G1", 0, 0, start=24 * WINDOW_DAYS + 3, outage="forced").run()
    assert seen.column("outages", "profit_gain") == [4 * 67_000, 2 * 67_000]
    assert seen.column("episodes", "hours") == [4, 2]


def test_units_forced_out_together_are_restored_together():
    """With both out, or one, G3 sets $200; with neither, G2 sets $60. Alder gains 500 × 140 and forgoes 100 × 30.

    A is out for a second hour, in which the price is $200 only because of it: 550 × 140 less 50 × 30.
    """
    market = Sketch().honest("BASE", "Alder", 500, 10).honest("A", "Alder", 50, 30).honest("B", "Alder", 50, 30)
    market.honest("G2", "Birch", 20, 60).honest("G3", "Cedar", 200, 200).demand(610, 610)
    seen = market.available("A", 0, 0, outage="forced").available("B", 0, outage="forced").run()
    assert seen.column("findings", "profit_gain") == [67_000, 75_500]
    assert seen.column("outages", "resource") == ["A", "B"]
    assert seen.rows("outages")["profit_gain"].sum() == 67_000 + 75_500
    assert seen.column("outages", "gain_counted_with") == ["", "A"]


def test_outages_that_are_cleared_together_each_keep_their_own_levels():
    """G1 has no cost. Back in service it brings the price from $200 to $60, and would earn $60 less its level."""
    market = Sketch().honest("BASE", "Alder", 500, 10).unit("G1", "Alder", 100)
    market.honest("G2", "Birch", 20, 60).honest("G3", "Cedar", 200, 200).demand(*[610] * 4)
    market.add("offers", resource="G1", price=30, mw=100).available("G1", 0, 0, outage="forced")
    market.available("G1", 0, start=3, outage="forced")
    for hour, level in enumerate([30, 30, 30, 45]):
        market.add("reference_levels", resource="G1", time=market.origin + 3600 * hour, price=level, mw=100)
    assert market.run().column("outages", "profit_gain") == [2 * (70_000 - 3000), 70_000 - 1500]
