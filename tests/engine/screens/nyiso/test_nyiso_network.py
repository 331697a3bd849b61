"""New York's load pockets, nested super-zones, and the conduct that it only reports. Figures are worked by hand."""

from datetime import date

import pytest

from engine.errors import Refusal
from tests.engine.builder import EXEMPT, NO, ONLY_ABOVE, UNTESTABLE, YES, Sketch, around

NYISO = "nyiso-rt-amp"


def radial(**settings):
    """UP, at $30, feeds CITY over LINE's 300 MW, and CITY feeds ISLE over CABLE's 100 MW."""
    market = Sketch(**settings).honest("UP", "Birch", 2000, 30, bus="N")
    for bus, zone in ("N", "A"), ("CITY", "J"), ("ISLE", "K"):
        market.add("buses", bus=bus, zone=zone)
    market.add("branches", branch="LINE", from_bus="N", to_bus="CITY", reactance=0.1, limit_mw=300)
    return market.add("branches", branch="CABLE", from_bus="ISLE", to_bus="CITY", reactance=0.1, limit_mw=100)


def loads(market, *pairs, start=0):
    for zone, mw in zip("JK", zip(*pairs, strict=True), strict=True):
        market.demand(*mw, zone=zone, start=start)
    return market


def pocket(*offers, level=40, threshold=10, city=320, **settings):
    market = radial(**settings).unit("GT", "Alder", 30, level=level, bus="CITY")
    for hour, offer in enumerate(offers):
        market.offer("GT", hour, (offer, 30))
    market.add("load_pockets", facility="LINE", resource="GT", threshold=threshold)
    return loads(market, *[(city, 0)] * len(offers))


def test_conduct_in_a_pocket_and_no_exclusion_there():
    seen = pocket(*around(50)).explain(NYISO)
    assert seen.outcomes("conduct.energy", resource="GT") == ONLY_ABOVE
    assert seen.figures("findings", "hour kind price competitive_price") == [2, "load_pocket", 50.01, 40]
    assert seen.figures("mitigation_prices", "location price mitigated_price", location="CITY") == ["CITY", 50.01, 40]


def test_a_pocket_that_is_not_constrained_keeps_the_statewide_threshold():
    assert pocket(60, city=200).explain(NYISO).figures(
        "tests", "threshold", test="conduct.energy", resource="GT", hour=0
    ) == [140]


def test_a_pocket_arms_only_above_its_threshold():
    seen = pocket(*around(40), level=26).run(NYISO)
    assert ["Not armed" in reason for reason in seen.column("tests", "reason", test="impact.load_pocket")] == [1, 1, 0]


def test_local_congestion_impact():
    market = pocket(90, 90, 90).unit("RIVAL", "Elm", 30, level=60, bus="CITY")
    for hour, price in enumerate(around(50)):
        market.offer("RIVAL", hour, (price, 30))
    seen = market.run(NYISO)
    assert seen.outcomes("impact.load_pocket", resource="GT") == ONLY_ABOVE
    assert seen.figures("tests", "value threshold", test="impact.load_pocket", hour=1) == [20, 20]


@pytest.mark.parametrize(("method", "value", "otherwise"), [("reference", 170, 70), ("shadow_prices", 120, 20)])
def test_local_congestion_from_shadow_prices_leaves_out_facilities_that_are_not_monitored(method, value, otherwise):
    """N is at $30, CITY at $80 and ISLE at $200, or $100 with GT at its level. Only CABLE is monitored."""
    market = radial(reference_bus="N").honest("MID", "Cedar", 500, 80, bus="CITY")
    market.unit("GT", "Alder", 30, offer=200, level=100, bus="ISLE")
    market.add("load_pockets", facility="CABLE", resource="GT", threshold=10)
    seen = loads(market, (320, 120)).run(NYISO, parameters={"pocket.local_congestion": method})
    assert seen.figures("tests", "value threshold", test="impact.load_pocket") == [value, otherwise + 10]


def test_local_congestion_is_measured_from_the_reference_bus():
    market = pocket(90)
    assert len(market.run(NYISO).rows("findings")) == 1
    assert market.run(NYISO, parameters={"pocket.reference_bus": "ISLE"}).rows("findings").empty
    with pytest.raises(Refusal, match=r"pocket\.reference_bus"):
        market.run(NYISO, parameters={"pocket.reference_bus": "MARS"})


