"""Four weekdays of one hour each. On the last, demand is up, Base is derated, and Mid asks $170 in place of $60."""

from dataclasses import replace
from datetime import date

import pytest

from storage import api
from storage.db.case import Case
from storage.services.answers import answers
from storage.services.cleared import Cleared
from storage.services.overview import overview, periods
from storage.services.times import span_of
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
    assert "averaged $170.00 over 1 of the 24 hours, against a usual $30.00" in offerlens("show", case, "overview").said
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
    assert said["dearest_hours", "Who set it"].startswith("It is not known, because the model's price is $170.00")
    dear = {"offers": f"resource,time,price,mw\nTop,{DAYS[3]},900,300\n"}
    api.import_files(case, write_tables(tmp_path / "dear", dear))
    assert lines(case)["dearest_hours", "Who set it"].endswith("price is that of an offer of Top (Cedar).")
    api.import_files(case, write_tables(tmp_path / "near", {"prices": f"time,price\n{DAYS[3]},200\n"}))
    assert "not $200.00, so the real setter may be another" in lines(case)["dearest_hours", "Who set it"]


def test_findings_near_misses_and_replies_come_from_the_runs(case):
    api.run(case, "ontario-msp-2006", parameters={"impact.amount": 500, "impact.percent": 500})
    assert "no finding. In the model, it moved the price by up to $110.00" in lines(case)["near_misses", "Birch"]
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


def test_a_later_run_of_other_days_hides_no_finding_and_clears_no_day_that_it_lacks(case):
    days = [date(2025, 6, day) for day in (23, 25, 26)]
    for day in days[2], days[2], days[1]:
        api.run(case, "ontario-msp-2006", first=day, last=day)
    with Case.open(case) as opened:
        seen = overview(opened, days[0], days[2])
    assert [(item.subject, item.run) for item in seen.items if item.topic == "findings"] == [("Alder", 2), ("Birch", 2)]
    assert "2 of these 4 days" in seen.unscreened


def test_with_no_published_price_and_no_run_the_usual_one_is_simulated(tmp_path):
    tables = {name: text for name, text in TABLES.items() if name != "prices"}
    api.import_files(tmp_path / "a.olcase", write_tables(tmp_path / "files", tables))
    with Case.open(tmp_path / "a.olcase") as opened:
        assert "against a usual $30.00" in overview(opened, date(2025, 6, 26), date(2025, 6, 26)).headline


def test_causes_say_when_their_run_is_behind_the_case(case, offerlens, tmp_path):
    api.dispatch(case)
    assert "changed since" not in offerlens("show", case, "price_causes", "--time", DAYS[3]).said
    api.import_files(case, write_tables(tmp_path / "more", {"demand": f"time,mw\n{DAYS[3]},450\n"}))
    assert "run 1, which have changed since" in offerlens("show", case, "price_causes", "--time", DAYS[3]).said


def test_a_simulated_price_is_the_runs_own_where_a_store_ran_empty_the_day_before(tmp_path):
    """Its 50 MWh meet Isle's demand at $20 in one hour. At the next, midnight, it is empty and Dale asks $90."""
    hours = "2025-06-23T23:00", "2025-06-24T00:00"
    tables = {
        "resources": "resource,participant,kind,zone,capacity_mw,storage_mwh\nA,Alder,generator,Main,500,\n"
        "D,Dale,generator,Isle,90,\nS,Sable,storage,Isle,100,100\n",
        "offers": "resource,price,mw\nA,10,500\nD,90,90\nS,20,100\n",
        "demand": "time,zone,mw\n" + "".join(f"{hour},Main,270\n{hour},Isle,90\n" for hour in hours),
        "links": "link,from_zone,to_zone,limit_mw,reverse_limit_mw\nCable,Main,Isle,50,50\n",
    }
    api.import_files(path := tmp_path / "z.olcase", write_tables(tmp_path / "files", tables))
    api.dispatch(path)
    for location, rise in ("Isle", 70), ("Main", 0), (None, 70 / 4):
        rows = api.read_table(path, "price_causes", time=hours[1], against=hours[0], location=location)
        assert rows["change"].tolist() == [0] * 7 + [rise]


def test_a_zone_is_not_told_of_those_who_are_pivotal_only_in_another(tmp_path):
    """The link brings 50 MW to Isle's 100, so Dale is needed there. Either of the others can meet all the rest."""
    tables = {
        "resources": "resource,participant,zone,capacity_mw\nA,Alder,Main,500\nB,Birch,Main,500\nD,Dale,Isle,90\n",
        "offers": "resource,price,mw\nA,10,500\nB,20,500\nD,90,90\n",
        "demand": f"time,zone,mw\n{DAYS[0]},Main,300\n{DAYS[0]},Isle,100\n",
        "links": "link,from_zone,to_zone,limit_mw,reverse_limit_mw\nCable,Main,Isle,50,50\n",
    }
    api.import_files(tmp_path / "z.olcase", write_tables(tmp_path / "files", tables))
    with Case.open(tmp_path / "z.olcase") as opened:
        cleared, hour = Cleared.covering(opened, None, None), span_of(DAYS[0], "UTC")
        isle, main, whole = (answers(cleared, hour, location=place) for place in ("Isle", "Main", ""))
    assert all("without Dale (in Isle)" in each.who_could.text for each in (isle, whole))
    assert main.who_could.text.startswith("No supplier was pivotal")
    assert [each.cost.text.split()[5] for each in (isle, main, whole)] == ["$9,000", "$3,000", "$12,000"]


