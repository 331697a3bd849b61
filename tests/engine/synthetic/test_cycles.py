"""New York's rulebook finds the demo's load pocket."""

import pytest

from engine import rulebooks, run
from engine.market.source import MemorySource
from engine.market.time_axis import HOUR, day_of
from engine.synthetic.config import TIMEZONE
from tests.engine.synthetic.test_detection import SHAPES, events, market


@pytest.mark.slow
def test_the_first_hour_of_pricing_in_the_pocket_is_mitigated():
    (event,), tables = events(SHAPES[0], "pricing in a load pocket"), market(SHAPES[0])[1]
    day, demand = day_of(event.start, TIMEZONE), tables["demand"]
    # One hour of the day is enough, and spares some 200 commitments.
    kept = (demand["time"] < event.start - 24 * HOUR) | demand["time"].between(event.start, event.start + HOUR - 1)
    request = run.RunRequest(rulebooks.built_in("nyiso-rt-amp"), day, day)
    found = run.run(MemorySource(tables | {"demand": demand[kept]}), request)["findings"]
    found = found[(found["kind"] == "load_pocket") & found["reliable"] & (found["time"] == event.start)]
    assert set(event.resources) <= set(found["resources"])
