"""The engine against a second model, on grids chosen to be awkward."""

import os

import numpy as np
import pytest

from engine.run import RunRequest
from tests.engine.dispatch.angles import CAP, FLOOR, Grid
from tests.engine.dispatch.cases import simulate

MORE = int(os.environ.get("OFFERLENS_MORE_SEEDS", "1"))
"""Times as many seeds, for a deeper search than the suite has time for."""


def cleared(grid, solver="auto", seed=None):
    """Figures in the grid's own order, whatever the names."""
    tables, buses, units, lines = grid.tables(seed)
    simulator = simulate(RunRequest(solver=solver), **tables)
    outcome, network = simulator.run(np.array([0])), simulator.market.inputs.network
    bus, unit = network.buses.get_indexer(buses), simulator.market.resources.index.get_indexer(units)
    line = network.facilities.get_indexer(lines)
    found = {
        "price": outcome.nodal.price[0, 0, bus],
        "energy": outcome.nodal.energy[0, 0, bus],
        "unserved": outcome.nodal.unserved[0, 0, bus],
        "mw": outcome.mw[0, 0, unit],
        "flow": np.abs(outcome.nodal.flow[0, 0, line]),
        "shadow": np.abs(outcome.nodal.shadow[0, 0, line]),
        "short": outcome.short[0],
        "cost": outcome.net_cost,
    }
    if outcome.reserved:
        found |= {"reserve_price": outcome.reserved.price[0, 0], "reserve": outcome.reserved.mw[0, 0][:, unit]}
    return found


def assert_alike(one, other):
    assert one.keys() == other.keys()
    for name in one:
        np.testing.assert_allclose(one[name], other[name], atol=1e-3, err_msg=name)


@pytest.mark.parametrize("seed", range(45 * MORE))
@pytest.mark.sweep(8)
def test_prices_are_the_next_mw_and_ties_are_shared_whatever_the_names_order_and_solver(seed):
    grid = Grid.random(seed)
    found = cleared(grid)
    np.testing.assert_allclose(found["price"], grid.prices(), atol=1e-3)
    np.testing.assert_allclose(found["mw"], grid.evenest(), atol=5e-3)
    assert_alike(found, cleared(grid, "lp", seed))


@pytest.mark.parametrize("seed", range(18 * MORE))
@pytest.mark.sweep(4)
def test_the_same_holds_with_reserves(seed):
    grid = Grid.random(seed, reserves=True)
    found = cleared(grid)
    np.testing.assert_allclose(found["price"], grid.prices(), atol=1e-3)
    np.testing.assert_allclose(found["reserve_price"], grid.reserve_prices(), atol=1e-3)
    np.testing.assert_allclose(found["mw"], grid.evenest(), atol=5e-3)
    assert_alike(found, cleared(grid, seed=seed))


@pytest.mark.parametrize("seed", range(8 * MORE))
@pytest.mark.sweep(2)
def test_the_shortcuts_equal_the_lp_over_a_day_of_changing_loads_and_outages(seed):
    rng, (tables, buses, _, lines) = np.random.default_rng(seed), Grid.random(1000 + seed).tables()
    tables["market"]["interval_minutes"] = 15
    tables["demand"] = [
        {"time": quarter / 4, "minutes": 15, "zone": bus, "mw": round(rng.uniform(-3, 25), seed % 2)}
        for quarter in range(96)
        for bus in buses
    ]
    tables["branch_outages"] = [{"time": quarter / 4, "minutes": 15, "branch": lines[0]} for quarter in range(30, 51)]
    simulators = [simulate(RunRequest(solver=solver), **tables) for solver in ("auto", "lp")]
    quick, slow = (vars(each.as_offered.nodal) | {"mw": each.as_offered.mw} for each in simulators)
    assert_alike(quick, slow)
    assert ((quick["price"] >= FLOOR) & (quick["price"] <= CAP)).all()
    market = simulators[0].market
    served = market.demand - quick["unserved"].sum(axis=2)
    np.testing.assert_allclose(quick["mw"] @ market.resources.sign, served, atol=1e-4)
