"""NYISO's minimum generation bids, joined with its start-up bids."""

import pytest

from tests.storage.importer import Importer

FILES = {
    "20191201biddata_genbids": """\
Masked Gen ID,Date Time,Market,Upper Oper Limit,Zero Start-Up Cost,Fixed Min Gen MW,Fixed Min Gen Cost,\
Dispatch MW1,Dispatch $/MW1
11, 13DEC2019:05:00:00, DAM, 200.0,N,  50.0, 1500.00, 200.0, 25.00
11, 13DEC2019:06:00:00, DAM, 200.0,Y, 100.0, 3200.00, 200.0, 25.00
22, 13DEC2019:05:00:00, HAM,  20.0,N,    .0,   40.00,  20.0, 90.00
33, 13DEC2019:05:00:00, DAM,  30.0,N,  10.0,  300.00,  30.0, 50.00
""",
    "20191201biddata_ucdata": """\
Masked Gen ID,Min Run Time,Min Down Time,Start Up bid Time 1,Start Up bid Cost 1
11,4,2,8,7000
22,1,1,8,600
""",
}
BIDS, STARTS = FILES


@pytest.mark.parametrize("lots", [[(BIDS, STARTS)], [(BIDS,), (STARTS,)], [(STARTS,), (BIDS,)]])
def test_the_two_reports_make_one_offer_in_either_order(tmp_path, lots):
    case = Importer(tmp_path)
    for lot in lots:
        case(**{name: FILES[name] for name in lot})
    rows = case.rows("commitment_offers", "stage resource startup_cold no_load min_gen_cost")
    # $3,200 for 100 MW is $1,600 for the 50 MW that are the unit's minimum. 33 has no start-up bid.
    assert sorted(row for row in rows if row[0] != ",") == [
        "day_ahead,11,0,0,1600",
        "day_ahead,11,7000,0,1500",
        "real_time,22,600,40,",
    ]
    assert case.rows("resources", "resource min_mw") == ["11,50", "22,", "33,10"]


def test_an_unknown_start_is_not_free_and_another_months_does_not_serve(desk):
    assert "commitment_offers" not in desk.read(a=FILES[BIDS]).tables
    batch = desk.read(**{BIDS: FILES[BIDS], "20191101biddata_ucdata": FILES[STARTS]})
    assert set(desk.rows(batch, "commitment_offers", "stage")) == {""}
    undated = desk.rows(desk.read(a=FILES[BIDS], b=FILES[STARTS]), "commitment_offers", "min_gen_cost")
    assert list(filter(None, undated)) == [1500, 1600]
