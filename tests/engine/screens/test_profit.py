"""The profit test, contracts and exemptions (sections 2.5 and 3.1.5). In Figure B the price is $150, not $60."""

import pytest
from pytest import approx

from tests.engine.builder import EXEMPT, NO, UNTESTABLE, YES, Sketch, around, figure_b


def gain(market, **options):
    return market.explain(**options).one("tests", test="profit")["value"]


def test_gains_by_resource():
    rows = figure_b().run().rows("gains")
    columns = ["resource", "mw", "competitive_mw", "revenue_gain", "cost_increase", "profit_gain"]
    assert rows[columns].to_numpy().tolist() == [
        ["BASE1", 500, 500, 45_000, 0, 45_000],
        ["G1", 0, 100, -6000, -3000, -3000],
    ]


@pytest.mark.parametrize(
    ("contract", "expected"),
    [
        ({"kind": "regulated", "price": 45}, -3000),
        ({"kind": "opa", "price": 80}, -3000),
        ({"kind": "nug"}, -3000),
        ({"kind": "regulated", "price": 45, "share": 0.6}, 200 * 90 - 3000),
        ({"kind": "regulated", "price": 45, "above_mw": 400}, 100 * 90 - 3000),
        ({"kind": "rebate", "price": 47, "share": 0.85}, 75 * 90 - 3000),
        ({"kind": "rebate", "price": 100}, 500 * 40 - 3000),
        ({"kind": "rebate", "price": 500}, 42_000),
        ({"kind": "regulated", "price": 45, "valid_to": "2025-01-05"}, 42_000),
        ({"kind": "regulated", "price": 45, "valid_from": "2025-01-07"}, 42_000),
    ],
)
def test_contracts_on_the_base_load(contract, expected):
    assert gain(figure_b().add("contracts", resource="BASE1", **contract)) == approx(expected)


@pytest.mark.parametrize("second_limit", [450, None])
def test_output_above_a_limit_is_counted_over_a_group(second_limit):
    """450 MW are paid $45 in both runs. The rest is 50 MW at $150, against 150 MW at $60 that cost $3,000 more."""
    market = figure_b().add("contracts", resource="BASE1", kind="regulated", price=45, above_mw=450, group="Base")
    market.add("contracts", resource="G1", kind="regulated", price=45, above_mw=second_limit, group="Base")
    assert gain(market) == approx(50 * 150 - 150 * 60 + 3000)


def test_a_resource_with_two_contracts_counts_once_in_its_group():
    market = figure_b()
    for kind in "regulated", "rebate":
        market.add("contracts", resource="BASE1", kind=kind, price=45, share=0.5, above_mw=400, group="Base")
    assert gain(market) == approx(100 * 90 - 3000)


def test_a_contract_price_is_needed_where_the_output_changes():
    seen = figure_b().add("contracts", resource="G1", kind="nug").run()
    assert seen.one("tests", test="profit", saying="for G1")["outcome"] == UNTESTABLE


@pytest.mark.parametrize("kind", ["forward", "cfd", "load_obligation"])
def test_positions(kind):
    market = figure_b(3).add("positions", 0, participant="Alder", kind=kind, mw=300, price=55)
    market.add("positions", 1, participant="Alder", kind=kind, mw=-100, price=55)
    market.add("positions", 2, participant="Birch", kind=kind, mw=300, price=55)
    assert market.run().column("tests", "value", test="profit") == [42_000 - 300 * 90, 42_000 + 100 * 90, 42_000]


def test_the_gain_must_exceed_zero():
    """A sale of 450 MW leaves $90 × 50 MW less G1's margin, and a cost of $15 makes that nothing."""
    outcomes = []
    for cost in around(15):
        market = figure_b().add("positions", participant="Alder", kind="forward", mw=450, price=55)
        market.add("costs", resource="G1", marginal_cost=cost, valid_from="2025-01-01")
        outcomes += market.explain().outcomes("profit", 1)
    assert outcomes == [NO, NO, YES]


def test_an_affiliates_output_and_positions_count():
    market = figure_b().honest("SUB", "Sapling", 50, 0, parent="Alder").demand(1150, stage="real_time")
    assert gain(market.add("positions", participant="Sapling", kind="cfd", mw=20, price=55)) == 42_000 + 30 * 90


def test_the_portfolios_own_load_pays_the_higher_price():
    seen = figure_b().unit("MILL", "Alder", 100, 1500, kind="load").demand(1000, stage="real_time").run()
    assert seen.one("findings")["profit_gain"] == 42_000 - 100 * 90
    assert "also holds load (MILL)" in seen.one("findings")["caveats"]
    assert "Alder holds both dispatchable load and generation" in seen.notes


