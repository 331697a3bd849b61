"""The package of docs/new-market.md, built as a wheel and installed beside the program, with some faulty ones."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest
from hatchling.builders.wheel import WheelBuilder

from storage import api
from tests.manual.pages import DOCS, ROOT, arguments, blocks, page
from tests.storage.exports.programs import everything_in, table

pytestmark = pytest.mark.slow

MORE = ["run june.olcase --rulebook northland --set dominance.share=60", "show june.olcase counts"]


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("author")
    shutil.copytree(DOCS / "example", folder / "docs" / "example")
    for block in (block for block in blocks(page("new-market")) if block.file):
        block.save(folder)
    [wheel] = WheelBuilder(str(folder / "northland")).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as files:
        files.extractall(folder / "site")
    (faulty := folder / "site" / "faulty-0.1.dist-info").mkdir()
    (faulty / "METADATA").write_text("Metadata-Version: 2.1\nName: faulty\nVersion: 0.1\n")
    points = "absent = nowhere", "iso-ne = offerlens_northland", "southland = offerlens_northland"
    (faulty / "entry_points.txt").write_text("\n".join(["[offerlens.rulebooks]", *points]))
    return folder


@pytest.fixture(scope="module")
def seen(copy):
    commands = [arguments(words) for block in blocks(page("new-market")) for words in block.commands]
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("northland_analyst.py")],
        input=json.dumps(commands + [line.split() for line in MORE]),
        cwd=copy,
        env=os.environ
        | {"PYTHONPATH": os.pathsep.join(map(str, (ROOT, copy / "site"))), "OFFERLENS_HOME": str(copy / "home")},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def rows(seen, command, *columns):
    return [tuple(row[name] for name in columns) for row in csv.DictReader(io.StringIO(seen[command]))]


def test_a_faulty_package_is_named_with_its_fault_and_stops_nothing(seen):
    assert seen["packages"].splitlines() == [
        "absent: faulty 0.1 cannot be used (ModuleNotFoundError: No module named 'nowhere')",
        "iso-ne: faulty 0.1 cannot be used (another rulebook has that name)",
        "northland: offerlens-northland 1.0",
        "southland: faulty 0.1 cannot be used (its rulebook.toml is named northland)",
    ]


def test_its_parameters_are_listed(seen):
    listed = rows(seen, "rulebook northland", "parameter", "value", "basis", "clause")
    assert len(listed) == 6 + 8  # its own, and those that every rulebook has
    assert listed[0] == ("dominance.share", "40", "stated", "Section 1")


def test_the_finding(seen):
    """Alder earns 400 × (180 − 10) = $68,000, against 400 × (60 − 10) + 100 × (60 − 30) = $23,000."""
    columns = "time", "resources", "kind", "price", "competitive_price", "cost_to_load", "profit_gain", "reliable"
    assert rows(seen, "show june.olcase findings", *columns) == [
        ("2025-06-24T15:00:00-04:00", "Peaker", "dominance", "180", "60", "66000", "45000", "true")
    ]


def test_why_the_next_hour_is_not_flagged(seen):
    columns = "participant", "resource", "test", "value", "threshold", "outcome"
    assert sorted(rows(seen, "show june.olcase tests --time 2025-06-24T16:00", *columns)) == [
        ("Alder", "", "pivotal.share", "55.555555556", "40", "triggered"),
        ("Alder", "Base", "conduct.dominance", "10", "15", "not_triggered"),
        ("Alder", "Peaker", "conduct.dominance", "48", "45", "triggered"),
        ("Alder", "Peaker", "impact.dominance", "60", "75", "not_triggered"),
        ("Birch", "", "pivotal.share", "11.111111111", "40", "not_triggered"),
        ("Birch", "Mid", "conduct.dominance", "", "", "exempt"),
        ("Cedar", "", "pivotal.share", "33.333333333", "40", "not_triggered"),
        ("Cedar", "Top", "conduct.dominance", "", "", "exempt"),
    ]


def test_with_a_higher_limit_nobody_is_dominant(seen):
    assert rows(seen, MORE[1], "test", "outcome", "count") == [
        ("pivotal.share", "not_triggered", "72"),
        ("conduct.dominance", "exempt", "96"),
    ]


@pytest.mark.parametrize("name", ["june.xlsx", "alder.xlsx"])
def test_a_workbook_has_its_thresholds_as_formulas(copy, seen, name):
    values, formulas = (
        table(openpyxl.load_workbook(copy / name, data_only=only)["Live tests"]) for only in (True, False)
    )
    # The two prices are rivals' offers.
    impact, heading = (
        ((180, 75), "Threshold") if name == "june.xlsx" else (("180 to 190", "75 to 85"), "Threshold, mid-range")
    )
    assert [(row["Value"], row["Threshold"]) for row in values[-2:]] == [(200, 45), impact]
    assert [formulas[-2]["Threshold"][0], formulas[-1][heading][0]] == ["=", "="]


@pytest.mark.parametrize("name", ["alder.pdf", "alder.xlsx"])
def test_the_pack_cites_its_clauses_and_gives_nothing_of_a_rival(copy, seen, name):
    text = everything_in(copy / name)
    assert [words for words in ("Section 1", "Section 2", "Section 3", "Peaker") if words not in text] == []
    assert [words for words in ("Birch", "Cedar", "55.6%", "55.55") if words in text] == []


def test_the_run_is_verified(seen):
    assert seen["verify june.olcase"].count(": same.") == 1


def test_the_window_lists_it_runs_it_and_shows_its_evidence(seen):
    assert {"northland", "iso-ne"} <= set(seen["rulebooks"]) and "southland" not in seen["rulebooks"]
    wanted = "Alder: Dominance", "Section 2", "It offers 55.6%, against 40%", "$45.00", "$75.00", "$66,000"
    assert [words for words in wanted if words not in seen["evidence"]] == []


def test_a_copy_without_the_package_reads_the_run_and_says_what_it_lacks(copy, seen):
    case = copy / "june.olcase"
    assert api.read_table(case, "findings", run=1)["cost_to_load"].tolist() == [66_000]
    assert api.read_table(case, "runs")["package"][0] == "offerlens-northland 1.0"
    with pytest.raises(api.Refusal, match="'northland', which this copy of Offerlens lacks"):
        api.read_table(case, "tests", run=1, time="2025-06-24T16:00")
    said = " ".join(api.read_table(case, "verification").to_numpy(dtype=str).ravel())
    assert "offerlens-northland 1.0 (now not installed)" in said
