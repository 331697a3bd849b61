"""The window on a case with a network, reserves and commitment."""

import pytest

from engine.dispatch.solvers import milp
from storage import api
from tests.engine.dispatch.cases import TRIANGLE
from tests.gui.test_panels import assert_every_page_is_sound, series

pytestmark = pytest.mark.slow


def test_a_commitment_runs_from_the_window_and_every_page_shows_it(analyst, tmp_path, monkeypatch):
    monkeypatch.setattr(milp, "MAX_ENTRIES_IN_PROCESS", 0)
    tables = TRIANGLE | {
        "market": "key,value\ncommit,true",
        "demand": "time,mw,reserve_mw\n2025-01-06T00:00,150,5\n2025-01-06T01:00,100,5",
        "offers": "resource,product,price,mw\nGA,,20,200\nGB,,50,200\nGA,or30,0,10",
        "commitment_offers": "resource,startup_cold,no_load\nGB,0,10",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    case = tmp_path / "grid.olcase"
    api.import_files(case, *tmp_path.glob("*.csv"))
    analyst.open(case)
    assert analyst.window.run_bar.choice.currentText() == "Dispatch with commitment"
    analyst.run("Dispatch with commitment")
    assert api.read_table(case, "commitment")["online"].tolist() == [True, False]

    # From here on no search may be needed: the stored commitment is held.
    monkeypatch.delattr(milp, "solve")
    assert_every_page_is_sound(analyst)
    assert series(analyst.look_at("Prices", "Prices").day)["Simulated as offered"].values.tolist() == [80, 20]
