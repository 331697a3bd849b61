"""Each signal of Offerlens's own screen on a market worked by hand, beside its innocent look-alike."""

import numpy as np
import pytest
from pytest import approx

from engine.market.inputs import Inputs
from tests.engine.builder import NO, YES, Sketch

SCREEN, PAST = "offerlens-screen", 10
DEMAND = 1250


def market(past=PAST, **settings):
    """Over 1,000 MW of coal, four owners' gas units at $30, $40, $50 and $60. Demand needs half of the third."""
    made = Sketch(**settings).unit("BASE", "Alder", 1000, 20, fuel="coal").unit("OIL", "Fir", 500, 200, fuel="oil")
    for name, owner, price in ("A", "Alder", 30), ("B", "Birch", 40), ("C", "Cedar", 50), ("D", "Damson", 60):
        made.unit(name, owner, 100, price)
    return made.demand(*[DEMAND] * 24 * (past + 1), start=-24 * past)


def raised(made, name, hours, *laminations):
    for hour in hours:
        made.offer(name, hour, *laminations)
    return made


def found(seen, columns="hour resources kind impact"):
    return seen.rows("findings", reliable=True)[columns.split()].to_numpy().tolist()


def test_a_raised_offer_is_found_with_no_cost_and_asks_about_fuel():
    """Without A's 100 MW, D sets $60 in place of $50."""
    seen = raised(market(), "A", [17], (90, 100)).run(SCREEN)
    assert found(seen) == [[17, "A", "economic_withholding", 10]]
    assert seen.summary["cost_to_load"] == DEMAND * 10
    assert "give $30.00 for this hour" in seen.one("tests", test="conduct.offer")["reason"]
    caveats = seen.one("findings")["caveats"]
    assert "no market's rule" in caveats and "Did A pay more for fuel" in caveats


def test_the_top_lamination_alone_and_the_one_parameter():
    """C sets the price, and asks 6% more. Offers that never varied are allowed 4.6 × 1.5%, or 2.6 × 1.5%."""
    made = raised(market(), "C", [17, 18], (50, 40), (53, 100))
    assert made.run(SCREEN).rows("findings").empty
    assert found(made.run(SCREEN, parameters={"evidence.false_alarms": 1000}), "kind impact") == [["pricing_up", 3]] * 2


def test_dear_gas_that_no_index_shows_excuses_all_but_one_who_goes_further():
    made = market()
    for name, price in ("A", 60), ("B", 80), ("C", 100), ("D", 120):
        raised(made, name, (hour for hour in range(24) if (name, hour) != ("B", 17)), (price, 100))
    assert found(made.offer("B", 17, (300, 100)).run(SCREEN)) == [[17, "B", "economic_withholding", 20]]


def test_two_owners_do_not_vouch_for_each_other_and_bear_their_joint_impact():
    """B and C each ask $900. Either restored alone leaves D at $60, or OIL at $200 with more demand."""
    made = raised(raised(market(), "B", [17], (900, 100)), "C", [17], (900, 100))
    made.rows["demand"][24 * PAST + 17]["mw"] = 1350
    seen = made.run(SCREEN)
    assert seen.column("tests", "value", test="impact") == [200, 200]
    assert found(seen, "participant competitive_price impact") == [["Birch", 60, 140], ["Cedar", 60, 140]]
    assert seen.summary["cost_to_load"] == 1350 * 140


def test_conduct_that_has_gone_on_for_a_fortnight_has_not_become_the_usual():
    seen = raised(market(past=35), "A", range(-24 * 14, 24), (90, 100)).run(SCREEN)
    assert set(seen.column("references", "level", resource="A")) == {30}
    assert len(found(seen)) == 24


@pytest.mark.parametrize(("days", "hours"), [(1, 0), (3, 24)])
def test_days_running_bear_out_a_rise_that_one_day_does_not(days, hours):
    """C's days scatter by 4% about $50. Then it asks $63, and D sets $60. The median of its last 11 days is $51.50."""
    made = market(past=70)
    for day in range(-70, 1):
        made.offer("C", 24 * day, (63 if day > -days else (47, 50, 53, 48.5, 51.5)[day % 5], 100), minutes=1440)
    seen = made.run(SCREEN)
    assert found(seen, "resources impact") == [["C", 8.5]] * hours
    assert set(seen.column("tests", "test", outcome=YES)) <= {"conduct.days", "impact", "impact.weak"}


def test_earlier_conduct_does_not_widen_what_a_unit_is_allowed():
    """On days when A trebled its offer for 15 hours, the other nine look like falls. Its $55 now sets the price."""
    made = market(past=20)
    for day in -15, -14, -8, -7:
        raised(made, "A", range(24 * day + 7, 24 * day + 22), (90, 100))
    assert found(raised(made, "A", [17], (55, 100)).run(SCREEN), "hour resources impact") == [[17, "A", 5]]


