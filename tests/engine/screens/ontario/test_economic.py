"""Economic withholding and pricing-up: the screen, conduct and impact (sections 2.2, 3.1.2 and 3.1.4)."""

import pytest
from pytest import approx

from tests.engine.builder import EXEMPT, NO, ONLY_ABOVE, UNTESTABLE, YES, Sketch, around, figure_a, figure_b

CONDUCT = "conduct.economic"
FINDING = "participant kind price competitive_price impact profit_gain"


def test_figures_a_to_e():
    market = figure_a(5).offer("G1", 1, (150, 100)).offer("G1", 2, (55, 100))
    seen = market.offer("G2", 3, (190, 100)).offer("G3", 4, (500, 100)).run()
    assert seen.column("lmp", "price") == [60, 150, 60, 190, 60]
    assert seen.column("findings", "hour") == [1, 3]
    assert seen.figures("findings", FINDING, hour=1) == ["Alder", "economic_withholding", 150, 60, 90, 42_000]
    assert seen.figures("findings", FINDING, hour=3) == ["Birch", "pricing_up", 190, 60, 130, 500 * 130]
    assert seen.column("findings", "cost_to_load") == [1100 * 90, 1100 * 130]
    # G2 at $60 runs in place of G1 at $30; pricing-up changes no schedule.
    assert seen.column("findings", "efficiency_loss") == [100 * 30, 0]
    assert seen.column("funnel", "count", track="Fossil and nuclear") == [24, 5, 2, 2, 2]
    assert seen.column("hours", "competitive_price", hour=[1, 3]) == [60, 60]


def offering(offers, prices, **unit):
    """One unit's offers against published prices, an hour each."""
    market = Sketch().unit("G", "Alder", 100, **unit).prices(*prices)
    for hour, offer in enumerate(offers):
        market.offer("G", hour, (offer, 100))
    return market


def test_the_price_must_exceed_fifty_dollars():
    assert offering([90] * 3, around(50), cost=20).explain().outcomes(CONDUCT) == [EXEMPT, EXEMPT, YES]


def test_the_offer_must_reach_the_price():
    assert offering(around(80), [80] * 3, cost=20).explain().outcomes(CONDUCT) == [NO, YES, YES]


@pytest.mark.parametrize("unit", [{"cost": 70, "level": 20}, {"cost": 20, "level": 70}, {"level": 70}, {"cost": 70}])
def test_the_price_must_exceed_both_cost_and_reference(unit):
    assert offering([200] * 3, around(70), **unit).explain().outcomes(CONDUCT) == ONLY_ABOVE


def test_the_offer_must_exceed_the_reference_by_the_least_margin():
    seen = offering(around(85.3), [60] * 3, level=55.1).explain(parameters={"conduct.min_margin": 30.2})
    assert seen.outcomes(CONDUCT) == ONLY_ABOVE


def test_the_offer_must_exceed_the_reference_by_two_deviations():
    """Five hours at $40, five at $60 and one at $50: a mean of 50 and a sample deviation of 10."""
    market = offering(around(70), [60] * 3).schedule("G", *[100] * 11, start=-24)
    for hour, price in enumerate([40] * 5 + [60] * 5 + [50], -24):
        market.offer("G", hour, (price, 100))
    assert market.explain().outcomes(CONDUCT) == ONLY_ABOVE


def heat_rate_unit(offers, prices, **columns):
    """FC(s) = (100 + 8s + 0.01s²) × 1.25 × 4 + 2s = 500 + 42s + 0.05s², and S / H* = 500."""
    market = offering(offers, prices, min_run_hours=4, **{"min_mw": 40} | columns)
    market.add("costs", resource="G", a=100, b=8, c=0.01, efficiency_factor=1.25, om=2, startup_cost=2000)
    return market.add("fuel_prices", date="2025-01-03", fuel="gas", price=4)


COSTS = "marginal_cost average_incremental_cost maxaic"


def test_mc_aic_and_maxaic():
    seen = heat_rate_unit([90], [60]).explain()
    assert seen.figures("references", COSTS, hour=0, at_mw=45) == approx([46.5, 1000 / 45 + 44.25, 69])
    assert seen.figures("references", COSTS, hour=0, at_mw=95) == approx([51.5, 1000 / 95 + 46.75, 69])


@pytest.mark.parametrize(("hour", "mw", "maxaic"), [(-1, 40, 56.5), (-1, 0, 69), (-2, 40, 69)])
def test_start_up_cost_leaves_a_unit_that_ran_through_midnight(hour, mw, maxaic):
    seen = heat_rate_unit([90], [60]).schedule("G", mw, start=hour).explain()
    assert seen.one("references", hour=5, at_mw=95)["maxaic"] == approx(maxaic)


def test_the_offer_must_exceed_maxaic():
    assert heat_rate_unit(around(69), [60] * 3).explain().outcomes(CONDUCT, at_mw=95) == ONLY_ABOVE


