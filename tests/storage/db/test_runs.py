"""Stored runs, and finding a table of one."""

import hashlib
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
import tzdata

from engine import VERSION, rulebooks
from engine import run as engine_run
from engine.errors import Cancelled, Refusal
from engine.results.tables import RESULTS
from engine.run import RunRequest
from storage import api
from storage.db.case import Case
from storage.services import importing, rulebook_files, running, tables
from tests.storage.three_units import FINDING_TIMES, MARKET, ONTARIO, files_in, shown, sql, stopping_after

REQUEST = RunRequest(rulebooks.built_in(ONTARIO))


def test_every_table_is_read_back_as_the_engine_gave_it(case):
    with Case.open(case) as opened:
        given = engine_run.run(opened.snapshot(), REQUEST)
        for name in RESULTS.keys() - {"summary"}:
            pd.testing.assert_frame_equal(opened.result(opened.run(), name), given[name], obj=name)
        summary = opened.summary(opened.run())
    assert dict(given["summary"].to_numpy()).items() <= summary.items()
    assert (summary["hours"], summary["cost"], summary["cost_to_load"]) == (25, 116_500, 66_000)


def test_a_run_keeps_its_rulebook_inputs_and_versions(case, written):
    file = written("strict.toml", f'base = "{ONTARIO}"\n[parameters]\nscreen.price = 95\n')
    assert api.run(case, file, parameters={"elg.materiality": 0.9}) == 2
    file.unlink()
    importing.edit(case, "costs", pd.DataFrame({"resource": ["G"], "marginal_cost": ["85"]}))
    assert api.run(case, ONTARIO) == 3
    with Case.open(case) as opened:
        run = opened.run(2)
    assert (run.name, run.revision, run.first, run.stage) == ("strict", 1, date(2025, 11, 2), "real_time")
    assert (run.engine_version, run.libraries["numpy"]) == (VERSION, np.__version__)
    assert run.libraries["tzdata"] == tzdata.__version__
    changed = {key: each.value for key, each in run.rulebook.parameters.items() if each.basis == "changed"}
    assert changed == {"screen.price": 95, "elg.materiality": 0.9}
    assert [len(shown(case, "findings", number)) for number in (1, 2, 3)] == [3, 1, 0]
    again = api.read_table(case, "references", run=1, time="2025-11-02T18:00")
    assert set(again["level"][again["resource"] == "G"]) == {30}


@pytest.mark.parametrize("error", [Cancelled, KeyboardInterrupt, ZeroDivisionError])
@pytest.mark.sweep(1)
def test_a_run_that_stops_at_any_step_leaves_the_case_as_it_was(case, error):
    shares = []
    with Case.open(case) as opened:
        running.execute(opened, REQUEST, lambda done, doing: shares.append(done), from_scratch=True)
        assert shares == sorted(shares)
        before = files_in(case.parent)
        for calls in range(len(shares)):
            with pytest.raises(error):
                running.execute(opened, REQUEST, stopping_after(calls, error), from_scratch=True)
            assert files_in(case.parent) == before
        assert running.execute(opened, RunRequest()).id == 3


def test_a_column_that_an_older_run_lacks_is_empty_and_a_new_run_adds_it(case):
    sql(case, "ALTER TABLE run_findings DROP COLUMN cost_to_load")
    assert {row["cost_to_load"] for row in shown(case, "findings")} == {""}
    api.run(case, ONTARIO)
    assert [{row["cost_to_load"] for row in shown(case, "findings", run)} for run in (1, 2)] == [{""}, {"33000"}]


def test_a_rulebooks_digest_is_that_of_the_text_stored(case):
    """An older version wrote fewer fields, and its exports carry the digest of what it wrote."""
    sql(case, "UPDATE runs SET rulebook = replace(rulebook, ',\"choices\":[]', '')")
    [row] = sql(case, "SELECT rulebook FROM runs")
    assert '"choices":[]' not in row["rulebook"]
    with Case.open(case) as opened:
        assert opened.run().rulebook_sha256 == hashlib.sha256(row["rulebook"].encode()).hexdigest()


