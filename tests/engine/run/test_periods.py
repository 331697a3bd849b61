"""Offers, availability and demand that change within the hour."""

import copy
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from engine import rulebooks
from engine.market.inputs import Inputs
from engine.market.market import Market
from tests.engine.builder import ISO_NE, NO, ONTARIO, YES, Sketch, figure_a
from tests.engine.run.test_overcharge import NYISO, screened, two_that_could_start
from tests.engine.run.test_properties import PARAMETERS
from tests.engine.run.test_properties import screened as busy


def restated(market, minutes):
    """The same market with each dated row cut into rows of some minutes."""
    fine = copy.deepcopy(market)
    fine.rows["market"] = [row for row in fine.rows["market"] if row["key"] != "interval_minutes"]
    for table in "offers", "availability", "demand", "prices", "schedules", "external_prices":
        fine.rows[table] = [
            row | {"time": row["time"] + 60 * start, "minutes": min(minutes, row.get("minutes", 60))}
            if "time" in row
            else row
            for row in market.rows[table]
            for start in (range(0, row.get("minutes", 60), minutes) if "time" in row else [0])
        ]
    return fine


def assert_alike(fine, hourly, *more):
    for table in "findings", "episodes", "hours", "overcharges", "structure", "counts", "funnel", *more:
        one, other = (each.rows(table).reset_index(drop=True) for each in (fine, hourly))
        pd.testing.assert_frame_equal(one, other, check_exact=False, atol=1e-4, rtol=1e-9, obj=table)
    assert fine.summary == approx(hourly.summary)


@pytest.mark.parametrize("rulebook", rulebooks.names())
@pytest.mark.parametrize(("seed", "minutes"), [(0, 5), (1, 15), (0, 30)])
@pytest.mark.sweep(4)
def test_an_hourly_case_restated_gives_the_same_prices_findings_and_money(rulebook, seed, minutes):
    market, seen = screened(rulebook, seed)
    fine = restated(market, minutes).run(rulebook)
    assert len(fine.rows("lmp")) == len(seen.rows("lmp")) * 60 // minutes
    assert_alike(fine, seen, "mitigation_hours", "mitigation_payments", "gains", "constraints")


@pytest.mark.parametrize(("rulebook", "minutes"), [(ONTARIO, 15), (ISO_NE, 5)])
@pytest.mark.sweep(1)
def test_history_imports_water_and_outages_survive_restating(rulebook, minutes):
    market, seen = busy(rulebook)
    fine = restated(market, minutes).run(rulebook, parameters=PARAMETERS[rulebook])
    assert_alike(fine, seen, "gains", "outages", "waer", "reallocation", "import_index", "persistence")


@pytest.mark.parametrize("rulebook", [NYISO, ISO_NE])
@pytest.mark.slow
def test_commitment_findings_survive_restating(rulebook):
    market = two_that_could_start(("Alder", "Alder")).offer("X", 1, (40, 100))
    seen = market.run(rulebook)
    assert len(seen.rows("findings"))
    assert_alike(restated(market, 15).run(rulebook), seen, "mitigation_payments")


def tripping(minutes):
    """A trips after half an hour, and B sets the price from then."""
    market, half = Sketch().honest("A", "Alder", 300, 10).honest("B", "Birch", 300, 90), 30 // minutes
    return market.available("A", *[300] * half, *[0] * half, minutes=minutes, outage="forced").demand(200)


@pytest.mark.parametrize("minutes", [5, 15, 30])
def test_a_trip_moves_the_price_from_its_own_interval(minutes):
    seen, half = tripping(minutes).clear(), 30 // minutes
    assert seen.column("lmp", "price") == [10] * half + [90] * half
    assert seen.summary["cost"] == approx(100 * 10 + 100 * 90)


@pytest.mark.parametrize(("more_mw", "gain"), [(0, 0), (100, 9000)])
def test_a_unit_does_not_earn_before_its_trip_the_price_that_came_after(more_mw, gain):
    """A earns its cost while it runs. Only a second unit gains: 100 MW × $180 for half an hour."""
    market = Sketch().honest("A", "Alder", 300, 10).honest("B", "Birch", 300, 190).demand(200)
    market.available("A", 300, 0, minutes=30, outage="forced")
    seen = (market.honest("MORE", "Alder", more_mw, 1) if more_mw else market).run()
    assert seen.column("tests", "value", test="profit") == approx([gain])
    assert len(seen.rows("findings")) == bool(gain)


