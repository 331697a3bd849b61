"""What a finding must rest on, and what must never pass for a test that was applied."""

import pytest
from pytest import approx

from tests.engine.builder import ISO_NE, NO, ONTARIO, UNTESTABLE, YES, Sketch, around

IESO, NYISO = "ieso-ex-ante", "nyiso-rt-amp"
with_history = pytest.mark.parametrize("rulebook", [ONTARIO, IESO, ISO_NE, NYISO])


def peaker(past, usual=60, cost=None, days=20, **columns):
    """It ran at `usual` in the `past` hours, and sets the price at $900 in hour 3. `days` have a quiet hour before."""
    market = Sketch().honest("BASE", "Alder", 400, 10).unit("G", "Alder", 200, usual, cost, area="BCA", **columns)
    for hour in {*past, *range(-24 * days + 6, 0, 24)}:
        market.demand(600 if hour in past else 300, start=hour)
        market.prices(usual if hour in past else 10, start=hour)
    return market.offer("G", 3, (900, 200)).demand(550, start=3).prices(900, start=3)


def nights(days, hours):
    return [-24 * day + hour for day in range(1, days + 1) for hour in range(hours)]


def doubts(market, rulebook, **parameters):
    seen = market.run(rulebook, parameters={"reference.min_hours": 1} | parameters)
    return set(seen.column("findings", "doubts", hour=3))


@with_history
@pytest.mark.parametrize(
    ("past", "days", "doubt"),
    [
        (nights(3, 4), 14, ""),
        (nights(3, 4), 13, "thin_history"),
        (nights(3, 3), 14, "thin_history"),
        (nights(2, 6), 14, "thin_history"),
    ],
)
@pytest.mark.sweep(6)
def test_a_level_from_history_needs_14_days_and_10_hours_over_3(rulebook, past, days, doubt):
    assert doubts(peaker(past, days=days), rulebook) == {doubt}


@pytest.mark.parametrize("rulebook", [IESO, ISO_NE, NYISO])
@pytest.mark.parametrize(
    ("days", "mw", "alder", "birch"),
    [(13, 140, "thin_history", "thin_others"), (13, 160, "thin_history", ""), (14, 140, "", "")],
)
def test_a_joint_impact_must_stand_without_the_offers_whose_levels_are_thin(rulebook, days, mw, alder, birch):
    """150 MW are needed beyond the base. Birch's level is its cost, but with 140 MW at that the price stays at $900."""
    market = peaker(nights(3, 4), days=days).unit("B", "Birch", mw, 900, 70, area="BCA")
    found = market.run(rulebook, parameters={"reference.min_hours": 1}).rows("findings", hour=3)
    assert set(zip(found["participant"], found["doubts"], strict=True)) == {("Alder", alder), ("Birch", birch)}


@pytest.mark.parametrize(("mw", "birch"), [(140, "thin_others"), (160, "")])
def test_a_joint_impact_in_one_interval_must_stand_without_them_too(mw, birch):
    """The same 150 MW are needed for five minutes alone, at $350, which adds under $25 to the hour's mean price."""
    market = peaker(nights(3, 4), days=13)
    for table in "offers", "demand", "prices":
        market.rows[table].pop()
    market.offer("G", 3, (350, 200)).unit("B", "Birch", mw, 350, 70, area="BCA").honest("MID", "Cedar", 100, 50)
    market.demand(650, *[450] * 11, start=3, minutes=5).prices(350, *[50] * 11, start=3, minutes=5)
    seen = market.run(ISO_NE, parameters={"reference.min_hours": 1})
    assert set(seen.column("tests", "code", outcome=YES, participant="Birch")) >= {"beyond_in_interval"}
    assert seen.column("findings", "doubts", participant="Birch") == [birch]


@pytest.mark.parametrize("rulebook", [IESO, ISO_NE])
@pytest.mark.parametrize(("ramp", "birch"), [(2, "thin_others"), (3, "")])
def test_what_is_left_of_a_joint_impact_keeps_to_ramps(rulebook, ramp, birch):
    """Birch starts the hour at nothing. At 2 MW a minute it reaches 120 of the 150 MW, and the price stays at $900."""
    market = peaker(nights(3, 4), days=13).unit("B", "Birch", 160, 900, 70, area="BCA", ramp_up_mw_per_minute=ramp)
    market.add("market", key="ramps", value="true")
    seen = market.demand(300, start=2).run(rulebook, parameters={"reference.min_hours": 1})
    assert seen.column("findings", "doubts", participant="Birch", hour=3) == [birch]


