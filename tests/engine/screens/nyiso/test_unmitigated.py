"""Conduct that New York tests for impact and does not mitigate. Figures are worked by hand."""

import pytest

from tests.engine.builder import NO, ONLY_ABOVE, UNTESTABLE, YES, Sketch, around
from tests.engine.screens.nyiso.test_nyiso_network import NYISO, pocket


def withheld(top=900, hours=1, offered=0, **peaker):
    """With PEAKER's 100 MW at $30, MID would set the price at $60. Without them TOP does."""
    market = Sketch().honest("BASE", "Alder", 400, 10).honest("MID", "Birch", 100, 60).honest("TOP", "Cedar", 300, top)
    market.unit("PEAKER", "Alder", 100, **({"cost": 30} | peaker)).offer("PEAKER", None, (30, offered))
    return market.demand(*[550] * hours)


def test_withheld_mw_make_a_finding_and_nothing_is_mitigated():
    seen = withheld().run(NYISO)
    assert seen.figures("findings", "resources kind price competitive_price reliable") == [
        *("PEAKER", "physical_withholding", 900, 60, True)
    ]
    # Load pays $840 more on 550 MW. BASE earns that on 400 MW, and PEAKER forgoes $30 on 100.
    assert seen.figures("findings", "cost_to_load profit_gain") == [840 * 550, 840 * 400 - 30 * 100]
    assert seen.figures("competitive_offers", "resource price mw") == ["PEAKER", 30, 100]
    assert seen.rows("mitigated_offers").empty


def test_the_impact_must_exceed_100_dollars_even_on_a_price_of_nothing():
    market = (
        withheld(hours=3, cost=0)
        .offer("BASE", None, (0, 400), stage="real_time")
        .offer("MID", None, (0, 100), stage="real_time")
    )
    for hour, price in enumerate(around(100)):
        market.offer("TOP", hour, (price, 300))
    assert market.explain(NYISO).outcomes("impact.physical_withholding") == ONLY_ABOVE


@pytest.mark.parametrize(
    ("peaker", "outcome", "code"),
    [
        ({"cost": 850}, NO, "too_dear"),
        ({"cost": None}, UNTESTABLE, "no_level"),
        ({"fuel": "wind"}, UNTESTABLE, "weather"),
    ],
)
def test_withheld_mw_that_make_no_finding(peaker, outcome, code):
    seen = withheld(**peaker).explain(NYISO)
    assert seen.figures("tests", "outcome code", test="impact.physical_withholding", hour=0) == [outcome, code]
    assert seen.rows("findings").empty


def test_a_derate_is_given_back_and_a_forced_outage_is_not():
    market = withheld(hours=2, offered=100).available("PEAKER", 20, outage="derate")
    seen = market.available("PEAKER", 20, start=1, outage="forced").run(NYISO)
    assert seen.figures("findings", "hour competitive_price") == [0, 60]


def test_withheld_and_overpriced_mw_share_one_cost_to_load():
    """At 530 MW TOP sets the price whatever MID offers, and with PEAKER back MID does."""
    market = withheld().offer("MID", 0, (500, 100)).demand(530, stage="real_time")
    seen = market.run(NYISO, parameters={"super_zone.arming": 0})
    assert seen.figures("findings", "kind price competitive_price") == ["physical_withholding", 900, 500]
    seen = withheld().offer("MID", 0, (500, 100)).demand(480, stage="real_time").run(NYISO)
    # At 480 MW each alone lowers $500: MID's level to $60, and PEAKER to $30. Together they give $30.
    found = seen.rows("findings").set_index("kind")["cost_to_load"]
    assert found.to_dict() == pytest.approx(
        {"super_zone": 470 * 480 * 440 / 910, "physical_withholding": 470 * 480 * 470 / 910}
    )


def test_a_withheld_unit_is_committed_at_its_start_up_offer():
    market = withheld(min_mw=50).add("commitment_offers", resource="PEAKER", startup_cold=500, no_load=0)
    market.add("initial_states", resource="PEAKER", online="false")
    assert market.run(NYISO).figures("findings", "price competitive_price") == [900, 60]


@pytest.mark.parametrize(("city", "outcomes"), [(320, ONLY_ABOVE), (200, [NO] * 3)])
def test_less_may_be_withheld_in_a_constrained_pocket(city, outcomes):
    market = pocket(40, 40, 40, city=city).unit("STEAM", "Elm", 600, level=45, bus="CITY")
    market.add("load_pockets", facility="LINE", resource="STEAM")
    for hour, mw in enumerate(around(25)):
        market.offer("STEAM", hour, (45, 600 - mw))
    assert market.explain(NYISO).outcomes("conduct.physical", resource="STEAM") == outcomes


def test_uneconomic_production_that_raises_a_price_elsewhere():
    """Three equal lines. Two thirds of A's output and one third of B's flow on AC, which carries 100 MW.

    SPOILER's 120 MW at A leave room for 60 MW from B, so C's 200 MW need 20 from PEAK at $300. B is at $40, and so A is
    at 2 × 40 - 300. With SPOILER at its level of $80, B serves all at $40.
    """
    market = Sketch().honest("CHEAP", "Birch", 500, 40, bus="B").honest("PEAK", "Alder", 100, 300, bus="C")
    market.unit("SPOILER", "Alder", 120, offer=-500, cost=80, level=80, bus="A").demand(200, zone="C")
    for bus, to, limit in ("A", "C", 100), ("B", "A", None), ("C", "B", None):
        market.add("buses", bus=bus, zone=bus)
        market.add("branches", branch=bus + to, from_bus=bus, to_bus=to, reactance=0.1, limit_mw=limit)
    seen = market.run(NYISO)
    assert seen.outcomes("impact.uneconomic_production", 1) == [YES]
    assert seen.figures("findings", "resources kind price competitive_price cost_to_load") == [
        *("SPOILER", "uneconomic_production", 300, 40, 260 * 200)
    ]