@pytest.mark.parametrize(("cost", "impacts"), [(55, [10]), (59, [1])])
def test_the_usual_offer_stands_where_the_cost_on_file_is_only_a_little_higher(cost, impacts):
    """C has always asked $50. Now it asks $90, and D sets $60."""
    made = raised(market(), "C", [17], (90, 100)).add("costs", resource="C", marginal_cost=cost)
    assert made.run(SCREEN).column("findings", "impact") == impacts


@pytest.mark.parametrize(("asked", "impacts"), [(54, []), (60, [0.5])])
def test_a_slight_impact_takes_firm_evidence(asked, impacts):
    """C is allowed $53.54. Whatever it asks beyond that, the price rises by 1%, to E's $50.50."""
    made = raised(market().unit("E", "Elm", 100, 50.5), "C", [17], (asked, 100))
    assert made.run(SCREEN).column("findings", "impact") == impacts


def test_a_slow_walk_is_found_though_no_day_departs_from_the_week_before():
    """C sets the price, and adds 25 cents a day for 30 days."""
    made = market(past=70)
    for day in range(-29, 1):
        made.offer("C", 24 * day, (50 + (day + 30) / 4, 100), minutes=1440)
    seen = made.run(SCREEN)
    assert set(seen.column("tests", "test", outcome=YES)) == {"conduct.drift", "impact", "impact.weak"}
    assert found(seen, "kind impact") == [["pricing_up", 7.5]] * 24


def test_hours_that_had_no_part_in_a_long_rise_are_not_named():
    """For a fortnight C asks $80 from 07:00 to 22:00, and its usual $50, which sets the price, at night."""
    made = market(past=70)
    for day in range(-13, 1):
        raised(made, "C", range(24 * day + 7, 24 * day + 22), (80, 100))
    seen = made.run(SCREEN)
    assert seen.column("tests", "hour", test="conduct.drift") == seen.column("findings", "hour") == list(range(7, 22))


@pytest.mark.parametrize(("cost", "reliable"), [(None, []), (30, [True]), (90, [])])
def test_with_no_history_only_a_cost_shows_an_offer_up(cost, reliable):
    made = raised(market(past=0), "A", [17], (90, 100))
    made = made.add("costs", resource="A", marginal_cost=cost) if cost else made
    assert made.run(SCREEN).column("findings", "reliable") == reliable


def test_a_cost_given_in_reply_clears_a_departure():
    made = raised(market(), "A", [17], (90, 100)).add("costs", resource="A", marginal_cost=90)
    assert made.run(SCREEN).rows("findings").empty


def test_a_wind_farm_may_decline_a_negative_price():
    made = Sketch().unit("W", "Alder", 100, -500, fuel="wind").unit("X", "Birch", 100, -60, fuel="solar")
    made.unit("Y", "Cedar", 100, -20, fuel="solar").unit("G", "Fir", 100, 40).demand(*[150] * 264, start=-240)
    assert raised(made, "W", [12], (1000, 100)).run(SCREEN).rows("findings").empty


def test_a_late_rebid_is_named_as_one():
    made = raised(market(), "A", [17], (90, 100)).offer("A", 17, (30, 100), stage="pre_dispatch")
    assert "in place of the $30.00" in made.run(SCREEN).one("tests", test="conduct.rebid")["reason"]


def test_an_import_may_follow_its_own_neighbour_and_no_further():
    made, abroad = market().unit("I", "Ink", 100, kind="import", fuel=""), 30 + 10 * np.sin(np.arange(-240, 24) / 3)
    abroad[240 + 5] = 150
    for hour, price in enumerate(abroad.round(2).tolist(), -240):
        made.add("external_prices", hour, market="East", price=price)
        made.add("external_prices", hour, market="West", price=70 - price)
        made.offer("I", hour, (150 if hour == 17 else price, 100))
    assert found(made.run(SCREEN)) == [[17, "I", "import_pricing", 10]]


def test_unoffered_mw_are_found_and_a_derate_is_not():
    made = raised(market(), "A", [17], (30, 20))
    assert found(made.run(SCREEN)) == [[17, "A", "physical_withholding", 10]]
    assert made.available("A", 20, start=17, outage="derate").run(SCREEN).rows("findings").empty


@pytest.mark.parametrize("commit", [False, True])
def test_short_delivery_is_measured_against_the_market_as_it_ran(commit):
    """As offered the price is $50. With A held to 20 MW it is the $60 that was published."""
    made = market().prices(60, start=17).add("commitment_offers", resource="C", startup_cold=0, no_load=1)
    for hour in range(-24 * PAST, 24):
        made.add("schedules", hour, resource="A", mw=100, metered_mw=20 if hour == 17 else 100 + hour % 3 - 1)
    seen = made.run(SCREEN, commit=commit)
    assert found(seen, "hour kind price competitive_price") == [[17, "physical_withholding", 60, 50]]
    assert seen.summary["cost_to_load"] == DEMAND * 10


