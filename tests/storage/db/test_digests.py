"""Digests and the log, worked out again from the file as docs/case-file.md describes them."""

import hashlib
import json
import math
import struct

import pandas as pd
import pytest

from storage import api
from storage.db.case import Case
from storage.services import importing
from tests.storage.raw_case import stored_rows
from tests.storage.three_units import MARKET, MORE, SAMPLES, copied, sql


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def digest(case, table, revision):
    rows, content = stored_rows(case, table, revision), b""
    for name in sorted({name for row in rows for name in row}):
        values = [row.get(name) for row in rows]
        if any(isinstance(value, str) for value in values):
            content += f"{name}\n".encode() + "\0".join(value or "" for value in values).encode()
        else:
            numbers = (math.inf if value is None else value for value in values)
            content += f"{name}\n".encode() + struct.pack(f"<{len(values)}d", *numbers)
    return sha256(content)


@pytest.fixture(scope="module", params=["written now", "format 1"])
def worked(request, first_run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("worked")
    if request.param == "format 1":
        return copied(SAMPLES / "format-1.olcase", folder)
    case = copied(first_run, folder)
    api.dispatch(case)
    importing.edit(case, "costs", pd.DataFrame({"resource": ["G"], "marginal_cost": ["85"]}))
    with Case.open(case) as opened:
        opened.restore(1)
    api.import_files(case, MORE)
    return case


def test_each_file_is_kept_by_name_size_and_digest(case):
    files = {(file.name, len(file.read_bytes()), sha256(file.read_bytes())) for file in MARKET.iterdir()}
    assert {tuple(row.values()) for row in sql(case, "SELECT name, size, sha256 FROM sources")} == files
    logged = json.loads(sql(case, "SELECT detail FROM log")[0]["detail"])["sources"]
    assert {(source["name"], source["size"], source["sha256"]) for source in logged} == files


def test_the_stored_rows_give_the_digests_in_the_parts_and_in_the_log(worked):
    parts = {(part["name"], part["revision"]): part["sha256"] for part in sql(worked, "SELECT * FROM parts")}
    assert len(parts) == 6 + 1 + 27
    assert {key: digest(worked, *key) for key in parts} == parts
    details = [json.loads(entry["detail"]) for entry in sql(worked, "SELECT detail FROM log")]
    assert {(name, each["revision"]): sha for each in details for name, sha in each.get("tables", {}).items()} == parts


def test_the_log_is_one_chain(worked):
    entries, previous = sql(worked, "SELECT * FROM log ORDER BY id"), ""
    assert [entry["action"] for entry in entries] == ["import", "run", "run", "edit", "restore", "import"]
    for entry in entries:
        assert entry["previous"] == previous
        previous = sha256(f"{previous}\n{entry['at']}\n{entry['user']}\n{entry['action']}\n{entry['detail']}".encode())
        assert entry["hash"] == previous


def test_the_log_and_the_run_hold_the_digest_of_the_stored_rulebook(worked):
    stored = sha256(sql(worked, "SELECT rulebook FROM runs WHERE id = 1")[0]["rulebook"].encode())
    assert json.loads(sql(worked, "SELECT detail FROM log WHERE id = 2")[0]["detail"])["rulebook_sha256"] == stored
    with Case.open(worked) as case:
        assert case.run(1).rulebook_sha256 == stored
