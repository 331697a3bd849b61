"""Each operator's format, against rows worked out by hand. Times are UTC."""

import pytest

from storage.readers.operators import xml_tree
from tests.storage.readers import operators_files as files
from tests.storage.readers.test_isone import report, row


def settings(desk, batch):
    return dict(desk.rows(batch, "market", "key", "value"))


def test_hoep_lands_by_product_stage_and_lead(desk):
    batch = desk.read(anything=files.HOEP)
    assert set(desk.rows(batch, "prices", "time", "stage", "lead_hours", "product", "price")) == {
        ("03-14 07:00", "real_time", None, "energy", 1822.95),
        ("03-14 07:00", "pre_dispatch", 1, "energy", 21.5),
        ("03-14 07:00", "pre_dispatch", 2, "energy", 22),
        ("03-14 07:00", "pre_dispatch", 3, "energy", 23),
        ("03-14 07:00", "real_time", None, "or10s", 1.5),
        ("03-14 07:00", "real_time", None, "or10n", 0.25),
        ("03-14 07:00", "real_time", None, "or30", 0.125),
        ("07-21 04:00", "real_time", None, "energy", -3),
        ("07-21 04:00", "real_time", None, "or10s", 0),
        ("07-21 04:00", "real_time", None, "or10n", 4),
        ("07-21 04:00", "real_time", None, "or30", 5),
    }
    assert set(desk.rows(batch, "prices", "location", "minutes")) == {("system", 60)}
    assert settings(desk, batch) == {"name": "Ontario", "timezone": "Etc/GMT+5", "currency": "CAD"}
    assert "Hour 2 Predispatch (1 hour)" in " ".join(batch.notes)


def test_an_operator_keeps_its_own_clock_in_another_zones_case(desk, case):
    batch = desk.read(case, anything=files.DEMAND)
    assert desk.rows(batch, "demand", "time", "zone", "mw") == [("07-20 05:00", "", 700), ("07-20 06:00", "", 710)]
    assert "read in Etc/GMT+5, though the case's zone is America/New_York" in " ".join(batch.notes)


def test_two_operators_files_do_not_share_a_case(desk):
    assert all(
        name in desk.refusal(a=files.HOEP, b=files.LOAD) for name in ("different markets", "Ontario", "New York")
    )
    ontario = desk.holding(a=files.HOEP)
    assert "market is Ontario, but these files are of Alberta" in desk.refusal(ontario, a=files.MERIT)
    assert list(desk.read(ontario, a=files.DEMAND, b=files.FUEL).tables) == ["demand", "fuel_prices"]
    renamed = desk.holding(ontario, market="key,value\nname,Both shores\n")
    assert "demand" in desk.read(renamed, a=files.LOAD).tables


def test_the_zonal_reports_total_gives_way_to_the_demand_reports(desk):
    batch = desk.read(one=files.ZONAL, two=files.DEMAND)
    demand = desk.rows(batch, "demand", "zone", "time", "mw")
    assert [mw for zone, _, mw in demand if not zone] == [700, 710, 720]
    assert [each for each in demand if each[0] == "Toronto"] == [
        ("Toronto", "07-20 06:00", 655),
        ("Toronto", "07-20 07:00", 665),
    ]
    assert len(demand) == 23
    assert "one.csv differs from another file in 1 row of demand" in " ".join(batch.notes)


@pytest.mark.parametrize("content", [files.MONTH, files.DAY_XML, files.DAY_XML.encode("utf-16")], ids=range(3))
def test_both_forms_of_the_generator_report(desk, content):
    batch = desk.read(anything=content)
    assert desk.rows(batch, "schedules", "resource", "time", "stage", "mw") == [
        ("FALLS", "12-13 05:00", "real_time", 13),
        ("RIDGE", "12-13 05:00", "real_time", 0),
        ("RIDGE", "12-14 04:00", "real_time", 25),
    ]
    assert desk.rows(batch, "availability", "available_mw") == [11, 12, 60, 55]
    assert desk.rows(batch, "resources", "resource", "participant", "fuel", "capacity_mw", "energy_limited") == [
        ("FALLS", "FALLS", "hydro", 13, "true"),
        ("RIDGE", "RIDGE", "wind", 60, "false"),
    ]
    notes = " ".join(batch.notes)
    assert "No owner is given for 2 resources" in notes
    assert "Hydro is taken to be energy_limited (1 resource)" in notes


def test_what_the_analyst_said_of_a_resource_stands(desk):
    mine = desk.holding(resources="resource,participant,capacity_mw,fuel\nFALLS,7,5,hydro\nRIDGE,Alder,90,\n")
    batch = desk.read(mine, anything=files.MONTH)
    columns = "participant", "capacity_mw", "energy_limited", "valid_from"
    assert desk.rows(batch, "resources", *columns) == [("7", 13, "false", ""), ("Alder", 90, "false", "")]
    assert "No owner" not in " ".join(batch.notes)