def test_the_price_must_exceed_aic():
    """The first band's midpoint is 50 MW, where AIC = 1000 / 50 + 42 + 2.5."""
    seen = heat_rate_unit([200] * 3, around(64.5)).explain(parameters={"reference.band_mw": 20})
    assert seen.outcomes(CONDUCT, at_mw=50) == ONLY_ABOVE


def test_a_marginal_cost_alone_is_every_cost():
    assert offering([90], [60], cost=33).explain().figures("references", COSTS, hour=0, at_mw=5) == approx([33] * 3)


def test_what_is_missing_is_neither_zero_nor_a_pass():
    market = offering([90, 90], [60, None]).unit("H", "Birch", 50, 90).add("costs", resource="H", b=8)
    seen = market.explain()
    assert seen.outcomes(CONDUCT, 2, resource="G") == [UNTESTABLE] * 2
    assert seen.outcomes(CONDUCT, 1, resource="H") == [UNTESTABLE], "a heat rate with no fuel price is no cost"


@pytest.mark.parametrize(("competitive", "threshold"), [(60, 110), (30.03, 60.06), (50, 100)])
def test_the_impact_must_exceed_fifty_dollars_or_double_the_price(competitive, threshold):
    market = Sketch().honest("BASE", "Alder", 100, 1).honest("G", "Alder", 100, competitive).demand(150, 150, 150)
    for hour, offer in enumerate(around(threshold)):
        market.offer("G", hour, (offer, 100))
    seen = market.run()
    assert seen.outcomes("impact") == ONLY_ABOVE
    assert seen.column("tests", "threshold", test="impact") == approx([threshold] * 3)
    assert seen.column("findings", "hour") == [2]


def test_a_negative_competitive_price_doubles_by_its_size():
    seen = Sketch().honest("G", "Alder", 100, -20).offer("G", 0, (55, 100)).demand(50).run()
    assert seen.figures("tests", "value threshold outcome", test="impact") == [55, 0, YES]


def test_the_whole_curve_is_replaced_never_raised_and_never_falling():
    market = Sketch().unit("G", "Alder", 40, cost=25).offer("G", 0, (5, 10), (300, 40)).demand(35)
    for price, mw in (20, 10), (45, 20), (10, 30), (70, 40):
        market.add("reference_levels", resource="G", price=price, mw=mw)
    assert market.run().rows("competitive_offers")[["price", "mw"]].to_numpy().tolist() == [[5, 10], [45, 30], [70, 40]]


def test_marginal_cost_replaces_the_offer_where_it_is_above_the_reference():
    seen = Sketch().unit("G", "Alder", 100, 300, cost=45, level=20).demand(50).run()
    assert seen.one("findings")["competitive_price"] == 45


def test_a_band_with_no_benchmark_keeps_its_offer():
    market = Sketch().unit("G", "Alder", 100, 300).add("reference_levels", resource="G", price=20, mw=60)
    seen = market.demand(50).run()
    assert seen.rows("competitive_offers")[["price", "mw"]].to_numpy().tolist() == [[20, 60], [300, 100]]
    assert "stays as offered" in seen.one("findings")["caveats"]
    assert "reference level alone serves" in seen.one("findings")["caveats"]


def two_raised(owner, **columns):
    """Either unit alone at its cost leaves the price at $300."""
    market = Sketch().unit("A", "Alder", 100, 300, cost=30, **columns).unit("B", owner, 100, 300, cost=40, **columns)
    return market.demand(150).run()


def test_rivals_flagged_offers_stay():
    assert two_raised("Birch").column("tests", "outcome", test="impact") == [NO, NO]


def test_affiliates_flagged_offers_are_replaced_together():
    seen = two_raised("Birch", parent="Grove")
    assert seen.figures("findings", "participant resources competitive_price") == ["Grove", "A; B", 40]


def test_imports_answer_in_pre_dispatch():
    """Section 3.3.3's figures: 500 MW put back displace 300 MW of imports, so the HOEP falls by only $30."""
    market = Sketch().honest("BASE", "Alder", 1000, 10).honest("W", "Alder", 500, 40).offer("W", 0, (900, 500))
    for price, mw in (120, 200), (140, 100), (150, 100), (200, 300):
        market.honest(f"B{price}", "Birch", mw, price)
    market.unit("TIE", "Fir", 300, 145, kind="import").demand(1750, stage="pre_dispatch").demand(1650)
    seen = market.run()
    steps = "pre_dispatch_price competitive_pre_dispatch_price net_imports_mw competitive_net_imports_mw"
    assert seen.figures("counterfactuals", steps + " price competitive_price") == [200, 140, 300, 0, 150, 120]
    assert seen.rows("findings").empty


def test_exports_answer_too_on_the_hours_mean_demand():
    """At $150 the export stays away. At G1's cost it takes 100 MW, and G3 sets the price in both steps."""
    seen = figure_b().unit("X", "Fir", 100, 140, kind="export").run()
    steps = "net_imports_mw competitive_net_imports_mw pre_dispatch_price competitive_pre_dispatch_price"
    assert seen.figures("counterfactuals", steps) == [0, -100, 150, 140]


