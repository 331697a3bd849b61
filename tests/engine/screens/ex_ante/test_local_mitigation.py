"""The local tests on RTS-GMLC, whose offers are its costs."""

from datetime import date
from functools import cache

import pandas as pd
import pytest

from engine import rulebooks, run
from engine.market.source import MemorySource
from engine.market.tables import TABLES
from storage.readers import ExistingCase, read_files
from tests.outside import SHARED

RTS = SHARED / "data" / "grids" / "rts-gmlc-2020"
WEEK = date(2020, 1, 1), date(2020, 1, 7)

pytestmark = pytest.mark.skipif(not RTS.is_dir(), reason="the public grids are not beside the checkout")


@cache
def at_cost():
    tables = read_files([RTS], ExistingCase()).tables
    return tables | {"reference_levels": tables["offers"][TABLES["reference_levels"].names]}


def screened(tables, rulebook):
    return run.run(MemorySource(tables), run.RunRequest(rulebooks.built_in(rulebook), *WEEK))


def raised(owner, amount):
    tables = at_cost()
    offers, resources = tables["offers"], tables["resources"]
    own = offers["resource"].isin(resources["resource"][resources["participant"] == owner])
    return tables | {"offers": offers.assign(price=offers["price"] + amount * own)}


@pytest.mark.parametrize("rulebook", ["iso-ne", "pjm-tps"])
@pytest.mark.sweep(1)
def test_offers_at_cost_trigger_no_conduct_test(rulebook):
    result = screened(at_cost(), rulebook)
    conduct = result["counts"][result["counts"]["test"].str.startswith("conduct")]
    assert "triggered" not in set(conduct["outcome"])
    assert "not_triggered" in set(conduct["outcome"])
    assert result["findings"].empty


def test_cae_catches_an_owner_behind_a_binding_branch():
    result, resources = screened(raised("Owner 1", 60), "iso-ne"), at_cost()["resources"]
    found = result["findings"]
    assert set(found["participant"]) == {"Owner 1"}
    local = found[found["kind"] == "cae"]
    assert len(local) > 0
    assert local["time"].isin(result["constraints"]["time"]).all()

    bus = local["resources"].str.split("; ").explode().map(resources.set_index("resource")["bus"])
    places = pd.DataFrame({"time": local["time"], "location": bus, "shown": local["price"]}).merge(result["lmp"])
    assert ((places["price"] - places["shown"]).abs() < 1e-6).groupby(places["time"]).any().all()
    assert result["mitigation_hours"]["change"].sum() < 0


def test_pjm_caps_an_owner_behind_a_binding_branch():
    """Only a unit that still runs is capped, so the rise must leave it the cheapest relief."""
    result = screened(raised("Owner 8", 10), "pjm-tps")
    found = result["findings"]
    assert set(found["participant"]) == {"Owner 8"}
    assert found["time"].isin(result["constraints"]["time"]).all()
    assert result["mitigation_hours"]["change"].sum() < 0


@pytest.mark.slow
def test_nyiso_finds_nothing_at_cost_and_catches_an_owner_in_a_load_pocket():
    tables, request = at_cost(), run.RunRequest(rulebooks.built_in("nyiso-rt-amp"), WEEK[1], WEEK[1])
    counts = run.run(MemorySource(tables), request)["counts"]
    assert "triggered" not in set(counts["outcome"])
    assert "not_triggered" in set(counts["outcome"][counts["test"] == "conduct.energy"])

    result = run.run(MemorySource(raised("Owner 4", 60)), request)
    found = result["findings"]
    assert set(zip(found["participant"], found["kind"], strict=True)) == {("Owner 4", "load_pocket")}
    assert found["time"].isin(result["constraints"]["time"]).all()
