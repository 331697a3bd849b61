"""New York's cycles, super-zones, commitment offers and guarantee payments. Figures are worked by hand."""

import random

import numpy as np
import pytest

from engine import run
from engine.dispatch.solvers import unit_commitment
from engine.errors import Cancelled, Refusal
from tests.engine.builder import EXEMPT, NO, ONLY_ABOVE, UNTESTABLE, YES, Sketch, around

NYISO = "nyiso-rt-amp"


def state(*offers, level=40, mw=200, zone="G", **big):
    """BIG's offer of each hour sets the price. With BIG at its level, that level does."""
    market = Sketch().honest("BASE", "Birch", 1000, 5, zone="A").honest("PEAK", "Cedar", 500, 1500, zone="J")
    market.unit("BIG", "Alder", mw, level=level, zone=zone, **big).demand(*[1020] * len(offers))
    for hour, offer in enumerate(offers):
        market.offer("BIG", hour, (offer, mw))
    return market


def three_part(market, name, offer, level, online=False, hour=None):
    """Each of `offer` and `level` is a start-up and a no-load cost."""
    market.add("commitment_offers", hour, resource=name, startup_cold=offer[0], no_load=offer[1])
    if level:
        market.add("commitment_references", resource=name, startup_cold=level[0], no_load=level[1])
        market.add("initial_states", resource=name, online=str(online).lower())
    return market


def seen_by(seen, posted):
    """The rows of the cycle that is posted so many minutes into the day."""
    rows = seen.rows("cycles")
    return rows[rows["posted"] == rows["time"].min() + 60 * posted]


@pytest.mark.parametrize(
    ("name", "posted", "locked", "advisory"),
    [
        ("RTC15", 15, [30, 45, 60, 75, 90, 105], [120, 135, 150, 165]),
        ("RTC30", 30, [45, 60, 75, 90, 105], [120, 135, 150, 165, 180]),
        ("RTC45", 45, [60, 75, 90, 105], [120, 135, 150, 165, 180, 195]),
        ("RTC00", 0, [15, 30, 45], [60, 75, 90, 105, 120, 135, 150]),
    ],
)
@pytest.mark.sweep(2)
def test_the_table_of_intervals(name, posted, locked, advisory):
    seen = state(*[400] * 5).run(NYISO)
    rows, midnight = seen_by(seen, posted), seen.rows("cycles")["time"].min()
    found = {True: [], False: []}
    for first, count, is_locked in rows[["first_interval", "intervals", "locked"]].to_numpy():
        found[is_locked] += [(first - midnight) / 60 + 15 * step for step in range(int(count))]
    assert (set(rows["cycle"]), found[True], found[False]) == ({name}, locked, advisory)


@pytest.mark.parametrize(
    ("current", "following", "mitigated"),
    [
        (True, True, ["BIG (E, SU, MG)", "BIG (E, SU, MG)"]),
        (True, False, ["BIG (E, SU, MG)", ""]),
        (False, True, ["BIG (SU, MG)", "BIG (E, SU, MG)"]),
        (False, False, ["", ""]),
    ],
)
@pytest.mark.sweep(1)
def test_the_table_of_durations(current, following, mitigated):
    market = Sketch().honest("BASE", "Birch", 1000, 5).unit("BIG", "Alder", 200, offer=400, level=40, min_mw=10)
    three_part(market, "BIG", (9, 9), (1, 1)).demand(*[1020 if tight else 900 for tight in (current, following)])
    seen = market.run(NYISO, parameters={"guarantee.percent": 1e9})
    assert [seen.rows("cycles", hour=hour).iloc[-1]["in_force"] for hour in (0, 1)] == mitigated
    # The 10 MW of its minimum cost $4,000 an hour as offered, and $400 at their level.
    assert seen.column("mitigated_commitment_offers", "min_gen_cost") == [400 for parts in mitigated if parts]
    assert seen.column("findings", "hour") == [hour for hour, tight in enumerate((current, following)) if tight]


