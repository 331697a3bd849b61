"""A format 1 case becomes a format 2 case whole, or stays as it was."""

import os
import threading

import pytest

from engine.errors import Refusal
from storage import api
from storage.db import column_store, migrations
from storage.db.case import Case
from storage.services.verify import chain, inputs
from tests.storage.interrupted import kill_after
from tests.storage.raw_case import stored_rows
from tests.storage.three_units import SAMPLES, copied, files_in, shown, sql
from tests.unprivileged import read_only_copy

OLD = ["format-1.olcase", "dropped-format-1.olcase.xz", "consulted-0.2.0.olcase", "demo-0.2.0.olcase.xz"]


@pytest.fixture
def old(tmp_path):
    return copied(SAMPLES / "dropped-format-1.olcase.xz", tmp_path)


def format_of(path):
    return sql(path, "PRAGMA user_version")[0]["user_version"]


def everything(path):
    """Every input row, and every row of the tables that both formats share."""
    parts = sql(path, "SELECT * FROM parts")
    names = [row["name"] for row in sql(path, "SELECT name FROM sqlite_master WHERE type = 'table'")]
    shared = ("run", "log", "revisions", "sources", "import_notes", "strategies", "replays", "attachments")
    return (
        [[part.get(name) for name in ("name", "rows", "first", "last", "sha256", "replaces")] for part in parts],
        [stored_rows(path, part["name"], part["revision"]) for part in parts],
        {name: sql(path, f"SELECT * FROM {name}") for name in names if name.startswith(shared)},
    )


def altered(path):
    with Case.open(path) as case:
        checks, _ = inputs.check(case.db, chain.Log(case.db), lambda *_: None)
    assert checks
    return [check.subject for check in checks if check.outcome != "intact"]


@pytest.mark.parametrize("name", OLD)
@pytest.mark.sweep(2)
def test_every_row_is_kept_the_digests_hold_and_the_file_shrinks(name, tmp_path, monkeypatch):
    monkeypatch.setattr(column_store, "ROWS_PER_GROUP", 5000 if "demo" in name else 7)
    path = copied(SAMPLES / name, tmp_path)
    path.chmod(0o660)
    before, status = everything(path), path.stat()
    assert altered(path) == []
    assert (format_of(path), everything(path)) == (2, before)
    assert path.stat().st_size < status.st_size * (0.5 if "demo" in name else 1)
    assert (path.stat().st_mode, path.stat().st_ino) == (status.st_mode, status.st_ino)
    (backup,) = set(tmp_path.iterdir()) - {path}
    assert (backup.name, format_of(backup), everything(backup)) == (f"{path.stem}.format-1.olcase", 1, before)
    assert os.name == "nt" or backup.stat().st_mode & 0o077 == 0


def test_an_upgraded_case_has_the_tables_of_a_new_one(old, case):
    def columns(path):
        query = "SELECT m.name t, c.name FROM sqlite_master m, pragma_table_info(m.name) c WHERE m.type = 'table'"
        return {tuple(row.values()) for row in sql(path, query) if row["t"] == "run_blocks" or "run_" not in row["t"]}

    shown(old, "log")
    assert columns(old) <= columns(case)
    assert {table for table, _ in columns(case) - columns(old)} & {"parts", "runs", "row_groups", "log"} == set()


@pytest.mark.parametrize(
    ("statement", "table"),
    [
        ("UPDATE curves SET price = 500.01 WHERE price = 500", "offers"),
        ("DELETE FROM curves WHERE price = 500", "offers"),
        ("DELETE FROM demand WHERE rowid = 2", "demand"),
        ("UPDATE demand SET time = NULL WHERE rowid = 2", "demand"),
        ("UPDATE demand SET minutes = 30 WHERE rowid = 2", "demand"),
        ("INSERT INTO positions (revision, participant) VALUES (1, 'Alder')", "positions"),
        ("UPDATE costs SET om = 1 WHERE revision = 1", "costs"),
    ],
)
def test_an_upgrade_does_not_hide_an_alteration(old, statement, table):
    sql(old, statement)
    assert altered(old) == [table]


@pytest.mark.parametrize("statement", ["UPDATE curves SET price = 'dear'", "DROP TABLE prices"])
def test_a_case_that_cannot_be_read_is_left_as_it_is(old, statement):
    sql(old, statement)
    before = files_in(old.parent)
    with pytest.raises(Refusal, match="is damaged"):
        shown(old, "log")
    assert files_in(old.parent) == before


@pytest.mark.parametrize(("statement", "found"), [("DROP TABLE curves", 1), ("PRAGMA busy_timeout = 0", 2)])
@pytest.mark.sweep(1)
def test_a_killed_upgrade_loses_nothing_and_the_next_opening_finishes_it(old, statement, found):
    """The second kill falls between the upgrade and the compacting."""
    before, content = everything(old), old.read_bytes()
    kill_after(statement, "show", old, "runs")
    assert old.stat().st_size > len(content)
    assert (format_of(old), everything(old)) == (found, before)
    assert altered(old) == []
    assert (format_of(old), everything(old)) == (2, before)
    assert old.stat().st_size < len(content)


def test_several_openings_at_once_upgrade_it_once(old):
    found = []
    threads = [threading.Thread(target=lambda: found.append(len(shown(old, "demand", run=1)))) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (found, len(files_in(old.parent))) == ([25] * 4, 2)


def test_a_read_only_case_is_upgraded_in_memory_once_and_again_when_it_changes(old, monkeypatch, tmp_path_factory):
    api.read_table(copied(old, tmp_path_factory.mktemp("warm")), "demand")
    upgrades, migrate = [], migrations.migrate
    monkeypatch.setattr(migrations, "migrate", lambda db: upgrades.append(migrate(db)))
    with read_only_copy(old, 0o666) as (locked, _):
        before = files_in(locked.parent)
        assert (len(shown(locked, "demand", run=1)), altered(locked), len(upgrades)) == (25, [], 1)
        assert files_in(locked.parent) == before
        locked.write_bytes((SAMPLES / "format-1.olcase").read_bytes() + bytes(4096))
        assert (len(shown(locked, "log")), len(upgrades)) == (6, 2)
