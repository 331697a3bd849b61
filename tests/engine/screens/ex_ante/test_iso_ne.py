"""The pivotal supplier test and General Threshold Energy mitigation."""

import pytest
from pytest import approx

from tests.engine.builder import EXEMPT, ISO_NE, NO, ONLY_ABOVE, UNTESTABLE, YES, Sketch, around


def three_owners(**columns):
    """1,200 MW, of which Alder has 600."""
    market = Sketch().honest("A1", "Alder", 400, 20).honest("A2", "Alder", 200, 40)
    return market.honest("B", "Birch", 300, 30, **columns).honest("C", "Cedar", 300, 500, **columns)


def test_a_supplier_is_pivotal_when_its_offers_exceed_the_margin():
    seen = three_owners().demand(*around(600)).explain(ISO_NE)
    assert seen.outcomes("pivotal", participant="Alder") == ONLY_ABOVE


def test_the_margin_counts_availability_reserve_and_trade():
    market = three_owners().available("C", 250).demand(700, reserve_mw=80)
    market.unit("IN", "Alder", 120, 1, kind="import").unit("OUT", "Birch", 45, 900, kind="export")
    figures = market.run(ISO_NE).figures("tests", "participant value threshold", test="pivotal")
    assert figures == ["Alder", 600, 1150 - (700 + 80 - 120 + 45)]


def test_a_negative_margin_makes_everyone_who_offers_pivotal():
    seen = three_owners().unit("D", "Elm", 50).demand(1300).run(ISO_NE)
    assert seen.column("tests", "participant", test="pivotal") == ["Alder", "Birch", "Cedar"]


def test_affiliates_are_one_supplier():
    seen = three_owners(parent="Grove").demand(700).run(ISO_NE)
    assert seen.column("tests", "participant", test="pivotal") == ["Alder", "Grove"]


def alone(level, offers, other=None):
    """One owner, so always pivotal. With `other`, G at its level leaves the price to a unit of that cost."""
    market = Sketch().unit("G", "Alder", 100, level=level).demand(*[50 if other is None else 150] * len(offers))
    if other is not None:
        market.honest("H", "Alder", 100, other)
    for hour, offer in enumerate(offers):
        market.offer("G", hour, (offer, 100))
    return market


@pytest.mark.parametrize(("level", "threshold"), [(25.06, 100.24), (40, 140), (-20, 40)])
def test_conduct_needs_300_percent_or_100_dollars(level, threshold):
    assert alone(level, around(threshold)).explain(ISO_NE).outcomes("conduct.gte") == ONLY_ABOVE


def test_only_offers_above_25_dollars_are_tested():
    assert alone(0, around(25)).explain(ISO_NE).outcomes("conduct.gte") == [EXEMPT, EXEMPT, YES]


@pytest.mark.parametrize(("shadow", "threshold"), [(30.1, 90.3), (80, 180)])
def test_impact_needs_200_percent_or_100_dollars(shadow, threshold):
    seen = alone(5, around(threshold), other=shadow).run(ISO_NE)
    assert seen.outcomes("impact.gte") == ONLY_ABOVE
    assert seen.figures("findings", "hour kind competitive_price") == [2, "gte", shadow]
    assert seen.figures("mitigated_offers", "hour resource price mw") == [2, "G", 5, 100]


def test_what_is_not_tested_says_why():
    market = three_owners().unit("NEW", "Alder", 10, 900).offer("B", 0, (400, 300)).demand(800)
    seen = market.explain(ISO_NE)
    assert seen.outcomes("conduct.gte", 2, resource="B") == [EXEMPT, UNTESTABLE]
    assert seen.outcomes("conduct.gte", 1, resource="NEW") == [UNTESTABLE]
    assert seen.outcomes("pivotal", 2, participant="Birch") == [NO, UNTESTABLE]


@pytest.mark.parametrize(
    ("never_raise", "curve"), [(False, [[30, 50], [45, 100]]), (True, [[2, 20], [30, 50], [45, 100]])]
)
def test_mitigation_sets_every_block_to_its_level(never_raise, curve):
    market = Sketch().unit("G", "Alder", 100).offer("G", 0, (2, 20), (60, 70), (400, 100)).demand(80)
    for price, mw in (30, 50), (45, 100):
        market.add("reference_levels", resource="G", price=price, mw=mw)
    seen = market.run(ISO_NE, parameters={"mitigation.never_raise": never_raise})
    assert seen.rows("mitigated_offers")[["price", "mw"]].to_numpy().tolist() == curve
    assert seen.figures("tests", "from_mw to_mw threshold", test="conduct.gte") == [70, 100, 145]


