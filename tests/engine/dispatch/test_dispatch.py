from datetime import date

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from engine.dispatch import constraints
from engine.dispatch.solvers.opf import Family
from engine.errors import Refusal
from tests.engine.builder import Sketch

both_solvers = pytest.mark.parametrize("solver", ["auto", "lp"])


def two_units(**options):
    return Sketch(**options).unit("A", "Alder", 100, 20).unit("B", "Birch", 100, 50)


@both_solvers
def test_the_next_mw_sets_the_price(solver):
    seen = two_units().demand(0, 99.99, 100, 100.01, 199.99, 200, 230).clear(solver=solver)
    assert seen.column("lmp", "price") == [20, 20, 50, 50, 50, 2000, 2000]
    assert seen.column("dispatch", "mw", resource="B") == approx([0, 0, 0, 0.01, 99.99, 100, 100])
    assert seen.summary["unserved_mwh"] == approx(30)
    assert "hours ending 6 to 7" in seen.notes


@both_solvers
def test_an_edge_is_an_edge_whatever_binary_sums_say(solver):
    market = Sketch().unit("A", "Alder", 0.1, 10).unit("B", "Alder", 0.2, 20).unit("C", "Birch", 5, 30)
    assert market.demand(0.3).clear(solver=solver).column("lmp", "price") == [30]


@both_solvers
def test_ties_share_pro_rata(solver):
    market = Sketch().unit("A", "Alder", 100, 40).unit("B", "Birch", 300, 40).unit("C", "Cedar", 50, 10)
    seen = market.demand(250).clear(solver=solver)
    assert seen.column("dispatch", "mw") == approx([50, 150, 50])
    assert seen.summary["cost"] == approx(50 * 10 + 200 * 40)


@both_solvers
@pytest.mark.parametrize("kind", ["load", "export"])
def test_bids_are_served_while_worth_their_price_and_can_set_it(kind, solver):
    market = two_units().unit("L", "Larch", 60, kind=kind).offer("L", None, (300, 20), (35, 60))
    seen = market.demand(10, 60, 120, 190).clear(solver=solver)
    assert seen.column("lmp", "price") == [20, 35, 50, 300]
    assert seen.column("dispatch", "mw", resource="L") == approx([60, 40, 20, 10])


def test_negative_offers_set_negative_prices():
    assert two_units().unit("W", "Willow", 80, -15).demand(50).clear().column("lmp", "price") == [-15]


def test_dated_offers_replace_standing_ones_and_availability_cuts_them():
    market = two_units().offer("A", 1, (5, 10), (70, 100)).offer("A", 2, (20, 0)).available("A", 30, start=3)
    seen = market.demand(60, 60, 60, 60).clear()
    assert seen.column("dispatch", "mw", resource="A") == approx([60, 10, 0, 30])


def test_minimum_loading_does_not_enter_the_dispatch():
    assert Sketch().unit("A", "Alder", 100, 20, min_mw=60).demand(10).clear().column("dispatch", "mw") == [10]


@pytest.mark.parametrize("minutes", [5, 15, 60])
def test_the_hours_price_is_the_mean_of_its_intervals(minutes):
    count = 60 // minutes
    seen = two_units(interval_minutes=minutes).demand(150, *[50] * (count - 1), minutes=minutes).clear()
    assert seen.column("lmp", "price") == [50] + [20] * (count - 1)
    assert seen.one("hours", hour=0)["price"] == approx(20 + 30 / count)
    assert seen.summary["cost"] == approx((4500 + 1000 * (count - 1)) / count)
    assert seen.summary["hours"] == 1


def test_an_hour_with_no_demand_has_no_price():
    seen = two_units().demand(50, None, 150).clear()
    assert seen.column("lmp", "hour") == [0, 2]
    assert "lack of demand" in seen.notes


def test_the_note_names_offers_too_where_both_are_missing():
    seen = Sketch().unit("G", "Alder", 100).offer("G", 0, (20, 100)).offer("G", 1, (20, 100))
    notes = seen.demand(50, None, 50).clear().notes
    assert "One hour of the period could not be cleared in full, for lack of demand." in notes
    assert "One hour of the period could not be cleared in full, for lack of offers." in notes
    assert "21 hours of the period could not be cleared in full, for lack of offers and demand." in notes


