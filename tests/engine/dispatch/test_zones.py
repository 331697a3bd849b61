"""Zones joined by links, with losses, ramps, storage and the analyst's constraints."""

import numpy as np
import pytest

from engine import run
from engine.errors import Refusal
from engine.market.market import Market
from tests.engine.builder import Sketch
from tests.engine.dispatch.plain_zones import Zones


def seeds(quick, every):
    return [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= quick)) for seed in range(every)]


def table(seen, name, series, figure):
    return seen.rows(name).pivot(index="time", columns=series, values=figure).to_numpy()


def cleared(case, **options):
    seen = case.sketch().clear(**options)
    return table(seen, "dispatch", "resource", "mw"), table(seen, "lmp", "location", "price"), seen


@pytest.mark.parametrize("seed", seeds(2, 8))
@pytest.mark.parametrize("shape", [{}, {"ring": True}, {"ramps": False}, {"constrained": True}], ids=str)
def test_random_zones_agree_with_a_plain_programme(seed, shape):
    case = Zones.drawn(seed, **shape)
    dispatch, prices, _ = cleared(case)
    sign = np.array([-1 if unit["kind"] == "load" else 1 for unit in case.units])
    for demand, limits, mw, price in zip(case.demand, case.limits(dispatch), dispatch, prices, strict=True):
        if np.abs(price).max() < 2000:
            assert mw * sign == pytest.approx(case.least_cost(demand, limits, price.min() < 0)[1], abs=1e-3)
            assert price == pytest.approx(case.prices(demand, limits, price.min() < 0), abs=0.01)


@pytest.mark.parametrize("seed", seeds(6, 12))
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


