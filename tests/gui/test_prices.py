"""Prices by location and stage, with a run and without."""

from storage import api
from tests.gui.conftest import write_tables

PRICES = """time,minutes,location,stage,price
2025-01-06T00:00,60,system,day_ahead,50
2025-01-06T00:00,60,City,day_ahead,80
2025-01-06T00:00,60,system,real_time,58
2025-01-06T00:00,30,City,real_time,100
2025-01-06T00:30,30,City,real_time,300
"""


def choose(analyst, box, text):
    box.setCurrentText(text)
    box.activated.emit(box.currentIndex())
    analyst.wait()


def first(chart, count=1):
    return {each.name: each.values[:count].tolist() for each in chart.series}


def test_a_locations_prices_show_in_each_stage_and_never_beside_anothers_simulation(analyst, case, tmp_path):
    demand = "time,zone,mw\n2025-01-06T00:00,City,400\n"
    api.import_files(case, write_tables(tmp_path / "more", {"prices": PRICES, "demand": demand}))
    analyst.open(case)
    panel = analyst.look_at("Prices", "Prices")
    assert (first(panel.timeline), [*first(panel.load).values()]) == ({"Published": [58]}, [[650]])
    choose(analyst, panel.location, "City")
    assert (first(panel.timeline), first(panel.day, 2)) == ({"Published": [200]}, {"Published": [100, 300]})
    assert [*first(panel.load).values(), *first(panel.error).values()] == [[400], [200 - 58]]

    panel.answer.links[-1].follow()
    analyst.wait()
    assert first(panel.timeline) == {"Published": [200]}
    choose(analyst, panel.location, "Whole market")
    assert first(panel.timeline) == {"Published": [58], "Simulated as offered": [60]}
    choose(analyst, panel.stage, "Day-ahead")
    assert first(panel.timeline) == first(panel.day) == {"Published": [50]}
    assert panel.answer.plain.endswith("The run did not simulate this stage.")
