"""Work on a large case goes to a second process, which stops, fails and ends as tidily as a thread."""

import os
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from functools import partial

import pytest

from engine.errors import Cancelled, Refusal
from engine.progress import no_progress
from gui.background import work
from gui.background.process import Worker
from gui.model import open_case
from storage import api
from storage.files.error_log import PicklableError
from storage.services.second_core import BYTES_WORTH_A_CORE
from tests.gui import chores
from tests.paths import ROOT


@pytest.fixture(scope="module")
def worker():
    with closing(Worker()) as made:
        yield made


def cancelling_at(word):
    def progress(share, doing):
        if doing == word:
            raise Cancelled

    return progress


def test_work_is_done_in_one_other_process_and_reports_back(worker):
    heard = []
    first = worker.run(chores.in_two_steps, lambda *report: heard.append(report))
    assert first == worker.run(chores.in_two_steps, no_progress) != os.getpid()
    assert [report for report in dict.fromkeys(heard) if report[0]] == [(0.5, "Half"), (1, "All")]


def test_a_large_case_has_a_second_core_started_before_a_run_and_again_after_it(worker, tmp_path):
    small, large = tmp_path / "small.olcase", tmp_path / "large.olcase"
    small.write_bytes(bytes(BYTES_WORTH_A_CORE))
    large.write_bytes(bytes(BYTES_WORTH_A_CORE + 1))
    found = [worker.run(chores.second_core_was_started, no_progress, case) for case in (small, large, None, None)]
    assert found == [False, True, True, False]


def test_a_refusal_keeps_its_words_and_a_fault_its_traceback(worker):
    with pytest.raises(Refusal, match=r"^Import demand\.$"):
        worker.run(chores.refuse, no_progress)
    with pytest.raises(PicklableError, match="ZeroDivisionError") as fault:
        worker.run(chores.divide, no_progress)
    assert "in divide" in fault.value.trace


def test_a_cancel_is_answered_while_the_work_is_deaf_and_nothing_is_kept(worker, tmp_path):
    leave, kept = tmp_path / "leave", tmp_path / "kept"
    heard = []

    def progress(share, doing):
        heard.append(doing)
        if heard.count("Deaf") > 1:
            raise Cancelled

    with pytest.raises(Cancelled):
        worker.run(partial(chores.keep_after, leave, kept), progress)
    leave.touch()
    assert worker.run(chores.in_two_steps, no_progress)
    assert not kept.exists()


@pytest.mark.parametrize("word", ["Deaf", "Keeping"])
def test_a_cancel_up_to_the_last_report_keeps_nothing(worker, tmp_path, word):
    chore = partial(chores.keep_after, tmp_path, tmp_path / "kept")
    with pytest.raises(Cancelled):
        worker.run(chore, cancelling_at(word))
    worker.run(chores.in_two_steps, no_progress)
    assert not (tmp_path / "kept").exists()


def test_work_that_has_been_allowed_to_finish_is_not_called_cancelled(worker, tmp_path):
    allowed = threading.Event()

    def progress(share, doing):
        if allowed.is_set():
            raise Cancelled
        if share == 1:
            allowed.set()

    worker.run(partial(chores.keep_after, tmp_path, tmp_path / "kept"), progress)
    assert (tmp_path / "kept").exists()


def test_a_process_that_dies_is_told_of_and_replaced(worker):
    before = worker.run(chores.in_two_steps, no_progress)
    with pytest.raises(Refusal, match="ended unexpectedly"):
        worker.run(chores.die, no_progress)
    assert worker.run(chores.in_two_steps, no_progress) != before


def test_work_cancelled_before_its_turn_never_starts(worker, tmp_path):
    with pytest.raises(Cancelled):
        worker.run(partial(chores.tidy_up, tmp_path / "tidied"), cancelling_at("Starting"))
    assert worker.run(chores.in_two_steps, no_progress)
    assert not (tmp_path / "tidied").exists()


def test_a_worker_whose_window_is_killed_tidies_up_and_ends(tmp_path):
    """Whoever is left holds this pipe's writing end open, so it closes only once both have gone."""
    script = (
        "import functools, pathlib, subprocess, sys; subprocess.DEVNULL = None\n"
        "from gui.background.process import Worker; from tests.gui import chores\n"
        "Worker().run(functools.partial(chores.tidy_up, pathlib.Path(sys.argv[1])), lambda *_: None)"
    )
    command = [sys.executable, "-c", script, tmp_path / "tidied"]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE) as window:
        assert window.stderr.readline().strip() == b"at work"
        window.kill()
        assert window.communicate(timeout=30)[1] == b""
    assert (tmp_path / "tidied").exists()


@pytest.mark.slow
def test_the_window_imports_runs_cancels_exports_and_closes_through_it(analyst, folder, tmp_path, monkeypatch, qtbot):
    monkeypatch.setattr(open_case, "LARGE_CASE_ROWS", 0)
    monkeypatch.setattr(work, "LARGE_IMPORT_BYTES", 0)
    case, window, children, popen = tmp_path / "large.olcase", analyst.window, [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: children.append(popen(*a, **k)) or children[-1])
    window.tasks.import_files(case, [folder])
    analyst.wait()
    (process,) = children
    before = case.read_bytes()

    # While another program holds the case, no run can be stored before its Cancel.
    with closing(sqlite3.connect(case)) as other:
        other.execute("BEGIN IMMEDIATE")
        # From the third on, the worker is still waiting for the case, so each run is cancelled in the queue.
        for reached in ["Running…", "Storing the results…", *["Starting…"] * 3, *["Running…"] * 3]:
            window.run_bar.run.click()
            qtbot.waitUntil(lambda reached=reached: window.status.message.text() == reached, timeout=60_000)
            window.status.cancel.click()
            assert window.status.message.text() == "Cancelling…"
            analyst.wait()
            assert window.status.message.text() == "Cancelled. Nothing was changed."
    assert case.read_bytes() == before

    analyst.run("ontario-msp-2006")
    # The fixture works this gain out: $55,000 less $28,000.
    assert analyst.workspace.view.findings["profit_gain"].tolist() == [27_000]
    window.tasks.export(tmp_path / "report.pdf")
    analyst.wait()
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
    assert children == [process]

    window.run_bar.run.click()
    window.close()
    assert process.returncode == 0
    assert len(api.read_table(case, "runs")) == 1 and not list(tmp_path.glob("*-journal"))
