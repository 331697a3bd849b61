"""Constrained areas, and the energy types other than GTE. Rivals are large, so nobody is pivotal unless it is said."""

import numpy as np
import pytest
from pytest import approx

from tests.engine.builder import EXEMPT, ISO_NE, NO, ONLY_ABOVE, UNTESTABLE, YES, Sketch, around


def behind_a_cable(offers, level, city=150, cable=("West", "City"), **settings):
    """City takes 100 MW at $20 over the cable, and the rest from P. West has 100 MW of load."""
    market = Sketch(**{"reference_bus": "West", **settings})
    market.add("buses", bus="West", zone="W", load_share=1).add("buses", bus="City", zone="C", load_share=1)
    market.add("branches", branch="Cable", from_bus=cable[0], to_bus=cable[1], reactance=0.1, limit_mw=100)
    for owner in "Birch", "Cedar", "Elm":
        market.honest(f"W {owner}", owner, 900, 20, bus="West")
    market.unit("P", "Alder", 100, level=level, bus="City")
    for hour, offer in enumerate(offers):
        market.offer("P", hour, (offer, 100))
    return market.demand(*[100] * len(offers), zone="W").demand(*[city] * len(offers), zone="C")


@pytest.mark.parametrize(("level", "threshold"), [(25.06, 37.59), (80, 105)])
def test_cae_conduct_needs_50_percent_or_25_dollars(level, threshold):
    seen = behind_a_cable(around(threshold), level).explain(ISO_NE)
    assert seen.outcomes("conduct.cae", resource="P") == ONLY_ABOVE
    assert seen.outcomes("conduct.cae", resource="W Elm") == [EXEMPT] * 3


def test_cae_has_no_lowest_price():
    market = Sketch().unit("G", "Alder", 100, 6.01, level=4, area="Boston").demand(50)
    assert market.run(ISO_NE).outcomes("conduct.cae", 1) == [YES]


@pytest.mark.parametrize(("shadow", "threshold"), [(30.1, 45.15), (80, 105)])
def test_cae_impact_needs_50_percent_or_25_dollars_at_its_own_bus(shadow, threshold):
    market = behind_a_cable(around(threshold), 21, city=250).honest("Q", "Fir", 100, shadow, bus="City")
    seen = market.run(ISO_NE)
    assert seen.outcomes("impact.cae") == ONLY_ABOVE
    assert seen.figures("findings", "hour kind price competitive_price") == [2, "cae", threshold + 0.01, shadow]


def test_gte_impact_is_read_at_its_own_bus_and_two_types_count_one_cost():
    """City's price goes from $30 to $131. The mean over all load moves by less than $5."""
    market = behind_a_cable([131], 30).unit("A", "Alder", 9000, 20, level=20, bus="West")
    market.rows["demand"][0]["mw"] = 2900
    seen = market.run(ISO_NE)
    assert seen.figures("tests", "value threshold outcome", test="impact.gte") == [131, 90, YES]
    assert sorted(seen.column("findings", "kind")) == ["cae", "gte"]
    assert sum(seen.column("findings", "cost_to_load")) == approx(150 * 101)
    assert sum(seen.column("findings", "profit_gain")) == approx(50 * 101)
    assert seen.figures("mitigated_offers", "price mw") == [30, 100]
    assert seen.figures("references", "level threshold", at_mw=5) == [30, 45]


def test_the_market_wide_competitive_price_is_not_that_of_one_bus():
    seen = behind_a_cable([90], 30).run(ISO_NE)
    assert seen.figures("hours", "price competitive_price", hour=0) == approx([62, 26])
    assert "at bus City" in seen.one("findings")["caveats"]


@pytest.mark.parametrize(("published", "reliable"), [(149.99, True), (150, False), (45.01, True), (45, False)])
def test_reliability_rests_on_the_price_published_for_its_bus(published, reliable):
    seen = behind_a_cable([90], 30).prices(published, location="City").prices(62).run(ISO_NE)
    assert seen.figures("findings", "published_price reliable") == [published, reliable]


