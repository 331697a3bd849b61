import pytest

CLEAN = "resource,participant,capacity_mw\nCôte,Alder,1234.5\nG2,Birch,20\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("ô", "o\u0302"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r").strip(),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";").replace("1234.5", "1.234,5"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace("resource,participant,capacity_mw", "Resource,PARTICIPANT,Capacity (MW)"),
        "Resource list, by participant\nDate,2025-01-06\n\n" + CLEAN.replace("\nG2", "\n\n,,\nG2") + "\n  \n",
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("5\n", "5,\n").replace("20\n", "20,\n"),
    ],
    ids=range(15),
)
def test_untidy_files_read_as_clean_ones(desk, content):
    rows = desk.rows(desk.read(resources=content), "resources", "resource", "participant", "capacity_mw")
    assert rows == [("Côte", "Alder", 1234.5), ("G2", "Birch", 20)]


def test_names_stay_as_typed_and_choices_and_fuels_lose_their_case(desk):
    text = "resource,participant,capacity_mw,kind,fuel,energy_limited\n 007,NA,1,Import,Gas,YES\n1e3,None,1,,,\n"
    rows = desk.rows(
        desk.read(resources=text), "resources", "resource", "participant", "kind", "fuel", "energy_limited"
    )
    assert rows == [("007", "NA", "import", "gas", "true"), ("1e3", "None", "generator", "", "false")]


def prices(separator, *cells):
    rows = (f'2025-01-06T{hour:02}:00{separator}"{cell}"\n' for hour, cell in enumerate(cells))
    return f"time{separator}price\n" + "".join(rows)


@pytest.mark.parametrize(
    ("separator", "cells", "expected"),
    [
        (",", ["1,234", "7"], [1234, 7]),
        (",", ["1.234", "$5", "(2.5)", "−3", "1 000", "1e3"], [1.234, 5, -2.5, -3, 1000, 1000]),
        (";", ["1,234", "2,5", "1.234"], [1.234, 2.5, 1234]),
        (";", ["1,234", "2.5", "1.234"], [1234, 2.5, 1.234]),
        (";", ["12 345,678", "807,204"], [12345.678, 807.204]),
        (";", ["12'345,678"], [12345.678]),
        (";", ["0,125", "1,234"], [0.125, 1.234]),
        ("\t", ["1.234", "2.5"], [1.234, 2.5]),
        (",", ["3.439", "4"], [3.439, 4]),
        (",", ["3.439", "464", "2.5"], [3.439, 464, 2.5]),
    ],
)
def test_other_numbers_settle_what_a_comma_means(desk, separator, cells, expected):
    assert desk.rows(desk.read(prices=prices(separator, *cells)), "prices", "price") == expected


@pytest.mark.parametrize(
    ("separator", "cells", "cause"),
    [
        (";", ["1,234"], "'1,234' may mean 1234 or 1.234"),
        (";", ["1.234"], "'1.234' may mean 1234 or 1.234"),
        ("\t", ["1,234"], "may mean"),
        ("\t", ["1.234"], "may mean"),
        (",", ["3.439", "464"], "'3.439' may mean 3439 or 3.439"),
        (",", ["1,234", "2,5"], "may mean"),
        (";", ["2,5", "3.5"], "'2,5' has a decimal comma"),
        *((",", [cell], f"'{cell}' is not a number") for cell in ("nan", "inf", "1_0", "1,23,4", "5%", "1-2", "?")),
        (",", ["1e999"], "too large"),
    ],
)
def test_doubtful_numbers_are_refused(desk, separator, cells, cause):
    assert cause in desk.refusal(prices=prices(separator, *cells))


def test_dates_with_the_year_last_need_a_day_above_twelve(desk):
    text = "date,fuel,price\n03/04/2025,gas,3\n"
    assert "'03/04/2025' may have the day or the month first" in desk.refusal(fuel_prices=text)
    assert desk.rows(desk.read(fuel_prices=text + "13/04/2025,gas,3\n"), "fuel_prices", "date")[0] == "2025-04-03"
    assert desk.rows(desk.read(fuel_prices=text + "04/13/2025,gas,3\n"), "fuel_prices", "date")[0] == "2025-03-04"
    assert "does not settle" in desk.refusal(fuel_prices=text + "13/04/2025,gas,3\n04/13/2025,gas,3\n")


@pytest.mark.parametrize("row", ["G2,Birch,1,234,", "G2,Birch,5", "Total"])
def test_a_ragged_row_is_refused(desk, row):
    message = desk.refusal(resources=f"resource,participant,capacity_mw,min_mw\nG1,Alder,5,1\n{row}\n")
    assert f"resources.csv, row 3: '{row}' has" in message


