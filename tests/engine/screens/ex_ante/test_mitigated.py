"""The market cleared again with the mitigated offers."""

import numpy as np
import pytest
from pytest import approx

from tests.engine.builder import ISO_NE, Sketch
from tests.engine.screens.ex_ante.test_iso_ne_local import behind_a_cable


def test_prices_and_payments_on_a_network():
    """P runs 50 MW in both hours, and is mitigated from $90 to $30 in the second."""
    seen = behind_a_cable([30, 90], 30).run(ISO_NE)
    assert seen.figures("mitigation_prices", "hour location price mitigated_price") == [1, "City", 90, 30]
    figures = "hour resources price mitigated_price load_payment mitigated_load_payment change"
    assert seen.figures("mitigation_hours", figures) == [1, "P", 62, 26, 2000 + 13_500, 2000 + 4500, -9000]
    figures = "resource hours_mitigated mwh mitigated_mwh payment mitigated_payment make_whole change"
    assert seen.figures("mitigation_payments", figures) == ["P", 1, 100, 100, 6000, 3000, 0, -3000]


def test_an_offer_that_failed_conduct_alone_keeps_its_price():
    """The shadow run has W at $10 too, but only P is mitigated. That frees the cable, and W's $41 holds in City."""
    market = behind_a_cable([140], 30).unit("W", "Alder", 9000, 41, level=10, bus="West")
    market.rows["demand"][0]["mw"] = 2900
    seen = market.run(ISO_NE, parameters={"gte.impact_percent": 320})
    assert seen.column("tests", "outcome", test="impact.gte") == ["triggered", "not_triggered"]
    assert seen.figures("mitigation_prices", "location mitigated_price") == ["City", 41]


def test_nothing_is_cleared_again_where_nothing_is_mitigated():
    seen = behind_a_cable([30], 30).run(ISO_NE)
    assert all(seen.rows(f"mitigation_{name}").empty for name in ("hours", "prices", "payments"))


def test_a_start_is_paid_once_and_the_day_is_made_whole_as_one():
    """G runs from 22:00 to 02:00 at $50, and its no-load fee falls from $1,600 to $500 in the first three hours."""
    market = Sketch().honest("G", "Alder", 100, 50, min_run_hours=3).demand(*[40] * 4, start=22)
    market.add("commitment_offers", resource="G", startup_cold=900, no_load=1600)
    market.add("commitment_references", resource="G", startup_cold=900, no_load=500)
    for first, expected in (0, [[4100, 1900], [3200, 2100]]), (1, [[3200, 2100]]):
        rows = market.run(ISO_NE, first=first).rows("mitigation_payments")
        assert rows[["make_whole", "mitigated_make_whole"]].to_numpy().tolist() == expected


def test_mitigating_a_start_changes_the_commitment():
    """As offered, K gives all that it can and G the rest. At its levels G is the cheaper, and K is not started."""
    market = Sketch().unit("G", "Alder", 100, 60, level=30, area="Boston", min_mw=20).demand(100)
    market.honest("K", "Birch", 80, 40, min_mw=10).honest("H", "Cedar", 900, 500).honest("J", "Elm", 900, 500)
    for name, fee, level in ("G", 3000, 500), ("K", 100, 100):
        market.add("commitment_offers", resource=name, startup_cold=fee, no_load=0)
        market.add("commitment_references", resource=name, startup_cold=level, no_load=0)
        market.add("initial_states", resource=name, online="false")
    seen = market.run(ISO_NE, commit=True)
    rows = seen.rows("mitigation_payments")
    assert rows[["resource", "mwh", "mitigated_mwh"]].to_numpy().tolist() == [["G", 20, 100], ["K", 80, 0]]
    assert rows["make_whole"].tolist() == [3000, 0]


@pytest.mark.parametrize("seed", range(4))
def test_with_one_price_load_pays_what_generators_are_paid(seed):
    random, market = np.random.default_rng(seed), Sketch(interval_minutes=15)
    for number in range(8):
        cost = int(random.integers(10, 60))
        market.unit(f"G{number}", f"Owner {number % 3}", 100, cost * (1 + 2 * (number % 2)), level=cost, area="Boston")
    seen = market.demand(*random.uniform(300, 790, 4 * 30).round(1), minutes=15).run(ISO_NE)
    change = sum(seen.column("mitigation_hours", "change"))
    assert change < 0
    assert sum(seen.column("mitigation_payments", "change")) == approx(change)
    assert sum(seen.column("mitigation_payments", "mwh")) == approx(
        sum(seen.column("mitigation_payments", "mitigated_mwh"))
    )
