"""The ideal allocation and the least-squares reallocation, against general solvers (section 3.3.3, Appendix C.2)."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import LinearConstraint, linprog, milp, minimize

from engine.dispatch.water_allocation import ideal, reallocate


def day(seed):
    """Prices with ties and below zero, and limits that bind."""
    random = np.random.default_rng(seed)
    hours = random.choice([3, 23, 24, 25])
    highest = random.choice([0.0, 4, 10, 10], hours)
    actual = highest * random.choice([0, 0.3, 0.8, 1], hours)
    lowest = actual * random.choice([0, 0, 0.5], hours)
    price = random.integers(-2, 12, hours) * 1.0
    most = -linprog(-price, A_eq=[np.ones(hours)], b_eq=[actual.sum()], bounds=np.column_stack([lowest, highest])).fun
    return actual, price, lowest, highest, most


def least_change(actual, price, lowest, highest, target):
    constraints = [
        {"type": "eq", "fun": lambda mw: mw.sum() - actual.sum(), "jac": np.ones_like},
        {"type": "ineq", "fun": lambda mw: mw @ price - target, "jac": lambda _: price},
    ]
    return minimize(
        lambda mw: ((mw - actual) ** 2).sum(),
        actual,
        jac=lambda mw: 2 * (mw - actual),
        bounds=np.column_stack([lowest, highest]),
        constraints=constraints,
        method="SLSQP",
        options={"ftol": 1e-12, "maxiter": 500},
    ).x


@pytest.mark.parametrize("seed", range(20))
def test_the_ideal_earns_the_most(seed):
    actual, price, lowest, highest, most = day(seed)
    best = ideal(price, np.array([actual.sum()]), lowest[:, None], highest[:, None])[:, 0]
    assert [best @ price, best.sum()] == approx([most, actual.sum()])
    assert (best >= lowest).all() and (best <= highest + 1e-12).all()


@pytest.mark.parametrize("seed", range(20))
def test_the_reallocation_is_the_least_change_that_earns_the_target(seed):
    actual, price, lowest, highest, most = day(seed)
    for share in 0.1, 0.6, 0.98:
        target = actual @ price + share * (most - actual @ price)
        revised, slack = reallocate(actual, price, lowest, highest, target)
        assert revised == approx(least_change(actual, price, lowest, highest, target), abs=1e-4)
        assert [revised @ price, revised.sum(), slack] == approx([target, actual.sum(), 0])


@pytest.mark.parametrize("seed", range(10))
def test_a_target_out_of_reach_is_approached_and_the_slack_reported(seed):
    actual, price, lowest, highest, most = day(seed)
    revised, slack = reallocate(actual, price, lowest, highest, most + 7)
    assert slack == approx(7)
    assert revised == approx(least_change(actual, price, lowest, highest, most - 1e-6), abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_a_stores_reallocation_agrees_with_general_solvers(seed):
    random = np.random.default_rng(seed)
    actual, price = random.uniform(0, 10, 8), random.integers(0, 9, 8) * 10.0
    ahead, target = random.uniform(0, 4, (8, 2)) * [-1, 1], actual @ price * random.uniform(1.01, 1.3)
    revised, slack = reallocate(actual, price, np.zeros(8), np.full(8, 10.0), target, ahead)

    so_far = LinearConstraint(np.tri(8), *(actual.cumsum()[:, None] + ahead).T)
    limits = [so_far, LinearConstraint(np.ones(8), actual.sum(), actual.sum())]
    most = -milp(-price, constraints=limits, bounds=(0, 10)).fun
    assert slack == approx(max(target - most, 0), abs=1e-6)
    limits.append(LinearConstraint(price, min(target, most) - 1e-6))
    least = minimize(lambda x: (x - actual) @ (x - actual), actual, bounds=[(0, 10)] * 8, constraints=limits, tol=1e-10)
    assert revised == approx(least.x, abs=1e-3)