@pytest.mark.parametrize(
    "seed", [4, 28, pytest.param(32, marks=pytest.mark.slow), pytest.param(50, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(("solver", "within"), [("auto", 0.002), ("lp", 1e-6)])
def test_negative_prices_waste_no_energy_on_the_links(seed, solver, within):
    """Real flows can carry the dispatch, and it costs what the cheapest that they can carry does, or very nearly."""
    case = Zones.drawn(seed, ramps=False, lowest=-300, steps=3)
    dispatch, prices, _ = cleared(case, solver=solver)
    sign = np.array([-1 if unit["kind"] == "load" else 1 for unit in case.units])
    assert prices.min() < 0
    for demand, limits, mw in zip(case.demand, case.limits(dispatch), dispatch, strict=True):
        found = case.least_cost(demand, [(each - 1e-5, each + 1e-5) for each in mw * sign], real_losses=True)[0]
        assert found == pytest.approx(case.least_cost(demand, limits, real_losses=True)[0], rel=within)


def two_zones(*south, settings=None, **link):
    market = (
        Sketch(**settings or {}).honest("N", "Alder", 300, 20, zone="North").honest("S", "Birch", 300, 80, zone="South")
    )
    market.add("links", link="Tie", from_zone="North", to_zone="South", **link)
    return market.demand(*[50] * len(south), zone="North").demand(*south, zone="South")


def test_a_loss_that_grows_with_the_flow_is_shared_by_the_two_ends():
    """100 MW lose 0.001 × 100² ÷ 2 = 5 MW, of which North supplies 2. The next 10 MW lose 10.5% of themselves."""
    seen = two_zones(97, marginal_loss_per_mw=0.001, from_zone_loss_share=0.4).clear()
    assert seen.column("dispatch", "mw") == pytest.approx([152, 0])
    assert seen.column("lmp", "price") == pytest.approx([20, 20 * (1 + 0.4 * 0.105) / (1 - 0.6 * 0.105)])


def test_a_dated_limit_keeps_the_standing_losses_and_a_negative_one_forces_the_flow():
    market = two_zones(200, 200, 200, limit_mw=100, loss_share=0.1)
    for hour, limits in (1, {"limit_mw": 40}), (2, {"limit_mw": -10}):
        market.add("links", hour, link="Tie", from_zone="North", to_zone="South", **limits)
    seen = market.clear()
    assert seen.column("flows", "mw") == [100, 40, -10]
    assert seen.column("dispatch", "mw", resource="S") == [110, 164, 210]
    assert seen.column("flows", "shadow_price")[:2] == [0.9 * 80 - 20] * 2
    assert seen.rows("islands").empty


def test_an_hour_for_which_a_link_has_no_row_is_not_cleared():
    assert two_zones(200, 200, hour=1, limit_mw=100).clear().column("lmp", "hour") == [1, 1]


def test_each_zone_is_held_to_its_own_published_price():
    market = (
        two_zones(200, limit_mw=100).prices(21, location="North").prices(*[80] * 11, 176, location="South", minutes=5)
    )
    summary = market.clear().summary
    assert (summary["replication_median_error"], summary["replication_largest_error"]) == (4.5, 8)


def test_a_linear_constraint_has_a_shadow_price_and_is_exceeded_only_when_it_must_be():
    """Each MW from North counts twice, as output and as flow: 50 + 2 × 35 = 120. One more saves half of $60."""
    market = two_zones(200, 200)
    for member in "N", "Tie":
        market.add("linear_constraints", constraint="Stability", member=member, limit_mw=120)
    seen = market.add("facility_limits", 1, facility="Stability", limit_mw=-400).clear()
    assert seen.figures("flows", "mw limit_mw shadow_price", facility="Stability", hour=0) == pytest.approx(
        [120, 120, 30]
    )
    assert seen.column("lmp", "price", hour=0) == [50, 80]
    assert seen.one("flows", facility="Stability", hour=1)["mw"] == pytest.approx(-50)


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        (lambda market: market.honest("X", "Cedar", 10, 5), "X has no zone"),
        (lambda market: market.demand(5, zone="Suoth"), "The zone Suoth has demand, but no link and no resource"),
        (lambda market: market.add("links", 0, link="Tie", from_zone="South", to_zone="North"), "the same two"),
        (lambda market: market.add("linear_constraints", constraint="C", member="Z"), "either a resource or a link"),
    ],
)
def test_what_cannot_be_placed_is_refused(change, remedy):
    with pytest.raises(Refusal, match=remedy):
        change(two_zones(200)).clear()


def slow_unit(*demand, start=0):
    """A moves 30 MW in a quarter of an hour."""
    rates = {"ramp_up_mw_per_minute": 2, "ramp_down_mw_per_minute": 2}
    market = Sketch(ramps=True).honest("A", "Alder", 300, 20, **rates).honest("B", "Birch", 300, 90)
    return market.demand(*demand, start=start, minutes=15)


def test_a_ramp_sets_the_price_and_a_meter_moves_its_start():
    market = slow_unit(100, 200, 200, 200, 20).add("schedules", 0.5, minutes=15, resource="A", mw=160, metered_mw=110)
    seen = market.clear()
    assert seen.column("dispatch", "mw", resource="A") == [100, 130, 160, 140, 110]
    assert seen.column("lmp", "price") == [20, 90, 90, 90, -2000]


def test_ramps_bind_only_where_the_case_asks_for_them():
    market = slow_unit(100, 200)
    market.rows["market"].pop()
    assert market.clear().column("lmp", "price") == [20, 20]


def test_a_day_cleared_again_starts_from_the_day_before():
    market = slow_unit(100, 100, 200, 200, start=23.5)
    inputs = run.Inputs(market.source())
    again = run.simulator(Market.of(inputs, market.day(1), market.day(1)), market.request(None))
    assert again.as_offered.mw[0, :2, 0].tolist() == [130, 160]


def test_a_counterfactual_with_no_change_is_the_market_as_offered():
    market = slow_unit(100, *[200] * 3, *[280] * 8).add(
        "schedules", 0.75, minutes=15, resource="A", mw=0, metered_mw=50
    )
    simulator = run.simulator(
        Market.of(run.Inputs(market.source()), market.day(0), market.day(0)), market.request(None)
    )
    hours = np.array([1, 2, 0, 1])
    assert np.array_equal(simulator.run(hours, episode=np.array([0, 0, 1, 1])).mw, simulator.as_offered.mw[hours])


def battery(**columns):
    """It fills 10 MWh by taking 12.5, and cheap supply ends at 100 MW."""
    market = Sketch().honest("A", "Alder", 100, 10).honest("B", "Birch", 100, 90)
    market.unit("Store", "Cedar", 20, offer=60, kind="storage", **columns).offer(
        "Store", None, (30, 8), product="charge"
    )
    return market.demand(50, 50, 50, 150, 150)


@pytest.mark.parametrize("commit", [False, True])
def test_storage_stops_when_it_is_full_or_empty(commit):
    market = battery(storage_mwh=10, efficiency=0.8).add("initial_states", resource="Store", stored_mwh=0)
    seen = market.clear(commit=commit)
    assert seen.column("dispatch", "mw", resource="Store") == pytest.approx([-8, -4.5, 0, 10, 0])
    assert seen.summary["cost"] == pytest.approx(10 * (150 + 12.5 + 200) + 60 * 10 + 90 * 90)


def test_storage_of_no_stated_size_follows_its_bids():
    assert battery().clear().column("dispatch", "mw", resource="Store") == [-8, -8, -8, 20, 20]


@pytest.mark.parametrize(("limit", "north", "south"), [(500, 100, 100), (20, 70, 127)])
def test_offers_at_no_price_tie_across_a_link_that_loses(limit, north, south):
    """At half of each, North sends 50 MW and 45 arrive, which meets South's 145. A limit of 20 lets 18 arrive."""
    market = Sketch().honest("N", "Alder", 200, 0, zone="North").honest("S", "Birch", 200, 0, zone="South")
    market.add("links", link="Tie", from_zone="North", to_zone="South", limit_mw=limit, loss_share=0.1)
    seen = market.demand(50, zone="North").demand(145, zone="South").clear()
    assert seen.column("dispatch", "mw") == pytest.approx([north, south])
