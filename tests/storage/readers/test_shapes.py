"""Tables in the shapes that operators give them. Times are in UTC, and were worked out by hand."""

from pathlib import Path

import pytest

from engine.progress import no_progress
from storage import api
from storage.readers import ExistingCase, read_files
from storage.readers.mapping import mapping_file
from storage.readers.mapping.choices import Choices
from storage.readers.mapping.mapping_file import NO_MAPPING, Entry, Mapping
from storage.readers.operators import layouts
from storage.services.importing import import_files

FILES = Path(__file__).parent / "shapes"
CHICAGO, NEW_YORK = "timezone=America/Chicago", "timezone=America/New_York"


def files(folder):
    return {path.name: path.read_bytes() for path in (FILES / folder).iterdir()}


def test_a_flag_marks_the_second_pass_whatever_the_order(desk):
    batch = desk.read(choose=CHICAGO, **files("repeated-hour-flag"))
    assert desk.rows(batch, "demand", "time", "mw") == [
        ("11-03 05:00", 500),
        ("11-03 06:00", 400),
        ("11-03 07:00", 300),
        ("11-03 08:00", 350),
    ]


@pytest.mark.parametrize(
    ("header", "before", "first", "second", "after"),
    [
        ("Repeated Hour Flag", "N", "N", "Y", "N"),
        ("dst_flag", "false", "false", "TRUE", "false"),
        ("DST", "", "", "x", ""),
        ("Duplicate Hour", "0", "0", "1", "0"),
        ("DST", "Y", "Y", "N", "N"),
        ("is_dst", "1", "1", "0", "0"),
        ("Time Zone", "CDT", "CDT", "CST", "CST"),
    ],
)
@pytest.mark.parametrize("when", ["time", "date,hour_ending"])
def test_a_flag_however_it_is_spelled(desk, header, before, first, second, after, when):
    one, two, three = (f"2024-11-03T0{n}:00" if when == "time" else f"2024-11-03,{n + 1}" for n in range(3))
    text = f"{when},mw,{header}\n{one},1,{before}\n{two},3,{second}\n{two},2,{first}\n{three},4,{after}\n"
    assert desk.rows(desk.read(choose=CHICAGO, demand=text), "demand", "mw") == [1, 2, 3, 4]


def test_a_flag_holds_for_a_lone_row_and_though_it_is_mapped_to_nothing(desk):
    text = "date,hour_ending,mw,DSTFlag\n2024-11-03,2,300,Y\n"
    assert desk.rows(desk.read(choose=f"{CHICAGO};columns.DSTFlag=", demand=text), "demand", "time") == ["11-03 07:00"]
    assert "the clocks do not go back then" in desk.refusal(choose="timezone=UTC", demand=text)


def test_a_filler_for_the_skipped_hour(desk):
    choose = f"{NEW_YORK};table=demand;columns.Hr_End=hour;hour=ending;columns.RT_Demand=mw"
    batch = desk.read(choose=choose, **files("isone-smd-24-hour-spring-day"))
    rows = desk.rows(batch, "demand", "time", "mw")
    assert [mw for _, mw in rows] == [1001, *range(1003, 1025), 2001, 2002]
    assert (rows[1], rows[23]) == (("03-09 06:00", 1003), ("03-10 04:00", 2001))
    assert "hour ending 02 was left out as a filler" in " ".join(batch.notes)


def test_a_time_marked_dst(desk):
    choose = f"{CHICAGO};table=demand;columns.Hour Ending=time;hour=ending;dates=month_first;columns.ERCOT=mw"
    assert desk.rows(desk.read(choose=choose, **files("ercot-native-load-dst")), "demand", "time", "mw") == [
        ("11-02 05:00", 500),
        ("11-02 06:00", 400),
        ("11-02 07:00", 300),
        ("11-02 08:00", 350),
    ]


