import zlib

import numpy as np
import pytest

from engine.results.tables import ResultChunk
from engine.screens import profit
from storage import api
from storage.db import audit_log, runs
from storage.services.verify import repeats
from tests.paths import EXAMPLE_REPLAYS
from tests.storage.raw_case import alter
from tests.storage.three_units import MORE, ONTARIO, SAMPLES, copied, shown, sql

REPLAYS = EXAMPLE_REPLAYS


def failed(case):
    return {row["subject"]: row for row in shown(case, "verification") if row["outcome"] not in ("intact", "same")}


@pytest.mark.slow
def test_an_untouched_case_passes_and_is_not_written_to(case, offerlens):
    api.dispatch(case)
    offerlens("run", case, "--rulebook", "iso-ne", "--rulebook", ONTARIO, "--set", "exchange_rate=1")
    api.import_files(case, MORE)
    before = case.read_bytes()
    answer = offerlens("verify", case)
    assert [line.split(".")[0] for line in answer.out.splitlines()[-4:]] == [f"run {n}: same" for n in (1, 2, 3, 4)]
    assert sql(case, "SELECT hash FROM log ORDER BY -id")[0]["hash"] in answer.out
    assert case.read_bytes() == before


@pytest.mark.parametrize("table", ["strategies", "run 1"])
def test_a_replay_is_repeated_and_its_strategy_checked(tmp_path, offerlens, table):
    example, case = min(REPLAYS.iterdir()), tmp_path / "replay.olcase"
    api.import_files(case, example / "case")
    offerlens("replay", case, example / "strategy.toml")
    assert "run 1: same. replay" in offerlens("verify", case).out
    sql(case, "UPDATE strategies SET text = text || ' '" if table == "strategies" else "DELETE FROM replays")
    assert list(failed(case)) == [table]


@pytest.mark.slow
def test_a_commitment_on_a_network_is_repeated(case, offerlens, written):
    tables = {
        "buses": "bus,load_share\nNorth,0\nSouth,1\n",
        "branches": "branch,from_bus,to_bus,reactance,limit_mw\nLine,North,South,0.1,450\n",
        "resources": "resource,participant,capacity_mw,bus\nBASE,Alder,500,North\n"
        "G,Alder,100,South\nPEAK,Birch,200,South\n",
        "commitment_offers": "resource,startup_cold,no_load\nPEAK,1000,100\n",
    }
    api.import_files(case, *(written(f"{name}.csv", text) for name, text in tables.items()))
    offerlens("dispatch", case, "--commit")
    assert shown(case, "commitment")
    assert "run 2: same" in offerlens("verify", case).out


@pytest.mark.parametrize(("congestion", "same"), [(5.0, True), (6.0, False)])
def test_a_day_that_was_compressed_otherwise_is_compared_in_every_column(congestion, same):
    stored = b"".join(zlib.compress(np.full(24, figure).tobytes(), 0) for figure in (30.0, 5.0))
    repeated = ResultChunk.of("lmp", 0, 86_400, ("North",), np.full((24, 1), 30.0), np.full((24, 1), congestion))
    assert repeats.same_block(ResultChunk("lmp", 0, 86_400, ("North",), stored), repeated) is same


def test_the_sample_of_format_1_was_never_altered(tmp_path):
    rows = shown(copied(SAMPLES / "format-1.olcase", tmp_path), "verification")
    assert "altered" not in {row["outcome"] for row in rows}
    assert len([row for row in rows if row["subject"].startswith("run ")]) >= 2


def test_one_offer_changed_behind_its_back_fails_and_names_the_table(case, offerlens):
    alter(case, "offers", "curve", 90, 80)
    answer = offerlens("verify", case, status=1)
    assert "offers: altered. The rows of revision 1 no longer give their digest." in answer.out
    assert "run 1: differs. It read offers, since altered." in answer.out
    assert "altered by another program, in: offers." in answer.said


