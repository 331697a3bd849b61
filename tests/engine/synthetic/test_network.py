"""The generator prices the load pocket by clearing it on its own. The network dispatch must come to the same."""

import numpy as np
import pytest

from engine import rulebooks
from engine.market.source import MemorySource
from engine.market.time_axis import day_of
from engine.run import RunRequest, run
from engine.synthetic.config import TIMEZONE, Shape
from engine.synthetic.market import generate


@pytest.mark.parametrize("seed", [1, 2])
def test_the_planted_offer_sets_the_pockets_price_and_no_other(seed):
    market = generate(Shape(days=60, seed=seed, interval_minutes=60))
    [event] = [event for event in market.truth if event.kind == "load_pocket"]
    day, tables = day_of(event.start, TIMEZONE), market.tables()
    result = run(MemorySource(tables), RunRequest(None, day, day))

    def during(rows):
        return rows[(rows["time"] >= event.start) & (rows["time"] < event.end)]

    prices = during(result["lmp"]).pivot(index="time", columns="location", values="price")
    published = during(tables["prices"]).query("location == 'Harbour'")["price"]
    assert prices["Harbour"].to_numpy() == pytest.approx(published.to_numpy(), abs=0.005)
    assert (prices["Harbour"] >= 185).all() and (prices["South A"] < 100).all()
    assert np.unique(during(result["constraints"])["facility"]).tolist() == ["Harbour feed"]
    assert result["unserved"].empty


@pytest.mark.parametrize("rulebook", ["ieso-ex-ante", "iso-ne", "pjm-tps"])
@pytest.mark.sweep(1)
def test_the_local_rulebooks_find_it(rulebook):
    market = generate(Shape(days=60, interval_minutes=60))
    [event] = [event for event in market.truth if event.kind == "load_pocket"]
    day = day_of(event.start, TIMEZONE)
    found = run(MemorySource(market.tables()), RunRequest(rulebooks.built_in(rulebook), day, day))["findings"]
    own = found[found["reliable"] & found["participant"].isin(event.participants)]
    assert set(range(event.start, event.end, 3600)) <= set(own["time"])
