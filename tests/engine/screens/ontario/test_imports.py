"""Imports (section 3.2 and Appendix B)."""

from statistics import mean, stdev

import numpy as np
import pytest
from pytest import approx
from scipy.stats import f_oneway

from tests.engine.builder import EXEMPT, NO, ONLY_ABOVE, UNTESTABLE, YES, Sketch, around

CONDUCT = "conduct.import"


def intertie(*offers, mw=175, given=True, alternative=100):
    """Fir's offers at New York, an hour each, with Table B-1's factors for 150 to 199 MW."""
    market = Sketch().unit("TIE", "Fir", 400, kind="import", intertie="New York")
    if given:
        market.add("import_indices", intertie="New York", from_mw=150, roi=1.01, threshold=1.63)
    for hour, offer in enumerate(offers):
        market.offer("TIE", hour, (offer, mw))
        market.add("external_prices", hour, market="New York", price=alternative)
        market.add("external_prices", hour, market="PJM", price=alternative - 20)
    return market


def ahead(market, *prices):
    return market.prices(*prices, stage="pre_dispatch").explain()


def test_the_offer_must_exceed_163_dollars():
    seen = ahead(intertie(*around(163)), 150, 150, 150)
    assert seen.outcomes(CONDUCT) == ONLY_ABOVE
    assert seen.figures("references", "method level threshold", hour=2) == ["import_index", approx(101), approx(163)]


def test_the_offer_must_reach_the_pre_dispatch_price():
    assert ahead(intertie(*around(200)), 200, 200, 200).outcomes(CONDUCT) == [NO, YES, YES]


def test_the_pre_dispatch_price_must_exceed_the_reference_offer_price():
    assert ahead(intertie(200, 200, 200), *around(101)).outcomes(CONDUCT) == ONLY_ABOVE


def test_the_screen_is_on_the_pre_dispatch_price():
    market = intertie(200, 200, 200, alternative=30).prices(90, 90, 10, stage="real_time")
    assert ahead(market, *around(50)).outcomes(CONDUCT) == [EXEMPT, EXEMPT, YES]


def test_the_offers_largest_mw_picks_the_band():
    market = intertie(*[200] * 4, mw=10)
    for hour, mw in enumerate([149.9, 150, 199.9, 200]):
        market.offer("TIE", hour, (210, mw))
    assert ahead(market, *[150] * 4).outcomes(CONDUCT, 4) == [UNTESTABLE, YES, YES, UNTESTABLE]


def test_with_no_positive_alternative_it_is_untestable():
    market = intertie(200, alternative=0).offer("TIE", 1, (200, 175))
    assert ahead(market, 150, 150).outcomes(CONDUCT, 2) == [UNTESTABLE] * 2


def scheduled(market, hour, price, mw=175, alternative=100, name="TIE"):
    market.offer(name, hour, (price, mw)).schedule(name, mw, start=hour)
    return market.add("external_prices", hour, market="New York", price=alternative)


def test_the_index_and_what_is_left_out_of_it():
    market = intertie(given=False).prices(60).unit("OWN", "Fir", 400, kind="export")
    market.unit("RIVAL", "Gum", 400, kind="export").unit("TIE2", "Gum", 400, kind="import", intertie="New York")
    offers = [70, 132, 101, 0, 88, 95, 140, 66]
    for hour, price in enumerate(offers, -30):
        scheduled(market, hour, price)
    market.schedule("RIVAL", 175, start=-30).schedule("OWN", 174, start=-29)
    scheduled(market, -24 * 365, 60, alternative=50)
    scheduled(market, -20, 77, name="TIE2")
    market.offer("TIE", -19, (90, 160), (999, 400)).schedule("TIE", 160, start=-19)
    market.add("external_prices", -19, market="New York", price=100)
    counted = [price / 100 for price in offers] + [1.2, 0.77, 0.9]

    scheduled(market, -10, -0.01)
    scheduled(market, -9, 500).schedule("OWN", 175, start=-9)
    scheduled(market, -8, 500, alternative=0)
    scheduled(market, -7, 500, alternative=-5)
    scheduled(market, -24 * 365 - 1, 500)
    scheduled(market, 0, 500)
    market.offer("TIE", -6, (500, 175)).schedule("TIE", 0, start=-6)
    market.add("external_prices", -6, market="New York", price=100)

    found = market.run().figures("import_index", "from_mw observations roi threshold")
    assert found == approx([150, len(counted), mean(counted), mean(counted) + 2 * stdev(counted)])


