"""Opening, refusing and upgrading the file."""

import os
from pathlib import Path

import pytest

from engine.errors import Refusal
from storage import api
from storage.db import connection, migrations
from storage.db.case import Case
from tests.storage.three_units import MARKET, files_in, shown, sql

NEWEST = migrations.newest()


def format_of(path):
    return sql(path, "PRAGMA user_version")[0]["user_version"]


def refused_untouched(path, message):
    before = files_in(path.parent)
    for attempt in (lambda: api.import_files(path, MARKET), lambda: api.dispatch(path), lambda: shown(path, "offers")):
        with pytest.raises(Refusal, match=message):
            attempt()
        assert files_in(path.parent) == before


@pytest.mark.parametrize("content", [b"", b"time,mw\n", b"SQLite format 3\0", bytes(range(256)) * 20], ids=range(4))
def test_a_file_that_is_no_case_is_refused(tmp_path, content):
    (tmp_path / "other.olcase").write_bytes(content)
    refused_untouched(tmp_path / "other.olcase", "is not an Offerlens case")


def test_a_folder_and_another_programs_database_are_refused(tmp_path):
    sql(tmp_path / "other.db", "CREATE TABLE offers (price)")
    (tmp_path / "folder").mkdir()
    for name in "other.db", "folder":
        refused_untouched(tmp_path / name, "is not an Offerlens case")


def test_a_newer_format_is_refused(case):
    sql(case, f"PRAGMA user_version = {NEWEST + 1}")
    refused_untouched(case, f"has format {NEWEST + 1}, from a newer Offerlens")


def test_a_file_cut_short_is_called_damaged(case):
    case.write_bytes(case.read_bytes()[:20_000])
    refused_untouched(case, "is damaged")


@pytest.mark.parametrize("table", ["parts", "revisions"])
def test_a_dropped_table_is_reported(case, table):
    sql(case, f"DROP TABLE {table}")
    refused_untouched(case, "altered by another program")


def test_reading_a_missing_case_does_not_create_it(tmp_path):
    with pytest.raises(Refusal, match="There is no case at"):
        shown(tmp_path / "missing.olcase", "offers")
    with pytest.raises(Refusal, match="does not exist"):
        api.import_files(tmp_path / "missing" / "new.olcase", MARKET)
    assert list(tmp_path.iterdir()) == []


def test_reading_changes_nothing(case):
    before = files_in(case.parent)
    assert len(api.read_table(case, "tests", time="2025-11-02T09:00"))
    assert files_in(case.parent) == before


@pytest.mark.parametrize("name", ["a b#1", "100%20 & more", "Été 電力", "it's", *["what?mode=ro"] * (os.name != "nt")])
def test_odd_names(tmp_path, monkeypatch, name):
    (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path)
    case = Path(name) / f"{name}.olcase"
    api.import_files(case, MARKET / "resources.csv")
    api.import_files(case, MARKET / "costs.csv")
    assert len(shown(case, "costs")) == 3
    assert sorted(path.relative_to(tmp_path) for path in tmp_path.rglob("*")) == [Path(name), case]


def test_a_case_that_appears_during_an_import_is_not_replaced(tmp_path):
    path = tmp_path / "new.olcase"
    with pytest.raises(Refusal, match="in the meantime"), Case.open(path, create=True):
        api.import_files(path, MARKET / "resources.csv")
    assert list(files_in(tmp_path)) == ["new.olcase"]
    assert len(shown(path, "resources")) == 3


def test_a_second_writer_is_told_to_wait_and_a_reader_is_not(case, monkeypatch):
    monkeypatch.setattr(connection, "BUSY_TIMEOUT_SECONDS", 0.01)
    with Case.open(case) as first, first.transaction():
        first.restore(0)
        assert len(shown(case, "resources")) == 3
        with pytest.raises(Refusal, match="being changed by another program"):
            api.import_files(case, MARKET)
    assert shown(case, "resources") == []


def test_an_upgrade_keeps_a_backup_and_replaces_no_earlier_one(case, monkeypatch):
    findings = shown(case, "findings")
    earlier = case.with_name(f"three.format-{NEWEST}.olcase")
    earlier.write_bytes(b"an earlier backup")
    later = [*migrations.MIGRATIONS, lambda db: db.execute("CREATE TABLE replies (text)")]
    with monkeypatch.context() as patch:
        patch.setattr(migrations, "MIGRATIONS", later)
        assert shown(case, "findings") == shown(case, "findings") == findings
    assert (format_of(case), sql(case, "SELECT * FROM replies")) == (NEWEST + 1, [])
    backup = case.with_name(f"three.format-{NEWEST}-2.olcase")
    assert set(case.parent.iterdir()) == {case, earlier, backup}
    assert earlier.read_bytes() == b"an earlier backup"
    assert (format_of(backup), shown(backup, "findings")) == (NEWEST, findings)


def test_a_failed_upgrade_changes_nothing(case, monkeypatch):
    def failing(db):
        db.execute("DROP TABLE costs")
        raise ZeroDivisionError

    monkeypatch.setattr(migrations, "MIGRATIONS", [*migrations.MIGRATIONS, failing])
    before = files_in(case.parent)
    with pytest.raises(ZeroDivisionError):
        shown(case, "offers")
    assert files_in(case.parent) == before