@pytest.mark.parametrize(("isle", "mitigated"), [(130, [[40, 60]]), (50, [[48, 60]])])
def test_the_smallest_threshold_of_the_constrained_pockets_serves(isle, mitigated):
    """The block at $48 trips only CABLE's $5, and the one at $200 trips LINE's $20 too."""
    market = radial().unit("GT", "Alder", 60, level=40, bus="ISLE").offer("GT", None, (48, 10), (200, 60))
    market.honest("TOWN", "Elm", 25, 35, bus="CITY")
    market.add("load_pockets", facility="LINE", resource="GT", threshold=20)
    market.add("load_pockets", facility="CABLE", resource="GT", threshold=5, upstream="LINE")
    seen = loads(market, (210 if isle > 100 else 305, isle)).run(NYISO, parameters={"super_zone.arming": 999})
    assert seen.rows("mitigated_offers")[["price", "mw"]].to_numpy().tolist() == mitigated


def with_history(upstream="LINE", month=(date(2025, 2, 1)), **row):
    """Of 100 past hours, LINE binds alone in 3, CABLE alone in 2 and both in 1. The other 94 cost $30."""
    market = radial(day_0=month).honest("GT", "Alder", 100, 40, bus="ISLE").honest("TOWN", "Elm", 100, 35, bus="CITY")
    market.add("load_pockets", facility="LINE", resource="TOWN")
    market.add("load_pockets", facility="CABLE", resource="GT", upstream=upstream, **row)
    past = [(320, 0)] * 3 + [(0, 120)] * 2 + [(250, 120)] + [(100, 0)] * 94
    return loads(market, *past, (250, 120), start=-100)


@pytest.mark.parametrize("month", [date(2025, 2, 1), date(2025, 2, 20)])
@pytest.mark.parametrize(("upstream", "hours"), [("LINE", 6), ("", 3)])
def test_the_threshold_formula_counts_an_hour_once(upstream, hours, month):
    seen = with_history(upstream, month).run(NYISO)
    assert seen.figures("pocket_thresholds", "threshold congested_hours", facility="LINE") == [0.02 * 100 * 30 / 4, 4]
    figures = seen.figures("pocket_thresholds", "threshold method average_price", facility="CABLE")
    assert figures == [pytest.approx(0.02 * 100 * 30 / hours), "formula", 30]


def test_a_whole_year_gives_the_sources_formula_and_is_set_monthly():
    market = radial(day_0=date(2025, 1, 2)).honest("TOWN", "Elm", 100, 35, bus="CITY")
    market.add("load_pockets", facility="LINE", resource="TOWN")
    # The leap year's 8,784 hours hold 200 congested ones. Those of the day before it and the day after do not count.
    hours = [(320, 0)] * 224 + [(100, 0)] * 8584 + [(320, 0)] * 25
    seen = loads(market, *hours, start=1 - len(hours)).run(NYISO)
    assert seen.one("pocket_thresholds")["threshold"] == pytest.approx(0.02 * 8760 * 30 / 200)


def test_an_upstream_interface_counts_when_any_of_its_lines_binds():
    market = with_history("GATE").add("interfaces", interface="GATE", branch="LINE")
    assert market.run(NYISO).one("pocket_thresholds", facility="CABLE")["congested_hours"] == 6


def test_hours_with_a_unit_run_for_reliability_stay_out_of_the_average_price():
    market = with_history().prices(500, start=-5, location="CITY")
    assert market.run(NYISO).one("pocket_thresholds", facility="LINE")["average_price"] == (93 * 30 + 500) / 94
    market.schedule("TOWN", 5, start=-5, reason="reliability")
    assert market.run(NYISO).one("pocket_thresholds", facility="LINE")["average_price"] == 30


@pytest.mark.parametrize("threshold", [None, 250])
def test_the_statewide_threshold_is_the_most_and_serves_with_no_history(threshold):
    seen = pocket(50, threshold=threshold).run(NYISO)
    assert seen.figures("pocket_thresholds", "threshold method") == [100, "statewide"]


def test_members_follow_from_shift_factors_where_none_are_listed():
    market = pocket(400, reference_bus="N")
    market.rows["load_pockets"] = []
    seen = market.run(NYISO)
    assert seen.figures("pocket_thresholds", "facility resources") == ["LINE", "GT"]
    assert sorted(seen.column("findings", "kind")) == ["load_pocket", "super_zone"]
    assert sum(seen.column("findings", "cost_to_load")) == pytest.approx(360 * 320)


def test_a_facility_that_the_network_lacks_is_refused():
    with pytest.raises(Refusal, match="load_pockets names MARS as upstream"):
        with_history("MARS").run(NYISO)


