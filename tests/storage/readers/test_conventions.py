"""What a file says of its own clock, units and standing, in ways that are easily passed over."""

import pytest

from storage.readers import limits
from tests.storage.readers.imports import Imports

CHICAGO = "timezone=America/Chicago; table=prices; columns.Day=date; columns.HE=hour_ending; columns.LMP=price"
LONG_NIGHT = [("11-02 05:00", 1), ("11-02 06:00", 2), ("11-02 07:00", 3), ("11-02 08:00", 4)]


def night(header, *rows):
    return f"Day,{header}\n" + "".join(f"2025-11-02,{row}\n" for row in rows)


def wide(text):
    return "".join(chr(ord(letter) + 0xFEE0) if letter not in ", " else letter for letter in text)


@pytest.mark.parametrize("further", ["", "; columns.Fall Back="])
def test_a_flag_of_any_name_is_obeyed(desk, further):
    text = night("HE,Fall Back,LMP", "1,N,1", "2,Y,3", "2,N,2", "3,N,4")
    assert desk.rows(desk.read(choose=CHICAGO + further, a=text), "prices", "time", "price") == LONG_NIGHT


def test_a_flag_of_any_name_is_obeyed_in_a_long_table(desk, monkeypatch):
    monkeypatch.setattr(limits, "ROWS_AT_ONCE", 1)
    text = night("HE,Fall Back,LMP,location", "1,N,1,Elm", "2,Y,3,Elm", "2,N,2,Elm", "3,N,4,Elm")
    text = text.replace("Day,HE", "date,hour_ending").replace("LMP", "price")
    case = Imports(desk, {"prices": text, "market": "key,value\ntimezone,America/Chicago\n"})
    assert case.rows("prices", "price") == [(1,), (2,), (3,), (4,)]


def test_a_column_that_is_raised_in_other_hours_too_is_no_flag(desk):
    text = night("HE,Checked,LMP", "1,N,1", "2,Y,2", "2,N,3", "3,Y,4")
    assert desk.rows(desk.read(choose=CHICAGO, a=text), "prices", "time", "price") == LONG_NIGHT


@pytest.mark.parametrize("hours", ["1 2 25 3", "1 2A 2B 3"])
def test_other_names_for_the_repeated_hour(desk, hours):
    down = night("HE,LMP", *(f"{hour},{price}" for price, hour in enumerate(hours.split(), 1)))
    across = night(",".join(f"HE{hour}" for hour in hours.split()), "1,2,3,4")
    for text, choose in (down, CHICAGO), (across, "timezone=America/Chicago; table=prices; columns.Day=date"):
        assert desk.rows(desk.read(choose=choose, a=text), "prices", "time", "price") == LONG_NIGHT


@pytest.mark.parametrize(
    ("header", "further", "hour"),
    [
        ("Time (UTC)", "", "12"),
        ("GMTIntervalStart", "", "12"),
        ("start_utc", "", "12"),
        ("Start (UTC+02:00)", "", "10"),
        ("Start GMT-3", "", "15"),
        ("OUTCOME", "", "17"),
        ("Time (UTC)", "offsets=ignore", "17"),
    ],
)
def test_a_header_names_its_clock(desk, header, further, hour):
    choose = f"timezone=America/Chicago; table=demand; hour=beginning; columns.{header}=time;{further}"
    batch = desk.read(choose=choose, a=f"{header},mw\n2025-07-01 12:00,5\n")
    assert desk.rows(batch, "demand", "time") == [f"07-01 {hour}:00"]


@pytest.mark.parametrize(
    ("header", "minutes", "mw"),
    [("Load [MWh]", 15, {120}), ("Load [MWh]", 60, {30}), ("MWh", 120, {15}), ("MWh/h", 15, {30}), ("Load", 15, {30})],
)
def test_energy_becomes_power(desk, header, minutes, mw):
    choose = f"timezone=UTC; table=demand; hour=beginning; columns.{header}=mw"
    batch = desk.read(choose=choose, a=f"time,minutes,{header}\n2025-07-01 12:00,{minutes},30\n")
    assert set(desk.rows(batch, "demand", "mw")) == mw


def test_so_it_does_where_only_a_row_of_units_says_mwh(desk):
    text = "time,Load\n,MWh\n2025-07-01 12:00,30\n2025-07-01 12:15,40\n"
    batch = desk.read(choose="timezone=UTC; table=demand; hour=beginning; columns.Load=mw", a=text)
    assert desk.rows(batch, "demand", "mw") == [120, 160]


