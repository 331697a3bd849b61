"""A file that lacks a column leaves it as it was, and an empty cell clears."""

import pytest

from engine.errors import Refusal
from engine.market.tables import TABLES
from storage.services.importing import import_files, import_reply
from tests.storage.importer import Importer
from tests.storage.readers.operators_files import FUEL, MERIT
from tests.storage.three_units import MORE, csv_rows, lacking, shown

UNITS = "resource,participant,fuel,capacity_mw,energy_limited\nFalls,Falls,Water,50,true\nG,Alder,gas,100,\n"
WHO = "resource participant fuel capacity_mw"
DATED = "resource,participant,fuel,capacity_mw,valid_from\nG,Alder,gas,100,\nG,{},gas,{},2025-09-01\n"
VERSIONS = "valid_from participant fuel capacity_mw"


@pytest.fixture
def bring(tmp_path):
    return Importer(tmp_path)


def test_a_list_of_owners_changes_only_the_owners(bring):
    bring(resources=UNITS)
    said = bring(owners="Resource,Participant,Remark\nFALLS,Birch,bought\n")
    assert bring.rows("resources", f"{WHO} energy_limited") == ["Falls,Birch,water,50,true", "G,Alder,gas,100,false"]
    assert "no column for fuel, capacity_mw and energy_limited" in said
    bring(resources="resource,participant,capacity_mw\nFalls,Birch,60\n")
    bring(fuels="resource,fuel\nG,\n")
    assert bring.rows("resources", WHO) == ["Falls,Birch,water,60", "G,Alder,,100"]
    bring(kinds="resource,participant,kind\nG,BIRCH,import\n")
    assert bring.rows("resources", "participant kind") == ["Birch,generator", "Birch,import"]


@pytest.mark.slow
def test_every_column_of_every_table_is_kept_when_a_file_has_just_one_other(case, written):
    import_files(case, [MORE])
    for name, table in TABLES.items():
        if table.curve or table.additive or name == "market" or not (MORE / f"{name}.csv").exists():
            continue
        row = csv_rows(MORE / f"{name}.csv")[0]
        values = [each for each in table.names if each not in table.key and row.get(each)]
        for column in values[-1:]:
            cells = {each: row[each] for each in (*table.key, column) if each in row}
            file = written(f"{name}.csv", f"{','.join(cells)}\n{','.join(cells.values())}\n")
            assert import_files(case, [file]).rows == {}, (name, column)
    assert lacking(case, MORE) == []


def test_dated_tables(bring):
    at = "2025-06-24T15:00"
    bring(
        resources=UNITS,
        demand=f"time,mw,reserve_mw\n{at},100,10\n",
        availability=f"time,resource,stage,available_mw\n{at},G,day_ahead,40\n{at},G,real_time,30\n",
        schedules=f"time,resource,mw,reason,metered_mw\n{at},G,30,manual,29\n",
    )
    bring(demand=f"time,mw\n{at},110\n2025-06-24T16:00,120\n", outages=f"time,resource,outage\n{at},G,planned\n")
    bring(schedules=f"time,G\n{at},31\n", availability=f"time,resource,stage,available_mw\n{at},G,real_time,31\n")
    assert bring.rows("demand", "time mw reserve_mw") == ["24T15,110,10", "24T16,120,"]
    assert bring.rows("availability", "stage available_mw outage") == ["day_ahead,40,planned", "real_time,31,planned"]
    assert bring.rows("schedules", "mw reason metered_mw") == ["31,manual,29"]
    bring(schedules=f"time,resource,mw,reason,metered_mw\n{at},G,31,,\n")
    assert bring.rows("schedules", "mw reason metered_mw") == ["31,economic,"]
    with pytest.raises(Refusal, match=r"row 2, column resource: 'G' has no row of availability at 2025-06-24T16:00"):
        bring(outages="time,resource,outage\n2025-06-24T16:00,G,planned\n")
    with pytest.raises(Refusal, match="needs a column mw"):
        bring(demand=f"time,Ontario,reserve_mw\n{at},130,10\n")
    assert "do not replace those that the case has for day_ahead and real_time" in bring(
        availability=f"time,resource,available_mw\n{at},G,5\n"
    )


