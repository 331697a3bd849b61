"""The fossil tests from offers to findings, against the same rules written as plain loops over single MW."""

import numpy as np
import pytest
from pytest import approx

from tests.engine.builder import Sketch

HOURS, INTERVALS, SIZE = 48, 4, 40


def clear(curves, demand):
    """Each curve is one price for each MW. Returns the next MW's price, and each unit's output."""
    prices = sorted(price for curve in curves.values() for price in curve)
    price = prices[demand]
    share = (demand - prices.index(price)) / prices.count(price)
    return price, {
        unit: sum(each < price for each in curve) + share * curve.count(price) for unit, curve in curves.items()
    }


def hour_of(curves, demands):
    cleared = [clear(curves, demand) for demand in demands]
    mw = {unit: sum(output[unit] for _, output in cleared) / len(cleared) for unit in curves}
    return sum(price for price, _ in cleared) / len(cleared), mw


def findings_of(curves, demands, owners, costs, levels):
    hoep, mw = hour_of(curves, demands)
    if hoep <= 50:
        return
    fair = {unit: max(costs[unit], levels[unit]) for unit in curves}
    for owner in sorted(set(owners.values())):
        units = [unit for unit in curves if owners[unit] == owner]
        kept = {unit: SIZE - len(curves[unit]) for unit in units if hoep > fair[unit]}
        limit = 0 if sum(kept.values()) * 10 > SIZE * len(units) else SIZE / 5
        physical = [unit for unit in kept if kept[unit] > limit]
        economic = [unit for unit in kept if any(offer >= hoep for offer in curves[unit][4::10])]
        replaced = dict(curves)
        for unit in physical + economic:
            restored = [fair[unit]] * kept[unit] * (unit in physical)
            replaced[unit] = [min(offer, fair[unit]) for offer in curves[unit]] + restored
        price, otherwise = hour_of(replaced, demands)
        gain = sum(mw[unit] * (hoep - costs[unit]) - otherwise[unit] * (price - costs[unit]) for unit in units)
        if hoep - price > min(50, abs(price)) and gain > 1e-6:
            more = any(otherwise[unit] > mw[unit] + 1e-9 for unit in economic)
            kind = "physical_withholding" if physical else "economic_withholding" if more else "pricing_up"
            yield [owner, "; ".join(sorted({*physical, *economic})), kind, approx(hoep), approx(price), approx(gain)]


@pytest.mark.parametrize("seed", range(3))
def test_findings_equal_those_of_plain_loops(seed):
    random, market = np.random.default_rng(seed), Sketch(interval_minutes=60 // INTERVALS)
    owners = {f"G{number}": ["Alder", "Birch", "Cedar"][number % 3] for number in range(9)}
    costs = {unit: 10 * int(random.integers(-1, 12)) for unit in owners}
    levels = {unit: cost + 10 * int(random.integers(-1, 2)) for unit, cost in costs.items()}
    for unit, owner in owners.items():
        market.unit(unit, owner, SIZE, cost=costs[unit], level=levels[unit])

    expected = []
    for hour in range(HOURS):
        curves = {}
        for unit, cost in costs.items():
            mw = int(random.choice([SIZE, 36, 32, 20], p=[0.85, 0.05, 0.05, 0.05]))
            top = cost + 5 + int(random.choice([0, 100, 300], p=[0.7, 0.15, 0.15]))
            market.offer(unit, hour, (cost, 10), (top, mw))
            curves[unit] = [cost] * 10 + [top] * (mw - 10)
        supply = sum(map(len, curves.values()))
        demands = (supply - random.integers(1, 100) - random.integers(0, 30, INTERVALS)).tolist()
        market.demand(*demands, start=hour, minutes=60 // INTERVALS)
        expected += [[hour, *found] for found in findings_of(curves, demands, owners, costs, levels)]

    columns = ["hour", "participant", "resources", "kind", "price", "competitive_price", "profit_gain"]
    assert len(expected) > 5
    assert market.run().rows("findings")[columns].to_numpy().tolist() == expected