def test_a_range_may_end_on_its_last_minute(desk):
    text = "date,Slot,price\n2025-07-01,00:00-00:59,1\n2025-07-01,01:00:00-01:14:59,2\n"
    batch = desk.read(choose="timezone=UTC; table=prices; columns.Slot=time", a=text)
    assert desk.rows(batch, "prices", "minutes") == [60, 15]


def test_a_numbered_hour_is_an_hour_beside_shorter_rows(desk):
    case = Imports(
        desk,
        {"a": '"H","Date/Time","Total Load","Native Load"\n"D","07/01/2025 00:00:00",10,9\n'},
        {"b": '"H","Date","Hour Ending","Total Load"\n"D","07/01/2025","02",100\n'},
    )
    assert case.rows("demand", "minutes mw") == [(5, 10), (60, 100)]


def test_files_joined_end_to_end(desk):
    batch = desk.read(demand="time,mw\n2025-07-01T00:00,1\ntime,mw\n2025-07-01T01:00,2\n")
    assert desk.rows(batch, "demand", "mw") == [1, 2]


def miso(title, price):
    return f"{title}\n07/15/2025\nNode,Type,Value,HE 1,HE 2\nELM,Hub,LMP,{price},{price}\n"


def isone(title, price):
    return f"{title}\nDate,Hour Ending,Location Name,Locational Marginal Price\n07/15/2025,01,ELM,{price}\n"


def pjm(price):
    return f"datetime_beginning_utc,pnode_id,pnode_name,type,total_lmp_rt\n7/15/2025 4:00:00 AM,1,ELM,HUB,{price}\n"


@pytest.mark.parametrize(
    ("early", "final"),
    [
        ({"a": miso("Day Ahead Market ExAnte LMPs", 1)}, {"b": miso("Day Ahead Market ExPost LMPs", 2)}),
        ({"lmp_rt_prelim": isone("Real-Time LMPs", 1)}, {"lmp_rt_final": isone("Real-Time LMPs", 2)}),
        ({"rt_unverified_hrl_lmps": pjm(1)}, {"rt_hrl_lmps": pjm(2)}),
    ],
)
def test_final_prices_prevail_in_any_order(desk, early, final):
    for imports in [early | final], [early, final], [final, early]:
        assert set(Imports(desk, *imports).rows("prices", "price")) == {(2,)}


def test_europes_other_currencies_and_countries(desk):
    span = "01.07.2024 00:00 - 01.07.2024 01:00"
    assert "NOK" in desk.refusal(a=f"MTU (UTC),Day-ahead Price [EUR/MWh],Currency,BZN|NO1\n{span},400,NOK\n")
    loads = {name[:2]: f"Time (UTC),Actual Total Load [MW] - {name}\n{span},5\n" for name in ("Italy (IT)", "BZN|FR")}
    assert desk.rows(desk.read(**loads), "demand", "zone") == ["BZN|FR", "Italy (IT)"]


def test_a_weeks_mean_does_not_hold_for_the_week_after(desk):
    assert "daily or monthly" in desk.refusal(a="observation_date,WHHNGSP\n2025-01-03,3.4\n")


AEMO = "SETTLEMENTDATE,REGIONID,RRP\n", "2025/07/01 00:05:00,SA1,40\n", "2025/07/01 00:10:00,SA1,50\n"
REPORT = "C,NEMP.WORLD\n" + "".join(f"{tag},DISPATCH,PRICE,5,{row}" for tag, row in zip("IDD", AEMO, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "".join(AEMO) + "Total,,90\n",
        REPORT + "C,END OF REPORT,5\nTotal,,,,,,90\n",
        REPORT + ",,,,Total,,90\nC,END OF REPORT,5\n",
        wide(AEMO[0][:-1]) + "\n" + "".join(AEMO[1:]),
        wide("time,price ($/MWh)") + "\n2025-07-01T00:00,40\n2025-07-01T01:00,50\n",
        wide("date,HE1,HE2") + "\n2025-07-01,40,50\n",
        wide("Date (HE),Price ($)") + "\n07/01/2025 01,40\n07/01/2025 02,50\n",
        wide("Time Stamp,Name,LBMP ($/MWHr)") + "\n07/01/2025 00:00,A,40\n07/01/2025 01:00,A,50\n",
    ],
)
def test_a_total_row_or_a_full_width_header_changes_nothing(desk, text):
    name = "prices" if text.startswith(wide("date,")) else "damlbmp"
    assert desk.rows(desk.read(**{name: text}), "prices", "price") == [40, 50]