def test_stamps_a_moment_late(desk):
    choose = (
        f"{CHICAGO};table=schedules;columns.SCED Time Stamp=time;hour=beginning;columns.Resource Name=resource;"
        "columns.Base Point=mw;new_resources.energy_limited=false"
    )
    assert desk.rows(desk.read(choose=choose, **files("ercot-sced-stamps")), "schedules", "time", "minutes", "mw") == [
        ("07-15 05:00", 15, 60),
        ("07-15 05:15", 15, 70),
        ("07-15 05:30", 15, 80),
        ("07-15 05:45", 15, 90),
    ]


@pytest.mark.parametrize(
    ("hour", "right"),
    [
        ("beginning", [("00:05", 34), ("00:10", 20), ("00:15", 50)]),
        ("ending", [("00:00", 10), ("00:05", 40), ("00:10", 50)]),
    ],
)
def test_stamps_inside_a_period_are_weighted(desk, hour, right):
    stamps = {"05:00": 10, "07:00": 70 if hour == "ending" else 50, "10:20": 20, "15:00": 50}
    text = "Stamp,LMP\n" + "".join(f"2025-07-15 00:{at},{price}\n" for at, price in stamps.items())
    batch = desk.read(choose=f"table=prices;columns.Stamp=time;columns.LMP=price;hour={hour}", rt=text)
    assert desk.rows(batch, "prices", "time", "minutes", "price") == [(f"07-15 {at}", 5, price) for at, price in right]


@pytest.mark.parametrize("more", ["", ";hour=ending;columns.HE 1=price;columns.HE 2=price;columns.HE 3=price"])
def test_hours_across_the_columns(desk, more):
    batch = desk.read(choose=f"table=prices;columns.Node=location{more}", **files("hours-across-columns"))
    assert desk.rows(batch, "prices", "location", "time", "price") == [
        (hub, f"07-15 0{hour}:00", first + hour)
        for hub, first in (("ELM.HUB", 31), ("OAK.HUB", 41))
        for hour in range(3)
    ]


def test_components_as_rows(desk):
    choose = (
        "timezone=America/Los_Angeles;table=prices;columns.INTERVALSTARTTIME_GMT=time;hour=beginning;"
        "columns.NODE=location;columns.MW=price;keep.LMP_TYPE="
    )
    batch = desk.read(choose=choose + "LMP", **files("components-as-rows"))
    assert desk.rows(batch, "prices", "time", "price") == [("07-15 07:00", 45)]
    assert "'LMP', 'MCC', 'MCE' and 'MCL'" in desk.refusal(choose=choose + "LBMP", **files("components-as-rows"))


def test_a_header_of_two_rows_and_a_trailer(desk):
    text = "Day,North,,South,\n,HE,Load,Note,Load\n2025-07-15,1,10,a,20\nChecked,\n"
    choose = "table=demand;columns.Day=date;columns.North HE=hour_ending;columns.*Load=mw;second_header=join"
    assert "--set trailer_rows=1" in desk.refusal(choose=choose, x=text)
    batch = desk.read(choose=f"{choose};trailer_rows=1", x=text)
    assert desk.rows(batch, "demand", "zone", "mw") == [("North Load", 10), ("South Load", 20)]


def test_a_date_in_the_title_or_the_name(desk):
    given = {"prices_20250716.csv": "CREATED AT 2025/07/14 12:30 FOR 2025/07/15\nhour_ending,price\n1,41\n"}
    assert "--set date_from=title or --set date_from=name" in desk.refusal(**given)
    assert "--set date_after=FOR" in desk.refusal(choose="date_from=title", **given)
    for choose, day in ("date_from=title;date_after=FOR", "07-15"), ("date_from=name", "07-16"):
        assert desk.rows(desk.read(choose=choose, **given), "prices", "time") == [f"{day} 00:00"]


@pytest.mark.parametrize("mark", ["", "-", "."])
def test_figures_not_yet_known_are_noted_once_for_all_files(desk, mark):
    days = {f"prices{day}": f"time,price\n2025-07-{day}T00:00,{day}\n2025-07-{day}T01:00,{mark}\n" for day in (15, 16)}
    batch = desk.read(**days)
    assert desk.rows(batch, "prices", "price") == [15, 16]
    assert [note for note in batch.notes if "not yet known" in note] == [
        "prices15.csv: a figure that is empty or not yet known gives no row. So too for prices16.csv (2 rows in all)."
    ]


