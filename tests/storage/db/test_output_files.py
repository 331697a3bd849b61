import json
import os
import subprocess
import sys
from functools import partial
from hashlib import sha256
from pathlib import Path

import pytest

import main
from engine.errors import Refusal
from engine.replay import drafts
from storage import api, exports
from storage.db import audit_log
from storage.db.case import Case
from storage.exports import templates
from storage.files import error_log
from storage.files.app_dirs import home
from storage.readers import Mapping
from storage.readers.mapping import mapping_file
from storage.services import rulebook_files, strategy_files
from tests.storage.three_units import MARKET, ONTARIO, files_in, sql
from tests.unprivileged import read_only_copy


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.olcase", lambda path: mapping_file.save(Mapping(), path)),
        ("a.olcase", lambda path: strategy_files.write(drafts.plain("system"), path)),
        ("a.toml", lambda path: rulebook_files.save(rulebook_files.load(ONTARIO), path)),
        ("a.csv.origin.json", lambda path: api.export(path, path.with_name("a.csv"))),
    ],
)
def test_nothing_that_is_written_replaces_a_case(case, name, write):
    case = case.rename(case.with_name(name))
    before = case.read_bytes()
    with pytest.raises(Refusal, match="never replaces one"):
        write(case)
    assert case.read_bytes() == before


def test_a_saved_rulebook_loads_whatever_its_text_holds(tmp_path):
    odd = rulebook_files.load(ONTARIO, {"exempt.plants": "A\x7fB"}).model_copy(update={"title": "Two\nlines"})
    assert rulebook_files.save(odd, tmp_path / "mine.toml").names("exempt.plants") == ["A\x7fB"]


@pytest.fixture
def offerlens(case, tmp_path_factory, monkeypatch, capsys):
    """Runs a command in an empty folder, and gives its exit status and its messages."""
    monkeypatch.chdir(tmp_path_factory.mktemp("out"))
    monkeypatch.setenv("OFFERLENS_HOME", str(tmp_path_factory.mktemp("user") / "home"))

    def call(command, *more):
        with pytest.raises(SystemExit) as end:
            main.main([str(case) if word == "CASE" else word for word in (*command.split(), *map(str, more))])
        return end.value.code, capsys.readouterr().err

    return call


def attach(offerlens):
    Path("note.txt").write_text("Attached")
    offerlens("consult CASE 1 --attach note.txt")
    Path("note.txt").unlink()


COMMANDS = {
    "pack.xlsx": "export CASE pack.xlsx --participant Alder",
    "offers.csv": "export CASE offers.csv --table offers",
    "a.csv.origin.json": "export CASE a.csv",
    "blank.xlsx": "templates blank.xlsx",
    "blank/offers.csv": "templates blank",
    "mine.toml": "rulebook iso-ne --save mine.toml",
    "unit.toml": "strategy CASE G unit.toml",
    "3 note.txt": "consult CASE 1 --save-to .",
}
NEW_CASES = {"copy.olcase": "copy CASE copy.olcase", "demo.olcase": "demo demo.olcase --days 1 --resources 10"}


@pytest.mark.parametrize(("name", "command"), COMMANDS.items(), ids=COMMANDS)
@pytest.mark.sweep(3)
def test_a_command_replaces_its_own_output_and_anything_else_only_by_force(offerlens, name, command):
    attach(offerlens)
    assert [offerlens(command)[0] for _ in range(2)] == [0, 0]
    with (out := Path(name)).open("ab") as file:
        file.write(b"my own work")
    before = files_in(out.parent)
    status, said = offerlens(command)
    assert (status, out.name in said, "--force" in said, files_in(out.parent)) == (1, True, True, before)
    assert offerlens(command, "--force")[0] == 0
    assert b"my own work" not in out.read_bytes()


@pytest.mark.parametrize(("name", "command"), NEW_CASES.items(), ids=NEW_CASES)
def test_a_new_case_replaces_a_file_only_by_force_and_a_case_never(offerlens, name, command):
    Path(name).write_text("my own work")
    assert (offerlens(command)[0], Path(name).read_text()) == (1, "my own work")
    assert offerlens(command, "--force")[0] == 0
    before = Path(name).read_bytes()
    for words in command, "export CASE a.csv":
        Path("a.csv").write_bytes(before)
        assert "never replaces one" in offerlens(words, "--force")[1]
    assert Path(name).read_bytes() == Path("a.csv").read_bytes() == before


def test_the_output_of_another_case_or_command_is_not_its_own(offerlens):
    api.import_files("other.olcase", MARKET / "resources.csv")
    assert offerlens("export other.olcase a.csv --table resources")[0] == 0
    assert offerlens("export CASE a.csv --table resources")[0] == 1
    assert offerlens("strategy CASE G a.toml")[0] == 0
    assert offerlens("rulebook iso-ne --save a.toml")[0] == 1


