import numpy as np
import pytest

from engine.dispatch.solvers.offer_stack import Stack


@pytest.mark.parametrize("columns", [1, 2, 63, 64, 65, 5000])
def test_a_stack_is_ranked_by_price_however_near_or_far_apart_the_prices(columns):
    random = np.random.default_rng(columns)
    awkward = [0.0, -0.0, 30.0, np.nextafter(30, 31), 30 + 1e-9, -2000.0, -(2.0**20), -3e6, -4e6, 1e12, np.nan]
    price = np.vstack([random.choice(awkward, (4, columns)), random.normal(50, 500, (4, columns)).round(2)])
    nothing = np.zeros(price.shape, dtype=np.int64)
    order = Stack(price, nothing, nothing).ranked().order
    assert (np.sort(order) == np.arange(columns)).all()
    assert np.array_equal(np.take_along_axis(price, order, axis=1), np.sort(price), equal_nan=True)