def test_all_failing_offers_are_replaced_in_one_shadow_run():
    """Either alone would leave the price at $400. Its cost to load is counted once."""
    market = Sketch().unit("A", "Alder", 300, 400, level=30).unit("B", "Birch", 100, 400, level=40).demand(350)
    seen = market.run(ISO_NE)
    assert seen.column("findings", "competitive_price") == [40, 40]
    assert seen.column("findings", "cost_to_load") == approx([350 * 360 * 0.75, 350 * 360 * 0.25])


@pytest.mark.parametrize(("applied", "findings"), [(False, 0), (True, 1)])
def test_day_ahead_has_the_pivotal_test_but_mitigation_only_on_request(applied, findings):
    seen = alone(40, [400]).run(ISO_NE, stage="day_ahead", parameters={"gte.day_ahead": applied})
    assert seen.outcomes("pivotal", 1) == [YES]
    assert len(seen.rows("findings")) == findings


def one_tight_quarter():
    """G sets $300 in the third quarter, where its level would give $40. The hour's mean goes from $32.50 to $97.50."""
    market = Sketch(interval_minutes=15).honest("H", "Alder", 100, 30).unit("G", "Alder", 100, 300, level=40)
    return market.demand(90, 90, 150, 90, minutes=15)


def test_an_impact_in_one_interval_triggers():
    seen = one_tight_quarter().run(ISO_NE)
    assert seen.figures("tests", "value threshold outcome", test="impact.gte", saying="30 minutes") == [300, 120, YES]
    assert seen.figures("findings", "impact cost_to_load reliable") == [65, 260 * 150 / 4, True]
    hourly = one_tight_quarter().run(ISO_NE, parameters={"impact.by_interval": False})
    assert hourly.figures("tests", "value threshold outcome", test="impact.gte") == [97.5, 97.5, NO]


@pytest.mark.parametrize(
    ("prices", "reliable"),
    [([30, 30, 120.01, 30], True), ([30, 30, 120, 30], False), ([30, 300, 30, 30], False), ([97.5], False)],
)
def test_the_published_price_must_pass_in_that_very_interval(prices, reliable):
    seen = one_tight_quarter().prices(*prices, minutes=60 // len(prices)).run(ISO_NE)
    assert seen.figures("findings", "reliable") == [reliable]


def reservoir(fuel="hydro", **given):
    """Yesterday it made an hour and a half of full output, at an offer of $20. The second dearest hour paid $90."""
    market = Sketch().unit("W", "Alder", 100, 20, fuel=fuel, **given).offer("W", 0, (180, 100)).demand(50)
    return market.schedule("W", 0, 100, 50, 0, start=-4).prices(30, 120, 70, 90, start=-4, stage="real_time")


@pytest.mark.parametrize(
    ("unit", "days", "level"),
    [
        ({}, 7, [90, "opportunity"]),
        ({"fuel": "gas", "energy_limited": "true"}, 7, [90, "opportunity"]),
        ({"fuel": "battery", "kind": "storage"}, 7, [90, "opportunity"]),
        ({}, 0, [20, "accepted_offer"]),
        ({"fuel": "gas"}, 7, [20, "accepted_offer"]),
        ({"cost": 95}, 7, [95, "cost"]),
        ({"level": 10}, 7, [10, "given"]),
    ],
)
def test_stored_energy_is_worth_the_last_hour_in_which_it_could_be_spent(unit, days, level):
    seen = reservoir(**unit).explain(ISO_NE, parameters={"reference.opportunity_days": days})
    assert seen.figures("references", "level method", hour=0, at_mw=5) == level
    assert seen.outcomes("conduct.gte", 1) == [NO if level[0] >= 80 else YES]


def test_a_dear_day_ahead_market_lifts_the_opportunity_cost():
    """Three eighths of eight hours."""
    seen = reservoir().prices(50, 400, 300, 250, 200, 60, 50, 40, stage="day_ahead").explain(ISO_NE)
    assert seen.figures("references", "level", hour=0, at_mw=5) == [250]
