"""A corrected file names the rows that it no longer has, and drops them when asked."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.errors import Refusal
from storage import api
from storage.db.case import Case
from storage.services.verify import verify_case
from tests.storage.importer import Importer
from tests.storage.readers.operators_files import FUEL, MERIT
from tests.storage.three_units import MARKET, SAMPLES, copied, shown, sql

DROP, NAMED = "missing_rows=drop", "no longer have"
UNITS = "resource,participant,capacity_mw\nG,Alder,100\nH,Birch,100\n"


@pytest.fixture
def bring(tmp_path):
    return Importer(tmp_path)


def demand(*hours, day="2025-06-24"):
    return "time,mw\n" + "".join(f"{day}T{hour:02}:00,{100 + hour}\n" for hour in hours)


def offers(resource, *hours):
    return "resource,time,price,mw\n" + "".join(
        f"{resource},2025-06-24T{hour:02}:00,{price},{price}\n" for hour in hours for price in (10, 20)
    )


@pytest.mark.parametrize("name", ["demand", "corrected"])
def test_a_mistyped_year_is_named_kept_dropped_and_restored(bring, name):
    bring(demand=demand(0, 1, 2) + "2052-06-24T03:00,103\n")
    said = bring(**{name: demand(0, 1, 2, 3)})
    assert "These files no longer have 1 row of the case's demand: at 2052-06-24 03:00." in said
    assert "--set missing_rows=drop" in said
    assert "2052-06-24 03:00" in bring(**{name: demand(0, 1, 2, 3)})
    assert len(bring.rows("demand", "time")) == 5

    assert "demand: 1 row dropped. Restoring revision 2" in bring(DROP, **{name: demand(0, 1, 2, 3)})
    assert bring.rows("demand", "time mw") == ["24T00,100", "24T01,101", "24T02,102", "24T03,103"]
    with Case.open(bring.path) as case:
        assert [day.isoformat() for day in case.inputs().period] == ["2025-06-24"] * 2
        case.restore(2)
    assert len(bring.rows("demand", "time")) == 5
    assert bring.is_intact()


def test_a_correction_can_be_corrected_in_its_turn(bring):
    bring(demand=demand(0, 1, 2, 3, 4))
    bring(DROP, second=demand(0, 1, 2, 3))
    bring(DROP, third=demand(0, 1, 2))
    assert bring.rows("demand", "time") == ["24T00", "24T01", "24T02"]


def test_other_days_other_files_and_patches_are_not_corrections(bring):
    bring(resources=UNITS, demand=demand(*range(24)), offers1=offers("G", 1, 2, 3), offers2=offers("H", 1, 2, 3))
    assert NAMED not in bring(DROP, demand=demand(0, 1, day="2025-06-25"))
    assert NAMED not in bring(DROP, patch=demand(1, 20))
    assert NAMED not in bring(DROP, owners="resource,participant\nG,Elm\n")
    assert NAMED not in bring(DROP, offers1=offers("G", 1, 2, 3))
    assert "1 curve of the case's offers: G at 2025-06-24 02:00." in bring(DROP, offers1=offers("G", 1, 3))
    assert NAMED not in bring(DROP, offers1=offers("G", 1, 3))
    assert set(bring.rows("offers", "resource time")) == {"G,24T01", "G,24T03", "H,24T01", "H,24T02", "H,24T03"}
    bring(DROP, offers2=offers("H", 1))
    assert set(bring.rows("offers", "resource time")) == {"G,24T01", "G,24T03", "H,24T01"}
    assert "at 2025-06-24 06:00." in bring(DROP, morning=demand(5, 7, 8))
    assert len(bring.rows("demand", "time")) == 25


def test_a_corrected_operators_report_loses_an_asset_and_keeps_its_owner(bring):
    bring(merit=MERIT, daily=FUEL, owners="resource,participant\nTIE,Elm\n")
    bring(DROP, merit="".join(line for line in MERIT.splitlines(keepends=True) if "TIE" not in line))
    for table in "offers", "availability", "schedules":
        assert set(bring.rows(table, "resource")) == {"GN1"}
    assert bring.rows("resources", "participant") == ["Elm", "GN1"]


def test_a_row_that_clashes_with_its_correction_is_offered_for_dropping_and_a_table_can_be_emptied(bring):
    bring(resources=UNITS, contracts="resource,kind\nG,nug\n")
    with pytest.raises(Refusal, match=r"(?s)shares add up to 2.*contracts: G nug\..*missing_rows=drop"):
        bring(contracts="resource,kind\nG,opa\n")
    bring(DROP, contracts="resource,kind\nG,opa\n")
    assert bring.rows("contracts", "kind") == ["opa"]
    bring(DROP, contracts="resource,kind\n")
    with Case.open(bring.path) as case:
        assert not case.snapshot().holds("contracts")
    assert bring.is_intact()


def test_a_resource_goes_only_with_the_rows_that_name_it(bring):
    standing = "resource,price,mw\nG,10,100\n"
    bring(resources=UNITS, offers=standing + "H,20,100\n")
    less = UNITS.replace("H,Birch,100\n", "")
    with pytest.raises(Refusal, match="H cannot be dropped from resources while named in offers"):
        bring(DROP, resources=less)
    bring(DROP, resources=less, offers=standing)
    assert bring.rows("resources", "resource") == bring.rows("offers", "resource") == ["G"]


def test_a_sale_on_the_wrong_day_is_corrected(bring):
    sale = "resource,participant,capacity_mw,valid_from\nG,Alder,100,\nG,Birch,100,{}\n"
    bring(resources=sale.format("2025-06-01"), fuels="resource,fuel\nG,gas\n")
    bring(DROP, resources=sale.format("2025-07-01"))
    assert bring.rows("resources", "valid_from participant fuel") == [",Alder,gas", "2025-07-01,Birch,gas"]


def test_a_submission_that_was_replaced_does_not_come_back(bring):
    head = "resource,time,price,mw,submitted_at\n"
    bring(resources=UNITS, early=head + "G,2025-06-24T01:00,5,9,2025-06-23T09:00\n")
    bring(offers=offers("G", 1, 2))
    bring(late=head + "G,2025-06-24T02:00,7,9,2025-06-23T12:00\n")
    bring(DROP, offers=offers("G", 2))
    assert bring.rows("offers", "time price") == ["24T02,10", "24T02,20", "24T02,7"]


@pytest.mark.slow
def test_a_case_of_the_last_release_drops_a_row_and_its_runs_keep_it(tmp_path, written):
    case = copied(SAMPLES / "format-1.olcase", tmp_path)
    less = "".join(line for line in (MARKET / "costs.csv").read_text().splitlines(keepends=True) if "PEAK" not in line)
    api.import_files(case, written("costs.csv", less), mapping=written("m.toml", 'missing_rows = "drop"'))
    assert "PEAK" not in [row["resource"] for row in shown(case, "costs")]
    assert "PEAK" in [row["resource"] for row in shown(case, "costs", run=1)]
    with Case.open(case) as opened:
        assert "altered" not in set(verify_case(opened).rows["outcome"])
    sql(case, "UPDATE parts SET replaces = NULL")
    with Case.open(case) as opened:
        assert "altered by another program, in: costs" in verify_case(opened).verdict


@settings(max_examples=8)
@given(st.lists(st.tuples(st.sampled_from("GH"), st.dictionaries(st.integers(0, 4), st.integers(1, 2))), max_size=5))
@pytest.mark.slow
def test_each_units_offers_are_those_of_its_last_file(tmp_path_factory, versions):
    bring, last = Importer(tmp_path_factory.getbasetemp()), {}
    bring(resources=UNITS)
    for unit, prices in versions:
        rows = "".join(f"{unit},2025-06-24T0{hour}:00,{price},9\n" for hour, price in prices.items())
        bring(DROP, resources=UNITS, **{f"offers{ord(unit)}": f"resource,time,price,mw\n{rows}"})
        last[unit] = [f"{unit},24T0{hour},{price}" for hour, price in prices.items()]
    assert bring.rows("offers", "resource time price") == sorted(row for rows in last.values() for row in rows)
    assert bring.is_intact()