def test_a_file_that_arrives_during_an_export_is_kept(case):
    out = case.with_name("a.xlsx")
    with pytest.raises(Refusal, match="--force"):
        exports.export(case, out, None, None, lambda *_: out.write_text("A reply"))
    assert (out.read_text(), logged(case)) == ("A reply", [])


def logged(case, action="export"):
    return [json.loads(row["detail"]) for row in sql(case, "SELECT detail FROM log WHERE action = ?", action)]


@pytest.mark.slow
def test_the_log_has_each_export_with_its_recipient_and_digest(offerlens, case):
    for words in "a.xlsx", "b.xlsx --anonymise --ranges", "c.xlsx --participant Alder --no-ranges":
        assert offerlens(f"export CASE {words}")[0] == 0
    assert [(each["name"], each["recipient"], each.get("ranges"), each["run"]) for each in logged(case)] == [
        ("a.xlsx", "the office", None, 1),
        ("b.xlsx", "publication", True, 1),
        ("c.xlsx", "Alder", False, 1),
    ]
    assert all(each["sha256"] == sha256(Path(each["name"]).read_bytes()).hexdigest() for each in logged(case))
    assert audit_log.in_words(json.dumps(logged(case)[-1])) == "run 1, revision 1, c.xlsx, for Alder, with no ranges"
    assert offerlens("verify CASE")[0] == 0


def test_the_log_says_so_when_a_file_could_not_be_put_in_place(case, monkeypatch):
    def held_open(*_):
        raise PermissionError(13, "In use")

    monkeypatch.setattr(Path, "replace", held_open)
    with pytest.raises(Refusal, match="Close it in other programs"):
        api.export(case, case.with_name("a.xlsx"))
    assert logged(case, "export_failed") == logged(case) != []


@pytest.mark.slow
def test_an_export_of_a_read_only_case_goes_into_the_users_own_log(case, monkeypatch):
    api.export(case, case.with_name("warm.xlsx"), participant="Alder")
    with read_only_copy(case) as (locked, free):
        monkeypatch.setenv("OFFERLENS_HOME", str(free / "home"))
        for _ in range(2):
            assert "read-only" in api.export(locked, free / "a.xlsx", participant="Alder")[-1]
        entry = json.loads((free / "home" / "outputs.jsonl").read_text().splitlines()[-1])
        assert (entry["recipient"], entry["sha256"]) == ("Alder", sha256((free / "a.xlsx").read_bytes()).hexdigest())
        monkeypatch.setenv("OFFERLENS_HOME", str(locked.parent / "home"))
        assert "keep a note" in api.export(locked, free / "b.xlsx")[-1]


def open_to_others(*folders):
    return [path for folder in folders for path in folder.rglob("*") if path.stat().st_mode & 0o077]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
@pytest.mark.slow
def test_all_that_is_written_is_for_its_owner_alone_even_while_it_is_being_written(offerlens, case, request, qapp):
    request.addfinalizer(partial(os.umask, os.umask(0)))
    attach(offerlens)
    for command in *COMMANDS.values(), *NEW_CASES.values(), "export CASE a.pdf", f"import new.olcase {MARKET}":
        assert offerlens(command)[0] == 0
    for _ in range(2):
        error_log.note("x" * error_log.MAX_BYTES)
    here, seen = Path.cwd(), set()

    def look(*_):
        assert open_to_others(here, home().parent) == []
        seen.update(path.name for path in here.rglob("*"))

    exports.export(case, here / "a.xlsx", None, None, look)
    with Case.open(here / "new.olcase") as opened, opened.transaction():
        opened.restore(0)
        look()
    assert "new.olcase-journal" in seen
    assert any(name.startswith("tmp") for name in seen)
    assert {"offerlens.log.1", "outputs.jsonl"} <= {path.name for path in home().iterdir()}


_PAUSED = """
import sys, time, main
from storage.exports.xlsx import table_sheets
table_sheets.write_all = lambda *_: (print("waiting", flush=True), time.sleep(120))
main.main(sys.argv[1:])
"""


@pytest.mark.parametrize("how", ["kill", "terminate"])
@pytest.mark.sweep(1)
def test_what_a_killed_export_left_is_cleared_and_one_at_work_is_not(case, tmp_path_factory, how):
    folder, temporary = tmp_path_factory.mktemp("out"), tmp_path_factory.mktemp("temporary")
    command = [sys.executable, "-c", _PAUSED, "export", case, folder / "a.xlsx"]
    env = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(temporary))
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(main.__file__).parent, env=env) as process:
        try:
            assert process.stdout.readline().strip() == b"waiting"
            templates.write(folder / "b.xlsx")
            assert len(list(folder.glob(".*.part"))) == 1
        finally:
            getattr(process, how)()
    if how == "kill" or os.name == "nt":
        templates.write(folder / "b.xlsx")
    assert [*folder.iterdir(), *temporary.iterdir()] == [folder / "b.xlsx"]