def test_a_stated_hour_averages_availability_and_never_offers():
    market = tripping(5).add("market", key="interval_minutes", value="60")
    assert market.clear().column("lmp", "price") == [90]
    seen = market.offer("B", 0.5, (70, 300), minutes=30).clear()
    assert seen.column("lmp", "price") == [10, 70]
    assert "Offers change every 30 minutes" in seen.notes


def test_only_the_days_that_need_them_get_short_periods():
    market = figure_a(24 * 40).available("G1", 0, start=24 * 20, minutes=5)
    inputs = Inputs(market.source())
    minutes = defaultdict(int)
    for first, last in inputs.windows(market.day(0), market.day(39)):
        minutes[Market.of(inputs, first, last).clock.minutes] += (last - first).days + 1
    assert minutes == {60: 39, 5: 1}


def test_a_rebid_is_tested_against_its_own_periods_price_and_its_impact_over_the_hour():
    """$200 for the last quarter of the hour: $140 more for a quarter, which is no impact. For half, it is."""

    def rebid(quarters):
        market = figure_a().honest("MORE", "Alder", 10, 1)
        market.rows["demand"][0]["mw"] = 1160
        for quarter in range(4 - quarters, 4):
            market.offer("G1", quarter / 4, (900, 100), minutes=15)
        return market.explain(), market.run()

    (one, _), (_, two) = rebid(1), rebid(2)
    conduct = one.rows("tests", test="conduct.economic", resource="G1", at_mw=50)[:4]
    assert conduct["outcome"].tolist() == [NO, NO, NO, YES]
    assert "the price of $200.00" in conduct["reason"].iloc[3]
    assert one.figures("tests", "value outcome", test="impact") == [95, NO]
    assert two.figures("findings", "price competitive_price cost_to_load") == [130, 60, 140 * 1160 / 2]
    assert two.column("counts", "count", test="conduct.economic", outcome=YES) == [0.5]


def test_a_unit_that_trips_within_a_committed_hour_goes_offline():
    market = tripping(15).add("commitment_offers", resource="A", startup_cold=0, no_load=400)
    seen = market.clear(commit=True)
    assert seen.column("lmp", "price") == [10, 10, 90, 90]
    assert seen.summary["cost"] == approx(10_000 + 400 / 2)
    assert seen.figures("commitment", "online running_cost") == [True, 200]


@pytest.mark.parametrize("seed", range(3))
def test_each_interval_clears_as_it_would_alone(seed):
    """Against a plain sort of that interval's offers."""
    random, market = np.random.default_rng(seed), Sketch()
    price, mw = random.integers(0, 200, (12, 4)), random.integers(1, 100, (12, 4))
    demand = random.uniform(0, mw.sum(axis=1))
    for unit in range(4):
        market.unit(f"G{unit}", "Alder", 100).available(f"G{unit}", *mw[:, unit].tolist(), minutes=5)
        for interval in range(12):
            market.offer(f"G{unit}", interval / 12, (price[interval, unit], 100), minutes=5)
    order = price.argsort(axis=1)
    marginal = (np.take_along_axis(mw, order, axis=1).cumsum(axis=1) <= demand[:, None]).sum(axis=1)
    expected = np.sort(price)[np.arange(12), marginal]
    assert market.demand(*demand, minutes=5).clear().column("lmp", "price") == expected.tolist()


@pytest.mark.parametrize(
    ("published", "minutes", "overpaid"),
    [([60, 200], 30, 70), ([130], 60, 70), ([110], 60, 50), ([130, 130], 30, 35), ([60] * 6 + [200] * 6, 5, 70)],
)
def test_a_price_published_for_the_hour_bounds_the_cost_of_the_whole_hour(published, minutes, overpaid):
    """A rebid lifts the second half-hour from $60 to $200. Load that paid their mean of $130 overpaid $70 all hour."""
    market = figure_a().honest("MORE", "Alder", 10, 1).offer("G1", 0.5, (900, 100), minutes=30)
    market.rows["demand"][0]["mw"] = 1160
    seen = market.prices(*published, minutes=minutes).run()
    assert seen.column("findings", "cost_to_load") == approx([overpaid * 1160])
