"""What was planted is found, and each look-alike fails for its own reason. The truth comes from the generator."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from engine import rulebooks, run
from engine.market.source import MemorySource
from engine.market.time_axis import day_of
from engine.synthetic.config import TIMEZONE, Shape
from engine.synthetic.exercises import EconomicWithholding
from engine.synthetic.market import generate
from engine.synthetic.schedule import DEMO, Script

pytestmark = pytest.mark.slow

ONTARIO = rulebooks.built_in("ontario-msp-2006")
SHAPES = [Shape(), Shape(70, 60, seed=2), Shape(70, 45, seed=3, interval_minutes=15), Shape(70, 90, 4, 60)]
SMALL = SHAPES[1]
KINDS = {"economic_withholding", "pricing_up", "physical_withholding", "import_pricing", "water_allocation"}

every_shape = pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: f"seed {shape.seed}")


@cache
def market(shape):
    made = generate(shape)
    return made.truth, made.tables()


def screen(tables, shape, rulebook=ONTARIO):
    return run.run(MemorySource(tables), run.RunRequest(rulebook, shape.first_screened))


@cache
def screened(shape):
    return screen(market(shape)[1], shape)


def events(shape, name):
    found = [event for event in market(shape)[0] if event.name == name]
    assert found
    return found


def during(rows, event):
    return rows["time"].between(event.start, event.end - 1) & rows["participant"].isin(event.participants)


def outcomes(event, test, tables):
    """Every outcome of one test for the event's resources, with the day screened from the given tables."""
    rows = run.explain(MemorySource(tables), run.RunRequest(ONTARIO), day_of(event.start, TIMEZONE))["tests"]
    return rows[during(rows, event) & (rows["test"] == test) & rows["resource"].isin(event.resources)]


@every_shape
def test_each_planted_exercise_is_found_as_its_kind_and_nothing_else_is(shape):
    findings = screened(shape)["findings"]
    planted = [event for event in market(shape)[0] if event.planted and event.kind in KINDS]
    assert {event.kind for event in planted} == {event.kind for event in market(shape)[0] if not event.planted} == KINDS
    for event in planted:
        assert (during(findings, event) & (findings["kind"] == event.kind) & findings["reliable"]).any(), event.name
    assert np.any([during(findings, event) for event in planted], axis=0).all()


@every_shape
def test_the_costliest_episode_is_the_afternoon_of_economic_withholding(shape):
    (event,) = events(shape, "economic withholding")
    first = screened(shape)["episodes"].iloc[0]
    assert (first["kind"], first["participant"]) == (event.kind, *event.participants)
    assert event.start <= first["start"] < first["end"] <= event.end
    assert first["hours"] >= 4


@every_shape
def test_the_contracted_owner_moves_the_price_at_a_loss_and_earns_cmsc(shape):
    steps = screened(shape)["counterfactuals"]
    days = events(shape, "contracted owner")
    assert len(days) == 3
    for event in days:
        tested = steps[during(steps, event)].dropna(subset="profit_gain")
        assert len(tested)
        assert (tested["profit_gain"] < 0).all()
        assert (tested["cmsc"] > 0).any()


@every_shape
def test_only_the_creeping_offer_drifts_from_cost(shape):
    (event,) = events(shape, "creeping offer")
    assert set(screened(shape)["reference_drift"]["resource"]) == set(event.resources)


@every_shape
def test_low_water_days_that_have_an_innocent_cause(shape):
    days = screened(shape)["water_days"].set_index("date")
    order, cut = (
        days.loc[day_of(events(shape, name)[0].start, TIMEZONE).isoformat()]
        for name in ("river order", "late flow cut")
    )
    assert order["plants_triggered"] == order["plants_tested"]
    assert order["owners_low"] > 3
    assert (cut["plants_low"], cut["plants_triggered"]) == (1, 0)


def without_the_gas_spike(tables, day):
    fuel = tables["fuel_prices"]
    return {"fuel_prices": fuel[fuel["date"] != day.isoformat()]}