@pytest.mark.parametrize(("days", "named"), [([0], []), (range(-56, 1, 7), [16, 17, 18])])
def test_one_outage_is_no_finding_and_a_habit_in_tight_hours_is(days, named):
    """Demand is 40 MW higher on one afternoon a week, and each day's is a little different."""
    made = market(past=60)
    for hour, row in enumerate(made.rows["demand"], -24 * 60):
        row["mw"] += 40 * (hour // 24 % 7 == 0 and 16 <= hour % 24 < 19) - hour % 11
    for day in days:
        made.available("A", 0, 0, 0, start=24 * day + 16, outage="forced")
    assert made.run(SCREEN).column("findings", "hour") == named


def test_a_directed_unit_that_raises_its_offer_costs_its_guarantee():
    """OIL is told to make 50 MW, and asks $500 for them in place of $200."""
    made = raised(market(), "OIL", [17], (500, 500)).schedule("OIL", 50, start=17, reason="reliability")
    assert found(made.run(SCREEN), "hour kind cost_to_load") == [[17, "guarantee_payment", 50 * 300]]


def test_a_raised_fee_costs_the_days_guarantee():
    """C sets the price, so it earns nothing towards its no-load fee. With no fuel price and no peer to go by, the
    fee is allowed half as much again."""
    made = market().add("commitment_offers", resource="C", startup_cold=0, no_load=100)
    for hour in range(24):
        made.add("commitment_offers", hour, resource="C", startup_cold=0, no_load=400)
    assert found(made.run(SCREEN), "resources kind cost_to_load") == [["C", "guarantee_payment", 24 * 250]]


def test_a_raised_minimum_costs_what_the_extra_mw_lose():
    """D is kept on at a minimum of 80 MW in place of 20, and asks $10 more than the price."""
    made = market().add("commitment_offers", resource="D", startup_cold=0, no_load=0)
    next(row for row in made.rows["resources"] if row["resource"] == "D").update(min_mw=20, valid_to=str(made.day(-1)))
    made.unit("D", "Damson", 100, min_mw=80, valid_from=str(made.day(0))).schedule("D", 80, start=17)
    assert found(made.run(SCREEN), "hour resources cost_to_load") == [[17, "D", 60 * 10]]


@pytest.mark.parametrize(("moved", "outcome"), [(False, NO), (True, YES)])
def test_water_run_at_night(moved, outcome):
    """For six hours demand is 100 MW higher, which the plant usually meets. Without it D sets $60."""
    made = market().unit("H", "Alder", 100, fuel="hydro", energy_limited="true")
    for hour, row in enumerate(made.rows["demand"], -24 * PAST):
        peak = 14 <= hour % 24 < 20
        runs = hour % 24 < 6 if moved and hour >= 0 else peak
        row["mw"] += 110 * peak - 40 * (hour % 24 < 6)
        made.offer("H", hour, (0, 100 * runs)).schedule("H", 100 * runs, start=hour)
    seen = made.run(SCREEN)
    assert made.explain(SCREEN).one("tests", test="conduct.water")["outcome"] == outcome
    assert seen.column("findings", "kind") == ["water_allocation"] * moved


def test_one_rivals_habit_of_running_at_night_does_not_excuse_a_plant():
    """R has run at night on every fourth day. H never has, until today."""
    made = market()
    for name, owner in ("H", "Alder"), ("R", "Birch"):
        made.unit(name, owner, 50, fuel="hydro", energy_limited="true")
    for hour, row in enumerate(made.rows["demand"], -24 * PAST):
        row["mw"] += 110 * (peak := 14 <= hour % 24 < 20)
        for name, at_night in ("H", hour >= 0), ("R", hour // 24 % 4 == 1):
            mw = 50 * (hour % 24 < 6 if at_night else peak)
            made.offer(name, hour, (0, mw)).schedule(name, mw, start=hour)
    assert made.explain(SCREEN).one("tests", test="conduct.water", participant="Alder")["outcome"] == YES


def test_a_plant_with_one_offer_for_the_day_has_not_moved_its_water():
    """H asks $45, and usually makes 100 MW in the six peak hours alone. Today the market takes 40 MW in every hour,
    and 45 MW at the peak."""
    made = market().unit("H", "Alder", 100, 45, fuel="hydro", energy_limited="true")
    for hour, row in enumerate(made.rows["demand"], -24 * PAST):
        peak = 14 <= hour % 24 < 20
        row["mw"] = 1150 + 200 * peak if hour <= 0 else 1240 + 5 * peak
    assert made.explain(SCREEN).one("tests", test="conduct.water")["code"] == "one_offer"


def test_findings_are_the_same_in_any_currency_and_a_packs_ranges_widen():
    made = raised(market(currency="COP", price_cap=6_000_000), "A", [17], (90, 100))
    for row in made.rows["offers"]:
        row["price"] *= 3000
    assert found(made.run(SCREEN)) == [[17, "A", "economic_withholding", approx(30_000)]]
    settings = Inputs(made.source()).settings
    assert made.request(SCREEN).scaled_to(settings).rulebook.number("reports.range_width") == 30_000
