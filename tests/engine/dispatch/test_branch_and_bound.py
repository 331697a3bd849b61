"""The short search, against trying every choice."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse

from engine.dispatch.solvers import branch_and_bound, milp, relaxation
from engine.dispatch.solvers.linear_program import LinearProgram
from engine.dispatch.solvers.unit_limits import RepeatedMipOptions
from engine.errors import Refusal
from engine.progress import no_progress

UNITS = 7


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
        x, proven = branch_and_bound.search(relaxation.Relaxation(programme), 0.0, gap)
        programme.check(x)
        assert np.allclose(x[:UNITS], x[:UNITS].round())
        assert -1e-6 <= programme.cost @ x - least <= proven + 1e-6 <= gap * programme.cost @ x + 2e-6


@pytest.mark.parametrize(
    ("module", "name", "value"), [(branch_and_bound, "_MOST_SOLVES", 0), (relaxation, "_bundled", lambda: None)]
)
def test_the_full_search_takes_over(monkeypatch, module, name, value):
    monkeypatch.setattr(module, name, value)
    programme, least = fleet(1)
    x, _ = milp.Searches(RepeatedMipOptions(0), no_progress).whole(programme, 0.0)
    assert programme.cost @ x == pytest.approx(least)


def test_a_programme_with_no_answer_is_refused():
    with pytest.raises(Refusal, match="No dispatch"):
        milp.Searches(RepeatedMipOptions(), no_progress).whole(fleet(1, share=2)[0], 0.0)


def test_duals_are_those_of_linprog():
    programme, _ = fleet(3)
    for own, theirs in zip(relaxation.solve(programme), programme.solve(), strict=True):
        assert own[0] == pytest.approx(theirs[0])