def without_start_up_costs(tables, day):
    return {"costs": tables["costs"].assign(startup_cost=np.nan)}


def with_outages_forced(tables, day):
    return {"availability": tables["availability"].replace({"outage": {"planned": "forced"}})}


def with_ordinary_neighbours(tables, day):
    return {"external_prices": tables["external_prices"].assign(price=lambda rows: rows["price"].clip(upper=70))}


@pytest.mark.parametrize(
    ("name", "test", "unexplained"),
    [
        ("fuel spike", "conduct.economic", without_the_gas_spike),
        ("start-up recovery", "conduct.economic", without_start_up_costs),
        ("planned outage", "conduct.physical", with_outages_forced),
        ("high neighbouring prices", "conduct.import", with_ordinary_neighbours),
    ],
)
def test_a_look_alike_triggers_only_once_its_explanation_is_taken_away(name, test, unexplained):
    (event,), tables = events(SMALL, name), market(SMALL)[1]
    # The first few MW of a lamination may lie in a band whose level is that of the lamination below.
    explained = outcomes(event, test, tables).query("not to_mw - from_mw < 5")
    assert "triggered" not in set(explained["outcome"])
    bare = tables | unexplained(tables, day_of(event.start, TIMEZONE))
    assert "triggered" in set(outcomes(event, test, bare)["outcome"])


def test_iso_new_england_mitigates_what_was_planted_for_it():
    findings = screen(market(SMALL)[1], SMALL, rulebooks.built_in("iso-ne"))["findings"]
    for name, kind in ("economic withholding", "gte"), ("pricing in a load pocket", "cae"):
        assert kind in set(findings[during(findings, *events(SMALL, name))]["kind"])
    starts = findings[findings["kind"] == "su_nl"]
    assert len(starts) and during(starts, *events(SMALL, "inflated start-up fee")).all()


def test_the_ieso_mitigates_the_pricing_in_the_load_pocket():
    findings = screen(market(SMALL)[1], SMALL, rulebooks.built_in("ieso-ex-ante"))["findings"]
    assert findings[during(findings, *events(SMALL, "pricing in a load pocket"))]["reliable"].tolist() == [True] * 4


def test_an_honest_market_has_no_findings_though_its_prices_spike():
    made = generate(shape := Shape(70, 60, seed=5), Script())
    result = screen(made.tables(), shape)
    assert made.truth == []
    assert made.published.price.max() > 150
    assert result["findings"].empty


def test_a_planting_can_be_varied_and_changes_no_other_day():
    shape, scene = Shape(8), DEMO.scenes[0]
    assert isinstance(scene, EconomicWithholding)
    bold, mild = (generate(shape, Script([replace(scene, price=price)])) for price in (400, 60))
    assert len(screen(bold.tables(), shape)["findings"]) > 0
    assert screen(mild.tables(), shape)["findings"].empty
    changed = shape.clock.times[(bold.published.price != mild.published.price).any(axis=1)]
    assert bold.truth[0].start <= changed.min() <= changed.max() < bold.truth[0].end


def test_a_year_triggers_conduct_in_one_hour_of_twenty_and_has_findings_in_every_season():
    shape = Shape(455, 22, interval_minutes=60)
    assert (shape.first_screened - shape.clock.first).days == 90
    result = screen(generate(shape).tables(), shape)
    conduct = result["tests"].query("outcome == 'triggered' and test.str.startswith('conduct')")
    assert conduct["time"].nunique() >= 365 * 24 / 20
    assert set(conduct["test"]) == {"conduct.economic", "conduct.physical", "conduct.import", "conduct.water"}
    assert set(pd.to_datetime(result["findings"]["time"], unit="s").dt.quarter) == {1, 2, 3, 4}


def test_three_hundred_resources_peak_near_25_gigawatts():
    assert 24_000 < generate(Shape(10, 300, interval_minutes=60)).published.demand.max() < 27_000
