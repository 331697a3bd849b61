"""Checking, rolling back and copying a case."""

import pytest

from tests.storage.readers import operators_files


@pytest.fixture
def imported(offerlens, tmp_path):
    def take(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return offerlens("import", tmp_path / "a.olcase", tmp_path / name).said

    return take


def load(*rows):
    return "date,hour_ending,load_mw\n" + "".join(f"2025-01-06,{hour},{mw}\n" for hour, mw in rows)


@pytest.mark.parametrize("name", operators_files.TABLES | operators_files.XML)
@pytest.mark.sweep(4)
def test_importing_an_operators_file_again_changes_nothing(imported, tmp_path, name):
    text = (operators_files.TABLES | operators_files.XML)[name]
    assert "Revision 1 adds" in imported(name, text)
    before = (tmp_path / "a.olcase").read_bytes()
    assert "nothing was changed" in imported(name, text)
    assert (tmp_path / "a.olcase").read_bytes() == before


def test_an_overlap_says_what_it_replaces_and_is_rolled_back(offerlens, imported, tmp_path):
    case = tmp_path / "a.olcase"

    def demand():
        return sorted(int(row["mw"]) for row in offerlens("show", case, "demand").rows)

    imported("first.csv", load((1, 10), (2, 20), (3, 30)))
    imported("second.csv", load((4, 40)))
    imported("third.csv", load((2, 21), (5, 50)))
    said = imported("fourth.csv", load((2, 22), (3, 30), (4, 44), (6, 60)))
    assert "demand: 2 earlier rows are replaced." in said
    assert (
        "from 2025-01-06 01:00 to 2025-01-06 03:00 came with revision 2 (Imported second.csv) and revision 3 "
        "(Imported third.csv). Restoring revision 3 brings it back."
    ) in said
    assert demand() == [10, 22, 30, 44, 50, 60]
    assert "Restore 4 to take this back" in offerlens("restore", case, 3).said
    assert demand() == [10, 21, 30, 40, 50]
    offerlens("restore", case, 4)
    assert demand() == [10, 22, 30, 44, 50, 60]
    assert "has no revision 9" in offerlens("restore", case, 9, status=1).said


def test_an_offer_with_no_time_of_submission_says_that_it_replaces_those_with_one(imported):
    imported("resources.csv", "resource,participant,capacity_mw\nG,Alder,9\n")
    imported("offers.csv", "resource,price,mw,submitted_at\nG,1,9,2025-01-01T00:00\nG,2,9,2025-01-02T00:00\n")
    said = imported("offers.csv", "resource,price,mw\nG,3,9\n")
    assert "offers: 2 earlier rows are replaced" in said
    assert "in offers for G came with revision 2" in said


def test_check_counts_each_kind_and_show_lists_them(offerlens, imported, tmp_path):
    case = tmp_path / "a.olcase"
    imported("load.csv", load((1, 10), (4, 40), (6, 60)))
    lines = offerlens("check", case).out.splitlines()
    assert lines[0] == "Gaps: 2, in demand."
    assert lines[1].startswith("  demand, 2 h from 2025-01-06T01:00+00:00")
    assert sum(line.endswith(": none.") for line in lines) == 6
    (gap,) = offerlens("show", case, "problems", "--time", "2025-01-06T02:00").rows
    assert (gap["start"], gap["end"]) == ("2025-01-06T01:00:00+00:00", "2025-01-06T03:00:00+00:00")
    content = case.read_bytes()
    case.write_bytes(content[:-4096] + bytes(4096))
    assert "is damaged" in offerlens("check", case, status=1).said


def test_copy(offerlens, imported, tmp_path):
    imported("load.csv", load((1, 10)))
    offerlens("copy", tmp_path / "a.olcase", tmp_path / "b.olcase")
    assert offerlens("show", tmp_path / "b.olcase", "log").out == offerlens("show", tmp_path / "a.olcase", "log").out
    assert "never replaces" in offerlens("copy", tmp_path / "a.olcase", tmp_path / "b.olcase", status=1).said


def test_readiness_names_the_tables_that_a_test_lacks_and_promises_no_more(offerlens, imported, tmp_path):
    def ex_ante():
        answer = offerlens("show", tmp_path / "a.olcase", "readiness")
        assert "Only a run can tell" in answer.said
        return {(row["has_tables"], row["lacks"]) for row in answer.rows if row["rulebook"] == "ieso-ex-ante"}

    imported("load.csv", load((1, 10)))
    assert ex_ante() == {("false", "offers")}
    imported("resources.csv", "resource,participant,capacity_mw\nG,P,9\n")
    imported("offers.csv", "resource,price,mw\nG,3,9\n")
    assert ex_ante() == {("true", "")}


@pytest.mark.parametrize(("standing", "days"), [("", ["06", "06"]), ("G,,5,9\n", ["01", "09"])])
def test_by_default_a_run_leaves_out_the_days_of_demand_around_the_offers(offerlens, tmp_path, standing, days):
    files = {
        "resources": "resource,participant,capacity_mw\nG,P,9\n",
        "demand": "time,mw\n2025-01-01T00:00Z,1\n2025-01-06T00:00Z,1\n2025-01-09T00:00Z,1\n",
        "offers": "resource,time,price,mw\nG,2025-01-06T00:00Z,3,9\n" + standing,
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    offerlens("import", case := tmp_path / "long.olcase", *tmp_path.glob("*.csv"))
    assert "2025-01-{} to 2025-01-{}".format(*days) in offerlens("dispatch", case).said
