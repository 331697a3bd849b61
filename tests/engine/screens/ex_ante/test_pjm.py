"""The three-pivotal-supplier test and the offer caps, on a city fed by one cable of 100 MW from $20 supply.

A MW in the city relieves the cable by a MW, so the relief needed is the city's load less 100 and less what runs there
in merit.
"""

import pytest

from tests.engine.builder import EXEMPT, NO, ONLY_ABOVE, UNTESTABLE, YES, Sketch, around

PJM, TPS, CAP = "pjm-tps", "pivotal.tps", "conduct.offer_cap"


def city(*load, start=0, **settings):
    market = Sketch(reference_bus="West", **settings).honest("W", "Westerly", 2000, 20, bus="West")
    market.add("buses", bus="West", load_share=0).add("buses", bus="City", load_share=1)
    market.add("branches", branch="Cable", from_bus="West", to_bus="City", reactance=0.1, limit_mw=100)
    return market.demand(*load, start=start)


def five_suppliers(*load):
    """100, 80, 60, 30 and 20 MW. Without the two largest 110 are left, and without the third too, 50."""
    market = city(*load)
    for name, mw in zip("ABCDE", (100, 80, 60, 30, 20), strict=True):
        market.unit(name, name, mw, offer=50, cost=30, bus="City")
    return market


def test_rsi3_fails_at_one_or_below():
    seen = five_suppliers(149.99, 150, 150.01).explain(PJM)
    for name in "ABC":
        assert seen.outcomes(TPS, participant=name) == [NO, YES, YES]
    assert [seen.one("tests", test=TPS, hour=1, participant=name)["value"] for name in "ABCDE"] == pytest.approx(
        [1, 1, 1, 80 / 50, 90 / 50]
    )
    assert seen.outcomes(TPS, participant="D") == [NO] * 3
    assert seen.column("findings", "participant", hour=1) == ["A", "B", "C"]
    assert seen.column("mitigated_offers", "price", hour=1) == pytest.approx([33] * 3)


def test_a_reference_bus_at_the_receiving_end_leaves_the_hour_untested():
    market = Sketch(reference_bus="City").honest("W", "Westerly", 2000, 20, bus="West")
    market.add("buses", bus="West", load_share=0).add("buses", bus="City", load_share=1)
    market.add("branches", branch="Cable", from_bus="West", to_bus="City", reactance=0.1, limit_mw=100)
    seen = market.unit("A", "A", 100, offer=50, cost=30, bus="City").demand(90, 150).explain(PJM)
    assert seen.outcomes(TPS, hours=2, participant="A") == [NO, UNTESTABLE]


def test_affiliates_are_one_supplier():
    market = city(150)
    for name, mw in zip("ABCDE", (100, 80, 60, 30, 25), strict=True):
        market.unit(name, name, mw, offer=50, cost=30, bus="City", parent="A" if name == "D" else "")
    assert market.run(PJM).one("tests", test=TPS, participant="A")["value"] == pytest.approx(25 / 50)


def test_relief_counts_up_to_150_percent_of_the_shadow_price():
    """The shadow price is 50 - 20, so offers count up to 20 + 45."""
    market = city(150, 150, 150)
    for name in "ABC":
        market.unit(name, name, 100, offer=50, cost=30, bus="City")
    market.unit("D", "D", 70, cost=30, bus="City")
    for hour, price in enumerate(around(65)):
        market.offer("D", hour, (price, 70))
    assert market.explain(PJM).column("tests", "value", test=TPS, participant="A", hour=[0, 1, 2]) == pytest.approx(
        [1.4, 1.4, 0]
    )


@pytest.mark.parametrize(("factor", "counts"), list(zip(around(0.03, 0.001), [False, True, True], strict=True)))
def test_relief_counts_from_a_factor_of_three_percent(factor, counts):
    """The far bus hangs between West and the city, so that this share of what it sends west crosses the cable."""
    market = city(150).add("buses", bus="Far", load_share=0)
    market.add("branches", branch="Near", from_bus="West", to_bus="Far", reactance=factor * 10)
    market.add("branches", branch="Long", from_bus="Far", to_bus="City", reactance=9.9 - factor * 10)
    market.unit("A", "A", 100, offer=50, cost=30, bus="City").unit("F", "F", 100, offer=21.1, cost=21, bus="Far")
    assert market.explain(PJM).one("tests", test=TPS, hour=0, participant="F")["outcome"] == (YES if counts else NO)


