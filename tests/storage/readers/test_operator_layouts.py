"""The layouts that ship as mappings. Random figures are written in each, through the night when the clocks go back."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from storage.readers import ExistingCase, limits, read_files
from storage.readers.operators import layouts
from storage.readers.operators.common import OPERATORS
from tests.storage.readers.operators_files import PUBLISHED


def test_new_englands_load(desk):
    batch = read_files([PUBLISHED / "isone-load-report"], ExistingCase())
    assert desk.rows(batch, "demand", "time", "mw") == [(f"11-02 0{4 + n}:00", 1000 + 10 * n) for n in range(4)]


@pytest.mark.parametrize(
    ("folder", "day", "prices"), [("aeso-pool-price-02-star", "11-02", 4), ("aeso-pool-price-dashes", "07-15", 2)]
)
def test_albertas_pool_price(desk, folder, day, prices):
    batch = read_files([PUBLISHED / folder], ExistingCase())
    assert desk.rows(batch, "prices", "time", "price") == [(f"{day} 0{6 + n}:00", 10 + 10 * n) for n in range(prices)]


def test_a_market_has_the_same_settings_whichever_of_its_files_comes_first():
    settings = {operator.name: operator.settings for operator in OPERATORS}
    for entry in (entry for entries in layouts.shipped().values() for entry in entries):
        assert settings.get(entry.choices.market.get("name"), entry.choices.market) == entry.choices.market


def span(t):
    return f"{t.astimezone(UTC).isoformat()},{(t.astimezone(UTC) + timedelta(hours=1)).isoformat()}"


def utc(t):
    return f"{t.astimezone(UTC):%m/%d/%Y %I:%M:%S %p}"


def mtu(t):
    return f"{t:%d.%m.%Y %H:%M} - {t.replace(tzinfo=None) + timedelta(hours=1):%d.%m.%Y %H:%M}"


def named(t, hours_on):
    return f"{(t.astimezone(UTC) + timedelta(hours=hours_on)).astimezone(t.tzinfo):%d/%m/%Y %X (%Z)}"


def ending(t, mark=""):
    return f"{t.hour + 1:02}{mark * t.fold}"


TEXAS, EST, EAST, WEST = "America/Chicago", "Etc/GMT+5", "America/New_York", "America/Los_Angeles"
PJM = "datetime_beginning_utc,pnode_id,pnode_name,type,system_energy_price_{0},total_lmp_{0},row_is_current"
CAISO = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,"
LAYOUTS = {
    # The clock, the header, the rows for one period and figure, and the names and stage that must have that figure.
    "isone-load": (EAST, "Date,Hour Ending,Total Load", lambda t, x: [f"{t:%m/%d/%Y},{ending(t, 'X')},{x}"], [""], ""),
    "isone-preliminary": (
        EAST,
        "Real-Time Energy Market Hourly LMP Report\nDate,Hour Ending,Location,LMP,Energy,Congestion,Loss",
        lambda t, x: [f"{t:%m/%d/%Y},{ending(t, 'X')},.H.INTERNAL_HUB,{x},1,2,3"],
        [".H.INTERNAL_HUB", "system"],
        "real_time",
    ),
    "isone-da": (
        EAST,
        "Day-Ahead\nDate,Hour Ending,Location Name,Locational Marginal Price,Energy Component",
        lambda t, x: [f"{t:%m/%d/%Y},{ending(t, 'X')},.H.INTERNAL_HUB,{x},1"],
        [".H.INTERNAL_HUB", "system"],
        "day_ahead",
    ),
    "aeso-pool": (
        "America/Edmonton",
        "Date (HE),Price ($),30Ravg ($)",
        lambda t, x: [f"{t:%m/%d/%Y} {ending(t, '*')},{x},1"],
        ["system"],
        "real_time",
    ),
    "aeso-actual": (
        "America/Edmonton",
        "Date,Forecast Pool Price,Actual Posted Pool Price",
        lambda t, x: [f"{t:%m/%d/%Y} {ending(t, '*')},1,{x}"],
        ["system"],
        "real_time",
    ),
    "pjm-da": (
        EAST,
        PJM.format("da"),
        lambda t, x: [f"{utc(t)},1,PJM-RTO,ZONE,1,{x},True", f"{utc(t)},1,PJM-RTO,ZONE,1,2,False"],
        ["PJM-RTO", "system"],
        "day_ahead",
    ),
    "pjm-rt": (
        EAST,
        PJM.format("rt"),
        lambda t, x: [f"{utc(t)},{node},ELM,GEN,1,{x},TRUE" for node in (7, 8)],
        ["7", "8"],
        "real_time",
    ),
    "pjm-load": (
        EAST,
        "datetime_beginning_utc,zone,load_area,mw",
        lambda t, x: [f"{utc(t)},Z,{area},{x}" for area in ("RTO", "ELM")],
        ["", "ELM"],
        "",
    ),
    "miso-load": (
        EST,
        "Market Day,HourEnding,MISO MTLF (MWh),MISO ActualLoad (MWh)",
        lambda t, x: [f"{t:%m/%d/%Y},{t.hour + 1},1,{x}", ",Max,5,5"],
        [""],
        "",
    ),
    "miso-load-history": (
        EST,
        "MarketDay,HourEnding,LoadResource Zone,MTLF (MWh),ActualLoad (MWh)",
        lambda t, x: [f"{t:%m/%d/%Y},{t.hour + 1},{zone},1,{x}" for zone in ("LRZ1", "MISO")],
        [""],
        "",
    ),
    "ercot-da": (
        TEXAS,
        "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag",
        lambda t, x: [f"{t:%m/%d/%Y},{ending(t)}:00,HB_BUSAVG, {x},{'NY'[t.fold]}"],
        ["HB_BUSAVG", "system"],
        "day_ahead",
    ),
    "ercot-rt": (
        TEXAS,
        "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,"
        "Settlement Point Name,Settlement Point Type,Settlement Point Price",
        lambda t, x: [f"{t:%m/%d/%Y},{t.hour + 1},1,{'NY'[t.fold]},LZ_ELM,{kind}" for kind in (f"LZ,{x}", "LZEW,1")],
        ["LZ_ELM"],
        "real_time",
    ),
    "ercot-load": (
        TEXAS,
        "OperDay,HourEnding,COAST,WEST,TOTAL,DSTFlag",
        lambda t, x: [f"{t:%m/%d/%Y},{ending(t)}:00,{x},{x},{x},{'NY'[t.fold]}"],
        ["", "COAST", "WEST"],
        "",
    ),
    "ercot-forecast-zones": (
        TEXAS,
        "OperDay,HourEnding,NORTH,SOUTH,WEST,HOUSTON,TOTAL,DSTFlag",
        lambda t, x: [f"{t:%m/%d/%Y},{ending(t)}:00,1,2,3,4,{x},{'NY'[t.fold]}"],
        [""],
        "",
    ),
    "miso-five-minutes": (
        EST,
        "MKTHOUR_EST,PNODENAME,LMP,CON_LMP,LOSS_LMP",
        lambda t, x: [f"{t:%m/%d/%Y %H:%M},ELM,{x},1,2", "A remark"],
        ["ELM"],
        "real_time",
    ),
    "ercot-native": (
        TEXAS,
        "Hour Ending,COAST,WEST,ERCOT",
        lambda t, x: [f"{t:%m/%d/%Y} {ending(t)}:00{' DST' * t.fold},{x},{x},{x}"],
        ["", "COAST", "WEST"],
        "",
    ),
    "caiso-da": (
        WEST,
        CAISO + "NODE,MARKET_RUN_ID,LMP_TYPE,MW",
        lambda t, x: [f"{span(t)},ELM,DAM,{kind}" for kind in (f"LMP,{x}", "MCC,1")],
        ["ELM"],
        "day_ahead",
    ),
    "caiso-rt": (
        WEST,
        CAISO + "NODE,MARKET_RUN_ID,LMP_TYPE,VALUE",
        lambda t, x: [f"{span(t)},ELM,RTM,LMP,{x}"],
        ["ELM"],
        "real_time",
    ),
    "caiso-rt-under-mw": (
        WEST,
        CAISO + "NODE,MARKET_RUN_ID,LMP_TYPE,MW",
        lambda t, x: [f"{span(t)},ELM,RTM,LMP,{x}"],
        ["ELM"],
        "real_time",
    ),
    "caiso-fifteen": (
        WEST,
        CAISO + "NODE,MARKET_RUN_ID,LMP_TYPE,PRC",
        lambda t, x: [f"{span(t)},ELM,RTPD,LMP,{x}"],
        ["ELM"],
        "pre_dispatch",
    ),
    "caiso-load": (
        WEST,
        CAISO + "LOAD_TYPE,MARKET_RUN_ID,TAC_AREA_NAME,MW",
        lambda t, x: [f"{span(t)},0,ACTUAL,{area}" for area in (f"CA ISO-TAC,{x}", "ELM,1")],
        [""],
        "",
    ),
    "entsoe-old": (
        "Europe/Brussels",
        "Time (CET/CEST),Day-ahead Total Load Forecast [MW] - BZN|XX,Actual Total Load [MW] - BZN|XX",
        lambda t, x: [f"{mtu(t)},1,{x}"],
        ["BZN|XX"],
        "",
    ),
    "entsoe-older": (
        "Europe/Brussels",
        "Time (CET),Actual Total Load [MW] - CTY|Elm (XX)",
        lambda t, x: [f"{mtu(t)},{x}"],
        ["CTY|Elm (XX)"],
        "",
    ),
    "entsoe-older-prices": (
        "Europe/Brussels",
        "MTU (CET),Day-ahead Price [EUR/MWh]",
        lambda t, x: [f"{mtu(t)},{x}"],
        ["system"],
        "day_ahead",
    ),
    "entsoe-pounds": (
        "Europe/London",
        "MTU (UTC),Day-ahead Price [GBP/MWh],Currency,BZN|XX",
        lambda t, x: [f"{mtu(t.astimezone(UTC))},{x},GBP"],
        ["BZN|XX"],
        "day_ahead",
    ),
    "entsoe-named-clocks": (
        "Europe/Brussels",
        "MTU (CET/CEST),Area,Day-ahead Price (EUR/MWh)",
        lambda t, x: [f"{named(t, 0)} - {named(t, 1)},BZN|XX,{x}"],
        ["BZN|XX"],
        "day_ahead",
    ),
    "entsoe-two-auctions": (
        "Europe/Brussels",
        "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh)",
        lambda t, x: [f"{mtu(t)},BZN|XX,Sequence Sequence {each}" for each in (f"1,{x}", "2,1")],
        ["BZN|XX"],
        "day_ahead",
    ),
    "entsoe-new": (
        "Europe/Brussels",
        "MTU (UTC),Area,Actual Total Load (MW),Day-ahead Total Load Forecast (MW)",
        lambda t, x: [f"{mtu(t.astimezone(UTC))},BZN|XX,{x},1"],
        ["BZN|XX"],
        "",
    ),
}


def written(name, month=11):
    """A day's file, and its figure for each hour."""
    zone, header, rows, *_ = LAYOUTS[name]
    chance, clock = random.Random(name), ZoneInfo(zone)
    day = {(11, True): (10, 26), (11, False): (11, 2), (3, True): (3, 30), (3, False): (3, 9)}[month, "Europe" in zone]
    start = datetime(2025, *day, tzinfo=clock).astimezone(UTC)
    figures = {start + timedelta(hours=hour): chance.randint(1000, 99_999) / 100 for hour in range(27)}
    return "\n".join([header, *(row for t, x in figures.items() for row in rows(t.astimezone(clock), x))]), figures


