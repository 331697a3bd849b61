"""A pack from Offerlens's own screen, whose thresholds and some of whose levels are made of rivals' offers."""

import openpyxl
import pytest

from storage import api

OFFERS = {"BASE": 20, "A": 30, "B": 40, "C": 50, "D": 60, "OIL": 400}
OWNERS = {"BASE": "Alder", "A": "Alder", "B": "Birch", "C": "Cedar", "D": "Damson", "OIL": "Fir"}


def birchs_cells(folder, gas):
    """On the eleventh day its rivals' gas offers are `gas` times the usual, and Birch asks $333."""
    fuels, sizes = {"BASE": "coal", "OIL": "oil"}, {"BASE": 1000}
    hours = [f"2025-01-{day:02}T{hour:02}:00" for day in range(1, 12) for hour in range(24)]
    offers = {(name, ""): price for name, price in OFFERS.items()}
    offers |= {(name, time): OFFERS[name] * gas for name in "ACD" for time in hours[-24:]}
    offers |= {("B", time): 333 for time in hours[-24:]}
    tables = {
        "resources": ["resource,participant,fuel,capacity_mw"]
        + [f"{name},{owner},{fuels.get(name, 'gas')},{sizes.get(name, 100)}" for name, owner in OWNERS.items()],
        "offers": ["resource,time,price,mw"]
        + [f"{name},{time},{price:.2f},{sizes.get(name, 100)}" for (name, time), price in offers.items()],
        "demand": ["time,mw", *(f"{time},1250" for time in hours)],
    }
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines), encoding="utf-8")
    api.import_files(case := folder / "a.olcase", *(folder / f"{name}.csv" for name in tables))
    api.run(case, "offerlens-screen", first="2025-01-11")
    api.export(case, folder / "birch.xlsx", participant="Birch")
    cells = [cell for sheet in openpyxl.load_workbook(folder / "birch.xlsx") for row in sheet.values for cell in row]
    return case, " | ".join(f"{cell:.2f}" if isinstance(cell, int | float) else str(cell) for cell in cells)


@pytest.mark.slow
def test_it_gives_the_participants_own_past_and_the_questions_but_no_threshold(tmp_path):
    case, text = birchs_cells(tmp_path, 1)
    threshold = api.read_table(case, "tests").query("test == 'conduct.offer'")["threshold"].iloc[0]
    assert "| 40.00 |" in text and "Did B pay more for fuel" in text and "no market's rule" in text
    assert f"{threshold:.2f}" not in text


@pytest.mark.slow
def test_a_level_that_moved_with_rivals_is_kept_out(tmp_path):
    """It is 40 × 1.93 = $77.20, which would tell Birch by how much its rivals raised their offers."""
    case, text = birchs_cells(tmp_path, 1.93)
    levels = api.read_table(case, "references")
    assert set(zip(levels["method"], levels["level"], strict=True)) == {("peers", 77.2)}
    assert "333.00" in text
    assert [figure for figure in ("77.20", "96.50", "115.80") if figure in text] == []