def test_mitigation_is_advisory_until_offers_lock_and_binds_the_cycle_after():
    rows = state(40, 40, 400).run(NYISO).rows("cycles", hour=2)
    said = rows[["cycle", "locked", "impact", "mitigated", "in_force"]].to_numpy().tolist()
    first = next(place for place, row in enumerate(said) if row[1])
    assert said[first - 1 : first + 2] == [
        ["RTC00", False, "West; East; NYC", "", ""],
        ["RTC15", True, "West; East; NYC", "BIG (E)", ""],
        ["RTC30", True, "", "", "BIG (E)"],
    ]


@pytest.mark.parametrize(("level", "threshold"), [(40, 140), (20, 80), (25.06, 100.24)])
def test_energy_conduct(level, threshold):
    assert (
        state(*around(threshold), level=level).explain(NYISO).outcomes("conduct.energy", resource="BIG") == ONLY_ABOVE
    )


def test_only_offers_below_25_are_exempt():
    assert state(*around(25), level=6).explain(NYISO).outcomes("conduct.energy", resource="BIG") == [EXEMPT, YES, YES]


def test_a_super_zone_arms_at_150():
    seen = state(*around(150), level=10).run(NYISO)
    assert seen.outcomes("impact.super_zone", resource="BIG") == [NO, YES, YES]
    assert "Not armed" in seen.one("tests", test="impact.super_zone", hour=0)["reason"]
    assert seen.column("mitigated_offers", "hour") == [1, 2]


def test_price_impact_and_what_it_costs():
    market = state(400, 400, 400).unit("RIVAL", "Elm", 100, level=300, zone="G")
    for hour, price in enumerate(around(140)):
        market.offer("RIVAL", hour, (price, 100))
    # The rival sets the price as offered, which would be too low to arm.
    seen = market.run(NYISO, parameters={"super_zone.arming": 100})
    assert seen.outcomes("impact.super_zone", resource="BIG") == ONLY_ABOVE
    assert seen.figures("findings", "hour kind price competitive_price") == [2, "super_zone", 140.01, 40]
    assert seen.one("findings")["cost_to_load"] == pytest.approx(100.01 * 1020)
    assert seen.figures("mitigation_hours", "hour price mitigated_price") == [2, 140.01, 40]


def test_the_appendixs_percentage_is_a_variant():
    market, low = state(*around(90), level=10), {"super_zone.arming": 0}
    assert market.run(NYISO, parameters=low).rows("findings").empty
    assert len(market.run(NYISO, parameters=low | {"super_zone.impact_by_percent": True}).rows("findings")) == 3


def test_one_interval_mitigates_its_whole_hour():
    market = Sketch(interval_minutes=5).honest("BASE", "Birch", 1000, 5).unit("BIG", "Alder", 200, 400, level=40)
    seen = market.demand(*[900] * 21, 1020, 1020, 1020, minutes=5).run(NYISO)
    assert seen.figures("findings", "hour price competitive_price") == [1, (3 * 5 + 400) / 4, (3 * 5 + 40) / 4]
    assert seen.one("findings")["cost_to_load"] == pytest.approx(360 * 1020 / 4)


def test_only_the_blocks_that_trip_are_replaced():
    market = state(400, mw=200)
    market.rows["offers"].pop()
    seen = market.offer("BIG", 0, (45, 10), (400, 200)).run(NYISO)
    assert seen.rows("mitigated_offers")[["price", "mw"]].to_numpy().tolist() == [[45, 200]]


@pytest.mark.parametrize(
    ("mw", "zone", "parameters", "outcome"),
    [
        (49.99, "G", {}, EXEMPT),
        (50, "G", {}, YES),
        (50, "G", {"exclusion.inclusive": True}, EXEMPT),
        (50.01, "G", {"exclusion.inclusive": True}, YES),
        (30, "J", {}, YES),
    ],
)
def test_portfolio_exclusion(mw, zone, parameters, outcome):
    seen = state(400, mw=mw, zone=zone).run(NYISO, parameters=parameters)
    assert seen.outcomes("impact.super_zone", 1) == [outcome]
    assert len(seen.rows("mitigated_offers")) == (outcome == YES)


def test_affiliates_count_together_towards_the_exclusion():
    seen = state(400, mw=30).unit("TWIN", "Aspen", 30, 410, level=41, parent="Alder", zone="A").run(NYISO)
    assert seen.figures("findings", "participant resources") == ["Alder", "BIG; TWIN"]


