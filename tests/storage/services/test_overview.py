"""Four weekdays of one hour each. On the last, demand is up, Base is derated, and Mid asks $170 in place of $60."""

from datetime import date

import pytest

from storage import api
from storage.db.case import Case
from storage.services.overview import overview, periods
from tests.gui.conftest import write_tables

DAYS = [f"2025-06-{day}T15:00" for day in (23, 24, 25, 26)]
TABLES = {
    "market": "key,value\ntimezone,UTC\n",
    "resources": "resource,participant,fuel,capacity_mw\n"
    "Base,Alder,coal,400\nCycle,Alder,gas,200\nMid,Birch,gas,100\nTop,Cedar,oil,300\n",
    "costs": "resource,marginal_cost\nBase,10\nCycle,30\nMid,60\nTop,180\n",
    "offers": "resource,time,price,mw\nBase,,10,400\nCycle,,30,200\nMid,,60,100\nTop,,180,300\n"
    f"Mid,{DAYS[3]},170,100\n",
    "availability": f"resource,time,available_mw,outage\nBase,{DAYS[3]},300,derate\n",
    "demand": "time,mw\n" + "".join(f"{time},{mw}\n" for time, mw in zip(DAYS, (450, 460, 470, 550), strict=True)),
    "prices": "time,price\n" + "".join(f"{time},{each}\n" for time, each in zip(DAYS, (30, 30, 30, 170), strict=True)),
}


@pytest.fixture
def case(tmp_path):
    api.import_files(tmp_path / "a.olcase", write_tables(tmp_path / "files", TABLES))
    return tmp_path / "a.olcase"


def lines(case, **options):
    return {(row.topic, row.subject): row.detail for row in api.read_table(case, "overview", **options).itertuples()}


def test_the_latest_day_is_explained_with_no_run_and_nothing_is_stored(case, offerlens):
    """Only with both the demand and the derate is Mid needed: at $60 that adds $30, and at $170 it adds $140.

    So its offer, which counts only when it comes last, gets a third of $110, and the others half of the rest each.
    """
    said = lines(case)
    assert said["dearest_hours", "Why"].endswith(
        "$140.00 above the $30.00 of 15:00–16:00 on Wed 25 Jun 2025: "
        "demand added $51.67, outages added $51.67 and changed offers (with any effect of fuel prices) added $36.67."
    )
    assert said["dearest_hours", "Who set it"] == "In the model, Mid (Birch, gas)."
    assert said["dearest_hours", "Who could have"] == "Demand could not have been met without Alder."
    assert (
        "550 MWh of demand cost $93,500 at published prices, $77,000 more" in said["dearest_hours", "What did it cost"]
    )
    assert said["offer_changes", "Mid (Birch)"].startswith("It raised 100 MW from $60.00 to $170.00")
    assert said["new_outages", "Base (Alder)"] == "Its availability fell from 400 to 300 MW (derate)."
    assert "by 350 MW" in said["near_misses", "The tightest hour"]
    assert "23 of 24 hours" in said["gaps", "Demand"]
    assert "averaged $170.00, against a usual $30.00" in offerlens("show", case, "overview").said
    assert api.read_table(case, "runs").empty
    assert {topic for topic, _ in lines(case, time="2025-06-25")} == {"dearest_hours", "near_misses", "gaps"}


def test_the_tables_take_any_period(case, offerlens):
    shares = api.read_table(case, "price_setter_shares", time="2025-06").set_index(["by", "name"])["share"]
    assert shares.to_dict() == {("participant", "Alder"): 75, ("participant", "Birch"): 25, ("fuel", "gas"): 100}
    output = api.read_table(case, "output_by_fuel", time=DAYS[3])
    assert dict(zip(output["fuel"], output["mw"], strict=True)) == {"coal": 300, "gas": 250, "oil": 0}
    rows = offerlens("show", case, "price_causes", "--time", "2025-06-25/2025-06-26", "--against", "2025-06-23").rows
    assert sum(float(row["change"]) for row in rows) == pytest.approx(70)
    for words, reason in {
        ("price_causes",): "Say which price",
        ("price_causes", "--time", "2025-06-26/2025-06-23"): "ends before it begins",
        ("price_causes", "--time", "2025-13"): "is not a time",
        ("price_causes", "--time", DAYS[3], "--location", "Mars"): "no price at 'Mars'",
        ("lmp", "--against", DAYS[0]): "not for lmp",
    }.items():
        assert reason in offerlens("show", case, *words, status=1).said


def test_a_price_that_the_model_misses_is_given_no_cause(case, tmp_path):
    api.import_files(case, write_tables(tmp_path / "more", {"prices": f"time,price\n{DAYS[3]},900\n"}))
    said = lines(case)
    assert said["dearest_hours", "Why"].endswith("do not show why, since the model gives $170.00 against $30.00.")
    assert "not $900.00, so the real setter may be another" in said["dearest_hours", "Who set it"]


def test_findings_near_misses_and_replies_come_from_the_runs(case):
    api.run(case, "ontario-msp-2006", parameters={"impact.amount": 500, "impact.percent": 500})
    assert "no finding. It moved the price by up to $110.00" in lines(case)["near_misses", "Birch"]
    api.run(case, "ontario-msp-2006")
    api.run(case, "iso-ne")
    api.consult(case, 2, status="sent", reply_by="2025-07-10")
    with Case.open(case) as opened:
        day = date(2025, 6, 26)
        assert periods.dearest(opened, 2, lambda *_: None) == (date(2025, 6, 25), day)
        items = overview(opened, day, day, today=date(2025, 7, 11)).items
    # Alone, Base's 100 MW save $140 and Mid's offer $110. Together they save $140 on 550 MW, shared in that proportion.
    assert [item.detail.partition("hour, ")[2] for item in items if item.topic == "findings"] == [
        "at a cost to load of $43,120. Not found under iso-ne.",
        "at a cost to load of $33,880. Not found under iso-ne.",
    ]
    assert items[-1].detail == "The reply was due on 2025-07-10, and is overdue."


def test_a_unit_that_is_already_out_when_the_case_begins_is_no_new_outage(case, tmp_path):
    out = {"availability": f"resource,time,available_mw\nTop,{DAYS[0]},0\n"}
    api.import_files(case, write_tables(tmp_path / "more", out))
    assert ("new_outages", "Top (Cedar)") not in lines(case, time="2025-06-23")


def test_prices_alone_give_an_overview_that_says_what_it_lacks(tmp_path):
    api.import_files(tmp_path / "a.olcase", write_tables(tmp_path / "files", {"prices": TABLES["prices"]}))
    assert "has no resources" in lines(tmp_path / "a.olcase")["gaps", "The market cannot be cleared"]