def test_a_row_number_is_the_line_in_an_editor(desk):
    text = 'Title\r\n\r\nresource,participant,capacity_mw,remark\r\nG1,A,5,"two\r\nlines"\r\n\r\nG2,B,x,\r\n'
    assert desk.refusal(resources=text).startswith("resources.csv, row 7, column capacity_mw: 'x' is not a number.")


def test_an_open_quotation_mark_does_not_swallow_rows(desk):
    assert "row 2: a quotation mark" in desk.refusal(resources=CLEAN.replace("Alder", '"Alder'))


def test_many_faults_show_each_kind_and_a_count(desk):
    lines = desk.refusal(demand="time,mw\n" + "soon,1\n" * 30 + "2025-01-06T00:00,x\n", prices="").split("\n")
    assert len(lines) == 11
    assert lines[-1] == "There are 22 more."
    assert any("row 32, column mw" in line for line in lines)
    assert any("prices.csv is empty" in line for line in lines)


def test_an_unknown_column_is_noted(desk):
    assert "column colour was not used" in desk.notes(resources="resource,participant,capacity_mw,colour\nG,A,1,red\n")


@pytest.mark.parametrize(
    ("name", "header", "meant"),
    [
        ("resources", "resource,participant,capacity_mw,feul", "fuel"),
        ("resources", "resource,participant,capacity,fuel", "capacity_mw"),
        ("resources", "resource,participant,capacity_mw,energy_limit", "energy_limited"),
        ("offers", "resource,price,mw,tme", "time"),
        ("offers", "resource,price,mw,timestamp", "time"),
        ("offers", "resource,price,mw,hour", "time"),
        ("unnamed", "resource,time,mw,prise", "Rename"),
        ("hourly", "date,hour_ending,price,predispatch_prise", "predispatch_price"),
    ],
)
def test_a_misspelt_column_is_refused(desk, name, header, meant):
    assert meant in desk.refusal(**{name: f"{header}\n1,1,1,1\n"})


def test_absent_and_doubled_columns(desk):
    assert "offers table needs a column mw" in desk.refusal(offers="resource,price\nG1,1\n")
    assert "needs a column hour_ending" in desk.refusal(offers="resource,date,price,mw\nG1,2025-01-06,1,1\n")
    assert "both name the column mw" in desk.refusal(demand="time,mw,MW\n2025-01-06T00:00,1,2\n")


def test_everyday_names(desk, case):
    batch = desk.read(
        case,
        a="date,hour_ending,load_mw\n2025-01-06,1,900\n",
        b="date,hour_ending,resource,output_mw,capability_mw\n2025-01-06,1,G1,5,9\n2025-01-06,2,G1,,8\n",
        c="date,hour_ending,price,predispatch_price\n2025-01-06,1,20,41\n2025-01-06,2,21,\n2025-01-06,3,,43\n",
    )
    assert desk.rows(batch, "demand", "time", "mw", "stage") == [("01-06 05:00", 900, "")]
    assert desk.rows(batch, "schedules", "mw", "stage") == [(5, "real_time")]
    assert desk.rows(batch, "availability", "available_mw", "stage") == [(9, ""), (8, "")]
    assert desk.rows(batch, "prices", "price", "stage", "lead_hours") == [
        (41, "pre_dispatch", 1),
        (20, "real_time", None),
        (21, "real_time", None),
        (43, "pre_dispatch", 1),
    ]
    assert "a.csv was read by its columns: load_mw as demand." in batch.notes


@pytest.mark.parametrize("name", ["prices", "ontario"])
def test_hoep_is_a_price(desk, name):
    alone = desk.read(**{name: "time,HOEP\n2025-01-06T00:00,20\n"})
    assert desk.rows(alone, "prices", "price", "stage") == [(20, "")]
    both = desk.read(**{name: "time,hoep,predispatch_price\n2025-01-06T00:00,20,30\n"})
    assert desk.rows(both, "prices", "price", "stage") == [(30, "pre_dispatch"), (20, "real_time")]


def test_wide_tables(desk, case):
    text = "date,hour_ending,stage,G2,G1\n2025-01-06,1,day_ahead,5,\n2025-01-06,2,,0,7\n"
    assert desk.rows(
        desk.read(case, availability=text), "availability", "resource", "time", "stage", "available_mw"
    ) == [
        ("G1", "01-06 06:00", "", 7),
        ("G2", "01-06 05:00", "day_ahead", 5),
        ("G2", "01-06 06:00", "", 0),
    ]
    assert "row 3, column G9: 'G9' is not a resource" in desk.refusal(case, schedules=text.replace("G1", "G9"))
    assert "row 3, column G1: '-7' is below 0" in desk.refusal(case, availability=text.replace(",7", ",-7"))
    assert "number 3 holds values but has no name" in desk.refusal(case, schedules="time,G1,\n2025-01-06T00:00,1,2\n")