@pytest.mark.parametrize(
    ("areas", "mitigated"),
    [
        (None, ["GT"]),
        ("State: A; City in State: J; Island in City: K", ["GT", "SEA"]),
        ("All: A, J, K", ["FAR", "GT", "SEA"]),
        ("State: A", ["GT"]),
        ("", []),
    ],
)
@pytest.mark.sweep(2)
def test_the_number_and_nesting_of_super_zones_are_data(areas, mitigated):
    """Only the city's price is high: the island exports, and is held at $20."""
    market = radial().unit("GT", "Alder", 100, 400, level=40, bus="CITY").honest("WIND", "Fir", 500, 20, bus="ISLE")
    market.unit("SEA", "Elm", 60, 500, level=50, bus="ISLE").unit("FAR", "Oak", 60, 500, level=50, bus="N")
    market.add("load_pockets", facility="CABLE", resource="WIND", threshold=100)
    seen = loads(market, (450, 0)).run(NYISO, parameters={} if areas is None else {"super_zone.areas": areas})
    assert sorted(seen.column("mitigated_offers", "resource")) == mitigated


def alone(mw, *others):
    market = Sketch().honest("BASE", "Birch", 9000, 5).unit("G", "Alder", mw, level=40).demand(10, 10, 10)
    for number, size in enumerate(others):
        market.honest(f"H{number}", "Alder", size, 40)
    return market


@pytest.mark.parametrize(
    ("mw", "others", "limit", "resource"),
    [(500, [9000], 50, "G"), (2000, [9000], 100, "G"), (500, [100], 30, ""), (3000, [3000], 200, "")],
)
def test_physical_withholding(mw, others, limit, resource):
    market = alone(mw, *others)
    for hour, withheld in enumerate(around(limit)):
        market.offer("G", hour, (40, mw - withheld))
    assert market.explain(NYISO).outcomes("conduct.physical", participant="Alder", resource=resource) == ONLY_ABOVE


def test_derates_and_overpriced_output_are_withheld_and_outages_are_not():
    market = alone(500).offer("G", None, (40, 500)).offer("G", 2, (40, 300), (900, 500))
    seen = market.available("G", 300, outage="derate").available("G", 300, start=1, outage="forced").explain(NYISO)
    assert seen.column("tests", "value", test="conduct.physical", resource="G")[:3] == [200, 0, 200]
    assert seen.rows("mitigated_offers").empty


def test_an_energy_limited_unit_is_not_tested_for_physical_withholding():
    market = alone(500).unit("DAM", "Fir", 100, energy_limited="true")
    assert market.explain(NYISO).outcomes("conduct.physical", 1, resource="DAM") == [EXEMPT]


@pytest.mark.parametrize(
    ("test", "metered", "congested", "outcomes"),
    [
        ("conduct.under_generation", around(270), True, [YES, NO, NO]),
        ("conduct.over_generation", around(330), True, ONLY_ABOVE),
        ("conduct.over_generation", around(330), False, [NO] * 3),
    ],
)
def test_departures_from_the_base_point(test, metered, congested, outcomes):
    market = pocket(40, 40, 40, city=320 if congested else 200)
    for hour, mw in enumerate(metered):
        market.add("schedules", hour, resource="UP", mw=250, dispatch_mw=300, metered_mw=mw)
    assert market.explain(NYISO).outcomes(test, resource="UP") == outcomes


def test_uneconomic_production():
    market = pocket(40, 40, 40).prices(*around(6), location="N").prices(1, 1, 1, location="CITY")
    seen = market.explain(NYISO)
    assert seen.outcomes("conduct.uneconomic", resource="UP") == [YES, NO, NO]
    assert seen.outcomes("conduct.uneconomic", resource="GT") == [NO] * 3
    assert alone(10).prices(0).explain(NYISO).outcomes("conduct.uneconomic", 1, resource="BASE") == [UNTESTABLE]


@pytest.mark.parametrize(
    ("level", "offer", "outcomes"), [(1, 5, [EXEMPT, YES, YES]), (10, 40, ONLY_ABOVE), (30, 80, ONLY_ABOVE)]
)
def test_reserve_offers(level, offer, outcomes):
    market = alone(100).add("reference_levels", resource="G", price=level, mw=50, product="or30")
    for hour, price in enumerate(around(offer)):
        market.offer("G", hour, (price, 50), product="or30")
    assert market.explain(NYISO).outcomes("conduct.reserve") == outcomes
