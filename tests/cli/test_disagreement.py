"""The test on which rulebooks part, on a network.

100 MW can flow into East. Alder offers its unit there at $90 against a cost of $40, and has an honest one in West. The
five suppliers in East have 70, 50, 40, 30 and 30 MW, so 60 MW are left without the largest three. With 150 MW of load
in East, 50 MW of relief are needed and RSI3 is 1.2; with 160 MW it is 1, and Alder sets the price either way.
"""

import pytest

from engine import rulebooks
from engine.progress import no_progress
from engine.run import RunRequest
from storage import api
from storage.db.case import Case
from storage.services import running

MARKET = {
    "market": "key,value\nreference_bus,West\n",
    "buses": "bus,zone,load_share\nWest,W,1\nEast,E,1\n",
    "branches": "branch,from_bus,to_bus,reactance,limit_mw\nTie,East,West,0.1,100\n",
    "resources": "resource,participant,capacity_mw,bus,min_mw\nBig,Oak,900,West,0\nAway,Alder,50,West,0\n"
    "A,Alder,70,East,10\nB,Birch,50,East,0\nC,Cedar,40,East,0\nD,Elm,30,East,0\nE,Fir,30,East,0\nF,Yew,900,West,0\n",
    "offers": "resource,price,mw\nBig,20,900\nAway,30,50\nA,90,70\nB,95,50\nC,100,40\nD,105,30\nE,110,30\nF,22,900\n",
    "costs": "resource,marginal_cost\nBig,20\nAway,30\nA,40\nB,95\nC,100\nD,105\nE,110\nF,22\n",
    "commitment_offers": "resource,startup_cold,no_load\nA,100,10\n",
    "commitment_references": "resource,startup_cold,no_load\nA,100,10\n",
    "demand": "time,zone,mw\n"
    + "".join(f"2024-03-05T0{hour}:00,W,100\n2024-03-05T0{hour}:00,E,{mw}\n" for hour, mw in enumerate((160, 150))),
}


def partings(folder, changes, **tables):
    """By rulebook, for the two hours."""
    for name, text in (MARKET | tables).items():
        (folder / f"{name}.csv").write_text(text)
    api.import_files(folder / "a.olcase", *folder.glob("*.csv"))
    with Case.open(folder / "a.olcase") as case:
        running.execute_all(
            case, [RunRequest(rulebooks.built_in(name).changed(own)) for name, own in changes.items()], no_progress
        )
    rows = api.read_table(folder / "a.olcase", "comparison")
    assert set(rows["participant"]) == {"Alder"}
    said = (rows["test"] + " " + rows["outcome"]).mask(rows["flagged"], "flagged")
    return said.groupby(rows["rulebook"]).agg(list).to_dict()


@pytest.mark.slow
def test_each_rulebook_stops_at_its_own_test_of_the_energy_offer(tmp_path):
    assert partings(tmp_path, {name: {} for name in ("pjm-tps", "iso-ne", "ieso-ex-ante", "nyiso-rt-amp")}) == {
        "pjm-tps": ["flagged", "pivotal.tps not_triggered"],
        "iso-ne": ["flagged", "flagged"],
        "ieso-ex-ante": ["conduct.bca not_triggered"] * 2,
        "nyiso-rt-amp": ["conduct.energy not_triggered"] * 2,
    }


@pytest.mark.parametrize(
    ("name", "changes", "parting"),
    [
        ("iso-ne", {"cacm.ratio": 9, "cae.impact_amount": 60, "cae.impact_percent": 200}, "impact.cae not_triggered"),
        (
            "iso-ne",
            {"cacm.ratio": 9, "cae.conduct_amount": 60, "cae.conduct_percent": 200},
            "conduct.cae not_triggered",
        ),
        ("ieso-ex-ante", {"congestion.amount": 80}, "area.bca not_triggered"),
    ],
)
@pytest.mark.sweep(1)
def test_where_pjm_alone_caps(tmp_path, name, changes, parting):
    assert partings(tmp_path, {"pjm-tps": {}, name: changes})[name][0] == parting


def test_a_unit_outside_the_area_parts_on_the_area(tmp_path):
    """Against the load-weighted reference, the shift factor in East is -100 ÷ 260."""
    changes = {"pjm-tps": {}, "iso-ne": {"area.shift_factor": -0.9}}
    assert partings(tmp_path, changes, market="key,value\nname,Load-weighted\n")["iso-ne"][0] == "area not_triggered"


def test_an_exempt_limit_is_named_as_such(tmp_path):
    found = partings(tmp_path, {"pjm-tps": {"exempt.facilities": ["Tie"]}, "iso-ne": {}})
    assert found["pjm-tps"] == ["pivotal.tps exempt"] * 2


def test_the_owners_other_units_do_not_answer_for_the_flagged_one(tmp_path):
    """Away is in a constrained area by name, and within its threshold. A is in none."""
    resources = MARKET["resources"].replace("min_mw\n", "min_mw,area\n").replace("0\n", "0,\n")
    resources = resources.replace("Away,Alder,50,West,0,", "Away,Alder,50,West,0,BCA")
    found = partings(tmp_path, {"pjm-tps": {}, "ieso-ex-ante": {"congestion.amount": 80}}, resources=resources)
    assert found["ieso-ex-ante"] == ["area.bca not_triggered"]