def test_what_runs_in_merit_anyway_is_no_relief_and_is_not_capped():
    market = five_suppliers(350).unit("Cheap", "Cheap", 200, offer=15, cost=5, bus="City")
    seen = market.explain(PJM)
    assert seen.one("tests", test=TPS, hour=0, participant="A")["value"] == pytest.approx(1)
    assert seen.one("tests", test=CAP, hour=0, resource="Cheap")["outcome"] == EXEMPT
    counted = market.explain(PJM, parameters={"relief.incremental": False})
    assert counted.one("tests", test=TPS, hour=0, participant="A")["value"] == pytest.approx(110 / 50)


@pytest.mark.parametrize(
    ("row", "cap"),
    [
        ({}, 27.566),
        ({"option": "frequent", "capped_percent": 80}, 65.06),
        ({"option": "frequent", "amount": 55}, 80.06),
        ({"option": "frequent", "amount": 12}, 65.06),
        ({"option": "frequent", "capped_percent": 79.9}, 27.566),
        ({"option": "agreed", "amount": 71}, 71),
    ],
)
def test_each_cap_is_exceeded_only_from_above(row, cap):
    market = city(150, 150, 150).unit("P", "Alder", 100, cost=25.06, bus="City")
    if row:
        market.add("offer_caps", resource="P", **row)
    for hour, price in enumerate(around(cap)):
        market.offer("P", hour, (price, 100))
    seen = market.explain(PJM)
    assert seen.outcomes(CAP, resource="P", at_mw=1) == ONLY_ABOVE
    assert seen.figures("mitigated_offers", "hour price mw") == pytest.approx([2, cap, 100])


def test_the_price_cap_is_the_weighted_mean_of_hours_in_merit():
    """100 MW at $40 and 50 MW at $70 were in merit; the hour at $25 was below the offer of $30."""
    market = city(150).unit("P", "Alder", 100, offer=30, bus="City").offer("P", 0, (90, 100))
    market.add("offer_caps", resource="P", option="price").schedule("P", 100, 50, 80, start=-5).prices(
        40, 70, 25, start=-5
    )
    assert market.run(PJM).one("mitigated_offers")["price"] == pytest.approx(50)
    assert market.run(PJM, parameters={"cap.price_hours": 1}).one("mitigated_offers")["price"] == pytest.approx(70)


def test_prices_and_payments_before_and_after():
    market = city(150).unit("P", "Alder", 100, cost=30, bus="City").offer("P", 0, (25, 20), (90, 100))
    seen = market.run(PJM)
    assert seen.rows("mitigated_offers")[["price", "mw"]].to_numpy().ravel() == pytest.approx([25, 20, 33, 100])
    assert seen.figures("findings", "price competitive_price cost_to_load profit_gain") == pytest.approx(
        [90, 33, 57 * 150, 57 * 50]
    )
    assert seen.figures("mitigation_payments", "payment mitigated_payment", resource="P") == pytest.approx([4500, 1650])


@pytest.mark.parametrize("minutes", [60, 5])
def test_exemptions_and_what_is_missing(minutes):
    def outcomes(market, **parameters):
        seen = market.explain(PJM, parameters=parameters)
        return [
            seen.one("tests", test=test, hour=0, participant="Alder", **at)["outcome"]
            for test, at in ((TPS, {}), (CAP, {"resource": "P"}))
        ]

    def market(**given):
        return (
            city(150, interval_minutes=minutes)
            .unit("P", "Alder", 10, offer=90, bus="City", **given)
            .honest("Q", "Birch", 100, 95, bus="City")
        )

    assert outcomes(market(cost=30)) == [YES, YES]
    assert outcomes(market(level=30)) == [YES, YES]
    assert outcomes(market()) == [YES, UNTESTABLE]
    assert outcomes(market(cost=30).add("offer_caps", resource="P", option="exempt")) == [YES, EXEMPT]
    assert outcomes(market(cost=30), **{"exempt.facilities": "Cable"}) == [EXEMPT, EXEMPT]
    assert outcomes(Sketch().unit("P", "Alder", 200, offer=90, cost=30).demand(150)) == [UNTESTABLE] * 2
    assert "names Wire" in market().run(PJM, parameters={"exempt.facilities": "Wire"}).notes


