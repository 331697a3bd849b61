"""The four commitment types, and a participant's own fuel price."""

from datetime import date

import pytest
from pytest import approx

from tests.engine.builder import EXEMPT, ISO_NE, NO, ONLY_ABOVE, UNTESTABLE, YES, Sketch, around

WHO = {"cm": {}, "cacm": {"area": "Boston"}, "rcm": {}, "su_nl": {}}


def fleet(hours=1, start=0, pivotal=False, **options):
    market = Sketch(**options).demand(*[300] * hours, start=start)
    for owner in "Birch", "Cedar", "Elm":
        market.honest(owner, "Alder" if pivotal else owner, 900, 20)
    return market


def unit(market, name="G", start_up=2000, no_load=500, offer=50, **columns):
    """At its levels, a low load cost of 2,000 + 4 × (500 + 50 × 40) = 12,000."""
    market.unit(
        name, "Alder", 100, offer, level=50, **{"min_mw": 40, "min_run_hours": 4, "min_down_hours": 4} | columns
    )
    market.add("commitment_offers", resource=name, startup_cold=start_up, no_load=no_load)
    return market.add("commitment_references", resource=name, startup_cold=2000, no_load=500)


@pytest.mark.parametrize(("kind", "ratio"), [("cm", 3), ("cacm", 1.25), ("rcm", 1.1)])
def test_low_load_cost_must_exceed_its_ratio(kind, ratio):
    market = fleet(pivotal=kind == "cm")
    for name, fee in zip("ABC", around(12_000 * ratio - 10_000), strict=True):
        unit(market, name, fee, **WHO[kind]).schedule(name, 40, reason="reliability" if kind == "rcm" else "economic")
    seen = market.explain(ISO_NE)
    assert seen.column("tests", "outcome", test=f"conduct.{kind}", hour=0, resource=list("ABC")) == ONLY_ABOVE
    assert seen.figures("tests", "value threshold", test=f"conduct.{kind}", hour=0, resource="B") == [ratio, ratio]
    assert seen.figures("findings", "resources", kind=kind) == ["C"]
    for other in {"cm", "cacm", "rcm"} - {kind}:
        assert seen.outcomes(f"conduct.{other}", 1, resource="C") == [EXEMPT]


@pytest.mark.parametrize("part", ["startup_cold", "startup_intermediate", "startup_hot", "no_load"])
def test_each_fee_must_exceed_three_times_its_own_level(part):
    levels, market = (
        {"startup_cold": 900.1, "startup_intermediate": 600.1, "startup_hot": 300.1, "no_load": 70.1},
        fleet(5),
    )
    market.honest("G", "Alder", 100, 50).add("commitment_references", resource="G", **levels).schedule(
        "G", 9, 0, 9, 0, 9
    )
    for hour, fee in zip((0, 2, 4), around(round(3 * levels[part], 2)), strict=True):
        market.add("commitment_offers", hour, resource="G", **levels | {part: fee})
    seen = market.explain(ISO_NE)
    assert seen.outcomes("conduct.su_nl", 5, resource="G") == [NO, EXEMPT, NO, EXEMPT, YES]
    assert seen.figures("mitigated_commitment_offers", " ".join(levels)) == list(levels.values())


@pytest.mark.parametrize(("run", "down", "hours"), [(4, 20, 4), (4, 20.5, 24), (30, 1, 30), (None, None, 1)])
def test_the_hours_of_the_low_load_cost(run, down, hours):
    market = unit(fleet(), offer=60, min_run_hours=run, min_down_hours=down).schedule("G", 40, reason="reliability")
    value = market.explain(ISO_NE).one("tests", test="conduct.rcm", resource="G", hour=0)["value"]
    assert value == approx((2000 + hours * 2900) / (2000 + hours * 2500))


