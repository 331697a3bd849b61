"""The invented files in `published`, and others in their layouts, against results worked by hand. Times are UTC."""

import csv

import pandas as pd
import pytest

from storage import api
from storage.readers import ExistingCase, read_files
from tests.outside import MARKETS, needs_market_data
from tests.storage.importer import Importer
from tests.storage.readers.operators_files import PUBLISHED, sample
from tests.storage.readers.test_isone import report, row


def read(folder):
    return read_files([PUBLISHED / folder], ExistingCase())


def simulated(case, paths, **period):
    api.import_files(case, *paths)
    api.dispatch(case, cores=1, **period)
    return api.read_table(case, "hours")["price"].dropna().tolist()


def test_must_run_output_takes_any_price(tmp_path):
    assert simulated(tmp_path / "a.olcase", [PUBLISHED / "isone-must-run"]) == [20]


def test_must_run_output_goes_as_far_as_its_blocks(desk):
    short = row(least=60, blocks="5,30,9,15,,", status="MUST_RUN")
    batch = desk.read(a=report(short, row(asset=12, status="MUST_RUN"), row(asset=13)))
    assert desk.rows(batch, "availability", "must_run_mw") == [45, 10, None]


@needs_market_data
def test_new_englands_peak_day(tmp_path):
    files = [MARKETS / "isone" / "hbrealtimeenergyoffer_20250624.csv", *MARKETS.glob("isone/system_load_*")]
    prices = simulated(tmp_path / "a.olcase", files, first="2025-06-24", last="2025-06-24")
    assert [prices[hour - 1] for hour in (4, 12, 15, 21)] == pytest.approx([49.21, 181.93, 261.68, 371.66], abs=0.005)


def test_aemos_report_with_its_last_row(desk):
    prices = desk.rows(read("aemo-end-of-report"), "prices", "time", "minutes", "price")
    assert prices == [("07-14 14:00", 5, 45), ("07-14 14:05", 5, 50), ("07-14 14:10", 5, 55)]


def test_albertas_offer_control_names_the_owners(desk):
    owners = desk.rows(read("aeso-offer-control"), "resources", "resource", "participant")
    assert owners == [("ELM1", "Elm Power"), ("ELM2", "Elm Power")]


def test_albertas_dates_are_month_first_and_its_exports_left_out(desk):
    assert desk.rows(read("aeso-own-layout"), "demand", "time", "mw") == [("01-10 07:00", 700), ("01-15 07:00", 700)]
    batch = read("aeso-merit-exports")
    assert (desk.rows(batch, "schedules", "mw"), desk.rows(batch, "demand", "mw")) == ([100, 20], [120])
    assert "exports, which buy, were left out" in " ".join(batch.notes)


def merit(*blocks, day=15):
    header = "Date,HE,Asset Id,Block Number,Price,Available MW,Dispatched MW,Offer Control\n"
    return header + "".join(f"07/{day}/2025,1,{block}\n" for block in blocks)


def test_a_shared_unit_is_split_between_its_controllers(desk):
    blocks = "U,0,0,50,50,Elm", "U,1,9,30,5,Oak", "U,2,80,20,0,Elm", 'V,0,1,7,7,"Oak;Elm"', 'W,0,1,8,8,"Ash, Inc."'
    batch = desk.read(a=merit(*blocks))
    assert desk.rows(batch, "resources", "resource", "participant", "capacity_mw") == [
        ("U (Elm)", "Elm", 70),
        ("U (Oak)", "Oak", 30),
        ("V", "Elm; Oak", 7),
        ("W", "Ash, Inc.", 8),
    ]
    assert desk.rows(batch, "offers", "price", "mw")[:3] == [(0, 50), (80, 70), (9, 30)]
    assert "control a block together" in " ".join(batch.notes)


@pytest.mark.parametrize("days", [(10, 15, 20), (20, 10, 15), (15, 20, 10)])
def test_offer_control_changes_on_its_day_in_any_order(tmp_path, days):
    case = Importer(tmp_path)
    for day in days:
        case(a=merit(f"U,0,0,50,50,{'Oak' if day == 15 else 'Elm'}", day=day))
    rows = [each.split(",") for each in case.rows("resources", "valid_from participant")]
    assert [max(each for each in rows if each[0] <= f"2025-07-{day}")[1] for day in (10, 15, 20)] == [
        "Elm",
        "Oak",
        "Elm",
    ]


def test_offer_control_replaces_a_missing_owner_but_not_the_analysts(tmp_path):
    case = Importer(tmp_path)
    case(a=merit("U,0,0,50,50,", "V,0,0,50,50,"), owners="resource,participant\nV,Mine\n")
    case(b=merit("U,0,0,50,50,Elm", "V,0,0,50,50,Elm", day=16))
    assert case.rows("resources", "resource participant") == ["U,Elm", "V,Mine"]


def test_nyisos_old_header(desk):
    prices = desk.rows(read("nyiso-old-congestion-header"), "prices", "location", "price")
    assert prices == [("ELM", 48), ("OAK", 42), ("system", 40)]


