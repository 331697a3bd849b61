"""Days of 23, 24 and 25 hours from file to finding, chart and export, on a computer in some other zone.

Demand is 650 MW, which clears at $60, and Alder's peaker is withheld in the day's third hour alone, when the price
is $120. So each hour costs 500 × 10 + 100 × 30 + 50 × 60 = $11,000 as offered, and that one 5,000 + 6,000 + 6,000.
"""

import csv
import time
from datetime import datetime, timedelta

import openpyxl
import pytest

from storage import api
from tests.gui.conftest import UNIT


@pytest.fixture
def computer_in(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("this system cannot change a running program's time zone")

    def move(zone):
        monkeypatch.setenv("TZ", zone)
        time.tzset()

    yield move
    monkeypatch.undo()
    time.tzset()


@pytest.mark.slow
@pytest.mark.parametrize("computer", ["ACST-9:30ACDT,M10.1.0,M4.1.0/3", "PST8PDT,M3.2.0,M11.1.0"], ids=["east", "west"])
@pytest.mark.parametrize(
    ("zone", "hours", "third", "shown", "ticks"),
    [
        ("America/Toronto", 25, "2025-11-02T01:00:00-05:00", "01:00 (UTC-5)", ["01:00", "01:00", "02:00"]),
        ("America/Toronto", 23, "2025-03-09T03:00:00-04:00", "03:00", ["01:00", "03:00", "04:00"]),
        ("Etc/GMT+5", 24, "2025-11-02T02:00:00-05:00", "02:00", ["01:00", "02:00", "03:00"]),
    ],
    ids=["long", "short", "standard"],
)
def test_the_day_the_clocks_change(analyst, folder, tmp_path, computer_in, computer, zone, hours, third, shown, ticks):
    computer_in(computer)
    day, moment, case = third[:10], datetime.fromisoformat(third), tmp_path / "day.olcase"
    assert moment.astimezone().utcoffset() not in (moment.utcoffset(), timedelta())
    start = moment.timestamp() - 7200
    (folder / "market.csv").write_text(f"key,value\ntimezone,{zone}\n")
    (folder / "demand.csv").write_text("date,hour_ending,mw\n" + "".join(f"{day},{n + 1},650\n" for n in range(hours)))
    offers = folder / "offers.csv"
    offers.write_text(offers.read_text().replace("2025-01-06T01:00", third))
    api.import_files(case, folder)
    analyst.open(case)
    analyst.run("ontario-msp-2006")

    summary = dict(api.read_table(case, "summary").to_numpy())
    assert (summary["hours"], summary["cost"]) == (hours, 11_000 * (hours - 1) + 17_000)
    findings = api.read_table(case, "findings")
    assert [(at.isoformat(), units) for at, units in findings[["time", "resources"]].to_numpy()] == [(third, UNIT)]
    assert {at.isoformat() for at in api.read_table(case, "tests", time=third)["time"]} == {third}

    prices = [60, 60, 120, *[60] * (hours - 3)]
    analyst.workspace.select_hour(moment.timestamp())
    panel, choice = analyst.look_at("Prices", "Prices"), analyst.window.selection_bar.hour
    assert (choice.count(), choice.currentIndex(), choice.currentText().split("  ")[0]) == (hours, 2, shown)
    drawn = next(series for series in panel.day.series if series.name.startswith("Simulated"))
    assert (list(drawn.start), list(drawn.values)) == ([start + 3600 * n for n in range(hours)], prices)
    axis = panel.day.plot.getAxis("bottom")
    [(step, instants)] = axis.tickValues(start + 3600, start + 3 * 3600, 150)
    assert axis.tickStrings(instants, 1, step) == ticks
    said = {25: (1.5, "$90.00/MWh (the mean"), 23: (2.5, "the clocks skip"), 24: (2.5, "02:00: $120.00")}[hours]
    assert said[1] in panel.heat.describe(start + 9000, said[0])

    api.export(case, tmp_path / "lmp.csv", table="lmp")
    rows = list(csv.DictReader((tmp_path / "lmp.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert ([float(row["price"]) for row in rows], rows[2]["time"]) == (prices, third)
    assert {row["time"][:10] for row in rows} == {day}
    api.export(case, tmp_path / "run.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "run.xlsx")["Findings"]
    found = next(row for row in sheet.iter_rows(values_only=True) if "Alder" in row)
    offset = found[found.index(moment.replace(tzinfo=None)) + 1]
    assert hours == 24 or offset == moment.utcoffset() / timedelta(hours=1)