@pytest.mark.parametrize("month", [3, 11])
@pytest.mark.parametrize("name", LAYOUTS)
def test_figures_come_back_on_the_operators_clock(desk, name, month):
    (zone, _, _, names, stage), (text, figures) = LAYOUTS[name], written(name, month)
    batch = desk.read(anything=text)
    found = desk.rows(
        batch, *(("prices", "location") if stage else ("demand", "zone")), "stage", "time", "price" if stage else "mw"
    )
    assert found == [(each, stage, f"{t:%m-%d %H:%M}", x) for each in names for t, x in figures.items()]
    assert dict(desk.rows(batch, "market", "key", "value"))["timezone"] == zone
    assert "no rows" not in " ".join(batch.notes)


@pytest.mark.parametrize(
    ("title", "stage"), [("Day Ahead Market ExPost LMPs", "day_ahead"), ("Real Time Final Market LMPs", "real_time")]
)
def test_misos_lmps(desk, title, stage):
    prices = random.Random(title).sample(range(900), 24)
    text = f"{title}\n03/09/2025\n\n,,,All Hours-Ending are Eastern Standard Time (EST)\nNode,Type,Value,"
    text += (
        ",".join(f"HE {hour}" for hour in range(1, 25))
        + f"\nELM,Hub,LMP,{','.join(map(str, prices))}\nELM,Hub,MCC{',1' * 24}\n"
    )
    found = desk.rows(desk.read(anything=text), "prices", "location", "stage", "time", "price")
    assert found == [("ELM", stage, f"03-{9 + (5 + n) // 24:02} {(5 + n) % 24:02}:00", x) for n, x in enumerate(prices)]