def test_nyisos_five_minute_prices(desk):
    prices = desk.rows(read("nyiso-five-minute-prices"), "prices", "location", "time", "minutes", "stage", "price")
    spans = ("07-15 04:00", 30), ("07-15 04:05", 60), ("07-15 04:10", 40)
    assert prices == [(name, time, 5, "real_time", price) for name in ("ELM", "system") for time, price in spans]


def test_nyisos_look_ahead_is_no_price(desk):
    text = sample("nyiso-five-minute-prices") + '"07/15/2025 00:30:00","ELM",1,999,0,0\n'
    assert desk.rows(desk.read(a=text), "prices", "price") == [30, 60, 40] * 2


def test_nyisos_generator_buses_leave_the_system_price_to_the_zones(desk):
    zones = sample("nyiso-old-congestion-header")
    buses = zones.replace("OAK", "ELM").replace("ELM", "BUS").replace(",48,", ",48.01,").replace(",42,", ",42.01,")
    prices = desk.rows(desk.read(damlbmp_zone=zones, damlbmp_gen=buses), "prices", "location", "price")
    assert prices == [("BUS 1", 48.01), ("BUS 2", 42.01), ("ELM", 48), ("OAK", 42), ("system", 40)]


def test_nyisos_integrated_load():
    demand = read("nyiso-integrated-load").tables["demand"]
    totals = demand.groupby("time")["mw"].sum()
    assert totals.to_dict() == {pd.Timestamp(f"2025-07-15T0{h}:00-04:00").timestamp(): 300 + 2 * h for h in (0, 1)}
    assert set(demand["minutes"]) == {60}


def test_the_iesos_day_ahead_lmps(desk):
    prices = desk.rows(read("ieso-2025-lmp-csv"), "prices", "location", "time", "stage", "price")
    assert prices == [
        ("ELM-LT.G1", "07-15 05:00", "day_ahead", 41),
        ("ELM-LT.G1", "07-15 06:00", "day_ahead", 31),
        ("system", "07-15 05:00", "day_ahead", 42),
        ("system", "07-15 06:00", "day_ahead", 32),
    ]


def test_the_iesos_pre_dispatch_runs_keep_their_leads(desk):
    early = sample("ieso-2025-lmp-csv").replace("13:35:36", "22:14:00")
    late = early.replace("22:14", "23:14").replace("42.00", "50").replace("32.00", "60")
    prices = desk.rows(
        desk.read(Predisp_v1=early, Predisp_v2=late), "prices", "location", "time", "lead_hours", "price"
    )
    assert [each[1:] for each in prices if each[0] == "system"] == [
        ("07-15 05:00", 1, 50),
        ("07-15 05:00", 2, 42),
        ("07-15 06:00", 2, 60),
        ("07-15 06:00", 3, 32),
    ]
    assert "day-ahead or pre-dispatch" in desk.refusal(prices=early)
    assert "2025-07-15 by its title and for 2025-07-16" in desk.refusal(Predisp_20250716=early)


def test_the_iesos_zonal_price(desk):
    prices = desk.rows(read("ieso-2025-zonal-price-xml"), "prices", "location", "time", "minutes", "price")
    assert prices == [("system", f"07-15 06:{5 * n:02}", 5, 41 + n) for n in range(12)]


def test_the_iesos_five_minute_demand(desk):
    batch = read("ieso-five-minute-demand")
    demand = desk.rows(batch, "demand", "zone", "time", "minutes", "mw")
    assert demand[:2] == [("", "06-14 05:00", 5, 16_560), ("", "06-14 05:05", 5, 16_620)]
    assert ("Toronto", "06-14 05:00", 5, 5640) in demand
    assert "MWh in five minutes" in " ".join(batch.notes)
    in_mw = desk.read(a=sample("ieso-five-minute-demand").replace(" 1380", "16560").replace(" 1385", "16620"))
    assert desk.rows(in_mw, "demand", "mw")[:2] == [16_560, 16_620]


@pytest.mark.parametrize("lots", [[(294, 295)], [(295, 294)], [(294,), (295,)], [(295,), (294,)]], ids=str)
@pytest.mark.parametrize("known_by", ["title", "name"])
def test_the_iesos_later_version_prevails(tmp_path, lots, known_by):
    case = Importer(tmp_path)
    for lot in lots:
        texts = {number: (PUBLISHED / f"ieso-versions/PUB_Demand_2026_v{number}.csv").read_text() for number in lot}
        if known_by == "title":
            notes = case(**{f"{at}-{1000 - number}": text for at, (number, text) in enumerate(texts.items())})
        else:
            notes = case(**{f"PUB_Demand_2026_v{number}": text.split("\n", 3)[3] for number, text in texts.items()})
    assert case.rows("demand", "mw") == ["13961"]
    assert ("A later version" in notes) == (294 in lots[-1])


