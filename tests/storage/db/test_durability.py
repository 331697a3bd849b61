"""Whatever happens to the process, the disk or the file, the case is whole or the message is plain."""

import random
import signal
import sqlite3
import threading
from contextlib import contextmanager

import pandas as pd
import pytest

from engine.errors import Cancelled, Refusal
from engine.progress import no_progress
from storage import api
from storage.db import connection, migrations
from storage.db.case import Case
from storage.services import importing
from storage.services import tables as lookup
from tests.storage.interrupted import kill_after, later_format
from tests.storage.three_units import MARKET, ONTARIO, files_in, shown, sql, stopping_after
from tests.unprivileged import read_only_copy


@pytest.fixture
def year(written):
    hours = pd.date_range("2026-01-01", periods=8760, freq="h", tz="UTC")
    return written("demand.csv", "time,mw\n" + "".join(f"{hour.isoformat()},{n}\n" for n, hour in enumerate(hours)))


def contents(path):
    tables = [row["name"] for row in sql(path, "SELECT name FROM sqlite_master WHERE type = 'table'")]
    assert sql(path, "PRAGMA integrity_check") == [{"integrity_check": "ok"}]
    return {name: sql(path, f'SELECT * FROM "{name}"') for name in tables}


def test_a_kill_in_mid_import(case, year):
    before, size = contents(case), case.stat().st_size
    kill_after('INSERT INTO "parts"', "import", case, year)
    assert case.stat().st_size > size
    with read_only_copy(case) as (locked, _), pytest.raises(Refusal, match="together with its -journal file"):
        shown(locked, "demand")
    assert len(shown(case, "demand")) == 25
    assert (contents(case), list(case.parent.iterdir())) == (before, [case])
    api.import_files(case, year)
    assert len(shown(case, "demand")) == 25 + 8760


@pytest.mark.slow
def test_a_kill_in_mid_run(case):
    before, content = contents(case), case.read_bytes()
    kill_after('INSERT INTO "log"', "run", case, "--rulebook", ONTARIO)
    assert case.read_bytes() != content
    assert len(shown(case, "runs")) == 1
    assert contents(case) == before
    assert api.run(case, ONTARIO) == 2


@pytest.mark.slow
def test_a_kill_in_a_first_import_leaves_no_case_and_its_scratch_is_swept(tmp_path, year):
    path = tmp_path / "new [1].olcase"
    kill_after('INSERT INTO "parts"', "import", path, year)
    (scratch,) = tmp_path.iterdir()
    assert scratch.suffix == ".part"
    api.import_files(path, year)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.slow
def test_the_journal_of_a_deleted_case_does_not_reach_a_new_one(case, year):
    kill_after('INSERT INTO "parts"', "import", case, year)
    case.unlink()
    api.import_files(case, MARKET / "resources.csv")
    assert (len(shown(case, "resources")), len(contents(case)["revisions"])) == (3, 1)


@contextmanager
def no_file_beyond(size):
    """The operating system itself fails each write past this size."""
    resource = pytest.importorskip("resource")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_writes_that_fail_leave_every_file_as_it_was(case, year, monkeypatch):
    for name in "old.xlsx", "old.csv":
        case.with_name(name).write_text("an earlier export")
    before, size = files_in(case.parent), case.stat().st_size

    def upgrade():
        monkeypatch.setattr(migrations, "MIGRATIONS", [*migrations.MIGRATIONS, later_format])
        shown(case, "runs")

    for room, attempt in (
        (size, lambda: api.import_files(case, year)),
        (size, lambda: api.run(case, ONTARIO)),
        (50_000, lambda: api.import_files(case.with_name("new.olcase"), year)),
        (50_000, lambda: connection.save_copy(case, case.with_name("copy.olcase"), no_progress)),
        (0, lambda: connection.save_copy(case, case.with_name("copy.olcase"), no_progress)),
        (100, lambda: api.export(case, case.with_name("old.csv"), force=True)),
        (3000, lambda: api.export(case, case.with_name("old.xlsx"), force=True)),
        # There is room for the file, but not for the log's entry.
        (50_000, lambda: api.export(case, case.with_name("new.csv"))),
        (size + 100_000, upgrade),
    ):
        with pytest.raises(Refusal, match=r"is not full|disk is full|Free some space"), no_file_beyond(room):
            attempt()
        # A journal that could not be played back waits for the next opening.
        sql(case, "SELECT count(*) FROM log")
        assert files_in(case.parent) == before


