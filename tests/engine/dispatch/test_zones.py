"""Zones joined by links, with losses, ramps, storage and the analyst's constraints."""

import numpy as np
import pytest

from tests.engine.dispatch.plain_zones import Zones


def table(seen, name, series, figure):
    return seen.rows(name).pivot(index="time", columns=series, values=figure).to_numpy()


def cleared(case, **options):
    seen = case.sketch().clear(**options)
    return table(seen, "dispatch", "resource", "mw"), table(seen, "lmp", "location", "price"), seen


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("shape", [{}, {"ring": True}, {"ramps": False}, {"constrained": True}], ids=str)
def test_random_zones_agree_with_a_plain_programme(seed, shape):
    case = Zones.drawn(seed, **shape)
    dispatch, prices, _ = cleared(case)
    sign = np.array([-1 if unit["kind"] == "load" else 1 for unit in case.units])
    for demand, limits, mw, price in zip(case.demand, case.limits(dispatch), dispatch, prices, strict=True):
        if np.abs(price).max() < 2000:
            assert mw * sign == pytest.approx(case.least_cost(demand, limits, price.min() < 0)[1], abs=1e-3)
            assert price == pytest.approx(case.prices(demand, limits, price.min() < 0), abs=0.01)


@pytest.mark.parametrize("seed", range(40))
def test_the_shortcut_shares_ties_and_prices_edges_as_the_programme_does(seed):
    case = Zones.drawn(seed, round_prices=True, ramps=False, steps=12)
    case.units = [unit for unit in case.units if unit["kind"] != "storage"]
    (dispatch, prices, seen), (by_lp, prices_by_lp, seen_by_lp) = cleared(case), cleared(case, solver="lp")
    assert dispatch == pytest.approx(by_lp, abs=1e-3)
    assert prices == pytest.approx(prices_by_lp, abs=1e-4)
    for figure in "mw", "shadow_price":
        assert table(seen, "flows", "facility", figure) == pytest.approx(
            table(seen_by_lp, "flows", "facility", figure), abs=1e-3
        )


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("solver", ["auto", "lp"])
def test_negative_prices_waste_no_energy_on_the_links(seed, solver):
    case = Zones.drawn(seed * 2, ramps=False, lowest=-300, steps=4)
    dispatch, prices, _ = cleared(case, solver=solver)
    sign = np.array([-1 if unit["kind"] == "load" else 1 for unit in case.units])
    for demand, limits, mw, price in zip(case.demand, case.limits(dispatch), dispatch, prices, strict=True):
        if np.abs(price).max() < 2000:
            assert mw * sign == pytest.approx(case.least_cost(demand, limits, real_losses=True)[1], abs=1e-2)
            assert price == pytest.approx(case.prices(demand, limits, True), abs=0.5)