@pytest.mark.parametrize(("day", "hours"), [(date(2025, 3, 9), 23), (date(2025, 11, 2), 25)])
def test_a_day_on_which_the_clocks_change(day, hours):
    seen = two_units(day_0=day, timezone="America/Toronto").demand(*[50] * 30).clear(last=0)
    assert seen.column("lmp", "hour") == list(range(hours))


def test_replication_error_is_the_simulated_price_less_the_published():
    seen = two_units().demand(50, 150, 150, 150).prices(21, 46, 60).clear()
    assert seen.column("hours", "replication_error", hour=[0, 1, 2]) == approx([-1, 4, -10])
    assert seen.summary["replication_median_error"] == approx(4)


@pytest.mark.parametrize("import_rebids", [False, True])
def test_each_stage_clears_on_its_own_bids_to_charge(import_rebids):
    """Pre-dispatch serves the store's 50 MW at $90, and so takes the import. Real time has only a bid of $5."""
    market = Sketch().unit("G", "Alder", 100, 20).unit("TIE", "Birch", 40, 30, kind="import")
    market.unit("PEAK", "Cedar", 100, 60).unit("Store", "Dale", 50, 500, kind="storage")
    for stage, bid in ("pre_dispatch", 90), ("real_time", 5):
        market.offer("Store", 0, (bid, 50), product="charge", stage=stage).demand(95, stage=stage)
    if import_rebids:
        market.offer("TIE", 0, (31, 40), stage="pre_dispatch")
    seen = market.clear()
    assert [seen.one("dispatch", resource=name)["mw"] for name in ("TIE", "Store", "G")] == [40, 0, 55]


def test_imports_are_fixed_in_pre_dispatch():
    """The forecast of 140 MW takes 40 of the import at $30, and real time must keep them."""
    market = two_units().unit("I", "Fir", 100, 30, kind="import")
    seen = market.demand(140, stage="pre_dispatch").demand(110, stage="real_time").clear()
    assert seen.column("dispatch", "mw") == approx([70, 0, 40])
    assert seen.column("lmp", "price") == [20]


def test_a_case_with_no_demand_is_refused():
    with pytest.raises(Refusal, match="no demand"):
        two_units().prices(50).clear()


@pytest.mark.parametrize("seed", range(4))
def test_merit_order_equals_the_lp_and_an_independent_one(seed):
    """Round numbers make ties and edges common."""
    random, market, steps = np.random.default_rng(seed), Sketch(interval_minutes=15), []
    for number in range(7):
        sign = -1 if number >= 5 else 1
        prices = np.sort(random.integers(-2, 9, 3) * 10)[::sign]
        widths = random.integers(1, 4, 3) * 10
        market.unit(f"R{number}", "Alder", widths.sum(), kind="load" if sign < 0 else "generator")
        market.offer(f"R{number}", None, *zip(prices, widths.cumsum(), strict=True))
        steps += [(sign, price, width) for price, width in zip(prices, widths, strict=True)]
    signs, prices, widths = np.array(steps).T
    supply = widths[signs > 0].sum()
    demand = random.integers(0, supply // 10 + 3, 12) * 10
    market.demand(*demand, minutes=15)
    sorted_, solved = market.clear(solver="auto"), market.clear(solver="lp")
    assert sorted_.column("lmp", "price") == solved.column("lmp", "price")
    assert sorted_.column("dispatch", "mw") == approx(solved.column("dispatch", "mw"), abs=1e-6)

    def least_cost(mw):
        return linprog(signs * prices, A_eq=[signs], b_eq=[mw], bounds=[(0, width) for width in widths]).fun

    next_mw = [least_cost(mw + 1) - least_cost(mw) if mw < supply else 2000 for mw in demand]
    assert sorted_.column("lmp", "price") == approx(next_mw)


def test_a_new_family_of_constraints_is_one_function_and_the_shortcuts_decline_it(monkeypatch):
    def at_most_60_mw_each(market, rows):
        def define(model):
            model.put_output(model.builder.rows(high=np.full(model.steps.firm.shape, 60.0)))

        return Family("at_most_60_mw_each", define, applies=rows.periods == 1)

    monkeypatch.setattr(constraints, "FAMILIES", (*constraints.FAMILIES, at_most_60_mw_each))
    seen = Sketch().honest("A", "Alder", 100, 10).honest("B", "Birch", 100, 50).demand(80, 80).clear()
    assert seen.column("lmp", "price") == [10, 50]
    assert seen.column("dispatch", "mw", hour=1) == [60, 20]