def test_a_cost_keeps_its_start_but_gives_up_its_other_form(bring):
    bring(resources=UNITS, costs="resource,marginal_cost\nG,30\n")
    bring(starts="resource,startup_cost\nG,900\n")
    bring(costs="resource,a,b\nG,5,7\n")
    assert bring.rows("costs", "marginal_cost a b startup_cost") == [",5,7,900"]
    bring(costs="resource,marginal_cost\nG,35\n")
    assert bring.rows("costs", "marginal_cost a b startup_cost") == ["35,,,900"]
    with pytest.raises(Refusal, match=r"'Falls' has no row of costs .* needs a column marginal_cost"):
        bring(starts="resource,startup_cost\nFalls,900\n")


def test_a_reply_keeps_what_it_does_not_speak_of_and_names_no_rivals_row(case, written):
    import_files(case, [written("starts.csv", "resource,startup_cost\nG,900\n")])
    reply = import_reply(case, [written("costs.csv", "resource,marginal_cost\nG,85\nBASE,10\n")], "Alder")
    assert [(row["marginal_cost"], row["startup_cost"]) for row in shown(case, "costs") if row["resource"] == "G"] == [
        ("85", "900")
    ]
    assert "PEAK" not in " ".join(reply.notes)


def test_an_owner_for_an_unknown_unit_is_refused_or_left_out(bring):
    bring(resources=UNITS)
    owners = "resource,participant\nG,Birch\nFals,Birch\n"
    with pytest.raises(Refusal, match=r"(?s)owners.csv, row 3, column resource: 'Fals'.*--set unmatched_rows=skip"):
        bring(owners=owners)
    assert "was left out: Fals." in bring("unmatched_rows=skip", owners=owners)
    assert bring.rows("resources", "resource participant") == ["Falls,Falls", "G,Birch"]


def test_files_of_one_import_complete_each_other_but_may_not_disagree(bring):
    bring(a="resource,participant\nG,Alder\n", b="resource,capacity_mw\nG,100\n", c="resource,fuel\nG,coal\n")
    assert bring.rows("resources", WHO) == ["G,Alder,coal,100"]
    with pytest.raises(Refusal, match=r"owners.csv, row 2, column participant: 'Birch' contradicts Alder in resources"):
        bring(resources=UNITS, owners="resource,participant\nG,Birch\n")
    output = "time,resource,output_mw\n2025-06-24T15:00,Weir,80\n"
    bring("new_resources.energy_limited=true", output=output, owners="resource,participant\nWeir,Elm\n")
    assert bring.rows("resources", f"{WHO} energy_limited")[-1] == "Weir,Elm,,80,true"


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.sweep(1)
def test_an_operators_report_keeps_the_analysts_owners_and_outages(bring, together):
    owners = "resource,participant\nGN1,Elm\n"
    if not together:
        bring(merit=MERIT)
    bring(owners=owners, **({"merit": MERIT} if together else {}))
    bring(outages="date,hour_ending,resource,outage\n2024-01-13,2,GN1,planned\n")
    assert "nothing was changed" in bring(merit=MERIT)
    assert bring.rows("resources", WHO) == ["GN1,Elm,coal,400", "TIE,TIE,,25"]
    assert bring.rows("availability", "resource time outage")[:2] == ["GN1,13T00,", "GN1,13T01,planned"]


def test_a_test_system_keeps_the_analysts_owners(bring):
    grid = """function mpc = tiny
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 50 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 10 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 80 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 20 0];
"""
    bring(**{"tiny.m": grid})
    bring(owners="resource,participant,fuel\nG1,Elm,coal\n")
    bring(**{"tiny.m": grid.replace(" 80 0]", " 90 0]")})
    assert bring.rows("resources", WHO) == ["G1,Elm,coal,90"]