def test_entsoe_prices(desk):
    batch = desk.read(**files("entsoe-export"))
    assert desk.rows(batch, "prices", "time", "minutes", "price", "stage", "location") == [
        (time, 60, price, "day_ahead", "BZN|XX")
        for time, price in (("03-29 23:00", 50), ("03-30 00:00", 40), ("03-30 01:00", 30))
    ]


def test_entsoe_quarter_hours_from_the_new_site_as_the_clocks_go_back(desk):
    edges = ["02:30:00 (CEST)", "02:45:00 (CEST)", "02:00:00 (CET)", "02:15:00 (CET)"]
    text = "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST)\n" + "".join(
        f"26/10/2025 {edges[n]} - 26/10/2025 {edges[n + 1]},BZN|XX,Sequence {auction},{auction}{n},\n"
        for n in range(3)
        for auction in (1, 2)
    )
    assert desk.rows(desk.read(export=text), "prices", "time", "minutes", "price") == [
        ("10-26 00:30", 15, 10),
        ("10-26 00:45", 15, 11),
        ("10-26 01:00", 15, 12),
    ]


@pytest.mark.parametrize("choose", ["", "timezone=UTC"])
def test_isone_prices_keep_the_operators_clock(desk, choose):
    batch = desk.read(choose=choose, **files("isone-lmp-report"))
    assert desk.rows(batch, "prices", "time", "price", "stage") == [
        (f"11-02 0{4 + hour}:00", 30.5 + hour, "day_ahead") for hour in range(4)
    ]


def test_a_tagged_report_that_has_lost_a_row_is_refused(desk):
    (text,) = files("isone-lmp-report").values()
    assert "counts 5 rows of data, and there are 4" in desk.refusal(report=text.replace(b"4 lines", b"5 lines"))


def test_a_layout_is_overridden(desk):
    batch = desk.read(choose="columns.Energy Component=price;values.location=system", **files("isone-lmp-report"))
    assert desk.rows(batch, "prices", "location", "price") == [("system", price) for price in (30, 31, 32, 33)]


def test_a_copy_of_a_layout_is_altered_to_give_a_second_table(desk, tmp_path):
    layouts.copy("isone-lmp-report", path := tmp_path / "mine.toml")
    more = '[[also]]\ntable = "demand"\n'
    more += 'columns = {Date = "date", "Hour Ending" = "hour_ending", "Energy*" = "mw", "*" = ""}'
    path.write_text(path.read_text() + more)
    mapping = mapping_file.load(path)
    batch = read_files([FILES / "isone-lmp-report"], ExistingCase(), mapping=mapping)
    assert (desk.rows(batch, "demand", "mw"), len(batch.tables["prices"])) == ([30, 31, 32, 33], 4)


def test_every_layout_says_what_it_is():
    for name, entries in layouts.shipped().items():
        assert all(each.has_columns and each.checked and each.choices.title for each in entries), name


STAMPED = "table=prices;columns.Interval=time;hour=ending;columns.Settlement Location=location;columns.LMP=price"


@pytest.mark.parametrize("left_out", ["", "market.csv"])
def test_files_of_one_interval_each(desk, left_out):
    given = files("five-minute-files")
    given.pop(left_out, None)
    mapping = mapping_file.load(None, [pair.split("=") for pair in f"{STAMPED};{CHICAGO}".split(";")])
    mapping = Mapping(Choices(timezone="America/Chicago"), (Entry("rt-*", mapping.general),))
    batch = read_files([desk.folder(**given)], ExistingCase(), mapping=mapping)
    assert desk.rows(batch, "prices", "time", "minutes", "price") == [("07-15 13:55", 5, 90), ("07-15 14:00", 5, 30)]


def test_a_mapping_for_every_file_spares_the_market_table(desk):
    batch = desk.read(choose=STAMPED, **files("five-minute-files"))
    assert desk.rows(batch, "prices", "time", "minutes", "price") == [("07-15 13:55", 5, 90), ("07-15 14:00", 5, 30)]


