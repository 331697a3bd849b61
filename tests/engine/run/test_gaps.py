"""A run names what the case lacks, and nothing that its tests do not need."""

from tests.engine.builder import Sketch


def test_a_shortage_is_a_gap_unless_the_published_price_confirms_it():
    market = Sketch().honest("A", "Alder", 100, 20).demand(90, 150, 150).prices(20, 35, 2000)
    assert "in 1 of its 24 hours" in market.run().one("gaps", lacking="some supply")["detail"]


def test_a_plant_that_is_judged_by_its_water_needs_no_cost():
    market = Sketch().unit("H", "Alder", 100, offer=20, fuel="hydro", energy_limited=True).demand(90).prices(20)
    assert not {"costs", "history"} & set(market.run().column("gaps", "lacking"))
    assert {"costs", "history"} <= set(market.unit("G", "Birch", 50, offer=30).run().column("gaps", "lacking"))
