import pandas as pd
import pytest

from engine.errors import Refusal
from engine.market.tables import TABLES
from storage import api
from storage.readers import ExistingCase, read_cells
from storage.services import importing, pasting
from storage.text import labels
from tests.storage.three_units import MORE, shown

TABLE = TABLES["resources"]
HELD = {
    "resource": ["A", "B", "C", "C"],
    "participant": ["P", "Q", "R", "S"],
    "capacity_mw": [1.5, 2, 3, 3],
    "valid_from": ["", "", "", "2025-06-01"],
}


def paste(text, selected=(), column="", on_view=(0, 1, 2, 3)):
    whole = labels.as_text(TABLE.canonical(HELD), "resources", "UTC")
    rows = pasting.pasted_rows(TABLE, whole, text, on_view, selected, column)
    rows = read_cells("resources", rows, ExistingCase({"resources": TABLE.canonical(HELD)})).tables["resources"]
    return [tuple(row) for row in rows[["resource", "participant", "capacity_mw"]].to_numpy()]


def test_a_header_matches_rows_by_name_even_those_filtered_out():
    assert paste("Participant\tResource\r\nX\tb\r\n", on_view=[0]) == [("B", "X", 2)]
    assert paste("resource\tparticipant\tCapacity (MW)\nD\t'=X\t1.234,5\n") == [("D", "=X", 1234.5)]
    assert paste("resource\tvalid_from\tparticipant\nC\t1 Jun 2025\tX") == [("C", "X", 3)]


def test_a_block_runs_down_the_rows_as_they_are_sorted():
    assert paste("X\nY\n", [1], "participant", on_view=[2, 1, 0]) == [("A", "Y", 1.5), ("B", "X", 2)]
    assert paste("X", [0, 1], "participant") == [("A", "X", 1.5), ("B", "X", 2)]
    assert paste("7\n\n9", [0], "ramp_up_mw_per_minute") == [("A", "P", 1.5), ("B", "Q", 2), ("C", "R", 3)]
    assert paste("B\tX", [0], "resource") == [("B", "X", 2)]


@pytest.mark.parametrize(
    ("text", "selected", "column", "cause"),
    [
        ("", [0], "fuel", "nothing to paste"),
        ("X", [], "", "Click the cell"),
        ("X\nY", [3], "participant", "past the end"),
        ("X\tY", [0], TABLE.names[-1], "past the last column"),
        ("2025-01-01", [0], "valid_from", "tells the rows apart"),
        ("1,234", [0], "capacity_mw", "may mean 1234 or 1.234"),
        ("resource\towner\nA\tX", [], "", "no column 'owner'"),
        ("participant\nX", [0], "participant", "must name resource"),
        ("resource\tparticipant\nC\tX", [], "", "any of the 2 dated rows of C"),
        ("A\tX\nB", [0], "resource", "one rectangle"),
    ],
)
def test_a_doubtful_paste_is_refused(text, selected, column, cause):
    with pytest.raises(Refusal, match=cause):
        paste(text, selected, column)


def test_a_number_in_the_key_finds_its_row():
    table = TABLES["import_indices"]
    held = table.canonical({"intertie": "NY", "from_mw": [0, 50], "roi": 1.5, "threshold": 2})
    whole = labels.as_text(held, table.name, "UTC")
    rows = pasting.pasted_rows(table, whole, "intertie\tfrom_mw\troi\nNY\t50\t1.25", [0, 1], [], "")
    read = read_cells(table.name, rows, ExistingCase({table.name: held})).tables[table.name]
    assert read.to_numpy().tolist() == [["NY", 50, 1.25, 2]]
    with pytest.raises(Refusal, match="matches 2 rows"):
        pasting.pasted_rows(table, whole, "intertie\troi\nNY\t1.25", [0, 1], [], "")


def whole_table(case, name):
    return pd.DataFrame(shown(case, name), columns=TABLES[name].names)


def paste_into(case, name, text, selected=(), column=""):
    whole = whole_table(case, name)
    importing.edit(case, name, pasting.pasted_rows(TABLES[name], whole, text, range(len(whole)), selected, column))


def curves_of_g(case):
    return sorted((row["time"], row["price"], row["mw"]) for row in shown(case, "offers") if row["resource"] == "G")


def test_a_curve_is_pasted_whole_and_keeps_its_other_laminations_when_one_changes(case):
    paste_into(
        case,
        "offers",
        "Resource\tDate\tHour ending\tPrice\tMW\nG\t2 Nov 2025\t25\t30\t60\n" + "G\t2 Nov 2025\t25\t45\t100\n",
    )
    standing, late = ("", "500", "100"), "2025-11-02T23:00:00-05:00"
    assert curves_of_g(case) == [standing, (late, "30", "60"), (late, "45", "100")]

    paste_into(case, "offers", "$47.50", [list(whole_table(case, "offers")["price"]).index("45")], "price")
    assert curves_of_g(case) == [standing, (late, "30", "60"), (late, "47.5", "100")]

    whole = whole_table(case, "offers")
    place = list(whole["price"]).index("47.5")
    importing.edit(case, "offers", pasting.edited_rows(TABLES["offers"], whole, place, "mw", "90"))
    assert curves_of_g(case) == [standing, (late, "30", "60"), (late, "47.5", "90")]
    with pytest.raises(Refusal, match="must not fall"):
        importing.edit(case, "offers", pasting.edited_rows(TABLES["offers"], whole, place, "price", "29"))


def test_a_column_of_figures_runs_down_the_hours_through_the_clock_change(case):
    before = {row["time"]: row["mw"] for row in shown(case, "demand")}
    paste_into(case, "demand", "601\n602\n", [1], "mw")
    paste_into(case, "demand", "2025-11-02 05:00\t\t\t605", [0], "time")
    pasted = {"01:00:00-04:00": "601", "01:00:00-05:00": "602", "05:00:00-05:00": "605"}
    after = before | {f"2025-11-02T{time}": mw for time, mw in pasted.items()}
    assert {row["time"]: row["mw"] for row in shown(case, "demand")} == after


@pytest.mark.slow
def test_every_dated_table_takes_its_own_rows_back(case):
    api.import_files(case, MORE)
    for name in (name for name, table in TABLES.items() if table.timed):
        if len(before := whole_table(case, name)):
            paste_into(case, name, before.to_csv(sep="\t", index=False))
            assert sorted(whole_table(case, name).to_numpy().tolist()) == sorted(before.to_numpy().tolist())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time\tmw\n2025-11-02 01:00\t5", "comes twice on the night"),
        ("time\thoep\n2025-11-02 09:00\t5", "no column 'hoep'"),
        ("zone\tmw\nWest\t5", "needs a column time"),
    ],
)
def test_a_doubtful_paste_of_dated_rows_changes_nothing(case, text, cause):
    before = case.read_bytes()
    with pytest.raises(Refusal, match=cause):
        paste_into(case, "demand", text)
    assert case.read_bytes() == before
