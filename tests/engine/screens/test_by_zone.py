"""Screening and structure where links join zones, and where ramps tie an hour to the next. All are worked by hand."""

import pytest

from tests.engine.builder import ISO_NE, NO, ONTARIO, YES, Sketch


def behind_a_link(*south, limit=100, offer=400, **options):
    """North has power to spare at $20. South needs more than the link brings, and Birch offers its $80 unit dearly."""
    market = Sketch(**options).honest("N", "Alder", 5000, 20, zone="North")
    market.unit("S", "Birch", 300, offer, 80, 80, zone="South").honest("Peaker", "Cedar", 50, 900, zone="South")
    market.add("links", link="Tie", from_zone="North", to_zone="South", limit_mw=limit)
    return market.demand(*[4000] * len(south), zone="North").demand(*south, zone="South")


@pytest.mark.parametrize("rulebook", [ONTARIO, ISO_NE, "ieso-ex-ante", "pjm-tps"])
def test_a_finding_is_priced_in_its_own_zone(rulebook):
    """The market's mean price rises by only $15, to $38. South's rises by $320, on 200 MW."""
    market = behind_a_link(200).prices(20, location="North").prices(400, location="South")
    finding = market.run(rulebook).one("findings")
    otherwise = 88 if rulebook == "pjm-tps" else 80
    assert finding[["participant", "zone", "reliable"]].tolist() == ["Birch", "South", True]
    assert finding[["price", "competitive_price", "published_price"]].tolist() == pytest.approx([400, otherwise, 400])
    assert finding[["cost_to_load", "profit_gain"]].tolist() == pytest.approx(
        [(400 - otherwise) * mw for mw in (200, 100)]
    )


@pytest.mark.parametrize(("rulebook", "otherwise"), [(ISO_NE, 80), ("pjm-tps", 88)])
@pytest.mark.parametrize(("member", "weight", "limit"), [("Tie", 2, 200), ("S", -1, -100)])
def test_a_linear_constraint_that_binds_makes_a_constrained_area(rulebook, otherwise, member, weight, limit):
    """Either way S must make 100 MW, though the link has room. Only the first parts the zones' prices."""
    market = behind_a_link(200, limit=1000)
    market.add("linear_constraints", constraint="C", member=member, weight=weight, limit_mw=limit)
    seen = market.explain(rulebook)
    conduct = "conduct.cae" if rulebook == ISO_NE else "conduct.offer_cap"
    assert seen.column("tests", "outcome", test=conduct, resource="S", hour=0, at_mw=5) == [YES]
    if member == "Tie":
        assert market.run(rulebook).one("findings")["cost_to_load"] == pytest.approx((400 - otherwise) * 200)


def test_a_zone_s_own_published_price_must_confirm_it():
    market = behind_a_link(200).prices(400, location="North").prices(90, location="South")
    assert market.run().figures("findings", "reliable published_price") == [False, 90]


def test_the_model_s_error_in_one_zone_takes_nothing_from_another_s_cost():
    market = behind_a_link(200).prices(10, location="North").prices(400, location="South")
    assert market.run().one("findings")["cost_to_load"] == pytest.approx(320 * 200)


def test_a_dear_zone_does_not_bring_a_cheap_one_past_the_price_screen():
    market = behind_a_link(200).unit("Idle", "Dogwood", 100, 500, 10, 10, zone="North")
    tests = market.explain().rows("tests", test="conduct.economic", hour=0)
    assert set(tests["code"][tests["resource"] == "Idle"]) == {"low_price"}


def test_an_offer_is_held_against_the_price_after_its_loss_factor():
    """Its $360 is $400 at the zone, so it sets the price, and is paid $360 where it would have been paid $72."""
    market = behind_a_link(200, offer=360)
    market.rows["resources"][1]["loss_factor"] = 0.9
    market.rows["costs"][1]["marginal_cost"] = market.rows["reference_levels"][1]["price"] = 72
    assert market.run().figures("findings", "price competitive_price profit_gain") == pytest.approx([400, 80, 28800])


