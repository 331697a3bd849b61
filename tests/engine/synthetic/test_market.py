"""The synthetic market holds together as a market, at any size."""

import numpy as np
import pandas as pd
import pytest

from engine import run
from engine.errors import Refusal
from engine.market.source import MemorySource
from engine.market.tables import TABLES
from engine.synthetic.config import Shape, wander
from engine.synthetic.market import generate


@pytest.fixture(scope="module")
def demo():
    return generate(Shape())


def test_prices_are_mostly_ordinary_with_some_spikes_and_no_shortage(demo):
    price = demo.published.price
    assert np.mean((price >= 25) & (price <= 90)) > 0.9
    assert 0.002 < np.mean(price > 150) < 0.03
    assert price.max() < 2000


def test_load_follows_the_day_the_week_and_the_season(demo):
    shape = demo.conditions.shape
    load = demo.published.demand.mean(axis=1).reshape(shape.days, 24)
    assert (load[:, 16] > load[:, 3]).all()
    assert load[shape.working].mean() > 1.04 * load[~shape.working].mean()
    assert load[-30:].mean() > 1.1 * load[:30].mean()


def test_the_published_prices_are_nearly_but_not_quite_reproduced():
    result = run.run(MemorySource(generate(Shape(10)).tables()), run.RunRequest())
    assert 0 < result["hours"]["replication_error"].abs().median() < 0.5


@pytest.mark.parametrize(
    "shape",
    [Shape(1, 1), Shape(1, 60, 0, 60), Shape(2, 3, 7, 15), Shape(9, 13), Shape(3, 300), Shape(455, 22, 2, 60)],
    ids=str,
)
@pytest.mark.sweep(2)
def test_any_shape_balances_within_its_offers_and_availability(shape):
    made = generate(shape)
    tables = made.tables()
    resources = tables["resources"].set_index("resource")
    assert len(resources) == resources.index.nunique() == shape.resources
    assert (resources["zone"] != "").all()
    for name, rows in tables.items():
        pd.testing.assert_frame_equal(rows, TABLES[name].canonical(rows))
        assert not rows.duplicated([*TABLES[name].key, *["mw"] * TABLES[name].curve]).any(), name

    demand = tables["demand"].query("stage == 'real_time'")
    assert len(demand) == 24 * shape.days * shape.per_hour
    assert (np.diff(demand["time"]) == 60 * shape.interval_minutes).all()
    schedules = tables["schedules"].query("stage == 'real_time'").join(resources["kind"], on="resource")
    net = schedules["mw"].where(schedules["kind"].isin(["generator", "import"]), -schedules["mw"])
    hourly_demand = demand.groupby(demand["time"] // 3600)["mw"].mean()
    np.testing.assert_allclose(net.groupby(schedules["time"]).sum(), hourly_demand, rtol=0.015)
    limited = schedules.merge(tables["availability"], on=["time", "resource"])
    assert (limited["mw"] <= limited["available_mw"]).all()

    offers = tables["offers"].join(resources[["kind", "capacity_mw"]], on="resource")
    rise = offers.groupby(["resource", "time", "stage"], dropna=False)["price"].diff().fillna(0)
    assert (rise.where(offers["kind"].isin(["generator", "import"]), -rise) >= 0).all()
    assert (offers["mw"] <= offers["capacity_mw"]).all()


def test_a_seed_always_gives_the_same_market_and_another_seed_does_not():
    once, again, other = (generate(Shape(4, seed=seed)).tables() for seed in (3, 3, 4))
    for name, rows in once.items():
        pd.testing.assert_frame_equal(rows, again[name])
    assert not once["prices"].equals(other["prices"])


def test_wander_is_the_plain_recurrence():
    expected, kept = np.random.default_rng(1).standard_normal(37), np.exp(-1 / 5)
    for step in range(1, 37):
        expected[step] = kept * expected[step - 1] + np.sqrt(1 - kept**2) * expected[step]
    np.testing.assert_allclose(wander(np.random.default_rng(1), 5, 37), expected)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"days": 0}, "0 days"),
        ({"resources": 0}, "0 resources"),
        ({"seed": -1}, "seed"),
        ({"interval_minutes": 7}, "5, 15 or 60"),
        ({"days": 3000, "resources": 2000}, "too large"),
    ],
)
def test_an_impossible_shape_is_refused(given, said):
    with pytest.raises(Refusal, match=said):
        Shape(**given)
