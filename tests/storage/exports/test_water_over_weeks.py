"""A finding on a week's water, from a case file to its pack."""

import openpyxl
import pandas as pd
import pytest
from pytest import approx

from storage import api
from storage.exports.formulas import ALL_TRIGGER
from tests.engine.screens.ontario.test_water_horizons import GAIN, WEEKLY, in_two_markets
from tests.storage.exports.programs import recalculated, table, without_results

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def weekly(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weekly")
    for name, rows in in_two_markets().rows.items():
        rows = pd.DataFrame(rows)
        rows = rows.assign(time=pd.to_datetime(rows["time"], unit="s")) if "time" in rows else rows
        rows.to_csv(folder / f"{name}.csv", index=False)
    case = tmp_path_factory.mktemp("case") / "weekly.olcase"
    api.import_files(case, folder)
    api.run(case, "ontario-msp-2006", first="2025-01-06", parameters=WEEKLY)
    return case


def test_any_hour_of_the_week_shows_its_tests(weekly):
    tests = api.read_table(weekly, "tests", time="2025-01-09T15:00")
    assert tests["outcome"][tests["test"].str.endswith(".water")].tolist() == ["triggered"] * 3


def test_a_pack_hides_rivals_prices_on_every_day(weekly, tmp_path):
    """Alder's own $10 sets the first day's price. Rivals set all the others."""
    api.export(weekly, tmp_path / "pack.xlsx", participant="Alder")
    hours = table(openpyxl.load_workbook(tmp_path / "pack.xlsx", data_only=True)["Day prices"])
    assert [isinstance(hour["Price"], str) for hour in hours] == [False] * 24 + [True] * 144


def test_a_packs_formulas_cover_the_week(weekly, tmp_path):
    api.export(weekly, pack := weekly.with_name("pack.xlsx"), participant="Alder", ranges=False)
    tests = table(openpyxl.load_workbook(pack)["Live tests"])
    assert all(str(row[name]).startswith("=") for row in tests[:2] for name in ("Value", "Threshold"))
    without_results(pack, tmp_path / "pack.xlsx")
    book = recalculated(tmp_path)["pack"]
    figures = [row[name] for row in table(book["Live tests"]) for name in ("Value", "Threshold")]
    assert figures == approx([5, 85, 24 * 168, 7 * 150, GAIN, 0])
    assert [row["Outcome"] for row in table(book["Live results"])] == [ALL_TRIGGER]