@pytest.mark.parametrize(("limit", "pivotal"), [(149, True), (150, False)])
def test_a_supplier_is_pivotal_in_its_zone_given_what_the_link_can_bring(limit, pivotal):
    seen = behind_a_link(200, limit=limit).clear()
    birch = seen.figures("structure_by_participant", "pivotal rsi zones", participant="Birch", hour=0)
    assert birch == [pivotal, pytest.approx((50 + limit) / 200), "South"]
    south = seen.figures("structure_by_zone", "demand_mw supply_mw links_mw margin_mw pivotal_suppliers", zone="South")
    assert south == [200, 350, limit, 150 + limit, pivotal]


def test_a_link_brings_only_what_the_zones_behind_it_can_spare():
    """Mid's link to East is ample, but Mid has no plant, and gets only 100 MW from West, of which it needs 60."""
    market = Sketch().honest("W", "Alder", 900, 20, zone="West").honest("E", "Birch", 300, 80, zone="East")
    market.add("links", link="One", from_zone="West", to_zone="Mid", limit_mw=100)
    market.add("links", link="Two", from_zone="Mid", to_zone="East", limit_mw=500)
    seen = market.demand(10, zone="West").demand(60, zone="Mid").demand(140, zone="East").clear()
    assert seen.figures("structure_by_participant", "pivotal rsi zones", participant="Birch", hour=0) == [
        True,
        0.5,
        "East; Mid",
    ]


def slow_unit(*offers):
    """Slow moves 60 MW an hour, and runs at 180 MW unless it offers dearly. Quick makes up the rest at $100."""
    market = Sketch(ramps="true").honest("Base", "Alder", 1000, 10).honest("Quick", "Birch", 500, 100)
    market.unit("Slow", "Alder", 200, None, 40, 40, ramp_up_mw_per_minute=1, ramp_down_mw_per_minute=10)
    for hour, price in enumerate(offers):
        market.offer("Slow", hour, (price, 200))
    return market.demand(*[1170] * len(offers))


def test_an_episode_costs_load_until_its_unit_has_ramped_back():
    """Slow is out for one hour, and then at 60 and 120 MW, so Quick sets the price for three hours in place of $40."""
    seen = slow_unit(40, 500, 40, 40, 40, 40).run()
    assert seen.column("lmp", "price") == [40, 100, 100, 100, 40, 40]
    assert seen.rows("overcharges")[["hour", "cost_to_load"]].to_numpy().tolist() == [
        [hour, 70200] for hour in (1, 2, 3)
    ]
    assert seen.figures("findings", "hour cost_to_load") == [1, 3 * 70200]


def test_a_counterfactual_follows_on_through_an_episode():
    """From nothing, Slow would reach 60, 120 and then 170 MW, and only then would it have set the price."""
    market = slow_unit(500, 500, 500).add("initial_states", 0, resource="Slow", mw=0)
    seen = market.run()
    assert seen.outcomes("impact") == [NO, NO, YES]


def test_a_spike_that_the_model_misses_is_said_to_clear_nobody():
    market = Sketch().honest("A", "Alder", 100, 60).honest("B", "Birch", 100, 900).demand(50, 50, 50, 50, 150)
    seen = market.prices(60, 60, 5000, 60, 1000).run()
    assert seen.rows("spikes")[["hour", "price", "reproduced"]].to_numpy().tolist() == [[2, 60, False], [4, 900, True]]
    assert "1 of its 2 hours with a price spike" in seen.one("gaps", lacking="what drove its spikes")["detail"]
    assert "clears nobody" in seen.notes


def test_each_zone_has_its_own_spikes_and_their_hour_is_counted_once():
    market = behind_a_link(*[200] * 3).prices(30, 30, 900, location="North").prices(400, 400, 5000, location="South")
    seen = market.run()
    assert seen.rows("spikes")[["hour", "location", "price"]].to_numpy().tolist() == [
        [2, "North", 20],
        [2, "South", 400],
    ]
    assert "in 1 hour. In 1 of them" in seen.notes


def test_a_full_link_makes_a_load_pocket_under_new_york_s_rules():
    market = behind_a_link(200, 200, 200).add("load_pockets", facility="Tie", resource="S", threshold=10)
    seen = market.run("nyiso-rt-amp")
    finding = seen.figures("findings", "participant zone price competitive_price", kind="load_pocket", hour=1)
    assert finding == ["Birch", "South", 400, 80]