def test_five_minute_prices(desk):
    batch = desk.read(anything=files.PRICES_XML)
    assert set(desk.rows(batch, "prices", "location", "time", "product", "price")) == {
        ("system", "04-13 13:00", "energy", -0.02),
        ("system", "04-13 13:55", "energy", 30),
        ("system", "04-13 13:00", "or10s", 3),
        ("system", "04-13 13:00", "or10n", 2),
        ("system", "04-13 13:00", "or30", 1),
        ("Quebec X2Y", "04-13 13:05", "energy", 7),
    }
    assert set(desk.rows(batch, "prices", "minutes", "stage")) == {(5, "real_time")}


def test_nyiso_bids(desk):
    batch = desk.read(anything=files.BIDS)
    assert desk.rows(batch, "offers", "resource", "time", "stage", "price", "mw") == [
        ("11", "12-13 05:00", "day_ahead", 0, 20),
        ("11", "12-13 05:00", "day_ahead", 25.5, 50),
        ("11", "12-13 05:00", "real_time", -5, 20),
        ("11", "12-13 05:00", "real_time", 30, 60),
        ("22", "12-13 06:00", "day_ahead", 0, 0),
        ("33", "12-13 06:00", "day_ahead", 3, 30),
    ]
    assert desk.rows(batch, "availability", "available_mw") == [50, 80, 15, 40]
    assert desk.rows(batch, "resources", "participant", "capacity_mw") == [("11", 80), ("22", 15), ("33", 40)]
    for said in "is not an owner", "no curve offers nothing (1 row)", "below 0 MW, which buys, was left out (1 row)":
        assert said in " ".join(batch.notes)


def test_nyiso_prices_on_the_long_day(desk):
    batch = desk.read(**{"20191103damlbmp_zone": files.LBMP})
    hours = "11-03 04:00", "11-03 05:00", "11-03 06:00"
    expected = {"N.Y.C.": (21.5, 12, 13), "WEST": (9.5, 10.25, 11.5), "system": (10, 11, 12)}
    assert desk.rows(batch, "prices", "location", "time", "price") == [
        (name, *each) for name, prices in expected.items() for each in zip(hours, prices, strict=True)
    ]
    assert set(desk.rows(batch, "prices", "stage")) == {"day_ahead"}
    assert "whether its prices are day-ahead or real-time" in desk.refusal(anything=files.LBMP)
    assert set(desk.rows(desk.read(**{"20191103rtlbmp_zone": files.LBMP}), "prices", "stage")) == {"real_time"}


def test_nyiso_load_is_weighted_by_duration_and_a_long_silence_is_a_gap(desk):
    assert desk.rows(desk.read(anything=files.LOAD), "demand", "time", "minutes", "mw") == [
        ("11-03 05:50", 5, 100.5),
        ("11-03 05:55", 5, (100 + 4 * 200) / 5),
        ("11-03 06:00", 5, 200),
        ("11-03 06:05", 5, 300),
        ("11-03 08:00", 5, 400),
    ]


def test_a_missing_load_is_not_zero(desk):
    batch = desk.read(anything=files.LOAD.replace("61752,200", "61752,"))
    assert desk.rows(batch, "demand", "mw") == [100.5, 300, 400]


def test_alberta(desk):
    batch = desk.read(anything=files.MERIT)
    assert desk.rows(batch, "offers", "resource", "time", "price", "mw") == [
        ("GN1", "01-13 07:00", 0, 80.5),
        ("GN1", "01-13 07:00", 90, 180.5),
        ("GN1", "01-13 08:00", 7, 0),
        ("TIE", "01-13 07:00", 0, 25),
    ]
    assert desk.rows(batch, "demand", "mw") == [105.5, 0]
    assert desk.rows(batch, "prices", "price") == [54.58, 999.99]
    assert desk.rows(batch, "schedules", "mw") == [80.5, 0, 25]
    assert desk.rows(batch, "availability", "available_mw") == [180.5, 0, 25]
    assert desk.rows(batch, "resources", "kind", "fuel", "capacity_mw") == [
        ("generator", "coal", 400),
        ("import", "", 25),
    ]
    assert settings(desk, batch)["price_cap"] == "1000"


def test_cleaned_demand_ends_its_hours_and_gives_way_to_the_operators_load(desk):
    batch = desk.read(isone_clean=files.CLEANED)
    assert desk.rows(batch, "demand", "time", "mw") == [
        ("03-10 05:00", 110.5),
        ("03-10 06:00", 107),
        ("03-13 07:00", 108),
    ]
    assert "estimated the demand in 1 hour" in " ".join(batch.notes)
    both = desk.read(isone_clean=files.CLEANED, load="date,hour_ending,load_mw\n2024-03-13,4,555\n")
    assert desk.rows(both, "demand", "mw") == [110.5, 107, 555]


@pytest.mark.parametrize(
    ("name", "header", "fuel"),
    [("daily", "Price", "gas"), ("brent-daily", "PRICE", "oil"), ("spoil", "Coal Spot Price ($/ton)", "coal")],
)
def test_a_fuel_series(desk, name, header, fuel):
    batch = desk.read(**{name: files.FUEL.replace("Price", header)})
    assert desk.rows(batch, "fuel_prices", "date", "fuel", "price") == [
        ("2018-01-04", fuel, 4.65),
        ("2018-01-18", fuel, 2.89),
    ]
    assert ("names no fuel" in batch.notes[0]) == (name == "daily")