def below_a_rival(published):
    """G sets the simulated price at $900 in place of $60. The next offer is a rival's $950."""
    market = Sketch().honest("BASE", "Alder", 400, 10).unit("G", "Alder", 200, 900, 60, 60, area="BCA")
    return market.honest("TOP", "Birch", 100, 950).demand(550, start=3).prices(published, start=3)


@pytest.mark.parametrize("rulebook", [ONTARIO, IESO, ISO_NE, NYISO])
@pytest.mark.parametrize(("published", "doubt"), [(949.99, ""), (950, "in_merit")])
def test_an_offer_that_the_real_price_went_past_did_not_move_it(rulebook, published, doubt):
    assert doubts(below_a_rival(published), rulebook) == {doubt}


def test_mw_that_were_not_offered_would_have_lowered_any_price():
    market = below_a_rival(1000).honest("OUT", "Alder", 100, 20).available("OUT", 0, start=3, outage="forced")
    assert market.run().figures("findings", "kind doubts") == ["physical_withholding", ""]


@pytest.mark.parametrize(
    ("rulebook", "fuel", "hours_at_zero", "doubt"),
    [
        (ONTARIO, "gas", 2, ""),
        (ONTARIO, "gas", 3, "thin_history"),
        (ISO_NE, "", 20, "thin_history"),
        (ISO_NE, "wind", 20, ""),
    ],
)
def test_a_unit_that_burns_fuel_shows_no_cost_by_taking_any_price(rulebook, fuel, hours_at_zero, doubt):
    """Two of 20 hours at nothing lower the level of $60 by exactly a tenth."""
    market = peaker(past := nights(5, 4), fuel=fuel)
    for hour in past[:hours_at_zero]:
        market.offer("G", hour, (0, 200))
    assert doubts(market, rulebook) == {doubt}


def test_one_old_row_does_not_make_a_history():
    assert doubts(peaker([*nights(3, 4), -24 * 80], days=0), ONTARIO) == {"thin_history"}


@with_history
def test_a_cost_bears_out_a_thin_level(rulebook):
    assert doubts(peaker(nights(1, 2), cost=50, days=0), rulebook) == {""}


def test_a_thin_level_below_cost_is_not_borne_out_by_it():
    """$900 fails against the $60 of its two hours, and would pass against its cost."""
    assert doubts(peaker(nights(1, 2), cost=850, days=0), NYISO) == {"thin_history"}


@pytest.mark.parametrize("rulebook", [ONTARIO, ISO_NE, NYISO])
@pytest.mark.sweep(2)
def test_an_offer_more_than_100_above_cost_does_not_become_its_own_level(rulebook):
    """The IESO takes a known cost before any history."""
    levels = []
    for usual in around(160):
        seen = peaker(nights(3, 4), usual, cost=60).explain(rulebook)
        levels.append(seen.figures("references", "method level", resource="G", hour=3, at_mw=100))
    assert levels == [["accepted_offer", approx(159.99)], ["accepted_offer", approx(160)], ["cost", 60]]


@pytest.mark.parametrize("columns", [{"energy_limited": "true"}, {"fuel": "hydro"}])
def test_stored_energy_keeps_its_history_whatever_its_running_cost(columns):
    seen = peaker(nights(3, 4), 500, cost=2, **columns).explain(IESO)
    assert seen.one("references", resource="G", hour=3, at_mw=100)["level"] == 500


def test_a_fee_far_above_cost_does_not_become_its_own_level():
    market = peaker(nights(3, 1), cost=60).add("commitment_offers", resource="G", startup_cold=90_000, no_load=0)
    market.rows["costs"][-1]["startup_cost"] = 1000
    assert market.explain(NYISO).figures("tests", "threshold outcome", test="conduct.startup", hour=3) == [3000, YES]