@pytest.mark.parametrize("earlier", ["market.csv", "rt-0905.csv"])
def test_a_lone_stamp_takes_its_length_from_the_case(tmp_path, earlier):
    case, folder = tmp_path / "x.olcase", FILES / "five-minute-files"
    mapping = mapping_file.load(None, [pair.split("=") for pair in f"{STAMPED};{CHICAGO}".split(";")])
    import_files(case, [folder / earlier], no_progress, NO_MAPPING if earlier == "market.csv" else mapping)
    import_files(case, [folder / "rt-0900.csv"], no_progress, mapping)
    first = api.read_table(case, "prices").sort_values("time").iloc[0]
    assert (f"{first['time']:%H:%M}", first["minutes"], first["price"]) == ("08:55", 5, 90)


QUARTERS = (
    "table=prices;columns.DeliveryDate=date;columns.DeliveryHour=hour;hour=ending;columns.DeliveryInterval=interval;"
    "columns.SettlementPointName=location;columns.SettlementPointPrice=price"
)


@pytest.mark.parametrize(
    ("split", "count", "more"), [(0, 8, ""), (0, 4, ""), (1, 4, ""), (0, 8, ";market.interval_minutes=5")]
)
def test_intervals_that_run_from_1_to_4_are_quarter_hours(desk, split, count, more):
    header, *rows = files("quarter-hours")["rt_spp.csv"].splitlines(keepends=True)
    given = {f"spp{n}": header + rows[n] for n in range(count)} if split else {"spp": header + b"".join(rows[:count])}
    assert desk.rows(desk.read(choose=QUARTERS + more, **given), "prices", "time", "minutes") == [
        (f"07-15 0{n // 4}:{n % 4 * 15:02}", 15) for n in range(count)
    ]


def test_a_step_that_changes(desk):
    choose = "table=prices;columns.SETTLEMENTDATE=time;hour=ending;columns.REGIONID=location;columns.RRP=price"
    assert desk.rows(desk.read(choose=choose, **files("step-changes")), "prices", "time", "minutes") == [
        ("09-30 22:30", 30),
        ("09-30 23:00", 30),
        ("09-30 23:30", 30),
        ("10-01 00:00", 5),
        ("10-01 00:05", 5),
    ]


@pytest.mark.parametrize("name", ["appended.m", "sameline.m", "scaled.m"])
def test_matpower_code_is_refused_by_line(desk, name):
    assert f"{name}, row 8: this is code" in desk.refusal(**{name: files("matpower-formula")[name]})


@pytest.mark.parametrize(
    ("last", "refused"),
    [
        ("mpc.bus_name = {'50% tap'; 'it''s [b]'};\nend", False),
        ("mpc.reserves.cost = [1; 2];  % mpc = scale_load(2, mpc);", False),
        ("mpc.gen = [1 0 0 0 0 1 100 1 50 0];", True),
        ("mpc.baseMVA = 10;", True),
        ("mpc.note = '5%'; mpc.bus(2, 3) = 0;", True),
        ("mpc.dcline = [1 2] * 2;", True),
        ("if 0", True),
        ("halve", True),
    ],
)
def test_matpower_data_and_code_are_told_apart(desk, last, refused):
    text = files("matpower-formula")["scaled.m"].decode().replace("mpc = scale_load(2, mpc);", last)
    if refused:
        assert "row 8: this is code" in desk.refusal(**{"two.m": text})
    else:
        assert desk.rows(desk.read(**{"two.m": text}), "demand", "mw") == [100]


def test_a_day_with_no_gas_price_gives_no_row(desk):
    assert desk.rows(desk.read(**files("gas-price-empty-day")), "fuel_prices", "date", "fuel", "price") == [
        ("2025-07-15", "gas", 3.0),
        ("2025-07-17", "gas", 3.2),
    ]


