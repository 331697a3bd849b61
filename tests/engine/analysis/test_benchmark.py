import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import run
from engine.analysis import benchmark
from engine.dispatch.actuals import Actuals
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.proxy_costs import ProxyCosts
from tests.engine.builder import ISO_NE, ONTARIO, Sketch, figure_b


def window(sketch):
    market = Market.of(Inputs(sketch.source()), sketch.day(0), sketch.day(0))
    return benchmark.Window.of(Actuals(run.simulator(market, sketch.request(None))))


def proxy(sketch, fuel="gas", **changed):
    """From 7 × 3 + 4 = $25 to 10 × 5 + 10 = $60."""
    row = {"heat_rate_low": 7, "heat_rate_high": 10, "om_low": 4, "om_high": 10, "fuel_unit": "mmbtu"}
    return sketch.add("proxy_costs", fuel=fuel, **row | {"fuel_price_low": 3, "fuel_price_high": 5} | changed)


def ends(sketch):
    costs = ProxyCosts.of(window(sketch.demand(1)).observed.market)
    return list(zip(costs.low[0], costs.high[0], strict=True))


def test_a_proxy_is_only_for_a_unit_with_no_cost_that_does_not_store_energy():
    market = Sketch().unit("A", "a", 9, 1).unit("B", "b", 9, 1, cost=99).unit("C", "c", 9, 1, energy_limited="true")
    market.unit("D", "d", 9, 1, fuel="hydro").unit("E", "e", 9, 1, fuel="coal").unit("F", "f", 9, 1, kind="import")
    first, *rest = ends(proxy(proxy(market), "hydro"))
    assert first == (25, 60)
    assert np.isnan(rest).all()


def test_a_proxy_takes_its_technology_the_fuels_unit_and_both_exchange_rates():
    market = proxy(Sketch().unit("A", "a", 9, 1, technology="CCGT").unit("B", "b", 9, 1, technology="Cogen"))
    proxy(market, technology="ccgt", fuel_unit="therm", fuel_exchange_rate=2, om_exchange_rate=3)
    assert ends(market) == [pytest.approx((7 * 30 * 2 + 12, 10 * 50 * 2 + 30)), (25, 60)]


@pytest.mark.parametrize(("unit", "expected"), [("mmbtu", (18, 30)), ("gj", (18.771, 31.101)), ("", (np.nan, np.nan))])
def test_the_cases_own_fuel_price_counts_only_with_its_unit(unit, expected):
    """One MMBtu is 1.05506 GJ."""
    market = Sketch().unit("A", "a", 9, 1).add("fuel_prices", date="2025-01-01", fuel="natural gas", price=2)
    proxy(market, fuel_price_low=np.nan, fuel_price_high=np.nan, fuel_unit=unit)
    assert ends(market) == [pytest.approx(expected, abs=1e-3, nan_ok=True)]


def marked_up():
    market = Sketch().unit("DAM", "Alder", 100, 10, fuel="hydro").unit("ODD", "Alder", 100, 40, fuel="")
    market.unit("G1", "Birch", 100, 50).unit("G2", "Birch", 100, 200).unit("OLD", "Cedar", 100, 100, cost=90)
    return proxy(market)


def test_the_price_at_cost_mark_up_and_gap_by_hand():
    """350 MW clear at OLD's $100. At the low proxy ODD sets $40, and at the high one a gas unit $60."""
    hour = window(marked_up().demand(350)).hours().iloc[0]
    assert hour[["price", "cost_price_low", "cost_price_high"]].tolist() == [100, 40, 60]
    assert hour[["markup_low", "markup_high", "output_gap_low_mw", "output_gap_high_mw"]].tolist() == [40, 60, 100, 100]
    assert hour[["known_share", "proxy_share", "stored_share", "uncosted_share"]].tolist() == [20, 40, 20, 20]


def test_the_summary_weights_by_demand_and_leaves_out_a_shortage_that_nothing_confirms():
    """250 MW clear at $50, and at cost at $25 or $50. The third hour is short."""
    row = benchmark.summary(window(marked_up().demand(350, 250, 900)).hours()).iloc[0]
    paid = 350 * 100 + 250 * 50
    assert row["hours"] == 2
    assert row["markup_low"] == pytest.approx(100 * 350 * 40 / paid)
    assert row["markup_high"] == pytest.approx(100 * (350 * 60 + 250 * 25) / paid)


def test_the_part_of_the_mark_up_that_scarcity_could_explain():
    """With 5 MW to spare G2 sets $200, and OLD's cost is $90."""
    hours = window(marked_up().demand(350, 495)).hours()
    assert hours["spare_mw"].tolist() == [150, 5]
    assert benchmark.summary(hours)["tight_share"][0] == pytest.approx(100 * 495 * 110 / (495 * 110 + 350 * 40))


