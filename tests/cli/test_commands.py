"""Each command, its messages and its exit status."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import main
from engine import VERSION
from storage.db import runs
from tests.storage import three_units
from tests.storage.three_units import FINDING_TIMES, MARKET, ONTARIO, csv_rows, files_in


@pytest.fixture(scope="module")
def screened(tmp_path_factory):
    return three_units.screened(tmp_path_factory.mktemp("screened") / "three.olcase")


@pytest.fixture
def case(screened, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return three_units.copied(screened, tmp_path)


def test_from_files_to_an_export(offerlens, tmp_path):
    case = tmp_path / "new case.olcase"
    imported = offerlens("import", case, MARKET)
    assert "Revision 1" in imported.said
    assert "resources 3, offers 3, demand 25" in imported.said
    assert "nothing was changed" in offerlens("import", case, MARKET / "offers.csv").said

    run = offerlens("run", case, "--rulebook", ONTARIO)
    assert "2 reliable findings in 1 episode, at a cost to load of about $66,000. Set apart: 1 finding" in run.said
    assert "all 25, screen 3, conduct 3, impact 3, profit 3" in run.said
    findings = offerlens("show", case, "findings")
    assert findings.out.startswith(
        "time,participant,resources,kind,price,competitive_price,impact,profit_gain,reliable,"
    )
    assert [row["time"] for row in findings.rows] == FINDING_TIMES

    exported = offerlens("export", case, tmp_path / "findings.csv")
    assert csv_rows(tmp_path / "findings.csv") == findings.rows
    assert imported.out == run.out == exported.out == findings.said == ""


@pytest.mark.parametrize("solver", ["auto", "lp"])
def test_dispatch(offerlens, case, solver):
    period = "--from", "2025-11-02", "--to", "2025-11-02", "--stage", "real_time"
    assert (
        "25 hours cleared, at an offered cost of about $120,000"
        in offerlens("dispatch", case, *period, "--solver", solver).said
    )
    rows = offerlens("show", case, "dispatch", "--time", "2025-11-02T18:00").rows
    assert {row["resource"]: row["mw"] for row in rows} == {"BASE": "500", "G": "0", "PEAK": "50"}


def test_set_changes_one_run_and_earlier_runs_stay(offerlens, case):
    assert (
        "exempt, chiefly on these grounds: the price is not above the materiality screen."
        in offerlens("run", case, "--rulebook", ONTARIO, "--set", "screen.price = 400").said
    )
    latest = offerlens("show", case, "findings")
    assert (latest.rows, latest.said) == ([], f"Run 2 ({ONTARIO}) has no rows in findings.\n")
    assert len(offerlens("show", case, "findings", "--run", 1).rows) == 3
    offerlens("export", case, "tests.csv", "--run", 1, "--table", "tests")
    assert {row["test"] for row in csv_rows(Path("tests.csv"))} >= {"conduct.economic", "impact", "profit"}


def test_demo_writes_a_market_and_never_over_a_case(offerlens, case):
    offerlens("demo", "demo.olcase", "--days", 2, "--resources", 12, "--seed", 3, "--interval-minutes", 15)
    assert {"key": "synthetic", "value": "true"} in offerlens("show", "demo.olcase", "market").rows
    assert offerlens("show", "demo.olcase", "runs").rows == []
    offerlens("dispatch", "demo.olcase")
    assert len(offerlens("show", "demo.olcase", "lmp").rows) == 2 * 24 * 4 * len(
        offerlens("show", "demo.olcase", "buses").rows
    )
    before = case.read_bytes()
    offerlens("demo", case, "--days", 1, status=1)
    assert case.read_bytes() == before


def test_with_no_display_the_demo_prints_its_findings(offerlens, tmp_path, monkeypatch):
    monkeypatch.setenv("OFFERLENS_HOME", str(tmp_path))
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    demo = offerlens("demo", "--days", 3, "--resources", 12, "--interval-minutes", 60)
    (case,) = tmp_path.iterdir()
    assert f"synthetic market is in {case}" in demo.said
    assert demo.out == offerlens("show", case, "findings").out


@pytest.mark.parametrize(("words", "opened"), [([], None), (["three.olcase"], Path("three.olcase"))])
def test_with_no_command_the_window_opens(offerlens, case, monkeypatch, words, opened):
    launched = []
    monkeypatch.setattr("gui.application.launch", lambda path: launched.append(path) or 0)
    offerlens(*words)
    assert launched == [opened]


def test_with_no_display_the_window_is_refused_in_words(offerlens, monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    for name in "QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY":
        monkeypatch.delenv(name, raising=False)
    assert "no display" in offerlens(status=1).said


def test_version_and_help(offerlens):
    assert offerlens("--version").out == f"Offerlens {VERSION}\n"
    assert "Screen the case under a rulebook" in offerlens("run", "-h").out


@pytest.mark.parametrize(
    ("call", "status", "message"),
    [
        ("missing.olcase", 1, "There is no case at missing.olcase"),
        ("show missing.olcase offers", 1, "There is no case at missing.olcase"),
        ("import new.olcase missing.csv", 1, "missing.csv does not exist"),
        ("import three.olcase three.olcase", 1, "three.olcase is"),
        ("run three.olcase --rulebook iso", 1, "There is no rulebook 'iso'"),
        ("run three.olcase --rulebook mine.toml", 1, "mine.toml could not be read"),
        (f"run three.olcase --rulebook {ONTARIO} --set screen.prise=1", 1, "Did you mean screen.price?"),
        (f"run three.olcase --rulebook {ONTARIO} --set screen.price=nan", 1, "It must be a number"),
        ("dispatch three.olcase --from 2030-01-01", 1, "nothing in that period"),
        ("dispatch three.olcase --from 2025-11-03 --to 2025-11-02", 1, "Swap the two days"),
        ("show three.olcase findings --run 0", 1, "has no run 0"),
        ("export three.olcase three.olcase", 1, "does not end in .xlsx, .pdf or .csv"),
        ("improt", 2, "No such command"),
        ("import three.olcase", 2, "Missing argument"),
        ("run three.olcase", 2, "Missing option"),
        (f"run three.olcase --rulebook {ONTARIO} --set screen.price", 2, "KEY=VALUE"),
        ("dispatch three.olcase --from 2/11/2025", 2, "is not a day"),
        ("dispatch three.olcase --stage tomorrow", 2, "tomorrow"),
        ("demo new.olcase --days 0", 2, "Invalid value"),
    ],
)
def test_refusals_and_wrong_calls_change_nothing(offerlens, case, call, status, message):
    before = files_in(case.parent)
    answer = offerlens(*call.split(), status=status)
    assert message in answer.said
    assert (answer.out, files_in(case.parent)) == ("", before)


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [
        (KeyboardInterrupt, 130, "Stopped."),
        (MemoryError, 1, "not enough memory"),
        (ZeroDivisionError, 1, "a fault of its own"),
    ],
)
def test_ctrl_c_or_a_fault_while_storing(offerlens, case, tmp_path_factory, monkeypatch, fault, status, message):
    def log_fails(*arguments):
        raise fault

    monkeypatch.setenv("OFFERLENS_HOME", str(reports := tmp_path_factory.mktemp("reports")))
    monkeypatch.setattr(runs.audit_log, "append", log_fails)
    before = files_in(case.parent)
    said = offerlens("run", case, "--rulebook", ONTARIO, status=status).said
    assert message in said
    assert files_in(case.parent) == before
    saved = [(str(file) in said, "log_fails" in file.read_text(encoding="utf-8")) for file in reports.iterdir()]
    assert saved == [(True, True)] * (fault is ZeroDivisionError)


def test_a_reader_that_leaves_early_is_no_failure(case):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, main.__file__, "show", case, "dispatch"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, timeout=120, check=False)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_closed_standard_output_is_refused_in_plain_words(offerlens, case, monkeypatch):
    with monkeypatch.context() as closed:
        closed.setattr(sys, "stdout", None)
        assert "standard output is closed" in offerlens("show", case, "findings", status=1).said


def test_what_a_solver_prints_stays_out_of_the_table(offerlens, case):
    # C's own buffer is written out as the process ends.
    script = "import atexit, os, main; atexit.register(os.write, 1, b'tmpSolver.run();'); main.main()"
    command = [sys.executable, "-c", script, "show", case, "findings"]
    printed = subprocess.check_output(command, cwd=Path(main.__file__).parent, text=True)
    assert printed == offerlens("show", case, "findings").out


def test_help_loads_neither_the_numerics_nor_qt():
    script = "import sys, main; print({'pandas', 'scipy', 'PySide6'} & set(sys.modules))"
    folder = Path(main.__file__).parent
    assert subprocess.check_output([sys.executable, "-c", script], cwd=folder, text=True).strip() == "set()"
