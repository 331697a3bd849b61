"""The workbook of the three units, read by another library than the one that wrote it."""

import hashlib
from datetime import datetime

import pandas as pd
import pytest

from engine.results.tables import BULK, RESULTS, ResultTable
from storage import api
from storage.db.case import Case
from storage.exports.xlsx import table_sheets
from storage.services import importing
from storage.text.labels import words
from tests.storage.three_units import MARKET, ONTARIO, copied, shown, sql


def rows(sheet, *headings):
    first, *others = sheet.values
    return [tuple(row[first.index(heading)] for heading in headings) for row in others]


def cell(sheet, heading):
    return sheet.cell(2, next(sheet.values).index(heading) + 1)


def text_of(sheet):
    return "\n".join(str(value) for row in sheet.values for value in row if value is not None)


@pytest.fixture(scope="module")
def book(case, exported):
    return exported(case, workings=True)


def test_with_no_workings_it_is_a_dozen_sheets_and_opens_on_charts(case, book, exported):
    short = exported(case)
    assert [title for title in short.sheetnames if not title.startswith("Unreliable")] == [
        *("Summary", "Episodes", "Findings", "Docket", "Participants", "Dearest hours", "Price setters"),
        *("Benchmark", "Market power", "Hours", "Parameters", "Sources", "Chart data"),
    ]
    setters = dict(rows(short["Price setters"], "Name", "Share (%)"))
    assert (setters["Alder"], setters["Birch"]) == pytest.approx((100 * 22 / 25, 100 * 3 / 25))
    assert "--workings" in text_of(short["Summary"]) and "--workings" not in text_of(book["Summary"])
    for title in short.sheetnames[1:]:
        assert list(short[title].values) == list(book[title].values)
    drawn = []
    for chart in short["Summary"]._charts:  # noqa: SLF001
        sheet, cells = chart.series[-1].val.numRef.f.split("!")
        drawn.append([cell.value for (cell,) in short[sheet.strip("'")][cells if ":" in cells else f"{cells}:{cells}"]])
    prices, costs, *_ = drawn
    assert (sorted(prices), costs) == ([10] * 22 + [90] * 3, [66_000])


def test_the_operators_log_is_set_beside_the_run(case, exported, tmp_path):
    """G is flagged in three hours, of which the operator mitigated the first."""
    (tmp_path / "mitigation_log.csv").write_text("time,resource\n2025-11-02T01:00-04:00,G\n")
    api.import_files(own := copied(case, tmp_path), tmp_path / "mitigation_log.csv")
    book = exported(own)
    assert rows(book["Against the operator"], "Resource", "Both hours", "Operator only hours") == [("G", 1, 0)]
    assert "The operator mitigated 1 resource-hour" in text_of(book["Summary"])


def test_only_the_offices_workbook_takes_the_workings(case, offerlens, tmp_path):
    for name, *options in ["a.csv"], ["a.xlsx", "--anonymise"]:
        said = offerlens("export", case, tmp_path / name, *options, "--workings", status=1).said
        assert "The workings go into the office's workbook" in said


def test_the_summary_gives_the_figures_and_what_they_rest_on(book):
    assert book.sheetnames[:3] == ["Summary", "Episodes", "Findings"]
    figures = {label: value for label, value, _ in reversed(list(book["Summary"].values))}
    expected = {
        "Reliable findings": 2,
        "Unreliable findings": 1,
        "Episodes": 1,
        "Cost to load": 66_000,
        "1. Alder": 66_000,
        "Hours cleared": 25,
        "Cost of the dispatch": 116_500,
        "Replication error, largest": 310,
        "Prices replicated within $1": 24 / 25,
        "In the period": 25,
        "Profit test": 3,
        "First day": datetime(2025, 11, 2),
    }
    assert {label: figures[label] for label in expected} == expected
    said = text_of(book["Summary"])
    for phrase in "Three units", "Synthetic market", "rebuttable presumption", ONTARIO, "America/Toronto":
        assert phrase in said
    assert "Assumed parameters are in use" in said
    assert "changed 1 parameter: elg.materiality = 0.9" in said


def test_the_offices_workbook_is_marked_confidential(book):
    assert "Internal and confidential" in book["Summary"]["A3"].value
    assert all("Confidential" in sheet.oddHeader.left.text for sheet in book)


def test_the_summary_links_to_every_sheet(book):
    links = [row[0].hyperlink.location for row in book["Summary"].rows if row[0].hyperlink]
    assert links == [f"'{title}'!A1" for title in book.sheetnames[1:]]


def test_unreliable_findings_stand_apart_and_the_two_one_oclocks_differ(book):
    headings = "Time", "Time: UTC offset", "Kind", "Price ($/MWh)", "Competitive price ($/MWh)", "Profit gain ($)"
    figures = "Economic withholding", 90, 30, 30_000
    one, six = datetime(2025, 11, 2, 1), datetime(2025, 11, 2, 18)
    assert rows(book["Findings"], *headings) == [(one, -4, *figures), (one, -5, *figures)]
    assert rows(book["Unreliable findings"], *headings) == [(six, -5, *figures)]
    assert "$310.00 from the published price" in cell(book["Unreliable findings"], "Caveats").value
    assert rows(book["Episodes"], "Start", "End", "Cost to load ($)") == [(one, datetime(2025, 11, 2, 2), 66_000)]


def test_a_test_has_its_figures_unit_and_clause_and_a_missing_figure_is_empty(book):
    tests = rows(book["Tests"], "Test", "Value", "Threshold", "Unit", "Outcome", "Clause", "From MW")
    assert tests.count(("Price impact", 90, 60, "$/MWh", "Triggered", "§3.1.4", None)) == 3
    assert ("Price impact", "impact") in rows(book["Rules"], "Test", "Code")