@pytest.mark.parametrize("columns", [{"fuel": "hydro"}, {"kind": "import"}])
def test_hydro_and_external_resources_are_exempt(columns):
    seen = state(400, **columns).explain(NYISO)
    assert seen.outcomes("conduct.energy", 1, resource="BIG") == [EXEMPT]
    assert seen.rows("mitigated_offers").empty


def committed(startup=1000, no_load=100, hours=1, price=1500):
    """Only BIG, at $40, or PEAK can give the 50 MW that BASE cannot."""
    market = Sketch().honest("BASE", "Birch", 1000, 5, zone="A").honest("PEAK", "Cedar", 500, price, zone="A")
    market.honest("BIG", "Alder", 200, 40, min_mw=10, zone="G").demand(*[1050] * hours)
    return three_part(market, "BIG", (startup, no_load), (1000, 100))


def test_start_up_conduct():
    tests = [committed(startup=offer).explain(NYISO).outcomes("conduct.startup", 1)[0] for offer in around(3000)]
    assert tests == ONLY_ABOVE


@pytest.mark.parametrize(("level", "threshold"), [(100, 1500), (-200, 800)])
@pytest.mark.sweep(1)
def test_minimum_generation_conduct(level, threshold):
    """Ten MW at $40 come on top of no-load: $500 may rise by $1,000, and $200 by 300%."""
    market = committed(hours=3)
    market.rows["commitment_references"][0]["no_load"] = level
    for hour, offer in enumerate(around(threshold - 400)):
        market.add("commitment_offers", hour, resource="BIG", startup_cold=1000, no_load=offer)
    seen = market.explain(NYISO)
    assert seen.outcomes("conduct.min_gen") == ONLY_ABOVE
    assert seen.one("tests", test="conduct.min_gen", hour=0)["threshold"] == threshold


@pytest.mark.slow
def test_minimum_generation_below_25_is_exempt_and_with_no_level_untestable():
    market = committed(hours=3)
    market.rows["commitment_references"][0] |= {"no_load": 0, "min_gen_cost": 10}
    for hour, cost in enumerate(around(250)):
        market.add("commitment_offers", hour, resource="BIG", startup_cold=1000, no_load=0, min_gen_cost=cost)
    assert market.explain(NYISO).outcomes("conduct.min_gen") == [EXEMPT, YES, YES]
    market.rows["commitment_references"] = market.rows["costs"] = []
    assert market.explain(NYISO).outcomes("conduct.startup", 1) == [UNTESTABLE]


@pytest.mark.slow
def test_a_mitigation_that_changes_the_commitment():
    """At $90,000 a start BIG stays off and PEAK sets $300. At $1,000 it starts and sets $40."""
    seen = committed(startup=90_000, hours=3, price=300).run(NYISO)
    assert seen.figures("findings", "kind price competitive_price", hour=0) == ["super_zone", 300, 40]
    assert seen.one("mitigated_commitment_offers", hour=0)["startup_cold"] == 1000
    assert seen.rows("mitigation_hours")[["price", "mitigated_price"]].to_numpy().tolist() == [[300, 40]] * 3
    paid = "mwh mitigated_mwh payment mitigated_payment mitigated_make_whole"
    assert seen.figures("mitigation_payments", paid, resource="BIG") == [0, 150, 0, 6000, 1300]
    assert seen.figures("mitigation_payments", paid, resource="PEAK") == [150, 0, 45_000, 0, 0]


@pytest.mark.slow
@pytest.mark.parametrize(("zone", "threshold"), [("G", 3300), ("J", 1650)])
def test_a_guarantee_payment_impact_with_nothing_armed(zone, threshold):
    """BIG sets $40, so it is owed its start and $100 of no-load: $1,100 at its levels."""
    outcomes = []
    for payment in around(threshold):
        market = committed(startup=payment - 100)
        market.rows["resources"][-1]["zone"] = zone
        seen = market.run(NYISO, parameters={"startup.conduct_percent": 10})
        outcomes += seen.outcomes("impact.guarantee_payment", 1)
        assert set(seen.column("cycles", "armed")) == {""}
    assert outcomes == ONLY_ABOVE
    assert seen.figures("findings", "kind impact reliable") == ["guarantee_payment", 0, True]
    assert seen.one("findings")["cost_to_load"] == pytest.approx(payment - 1100)
    assert seen.figures("mitigation_payments", "make_whole mitigated_make_whole") == [payment, 1100]


