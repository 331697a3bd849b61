"""CSV, and what holds for an export of any format."""

import tempfile

import pytest

from engine.errors import Cancelled, Refusal
from storage.exports import export
from tests.storage.three_units import FINDING_TIMES, copied, csv_rows, files_in, shown, stopping_after


def test_csv_holds_the_findings_unless_a_table_is_named(case, tmp_path):
    out = tmp_path / "OUT.CSV"
    export(case, out, None, None)
    assert [(row["time"], row["impact"]) for row in csv_rows(out)] == [(time, "60") for time in FINDING_TIMES]
    for table in "dispatch", "offers", "parameters":
        export(case, out, 1, table)
        assert csv_rows(out) == shown(case, table) != []
    export(case, out, None, "mitigated_offers")
    assert out.read_bytes() == b"\xef\xbb\xbftime,resource,price,mw,minutes\r\n"


def test_csv_text_is_never_a_formula_and_numbers_stay_numbers(oddly_named, tmp_path):
    export(oddly_named, tmp_path / "findings.csv", None, None)
    last = csv_rows(tmp_path / "findings.csv")[-1]
    assert (last["participant"], last["resources"], last["replication_error"]) == ("'=1+1", "'@G_1", "-310")
    export(oddly_named, tmp_path / "market.csv", None, "market")
    assert {"key": "name", "value": "'-R&D é"} in csv_rows(tmp_path / "market.csv")


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [
        ("out.pdf", None, "drawn by the window or the command line"),
        ("out", None, "does not end in .xlsx, .pdf or .csv"),
        ("out.xlsx", "tests", "holds the whole run"),
        ("out.csv", "finding", "Did you mean findings"),
        ("missing/out.csv", None, "does not exist"),
        ("folder.csv", None, "is a folder"),
        ("case.csv", None, "never replaces one"),
    ],
)
def test_refusals_write_nothing(case, tmp_path, name, table, message):
    own = copied(case, tmp_path / "case.csv")
    (tmp_path / "folder.csv").mkdir()
    before = files_in(tmp_path)
    with pytest.raises(Refusal, match=message):
        export(own, tmp_path / name, None, table)
    assert files_in(tmp_path) == before


@pytest.mark.parametrize("name", [pytest.param("out.xlsx", marks=pytest.mark.slow), "out.csv"])
def test_a_cancelled_export_keeps_the_old_file_and_leaves_no_scratch(case, tmp_path, monkeypatch, name):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    out, shares = tmp_path / name, []
    export(case, out, None, None, lambda done, doing: shares.append(done))
    assert shares == sorted(shares)
    out.write_text("old")
    before = files_in(tmp_path)
    for calls in 0, len(shares) // 2, len(shares) - 1:
        with pytest.raises(Cancelled):
            export(case, out, None, None, stopping_after(calls), force=True)
        assert (files_in(tmp_path), len(list(tmp_path.iterdir()))) == (before, len(before))


def test_a_full_disk_is_put_in_words(case, tmp_path):
    with pytest.raises(Refusal, match=r"out\.xlsx could not be written: No space left"):
        export(case, tmp_path / "out.xlsx", None, None, stopping_after(3, OSError(28, "No space left")))
    assert list(tmp_path.iterdir()) == []
