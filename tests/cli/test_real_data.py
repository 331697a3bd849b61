"""Operators' files from import to export, against figures from an independent reading."""

from collections import Counter

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from tests.outside import MARKETS, needs_market_data

pytestmark = [needs_market_data, pytest.mark.slow]


def hour_ending(row):
    return int(row["time"][11:13]) + 1


def test_a_heat_wave_in_new_england(offerlens, tmp_path):
    case, folder = tmp_path / "heat.olcase", MARKETS / "isone"
    offerlens("import", case, *folder.glob("hbrealtime*"), *folder.glob("system_load_*"))
    for rulebook in "ontario-msp-2006", "iso-ne":
        said = offerlens("run", case, "--rulebook", rulebook, "--from", "2025-06-24", "--set", "exchange_rate=1").said
        assert "short in 4 hours (2025-06-24, hours ending 17 to 20)" in said
        assert "no imports" in said
        assert "the price cap hides any impact" in said
        assert "No findings" not in said
        prices = {hour_ending(row): row["price"] for row in offerlens("show", case, "lmp").rows}
        assert [prices[hour] for hour in (4, 12, 15, 21)] == ["49.21", "181.93", "261.68", "371.66"]
        reliable = {hour_ending(row) for row in offerlens("show", case, "findings").rows if row["reliable"] == "true"}
        assert not reliable & {17, 18, 19, 20}

        offerlens("export", case, tmp_path / "heat.xlsx")
        with CalamineWorkbook.from_path(tmp_path / "heat.xlsx") as book:
            headings, *hours = book.get_sheet_by_name("Hours", load_merged_cells=False).to_python()
            assert [number for number, row in enumerate(hours, 1) if row[headings.index("Short")] == "Yes"] == [
                17,
                18,
                19,
                20,
            ]
            assert "hours ending 17 to 20" in str(
                book.get_sheet_by_name("Summary", load_merged_cells=False).to_python()
            )
    tests = offerlens("show", case, "tests", "--time", "2025-06-24T15:00").rows
    assert sum((row["test"], row["outcome"]) == ("pivotal", "triggered") for row in tests) == 12


@pytest.mark.parametrize("rulebook", ["ontario-msp-2006", "ieso-ex-ante", "iso-ne", "nyiso-rt-amp", "pjm-tps"])
def test_five_days_of_alberta_support_no_finding_and_say_what_to_import(offerlens, tmp_path, rulebook):
    case = tmp_path / "alberta.olcase"
    offerlens("import", case, MARKETS / "aeso" / "merit_data.csv")
    said = offerlens("run", case, "--rulebook", rulebook, "--set", "exchange_rate=1").said
    assert not said.splitlines()[1].startswith("No ")
    assert "Import a costs table" in said
    assert "Import a list with the columns resource and participant" in said
    findings = offerlens("show", case, "findings").rows
    assert [row for row in findings if row["reliable"] == "true" or row["kind"] == "physical_withholding"] == []


def test_a_winter_of_ontario_hydro(offerlens, tmp_path):
    case, folder = tmp_path / "hydro.olcase", MARKETS / "ontario-hydro"
    largest = pd.read_csv(folder / "output_capability.csv").groupby("resource")[["output_mw", "capability_mw"]].max()
    plants = pd.DataFrame({"participant": largest.index, "capacity_mw": largest.max(axis=1)})
    plants.assign(fuel="hydro", energy_limited="true").to_csv(tmp_path / "resources.csv")
    (tmp_path / "market.csv").write_text("key,value\ntimezone,Etc/GMT+5\n")
    offerlens("import", case, folder, tmp_path / "resources.csv", tmp_path / "market.csv")
    assert "Nothing could be tested" in offerlens("run", case, "--rulebook", "ontario-msp-2006").said
    options = "--from", "2022-02-06", "--set", "elg.require_pre_dispatch=false"
    said = offerlens("run", case, "--rulebook", "ontario-msp-2006", *options).said
    assert "23 of the 29 plant-days" in said

    tests = offerlens("show", case, "tests").rows
    days = Counter(row["time"][:10] for row in tests if (row["test"], row["outcome"]) == ("conduct.water", "triggered"))
    assert (days.total(), days["2022-03-05"] + days["2022-03-06"]) == (29, 23)
    assert "58 tests of impact or profit could not be applied" in said.splitlines()[1]
    for later in "impact.water", "profit.water":
        outcomes = {(row["outcome"], "lacks offers" in row["reason"]) for row in tests if row["test"] == later}
        assert outcomes == {("untestable", True)}
    assert offerlens("show", case, "findings").rows == []