@pytest.mark.slow
@pytest.mark.parametrize(("start", "cost", "doubt"), [(3200, None, "thin_others"), (3201, None, ""), (3200, 20, "")])
def test_a_guarantee_payment_impact_must_stand_without_the_offers_whose_levels_are_thin(start, cost, doubt):
    """At the $20 of its one past hour RIVAL would displace BIG, whose whole payment then counts as a rise. With RIVAL
    as offered, BIG is owed $1,100 at its levels, and the threshold is $3,300."""
    market = committed(startup=start).unit("RIVAL", "Dogwood", 200, 20, cost, min_mw=10, zone="G")
    market = three_part(market.offer("RIVAL", 0, (900, 200)), "RIVAL", (0, 0), (0, 0))
    market.demand(1050, start=-20).prices(20, start=-20)
    seen = market.run(NYISO, parameters={"startup.conduct_percent": 10, "reference.min_hours": 1})
    assert seen.figures("findings", "kind resources doubts") == ["guarantee_payment", "BIG", doubt]


@pytest.mark.slow
def test_a_guarantee_payment_stays_mitigated_all_day():
    seen = committed(no_load=5000, hours=3).run(NYISO)
    assert seen.column("findings", "hour", kind="guarantee_payment") == [0, 1, 2]
    assert sum(seen.column("findings", "cost_to_load")) == pytest.approx(3 * 4900)
    assert seen.figures("mitigation_payments", "make_whole mitigated_make_whole") == [16_000, 1300]


def test_a_cycle_in_which_no_offer_trips_commits_once(monkeypatch):
    calls, clear = [], unit_commitment.clear
    monkeypatch.setattr(unit_commitment, "clear", lambda *given: calls.append(1) or clear(*given))
    market = committed(hours=2, price=300).demand(1300, start=2)
    assert market.run(NYISO).column("cycles", "armed")[-1] == "West; East"
    assert len(calls) == 12


@pytest.mark.slow
def test_why_not_agrees_with_the_run_on_a_day_that_inherits_its_state():
    """BIG starts before midnight. Taken alone, the second day would find it off and mitigate a start."""
    market = committed(startup=9000, hours=0).demand(1050, 1050, start=23)
    stored, explained = market.run(NYISO), market.explain(NYISO, day=1)
    assert stored.column("findings", "hour") == [23]
    for table in "tests", "cycles":
        kept = stored.rows(table, hour=24).astype(str)
        assert len(kept) == len(kept.merge(explained.rows(table).astype(str))) > 0
    assert explained.rows("findings").empty
    assert market.run(NYISO, first=1).column("findings", "hour") == [24]


def shuffled_market(seed, days=1):
    draw = random.Random(seed)
    market = Sketch().demand(*[draw.uniform(200, 560) for _ in range(7)], start=24 * days - 4)
    for unit in range(6):
        level = draw.uniform(10, 90)
        market.unit(f"U{unit}", f"P{unit % 4}", 100, level=level, zone=draw.choice("AGJK"))
        for hour in range(24 * days - 4, 24 * days + 3):
            market.offer(f"U{unit}", hour, (level, 40), (level + draw.choice([0, 90, 300]), 100))
    return market


@pytest.mark.parametrize("seed", [1])
@pytest.mark.slow
def test_the_shortcut_for_untied_steps_gives_what_full_commitments_do(seed):
    quick, full = shuffled_market(seed), shuffled_market(seed)
    full.rows["resources"][0]["ramp_up_mw_per_minute"] = 1e6
    quick, full = quick.run(NYISO), full.run(NYISO)
    for table, names in ("findings", "time resources price"), ("cycles", "time armed impact mitigated in_force"):
        assert quick.rows(table)[names.split()].round(6).equals(full.rows(table)[names.split()].round(6))
    assert len(quick.rows("findings"))
    assert (quick.rows("mitigation_hours")["change"] < 0).all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.sweep(1)
def test_why_not_agrees_across_midnight(seed):
    market = shuffled_market(seed)
    stored = market.run(NYISO).rows("tests", outcome=YES).astype(str)
    explained = [market.explain(NYISO, day=day).rows("tests", outcome=YES).astype(str) for day in (0, 1)]
    assert np.vstack(explained).tolist() == stored.to_numpy().tolist()