def test_a_copy_whose_first_pages_cannot_be_written_is_put_in_words(case):
    """A case that is larger than SQLite's cache fails in the first step of its copy, before its pages are counted."""
    sql(case, "CREATE TABLE large AS SELECT zeroblob(5000000)")
    with pytest.raises(Refusal, match=r"copy\.olcase.*(is not full|disk is full)"), no_file_beyond(50_000):
        connection.save_copy(case, case.with_name("copy.olcase"), no_progress)
    assert list(case.parent.iterdir()) == [case]


def test_a_full_disk_is_called_that(case, year, monkeypatch):
    def connect(*arguments, connect=sqlite3.connect, **options):
        connection = connect(*arguments, **options)
        connection.execute("PRAGMA max_page_count = 1")
        return connection

    before = files_in(case.parent)
    monkeypatch.setattr(sqlite3, "connect", connect)
    with pytest.raises(Refusal, match="the disk is full"):
        api.import_files(case, year)
    assert files_in(case.parent) == before


@pytest.mark.parametrize(("file_mode", "folder_mode"), [(0o444, 0o777), (0o666, 0o555)], ids=["file", "folder"])
@pytest.mark.sweep(1)
def test_a_read_only_case_is_read_exported_and_copied_but_not_changed(case, file_mode, folder_mode):
    findings = shown(case, "findings")
    api.export(case, case.with_name("warm.xlsx"))
    with read_only_copy(case, file_mode, folder_mode) as (locked, free):
        before = files_in(locked.parent)
        assert shown(locked, "findings") == findings
        api.export(locked, free / "out.xlsx")
        for attempt in lambda: api.import_files(locked, free / "out.xlsx"), lambda: api.dispatch(locked):
            with pytest.raises(Refusal, match=r"is read-only.*Save a copy"):
                attempt()
        connection.save_copy(locked, free / "mine.olcase", no_progress)
        assert api.dispatch(free / "mine.olcase") == 2
        assert files_in(locked.parent) == before
        (free / "out.xlsx").chmod(0o444)
        with pytest.raises(Refusal, match=r"out\.xlsx is read-only"):
            api.export(locked, free / "out.xlsx")


def test_a_read_only_case_in_an_older_format_is_read_as_upgraded(case, monkeypatch):
    shown(case, "costs")
    later = [*migrations.MIGRATIONS, lambda db: db.execute("UPDATE costs SET marginal_cost = 7")]
    monkeypatch.setattr(migrations, "MIGRATIONS", later)
    with read_only_copy(case) as (locked, _):
        assert [row["marginal_cost"] for row in shown(locked, "costs")] == ["7"] * 3
        assert files_in(locked.parent) == {case.name: locked.read_bytes()}