def test_an_offer_need_only_reach_the_published_price_or_the_simulated_one():
    """Both are $150 but for the published price. Load overpaid 1,100 MW × (the lower of the two - $60)."""
    seen = figure_b(2).prices(140, 160).run()
    columns = ["price", "published_price", "replication_error", "impact", "cost_to_load"]
    assert seen.rows("findings")[columns].to_numpy().tolist() == [
        [150, 140, 10, 90, 88_000],
        [150, 160, -10, 90, 99_000],
    ]
    assert "at or above the simulated price of $150.00" in seen.one("tests", test="conduct.economic", hour=1)["reason"]


def test_the_published_price_must_pass_the_threshold_too():
    seen = figure_b(3).prices(*around(110)).run()
    assert seen.column("findings", "doubts") == ["price_unconfirmed", "price_unconfirmed", ""]
    assert seen.summary["cost_to_load"] == pytest.approx(1100 * 50.01)


def test_the_models_error_must_be_less_than_the_impact():
    """G3 is out, so that the published price reaches no dearer offer."""
    seen = figure_b(3).available("G3", 0, 0, 0, outage="planned").prices(*around(150 + 90)).run()
    assert seen.column("findings", "doubts") == ["", "model_error", "model_error"]
    assert seen.summary["cost_to_load"] == 1100 * 90


def test_a_finding_in_a_shortage_needs_a_published_price_to_confirm_it():
    market = Sketch().honest("BASE", "Alder", 100, 10).unit("G", "Alder", 100, cost=30).demand(150, 150)
    assert market.offer("G", None, (30, 0)).prices(None, 2000).run().column("findings", "doubts") == ["shortage", ""]


@pytest.mark.parametrize(("startup", "falls"), [(0, False), (4000, True)])
def test_a_finding_is_marked_if_it_falls_once_aic_is_allowed(startup, falls):
    """With the start-up cost, AIC at the first band's midpoint is 30 + 4000 / 45 = $118.89, within $50 of $150."""
    market = Sketch().honest("BASE", "Alder", 500, 10).unit("G", "Alder", 100, 150, min_mw=40)
    market.add("costs", resource="G", marginal_cost=30, startup_cost=startup)
    assert ("falls if" in market.demand(550).run().one("findings")["caveats"]) == falls


@pytest.mark.parametrize("fuel", ["", "other"])
def test_a_unit_of_unknown_fuel_is_tested_and_the_finding_says_so(fuel):
    seen = Sketch().unit("G", "Alder", 100, 300, cost=30, fuel=fuel).demand(50).run()
    assert "fuel of G is not known" in seen.one("findings")["caveats"]


def test_owners_and_costs_change_on_their_days():
    market = Sketch().offer("G", None, (300, 100)).demand(*[50] * 3, start=23)
    market.unit("G", "Alder", 100, valid_to="2025-01-06").unit("G", "Birch", 100, valid_from="2025-01-07")
    market.add("costs", resource="G", marginal_cost=30)
    market.add("costs", resource="G", marginal_cost=45, valid_from="2025-01-07")
    found = market.run().rows("findings")[["hour", "participant", "competitive_price"]]
    assert found.to_numpy().tolist() == [[23, "Alder", 30], [24, "Birch", 45], [25, "Birch", 45]]


def test_a_findings_key_is_the_same_in_every_run():
    keys = figure_b(2).run().column("findings", "key")
    assert len(set(keys)) == 2
    assert figure_b(3).run(parameters={"impact.amount": 20}).column("findings", "key")[:2] == keys


def test_with_no_demand_the_impact_test_says_what_it_lacks():
    seen = offering([90], [60], cost=20).run()
    assert seen.one("tests", test="impact", saying="lacks demand")["outcome"] == UNTESTABLE


@pytest.mark.parametrize(
    ("given", "maxaic"),
    [
        ({"startup_hot": 400, "startup_intermediate": 1200}, [35, 45, 45, 45, 55, 55, 55, 35]),
        ({"startup_intermediate": 1200}, [45, 45, 45, 45, 55, 55, 55, 45]),
    ],
)
def test_a_start_is_hot_warm_or_cold_by_the_hours_offline(given, maxaic):
    """It stopped 27 hours before the day, and runs from 05:00 to 07:00. MAXAIC = 30 + S / (2 h × 40 MW)."""
    times = {"min_run_hours": 2, "intermediate_after_hours": 28, "cold_after_hours": 31}
    market = Sketch().unit("G", "Alder", 100, 90, min_mw=40, **times).prices(*[60] * 8)
    market.add("costs", resource="G", marginal_cost=30, startup_cost=2000, **given)
    market.schedule("G", 40, *[0] * 32, 40, 40, 0, start=-28)
    seen = market.explain()
    assert seen.column("references", "maxaic", hour=range(8), at_mw=95) == approx(maxaic)