def test_what_is_worked_out_again_by_another_version_says_so(case):
    with Case.open(case) as opened:
        assert tables.find(opened, "tests", time="2025-11-02T18:00").notes == []
    sql(case, "UPDATE runs SET engine_version = '0.0.1'")
    with Case.open(case) as opened:
        assert "run 1 was made by 0.0.1" in tables.find(opened, "tests", time="2025-11-02T18:00").notes[0]


def test_a_time_narrows_a_table_to_its_hour(case):
    for time in FINDING_TIMES:
        for table in "findings", "demand", "lmp":
            assert [each.isoformat() for each in api.read_table(case, table, time=time)["time"]] == [time]
    assert api.read_table(case, "lmp", time=datetime(2025, 11, 2, 18, 40))["price"].tolist() == [90]
    assert api.read_table(case, "episodes", time=FINDING_TIMES[1])["hours"].tolist() == [2]
    assert len(api.read_table(case, "offers", time="2025-11-02T09:00")) == 3


def test_a_time_says_why_nothing_was_flagged(case):
    assert not any(row["time"].startswith("2025-11-02T09") for row in shown(case, "tests"))
    tests = api.read_table(case, "tests", time="2025-11-02T09:00").query("test == 'conduct.economic'")
    assert (set(tests["resource"]), set(tests["outcome"])) == ({"BASE", "G", "PEAK"}, {"exempt"})


@pytest.mark.parametrize("time", [None, FINDING_TIMES[0]])
def test_tests_can_be_asked_for_one_participant(case, time):
    every = api.read_table(case, "tests", time=time)
    own = every[every["participant"] == every.loc[every["resource"] == "G", "participant"].iloc[0]]
    found = api.read_table(case, "tests", time=time, participant=own["participant"].iloc[0])
    pd.testing.assert_frame_equal(found, own.reset_index(drop=True))


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"table": "tests", "participant": "Nobody"}, "no participant 'Nobody' then. Choose from: "),
        ({"table": "lmp", "participant": "Nobody"}, "can be chosen for tests, but not for lmp"),
        ({"table": "finding"}, "Did you mean findings"),
        ({"table": "zzz"}, "Choose from: summary, "),
        ({"table": "lmp", "run": 2}, "has no run 2"),
        ({"table": "lmp", "time": "noon"}, "is not a time"),
        ({"table": "lmp", "time": "0001-01-01T00:00"}, "lies outside the years"),
        ({"table": "lmp", "time": "2025-11-02T01:00"}, "comes twice .* Write 2025-11-02T01:00:00-04:00 or"),
        ({"table": "lmp", "time": "2025-03-09T02:00"}, "the clocks go forward"),
        ({"table": "tests", "time": "2025-11-03T00:00"}, "covers 2025-11-02 to 2025-11-02"),
    ],
)
def test_what_cannot_be_found_is_refused(first_run, asked, message):
    with pytest.raises(api.Refusal, match=message):
        api.read_table(first_run, **asked)


def test_results_need_a_run(tmp_path):
    api.import_files(tmp_path / "new.olcase", MARKET)
    with pytest.raises(Refusal, match="has no run yet"):
        api.read_table(tmp_path / "new.olcase", "findings")


@pytest.mark.parametrize(
    ("text", "message"),
    [("base = ", r"own\.toml: It is not valid TOML"), ("name = 'x'", "must hold base"), ("base = 'x'", "no rulebook")],
)
def test_a_faulty_rulebook_file_is_refused(written, text, message):
    with pytest.raises(Refusal, match=message):
        rulebook_files.load(written("own.toml", text))


def test_python_takes_days_as_text_or_as_dates(case):
    assert api.dispatch(str(case), first="2025-11-02", last=pd.Timestamp("2025-11-02 12:00")) == 2
    assert api.dispatch(case, first=date(2025, 11, 2)) == 3
    with pytest.raises(Refusal, match="is not a day"):
        api.dispatch(case, first="2 Nov")
    assert set(api.__all__) == {
        "Refusal",
        "apply_proxy_costs",
        "consult",
        "dispatch",
        "export",
        "import_files",
        "name_run",
        "read_table",
        "replay",
        "report",
        "run",
        "write_strategy",
    }