@pytest.mark.parametrize(("count", "outcome"), [(9, UNTESTABLE), (10, YES), (11, YES)])
def test_a_band_needs_ten_observations(count, outcome):
    market = intertie(200, given=False)
    for hour in range(-count, 0):
        scheduled(market, hour, 100)
    assert ahead(market, 150).outcomes(CONDUCT, 1) == [outcome]


@pytest.mark.parametrize(("shift", "conclusion"), [(0, "may be pooled"), (15, "keep them apart")])
def test_pooling_is_a_one_way_analysis_of_variance(shift, conclusion):
    random, market, hours = np.random.default_rng(1), intertie(given=False).prices(60), iter(range(-1, -99, -1))
    bands = {mw: random.normal(100 + shift * place, 10, 11 + place).round(2) for place, mw in enumerate([20, 70, 175])}
    for mw, prices in bands.items():
        for price in prices:
            scheduled(market, next(hours), price, mw)
    seen, expected = market.run(parameters={"imports.pool_bands": True}), f_oneway(*bands.values())
    assert seen.figures("import_pooling", "bands f_statistic p_value") == approx([3, *expected])
    assert conclusion in seen.one("import_pooling")["conclusion"]
    assert seen.one("import_index", from_mw=0)["roi"] == approx(np.concatenate([*bands.values()]).mean() / 100)


def cleared(market, forecast, actual, middle=None):
    """1,000 MW at $60 and a peaker at $400, with 100 MW between them if `middle` gives its price."""
    market.honest("BASE", "Alder", 1000, 60).honest("PEAK", "Birch", 500, 400)
    if middle:
        market.honest("MID", "Cedar", 100, middle)
    return market.demand(*forecast, stage="pre_dispatch").demand(*actual, stage="real_time")


def test_the_pre_dispatch_impact_must_exceed_fifty_dollars():
    """At its reference offer the import is taken whole, and MID sets $150."""
    seen = cleared(intertie(*around(200)), [1200] * 3, [1100] * 3, middle=150).run()
    assert seen.outcomes("impact.import") == ONLY_ABOVE


def paid_its_offer():
    """160 MW are scheduled at $180, not $101, and the HOEP is $60."""
    return cleared(intertie(180), [1160], [1100])


def test_an_import_paid_its_offer_gains():
    seen = paid_its_offer().run()
    found = seen.figures("findings", "kind price competitive_price impact profit_gain cost_to_load reliable")
    assert found == ["import_pricing", 180, approx(101), approx(79), approx(160 * 79), approx(160 * 79), True]
    assert seen.figures("gains", "resource profit_gain") == ["TIE", approx(160 * 79)]
    assert seen.column("funnel", "count", track="Imports") == [24, 1, 1, 1, 1]


def test_an_unscheduled_import_does_not_gain_and_its_cmsc_is_shown():
    """It is constrained on by 50 MW at $500, when the HOEP is $400."""
    seen = cleared(intertie(500), [1100], [1100]).schedule("TIE", 0, dispatch_mw=50).run()
    assert seen.outcomes("impact.import", 1) == [YES]
    assert seen.one("tests", test="profit.import", saying="$5,000.00 of CMSC")["outcome"] == NO


def paid_the_hoep(forecast=1200, actual=1250):
    """By default 100 MW are scheduled, not 175, and the HOEP is $400, not $120."""
    return cleared(intertie(180), [forecast], [actual], middle=120)


def test_an_import_paid_the_hoep_gains_if_it_keeps_net_imports_out():
    assert paid_the_hoep().run().one("findings")["profit_gain"] == approx(100 * 280)


