"""Cases written by earlier releases open whole."""

from datetime import date

import pytest

from storage import api
from storage.db.case import Case
from storage.services import running
from tests.storage.three_units import FINDING_TIMES, MORE, SAMPLES, copied, lacking, shown


@pytest.fixture
def sample(tmp_path):
    return copied(SAMPLES / "format-1.olcase", tmp_path)


def test_format_1_keeps_its_inputs_and_their_history(sample):
    assert lacking(sample, MORE) == []
    assert [row["mw"] for row in shown(sample, "demand", run=1)].count("550") == 3
    assert [row["marginal_cost"] for row in shown(sample, "costs") if row["resource"] == "G"] == ["30", ""]
    assert [row["action"] for row in shown(sample, "log")] == ["import", "run", "run", "edit", "restore", "import"]
    assert len(shown(sample, "sources")) == 6 + 27


def test_format_1_keeps_its_runs(sample):
    assert [row["rulebook"] for row in shown(sample, "runs")] == ["ontario-msp-2006", "dispatch"]
    findings = [(row["time"], row["profit_gain"], row["reliable"]) for row in shown(sample, "findings", run=1)]
    assert findings == list(zip(FINDING_TIMES, ["30000"] * 3, ["true", "true", "false"], strict=True))
    assert api.read_table(sample, "lmp", run=2)["price"].sum() == 22 * 10 + 3 * 90
    assert api.read_table(sample, "dispatch", run=2)["mw"].sum() == 22 * 400 + 3 * 550
    changed = [row for row in shown(sample, "parameters", run=1) if row["basis"] == "changed"]
    assert [(row["parameter"], row["value"]) for row in changed] == [("elg.materiality", "0.9")]


def test_a_run_of_format_1_can_be_worked_out_again_and_exported(sample):
    with Case.open(sample) as case:
        assert running.explain(case, case.run(1), date(2025, 11, 2))["findings"]["impact"].tolist() == [60] * 3
    api.export(sample, sample.with_suffix(".xlsx"), run=1)
    assert sample.with_suffix(".xlsx").read_bytes().startswith(b"PK")
