"""A place that nothing joins to the main grid is tested as one behind a link of 0 MW is."""

import pytest

from tests.engine.builder import ISO_NE, Sketch

RULEBOOKS = {ISO_NE: "cae", "ieso-ex-ante": "bca", "pjm-tps": "offer_cap"}


def isle(linked=False, main_price=20, name="Isle"):
    """Cheap makes 30 of the isle's 80 MW, and P the rest, at $140 on a level of $30."""
    market = Sketch().add("links", link="Tie", from_zone="North", to_zone="South", limit_mw=5000)
    if linked:
        market.add("links", link="Cable", from_zone="South", to_zone=name, limit_mw=0)
    for owner, zone in ("Birch", "North"), ("Cedar", "South"), ("Elm", "South"):
        market.honest(owner, owner, 900, main_price, zone=zone)
    market.unit("P", "Alder", 100, 140, level=30, zone=name).unit("Cheap", "Fir", 30, 15, level=12, zone=name)
    return market.demand(300, zone="North").demand(300, zone="South").demand(80, zone=name)


@pytest.mark.parametrize("rulebook", RULEBOOKS)
def test_a_zone_with_no_link_gives_the_findings_of_one_whose_link_carries_nothing(rulebook):
    level = 33 if rulebook == "pjm-tps" else 30
    for market in isle(), isle(linked=True):
        figures = market.run(rulebook).figures("findings", "resources kind reliable cost_to_load")
        assert figures == ["P", RULEBOOKS[rulebook], True, pytest.approx(80 * (140 - level))]


@pytest.mark.parametrize("rulebook", RULEBOOKS)
def test_a_place_that_is_cheaper_than_the_main_grid_is_not_constrained(rulebook):
    assert isle(main_price=150, name="Atoll").run(rulebook).rows("findings").empty


def test_the_relief_needed_is_what_runs_above_the_main_grids_price():
    reason = isle().run("pjm-tps").one("tests", test="pivotal.tps")["reason"]
    assert "The missing link to Isle needs 50 MW of relief, and 100 MW are on offer" in reason


@pytest.mark.parametrize("rulebook", RULEBOOKS)
def test_an_outage_that_parts_a_network_cuts_off_the_side_with_less_load(rulebook):
    market = Sketch().add("branches", branch="Cable", from_bus="West", to_bus="City", reactance=0.1, limit_mw=100)
    for owner in "Birch", "Cedar", "Elm":
        market.honest(owner, owner, 900, 20, bus="West")
    market.unit("P", "Alder", 100, 140, level=30, bus="City").add("branch_outages", 1, branch="Cable")
    seen = market.demand(300, 300, zone="West").demand(80, 80, zone="City").run(rulebook)
    assert seen.figures("findings", "hour resources") == [1, "P"]
