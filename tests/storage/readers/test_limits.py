import gzip
import io
import re
import zipfile
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from storage.readers import limits
from tests.paths import ROOT
from tests.storage.readers.test_containers import DEMAND, SHEETS, workbook, zipped


def rewritten(book, change):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        return zipped({name: change(name, archive.read(name)) for name in archive.namelist()})


def test_a_file_and_all_that_it_unpacks_to_are_limited(desk, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 8000)
    padded = DEMAND + "\n" * 5000
    assert desk.rows(desk.read(**{"a.zip": zipped({"demand.csv": padded})}), "demand", "mw") == [100, 120.5]
    assert "demand.csv is larger than" in desk.refusal(demand=padded * 2)
    for name, content in {
        "two.zip": zipped({"1/demand.csv": padded, "2/demand.csv": padded}),
        "nested.zip": zipped({f"{n}/demand.csv.gz": gzip.compress(padded.encode()) for n in (1, 2)}),
        "book.xlsx": workbook(**SHEETS),
    }.items():
        assert f"{name}, once unpacked, is larger than" in desk.refusal(**{name: content})


def test_an_archive_of_padding_is_found_out_early(desk):
    assert "more than 500 times" in desk.refusal(**{"demand.csv.gz": gzip.compress(b"\n" * (1 << 20)) * 8000})


def test_members_and_columns(desk, monkeypatch):
    monkeypatch.setattr(limits, "MAX_MEMBERS", 2)
    assert "more than 2 files" in desk.refusal(**{"a.zip": zipped({f"{n}.csv": DEMAND for n in range(3)})})
    assert "16,384 columns" in desk.refusal(demand="time,mw" + ",x" * 16_383)


def test_a_far_cell_is_found_whatever_extent_the_sheet_declares(desk):
    far = b'<row r="900000"><c r="XFD900000"><v>1</v></c></row></sheetData>'
    book = rewritten(workbook(**SHEETS), lambda _, xml: xml.replace(b"</sheetData>", far))
    assert "reaches to XFD900000" in desk.refusal(**{"a.xlsx": book})


def test_bare_day_numbers_in_a_workbook_that_counts_from_1904_are_asked_about(desk):
    book = workbook(demand=[["time", "mw"], [45820, 1]])
    book = rewritten(book, lambda _, xml: re.sub(rb"<workbookPr\b", b'<workbookPr date1904="1"', xml))
    assert "--set day_numbers=1904" in desk.refusal(**{"a.xlsx": book})
    assert desk.rows(desk.read(choose="day_numbers=1904", **{"a.xlsx": book}), "demand", "time") == ["06-13 00:00"]


@pytest.mark.parametrize("year", [2075, 2099])
def test_a_mistyped_year_is_the_row_blamed(desk, case, year):
    stray = f"{year}-01-06T02:00,1\n"
    message = desk.refusal(case, demand=DEMAND + stray)
    assert message.startswith(f"demand.csv, row 4, column time: '{year}-01-06T02:00' lies more than 40 years")
    assert "\n" not in message
    now = datetime(2025, 1, 6, tzinfo=UTC).timestamp()
    assert "40 years from 2025" in desk.refusal(replace(case, span=(now, now)), demand="time,mw\n" + stray)


def test_the_manual_states_each_limit():
    page = (ROOT / "docs" / "importing.md").read_text(encoding="utf-8").split("## Limits")[1]
    figures = [f"{limits.MAX_BYTES >> 30} GB", f"{limits.FIRST_YEAR} to {limits.LAST_YEAR}"]
    figures += [f"{value:,}" for name, value in vars(limits).items() if name.startswith("MAX_") and "BYTES" not in name]
    assert [figure for figure in figures if figure not in page] == []