@pytest.mark.parametrize(
    ("statement", "subject", "detail"),
    [
        (("offers", "curve", 500, 500.01), "offers", "digest"),
        (("offers", "curve", 90, float("nan")), "offers", "digest"),
        (("offers", "resource", "PEAK", "BASE"), "offers", "digest"),
        (("demand", "mw", 550, 551), "demand", "digest"),
        ("UPDATE column_chunks SET dictionary = x'00' WHERE name = 'curve'", "offers", "cannot be read"),
        ("UPDATE column_chunks SET codes = NULL WHERE name = 'mw'", "demand", "digest"),
        ("DELETE FROM column_chunks WHERE name = 'mw'", "demand", "digest"),
        ("DELETE FROM row_groups WHERE name = 'demand'", "demand", "0, not 25"),
        ("UPDATE row_groups SET last = first WHERE name = 'demand'", "demand", "row_groups"),
        (
            "UPDATE row_groups SET outline = replace(outline, '60.0', '5.0') WHERE name = 'demand'",
            "demand",
            "row_groups",
        ),
        ("UPDATE row_groups SET name = 'positions' WHERE name = 'prices'", "positions", "no entry in the log"),
        ("UPDATE resources SET participant = 'Birch' WHERE resource = 'G'", "resources", "digest"),
        ("UPDATE costs SET om = 1", "costs", "digest"),
        ("INSERT INTO buses (revision, bus) VALUES (1, 'North')", "buses", "no entry in the log"),
        ("UPDATE parts SET columns = '[]' WHERE name = 'costs'", "costs", "parts"),
        ("UPDATE parts SET last = first WHERE name = 'prices'", "prices", "parts"),
        ("DELETE FROM parts WHERE name = 'costs'", "costs", "parts"),
        ("DROP TABLE costs", "costs", "cannot be read"),
        ("UPDATE revisions SET parent = 1", "revisions", "Revision 1"),
        ("UPDATE sources SET name = 'other.csv' WHERE rowid = 1", "sources", "revision 1"),
        ("INSERT INTO import_notes VALUES (1, 'All is well')", "import_notes", "revision 1"),
        ("UPDATE run_findings SET profit_gain = profit_gain + 0.01", "run 1", "digests: findings."),
        ("UPDATE run_findings SET reliable = 1", "run 1", "digests: findings."),
        ("DELETE FROM run_tests", "run 1", "digests: tests."),
        ("UPDATE run_summary SET value = 0 WHERE key = 'cost'", "run 1", "digests: summary."),
        ("UPDATE run_blocks SET data = x'00' WHERE name = 'lmp'", "run 1", "digests: lmp."),
        ("UPDATE runs SET rulebook = replace(rulebook, '50.0', '60.0')", "run 1", "rulebook"),
        ("UPDATE runs SET rulebook = 'none'", "run 1", "cannot be read"),
        ("UPDATE runs SET engine_version = '0.0.1'", "run 1", "engine_version"),
        ("DELETE FROM runs", "run 1", "missing from runs"),
        ("DELETE FROM log WHERE id = 2", "run 1", "missing from the log"),
        ("DELETE FROM log WHERE id = 1", "log", "does not follow"),
        ("UPDATE log SET user = 'someone' WHERE id = 2", "log", "Entry 2"),
        ("UPDATE log SET detail = '{' WHERE id = 1", "log", "Entry 1"),
    ],
)
@pytest.mark.sweep(7)
def test_whatever_is_altered_is_named(case, offerlens, statement, subject, detail):
    sql(case, statement) if isinstance(statement, str) else alter(case, *statement)
    lines = offerlens("verify", case, status=1).out.splitlines()
    assert detail in [line for line in lines if line.startswith(f"{subject}: altered")][-1]


def test_an_altered_note_or_attachment_is_named(case, offerlens, written, tmp_path):
    offerlens("consult", case, 1, "--attach", written("letter.txt", "Yes"), "--note", "Asked")
    sql(case, "UPDATE attachments SET content = 'No'")
    sql(case, "UPDATE log SET detail = replace(detail, 'Asked', 'Told')")
    assert {name: row["detail"] for name, row in failed(case).items()} == {
        "log": "Entry 3 no longer gives its hash: it was changed.",
        "attachments": "letter.txt is changed or missing.",
    }
    assert "altered or removed" in offerlens("consult", case, 1, "--save-to", tmp_path, status=1).said


def test_an_entry_rewritten_with_a_hash_of_its_own_breaks_the_chain(case):
    entry = sql(case, "SELECT * FROM log WHERE id = 1")[0] | {"user": "someone"}
    sql(case, "UPDATE log SET user = 'someone', hash = ? WHERE id = 1", audit_log.hash_of(entry))
    assert "Entry 2 does not follow" in failed(case)["log"]["detail"]


@pytest.mark.parametrize(("made_by", "outcome"), [("0.0.9", "corrected"), (repeats.VERSION, "differs")])
@pytest.mark.sweep(1)
def test_a_fault_since_mended_is_told_from_altered_data(case, offerlens, monkeypatch, made_by, outcome):
    with monkeypatch.context() as faulty:
        faulty.setattr(runs, "VERSION", made_by)
        faulty.setattr(profit.Gains, "total", property(lambda gains: gains.revenue.sum(axis=1) + 1))
        api.run(case, ONTARIO, afresh=True)
    [(subject, row)] = failed(case).items()
    assert (subject, row["outcome"]) == ("run 2", outcome)
    assert "findings differs in 3 rows (profit_gain)" in row["detail"]
    assert "and is 30000" in row["detail"]
    assert offerlens("verify", case, status=1).said.startswith("Nothing was altered")


def test_an_earlier_version_that_agrees_passes(case, offerlens, monkeypatch):
    monkeypatch.setattr(repeats, "VERSION", "9.0.0")
    assert "run 1: same" in offerlens("verify", case).out
