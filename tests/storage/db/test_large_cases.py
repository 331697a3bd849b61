"""What makes a large case quick: other cores, and taking from an earlier run."""

import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from functools import partial

import pandas as pd
import pytest

from engine import processes, rulebooks
from engine.analysis import compare_rulebooks
from engine.errors import Cancelled, Refusal
from engine.market.tables import TABLES
from engine.processes import ProcessFailed, run_in_process
from engine.results.tables import RESULTS
from engine.run import RunRequest, parallel
from engine.run.loop import RunSegment
from storage import api
from storage.db import connection, runs, snapshot
from storage.db.batch import Batch
from storage.db.case import Case
from storage.db.early_rows import EarlyRows, early_rows
from storage.services import demo, importing, running, second_core
from storage.services.verify import verify_case
from tests.storage.three_units import ONTARIO, copied, sql

SHAPE = demo.Shape(days=20, resources=30, interval_minutes=60)
REQUEST = RunRequest(rulebooks.built_in(ONTARIO))


@pytest.fixture(scope="module")
def written_once(tmp_path_factory):
    return demo.write(tmp_path_factory.mktemp("large") / "large.olcase", SHAPE)


@pytest.fixture
def large(written_once, tmp_path):
    return copied(written_once, tmp_path)


@pytest.fixture
def children(monkeypatch):
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *given, **named: started.append(popen(*given, **named)) or started[-1]
    )
    return started


def digests(case, number):
    with Case.open(case) as opened:
        return {name: each for name, each in opened.logged("run")[number - 1]["results"].items() if name != "summary"}


def reused(case, number):
    with Case.open(case) as opened:
        return opened.summary(opened.run(number)).get(runs.REUSED)


def new_cost(case, cost):
    importing.edit(case, "costs", pd.DataFrame({"resource": ["G"], "marginal_cost": [str(cost)]}))


@pytest.mark.slow
def test_two_processes_store_what_one_does(large, children, monkeypatch):
    done_here, run = [], RunSegment.run
    monkeypatch.setattr(RunSegment, "run", lambda own, *given: done_here.append(own.windows[0][0]) or run(own, *given))
    assert [api.run(large, ONTARIO, cores=cores, afresh=True) for cores in (1, 2)] == [1, 2]
    assert digests(large, 1) == digests(large, 2)
    assert done_here == [SHAPE.clock.first] * 2
    assert [child.poll() is not None for child in children] == [True]
    with Case.open(large) as case:
        assert verify_case(case).passed


def test_cancel_ends_the_other_process_and_stores_nothing(large, children):
    def cancel(*_):
        raise Cancelled

    with Case.open(large) as case:
        with pytest.raises(Cancelled):
            running.execute(case, REQUEST, cancel, cores=2)
        assert case.runs() == []
    assert [child.poll() is not None for child in children] == [True]


@pytest.fixture
def after_early_rows(monkeypatch):
    """Names what is to happen each time that rows have been written early."""

    def then(action):
        write = EarlyRows.write
        monkeypatch.setattr(parallel, "_LONGEST_LOCK_SECONDS", 600)
        monkeypatch.setattr(EarlyRows, "write", lambda *given: write(*given) or action())

    return then


def test_cancel_after_rows_were_written_early_leaves_every_byte(large, after_early_rows):
    def cancel():
        raise Cancelled

    before = large.read_bytes()
    after_early_rows(cancel)
    with Case.open(large) as case:
        case.db.execute("PRAGMA cache_size = 1")
        with pytest.raises(Cancelled):
            running.execute(case, REQUEST, cores=2)
        assert not case.db.conn.in_transaction
    assert large.read_bytes() == before


def test_rows_written_early_lock_no_reader_out_and_show_to_none(large, after_early_rows):
    def count_runs():
        with closing(sqlite3.connect(large, timeout=0)) as other:
            seen.append(other.execute("SELECT count(*) FROM sqlite_master WHERE name = 'run_structure'").fetchone()[0])

    seen = []
    after_early_rows(count_runs)
    with Case.open(large) as case:
        case.db.execute("PRAGMA cache_size = 1")
        running.execute(case, REQUEST, cores=2)
    assert set(seen) == {0}


@pytest.mark.slow
def test_a_process_that_dies_after_handing_over_rows_leaves_none_twice_and_no_lock(
    large, after_early_rows, monkeypatch
):
    def fail(*_):
        monkeypatch.setattr(RunSegment, "run", lambda *given: locked.append(case.db.conn.in_transaction) or run(*given))
        raise ProcessFailed

    locked, run = [], RunSegment.run
    after_early_rows(lambda: monkeypatch.setattr(processes.ProcessFuture, "answer", fail))
    with Case.open(large) as case:
        assert [running.execute(case, REQUEST, cores=cores, from_scratch=True).id for cores in (1, 2)] == [1, 2]
    assert locked == [False]
    assert digests(large, 1) == digests(large, 2)
    with Case.open(large) as case:
        assert verify_case(case).passed


@pytest.mark.parametrize(
    ("final", "kept"), [("1A 1C 2A 3A", {"tests": 3}), ("1A 1B 1C 2A", {}), ("0A 1A 1C 2A", {}), ("1A 1C", {})]
)
def test_rows_written_early_stay_only_if_they_still_come_first(large, final, kept):
    def rows(keys):
        hours, names = zip(*keys.split(), strict=True)
        return RESULTS["tests"].frame({"time": list(map(float, hours)), "participant": names})

    with Case.open(large) as case, early_rows(case.db) as early:
        early.write("tests", rows("1A 1C"))
        early.write("tests", rows("2A"))
        assert early.kept({"tests": rows(final)}) == kept
        assert case.db.table("run_tests").count == kept.get("tests", 0)