def test_a_running_unit_costs_its_whole_fuel_curve():
    """G1 would have cost FC(100) = 2 × (200 + 1000 + 100), and earned $6,000."""
    market = figure_b().add("costs", resource="G1", a=200, b=10, c=0.01, valid_from="2025-01-01")
    market.unit("G1", "Alder", 100, min_mw=10, valid_from="2025-01-01")
    assert gain(market.add("fuel_prices", date="2025-01-06", fuel="gas", price=2)) == approx(45_000 - 6000 + 2600)


def test_with_no_costs_the_area_under_the_reference_curve_serves():
    market = figure_b()
    market.rows["costs"].clear()
    for price, mw in (20, 35), (40, 100):
        market.add("reference_levels", 0, resource="G1", price=price, mw=mw)
    assert gain(market) == approx(45_000 - 6000 + 35 * 20 + 65 * 40)


def test_a_dearer_unit_of_the_portfolio_that_is_called_counts():
    """Section 3.1.5's second term: J replaces G2 at $55 and earns 100 × (150 - 55). G1 would earn 100 × (55 - 30)."""
    market = figure_b().honest("J", "Alder", 100, 55).offer("G2", 0, (60, 0)).available("G2", 0, outage="planned")
    assert gain(market) == 500 * 95 + 100 * 95 - 100 * 25


@pytest.mark.parametrize(("settlement", "expected"), [("hourly", 125 * 135), ("interval", 150 * 270 / 2)])
def test_settlement_by_the_hour_or_by_the_interval(settlement, expected):
    """For half the hour G sets $300, not $30, on 150 MW; for the other half a rival sets $20 on 100 MW."""
    market = Sketch(interval_minutes=15).honest("BASE", "Alder", 100, 10).honest("R", "Birch", 100, 20)
    market.unit("G", "Alder", 100, 300, cost=30).demand(150, 150, 250, 250, minutes=15)
    assert gain(market, parameters={"profit.settlement": settlement}) == approx(expected)


def test_cmsc_is_shown_beside_a_profit_test_that_did_not_trigger():
    """G1 is constrained on by 80 MW at an offer of $150 when the price is $140."""
    market = figure_b().add("contracts", resource="BASE1", kind="regulated", price=45).prices(140)
    seen = market.schedule("G1", 0, dispatch_mw=80).run()
    assert seen.one("tests", test="profit", saying="$800.00 of CMSC")["outcome"] == NO
    assert seen.one("counterfactuals")["cmsc"] == 80 * 10


def test_who_is_exempt():
    market = Sketch().prices(80)
    units = {fuel: {"fuel": fuel} for fuel in ("nuclear", "hydro", "wind", "solar", "storage", "coal")}
    units |= {"limited": {"energy_limited": "true"}, "named": {}, "of_named_plant": {"plant": "Beck"}}
    units |= {"load": {"kind": "load"}, "export": {"kind": "export"}}
    for name, columns in units.items():
        market.unit(name, name, 100, cost=10, **columns).offer(name, 0, (200, 50))
    seen = market.explain(parameters={"exempt.plants": "named; Beck"})

    def triggered(test):
        rows = seen.rows("tests", test=test, hour=0, resource=list(units))
        assert set(rows["outcome"]) == {YES, EXEMPT} and len(rows) == len(units)
        return sorted(rows["resource"][rows["outcome"] == YES])

    assert triggered("conduct.economic") == ["coal"]
    assert triggered("conduct.physical") == ["coal", "nuclear"]


@pytest.mark.parametrize("kind", ["nug", "opa"])
def test_a_contract_exempts_only_when_nothing_earns_the_market_price(kind):
    market = Sketch().prices(80).unit("WIND", "Mixed", 5, 0, fuel="wind")
    for owner, terms in {"Whole": {}, "Mixed": {}, "Part": {"share": 0.9}, "Capped": {"above_mw": 50}}.items():
        market.unit(owner, owner, 100, 200, cost=10).add("contracts", resource=owner, kind=kind, price=70, **terms)
    rows = market.explain().rows(
        "tests", test="conduct.economic", hour=0, resource=["Whole", "Mixed", "Part", "Capped"]
    )
    assert rows.set_index("resource")["outcome"].to_dict() == {
        "Whole": EXEMPT,
        "Mixed": YES,
        "Part": YES,
        "Capped": YES,
    }


def test_a_name_that_excludes_nothing_is_noted():
    assert "names Bekc" in figure_b().run(parameters={"exempt.plants": "Bekc"}).notes