def test_more_net_imports_are_presumed_to_lower_the_hoep():
    assert paid_the_hoep(actual=1500).run().figures("tests", "value outcome", test="profit.import") == [0, YES]


def test_an_import_paid_the_hoep_does_not_gain_if_net_imports_stay():
    seen = cleared(intertie(180), [1160], [1300]).run()
    assert seen.one("tests", test="profit.import", saying="no more net imports")["outcome"] == NO


@pytest.mark.parametrize(("share", "outcome"), [(0.5, YES), (1, NO)])
def test_contracts_enter_the_import_profit_test(share, outcome):
    seen = paid_its_offer().add("contracts", resource="TIE", kind="regulated", price=70, share=share).run()
    assert seen.figures("tests", "value outcome", test="profit.import") == [approx(160 * 79 * (1 - share)), outcome]


@pytest.mark.parametrize(("sold", "outcome"), [(60, YES), (100, NO), (130, NO)])
def test_positions_enter_the_import_profit_test(sold, outcome):
    seen = paid_the_hoep().add("positions", participant="Fir", kind="forward", mw=sold, price=70).run()
    assert seen.figures("tests", "value outcome", test="profit.import") == [approx((100 - sold) * 280), outcome]


def test_sales_that_the_importers_generators_cover_are_left_out_with_them():
    market = paid_the_hoep(1500, 1550).honest("OWN", "Fir", 300, 5)
    seen = market.add("positions", participant="Fir", kind="forward", mw=340, price=70).run()
    assert seen.one("findings")["profit_gain"] == approx((100 - 40) * 280)


def test_flagged_generators_and_imports_are_replaced_in_one_run():
    """As offered, 160 MW are imported and OWN's 40 MW set a HOEP of $300. At its level OWN runs 200 MW at $70."""
    seen = cleared(intertie(180), [1160], [1200]).unit("OWN", "Fir", 250, 300, cost=70).run()
    steps = "pre_dispatch_price competitive_pre_dispatch_price competitive_net_imports_mw price competitive_price"
    assert seen.figures("counterfactuals", steps, test="impact") == [180, 70, 0, 300, 70]
    assert seen.column("findings", "kind") == ["economic_withholding", "import_pricing"]
    gain = 160 * (300 - 101) + 40 * (300 - 70)
    assert seen.column("tests", "value", test=["profit", "profit.import"]) == approx([gain] * 2)
    assert seen.column("episodes", "profit_gain") == approx([gain / 2] * 2)
    assert seen.summary["cost_to_load"] == approx(1200 * (300 - 70))
    assert sorted(seen.column("competitive_offers", "resource")) == ["OWN", "TIE"]


def test_a_joint_run_counts_the_offer_that_an_import_is_paid():
    """The HOEP is a published $80, so OWN is flagged. Simulated it is $60, below the $180 or $101 that is paid."""
    market = cleared(intertie(180), [1160], [1000]).unit("OWN", "Fir", 50, 300, cost=70)
    seen = market.prices(80, stage="real_time").run()
    assert seen.outcomes("impact", 1) == [NO]
    assert seen.figures("findings", "kind profit_gain") == ["import_pricing", approx(160 * (180 - 101))]


def test_an_offer_at_the_cap_is_no_shortage():
    assert cleared(intertie(2000), [1600], [1100]).run().figures("findings", "price reliable") == [2000, True]


def test_a_shortage_in_pre_dispatch_makes_the_finding_unreliable():
    seen = cleared(intertie(2000), [1675], [1300]).unit("OWN", "Fir", 250, cost=70).offer("OWN", 0, (70, 0)).run()
    assert seen.figures("findings", "price reliable", kind="import_pricing") == [2000, False]


def test_a_short_window_is_used_and_the_finding_says_so():
    market = intertie(180, given=False)
    for hour in range(-50, -40):
        scheduled(market, hour, 100)
    assert "rests on 3 of the 365 days" in cleared(market, [1160], [1100]).run().one("findings")["caveats"]