def test_a_process_that_was_started_early_is_used_once_and_a_dead_one_never(children):
    assert [processes.start_early(2), processes.start_early(2)] == [0, 2]
    dead, early = children
    dead.kill()
    dead.wait()
    with run_in_process(partial(eval, "'engine.run' in __import__('sys').modules")) as awaited:
        assert awaited.answer(lambda: None)
    assert (len(children), early.poll() is not None, processes.start_early(0)) == (2, True, 0)


@pytest.mark.parametrize(("smallest", "cores", "started"), [(0, 2, [1]), (0, 1, []), (10**9, 2, [])])
def test_the_command_starts_a_second_core_early_for_a_large_case(
    case, offerlens, monkeypatch, smallest, cores, started
):
    asked = []
    monkeypatch.setattr(second_core, "BYTES_WORTH_A_CORE", smallest)
    monkeypatch.setattr(second_core, "start_early", lambda count, _: asked.append(count))
    offerlens("dispatch", case, "--cores", str(cores))
    assert asked == started


def test_work_that_fails_or_cannot_start_gives_no_answer(monkeypatch):
    with run_in_process(time.sleep) as awaited, pytest.raises(ProcessFailed):
        awaited.answer(lambda: None)
    monkeypatch.setattr(sys, "executable", "no-such-python")
    with run_in_process(time.time) as awaited, pytest.raises(ProcessFailed):
        awaited.answer(lambda: None)


def test_the_other_process_ends_with_one_that_is_killed():
    """Whoever is left holds this pipe's writing end open, so it closes only once both have gone."""
    script = (
        "import functools, subprocess, time; subprocess.DEVNULL = None; from engine.processes import run_in_process\n"
        "work = functools.partial(exec, 'import time; print(1, flush=True); time.sleep(60)')\n"
        "with run_in_process(work): time.sleep(60)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as parent:
        assert parent.stderr.readline().strip() == b"1"
        parent.kill()
        assert parent.communicate(timeout=30)[1] == b""


def test_the_other_process_has_no_input_to_wait_on():
    """On Windows a library that looks at stdin as it loads, as scipy's do, would wait behind such a read."""
    with run_in_process(partial(os.read, 0, 1)) as awaited:
        assert awaited.answer(partial(next, iter(range(600)))) == b""


def test_another_process_refuses_a_file_that_is_no_longer_the_case(large, case):
    with Case.open(large) as opened:
        parts = opened.snapshot().parts
    with pytest.raises(Refusal, match="was replaced"), snapshot.reopened(case, 1, parts):
        pass


@pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps a lock for each handle")
def test_opening_a_case_twice_keeps_its_locks(case):
    writer = f"import sqlite3; sqlite3.connect({str(case)!r}, 0).execute('BEGIN IMMEDIATE')"
    with Case.open(case) as opened, opened.transaction():
        assert connection.is_case(case)
        assert b"locked" in subprocess.run([sys.executable, "-c", writer], capture_output=True).stderr


@pytest.mark.slow
def test_an_identical_request_takes_the_stored_results(case, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(compare_rulebooks, "run_all")
        assert api.run(case, ONTARIO, first="2025-11-02", stage="real_time") == 2
    assert api.run(case, ONTARIO, afresh=True) == 3
    new_cost(case, 85)
    assert api.run(case, ONTARIO) == 4
    with Case.open(case) as opened:
        opened.restore(1)
        assert running.execute(opened, REQUEST).revision == 3
        taken, whole = (
            {key: value for key, value in opened.summary(opened.run(number)).items() if key not in runs.FACTS}
            for number in (2, 3)
        )
        assert taken == whole
        assert verify_case(opened).passed
    assert [reused(case, number) for number in range(1, 6)] == [None, 1, None, None, 3]
    assert digests(case, 1) == digests(case, 2) == digests(case, 3) == digests(case, 5) != digests(case, 4)


@pytest.mark.slow
def test_a_second_position_like_the_first_is_a_change(case):
    """Alder gains $60 on each of 500 MW, less those that it has sold forward."""
    sale = {"participant": "Alder", "kind": "forward", "mw": 100}
    for sales, gain in (1, 24_000), (2, 18_000), (1, 24_000):
        with Case.open(case) as opened:
            opened.add(Batch({"positions": TABLES["positions"].canonical([sale] * sales)}), "edit", "")
            assert opened.result(running.execute(opened, REQUEST), "findings")["profit_gain"].tolist() == [gain] * 3


@pytest.mark.parametrize(
    ("change", "asked"),
    [
        ("", {"parameters": {"screen.price": 60}}),
        ("UPDATE run_findings SET impact = 1", {}),
        ("UPDATE runs SET engine_version = '0.0.1'", {}),
        ("UPDATE runs SET libraries = json_set(libraries, '$.tzdata', '2020.1')", {}),
        ("UPDATE runs SET solver = 'lp'", {}),
        ("UPDATE runs SET first = '2025-11-01'", {}),
    ],
)
@pytest.mark.sweep(3)
def test_nothing_is_taken_from_a_run_that_differs(case, change, asked):
    if change:
        sql(case, change)
    assert reused(case, api.run(case, ONTARIO, **asked)) is None


def test_a_comparison_of_rulebooks_does_not_pass_into_a_run_of_one(case):
    new_cost(case, 31)
    with Case.open(case) as opened:
        running.execute_all(opened, [REQUEST, RunRequest(rulebooks.built_in("pjm-tps").changed({"exchange_rate": 1}))])
        assert opened.result(running.execute(opened, REQUEST), "comparison").empty