def test_an_earlier_version_fills_the_later_ones_gaps(tmp_path):
    case, header = Importer(tmp_path), "Date,Hour,Ontario Demand\n"
    case(PUB_Demand_v9=header + "2026-10-22,1,10\n2026-10-22,3,30\n")
    case(PUB_Demand_v8=header + "2026-10-22,1,11\n2026-10-22,2,22\n")
    assert case.rows("demand", "mw") == ["10", "22", "30"]
    assert case.is_intact()


def test_a_row_of_totals_is_no_generator(desk):
    text = "Masked Gen ID,Min Run Time,Min Down Time,Start Up bid Time 1,Start Up bid Cost 1\n1,4,2,8,5\nTotal,4,2,8,5"
    assert "row 3, column Masked Gen ID: 'Total' marks a row of totals" in desk.refusal(a=text)


def test_aemos_report_with_a_line_of_spaces(desk):
    lines = (PUBLISHED / "aemo-end-of-report" / "DISPATCHPRICE.CSV").read_text().splitlines()
    assert desk.rows(desk.read(a="\n".join([*lines[:3], "  ", *lines[3:]])), "prices", "price") == [45, 50, 55]


def test_a_point_in_another_column_does_not_settle_a_start_up_cost(desk):
    text = "Masked Gen ID;Min Run Time;Min Down Time;Start Up bid Time 1;Start Up bid Cost 1"
    text += "\n1;4;.50;8;464\n2;4;2;8;3.439"
    assert "'3.439' may mean 3439 or 3.439" in desk.refusal(a=text)
    batch = desk.read(choose="decimal=comma", a=text.replace(".50", "1"))
    assert desk.rows(batch, "commitment_offers", "startup_cold") == [464, 3439]


@pytest.mark.parametrize(("written", "name"), [("11.0", "11"), ("1.1E+01", "11"), ("9.88E+07", None)])
def test_masked_numbers_as_a_spreadsheet_leaves_them(desk, written, name):
    text = f"Masked Gen ID,Min Run Time,Min Down Time,Start Up bid Time 1,Start Up bid Cost 1\n{written},4,2,8,5"
    if name:
        assert desk.rows(desk.read(a=text), "resources", "resource") == [name]
    else:
        assert "a spreadsheet has cut short" in desk.refusal(a=text)


def test_units_totals_and_remarks_round_an_operators_rows(desk):
    header, *rows = sample("nyiso-integrated-load").splitlines()
    text = "\n".join([header, ",,,,MW", *rows, "Total,,,,602", "Checked"])
    assert "--set trailer_rows=1" in desk.refusal(a=text)
    assert sum(desk.rows(desk.read(choose="trailer_rows=1", a=text), "demand", "mw")) == 602


def test_aemos_report_under_a_title(desk):
    text = "Prices for July\n" + sample("aemo-end-of-report")
    assert desk.rows(desk.read(a=text), "prices", "price") == [45, 50, 55]


@pytest.mark.parametrize(
    ("stamps", "starts"), [("00:55 01:00 01:05", "04:50 04:55 05:00"), ("01:50 01:55 02:00", "06:45 06:50 06:55")]
)
def test_nyisos_prices_cut_inside_the_repeated_hour(desk, stamps, starts):
    text = "Time Stamp,Name,LBMP ($/MWHr)\n" + "".join(f"11/02/2025 {at}:00,ELM,30\n" for at in stamps.split())
    assert desk.rows(desk.read(realtime_zone=text), "prices", "time") == [f"11-02 {at}" for at in starts.split()]


@pytest.mark.parametrize("text", [report(row(), row(asset=12)), sample("isone-load-report")], ids=["offers", "load"])
def test_a_tagged_report_with_its_columns_reversed(desk, text):
    rows = list(csv.reader(text.splitlines()))
    width = max(map(len, rows))
    turned = "\n".join(",".join((cells + [""] * (width - len(cells)))[::-1]) for cells in rows)
    ours, theirs = (desk.read(dayahead=each).tables for each in (turned, text))
    assert all(ours[name].equals(theirs[name]) for name in theirs)
    assert "trailer" in desk.refusal(dayahead=turned.replace(" lines", "0 lines"))


def test_albertas_plant_type_is_the_technology(desk):
    text = merit("U,0,0,50,50,NGCC").replace("Offer Control", "Plant_Type")
    assert desk.rows(desk.read(choose="dates=month_first", a=text), "resources", "technology") == ["NGCC"]


@pytest.mark.parametrize("mark", ["-", "."])
def test_a_reports_figure_that_is_not_yet_known(desk, mark):
    batch = desk.read(a=f"Date,Hour,Ontario Demand\n2025-07-15,1,14000\n2025-07-15,2,{mark}\n")
    assert desk.rows(batch, "demand", "mw") == [14_000]
    assert "not yet known gives no row (1 row)" in " ".join(batch.notes)


def test_a_total_under_a_tagged_report(desk):
    text = sample("isone-load-report").rstrip() + "\nTotal,,,4060\n"
    assert desk.rows(desk.read(a=text), "demand", "mw") == [1000, 1010, 1020, 1030]
