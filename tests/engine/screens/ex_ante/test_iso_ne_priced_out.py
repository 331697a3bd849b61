"""A unit that its offer keeps off. Top makes 150 MW at $400, which Unit could make at $40.

An hour of Unit at its levels saves 150 × 360 less $500 of no-load, at best: $53,500. Of the outputs that are tried,
155 MW comes nearest, and saves 5 × 30 less.
"""

import pytest

from tests.engine.builder import EXEMPT, ISO_NE, YES, Sketch

SU_NL = "conduct.su_nl"


def idle(*top, fee=500_000, level=2000, start=0, offer=40, **columns):
    """Top runs at each of these MW in turn. With none, Base sets a price of $10."""
    market = Sketch().honest("Base", "Alder", 500, 10).honest("Top", "Cedar", 900, 400)
    market.unit("Unit", "Alder", 200, offer, cost=40, **{"min_mw": 50} | columns)
    market.add("commitment_offers", resource="Unit", startup_cold=fee, no_load=500)
    market.add("commitment_references", resource="Unit", startup_cold=level, no_load=500)
    base = [500 if mw else 300 for mw in top]
    market.demand(*map(sum, zip(base, top, strict=True)), start=start).schedule("Unit", *[0] * len(top), start=start)
    market.schedule("Base", *base, start=start).schedule("Top", *top, start=start)
    return market.prices(*[400 if mw else 10 for mw in top], start=start)


def hours(market, **options):
    return market.run(ISO_NE, **options).column("findings", "hour", kind="su_nl")


def test_it_is_tested_once_where_its_best_run_would_begin_and_no_fee_was_paid():
    market = idle(0, 150, 150, 0, min_run_hours=2)
    seen = market.run(ISO_NE)
    assert seen.column("findings", "kind") == ["su_nl"]
    assert seen.figures("findings", "hour resources reliable cost_to_load") == [1, "Unit", True, 0]
    assert "did not start" in seen.one("findings")["caveats"]
    assert seen.column("mitigated_commitment_offers", "hour") == [1, 2]
    assert seen.figures("mitigation_payments", "change", resource="Unit") == [0]
    assert market.explain(ISO_NE).outcomes(SU_NL, 4, resource="Unit") == [EXEMPT, YES, EXEMPT, EXEMPT]
    assert hours(market, parameters={"commitment.priced_out": False}) == []


@pytest.mark.parametrize(("level", "found"), [(53_000, [1]), (53_501, [])])
def test_a_run_is_worth_what_it_displaces_and_not_the_price_on_all_its_output(level, found):
    assert hours(idle(0, 150, 0, level=level)) == found


@pytest.mark.parametrize(("fee", "found"), [(53_000, []), (53_501, [1])])
def test_a_fee_that_would_not_have_kept_it_off_is_not_tested(fee, found):
    assert hours(idle(0, 150, 0, fee=fee)) == found


def test_the_published_price_bounds_what_a_run_is_worth():
    market = idle(0, 150, 0)
    market.rows["prices"][1]["price"] = 50
    assert hours(market) == []


@pytest.mark.parametrize(("run", "found"), [(2, [22]), (3, [])])
def test_the_idle_hours_of_the_shortest_run_count_against_it_tomorrows_too(run, found):
    """Each loses 50 × 30 + 500, so two cost more than the $3,350 that the start leaves."""
    market = idle(0, 0, 150, start=21, level=50_000, min_run_hours=run)
    assert hours(market) == found


@pytest.mark.parametrize(("down", "found"), [(3, [1]), (4, [])])
def test_it_must_have_been_off_for_its_minimum_down_time(down, found):
    market = idle(0, 150, min_down_hours=down).schedule("Unit", 50, 0, 0, start=-3)
    assert hours(market) == found


def test_it_must_be_available_and_hold_its_own_fuel():
    assert hours(idle(0, 150, 0).available("Unit", 49, start=1)) == []
    assert hours(idle(0, 150, 0, energy_limited="true")) == []


def test_an_energy_offer_that_keeps_it_off_fails_the_low_load_cost():
    """2,000 + 500 + 50 × 900, against 2,000 + 500 + 50 × 40."""
    seen = idle(0, 150, 0, fee=2000, offer=900, area="Boston").run(ISO_NE)
    assert seen.figures("tests", "hour value", test="conduct.cacm") == pytest.approx([1, 47_500 / 4500])
    assert sum(seen.column("findings", "cost_to_load")) == pytest.approx(650 * 360)


def test_a_commitment_that_leaves_it_off_is_made_again_at_its_levels():
    market = idle(0, 150, 0)
    del market.rows["schedules"], market.rows["prices"]
    seen = market.add("initial_states", resource="Unit", online="false").run(ISO_NE, commit=True)
    assert seen.column("findings", "hour", kind="su_nl") == [1]
    assert seen.figures("mitigation_hours", "price mitigated_price", hour=1) == [400, 40]