@pytest.mark.parametrize(
    ("header", "form", "fuel"),
    [
        ("observation_date,DHHNGSP", "%Y-%m-%d", "gas"),
        ("DATE,DCOILWTICO", "%Y-%m-%d", "oil"),
        ("Source: EIA\nDay,Henry Hub Natural Gas Spot Price Dollars per Million Btu", "%m/%d/%Y", "gas"),
        ("Day,Europe Brent Spot Price FOB  Dollars per Barrel", "%m/%d/%Y", "oil"),
    ],
)
def test_fuel_series(desk, header, form, fuel):
    chance = random.Random(header)
    prices = {datetime(2025, 7, day): chance.choice([".", "", *range(1, 9)]) for day in range(1, 13)}
    batch = desk.read(anything="\n".join([header, *(f"{day:{form}},{price}" for day, price in prices.items())]))
    known = [(f"{day:%Y-%m-%d}", fuel, price) for day, price in prices.items() if isinstance(price, int)]
    assert desk.rows(batch, "fuel_prices", "date", "fuel", "price") == known


def tagged(title, header, units, rows):
    top = f"C,{title}\nC,Report for: 11/02/2025 - 11/02/2025\nC,Report generated: 11/03/2025 15:00:25 EST\n"
    return f"{top}H,{header}\nH,{units}\n" + "".join(f"D,{row}\n" for row in rows) + f"T,{len(rows)} lines\n"