@pytest.mark.parametrize(("published", "given"), [(110, True), (300, False)])
def test_a_model_that_misses_the_published_price_gives_no_mark_up(published, given):
    row = benchmark.summary(window(marked_up().demand(350).prices(published)).hours()).iloc[0]
    assert np.isnan(row["markup_low"]) != given


def test_with_no_cost_at_all_the_mark_up_is_unknown_and_not_nil():
    hour = window(Sketch().unit("A", "a", 100, 50).demand(50)).hours().iloc[0]
    assert hour[["cost_price_low", "markup_high", "output_gap_high_mw"]].isna().all()


def leveraged(**where):
    """Big makes 500 MW at a price of $50, and its rivals add 200 MW above $40 up to $60."""
    market = Sketch().unit("BIG", "Big", 500, 0, **where).unit("OWN", "Big", 300, 56, **where)
    for name, price in ("A", 40), ("B", 50), ("C", 60), ("D", 500):
        market.unit(name, name, 100, price, **where)
    return market


def supplier(sketch, name):
    return window(sketch).suppliers().set_index("participant").loc[name]


def test_ability_and_incentive_by_hand():
    market = leveraged().demand(650).add("contracts", resource="BIG", kind="regulated", price=30, share=0.2)
    market.add("contracts", resource="BIG", kind="rebate", price=70, share=0.5)
    big = supplier(market.add("positions", participant="Big", kind="forward", mw=600, price=45), "Big")
    # The rebate starts above this price, so it hedges nothing.
    assert big[["output_mw", "hedged_mw", "ability", "incentive"]].tolist() == pytest.approx([500, 700, 0.5, -0.2])


def test_a_supplier_with_no_rival_left_can_reach_the_cap():
    market = Sketch(price_cap=900).unit("A", "a", 100, 10).unit("B", "b", 100, 50).demand(150)
    assert supplier(market, "b")["ability"] == 850


@pytest.mark.parametrize(("limit", "ability"), [(1000, 5 * 20 / 1200), (0, 0.5)])
def test_rivals_in_another_zone_count_only_while_the_link_has_room(limit, ability):
    market = leveraged(zone="East").unit("FAR", "Far", 1000, 52, zone="West").unit("LOW", "Far", 10, 1, zone="West")
    market.add("links", link="Tie", from_zone="West", to_zone="East", limit_mw=limit)
    big = supplier(market.demand(650, zone="East").demand(5, zone="West"), "Big")
    assert (big["location"], big["ability"]) == ("East", pytest.approx(ability))


def test_a_full_link_to_a_dearer_zone_is_a_rival():
    """From the window's edge at $18 up to East's $50, only the link's 2 × 100 MW answer. Far makes 300 MW."""
    market = leveraged(zone="East").unit("FAR", "Far", 1000, 20, zone="West")
    market.add("links", link="Tie", from_zone="West", to_zone="East", limit_mw=100)
    far = supplier(market.demand(750, zone="East").demand(200, zone="West"), "Far")
    assert far["ability"] == pytest.approx(3 * 32 / 200)


@settings(max_examples=20)
@given(st.lists(st.tuples(st.sampled_from("abc"), st.integers(1, 30), st.integers(1, 9)), min_size=2, max_size=9))
def test_ability_agrees_with_a_walk_along_each_suppliers_residual_demand(units):
    market = Sketch(price_cap=40)
    for number, (owner, price, mw) in enumerate(units):
        market.unit(f"U{number}", owner, mw, price)
    found = window(market.demand(sum(mw for *_, mw in units) / 2 - 0.25))
    price = found.observed.simulator.as_offered.price[0, 0]
    for row in found.suppliers().itertuples():
        rivals = [(offer, mw) for owner, offer, mw in units if owner != row.participant]
        top = min((offer for offer, _ in rivals if 10 * offer > 11 * price), default=40)
        bottom = max((offer for offer, _ in rivals if 10 * offer < 9 * price), default=None)
        added = sum(mw for offer, mw in rivals if (bottom or 0) < offer <= top)
        rise = (top - (bottom or 0.9 * price)) / added * row.output_mw / 100 if added else np.inf
        assert row.ability == pytest.approx(min(rise, 40 - price) if row.output_mw else 0)


@pytest.mark.parametrize("rulebook", [ONTARIO, ISO_NE])
def test_proxies_change_nothing_where_costs_are_known(rulebook):
    plain, proxied = (market.explain(rulebook).result for market in (figure_b(), proxy(figure_b())))
    for table in "tests", "references", "findings":
        assert plain[table].equals(proxied[table])