def test_a_limit_that_binds_in_reverse_is_relieved_from_its_own_side():
    market = Sketch(reference_bus="West").honest("W", "Westerly", 2000, 20, bus="West").demand(150)
    market.add("buses", bus="West", load_share=0).add("buses", bus="City", load_share=1)
    market.add("branches", branch="Cable", from_bus="City", to_bus="West", reactance=0.1, limit_mw=100)
    seen = market.unit("P", "Alder", 100, offer=90, cost=30, bus="City").run(PJM)
    assert "needs 50 MW" in seen.one("tests", test=TPS)["reason"]
    assert seen.column("findings", "resources") == ["P"]


@pytest.mark.parametrize(
    "circuits",
    [
        [("West", "City", 0.1, 50), ("City", "West", 0.1, 50)],
        [("West", "City", 0.1, 75), ("West", "City", 0.3, 25)],
        [("West", "Tap", 0.1, 100), ("Tap", "City", 0.1, 100)],
    ],
    ids=["twins", "unequal", "in series"],
)
def test_circuits_that_bind_as_one_are_tested_as_the_one_cable_is(circuits):
    market = Sketch(reference_bus="West").honest("W", "Westerly", 2000, 20, bus="West").demand(149, 150)
    for bus in {end for circuit in circuits for end in circuit[:2]}:
        market.add("buses", bus=bus, load_share=int(bus == "City"))
    for number, (start, end, reactance, limit) in enumerate(circuits):
        market.add("branches", branch=f"L{number}", from_bus=start, to_bus=end, reactance=reactance, limit_mw=limit)
    for name, mw in zip("ABCDE", (100, 80, 60, 30, 20), strict=True):
        market.unit(name, name, mw, offer=50, cost=30, bus="City")
    seen = market.explain(PJM)
    for hour, rsi in enumerate((50 / 49, 1)):
        values = seen.column("tests", "value", test=TPS, hour=hour, participant="A")
        assert values and values == pytest.approx([rsi] * len(values))
    assert seen.column("findings", "participant") == ["A", "B", "C"]


@pytest.mark.parametrize(("whole_day", "hours"), [(False, [1]), (True, list(range(24)))])
def test_a_cap_may_last_the_whole_day_and_no_longer(whole_day, hours):
    market = city(90, 150, *[90] * 24).unit("P", "Alder", 100, offer=90, cost=30, bus="City")
    seen = market.run(PJM, parameters={"cap.whole_day": whole_day})
    assert seen.column("mitigated_offers", "hour") == hours
    assert seen.figures("findings", "hour cost_to_load") == pytest.approx([1, 57 * 150])


@pytest.mark.parametrize(
    ("days", "in_merit", "row", "cap"),
    [(4, 4, {}, 70), (4, 5, {}, 33), (4, 5, {"capped_percent": 80}, 70), (2, 5, {}, 70)],
    ids=["16 of 20", "15 of 20", "stated", "too little history"],
)
def test_who_is_frequently_capped_is_worked_out_from_past_run_hours(days, in_merit, row, cap):
    """P runs for five hours a day. In some of those it offers $10, and so would have run with the cable lifted."""
    market = city(150).unit("P", "Alder", 100, offer=90, cost=30, bus="City")
    for day in range(days):
        market.demand(*[150] * 5, 90, start=-24 * (day + 1))
    for hour in range(in_merit):
        market.offer("P", hour - 24, (10, 100))
    market.add("offer_caps", resource="P", option="frequent", **row)
    seen = market.run(PJM, parameters={"cap.frequent_days": 4})
    assert seen.figures("mitigated_offers", "price") == pytest.approx([cap])
    worked_out = days == 4 and not row
    assert (f"in {100 - 5 * in_merit}.0% of its past run" in seen.one("tests", test=CAP)["reason"]) == worked_out