def test_a_cost_of_minimum_generation_takes_the_place_of_the_first_blocks():
    market = unit(fleet()).schedule("G", 40, reason="reliability")
    market.rows["commitment_offers"][0]["min_gen_cost"] = 2600
    seen = market.run(ISO_NE)
    assert seen.figures("tests", "value", test="conduct.rcm") == [1.2]
    assert seen.figures("mitigated_commitment_offers", "min_gen_cost", hour=0) == [2000]
    assert seen.figures("mitigation_payments", "make_whole mitigated_make_whole") == [5100 - 800, 4500 - 800]


@pytest.mark.parametrize(("kind", "applies"), [("cm", False), ("cacm", False), ("rcm", True), ("su_nl", True)])
@pytest.mark.sweep(2)
def test_which_types_apply_day_ahead(kind, applies):
    market = unit(fleet(pivotal=True), start_up=90_000, area="Boston").schedule("G", 40, reason="reliability")
    assert kind in market.run(ISO_NE).column("findings", "kind")
    assert (kind in market.run(ISO_NE, stage="day_ahead").column("findings", "kind")) == applies


def test_a_running_unit_is_tested_once_when_it_is_kept_on_for_reliability():
    market = unit(fleet(4), offer=60).schedule("G", 40).schedule("G", 40, 40, 40, start=1, reason="reliability")
    assert market.explain(ISO_NE).outcomes("conduct.rcm", 4, resource="G") == [EXEMPT, YES, EXEMPT, EXEMPT]


@pytest.mark.parametrize("first", [0, 1, 16])
def test_mitigation_lasts_the_minimum_run_time_wherever_the_run_or_a_block_begins(first):
    start = 15 * 24 + 22
    market = unit(fleet(17 * 24), no_load=1600).schedule("G", *[40] * 9, start=start)
    seen = market.run(ISO_NE, first=first)
    assert seen.column("findings", "hour") == [start] * (first < 16)
    assert seen.column("mitigated_commitment_offers", "hour") == [h for h in range(start, start + 4) if h >= 24 * first]


def test_never_raise_keeps_a_fee_that_is_below_its_level():
    market = unit(fleet(), start_up=100, no_load=1600).schedule("G", 40)
    for never_raise, start_up in (False, 2000), (True, 100):
        seen = market.run(ISO_NE, parameters={"mitigation.never_raise": never_raise})
        assert seen.figures("mitigated_commitment_offers", "startup_cold no_load", hour=0) == [start_up, 500]


def test_what_is_missing_is_not_taken_as_nothing():
    market = fleet().honest("G", "Alder", 100, 50).schedule("G", 40)
    assert market.explain(ISO_NE).outcomes("conduct.su_nl", 1, resource="G") == [UNTESTABLE]
    seen = market.add("commitment_offers", resource="G", startup_cold=10, no_load=10).explain(ISO_NE)
    assert (
        seen.one("tests", test="conduct.su_nl", resource="G", hour=0, saying="no reference level")["outcome"]
        == UNTESTABLE
    )
    assert seen.outcomes("conduct.su_nl", 1, resource="Elm") == [EXEMPT]
    seen = market.add("commitment_references", resource="G", startup_cold=0, no_load=10).run(ISO_NE)
    assert seen.outcomes("conduct.su_nl", 1) == [YES]


def burner(market, **columns):
    """At $4 for gas, $42/MWh and $400 an hour at no load."""
    market.unit("G", "Alder", 100, 90, **columns).add("costs", resource="G", a=100, b=10, c=0, om=2, startup_cost=700)
    return market.add("fuel_prices", date="2020-01-01", fuel="gas", price=4)


def test_start_up_and_no_load_levels_come_from_cost_at_the_submitted_fuel_price():
    market = (
        burner(fleet(3)).add("commitment_offers", resource="G", startup_cold=700, no_load=1500).schedule("G", 9, 0, 9)
    )
    seen = market.add("fuel_price_submissions", 2, resource="G", price=6).explain(ISO_NE)
    assert seen.column("tests", "value", test="conduct.su_nl", resource="G", hour=[0, 2]) == [3.75, 2.5]


