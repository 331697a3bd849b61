"""Cases written by earlier releases open whole."""

from datetime import date

import pytest

from gui.reports import pdf
from storage import api, exports
from storage.db.case import Case
from storage.services import running
from tests.storage.exports.programs import everything_in
from tests.storage.three_units import FINDING_TIMES, MORE, SAMPLES, copied, lacking, shown


@pytest.fixture(params=["format-1.olcase", "format-2.olcase"])
def sample(request, tmp_path):
    return copied(SAMPLES / request.param, tmp_path)


def test_a_sample_keeps_its_inputs_and_their_history(sample):
    assert lacking(sample, MORE) == []
    assert [row["mw"] for row in shown(sample, "demand", run=1)].count("550") == 3
    assert [row["marginal_cost"] for row in shown(sample, "costs") if row["resource"] == "G"] == ["30", ""]
    assert [row["action"] for row in shown(sample, "log")][:6] == ["import", "run", "run", "edit", "restore", "import"]
    assert len(shown(sample, "sources")) == 6 + 27


def test_a_sample_keeps_its_runs(sample):
    assert [row["rulebook"] for row in shown(sample, "runs")] == ["ontario-msp-2006", "dispatch"]
    findings = [(row["time"], row["profit_gain"], row["reliable"]) for row in shown(sample, "findings", run=1)]
    assert findings == list(zip(FINDING_TIMES, ["30000"] * 3, ["true", "true", "false"], strict=True))
    assert api.read_table(sample, "lmp", run=2)["price"].sum() == 22 * 10 + 3 * 90
    assert api.read_table(sample, "dispatch", run=2)["mw"].sum() == 22 * 400 + 3 * 550
    changed = [row for row in shown(sample, "parameters", run=1) if row["basis"] == "changed"]
    assert [(row["parameter"], row["value"]) for row in changed] == [("elg.materiality", "0.9")]


@pytest.mark.sweep(1)
def test_a_run_of_a_sample_can_be_worked_out_again_and_exported(sample):
    with Case.open(sample) as case:
        assert running.explain(case, case.run(1), date(2025, 11, 2))["findings"]["impact"].tolist() == [60] * 3
    api.export(sample, sample.with_suffix(".xlsx"), run=1)
    assert sample.with_suffix(".xlsx").read_bytes().startswith(b"PK")


@pytest.mark.parametrize("anonymise", [False, True])
def test_a_run_by_version_0_2_0_is_reported_with_its_own_figures(tmp_path, qapp, anonymise):
    sample, out = copied(SAMPLES / "format-1.olcase", tmp_path), tmp_path / "report.pdf"
    exports.export(sample, out, 1, None, audience=exports.Audience(anonymise=anonymise), draw=pdf.draw)
    assert ("$60,000 to $80,000" if anonymise else "01:00 EST G 0–100 $500.00 $30.00 Triggered") in everything_in(out)


@pytest.mark.parametrize("name", ["dropped-format-1.olcase.xz", "format-2.olcase"])
def test_a_dropped_row_stays_dropped_and_the_sample_verifies(name, tmp_path):
    sample = copied(SAMPLES / name, tmp_path)
    first = "2025-11-02T00:00:00-04:00"
    assert [first in [row["time"] for row in shown(sample, "demand", run)] for run in (None, 1)] == [False, True]
    assert "altered" not in {row["outcome"] for row in shown(sample, "verification")}


def test_the_demo_of_version_0_2_0_keeps_its_run_and_its_consultation(tmp_path):
    """The figures are those that version printed."""
    sample = copied(SAMPLES / "demo-0.2.0.olcase.xz", tmp_path)
    episodes = shown(sample, "episodes")
    assert [row["status"] for row in episodes] == ["sent", "new", "new", "new", "new"]
    assert (episodes[0]["resources"], episodes[0]["cost_to_load"]) == ("Heron Bay", "15108928.032")
    with Case.open(sample) as case:
        (letter,) = case.logged("attachment")
        assert case.attachment(letter["sha256"]) == b"Please explain the offers of this episode.\n"
        assert [note["text"] for note in case.logged("note")] == ["Asked for its costs."]
        assert list(case.strategies())
    summary = dict(api.read_table(sample, "summary", run=api.dispatch(sample)).to_numpy())
    assert float(summary["cost"]) == pytest.approx(83_484_955.07, abs=0.01)
