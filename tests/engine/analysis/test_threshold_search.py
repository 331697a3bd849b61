"""The search for a break-even: gauges may shorten it, and never change its answer."""

from hypothesis import given
from hypothesis import strategies as st

from engine.analysis.threshold_search import first_true

MOST = 10**6


def searched(first, gauges):
    looks = []

    def look(step):
        looks.append(step)
        return step >= first, gauges(step)

    return first_true(look, MOST, gauges(0)), len(looks)


@given(st.integers(1, 10**7), st.integers(0, 10**7))
def test_the_search_finds_the_very_step(edge, most):
    assert first_true(lambda step: (step >= edge, {}), most, {}) == (edge if edge <= most else None)


def test_a_straight_gauge_needs_two_looks_after_the_strides():
    """One look at the end, and strides of 256 to 65,536. Halving the last of them would take fifteen more."""
    assert searched(40_000, lambda step: {("margin",): 39_999.5 - step}) == (40_000, 1 + 5 + 2)


@given(st.integers(1, MOST), st.lists(st.tuples(st.floats(), st.floats(-1e6, 1e6), st.integers(0, 2)), max_size=4))
def test_misleading_gauges_cost_ten_looks_at_most(first, curves):
    def gauges(step):
        return {(place % 2, place): start + slope * step**power for place, (start, slope, power) in enumerate(curves)}

    found, looks = searched(first, gauges)
    assert found == first
    assert looks <= 1 + 6 + 10 + 20