def test_a_unit_that_is_already_out_when_the_case_begins_is_no_new_outage(case, tmp_path):
    out = {"availability": f"resource,time,available_mw\nTop,{DAYS[0]},0\n"}
    api.import_files(case, write_tables(tmp_path / "more", out))
    assert ("new_outages", "Top (Cedar)") not in lines(case, time="2025-06-23")


def test_prices_alone_give_an_overview_that_says_what_it_lacks(tmp_path):
    api.import_files(tmp_path / "a.olcase", write_tables(tmp_path / "files", {"prices": TABLES["prices"]}))
    said = lines(tmp_path / "a.olcase")
    assert "has no resources" in said["gaps", "The market cannot be cleared"]
    assert "not known" in said["dearest_hours", "$170.00"]
    assert set(seen_on(tmp_path / "a.olcase", 26).unknown) == {"offer_changes", "new_outages", "near_misses"}


def seen_on(case, day):
    with Case.open(case) as opened:
        return overview(opened, date(2025, 6, day), date(2025, 6, day))


def test_nothing_is_said_to_be_unchanged_that_could_not_be_compared(tmp_path):
    offers = "resource,time,price,mw\n" + "".join(f"Top,{time},180,300\n" for time in DAYS)
    api.import_files(path := tmp_path / "a.olcase", write_tables(tmp_path / "files", TABLES | {"offers": offers}))
    assert [set(seen_on(path, day).unknown) for day in (23, 24, 26)] == [
        {"offer_changes", "new_outages"},
        {"new_outages"},
        set(),
    ]
    assert "against a usual $30.00 from only 3 earlier days" in seen_on(path, 26).headline


def test_a_spike_in_one_zone_is_not_laid_at_the_door_of_a_firm_that_is_pivotal_in_a_cheap_one(tmp_path):
    """The link brings 50 MW either way. So Main needs Alder, but Isle, where the price is high, needs nobody."""
    tables = {
        "resources": "resource,participant,zone,capacity_mw\nA,Alder,Main,500\nD,Dale,Isle,90\nE,Elm,Isle,400\n",
        "offers": "resource,price,mw\nA,10,500\nD,90,90\nE,95,400\n",
        "demand": f"time,zone,mw\n{DAYS[0]},Main,300\n{DAYS[0]},Isle,100\n",
        "links": "link,from_zone,to_zone,limit_mw,reverse_limit_mw\nCable,Main,Isle,50,50\n",
    }
    api.import_files(tmp_path / "z.olcase", write_tables(tmp_path / "files", tables))
    said = lines(tmp_path / "z.olcase")
    assert said["dearest_hours", "Why"].endswith("By zone, the price ran from $10.00 in Main to $90.00 in Isle.")
    assert said["dearest_hours", "Who could have"].startswith("For Isle, where the price was highest: no supplier was")


def explained(tmp_path, **tables):
    api.import_files(path := tmp_path / "a.olcase", write_tables(tmp_path / "files", TABLES | tables))
    return seen_on(path, 26).dearest[0]


def test_a_dams_new_offer_may_be_the_value_of_its_water(tmp_path):
    resources = "resource,participant,fuel,capacity_mw,energy_limited\n"
    resources += "Base,Alder,coal,400,\nCycle,Alder,gas,200,\nMid,Birch,hydro,100,true\nTop,Cedar,oil,300,\n"
    assert (
        "offers (with any effect of fuel prices or the value of water)"
        in explained(tmp_path, resources=resources).why.text
    )


def test_the_causes_that_are_said_add_up_and_those_that_dwarf_the_price_are_doubted(tmp_path):
    found = explained(tmp_path).explained

    def reasons(*changes):
        return replace(found, rows=found.rows.assign(change=changes), under_offers=[]).reasons

    assert reasons(60, 40, 30, -20, 15, 15, 0, 0).endswith("trade took off $20.00 and the rest added $30.00")
    assert reasons(138, 0, 1, 1, 0, 0, 0, 0) == "demand added $138.00"
    assert reasons(1140, 0, -1000, 0, 0, 0, 0, 0).endswith("their directions say more than their sizes")
    assert "Unexplained" in found.bars and "Unexplained" not in replace(found, published=False).bars
