"""The short search, against trying every choice."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import sparse

from engine.dispatch.solvers import branch_and_bound, milp, presolve, relaxation, working_set
from engine.dispatch.solvers.linear_program import LinearProgram
from engine.dispatch.solvers.unit_limits import RepeatedMipOptions
from engine.errors import Refusal
from engine.progress import no_progress

UNITS = 7
ONE_BUS, ALIKE = np.zeros(2 * UNITS), np.ones(2 * UNITS)


def fleet(seed, share=0.5):
    """Units with a fee, a price and a size meet a demand. Gives the programme, and the least cost of all choices."""
    random = np.random.default_rng(seed)
    fee, price, size = (random.uniform(*span, UNITS) for span in ((100, 900), (10, 40), (20, 100)))
    demand, ones, nothing = share * size.sum(), np.ones(UNITS), np.zeros(UNITS)
    matrix = sparse.csr_array(np.block([[nothing, ones], [-np.diag(size), np.eye(UNITS)]]))
    columns = np.append(fee, price), np.zeros(2 * UNITS), np.append(ones, size), np.append(ones, nothing) > 0
    programme = LinearProgram(*columns, matrix, np.append(demand, -np.inf * ones), np.append(demand, nothing))
    online, order = np.array(list(product((0, 1), repeat=UNITS))), price.argsort()
    reached = np.minimum(np.cumsum((online * size)[:, order], axis=1), demand)
    cost = online @ fee + np.diff(reached, axis=1, prepend=0) @ price[order]
    return programme, cost[reached[:, -1] == demand].min(initial=np.inf)


@pytest.mark.parametrize("gap", [0, 0.05])
def test_it_finds_the_least_cost_within_the_gap_that_it_states(gap):
    for seed in range(25):
        programme, least = fleet(seed)
        x, proven = branch_and_bound.search(programme, relaxation.Relaxation(programme), ALIKE, 0.0, gap)
        programme.check(x)
        assert np.allclose(x[:UNITS], x[:UNITS].round())
        assert -1e-6 <= programme.cost @ x - least <= proven + 1e-6 <= gap * programme.cost @ x + 2e-6


@pytest.mark.parametrize(
    ("module", "name", "value"), [(branch_and_bound, "_MOST_SOLVES", 0), (relaxation, "_bundled", lambda: None)]
)
def test_the_full_search_takes_over(monkeypatch, module, name, value):
    monkeypatch.setattr(module, name, value)
    programme, least = fleet(1)
    x, _ = milp.Searches(RepeatedMipOptions(0), no_progress, ONE_BUS, ALIKE).whole(programme, 0.0)
    assert programme.cost @ x == pytest.approx(least)


def laminated(seed):
    """Each unit has three laminations. Some units' total has a limit too, and some laminations a bound of their own."""
    random = np.random.default_rng(seed)
    width, unit = random.uniform(5, 40, 3 * UNITS), np.repeat(np.eye(UNITS), 3, axis=0)
    limited = random.random(UNITS) < 0.4
    rows = [
        [random.uniform(0, 20, (1, UNITS)), np.ones((1, 3 * UNITS))],
        [-unit * width[:, None], np.eye(3 * UNITS)],
        [-50 * np.eye(UNITS)[limited], unit.T[limited]],
    ]
    cost = np.append(random.uniform(0, 600, UNITS), random.uniform(10, 60, 3 * UNITS))
    upper = np.append(np.ones(UNITS), width * random.choice([1, 1, 1, 0.5], 3 * UNITS))
    demand, others = 0.4 * width.sum(), np.zeros(3 * UNITS + limited.sum())
    columns = cost, 0 * upper, upper, np.arange(4 * UNITS) < UNITS
    matrix = sparse.csr_array(np.block(rows))
    return LinearProgram(*columns, matrix, np.append(demand, others - np.inf), np.append(demand, others))


@pytest.mark.parametrize("most_paying", [0, 100])
def test_a_working_set_costs_what_the_whole_relaxation_does(monkeypatch, most_paying):
    monkeypatch.setattr(working_set, "_MOST_PAYING", most_paying)
    for seed in range(12):
        programme, random = laminated(seed) if seed % 4 else fleet(seed)[0], np.random.default_rng(seed)
        part = working_set.WorkingSet(programme, relaxation.Relaxation(programme))
        for count in 1, 1, 2, 5, 3, 1:
            units, values = random.permutation(UNITS)[:count], random.integers(0, 2, count)
            lower, upper = programme.lower.copy(), programme.upper.copy()
            lower[units] = upper[units] = values
            held, cost = (
                replace(programme, lower=lower, upper=upper),
                part.least_cost(dict(zip(units, values, strict=True))),
            )
            try:
                assert cost == pytest.approx(held.cost @ held.solve()[0])
            except Refusal:
                assert cost == np.inf
            else:
                held.check(part.x)
                assert held.cost @ part.x == pytest.approx(cost)


def test_rows_that_are_bounds_become_bounds():
    # With whole a and b: 2a >= 1, a + b <= 1, x <= 40b, y <= 30a, x + y <= 50 and y + z = 35.
    rows = [[2, 0, 0, 0, 0], [1, 1, 0, 0, 0], [0, -40, 1, 0, 0], [-30, 0, 0, 1, 0], [0, 0, 1, 1, 0], [0, 0, 0, 1, 1]]
    columns = np.ones(5), np.zeros(5), np.array([1.0, 1, 99, 99, 99]), np.arange(5) < 2
    low, high = np.array([1, *[-np.inf] * 4, 35]), np.array([np.inf, 1, 0, 0, 50, 35])
    tight = presolve.tightened(LinearProgram(*columns, sparse.csr_array(np.array(rows, dtype=float)), low, high))
    assert (tight.lower.tolist(), tight.upper.tolist()) == ([1, 0, 0, 0, 0], [1, 0, 0, 30, 99])
    assert tight.matrix.toarray().tolist() == rows[-1:]


def test_a_programme_with_no_answer_is_refused():
    with pytest.raises(Refusal, match="No dispatch"):
        milp.Searches(RepeatedMipOptions(), no_progress, ONE_BUS, ALIKE).whole(fleet(1, share=2)[0], 0.0)


def test_duals_are_those_of_linprog():
    programme, _ = fleet(3)
    for own, theirs in zip(relaxation.solve(programme), programme.solve(), strict=True):
        assert own[0] == pytest.approx(theirs[0])
