"""Tables that are imported in parts give what they give whole. The sizes at which that begins are made tiny here."""

import gc
import gzip
import io
import random
import tempfile

import pandas as pd
import pytest

from engine.errors import Refusal
from storage.readers import limits
from storage.readers.mapping import mapping_file
from storage.readers.tabular.preview import survey
from storage.services import importing
from tests.storage.readers.imports import Imports

pytestmark = pytest.mark.slow

UNITS = [f"G{number}" for number in range(6)]
SHORT = {
    "market": "key,value\ntimezone,America/New_York\n",
    "resources": "resource,participant,capacity_mw\n" + "".join(f"{unit},Alder,100\n" for unit in UNITS),
}
# The clocks go back in the second night, and only the order of the rows tells its two hours apart.
TIMES = ["2025-11-01T12:00", *(f"2025-11-02T{hour:02}:00" for hour in (0, 1, 1, 2)), "2025-11-04T12:00"]


def offers(units=UNITS):
    chance = random.Random(1)
    rows = [
        f'{unit.lower() if time < "2025-11-02" else unit},{time},{price + chance.randrange(9)},{mw},"a\n{unit}"'
        for time in TIMES
        for unit in units
        for price, mw in ((10, 40), (20, 90))
    ]
    # One late row makes all of this unit's last five minutes.
    return "\n".join(
        ["Offers for November", "resource,time,price,mw,remark", *rows, "G0,2025-11-04T12:05,1,1,", "G1,,5,5,", ""]
    )


@pytest.fixture
def tiny(monkeypatch):
    def shrink():
        monkeypatch.setattr(limits, "ROWS_AT_ONCE", 30)
        monkeypatch.setattr(limits, "BYTES_AT_ONCE", 700)
        monkeypatch.setattr("storage.readers.containers.parquet._ROWS_AT_ONCE", 25)

    return shrink


def test_parts_give_what_the_whole_does(desk, tiny, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    files = SHORT | {"availability": f"time,G2,G5\n{TIMES[0]},7,8\n"}
    whole = Imports(desk, files | {"offers": offers()})
    tiny()
    table = pd.read_csv(io.StringIO(offers()), skiprows=1)
    for long in (
        {"offers.csv.gz": gzip.compress(offers().encode())},
        {"offers.parquet": table.to_parquet()},
        {f"offers{day}": rows.to_csv(index=False) for day, rows in table.groupby(table["resource"].str[1])},
    ):
        parted = Imports(desk, files | long)
        assert "were checked in 3 parts" in parted.notes
        parted.same_as(whole)
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_an_error_far_down_names_its_own_row(desk, tiny):
    tiny()
    text = offers().replace("G1,,5,5", "G1,,5,many")
    assert f"offers.csv, row {text.count(chr(10))}, column mw: 'many'" in desk.refusal(**SHORT, offers=text)
    with pytest.raises(Refusal, match="'G9' is not a resource"):
        Imports(desk, SHORT | {"offers": offers() + "G9,,5,5,\n"})


def test_a_corrected_file_drops_only_what_it_lacks(desk, tiny):
    fewer = offers()
    fewer = "".join(row for row in fewer.replace('"a\n', '"a ').splitlines(True) if not row.upper().startswith("G3"))
    expected = Imports(desk, SHORT | {"offers": fewer})
    tiny()
    case = Imports(desk, SHORT | {"offers": offers()})
    drop = mapping_file.load(None, [("missing_rows", "drop")])
    importing.import_files(case.path, [desk.folder(offers=fewer)], mapping=drop)
    case.same_as(expected)


def test_each_part_adds_its_own_resources_and_a_preview_shows_one_sheet(desk, tiny):
    tiny()
    batch = desk.read(choose="new_resources.energy_limited=false", market=SHORT["market"], offers=offers())
    assert sorted(desk.rows(batch, "resources", "resource", "capacity_mw")) == [(unit, 90) for unit in UNITS]
    assert [each.format for each in survey([desk.folder(offers=offers())], lambda *_: None)] == ["offers table"]