def test_dates_and_prices_named_as_another_table_are_no_fuel_series(desk):
    assert "prices table needs a column" in desk.refusal(prices=files.FUEL)


def test_an_iso_new_england_report_cut_down_to_its_table(desk):
    whole = desk.read(anything=files.ISO_NE).tables["offers"]
    lines = files.ISO_NE.split("\n")
    for kept in lines[1:-1], [line.partition(",")[2] for line in [lines[1], *lines[3:-1]]]:
        batch = desk.read(hbdayaheadenergyoffer="\n".join(kept))
        assert batch.tables["offers"].equals(whole)
        assert "has been edited" in batch.notes[0]
    assert "Put dayahead or realtime in the file's name" in desk.refusal(offers=report(row()).partition("\n")[2])


@pytest.mark.parametrize(
    ("text", "old", "new", "said"),
    [
        (files.HOEP, "21.5", "n/a", "row 5, column Hour 1 Predispatch: 'n/a' is not a number"),
        (files.HOEP, "07-20,24", "07-20,25", "row 6, column Hour: '25' belongs only to"),
        (files.DEMAND, "07-20,2,", "07-20,1,", "row 6, column Ontario Demand: '710' contradicts 700"),
        (files.DEMAND, "Market Demand", "ontario demand", "two columns are named Ontario Demand"),
        (files.MONTH, ",55,", ",-55,", "row 7, column Hour 24: '-55' is below 0"),
        (files.MONTH, "Hour 7,", "Hour 77,", "lacks Hour 7"),
        (files.MONTH, "Forecast", "Guess", "row 8, column Measurement: 'Guess' is not allowed"),
        (files.DAY_XML, ">55<", ">5 MW<", "row 17, column MW: '5 MW' is not a number"),
        (files.DAY_XML, "</Generators>", "", "its XML is damaged or cut short"),
        (files.PRICES_XML, ">12<", ">13<", "column Interval: '13' is not an interval"),
        (files.PRICES_XML, "<MCP>7</MCP>", "<MCP>7</MCP><MCP>8</MCP>", "'7 and 8' is not a number"),
        (files.PRICES_XML, "DocBody", "Other", "is XML ('Document'), but none"),
        (files.BIDS, "60.0,   70.0", "60.0,   50.0", "row 2, column Dispatch MW3: '50.0' is below the point before"),
        (files.BIDS, "  30.00", "", "row 3, column Dispatch $/MW2: the empty cell needs a value"),
        (files.BIDS, "1, HAM", "2, HAM", "row 3, column Duration"),
        (files.BIDS, "HAM", "DAM", "row 3"),
        (files.LBMP, "00:00,WEST", "00:05,WEST", "row 3, column Time Stamp: '11/03/2019 00:05' is not on the hour"),
        (files.LOAD, '03:00:00","EST', '03:00:00","EDT', "row 6, column Time Zone: 'EDT' is not New York's clock"),
        (files.MERIT, "GN1,1,40", "GN1,0,40", "row 4, column block_number: '0' comes twice"),
        (files.MERIT, "54.58,I", "54.59,I", "column pool_price: '54.59' contradicts"),
        (files.FUEL, "01-18", "01-04", "row 4, column Price: '2.89' contradicts"),
    ],
    ids=lambda value: value[:12],
)
def test_a_fault_is_named_by_row_and_column(desk, text, old, new, said):
    assert old in text
    assert said in desk.refusal(anything=text.replace(old, new))


def test_a_day_and_month_that_a_spreadsheet_swapped(desk):
    swapped = files.LBMP.replace("11/03/2019", "2019-03-11")
    assert "day and month the other way round" in desk.refusal(**{"20191103damlbmp_zone": swapped})


@pytest.mark.parametrize(
    "declared", ['<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">', '<!ENTITY b SYSTEM "daily.txt">', ""], ids=range(3)
)
def test_xml_that_declares_anything_is_refused(desk, declared):
    text = files.PRICES_XML.replace("?>", f"?><!DOCTYPE Document [{declared}]>").replace("Ontario", "&b;")
    assert "declares a document type or entities" in desk.refusal(anything=text)


def test_the_limits_of_xml(desk, monkeypatch):
    def nested(depth):
        return files.PRICES_XML.replace("</Document>", "<a>" * (depth - 1) + "</a>" * (depth - 1) + "</Document>")

    assert len(desk.read(anything=nested(xml_tree.MAX_DEPTH)).tables["prices"]) == 6
    for depth in xml_tree.MAX_DEPTH + 1, 100_000:
        assert f"nested over {xml_tree.MAX_DEPTH} deep" in desk.refusal(anything=nested(depth))
    monkeypatch.setattr(xml_tree, "MAX_ELEMENTS", 10)
    assert "over 10 XML elements" in desk.refusal(anything=files.PRICES_XML)