def test_writers_at_once_lose_nothing(case):
    def edit(number):
        importing.edit(case, "buses", pd.DataFrame({"bus": [f"B{number}"]}))

    threads = [threading.Thread(target=edit, args=[number]) for number in range(6)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(row["bus"] for row in shown(case, "buses")) == [f"B{number}" for number in range(6)]
    log = shown(case, "log")
    assert [entry["previous"] for entry in log[1:]] == [entry["hash"] for entry in log[:-1]]


def test_a_copy_holds_nothing_of_a_change_under_way(case):
    before, out = contents(case), case.with_name("copy.olcase")
    with Case.open(case) as other, other.transaction():
        other.restore(0)
        connection.save_copy(case, out, no_progress)
    assert contents(out) == before != contents(case)
    assert shown(out, "findings") == shown(case, "findings")


def test_nothing_is_committed_while_a_copy_is_made(case, monkeypatch):
    monkeypatch.setattr(connection, "PAGES_PER_COPY_STEP", 30)
    monkeypatch.setattr(connection, "BUSY_TIMEOUT_SECONDS", 0.01)
    before, steps = contents(case), []

    def meddle(done, doing):
        with pytest.raises(Refusal, match="another program"), Case.open(case) as other:
            other.restore(0)
        steps.append(done)

    connection.save_copy(case, case.with_name("copy.olcase"), meddle)
    assert len(steps) > 1
    assert contents(case.with_name("copy.olcase")) == before


def test_a_copy_replaces_nothing_and_can_be_cancelled(case):
    before = files_in(case.parent)
    with pytest.raises(Refusal, match="never replaces"):
        connection.save_copy(case, case, no_progress)
    with pytest.raises(Cancelled):
        connection.save_copy(case, case.with_name("copy.olcase"), stopping_after(0))
    assert files_in(case.parent) == before


@pytest.mark.parametrize(
    ("statements", "named"),
    [
        (["CREATE TRIGGER wipe AFTER INSERT ON log BEGIN DELETE FROM offers; END"], "the trigger 'wipe'"),
        (["ALTER TABLE parts RENAME TO kept", "CREATE VIEW parts AS SELECT * FROM kept"], "the view 'parts'"),
        (["ALTER TABLE parts ADD COLUMN big AS (zeroblob(1e9))"], "an expression in 'parts'"),
        (["""ALTER TABLE log ADD COLUMN "it's" /* ' */ CHECK (length(hash) > 0)"""], "an expression in 'log'"),
        (["CREATE INDEX slow ON log (length(hash))"], "an expression in 'slow'"),
    ],
    ids=["trigger", "view", "generated", "check", "index"],
)
def test_nothing_that_a_case_holds_is_run(case, statements, named):
    for statement in statements:
        sql(case, statement)
    before = files_in(case.parent)
    for attempt in lambda: api.dispatch(case), lambda: shown(case, "offers"):
        with pytest.raises(Refusal, match=f"holds {named}, which Offerlens did not put there"):
            attempt()
    assert files_in(case.parent) == before


def test_an_analysts_own_index_and_table_do_no_harm(case):
    sql(case, "CREATE INDEX mine ON costs (om DESC, resource)")
    sql(case, 'CREATE TABLE "my view" ("check" TEXT)')
    sql(case, "ANALYZE")
    assert api.dispatch(case) == 2


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE parts SET columns = '{'",
        "UPDATE parts SET name = 'offerz' WHERE name = 'offers'",
        "UPDATE runs SET rulebook = substr(rulebook, 2)",
        "UPDATE run_blocks SET data = x'00'",
        "UPDATE resources SET capacity_mw = 'x'",
        "UPDATE column_chunks SET dictionary = x'00' WHERE name = 'mw'",
        "UPDATE column_chunks SET kind = 'text' WHERE name = 'mw'",
        "UPDATE row_groups SET rows = 24 WHERE name = 'demand'",
        "UPDATE resources SET participant = CAST(x'ff' AS TEXT)",
        "PRAGMA user_version = 0",
    ],
)
def test_spoilt_records_are_called_damage(case, statement):
    sql(case, statement)
    with pytest.raises(Refusal, match="is damaged"):
        for table in "lmp", "demand", "resources":
            shown(case, table)
    with pytest.raises(Refusal, match="is damaged"):
        connection.save_copy(case, case.with_name("copy.olcase"), no_progress)


@pytest.mark.slow
def test_damage_anywhere_gives_a_plain_message_or_none(case):
    whole, chance, refused = case.read_bytes(), random.Random(7), 0
    used = [place for place, byte in enumerate(whole) if byte]
    for _ in range(60):
        place, length = chance.choice(used), chance.choice([1, 16, 4096])
        case.write_bytes(whole[:place] + chance.randbytes(length) + whole[place + length :])
        try:
            for table in "offers", "demand", "resources", "findings", "lmp", "summary", *lookup.RECORDS:
                shown(case, table)
        except Refusal:
            refused += 1
    assert refused