def test_new_englands_five_minute_reports(desk):
    starts = [datetime(2025, 11, 2, 4, tzinfo=UTC) + timedelta(minutes=5 * n) for n in range(48)]
    figures = dict(zip(starts, random.Random(5).sample(range(1, 999), 48), strict=True))
    local = [(t.astimezone(ZoneInfo(EAST)), x) for t, x in figures.items()]
    header, units = "Location ID,Local Time,Energy Component,LMP", "Number,Time,$/MWh,$/MWh"
    prices = tagged("Five-Minute Locational Marginal Prices", header, units, [f"7,{t:%X},1,{x}" for t, x in local])
    header = "Date/Time,Total Load,Native Load,Total Load With Estimated Solar"
    load = tagged("Load", header, "Date/Time,MW,MW", [f"{t:%m/%d/%Y %X},{x},1,2" for t, x in local])
    batch, right = desk.read(a=prices, b=load), [(f"{t:%m-%d %H:%M}", 5, x) for t, x in figures.items()]
    assert desk.rows(batch, "prices", "time", "minutes", "price") == right
    assert desk.rows(batch, "demand", "time", "minutes", "mw") == right


def test_new_englands_cleared_demand_is_day_ahead(desk):
    text = tagged("Demand", "Date,Hour Ending,Day-Ahead Cleared Demand", "Date,HE,MWh", ["11/02/2025,02X,900"])
    assert desk.rows(desk.read(a=text), "demand", "time", "stage", "mw") == [("11-02 06:00", "day_ahead", 900)]


@pytest.mark.parametrize(("name", "minutes"), [("rt_fivemin_hrl_lmps", 5), ("rt_hrl_lmps", 60)])
def test_a_lone_stamp_of_pjms_lasts_as_its_report_says(desk, name, minutes):
    text = PJM.format("rt") + "\n7/5/2025 4:00:00 AM,1,PJM-RTO,ZONE,1,30,True\n"
    assert desk.rows(desk.read(**{name: text}), "prices", "minutes") == [minutes] * 2


def test_a_file_of_congestion_is_passed_over_beside_the_prices_and_refused_alone(desk):
    start = f"{LAYOUTS['caiso-da'][1]}\n{span(datetime(2025, 7, 15, 7, tzinfo=UTC))},ELM,DAM,"
    batch = desk.read(a=start + "MCC,3", b=start + "LMP,45")
    assert desk.rows(batch, "prices", "price") == [45]
    assert "a.csv, column LMP_TYPE: it has only 'MCC'" in " ".join(batch.notes)
    assert "it has only 'MCC'" in desk.refusal(a=start + "MCC,3")


def test_zloty_are_not_read_as_euros(desk):
    text = "MTU (CET/CEST),Day-ahead Price [EUR/MWh],Currency,BZN|XX\n19.11.2019 23:00 - 20.11.2019 00:00,200,PLN\n"
    assert "it has only 'PLN'" in desk.refusal(a=text)
    assert desk.rows(desk.read(a=text + "20.11.2019 00:00 - 20.11.2019 01:00,45,EUR\n"), "prices", "price") == [45]


