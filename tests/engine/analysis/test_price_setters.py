import numpy as np
import pytest

from engine import run
from engine.analysis.price_setters import price_setters
from engine.market.inputs import Inputs
from engine.market.market import Market
from tests.engine.analysis.random_markets import HOURS, KINDS, random_market
from tests.engine.builder import Sketch


def setters(market, **options):
    request = market.request(None, last=0, **options)
    result, day = run.run(market.source(), request), Market.of(Inputs(market.source()), market.day(0), market.day(0))
    stored = {block.table: block for block in result.blocks}
    return price_setters(run.simulator(day, request), stored, result["commitment"])


def shares(market, *columns, **options):
    rows = setters(market, **options).round(6)
    return rows[[*(columns or ["resource"]), "share"]].to_numpy().tolist()


def test_the_next_mw_sets_the_price_and_ties_share_by_their_mw():
    market = Sketch().unit("A", "Alder", 100, 10).unit("B", "Birch", 300, 30).unit("C", "Cedar", 100, 30)
    assert shares(market.demand(50, 100, 500, -5), "resource", "set_by") == [
        ["A", "offer", 100],
        ["B", "offer", 75],
        ["C", "offer", 25],
        ["", "cap", 100],
        ["", "floor", 100],
    ]


def test_a_unit_that_is_offline_does_not_share_a_price_that_it_also_offers():
    market = Sketch().unit("A", "Alder", 100, 30).unit("B", "Birch", 100, 30, min_mw=10).demand(50)
    market.add("commitment_offers", resource="B", startup_cold=1000, no_load=500)
    assert shares(market, commit=True) == [["A", 100]]


def test_a_bus_between_two_marginal_units_is_set_by_both():
    """In a ring of equal lines with A to C full, a MW for B comes half from each of A and C."""
    market = Sketch().unit("Cheap", "Alder", 500, 10, bus="A").unit("Dear", "Cedar", 500, 50, bus="C")
    for start, end, limit in ("A", "B", None), ("B", "C", None), ("A", "C", 60):
        market.add("branches", branch=start + end, from_bus=start, to_bus=end, reactance=0.1, limit_mw=limit)
    found = shares(market.demand(200, zone="C"), "location", "resource", "price")
    assert sorted(found) == [
        ["A", "Cheap", 10, 100],
        ["B", "Cheap", 30, 50],
        ["B", "Dear", 30, 50],
        ["C", "Dear", 50, 100],
    ]


def test_a_unit_that_a_linear_constraint_holds_back_shares_in_the_price():
    """A + B / 2 is at most 100, so a MW more takes two from B and one less from A: 2 × 30 − 10."""
    market = Sketch().unit("A", "Alder", 200, 10).unit("B", "Birch", 200, 30).demand(150)
    for member, weight in ("A", 1), ("B", 0.5):
        market.add("linear_constraints", constraint="Limit", member=member, weight=weight, limit_mw=100)
    assert shares(market, "resource", "price", "response") == [["B", 50, 2, 66.666667], ["A", 50, -1, 33.333333]]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_a_cent_on_a_setters_offer_moves_the_price_by_its_response_and_on_anothers_by_nothing(kind, seed):
    market = random_market(kind, seed)
    found = setters(market)
    assert found.groupby("location")["share"].sum().to_numpy() == pytest.approx(100)
    assert "unknown" not in set(found["set_by"])
    before = market.clear(last=0).rows("lmp", hour=HOURS[0]).set_index("location")["price"]
    others = sorted({"G0", "G1", "G2", "G3", "G4"} - set(found["resource"]))
    for name in *(set(found["resource"]) - {""}), others[seed % len(others)]:
        raised = random_market(kind, seed)
        for row in raised.rows["offers"]:
            row["price"] += 0.01 * (row["resource"] == name and row.get("product") != "or30")
        after = raised.clear(last=0).rows("lmp", hour=HOURS[0]).set_index("location")["price"]
        response = found[found["resource"] == name].set_index("location")["response"].reindex(before.index)
        moved = (after - before) * (0.95 if name == "G2" else 1)
        assert moved.to_numpy() == pytest.approx(0.01 * np.nan_to_num(response), abs=1e-6), name
