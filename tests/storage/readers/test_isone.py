import pandas as pd
import pytest

from storage.readers import ExistingCase, read_files

HEADER = (
    '"H","Day","Trading Interval","Masked Lead Participant ID","Masked Asset ID","Maximum Daily Energy Available",'
    '"Economic Maximum","Economic Minimum","Cold Startup Price","Intermediate Startup Price","Hot Startup Price",'
    '"No Load Price","Segment 1 Price","Segment 1 MW","Segment 2 Price","Segment 2 MW","Segment 3 Price",'
    '"Segment 3 MW","Unit Status"'
)
LIMITS = ("resource", "participant", "valid_from", "capacity_mw", "min_mw", "energy_limited")


def row(day="06/22/2025", hour="01", owner=7, asset=11, energy=0, most=100, least=10, blocks="5,100,,,,", status=""):
    return f'"D","{day}","{hour}",{owner},{asset},{energy},{most},{least},30,20,10,4,{blocks},{status or "ECONOMIC"}'


def report(*rows, market="Real-Time"):
    title = f'"C","{market} Energy Market Historical Offer Report"'
    return "\n".join([title, HEADER, '"H","Date","String"', *rows, f'"T","{len(rows)} lines"'])


def test_blocks_become_a_curve_within_the_economic_maximum(desk):
    text = report(
        row(hour="01", most=50, blocks="-150,0.1,20,0.2,30,100"),
        row(hour="02", most=40, least=5, blocks="10,40,20,30,,", status="MUST_RUN"),
        row(hour="03", most=120, least=1, status="UNAVAILABLE"),
        row(hour="04", most=0, least=0, energy=12),
        row(hour="05", most=90, blocks="8,60,,,,"),
        market="Day-Ahead",
    )
    batch = desk.read(anything=text)
    assert desk.rows(batch, "offers", "time", "price", "mw") == [
        ("06-22 04:00", -150, 0.1),
        ("06-22 04:00", 20, 0.3),
        ("06-22 04:00", 30, 50),
        ("06-22 05:00", 10, 40),
        ("06-22 06:00", 5, 0),
        ("06-22 07:00", 5, 0),
        ("06-22 08:00", 8, 60),
    ]
    assert desk.rows(batch, "availability", "available_mw", "outage") == [(mw, "") for mw in (50, 40, 0, 0, 90)]
    commitment = desk.rows(batch, "commitment_offers", "startup_cold", "startup_intermediate", "startup_hot", "no_load")
    assert commitment == [(30, 20, 10, 4)] * 5
    assert all(set(batch.tables[name]["stage"]) == {"day_ahead"} for name in ("offers", "availability"))
    assert desk.rows(batch, "resources", *LIMITS) == [("11", "7", "", 120, 5, "true")]
    assert batch.sources[0].format == "ISO New England day-ahead offer report"


def test_the_reports_settings_fill_only_what_is_unset(desk):
    batch = desk.read(desk.holding(market="key,value\nname,Mine\n"), a=report(row()))
    assert desk.rows(batch, "market", "key", "value") == [("currency", "USD"), ("timezone", "America/New_York")]
    in_utc = desk.read(a=report(row()), market="key,value\ntimezone,UTC\n")
    assert desk.rows(in_utc, "offers", "time") == ["06-22 04:00"]
    assert "would change the case's timezone from UTC" in desk.refusal(ExistingCase(has_times=True), a=report(row()))


@pytest.mark.parametrize("step", [1, -1])
def test_a_load_file_takes_the_reports_zone(desk, step):
    folder = desk.folder(a=report(row()), b="date,hour_ending,load_mw\n2025-06-22,1,9\n")
    batch = read_files(sorted(folder.iterdir())[::step], ExistingCase())
    assert desk.rows(batch, "demand", "time") == ["06-22 04:00"]


@pytest.mark.parametrize(
    ("day", "hours", "expected"),
    [
        ("11/02/2025", ["02", "02X", "03"], ["11-02 05:00", "11-02 06:00", "11-02 07:00"]),
        ("03/09/2025", ["02", "04"], ["03-09 06:00", "03-09 07:00"]),
    ],
)
def test_clock_changes(desk, day, hours, expected):
    assert desk.rows(desk.read(a=report(*(row(day, hour) for hour in hours))), "offers", "time") == expected


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (report(row()).rsplit("\n", 1)[0], "no trailer row, so it is cut short"),
        (report(row()).replace("1 lines", "2 lines"), "'2 lines' is the trailer's count, but the report has 1"),
        (report(row(status="RETIRED")), "row 4, column Unit Status: 'RETIRED'"),
        (report(row(blocks="5,,,,,")), "row 4, column Segment 1 MW: the empty cell"),
        (report(row(blocks="5,10,4,10,,")), "row 4, column Segment Price: '4' is below 5"),
        (report(row(), row(blocks="5,60,,,,")), "differs from the one for the same time"),
        (report(row(), market="Some"), "day-ahead or real-time"),
        (report(row()).replace("Economic Maximum", "Other"), "lacks Economic Maximum"),
    ],
    ids=range(8),
)
def test_damaged_reports(desk, text, fault):
    assert fault in desk.refusal(a=text)


DAYS = {
    "a": report(row("06/22/2025", most=80, least=20), row("06/22/2025", asset=12, status="UNAVAILABLE")),
    "b": report(row("06/23/2025", owner=8, most=60, least=5), row("06/23/2025", asset=12, energy=3)),
    "c": report(row("06/24/2025", owner=8, most=90), row("06/24/2025", asset=13, owner=9)),
}


def test_days_one_at_a_time_give_the_same_resources_as_all_at_once(desk):
    together = desk.read(**DAYS)
    assert desk.rows(together, "resources", *LIMITS) == [
        ("11", "7", "", 90, 5, "false"),
        ("11", "8", "2025-06-23", 90, 5, "false"),
        ("12", "7", "", 100, 10, "true"),
        ("13", "9", "", 100, 10, "false"),
    ]
    held = None
    for name in [*DAYS, "a"]:
        held = desk.holding(held, **{name: DAYS[name]})
    pd.testing.assert_frame_equal(held.tables["resources"], together.tables["resources"])


def test_what_the_analyst_added_is_kept(desk):
    mine = "resource,participant,capacity_mw,min_mw,fuel,parent\n11,Alder,70,8,gas,Oak\n"
    columns = ("participant", "capacity_mw", "min_mw", "fuel", "parent")
    later = desk.read(desk.holding(resources=mine), **DAYS)
    assert desk.rows(later, "resources", *columns)[0] == ("Alder", 90, 5, "gas", "Oak")
    assert desk.rows(later, "resources", "resource") == ["11", "12", "13"]
    beside = desk.read(resources=mine, **DAYS)
    assert desk.rows(beside, "resources", *columns)[0] == ("Alder", 70, 8, "gas", "Oak")
    assert len(desk.read(resources=mine, a=report(row())).tables["resources"]) == 1