def test_pounds_and_euros_do_not_share_a_case(desk):
    pounds, euros = (written(name)[0] for name in ("entsoe-pounds", "entsoe-older-prices"))
    held = desk.holding(desk.holding(a=written("entsoe-new")[0]), a=pounds)
    assert dict(held.table("market").to_numpy())["currency"] == "GBP"
    assert "a.csv is in EUR and the case is in GBP" in desk.refusal(held, a=euros)
    assert "a.csv is in EUR and b.csv is in GBP" in desk.refusal(a=euros, b=pounds)


def test_new_englands_hub_is_the_system_unless_the_analyst_says_otherwise(desk):
    header, units = "Location ID,Local Time,Energy Component,LMP", "Number,Time,$/MWh,$/MWh"
    text = tagged("Five-Minute Locational Marginal Prices", header, units, ["7,04:00:00,30,29", "4000,04:00:00,30,31"])
    assert desk.rows(desk.read(a=text), "prices", "location", "price") == [("4000", 31), ("7", 29), ("system", 31)]
    batch = desk.read(choose="columns.Energy Component=price;values.location=system", a=text)
    assert desk.rows(batch, "prices", "location", "price") == [("system", 30)]


@pytest.mark.parametrize(
    ("text", "day", "fuel"),
    [
        ("Month,Henry Hub Natural Gas Spot Price Dollars per Million Btu\nFeb 2026,9", "2026-02-01", "gas"),
        ("observation_date,MHHNGSP\n2026-02-01,9", "2026-02-01", "gas"),
        ("observation_date,DCOILWTICO\n1986-01-02,9", "1986-01-02", "oil"),
        ("Date,Brent Price\n1987-05,9\n1987-06,.", "1987-05-01", "oil"),
    ],
)
def test_monthly_and_early_fuel_prices(desk, text, day, fuel):
    assert desk.rows(desk.read(a=text), "fuel_prices", "date", "fuel", "price") == [(day, fuel, 9)]


def test_rows_that_a_layout_leaves_out_still_show_the_decimal_mark(desk):
    text = "datetime_beginning_utc;load_area;mw\n7/5/2025 4:00:00 AM;ELM;807,204\n7/5/2025 4:00:00 AM;RTO;9807,204"
    assert desk.rows(desk.read(a=text), "demand", "mw") == [9807.204, 807.204]


def test_a_hub_that_has_lost_its_name_is_not_the_system(desk):
    text = PJM.format("da") + "\n7/5/2025 4:00:00 AM,7,,HUB,1,30,True\n"
    assert "column pnode_name: the empty cell needs a value" in desk.refusal(a=text)


def test_misos_archive_has_its_dates_in_a_column(desk):
    text = "MARKET_DAY,NODE,TYPE,VALUE,HE1,HE2\n07/01/2025,ELM,Hub,LMP,20,21\n07/01/2025,ELM,Hub,MCC,1,1\n"
    prices = desk.rows(desk.read(**{"2025_DA_LMP": text}), "prices", "time", "stage", "price")
    assert prices == [("07-01 05:00", "day_ahead", 20), ("07-01 06:00", "day_ahead", 21)]


def test_a_long_report_brings_its_clock(desk, monkeypatch):
    text = LAYOUTS["miso-five-minutes"][1] + "\n"
    text += "".join(f"11/02/2025 00:00,N{number},1,1,2\n" for number in range(3000))
    monkeypatch.setattr(limits, "BYTES_AT_ONCE", len(text) // 3)
    assert dict(desk.rows(desk.read(a=text), "market", "key", "value"))["timezone"] == EST


def test_freds_gas_and_oil_in_one_file(desk):
    batch = desk.read(a="observation_date,DCOILWTICO,DHHNGSP\n2020-04-20,-37,1.8\n")
    assert desk.rows(batch, "fuel_prices", "fuel", "price") == [("gas", 1.8), ("oil", -37)]
    assert "Keep one" in desk.refusal(a="observation_date,DCOILWTICO,DCOILBRENTEU\n2020-04-20,-37,17\n")


def test_albertas_marginal_price_is_not_its_pool_price(desk):
    assert "column Time: it has only '01:37'" in desk.refusal(a="Date (HE),Time,Price ($)\n07/15/2025 02,01:37,30\n")