def test_cancel_stops_it_between_cycles():
    market, said = state(*[400] * 6), []

    def progress(done, doing):
        said.append(doing)
        if "02:00" in doing:
            raise Cancelled

    with pytest.raises(Cancelled):
        run.run(market.source(), market.request(NYISO), progress)
    assert [each.partition(",")[0] for each in said[-2:]] == [
        "Cycles of 2025-01-06 01:00",
        "Cycles of 2025-01-06 02:00",
    ]


def test_a_day_ahead_market_is_mitigated_in_one_pass():
    seen = state(40, 400).run(NYISO, stage="day_ahead")
    assert seen.figures("findings", "hour price competitive_price") == [1, 400, 40]
    assert set(seen.column("cycles", "cycle")) == {"Day-ahead"}


def test_day_ahead_mitigation_may_not_raise_the_days_average_price():
    """As offered, SLOW runs all day and holds later hours at $5. Mitigation lets BIG take hour 0 from $400 to $40,
    SLOW is no longer worth starting, and MID sets $100 for five hours: a mean of $90 against $70.83."""
    market = Sketch().honest("BASE", "Birch", 1000, 5).honest("MID", "Elm", 20, 100).demand(1150, *[1010] * 5)
    market.unit("BIG", "Alder", 200, level=40).offer("BIG", 0, (400, 200))
    three_part(market.honest("SLOW", "Fir", 100, 5, min_mw=50), "SLOW", (20_000, 0), (20_000, 0))
    seen = market.run(NYISO, stage="day_ahead")
    assert seen.figures("tests", "outcome value threshold", test="impact.super_zone") == pytest.approx(
        [EXEMPT, 90, 425 / 6]
    )
    assert seen.rows("mitigated_offers").empty
    assert seen.rows("findings").empty


@pytest.mark.parametrize(
    ("areas", "remedy"),
    [("West", "entries such as"), ("East in West: F", "West comes before East"), ("W: A; E: A", "names A only once")],
)
def test_super_zones_that_make_no_sense_are_refused_by_name(areas, remedy):
    with pytest.raises(Refusal, match=f"super_zone.areas.*{remedy}"):
        state(400).request(NYISO, parameters={"super_zone.areas": areas})


@pytest.mark.slow
def test_levels_come_from_accepted_offers_in_like_hours_then_prices_then_cost():
    market = Sketch().honest("BASE", "Birch", 1000, 5).demand(*[900] * 10)
    market.unit("BIG", "Alder", 20, offer=400, cost=99).unit("IDLE", "Alder", 10, offer=400, cost=77)
    for hour, offer, price in (-72 + 2, 20, 24), (-72 + 9, 30, 50), (-72 + 10, 31, 60), (-72 + 11, 50, 70):
        market.offer("BIG", hour, (offer, 20)).schedule("BIG", 10, start=hour).prices(price, start=hour)
        market.add("commitment_offers", hour, resource="BIG", startup_cold=10 * offer, no_load=offer)
    market.add("commitment_offers", 9, resource="BIG", startup_cold=751, no_load=1)
    seen = market.explain(NYISO)
    found = [
        seen.figures("references", "method level", hour=hour, resource=name, at_mw=mw)
        for hour, name, mw in ((2, "BIG", 5), (9, "BIG", 5), (9, "BIG", 15), (9, "IDLE", 5))
    ]
    assert found == [["accepted_offer", 20], ["accepted_offer", 31], ["lmp", 50], ["cost", 77]], "cheapest peak hour"
    floored = market.explain(NYISO, parameters={"reference.cost_is_floor": True})
    assert floored.figures("references", "method level", hour=9, resource="BIG", at_mw=15) == ["cost", 99]
    # It started at $200 and at $300.
    assert seen.figures("tests", "threshold outcome", test="conduct.startup") == [750, YES]


def test_a_finding_says_when_its_level_is_below_cost():
    market = state(400, level=None, cost=60).offer("BIG", -1, (40, 200)).schedule("BIG", 200, start=-1)
    assert "below its marginal cost" in market.run(NYISO).one("findings")["caveats"]
