"""A run settles most offers with no reference level. "Why not?" works every level out, and must agree with it."""

import numpy as np
import pytest

from engine.references.rolling import Rolling
from tests.engine.builder import Sketch

CONDUCT = "conduct.economic"


@pytest.mark.parametrize("seed", range(3))
def test_a_run_counts_each_offer_as_the_whole_test_does(seed):
    random, market = np.random.default_rng(seed), Sketch().add("fuel_prices", date="2020-01-01", fuel="gas", price=10)
    for number in range(8):
        market.unit(name := f"G{number}", "Alder", 60, min_mw=20)
        if number:
            heat = {"a": random.choice([0, 150]), "b": random.uniform(5, 12), "c": random.uniform(-0.02, 0.05)}
            market.add("costs", resource=name, **heat)
        for hour in range(-24, 24):
            prices, edges = np.sort(random.integers(40, 300, 3)), np.sort(random.choice(60, 3, replace=False)) + 1
            market.offer(name, hour, *zip(prices / (3 if hour < 0 else 1), edges, strict=True))
        market.schedule(name, *random.integers(0, 61, 24), start=-24)
    market.prices(*random.integers(45, 200, 24))
    quick, whole = (seen.rows("counts", test=CONDUCT) for seen in (market.run(), market.explain()))
    assert quick.to_numpy().tolist() == whole.to_numpy().tolist()
    assert {"The offer is below the price", "The price does not exceed the unit's cost"} < set(quick["reason"])
    assert "triggered" in set(quick["outcome"])


def test_the_totals_that_bound_a_level_are_those_of_its_window():
    random, record, days = np.random.default_rng(1), Rolling(3, 10), np.arange(100, 130).repeat(2)
    values = np.where(random.random((60, 3)) < 0.3, np.nan, random.normal(20, 30, (60, 3)))
    for window in np.split(np.arange(60), [14, 20, 44]):
        record.add(days[window], values[window])
        for day in np.unique(days[window]):
            seen = values[(days >= day - 10) & (days < day)][:, [2, 0]]
            expected = [np.where(seen > 0, seen, 0).sum(axis=0), (~np.isnan(seen)).sum(axis=0)]
            assert record.totals(day, np.array([2, 0])) == pytest.approx(np.array(expected))
