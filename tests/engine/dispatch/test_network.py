"""The network, on cases worked by hand."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

from engine import rulebooks
from engine.dispatch.solvers import dual_simplex, topology
from engine.dispatch.solvers.topology import shift_factors
from engine.errors import Cancelled, Refusal
from engine.run import RunRequest, run
from tests.engine.dispatch.cases import START, TRIANGLE, column, dispatch, notes, simulate, source, summary

approx = pytest.approx
solvers = pytest.mark.parametrize("solver", ["auto", "lp"])

CABLE = {
    "buses": "bus,zone,load_share\nWest,W,1\nCity,C,1",
    "branches": "branch,from_bus,to_bus,reactance,limit_mw\nCable,West,City,0.1,100",
    "resources": "resource,participant,capacity_mw,bus\nW,Birch,400,West\nP,Alder,100,City",
    "offers": "resource,price,mw\nW,20,400\nP,70,100",
    "demand": "time,zone,mw\n0,W,100\n0,C,150",
}


def city(*loads):
    return [
        {"time": hour, "zone": zone, "mw": mw}
        for hour, load in enumerate(loads)
        for zone, mw in (("W", 100), ("C", load))
    ]


@pytest.mark.parametrize("small_grid", [0, 100])
def test_flows_are_the_same_from_angles_as_from_shift_factors(monkeypatch, small_grid):
    monkeypatch.setattr(topology, "_SMALL_GRID", small_grid)
    # A gives 90 MW and B 60. Two thirds of each go straight to C.
    assert simulate(**TRIANGLE).as_offered.nodal.flow[0, 0] == approx([10, 80, 70])


def reordered(text, order):
    header, *rows = text.split("\n")
    return "\n".join([header, *(rows[place] for place in order if place < len(rows))])


@pytest.mark.parametrize(
    ("order", "reference", "solver"),
    list(zip(itertools.permutations(range(3)), ["A", "B", "C", "", "C", "A"], ["auto", "lp"] * 3, strict=True)),
)
def test_the_triangle_has_the_same_prices_for_any_reference_and_row_order(order, reference, solver):
    tables = {name: reordered(text, order) for name, text in TRIANGLE.items()}
    result = dispatch(RunRequest(solver=solver), **tables, market={"reference_bus": reference})
    prices = {"A": 20, "B": 50, "C": 80}
    assert column(result, "lmp", "price") == approx(prices)
    energy = prices[reference or "C"]
    assert column(result, "lmp", "energy") == approx(dict.fromkeys(prices, energy))
    assert column(result, "lmp", "congestion") == approx({bus: price - energy for bus, price in prices.items()})
    assert column(result, "dispatch", "mw") == approx({"GA": 90, "GB": 60})
    assert column(result, "flows", "mw") == approx({"AB": 10, "BC": 70, "AC": 80})
    assert column(result, "flows", "shadow_price") == approx({"AB": 0, "BC": 0, "AC": 90})
    # Load pays 150 x 80, and the generators are paid 90 x 20 + 60 x 50.
    assert result["constraints"].to_numpy().tolist() == [[START, "AC", "forward", 60, 80, 90, 7200]]


def test_shift_factors_against_any_reference():
    market = simulate(**TRIANGLE).market
    a_to_c = market.inputs.network.facilities.get_indexer(["AC"])
    assert shift_factors(market, 0, a_to_c)[0] == approx([2 / 3, 1 / 3, 0])
    assert shift_factors(market, 0, a_to_c, reference=0)[0] == approx([0, -1 / 3, -2 / 3])
    halves = simulate(**TRIANGLE | {"buses": "bus,load_share\nA,0.5\nB,0\nC,0.5"}).market
    assert shift_factors(halves, 0, a_to_c)[0] == approx([1 / 3, 0, -1 / 3])
    opened = simulate(**TRIANGLE, branch_outages="branch,time\nAB,0").market
    assert shift_factors(opened, 0, a_to_c)[0] == approx([1, 0, 0])
    with pytest.raises(Refusal, match="no demand for that time"):
        shift_factors(market, 1, a_to_c)


@solvers
def test_the_next_mw_sets_the_price_on_a_full_line_and_at_the_end_of_an_offer(solver):
    result = dispatch(RunRequest(solver=solver), **CABLE | {"demand": city(99.999, 100, 199.999, 200, 230)})
    assert [column(result, "lmp", "price", hour) for hour in range(5)] == [
        {"West": 20, "City": price} for price in (20, 70, 70, 2000, 2000)
    ]
    assert result["constraints"]["shadow_price"].tolist() == approx([50, 50, 1980, 1980])
    assert result["hours"]["short"].tolist()[:5] == [False, False, False, True, True]
    assert result["unserved"].to_numpy().tolist() == [[START + 4 * 3600, "City", "", 30, 0]]
    assert "Load goes unserved at bus City" in notes(result)


@solvers
def test_parallel_circuits_share_their_shadow_price(solver):
    branches = "branch,from_bus,to_bus,reactance,limit_mw\nOne,West,City,0.1,50\nTwo,City,West,0.1,50"
    found = dispatch(RunRequest(solver=solver), **CABLE | {"branches": branches})["constraints"]
    assert dict(zip(found["facility"], found["direction"], strict=True)) == {"One": "forward", "Two": "reverse"}
    assert found["shadow_price"].tolist() == approx([50, 50])


@solvers
def test_a_price_of_0_is_a_price_and_ties_share_as_far_as_the_line_allows(solver):
    tables = CABLE | {"offers": "resource,price,mw\nW,0,400\nP,0,100", "demand": city(100, 190)}
    result = dispatch(RunRequest(solver=solver), **tables)
    assert column(result, "dispatch", "mw") == approx({"W": 160, "P": 40})
    assert column(result, "dispatch", "mw", 1) == approx({"W": 200, "P": 90})
    assert result["lmp"]["price"].tolist() == [0] * 4
    assert result["constraints"].empty


@solvers
def test_load_on_an_island_is_unserved_and_named_and_a_unit_on_one_moves_nothing(solver):
    apart = TRIANGLE | {
        "buses": "bus,zone,load_share\nA,Main,0\nB,Main,0\nC,Main,1\nFarm,,\nMill,,",
        "resources": TRIANGLE["resources"] + "\nCheap,Cedar,500,Mill",
        "offers": TRIANGLE["offers"] + "\nCheap,1,500",
        "demand": "time,zone,mw\n0,Main,150\n0,Farm,12",
    }
    result = dispatch(RunRequest(solver=solver), **apart)
    assert column(result, "lmp", "price") == approx({"A": 20, "B": 50, "C": 80, "Farm": 2000, "Mill": 1})
    assert column(result, "lmp", "congestion") == approx({"A": -60, "B": -30, "C": 0, "Farm": 0, "Mill": 0})
    assert column(result, "dispatch", "mw") == approx({"GA": 90, "GB": 60, "Cheap": 0})
    assert result["unserved"].to_numpy().tolist() == [[START, "Farm", "Farm", 12, 0]]
    assert result["islands"].to_numpy().tolist() == [[START, START + 3600, bus, bus] for bus in ("Farm", "Mill")]
    assert (summary(result)["unserved_mwh"], summary(result)["cost"]) == approx((12, 4800))
    assert result["hours"]["price"][0] == approx(80)
    assert "bus Farm, bus Mill" in notes(result)


def test_an_island_is_one_spell_across_days_and_blocks():
    hours = range(17 * 24)
    result = dispatch(**CABLE | {"demand": city(*[60] * len(hours))}, branch_outages="branch\nCable")
    assert result["islands"].to_numpy().tolist() == [[START, START + 3600 * len(hours), "West", "West"]]
    assert summary(result)["cost"] == len(hours) * (100 * 20 + 60 * 70)


@pytest.mark.parametrize("minutes", [60, 15, 5])
def test_interval_length_scales_energy_and_money_and_never_price(minutes):
    demand = [row | {"minutes": minutes} for row in city(230)]
    tables = CABLE | {"demand": demand, "market": {"interval_minutes": minutes}}
    result, hours = dispatch(**tables), minutes / 60
    assert column(result, "lmp", "price") == {"West": 20, "City": 2000}
    figures = summary(result)
    assert (figures["hours"], figures["cost"], figures["unserved_mwh"]) == approx((hours, 11000 * hours, 30 * hours))
    assert result["unserved"]["unserved_mwh"].tolist() == approx([30 * hours])
    assert result["constraints"][["minutes", "congestion_rent"]].to_numpy()[0] == approx([minutes, 198000 * hours])


@pytest.mark.parametrize("limit", ["", "0"])
def test_a_blank_limit_is_no_limit(limit):
    result = dispatch(**CABLE | {"branches": CABLE["branches"].removesuffix("100") + limit})
    assert column(result, "lmp", "price") == {"West": 20, "City": 20}
    assert np.isnan(column(result, "flows", "limit_mw")["Cable"])


def test_limits_and_outages_change_with_time():
    limits = (
        "facility,time,limit_mw,direction\nCable,1,60,\nCable,2,,\nCable,3,10,reverse\nCable,4,120,forward\nCable,4,5,"
    )
    result = dispatch(
        **CABLE | {"demand": city(*[150] * 6)}, facility_limits=limits, branch_outages="branch,time\nCable,5"
    )
    assert result["flows"]["mw"].tolist() == [100, 60, 150, 100, 120]
    assert result["unserved"]["unserved_mwh"].tolist() == [50]


def test_a_dated_row_puts_a_branch_back_in_service():
    outages = "branch,time,in_service\nCable,,false\nCable,1,true"
    result = dispatch(**CABLE | {"demand": city(80, 80)}, branch_outages=outages)
    assert [column(result, "lmp", "price", hour)["City"] for hour in (0, 1)] == [70, 20]


@solvers
def test_an_interface_limits_the_sum_of_its_branches(solver):
    branches = "branch,from_bus,to_bus,reactance\nAB,B,A,0.1\nBC,B,C,0.1\nAC,A,C,0.1"
    interfaces = "interface,branch,weight,limit_mw\nOut of A,AC,,100\nOut of A,AB,-1,"
    result = dispatch(RunRequest(solver=solver), **TRIANGLE | {"branches": branches}, interfaces=interfaces)
    assert column(result, "lmp", "price") == approx({"A": 20, "B": 50, "C": 50})
    assert column(result, "flows", "mw")["Out of A"] == approx(100)
    assert column(result, "constraints", "shadow_price") == approx({"Out of A": 30})


def test_a_phase_shift_drives_a_loop_flow_and_one_beyond_the_limits_is_refused():
    def shifted(radians):
        rows = f"One,West,City,0.1,200,{np.degrees(radians)}\nTwo,West,City,0.1,200,"
        return dispatch(
            **CABLE | {"branches": "branch,from_bus,to_bus,reactance,limit_mw,phase_shift_degrees\n" + rows}
        )

    assert column(shifted(0.04), "flows", "mw") == approx({"One": 55, "Two": 95})
    with pytest.raises(Refusal, match="Check the phase shifts"):
        shifted(0.5)


@solvers
def test_output_that_must_run_is_taken_and_its_surplus_is_named(solver):
    tables = CABLE | {"demand": city(150, 0)}
    availability = "resource,time,available_mw,must_run_mw\nP,0,100,80\nW,1,400,130"
    result = dispatch(RunRequest(solver=solver), **tables, availability=availability)
    assert column(result, "dispatch", "mw") == {"W": 170, "P": 80}
    assert column(result, "lmp", "price") == {"West": 20, "City": 20}
    assert column(result, "lmp", "price", 1) == {"West": -2000, "City": -2000}
    assert column(result, "unserved", "surplus_mwh", 1) == {"West": 30}


def test_trade_is_fixed_in_pre_dispatch_at_its_own_bus():
    tables = CABLE | {
        "resources": "resource,participant,kind,capacity_mw,bus\nW,B,,400,West\nP,A,,100,City\nI,E,import,90,City",
        "offers": CABLE["offers"] + "\nI,40,90",
        "demand": "time,zone,mw,stage\n0,C,130,pre_dispatch\n0,C,150,real_time\n1,C,150,pre_dispatch\n1,C,20,real_time",
    }
    result = dispatch(**tables)
    assert column(result, "dispatch", "mw") == approx({"W": 100, "I": 30, "P": 20})
    assert column(result, "lmp", "price") == {"West": 20, "City": 70}
    assert column(result, "dispatch", "mw", 1) == approx({"W": 0, "I": 20, "P": 0})
    assert result["unserved"].empty


def test_a_total_beside_zones_scales_them():
    result = dispatch(**CABLE | {"demand": CABLE["demand"] + "\n0,,275"})
    assert column(result, "dispatch", "mw") == approx({"W": 210, "P": 65})


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"resources": CABLE["resources"].removesuffix("City")}, "P has no bus"),
        ({"demand": "time,mw\n0,250"}, "Import demand by zone"),
        ({"demand": "time,zone,mw\n0,East,250"}, "zone East has no bus"),
        ({"buses": "bus\nWest\nCity", "demand": "time,mw\n0,250"}, "Give its buses a load_share"),
        ({"market": {"reference_bus": "Nowhere"}}, "Nowhere, is not a bus"),
        ({"branches": CABLE["branches"] + "\nCapacitor,West,City,-0.1,"}, "cancel out"),
    ],
)
def test_a_network_that_cannot_be_cleared_is_refused(change, said):
    with pytest.raises(Refusal, match=said):
        dispatch(**CABLE | change)


@pytest.mark.parametrize(
    "fault", [lambda x: x * 0.99, lambda x: x + np.append([-200, 200], 0 * x[2:]), lambda x: x * np.nan]
)
def test_a_solver_answer_that_breaks_the_balance_or_a_bound_is_rejected(monkeypatch, fault):
    def faulty(*given, **named):
        answer = linprog(*given, **named)
        return SimpleNamespace(**answer | {"x": fault(answer.x)})

    monkeypatch.setattr("scipy.optimize.linprog", faulty)
    with pytest.raises(Refusal, match="breaks the balance"):
        dispatch(RunRequest(solver="lp"), **TRIANGLE)


def test_a_wrong_answer_from_the_shortcut_goes_to_the_lp(monkeypatch):
    restore = dual_simplex.Tableau.restore

    def faulty(tableau):
        restore(tableau)
        tableau.x = tableau.x * 0.9

    monkeypatch.setattr(dual_simplex.Tableau, "restore", faulty)
    assert column(dispatch(**TRIANGLE), "dispatch", "mw") == approx({"GA": 90, "GB": 60})


def test_the_lp_can_be_cancelled_within_a_block():
    calls = itertools.count()

    def progress(done, doing):
        assert doing.startswith("Clearing")
        if next(calls):
            raise Cancelled

    with pytest.raises(Cancelled):
        run(source(**TRIANGLE), RunRequest(solver="lp"), progress)


def test_ontario_keeps_one_price():
    result = dispatch(RunRequest(rulebooks.built_in("ontario-msp-2006")), **TRIANGLE)
    assert column(result, "lmp", "price") == {"system": 20}
    assert "one price for the system" in notes(result)


def test_general_threshold_impact_is_read_at_each_resource_s_own_bus():
    tables = CABLE | {
        "resources": "resource,participant,capacity_mw,bus\nW,Birch,1050,West\nP,Alder,100,City\nQ,Alder,200,West",
        "offers": "resource,price,mw\nW,20,1050\nP,300,100\nQ,300,200",
        "reference_levels": "resource,price,mw\nW,20,1050\nP,40,100\nQ,40,200",
        "demand": "time,zone,mw\n0,W,940\n0,C,120",
        "prices": "time,location,price\n0,City,290",
    }
    result = dispatch(RunRequest(rulebooks.built_in("iso-ne")), **tables)
    tests = result["tests"][result["tests"]["test"] == "impact.gte"]
    assert tests[["resource", "value", "threshold", "outcome"]].to_numpy().tolist() == [
        ["P", 300, 120, "triggered"],
        ["Q", 20, 60, "not_triggered"],
    ]
    figures = ["resources", "price", "competitive_price", "impact", "replication_error", "reliable"]
    assert result["findings"]["kind"].tolist() == ["gte", "cae"]
    assert result["findings"][figures].to_numpy().tolist() == [["P", 300, 40, 260, 10, True]] * 2
    # The two findings are of one unit and hour, so they share its effect. City paid the published $290, not $300.
    assert result["findings"][["profit_gain", "cost_to_load"]].sum().to_numpy() == approx([20 * 260, 120 * (290 - 40)])