def test_a_submitted_price_puts_cost_in_place_of_accepted_offers_if_it_is_the_higher_price():
    market = burner(fleet(3)).schedule("G", 100, start=-5)
    market.add("fuel_price_submissions", 1, resource="G", price=4).add(
        "fuel_price_submissions", 2, resource="G", price=6
    )
    seen = market.explain(ISO_NE)
    assert seen.column("references", "level", resource="G", at_mw=5, hour=[0, 1, 2]) == [90, 90, 62]
    assert "not above the case's price" in seen.notes


def level_on(day, submissions, area="Boston", **options):
    """G's level on a day for which it submits $6, after earlier submissions given as (day, documented on)."""
    market = burner(fleet(0, **options), area=area)
    for when, documented in [*submissions, (day, day)]:
        hour = 24 * (date.fromisoformat(when) - market.day_0).days
        market.demand(300, start=hour).add(
            "fuel_price_submissions", hour, resource="G", price=6, documented_on=documented
        )
    seen = market.explain(ISO_NE, day=hour // 24, parameters={"reference.days": 1})
    level = seen.one("references", resource="G", at_mw=5, hour=hour)["level"]
    assert ("locked out" in seen.notes) == (level == 42)
    return level


@pytest.mark.parametrize(("day", "level"), [("01-13", 62), ("01-14", 42), ("03-13", 42), ("03-14", 62)])
def test_a_first_incident_locks_out_for_two_months_from_the_deadline(day, level):
    assert level_on(f"2025-{day}", [("2025-01-06", "")]) == level


def test_documents_are_due_within_five_business_days():
    assert level_on("2025-02-03", [("2025-01-06", "2025-01-13")]) == 62
    assert level_on("2025-02-03", [("2025-01-06", "2025-01-14")]) == 42
    assert level_on("2025-02-03", [("2025-01-06", "2025-01-14")], holidays="2025-01-08") == 62


def test_it_is_no_incident_where_the_resource_faced_competition():
    assert level_on("2025-02-03", [("2025-01-06", "")], area="") == 62
    assert level_on("2025-02-03", [("2025-01-06", "")], area="", pivotal=True) == 42


@pytest.mark.parametrize(
    ("second", "day", "level"),
    [
        ("2025-04-07", "2025-10-14", 42),
        ("2025-04-07", "2025-10-15", 62),
        ("2026-01-05", "2026-04-01", 42),
        ("2026-01-06", "2026-04-01", 62),
        ("2025-02-03", "2025-03-20", 62),
    ],
)
def test_a_second_incident_within_twelve_months_locks_out_for_six_unless_it_was_itself_ignored(second, day, level):
    assert level_on(day, [("2025-01-06", ""), (second, "")]) == level


def test_a_submission_on_a_day_that_cannot_be_cleared_is_no_incident_and_the_run_says_so():
    market = burner(fleet(1)).add("fuel_price_submissions", -24 * 20, resource="G", price=6)
    seen = market.add("fuel_price_submissions", 0, resource="G", price=6, documented_on="2025-01-06").explain(ISO_NE)
    assert seen.one("references", resource="G", at_mw=5, hour=0)["level"] == 62
    assert "whether that was an incident" in seen.notes


def test_commitment_is_tested_from_schedules_where_the_market_cannot_be_cleared():
    seen = unit(Sketch(), start_up=9000).schedule("G", 40, reason="reliability").run(ISO_NE)
    assert seen.column("findings", "kind") == ["rcm", "su_nl"]
    assert seen.rows("mitigation_payments")["payment"].isna().all()


def test_a_hot_start_is_held_to_its_own_cost():
    market = burner(fleet()).schedule("G", 9)
    market.rows["costs"][-1]["startup_hot"] = 100
    market.add("commitment_offers", resource="G", startup_cold=700, startup_hot=400, no_load=400)
    assert market.run(ISO_NE).figures("tests", "value", test="conduct.su_nl", saying="hot start-up") == [4]