def test_an_undated_owner_holds_for_every_rating_but_never_undoes_a_sale(bring):
    bring(resources=DATED.format("Alder", 120))
    bring(owners="resource,participant\nG,Elm\n")
    assert bring.rows("resources", VERSIONS) == [",Elm,gas,100", "2025-09-01,Elm,gas,120"]
    bring(resources=DATED.format("Birch", 120))
    bring(owners="resource,participant,fuel\nG,Birch,oil\n")
    assert bring.rows("resources", VERSIONS) == [",Alder,oil,100", "2025-09-01,Birch,oil,120"]
    with pytest.raises(Refusal, match="'Cedar' may be meant for any of the 2 dated rows of G"):
        bring(owners="resource,participant\nG,Cedar\n")


def test_a_sale_takes_the_rest_from_the_row_in_force_and_outlasts_a_later_rating(bring):
    bring(resources=DATED.format("Alder", 120))
    bring(sale="resource,participant,valid_from\nG,Birch,2025-07-01\n")
    assert bring.rows("resources", VERSIONS) == [
        ",Alder,gas,100",
        "2025-07-01,Birch,gas,100",
        "2025-09-01,Birch,gas,120",
    ]


def test_the_dates_of_a_units_life_are_kept(bring):
    bring(resources="resource,participant,capacity_mw,valid_from,valid_to\nG,Alder,9,2025-03-01,2025-12-31\n")
    bring(resources="resource,participant,capacity_mw\nG,Alder,10\n")
    bring(sale="resource,participant,valid_from\nG,Birch,2025-07-01\n")
    assert bring.rows("resources", "valid_from valid_to participant capacity_mw") == [
        "2025-03-01,2025-06-30,Alder,10",
        "2025-07-01,2025-12-31,Birch,10",
    ]


def test_an_undated_cost_leaves_a_cost_for_july_alone(bring):
    bring(resources=UNITS, july="resource,marginal_cost,valid_from,valid_to\nG,85,2025-07-01,2025-07-31\n")
    for cost in 30, 32:
        bring(costs=f"resource,marginal_cost\nG,{cost}\n")
        assert bring.rows("costs", "valid_from marginal_cost") == [f",{cost}", "2025-07-01,85"]


@pytest.mark.parametrize(
    ("owners", "expected"),
    [
        ("A1,Birch", ["A1,Birch,", "A2,Alder,Oak", "B,Birch,", "C,Cedar,Pine"]),
        ("A1,Cedar", ["A1,Cedar,Pine", "A2,Alder,Oak", "B,Birch,", "C,Cedar,Pine"]),
        ("A1,Elm", ["A1,Elm,", "A2,Alder,Oak", "B,Birch,", "C,Cedar,Pine"]),
        ("A1,Alder Ltd\nA2,Alder Ltd", ["A1,Alder Ltd,Oak", "A2,Alder Ltd,", "B,Birch,", "C,Cedar,Pine"]),
    ],
)
def test_a_parent_goes_with_its_participant_and_not_with_a_plant(bring, owners, expected):
    bring(resources="resource,participant,parent,capacity_mw\nA1,Alder,Oak,1\nA2,Alder,,1\nB,Birch,,1\nC,Cedar,Pine,1")
    bring(owners=f"resource,participant\n{owners}\n")
    assert bring.rows("resources", "resource participant parent") == expected


def test_the_import_says_how_it_takes_each_fuel(bring):
    fuels = "Coal", "Gas", "gas", "Wind Onshore", "Biomass", "", "Run of river"
    said = bring(
        resources="resource,participant,capacity_mw,fuel\n" + "".join(f"U{n},A,1,{f}\n" for n, f in enumerate(fuels))
    )
    assert "treated as fossil: coal (1 unit) and gas (2 units)." in said
    assert "storage: none given (1 unit) and biomass (1 unit)." in said
    assert "get no water tests: U6." in said
    assert "Hydro is taken to be energy_limited (1 resource)" in bring(
        "timezone=America/Edmonton", merit=MERIT.replace("COAL", "WATER")
    )


def test_a_series_that_names_no_fuel_does_not_replace_another(bring):
    bring(daily=FUEL)
    with pytest.raises(Refusal, match=r"spot\.csv names no fuel"):
        bring(spot=FUEL.replace(",", ",7").replace(",7Price", ",Price").replace(",7\n", ",\n"))
