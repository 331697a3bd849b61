"""The demo as a file: whole or absent, and never at the cost of the user's work."""

import pandas as pd
import pytest

from engine.errors import Cancelled, Refusal
from engine.market.tables import TABLES
from engine.run import RunRequest
from engine.synthetic import market
from storage.db.case import Case
from storage.services import demo, importing, running

TINY = demo.Shape(days=2, resources=14)


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("OFFERLENS_HOME", str(tmp_path / "not yet made"))
    return tmp_path / "not yet made"


def in_order(name, rows):
    rows = TABLES[name].canonical(rows)
    return rows.sort_values(list(rows.columns), ignore_index=True)


def test_a_case_written_in_parts_holds_the_whole_market_and_says_it_is_synthetic(tmp_path, monkeypatch):
    shape = demo.Shape(days=3)
    whole = market.generate(shape).tables()
    monkeypatch.setattr(market, "UNIT_DAYS_PER_PART", 2 * shape.resources)
    with Case.open(demo.write(tmp_path / "demo.olcase", shape)) as case:
        assert (case.revision, case.runs()) == (1, [])
        assert case.settings().synthetic
        assert "Synthetic" in case.settings().name
        for name, rows in whole.items():
            pd.testing.assert_frame_equal(in_order(name, case.snapshot().rows(name)), in_order(name, rows))


def test_the_tables_pass_the_checks_that_a_users_files_get(tmp_path):
    (folder := tmp_path / "tables").mkdir()
    tables = market.generate(demo.Shape(days=2)).tables()
    for name, rows in tables.items():
        if "time" in rows:
            rows = rows.assign(time=pd.to_datetime(rows["time"], unit="s", utc=True))
        rows.to_csv(folder / f"{name}.csv", index=False)
    imported = importing.import_files(tmp_path / "again.olcase", [folder])
    assert imported.rows == {name: len(rows) for name, rows in tables.items()}


@pytest.mark.parametrize("early", [True, False], ids=["before", "while it is built"])
def test_a_file_that_has_the_name_is_left_alone(tmp_path, early):
    path = tmp_path / "mine.olcase"
    if early:
        path.write_text("mine")
    with pytest.raises(Refusal, match="was left as it is"):
        demo.write(path, TINY, lambda done, doing: early or path.write_text("mine"))
    assert path.read_text() == "mine"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("at", [0, 0.3, 0.6, 1])
@pytest.mark.sweep(2)
def test_cancelling_leaves_nothing(home, at):
    def cancel(done, doing):
        if done >= at:
            raise Cancelled

    with pytest.raises(Cancelled):
        demo.screened(TINY, cancel)
    assert list(home.iterdir()) == []


def test_a_second_start_does_no_work_and_keeps_the_users_runs(home):
    shares = []
    path = demo.screened(TINY, lambda done, doing: shares.append(round(done, 9)))
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
    with Case.open(path) as case:
        assert (case.run().name, case.run().first) == ("ontario-msp-2006", TINY.first_screened)
        assert len(case.result(case.run(), "findings")) > 0
        running.execute(case, RunRequest())
    before = path.read_bytes()
    assert demo.screened(TINY, lambda done, doing: pytest.fail(doing)) == path
    assert path.read_bytes() == before


def edited(path):
    importing.edit(path, "market", pd.DataFrame({"key": ["name"], "value": ["Mine"]}))


def overwritten(path):
    path.write_text("not a case")


@pytest.mark.parametrize("change", [edited, overwritten])
@pytest.mark.sweep(1)
def test_a_changed_demo_is_kept_and_a_fresh_one_built_beside_it(home, change):
    change(path := demo.screened(TINY))
    before = path.read_bytes()
    fresh = demo.screened(TINY)
    assert set(home.iterdir()) == {path, fresh}
    assert fresh != path
    assert path.read_bytes() == before
    assert demo.screened(TINY) == fresh


def test_a_home_that_cannot_be_made_names_the_remedy(home):
    home.write_text("a file")
    with pytest.raises(Refusal, match="OFFERLENS_HOME"):
        demo.screened(TINY)