@pytest.mark.parametrize("cable", [("West", "City"), ("City", "West")])
def test_the_factor_is_taken_in_the_direction_that_binds(cable):
    seen = behind_a_cable([30], 30, cable=cable).explain(ISO_NE)
    assert seen.figures("tests", "value outcome", test="area", resource="P", hour=0) == [-1, YES]
    assert seen.figures("tests", "value outcome", test="area", resource="W Elm", hour=0) == [0, NO]
    assert seen.outcomes("area", 2, resource="P")[1] == UNTESTABLE


@pytest.mark.parametrize(("west", "outcome"), [(2.9, NO), (3, YES), (3.1, YES)])
def test_a_factor_of_exactly_minus_two_hundredths_against_the_load_is_inside(west, outcome):
    """A MW from City to the load reaches West in West's share of it: 3 of 150."""
    market = behind_a_cable([30], 30, city=147, reference_bus="")
    market.rows["demand"][0]["mw"] = west
    seen = market.explain(ISO_NE)
    assert seen.figures("tests", "value outcome", test="area", resource="P", hour=0) == [
        approx(-west / (147 + west)),
        outcome,
    ]


def test_one_interval_that_binds_is_enough_and_an_outage_changes_the_factor():
    market = behind_a_cable([30, 30], 30, city=80, interval_minutes=15).demand(250, start=0.5, minutes=15, zone="C")
    market.add("branches", branch="Twin", from_bus="West", to_bus="City", reactance=0.1, limit_mw=500)
    market.demand(150, start=1.25, minutes=15, zone="C").add("branch_outages", 1, branch="Twin")
    assert market.explain(ISO_NE).column("tests", "value", test="area", resource="P", hour=[0, 1]) == [-0.5, -1]


def test_cae_applies_day_ahead():
    assert behind_a_cable([90], 30).run(ISO_NE, stage="day_ahead").column("findings", "kind") == ["cae"]


def manual(offers, mw=60, **schedule):
    market = Sketch().unit("M", "Alder", 100, level=50, min_mw=40).demand(*[300] * len(offers))
    for owner in "Birch", "Cedar", "Elm":
        market.honest(owner, owner, 900, 20)
    for hour, offer in enumerate(offers):
        market.offer("M", hour, (offer, 100))
    return market.schedule("M", *[mw] * len(offers), reason="manual", **schedule)


def test_mde_needs_10_percent_and_no_impact():
    seen = manual(around(55)).explain(ISO_NE)
    assert seen.outcomes("conduct.mde", resource="M") == ONLY_ABOVE
    finding = seen.one("findings")
    assert (finding["hour"], finding["kind"], finding["reliable"]) == (2, "mde", True)
    assert np.isnan(finding[["impact", "cost_to_load"]].astype(float)).all()
    assert seen.figures("mitigation_payments", "payment make_whole change") == approx([3600, 6300, -60 * 5.01])


@pytest.mark.parametrize(("mw", "outcome"), [(39.99, EXEMPT), (40, EXEMPT), (40.01, YES)])
def test_mde_needs_an_instruction_above_the_minimum(mw, outcome):
    assert manual([70], 0, dispatch_mw=mw).explain(ISO_NE).outcomes("conduct.mde", 1, resource="M") == [outcome]


def test_mde_needs_an_offer_above_the_price_and_real_time():
    market = manual([70] * 3).prices(*around(70))
    assert market.explain(ISO_NE).outcomes("conduct.mde", resource="M") == [YES, EXEMPT, EXEMPT]
    assert market.run(ISO_NE, stage="day_ahead").rows("findings").empty


@pytest.mark.parametrize(
    ("level", "costs"), [(300, {"Alder": 60 * 50, "Birch": 0}), (80, {"Alder": 2250, "Birch": 750})]
)
def test_a_unit_too_dear_to_matter_bears_none_of_a_joint_cost(level, costs):
    """The city's price falls from $100 to $40 on 50 MW. At a level of $80, Birch's offer alone takes $20 off it."""
    market = Sketch().unit("A", "Alder", 100, offer=100, level=40, area="City")
    market.unit("B", "Birch", 100, offer=400, level=level, area="City").honest("C", "Cedar", 900, 500).demand(50)
    found = market.run("iso-ne").rows("findings", kind="cae")
    assert dict(zip(found["participant"], found["cost_to_load"], strict=True)) == pytest.approx(costs)