def test_assumed_and_changed_parameters_are_marked(book):
    found = {row[0].value: (row[1].value, row[3].value, row[0].fill.fill_type) for row in book["Parameters"].rows}
    assert found["screen.price"] == (50, "Stated", None)
    assert found["reference.min_hours"] == (10, "Assumed", "solid")
    assert found["elg.materiality"] == (0.9, "Changed", "solid")


def test_every_table_is_ready_to_filter_and_print(book):
    assert cell(book["Findings"], "Time").number_format == "yyyy-mm-dd hh:mm"
    assert cell(book["Findings"], "Profit gain ($)").number_format.startswith('"$"#,##0.00')
    # Sorting a sheet that formulas point into would garble them.
    pointed_into = {"Parameters", *book.sheetnames[book.sheetnames.index("Live results") :]}
    for sheet in book.worksheets[1:-2]:
        assert (sheet.freeze_panes, sheet.print_title_rows) == ("A2", "$1:$1")
        assert sheet.auto_filter.ref == (None if sheet.title in pointed_into else sheet.dimensions)
        assert sheet.sheet_properties.pageSetUpPr.fitToPage
        assert "Synthetic market" in sheet.oddHeader.right.text


def test_each_result_table_with_rows_has_a_sheet_with_all_of_them(book, case):
    others = RESULTS.keys() - {"summary", "notes", "funnel", "reasons", "findings", "episodes", *BULK}
    stored = {words(name): count for name in others if (count := len(shown(case, name)))}
    assert {"Counterfactuals", "Gains", "Structure", "Persistence"} <= stored.keys()
    assert {title: book[title].max_row - 1 for title in map(words, others) if title in book} == stored


def test_a_newly_declared_table_appears_by_itself(case, exported, tmp_path, monkeypatch):
    table = ResultTable("a_table_with_a_name_too_long_for_a_sheet", "A trial", {"day": "date", "share": "percent"})
    monkeypatch.setitem(RESULTS, table.name, table)
    own = copied(case, tmp_path)
    sql(own, f"CREATE TABLE run_{table.name} AS SELECT 1 AS run, '2025-11-02' AS day, 12.5 AS share")
    assert rows(exported(own, workings=True)["A table with a name too long fo"], "Day", "Share (%)") == [
        (datetime(2025, 11, 2), 12.5)
    ]


@pytest.mark.slow
def test_the_sources_are_those_that_the_run_read(case, exported, tmp_path):
    own = copied(case, tmp_path)
    (tmp_path / "costs.csv").write_text("resource,marginal_cost\nG,85\n")
    api.import_files(own, tmp_path / "costs.csv")
    with Case.open(own) as opened:
        opened.restore(1)
    importing.edit(own, "costs", pd.DataFrame({"resource": ["G"], "marginal_cost": ["95"]}))
    api.run(own, ONTARIO)
    files = {(file.name, hashlib.sha256(file.read_bytes()).hexdigest()) for file in MARKET.iterdir()}
    first, latest = exported(own, run=1, workings=True), exported(own, workings=True)
    assert set(rows(first["Sources"], "File", "SHA-256")) == set(rows(latest["Sources"], "File", "SHA-256")) == files
    assert "Edited costs" not in text_of(first["Inputs"])
    assert rows(latest["Inputs"], "Revision", "Description")[-1] == (4, "Edited costs")
    assert rows(latest["Findings"], "Time") == [("None",)]


def test_the_summary_says_what_could_not_be_tested(exported, tmp_path):
    own = tmp_path / "no costs.olcase"
    api.import_files(own, *(file for file in MARKET.iterdir() if file.stem != "costs"))
    api.run(own, ONTARIO)
    summary = exported(own)["Summary"]
    assert any(
        str(test).startswith("Conduct") and "No reference level" in why for test, _, why in summary.values if why
    )
    assert "No test that was applied lacked" not in text_of(summary)


def test_a_dispatch_has_no_findings_to_speak_of(case, exported, tmp_path):
    own = copied(case, tmp_path)
    api.dispatch(own)
    book = exported(own)
    assert "Findings" not in book
    assert "findings" not in text_of(book["Summary"]).lower()
    assert sum(price for (price,) in rows(book["Hours"], "Price ($/MWh)")) == 22 * 10 + 3 * 90


def test_a_table_past_the_row_limit_goes_on_in_further_sheets(book, case, exported, monkeypatch):
    monkeypatch.setattr(table_sheets, "ROWS_PER_SHEET", 10)
    split = exported(case)
    parts = [rows(split[title], "Time", "Time: UTC offset") for title in ("Hours", "Hours (2)", "Hours (3)")]
    assert [len(part) for part in parts] == [10, 10, 5]
    assert [row for part in parts for row in part] == rows(book["Hours"], "Time", "Time: UTC offset")


def test_text_stays_text(oddly_named, exported):
    book = exported(oddly_named, workings=True)
    assert rows(book["Findings"], "Participant", "Resources", "Price (EUR/MWh)") == [("=1+1", "@G_1", 90)] * 2
    assert set(rows(book["Structure summary"], "Participant")) == {("=1+1",), ("<r>&</r>",)}
    assert ("007",) in rows(book["Gains"], "Resource")
    assert book["Summary"]["A1"].value == "-R&D é"
    assert "Synthetic" not in text_of(book["Summary"])
    cells = [cell for sheet in book.worksheets[1:] for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert not any(cell.hyperlink for cell in cells)
