"""Shares whose base must be of the same thing as what is divided by it."""

import numpy as np
from pytest import approx

from tests.engine.builder import Sketch


def test_the_models_error_is_a_share_of_the_prices_that_it_is_an_error_of():
    """North is right at $20, and South's $50 is $30 out. Each zone counts once, in the error and in the price."""
    market = Sketch().add("links", link="Tie", from_zone="North", to_zone="South", limit_mw=10, reverse_limit_mw=10)
    for zone, offer, mw, published in ("North", 20, 900, 20), ("South", 50, 100, 80):
        market.unit(zone, "Alder", 1000, offer, zone=zone).demand(mw, zone=zone).prices(published, location=zone)
    assert market.clear().summary["replication_error_percent"] == approx(100 * 30 / (20 + 80))


def test_there_is_no_index_or_cushion_where_demand_is_negative():
    market = Sketch().unit("A", "Alder", 100, 20).unit("B", "Birch", 100, 30).demand(80, -10)
    rows = market.clear().rows("structure")[["rsi", "supply_cushion"]].to_numpy()
    assert rows[0] == approx([100 / 80, 150]) and np.isnan(rows[1]).all()