def test_a_unit_whose_name_looks_like_a_flags_keeps_its_zeros(desk):
    batch = desk.read(
        choose="new_resources.energy_limited=false", schedules="time,Woodstock,DST1\n2025-01-06T00:00,0,1\n"
    )
    assert desk.rows(batch, "schedules", "resource", "mw") == [("DST1", 1), ("Woodstock", 0)]


def test_order_settles_the_repeated_hour_though_no_stamp_comes_twice(desk):
    stamps = [f"01:{minute:02}:{second}" for second in (21, 17) for minute in range(0, 60, 15)]
    text = "At,price\n" + "".join(f"2025-11-02 {at},{n}\n" for n, at in enumerate(stamps))
    assert desk.rows(
        desk.read(choose=f"{CHICAGO};columns.At=time;hour=beginning", prices=text), "prices", "time", "price"
    ) == [(f"11-02 0{6 + n // 4}:{n % 4 * 15:02}", n) for n in range(8)]


def test_a_mapped_curve_not_yet_known_gives_no_row(desk, case):
    text = "resource,At,P1,Q1,P2,Q2\nG1,2025-01-06 00:00,5,10,-,-\nG2,2025-01-06 00:00,-,-,,\n"
    choose = "table=offers;columns.At=time;hour=beginning;mw=block;columns.P*=price;columns.Q*=mw"
    assert desk.rows(desk.read(case, choose, x=text), "offers", "resource", "price", "mw") == [("G1", 5, 10)]


def test_a_table_too_long_to_hold_keeps_its_shape(desk, monkeypatch, tmp_path):
    monkeypatch.setattr("storage.readers.limits.ROWS_AT_ONCE", 2)
    folder = desk.folder(prices="date,location,HE 1,HE 2\n2025-07-15,A,1,-\n2025-07-15,B,3,4\n")
    api.import_files(case := tmp_path / "x.olcase", folder)
    assert sorted(api.read_table(case, "prices")["price"]) == [1, 3, 4]


def stamped(*rows):
    return "Interval,Settlement Location,LMP\n" + "".join(f"2025-07-15 {row}\n" for row in rows)


def test_a_lone_end_on_the_hour_is_asked_about(desk):
    text = stamped("09:00,ELM,90")
    assert "--set values.minutes=5 or" in desk.refusal(choose=STAMPED, a=text)
    hourly = desk.read(choose=STAMPED.replace("Interval", "When"), a=text.replace("Interval", "When"))
    assert "no neighbour to show its length was taken to cover the whole hour" in " ".join(hourly.notes)
    for more, start in (
        ("values.minutes=5", "08:55"),
        ("values.minutes=60", "08:00"),
        ("values.stage=day_ahead", "08:00"),
    ):
        assert desk.rows(desk.read(choose=f"{STAMPED};{more}", a=text), "prices", "time") == [f"07-15 {start}"]


def test_a_lone_start_on_the_hour_is_noted_or_asked_about(desk):
    text, choose = stamped("09:00,ELM,90"), f"{STAMPED};hour=beginning"
    assert "no neighbour to show its length" in " ".join(desk.read(choose=choose, a=text).notes)
    assert "--set values.minutes=5 or" in desk.refusal(choose=f"{choose};values.stage=real_time", a=text)


def test_a_node_with_one_stamp_has_the_step_of_the_others(desk):
    batch = desk.read(choose=STAMPED, a=stamped("08:50,OAK,1", "08:55,OAK,2", "09:00,OAK,3", "09:00,ELM,4"))
    assert desk.rows(batch, "prices", "location", "time", "minutes")[0] == ("ELM", "07-15 08:55", 5)


@pytest.mark.parametrize(
    ("ends", "minutes", "second"), [("00:59:59 01:59:59", 60, "01:00"), ("00:14 00:29", 15, "00:15")]
)
def test_periods_named_by_their_last_moment(desk, ends, minutes, second):
    batch = desk.read(choose=STAMPED, a=stamped(*(f"{end},ELM,{n}" for n, end in enumerate(ends.split()))))
    right = [("07-15 00:00", minutes, 0), (f"07-15 {second}", minutes, 1)]
    assert desk.rows(batch, "prices", "time", "minutes", "price") == right