@pytest.mark.parametrize("rulebook", [ONTARIO, IESO, ISO_NE])
@pytest.mark.parametrize(("edge", "demand"), [(96, 497), (99.9, 499.95), (3, 404)])
@pytest.mark.sweep(3)
def test_every_lamination_is_tested_however_thin(rulebook, edge, demand):
    market = Sketch().honest("BASE", "Alder", 400, 10).unit("G", "Alder", 100, cost=30, min_mw=20, area="BCA")
    seen = market.offer("G", None, (30, edge), (1800, min(edge + 1.5, 100))).demand(demand).run(rulebook)
    conduct = seen.rows("tests", resource="G", outcome=YES, at_mw=edge + 0.05)
    assert 1800 in conduct["value"].tolist()


@pytest.mark.parametrize(
    ("rulebook", "test"), [(ONTARIO, "impact"), (IESO, "impact.bca"), (NYISO, "impact.super_zone")]
)
def test_an_impact_test_in_which_both_runs_are_short_is_untestable(rulebook, test):
    market = Sketch().honest("BASE", "Alder", 400, 10).unit("G", "Alder", 100, 900, 30, area="BCA")
    seen = market.demand(600).prices(800).run(rulebook)
    assert seen.one("tests", test=test, hour=0)["outcome"] == UNTESTABLE


@pytest.mark.parametrize(("mw", "outcome", "value"), [(1, YES, 475_180), (280, UNTESTABLE, None)])
def test_an_unknown_cost_stops_the_profit_test_only_if_it_could_turn_the_gain(mw, outcome, value):
    """4,000 × 120 on BASE, less the peaker's 100 × 30, and TOP's MW at $180 less a cost of up to $2,000."""
    market = Sketch().honest("BASE", "Alder", 4000, 10).unit("G", "Alder", 100 + mw - 1, 200, 30)
    market.honest("MID", "Birch", 100, 60).unit("TOP", "Alder", 300, 180).demand(4100 + mw)
    test = market.run().one("tests", test="profit")
    assert test["outcome"] == UNTESTABLE if value is None else [test["outcome"], test["value"]] == [outcome, value]


def test_a_loss_that_no_cost_could_turn_is_not_triggered():
    market = Sketch().honest("BASE", "Birch", 4000, 10).unit("G", "Alder", 1000, 200, 30)
    market.honest("MID", "Birch", 1000, 60).unit("TOP", "Alder", 300, 180).demand(5001)
    assert market.run().figures("tests", "outcome value", test="profit") == [NO, 180 + 2000 - 1000 * 30]


@pytest.mark.parametrize("rulebook", [ONTARIO, NYISO])
def test_an_hour_with_no_offer_row_is_missing_data(rulebook):
    market = Sketch().honest("BASE", "Alder", 400, 90).unit("G", "Alder", 100, cost=30).demand(300, 300, 300)
    seen = market.offer("G", 0, (30, 100)).offer("G", 2, (30, 0)).explain(rulebook)
    assert seen.outcomes("conduct.physical", resource="G") == [NO, UNTESTABLE, YES]


def test_capacity_that_is_out_for_no_stated_reason_is_untestable_if_it_could_matter():
    market = Sketch().honest("BASE", "Birch", 400, 10).honest("G", "Alder", 100, 30).demand(300, 300, 300)
    seen = market.available("G", 90, 89).available("G", 0, start=2, outage="forced").explain(NYISO)
    assert seen.outcomes("conduct.physical", resource="G") == [NO, UNTESTABLE, NO]


def test_a_run_says_what_the_case_lacks():
    market = Sketch().unit("G", "G", 100, 30).unit("H", "Birch", 100, 40, cost=40).demand(*[50] * 24)
    gaps = market.run().rows("gaps").set_index("lacking")["detail"]
    assert list(gaps.index) == ["history", "costs", "owners", "published prices"]
    assert "for 1 of its 2 generators" in gaps["costs"] and "in any of its 24 hours" in gaps["published prices"]
    whole = Sketch().honest("G", "Alder", 100, 30).demand(*[50] * 24).prices(*[30] * 24)
    assert whole.run().rows("gaps").empty
