import pytest

from engine.errors import Refusal
from engine.market.tables import TABLES
from storage import pasting, presentation

TABLE = TABLES["resources"]
HELD = {
    "resource": ["A", "B", "C", "C"],
    "participant": ["P", "Q", "R", "S"],
    "capacity_mw": [1.5, 2, 3, 3],
    "valid_from": ["", "", "", "2025-06-01"],
}


def paste(text, selected=(), column="", on_view=(0, 1, 2, 3)):
    whole = presentation.as_text(TABLE.canonical(HELD), "resources", "UTC")
    rows = pasting.pasted_rows(TABLE, whole, text, on_view, selected, column)
    return [(name, owner, float(mw)) for name, owner, mw in rows[["resource", "participant", "capacity_mw"]].to_numpy()]


def test_a_header_matches_rows_by_name_even_those_filtered_out():
    assert paste("Participant\tResource\r\nX\tb\r\n", on_view=[0]) == [("B", "X", 2)]
    assert paste("resource\tparticipant\tCapacity (MW)\nD\t'=X\t1.234,5\n") == [("D", "=X", 1234.5)]
    assert paste("resource\tvalid_from\tparticipant\nC\t1 Jun 2025\tX") == [("C", "X", 3)]


def test_a_block_runs_down_the_rows_as_they_are_sorted():
    assert paste("X\nY\n", [1], "participant", on_view=[2, 1, 0]) == [("B", "X", 2), ("A", "Y", 1.5)]
    assert paste("X", [0, 1], "participant") == [("A", "X", 1.5), ("B", "X", 2)]
    assert paste("X\n\nY", [0], "participant") == [("A", "X", 1.5), ("B", "", 2), ("C", "Y", 3)]
    assert paste("B\tX", [0], "resource") == [("B", "X", 2)]


@pytest.mark.parametrize(
    ("text", "selected", "column", "cause"),
    [
        ("", [0], "fuel", "nothing to paste"),
        ("X", [], "", "Click the cell"),
        ("X\nY", [3], "participant", "past the end"),
        ("X\tY", [0], "valid_to", "past the last column"),
        ("2025-01-01", [0], "valid_from", "tells the rows apart"),
        ("1,234", [0], "capacity_mw", "may mean 1234 or 1.234"),
        ("resource\towner\nA\tX", [], "", "no column 'owner'"),
        ("participant\nX", [0], "participant", "must name resource"),
        ("resource\tparticipant\nC\tX", [], "", "matches 2 rows"),
        ("A\tX\nB", [0], "resource", "one rectangle"),
    ],
)
def test_a_doubtful_paste_is_refused(text, selected, column, cause):
    with pytest.raises(Refusal, match=cause):
        paste(text, selected, column)
