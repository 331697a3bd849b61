"""Damaged input gives a refusal or a right result. Each reader is wounded in the layer that it parses."""

import contextlib
import gzip
from datetime import datetime

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.errors import Refusal
from engine.market.tables import TABLES
from storage.readers import read_cells, read_files
from storage.readers.mapping import mapping_file
from storage.services import pasting
from storage.text import labels
from tests.storage.readers.test_containers import workbook, zipped
from tests.storage.readers.test_limits import rewritten
from tests.storage.readers.test_properties import SCRAPS

MW = [100.5, 220, 330.25, 440, 550]
TEXT = ("time,mw\n" + "".join(f"2025-01-06T0{hour}:00,{mw}\n" for hour, mw in enumerate(MW))).encode()
BOOK = workbook(demand=[["time", "mw"], *([datetime(2025, 1, 6, hour), mw] for hour, mw in enumerate(MW))])
MORE_SCRAPS = [*SCRAPS, b"<", b">", b"=", b"[", b"99999999", b"Z"]
WOUND = st.tuples(st.integers(0, 99_999), st.integers(0, 6), st.sampled_from(MORE_SCRAPS))


def wounded(content, wound):
    place, length, scrap = wound
    place %= len(content) + 1
    return content[:place] + scrap + content[place + length :]


def surviving(desk, name, content):
    """How many of the five figures come through at their own hours, or None if the file is refused."""
    with contextlib.suppress(Refusal):
        rows = desk.rows(desk.read(**{name: content}), "demand", "time", "mw")
        return len(set(rows) & {(f"01-06 0{hour}:00", mw) for hour, mw in enumerate(MW)})
    return None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "content"),
    [("demand.csv.gz", gzip.compress(TEXT, mtime=0)), ("a.zip", zipped({"demand.csv": TEXT})), ("a.xlsx", BOOK)],
    ids=["gzip", "zip", "xlsx"],
)
@given(wound=WOUND)
def test_a_damaged_archive_is_refused_or_wholly_right(desk, name, content, wound):
    assert surviving(desk, name, wounded(content, wound)) in (None, 5)


@pytest.mark.parametrize("content", [TEXT, TEXT.replace(b",", b";").replace(b".", b",")], ids=["commas", "semicolons"])
@given(wound=WOUND)
def test_a_wound_in_text_spoils_no_row_that_it_does_not_touch(desk, content, wound):
    assert surviving(desk, "demand.csv", wounded(content, wound)) in (None, 3, 4, 5)


@pytest.mark.slow
@settings(max_examples=120)
@given(WOUND)
def test_a_wound_in_a_worksheet_spoils_no_row_that_it_does_not_touch(desk, wound):
    book = rewritten(BOOK, lambda name, xml: wounded(xml, wound) if "sheet1" in name else xml)
    assert surviving(desk, "a.xlsx", book) in (None, 4, 5)


SAVED = b"""timezone = "UTC"
[[file]]
name = "a.csv"
table = "demand"
hour = "beginning"
header_row = 1
[file.columns]
"When" = "time"
"Load" = "mw"
"""


@given(WOUND)
def test_a_damaged_mapping_is_refused_or_right(desk, case, wound):
    folder = desk.folder(a=TEXT.replace(b"time,mw", b"When,Load"), **{"m.toml": wounded(SAVED, wound)})
    with contextlib.suppress(Refusal):
        batch = read_files([folder], case, mapping=mapping_file.load(folder / "m.toml"))
        assert desk.rows(batch, "demand", "mw") == MW


@pytest.mark.slow
@given(WOUND)
def test_a_damaged_paste_is_refused_or_keeps_the_cells_not_pasted(case, wound):
    text = wounded(b"resource\tparticipant\nG1\tCedar\nG2\tCedar\n", wound).decode(errors="replace")
    whole = labels.as_text(case.table("resources"), "resources", "UTC")
    with contextlib.suppress(Refusal):
        rows = pasting.pasted_rows(TABLES["resources"], whole, text, [0, 1, 2], [], "")
        read = read_cells("resources", rows, case).tables["resources"]
        pd.testing.assert_series_equal(read["capacity_mw"], pd.Series([100.0] * len(read), name="capacity_mw"))
